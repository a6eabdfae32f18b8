"""The reference engine, against closed forms and libRoadRunner's own solver."""

import numpy as np
import pytest
from scipy.linalg import expm

import heterocyst as hc
from support import cvode, make_model

pytestmark = pytest.mark.filterwarnings("ignore::heterocyst.common.warnings.HeterocystWarning")
DOUBLING = "initial_size: {mean: 1}, division_size: {mean: 2}"


@pytest.fixture
def run(tmp_path):
    def simulate(network, description="", protocol=None, **settings):
        settings = {"replicates": 1, "cells": 1, "hours": 2, "step": 0.2, "keep": 9, "keep_every": 1} | settings
        return hc.simulate(
            make_model(tmp_path, network, description), engine="reference", protocol=protocol, **settings
        )

    return simulate


def at(ensemble, hours):
    return ensemble.states().query(f"time_h == {hours}")


def test_an_end_that_rounding_puts_just_before_a_stored_time(run):
    states = run("X = 1; X' = -X", hours=0.79999999).states()
    assert states["X"].iloc[-1] == pytest.approx(np.exp(-0.8))


def test_one_cell_agrees_with_cvode(tmp_path):
    network = """function hill(x, k) x^2 / (k^2 + x^2) end
        compartment C = 2; C' = 0.3; species A in C = 3, B in C = 0, $E in C = 1; substanceOnly species P in C = 1
        J: A -> 2 B; C * (k * A * E - 0.2 * B); B => P; v; v := 2 * hill(B, 1); k = A / 2; n = 0
        at A < 1: A = 2.5, n = n + 1"""
    (tmp_path / "m.ant").write_text(network)
    ours = hc.cell(tmp_path / "m.ant", 4, 9, engine="reference")
    theirs = cvode(network, 4, 9, ["[A]", "[B]", "[E]", "[P]", "v", "n"])
    assert ours.n.iloc[-1] >= 2
    assert np.allclose(ours[["A", "B", "E", "P", "v", "n"]], theirs, atol=1e-5)


def test_transport_with_leaks_a_slow_cell_and_a_cut(run):
    protocol = [{"at": 0, "cells": [0], "set": {"X": 1}}, {"at": 0, "cells": [2], "set": {"k": 1}}]
    protocol += [{"at": 1, "cut": [2]}]
    ensemble = run(
        "species X = 0; X => ; 0*X; k = 3", "transport: [{species: X, rate: k, end_leak: 0.1}]", protocol, cells=3
    )
    whole = np.array([[-3.3, 3, 0], [3, -4, 1], [0, 1, -1.1]])
    broken = np.array([[-3.3, 3, 0], [3, -3.3, 0], [0, 0, -0.2]])
    assert np.allclose(at(ensemble, 2).X, (expm(broken) @ expm(whole))[:, 0], rtol=1e-7)
    assert ensemble.patterns().pattern.iloc[-1] == "VV|V"
    assert ensemble.provenance["stepper"] == "reference"


def test_early_and_late_settings_and_derived_constants(run):
    network = "species X, Y; X => ; 0*X; => Y; b + ref; a = 2; b = 2*a; X = a; ref = X; Y = beside; beside = 0"
    protocol = [{"at": -1, "cells": [1], "set": {"a": 5}}, {"at": -1, "set": {"X": "X + b"}}]
    protocol += [{"at": 1, "set": {"a": "a + 1", "X": "b"}}]
    last = at(run(network, "readings: {beside: {neighbours: X}}", protocol, cells=2), 2)
    assert np.allclose(last.X, [6, 12])
    assert np.allclose(last.Y, [5 + 2 * (4 + 2) + (6 + 2), 2 + 2 * (10 + 5) + (12 + 5)])


@pytest.mark.parametrize("noise", ["", "noise: {strength: 0.01, species: [Z]}"])
def test_the_order_at_one_moment_and_a_short_pulse(run, noise):
    network = """species Z = 100; Z => ; Z; X = 1; n = 0; P = 0
        P' = piecewise(1e5, time > 0.4 && time < 0.40001, 0)
        at time >= 1: X = X + 1; at time > 1: X = X + 10; at time - 0.77 == 0: n = n + 1"""
    states = run(network, noise, [{"at": 1, "set": {"X": "3 * X"}}]).states()
    assert np.allclose(states[["X", "n", "P"]], [[1, 0, 0], [6, 1, 1], [16, 1, 1]], atol=1e-5)


def test_polar_division_and_dilution(run):
    growth = f"growth: {{rate: 1, dilutes: true, polar: true, daughter_share: {{mean: 0.75}}, {DOUBLING}}}"
    ensemble = run("species X = 6, $B = 1; X => ; 0*X; at time > 9: B = 2", growth)
    # Sizes 1.5 and 0.5 at 1 h. The first divides alike at 1.5 h, and its larger daughter at 2 h.
    last = at(ensemble, 2)
    assert np.allclose(last.size_um, [1.5, 0.5, 1, 1.5])
    assert np.allclose(last.X, [3 * 0.75**2, 3 * 0.75**2, 3 * 0.75 / 2, 1]) and (last.B == 1).all()
    assert np.allclose(ensemble.lineage().ended_h.dropna(), [1, 1.5, 2])


def test_commitment_and_a_reset(run):
    fate = "differentiation: {flag: het, signal: X, reset_level: {mean: 1}, integral: {mean: 1.5}, unbroken_hours: 0.5}"
    protocol = [{"at": 0, "cells": [0], "set": {"het": 1}}, {"at": 1.5, "cells": [1], "set": {"X": 0}}]
    lineage = run("species X = 0; => X; 1; var het = 0", fate, protocol, cells=3).lineage()
    assert np.allclose(lineage.committed_h, [0, np.nan, 2], equal_nan=True)
    assert np.allclose(lineage.setback, [0, 0.625 / 1.5, 0]) and lineage.cells_left[2] == 1


def test_noise_and_chances_have_their_distributions(run):
    """Binding is binomial, with a variance of 25. Half of the cells die, and half of the rest commit."""
    network = "species A = 50, B = 50; A -> B; A - B; var het = 0; c := 0.693 * time / 2"
    description = "noise: {strength: 1, species: [A]}\ndifferentiation: {flag: het, chance: c}\ndeath: {chance: c}"
    last = at(run(network, description, cells=800), 2)
    assert np.allclose(last.A + last.B, 100)
    assert last.A.var() == pytest.approx(25, abs=7)  # each tolerance is four standard errors
    assert len(last) == pytest.approx(400, abs=57) and last.is_heterocyst.mean() == pytest.approx(0.5, abs=0.1)


def test_a_replicate_depends_only_on_its_number(run):
    model = "species X = 9; X => ; X", "noise: {strength: 0.1, species: [X]}"
    together = run(*model, cells=4, replicates=2, threads=2)
    alone = run(*model, cells=4, first_replicate=1)
    assert together.states(1).equals(alone.states(1)) and not together.states(0).X.equals(alone.states(1).X)


@pytest.mark.parametrize(
    ("network", "description", "message"),
    [
        (
            "X = 1; X' = -1; Y = 0; Y' = sqrt(X - 0.5)",
            "",
            r"line 1: at 0\.5\d* h in replicate 0, Y is no longer finite",
        ),
        ("X = 1; X' = -1; g := 0.01 * X", f"growth: {{rate: g, {DOUBLING}}}", r"at 1\S* h in replicate 0, g is -"),
    ],
)
def test_a_run_that_cannot_go_on_says_why(run, network, description, message):
    with pytest.raises(hc.HeterocystError, match=message):
        run(network, description)


def test_with_noise_a_short_pulse_does_not_overshoot_a_trigger(tmp_path):
    """The pulse adds 1. The event resets X when half of that is in, and the other half follows."""
    network = "species X = 1, Y = 100; => X; u; u = 0; => Y; 1; at X > 1.5: X = 0"
    model = make_model(tmp_path, network, "noise: {strength: 1, species: [Y]}")
    protocol = [{"at": 0.05, "set": {"u": 1e4}}, {"at": 0.0501, "set": {"u": 0}}]
    states = hc.simulate(model, protocol=protocol, engine="reference", replicates=1, cells=2, hours=0.1).states()
    assert states["X"].iloc[-1] == pytest.approx(0.5, abs=0.01)
