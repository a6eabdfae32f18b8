"""Where features meet, each engine gives what the definition says. The right values are worked out by hand."""

import numpy as np
import pytest

import heterocyst as hc
from heterocyst.storage.tables import state_rows
from support import make_model

STEADY = "species X; => X; a; X => ; d*X; a = 2; d = 0.5; X = a/d"
STILL = "species X = 1, Y = 0; X => ; 0*k*X; Y => ; 0*j*Y; k = 1; j = 1"
FLAGGED = "differentiation: {flag: het, chance: 0}"
DOUBLING = "initial_size: {mean: 1}, division_size: {mean: 2}"
MS = 1 / 3.6e6


def step(at, cells=None, **changes):
    return {"at": at, "set": changes} | ({} if cells is None else {"cells": cells})


# A network, a description, a protocol, and X in each of three cells at 0 h
STARTS = {
    "a mosaic": (STEADY, "", [step(0, [1], a=10)], [4, 20, 4]),
    "a mosaic of the start alone": ("species X; X => ; X; x0 = 1; X = x0", "", [step(0, [2], x0=5)], [1, 1, 5]),
    "a change after a mosaic": (STEADY, "", [step(0, [1], a=10), step(0, d=1)], [2, 10, 2]),
    "a change of what a mosaic has read": (STEADY, "", [step(0, [1], a="10*d"), step(0, d=1)], [2, 5, 2]),
    "a change after a dose": (f"{STEADY}; species Y = 0; Y => ; Y", "", [step(0, Y=1), step(0, a=3)], [6, 6, 6]),
    "a change of what a dose has read": (STEADY, "", [step(0, [0], X="a"), step(0, a=3)], [2, 4, 4]),
    "a parameter with an idle event": (f"{STEADY}; at time > 99: a = 1", "", [step(0, a=3)], [6, 6, 6]),
    "a starting pattern": ("species X; X => ; X; var het = 0; X = 7*het", FLAGGED, [step(0, [1], het=1)], [0, 7, 0]),
    "an inherited trait": (STEADY, "traits: {a: {mean: 3, inherited: true}}", [step(0, [0], a="2*a")], [12, 6, 6]),
    "neighbours of neighbours": (
        "X' = 0; Y' = 0; Z' = 0; p = 0; m = 0; n = 0; Z = p^2; Y = m; X = n",
        "readings: {p: position, n: {neighbours: Y}, m: {neighbours: Z}}",
        [],
        [2, 1, 2],
    ),
    "a clock in a pre-culture": ("X = time; X' = 1", "time_unit: minute", [step(-1.5)], [0, 0, 0]),
    "the time of the start": ("species X = 0; => X; time - t0; t0 = time", "", [step(-2)], [2, 2, 2]),
    "a changing compartment": (
        "compartment c = 2; c' = 1; species X in c, Y in c; X => ; 0; Y => ; 0; a = 1; Y = a; X = 3*Y",
        "",
        [step(0, [1], a=2)],
        [3, 6, 3],
    ),
}
# Likewise, with X at 2 h
LATER = {
    "a recorded start": ("Y' = a; X' = ref; X = 0; Y = 2*a; a = 1; ref = Y", "", [step(1, a=6)], [4, 4, 4]),
    "a recorded start of each cell": (
        "Y' = 1; X' = ref; X = 0; Y = 2*a; a = 1; k = 1; ref = k*Y",
        "",
        [step(0, [1], a=2), step(1, k=3)],
        [8, 16, 8],
    ),
    "a difference": (STILL, "", [step(0.5, k=3), step(1, X="X / (k - j)")], [0.5, 0.5, 0.5]),
    "mosaics apart": (STILL, "", [step(1, [0], k=0), step(1, [1], k="k - 0.5"), step(1, X="k")], [0, 0.5, 1]),
    "a derived constant in its own step": (f"{STILL}; b = 2*k", "", [step(1, [2], k=4, X="b")], [1, 1, 8]),
    "readings between steps": (
        f"{STILL}; n = 0",
        "readings: {n: {neighbours: Y}}",
        [step(1, [0], Y=6), step(1, X="n")],
        [0, 3, 0],
    ),
    "a rate that the start could not have": ("X' = 1/(X + k); X = 0; k = 1", "", [step(1.5, k=0)], [2**0.5] * 3),
    "a millisecond": ("X' = k; X = 0; k = 0", "time_unit: millisecond", [step(1, k=1), step(1 + MS, k=0)], [1, 1, 1]),
    "an event just after a step": (
        "X' = 0; X = 1; at time > 85.8: X = X + 1",
        "time_unit: minute",
        [step(1.43, X=5)],
        [6] * 3,
    ),
    "an event just before a step": (
        "X' = 0; X = 1; at time >= 6.6: X = 2",
        "time_unit: minute",
        [step(0.11, X=5)],
        [5] * 3,
    ),
    "a threshold that is crossed against dilution": (
        "species Y = 1; => Y; 0.52; X = 0; at Y > 1.01: X = X + 1",
        "growth: {rate: 0.5, dilutes: true, initial_size: {mean: 1}, division_size: {mean: 3}}",
        [],
        [1, 1, 1],
    ),
    "a boundary species": (
        "species $X = 1, Y = 0; => Y; X; at time > 99: X = 2",
        f"growth: {{rate: 0.1, dilutes: true, {DOUBLING}}}",
        [],
        [1, 1, 1],
    ),
}


@pytest.fixture(params=["vector", "reference"])
def states(request, tmp_path):
    def run(network, description="", protocol=(), at=2, **settings):
        settings = {"engine": request.param, "replicates": 1, "cells": 3, "hours": 2} | settings
        table = hc.simulate(make_model(tmp_path, network, description), protocol=protocol, **settings).states()
        return table[table["time_h"] == at]

    return run


@pytest.mark.parametrize("name", [*STARTS, *LATER])
def test_known_values(states, name):
    *case, right = (STARTS | LATER)[name]
    assert [*states(*case, at=0 if name in STARTS else 2)["X"]] == pytest.approx(right, rel=1e-4, abs=1e-6)


def test_a_spread_comes_after_its_initial_assignment_and_before_the_next(states):
    network = "species X, Y; X => ; 0*X; Y => ; 0*Y; v = 0; X = 100*v; Y = 2*X"
    start = states(network, "traits: {v: {mean: 1}}\ninitial_sd: {X: 10}", at=0, cells=400, hours=0.1)
    assert [start["X"].mean(), start["X"].std()] == pytest.approx([100, 10], abs=2)
    np.testing.assert_allclose(start["Y"], 2 * start["X"], rtol=1e-6)


def test_arrested_cells_have_no_growth_noise(states):
    growth = f"readings: {{p: position}}\ngrowth: {{rate: g, noise: 0.01, {DOUBLING}}}"
    sizes = states(f"{STILL}; p = 0; g := piecewise(0.1, p == 1, 0)", growth)["size_um"]
    assert list(sizes == 1) == [True, False, True]


@pytest.mark.parametrize(("kind", "since", "width"), [("age", 1.3112, 0.001), ("size", 1.1505, 0.004)])
def test_a_window_of_a_reading(states, kind, since, width):
    network = f"X = 0; r = 0; X' = piecewise(1, r > {since} && r < {since + width}, 0)"
    last = states(network, f"readings: {{r: {kind}}}\ngrowth: {{rate: 0.1, {DOUBLING}}}", cells=1)
    assert last["X"].item() == pytest.approx(width / (0.1 if kind == "size" else 1), rel=0.02)


def test_a_dip_that_events_make_within_a_step_sets_a_cell_back(states):
    network = f"{STILL}; var het = 0; Z = 0; Z' = het; at time > 0.311: X = 0; at time > 0.312: X = 1"
    fate = "differentiation: {flag: het, signal: X, reset_level: {mean: 0.5}, unbroken_hours: 1}"
    assert states(network, fate, cells=1)["Z"].item() == pytest.approx(2 - 1.312, rel=0.02)


def test_a_step_meets_the_cells_that_were_due_before_it(states):
    """They divide at 1.01 h, between two checks of their sizes."""
    growth = "growth: {rate: 0.02, initial_size: {mean: 1.9798}, division_size: {mean: 2}}"
    assert [*states(STILL, growth, [step(1.0400000123456789, [1], X=5)])["X"]] == [1, 5, 1, 1, 1, 1]


def test_setbacks_of_a_preculture_are_not_recorded(tmp_path):
    fate = "differentiation: {flag: het, signal: X, reset_level: {mean: 0.5}, unbroken_hours: 4}"
    protocol = [step(-3), step(-1, [0], X=0), step(0.5, [1], X=0)]
    ensemble = hc.simulate(make_model(tmp_path, f"{STILL}; var het = 0", fate), protocol=protocol, cells=2, hours=1)
    assert [*ensemble.lineage(0)["setback"]] == pytest.approx([0, 3.5 / 4], abs=0.01)


@pytest.mark.parametrize(
    "condition",
    [{"k": 0.01}, {"k": 0.01, "j": "2 * k"}, [step(0, [0], het=1), step(0, k=0.01)], [step(0, "100%", k=0.01)]],
)
def test_a_scanned_value_replaces_the_conditions_own(tmp_path, condition):
    model = make_model(tmp_path, f"{STILL}; var het = 0; c := k*j", "differentiation: {flag: het, chance: c}")
    table = hc.scan(model, {"k": [0.5]}, conditions={"c": condition}, replicates=4, cells=1000, hours=1)
    (percent,) = table.query("quantity == 'heterocyst_percent'")["value"]
    assert percent == pytest.approx(100 * (1 - np.exp(-0.5)), abs=3)


def test_the_cells_of_a_filament_that_has_died_are_an_empty_table(tmp_path):
    model = make_model(tmp_path, STILL, "death: {chance: k}")
    ensemble = hc.simulate(model, protocol=[step(-1, k=50)], replicates=1, cells=3, hours=1)
    assert "".join(state_rows(ensemble, [1])).count("\n") == 1


def test_what_cannot_be_followed_is_said(tmp_path):
    with pytest.raises(hc.HeterocystError, match=r"line 2.* that same start"):
        make_model(tmp_path, "X' = 0; n = 0; X = n", "readings: {n: {neighbours: X}}")
    model = make_model(tmp_path, "X = 0; X' = b; a = 1; b = 2*a; at time > 99: a = 2")
    with pytest.warns(UserWarning, match="b is worked out once from a"):
        hc.simulate(model, protocol=[step(1, a=3)], replicates=1, cells=1, hours=2)
    with pytest.warns(UserWarning, match="sets k again before anything is stored"):
        conditions = {"c": [step(-1, k=5), step(0, k=0)]}
        flagged = make_model(tmp_path, f"{STILL}; var het = 0", FLAGGED)
        hc.scan(flagged, {"k": [1]}, conditions=conditions, replicates=1, cells=2, hours=1)
    with pytest.raises(hc.HeterocystError, match=r"step 2: at 1 h in replicate 0, k would be -0\.5"):
        protocol = [step(1, [0], k=0), step(1, k="k - 0.5")]
        hc.simulate(make_model(tmp_path, STILL), protocol=protocol, replicates=1, cells=2, hours=2)
