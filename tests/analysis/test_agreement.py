"""The comparison of two runs, on tables that are made here with known differences."""

import numpy as np
import pandas as pd
import pytest

import heterocyst as hc
from heterocyst.analysis.agreement import compare_distributions, compare_trajectories, is_deterministic
from heterocyst.api.ensembles import under_protocol

STORED, FINER = np.arange(5) * 0.5, np.arange(82) * 0.025


def failed(checks):
    return {check.quantity for check in checks if not check.passed}


def filament(times, event=0.99, division=1.49, commitment=2.01, lag=0.0, gain=1.0):
    """Three founders. The first divides, the second commits, and the third has an event."""
    rows = []
    for time in times:
        founders = [0, 0, 1, 2] if time >= division else [0, 1, 2]
        rows += [
            {
                "time_h": time,
                "cell": cell,
                "is_heterocyst": founder == 1 and time >= commitment,
                "generation": int(founder == 0 and time >= division),
                "piece": 0,
                "X": gain * (founder + 5 * (founder == 2 and time >= event)),
                "wave": np.sin(4 * (time - lag)),
            }
            for cell, founder in enumerate(founders)
        ]
    return pd.DataFrame(rows)


@pytest.mark.parametrize(
    ("planted", "failing"),
    [
        ({}, set()),
        ({"gain": 1.019}, set()),
        ({"gain": 1.021}, {"X"}),
        ({"gain": np.nan}, {"X"}),
        ({"event": 1.01, "division": 1.51, "commitment": 1.99}, set()),
        ({"event": 1.6}, {"X"}),
        ({"event": 0.45}, {"X"}),
        ({"division": 0.95}, {"cells"}),
        ({"division": 9}, {"cells"}),
        ({"commitment": 1.4}, {"heterocysts"}),
        ({"lag": 0.02}, {"wave"}),
    ],
)
def test_only_a_jump_may_be_a_step_early_or_late(planted, failing):
    assert failed(compare_trajectories(filament(STORED, **planted), filament(STORED), filament(FINER))) == failing


def test_a_check_says_where_and_by_how_much():
    checks = compare_trajectories(filament(STORED, event=1.01), filament(STORED))
    assert [check for check in checks if not check.passed] == [("X", "1 h, cell 2", 5 / 7, 0.02, False)]


def ensemble(seed, replicates=40, mean=100.0, sd=5.0, shared=0.0, slope=40.0, fraction=0.3, cells=48, cut=0.1):
    """`shared` is the sd of what all cells of a filament have in common."""
    random, tables = np.random.default_rng(seed), []
    for _ in range(replicates):
        count = random.binomial(cells, 0.9)
        cell = np.tile(np.arange(count), 3)
        noise = sd * random.normal(size=len(cell)) + shared * random.normal()
        columns = {
            "time_h": np.repeat([0.0, 1.0, 2.0], count),
            "cell": cell,
            "is_heterocyst": random.random(len(cell)) < fraction,
            "generation": 0,
            "piece": np.tile(np.cumsum(random.random(count) < cut), 3),
            "X": mean + slope * (cell / 48 - 0.45) + noise,
        }
        tables.append(pd.DataFrame(columns))
    return tables


@pytest.mark.parametrize(
    ("planted", "failing"),
    [
        ({"mean": 101.5, "sd": 5.3}, set()),
        ({"mean": 104}, {"mean of X"}),
        ({"slope": -40}, {"mean of X"}),
        ({"sd": 6.5}, {"variance of X"}),
        ({"fraction": 0.38}, {"mean of heterocysts"}),
        ({"cells": 53}, {"mean of cells"}),
        ({"cut": 0.2}, {"mean of pieces"}),
    ],
)
def test_distributions_differ_only_beyond_the_tolerances(planted, failing):
    assert failed(compare_distributions(ensemble(1, **planted), ensemble(2))) == failing


def test_cells_that_vary_together_do_not_count_as_independent():
    checks = compare_distributions(ensemble(1, 8, shared=30), ensemble(2, 8, shared=30))
    assert not failed(checks)
    assert next(check.detectable for check in checks if check.quantity == "mean of X") > 0.2


def test_a_few_replicates_of_the_reference_suffice():
    assert failed(compare_distributions(ensemble(1, mean=108), ensemble(2, 3))) == {"mean of X"}
    assert not failed(compare_distributions(ensemble(1), ensemble(2, 3)))


def test_filaments_that_died_count():
    living = ensemble(1)
    assert "mean of cells" in failed(compare_distributions(living[:10] + [living[0][:0]] * 30, ensemble(2)))


def test_a_jump_in_all_replicates_may_be_a_step_late():
    reference, finer = [filament(STORED)] * 3, [filament(FINER)] * 3
    assert "mean of X" in failed(compare_distributions([filament(STORED, event=1.01)] * 3, reference))
    assert not failed(compare_distributions([filament(STORED, event=1.01, division=1.51)] * 3, reference, finer))
    assert "mean of X" in failed(compare_distributions([filament(STORED, event=1.6)] * 3, reference, finer))


TWO_EVENTS = "at (time > 1), priority = 1: X = 2; at (time > 1), priority = {}: X = 3"


@pytest.mark.parametrize(
    ("network", "description", "protocol", "expected"),
    [
        ("", "noise: {strength: s, species: [X]}", [{"at": 1, "cells": [0], "set": {"X": 2}}], True),
        ("", "noise: {strength: s, species: [X]}", [{"at": 1, "set": {"s": 1}}], False),
        ("", "initial_sd: {X: 0.1}", None, False),
        ("", "traits: {s: {mean: 1}}", None, True),
        ("", "traits: {s: {mean: 1, sd: 1}}", None, False),
        ("c := time", "death: {chance: c}", None, False),
        ("", "", [{"at": 1, "cut": "50%"}], False),
        (TWO_EVENTS.format(-2), "", None, True),
        (TWO_EVENTS.format(1), "", None, False),
    ],
)
def test_what_makes_a_model_random(tmp_path, network, description, protocol, expected):
    (tmp_path / "m.ant").write_text(f"species X = 1; X => ; X; s = 0\n{network}\n")
    (tmp_path / "m.yaml").write_text(f"network: m.ant\n{description}")
    assert is_deterministic(under_protocol(hc.load_model(tmp_path / "m.yaml"), protocol)) == expected
