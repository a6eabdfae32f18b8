"""What daughters get of their mother's values. The right values are worked out by hand."""

import numpy as np
import pytest

import heterocyst as hc
from support import make_model

AMOUNT = "substanceOnly species X = 96; X => ; 0*X"
STILL = "species X = 96; X => ; 0*X"
IN_CELL = "compartment V = 1; species X in V = 96; X => ; 0*X"


def growing(folder, network, growth="", more=""):
    """With equal shares, cells divide at 1.05 h and every hour after that."""
    keys = "rate: 1, initial_size: {mean: 0.95}, division_size: {mean: 2}"
    return make_model(folder, network, f"growth: {{{keys}, {growth}}}\n{more}")


def at_end(model, **settings):
    states = hc.simulate(model, **{"replicates": 1, "cells": 1, "hours": 2.5, "keep": 1} | settings).states(0)
    return states[states["time_h"] == states["time_h"].max()]


@pytest.fixture(params=[("vector", "euler"), ("vector", "rosenbrock"), ("roadrunner", "euler")], ids="-".join)
def method(request):
    return dict(zip(("engine", "integrator"), request.param, strict=True))


# A network, keys of growth, the rest of the description, and X in each of the four cells at 2.5 h
CASES = {
    "an amount": (AMOUNT, "", "", 24),
    "an amount that is not diluted": (AMOUNT, "dilutes: true", "", 24),
    "a copied amount": (AMOUNT, "partition: {X: copy}", "", 96),
    "a copied amount that is diluted": (AMOUNT, "partition: {X: copy}, dilutes: true", "", 96 * 0.95 / 4 / 1.45),
    "a concentration": (STILL, "", "", 96),
    "a split concentration": (STILL, "partition: {X: split}, dilutes: true", "", 24),
    "a clock": ("X = 0; X' = 1", "partition: {X: 0}", "", 0.45),
    "the time": (STILL + "; now := time", "partition: {X: now}", "", 2.05),
    "the mother's size": (STILL + "; s = 1", "partition: {X: X * s}", "readings: {s: size}", 96 * 4),
    "her age": (STILL + "; a = 0", "partition: {X: X * a}", "readings: {a: age}", 96 * 1.05),
    "her position": (STILL + "; p = 0", "partition: {X: 1 + p}", "readings: {p: position}", [1, 1, 2, 2]),
    "a rule": (STILL + "; r := X / 3", "partition: {X: r + 1}", "", 12),
    "a new value": (STILL + "; k = 1", "partition: {X: X + k, k: 2 * k}", "", 102),
    "a derived constant": ("X = 0; X' = b; a = 4; b = 2*a", "partition: {a: split}", "", 8 * 1.05 + 4 + 2 * 0.45),
    "a negative variable": ("X = 1; X' = X", "partition: {X: -1}", "", -np.exp(0.45)),
    "a split compartment": (IN_CELL + "; V' = 0", "partition: {V: split}", "", 96),
    "a new compartment": (IN_CELL + "; V' = 0", "partition: {V: 3 * V, X: X / 2}", "", 24),
}


@pytest.mark.parametrize("case", CASES)
def test_each_kind_of_partition(tmp_path, method, case):
    *parts, right = CASES[case]
    found = at_end(growing(tmp_path, *parts), **method)["X"]
    np.testing.assert_allclose(found, np.broadcast_to(right, 4), rtol=0.015)


@pytest.mark.parametrize(("polar", "right"), [("false", [1, 3, 3, 9]), ("true", [1, 3, 9, 3])])
def test_shares_follow_the_sizes(tmp_path, method, polar, right):
    """The larger daughter waits for the smaller, since a cell divides at an age."""
    model = make_model(
        tmp_path,
        AMOUNT + "; a = 0; due := piecewise(0, a > 1, 100)",
        f"""
        readings: {{a: age}}
        growth: {{rate: 0, initial_size: {{mean: 1}}, division_size: {{mean: due}}, daughter_share: {{mean: 0.25}},
                  polar: {polar}}}
        """,
    )
    np.testing.assert_allclose(at_end(model, **method)["X"], np.multiply(right, 6), rtol=1e-6)


def test_nothing_is_made_or_lost(tmp_path, method):
    model = growing(tmp_path, AMOUNT, "daughter_share: {mean: 0.4, sd: 0.1}")
    cells = at_end(model, cells=20, hours=5, **method)
    assert len(cells) > 200 and cells["X"].nunique() > 200
    assert cells["X"].to_numpy(float).sum() == pytest.approx(20 * 96, rel=1e-8)  # stored in single precision


def test_an_event_that_a_birth_triggers_fires_before_the_state_is_stored(tmp_path):
    model = growing(tmp_path, AMOUNT + "; Y = 0; at X < 50: Y = 1")
    states = hc.simulate(model, replicates=1, cells=1, hours=1.2, keep=1, keep_every=0.004).states(0)
    assert ((states["X"] < 50) == (states["Y"] == 1)).all() and states["Y"].any()


def test_a_signal_that_is_reset_at_birth_loses_its_integral(tmp_path, method):
    """It is back above its reset level within a time step. One cycle gives an integral of about 1."""
    fate = "differentiation: {flag: het, signal: X, reset_level: {mean: 0.001}, integral: {mean: 1.5}}"
    network = "species X = 1; => X; 10; X => ; 10*X; var het = 0"
    assert not at_end(growing(tmp_path, network, "partition: {X: 0}", fate), **method)["is_heterocyst"].any()
    assert at_end(growing(tmp_path, network, "", fate), **method)["is_heterocyst"].all()


@pytest.mark.parametrize(
    ("network", "partition", "message"),
    [
        (STILL, "X: X - 50", "at 2.05.* would make X -4 in a daughter, but it must not be negative"),
        (STILL + "; k = 1", "k: k - 1, X: 1 / k", "at 1.05.* would make X inf in a daughter, but it must be finite"),
        ("species X = 0; => X; b; a = 1; b = a - 0.3", "a: split", "at 2.05.* would make b -0.05 "),
    ],
)
def test_an_impossible_value_is_an_error(tmp_path, method, network, partition, message):
    with pytest.raises(hc.HeterocystError, match=message):
        at_end(growing(tmp_path, network, f"partition: {{{partition}}}"), **method)


def test_a_formula_is_evaluated_only_in_a_mother(tmp_path, method):
    """The formula is negative in a young cell."""
    model = growing(tmp_path, "species X = 0; => X; 1", "partition: {X: X - 0.9}")
    protocol = [{"at": 0.5, "cells": [1], "set": {"X": 5}}]
    assert len(at_end(model, cells=2, protocol=protocol, **method)) == 8


@pytest.mark.parametrize("noise", ["langevin", "ssa"])
def test_an_amount_with_noise_is_not_doubled(tmp_path, engine, noise):
    model = growing(tmp_path, AMOUNT, more=f"noise: {{method: {noise}, strength: 1, species: [X]}}")
    cells = at_end(model, cells=500, engine=engine)
    assert len(cells) == 2000 and cells["X"].sum() == 500 * 96
