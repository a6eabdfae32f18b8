"""Statistics, sensitivity, stability and the network, against hand calculation and closed forms."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import heterocyst as hc
from heterocyst.analysis.interactions import interactions
from heterocyst.analysis.patterns import jackknife, leave_one_out, pattern_sums
from heterocyst.analysis.sensitivity import sensitivity_table
from heterocyst.analysis.stability import stability
from heterocyst.analysis.statistics import agreement, with_distances
from heterocyst.common.quantities import QUANTITIES
from heterocyst.filament.settings import Settings
from heterocyst.inference.scans.local_sensitivity import perturbed_sums
from support import make_model


def measure(patterns):
    fates, ends = np.frombuffer("".join(patterns).encode(), np.uint8), np.cumsum([0, *map(len, patterns)])
    return [dict(zip(QUANTITIES, x, strict=True)) for x in jackknife(leave_one_out(pattern_sums(fates, ends)))]


@given(st.lists(st.text("VVVH", min_size=1, max_size=40), min_size=1, max_size=6))
def test_statistics_follow_their_definitions(patterns):
    gaps = np.array([len(gap) for pattern in patterns for gap in pattern.split("H")[1:-1]])
    long, cells = gaps[gaps > 0], "".join(patterns)
    expected = dict.fromkeys(QUANTITIES, np.nan) | {
        "cells": len(cells) / len(patterns),
        "heterocyst_percent": 100 * cells.count("H") / len(cells),
        "border_percent": 50 * np.mean([(pattern[0] + pattern[-1]).count("H") for pattern in patterns]),
    }
    if len(gaps):
        expected["contiguous_percent"] = 100 * np.mean(gaps == 0)
    if len(long):
        expected |= {
            "interval_mean": long.mean(),
            "interval_variance": long.var(),
            "even_percent": 100 * np.mean(long % 2 == 0),
        }
    if len(set(long)) > 1:
        expected["interval_skewness"] = stats.skew(long)
    assert measure(patterns)[0] == pytest.approx(expected, nan_ok=True, abs=1e-9)


def test_the_filament_is_the_unit_of_the_error():
    patterns = ["H" + ("V" * n + "H") * 50 for n in (4, 6, 11)]
    assert measure(patterns)[1]["interval_mean"] == pytest.approx(stats.sem([4, 6, 11]))
    assert np.isnan(measure(patterns[:1])[1]["interval_mean"])


def test_histograms_count_every_interval():
    ensemble = hc.simulate(replicates=5, cells=60, hours=24, every=12)
    for time, patterns in ensemble.patterns().groupby("time_h")["pattern"]:
        expected = pd.Series([len(gap) for pattern in patterns for gap in pattern.split("H")[1:-1]]).value_counts()
        found = hc.histograms(ensemble).set_index(["time_h", "interval"]).loc[time]
        assert found["count"].to_dict() == expected.to_dict()
        assert found["fraction"].sum() == pytest.approx(1)


def test_distances_stay_within_their_filament():
    states = pd.DataFrame({"replicate": [0] * 6 + [1] * 2, "time_h": 1, "cell": [*range(6), 0, 1], ".piece": 0})
    distances = with_distances(states.assign(is_heterocyst=[letter == "H" for letter in "VHVVVHVV"]))[".distance"]
    np.testing.assert_array_equal(distances, [1, 0, 1, 2, 1, 0, np.nan, np.nan])


def test_agreement_tells_apart_what_differs():
    first = pd.DataFrame({"quantity": list("abcd"), "value": [10, 10, np.nan, 1], "standard_error": 0.1})
    second = first.assign(value=[10.5, 10.7, np.nan, np.nan])
    assert agreement(first, second, ("x", "y"))["agrees"].tolist() == [True, False, True, False]


def test_wild_type_stability(wild_type):
    states, growth = stability(wild_type)
    assert states["value"].tolist() == pytest.approx([21.46, 52.0, 0, 0], rel=1e-3)
    assert growth["chain"].iloc[[0, -1]].tolist() == pytest.approx([-1.08, 0.28], abs=0.005)


def test_stability_of_a_bistable_and_of_a_converting_model(tmp_path):
    text = "species X = 1; => X; 6*X^2 + 6; X => ; X^3 + 11*X"  # -(X - 1)(X - 2)(X - 3)
    states, growth = stability(make_model(tmp_path, text, "transport: [{species: X, rate: 0.5}]"))
    assert states["value"].tolist() == pytest.approx([1, 2, 3])
    slope, q = growth["state"].map({1: -2, 2: 1, 3: -2}), growth["wavenumber"]
    np.testing.assert_allclose(growth["chain"], slope - (1 - np.cos(q)), atol=1e-5)
    np.testing.assert_allclose(growth["continuum"], slope - q**2 / 2, atol=1e-5)

    text = "species A = 1, B = 1; => A; 4 + B; B => ; 2*B"
    states, growth = stability(make_model(tmp_path, text, "transport: [{species: A, arrives_as: B, rate: 1}]"))
    assert states["value"].tolist() == pytest.approx([4, 4])
    np.testing.assert_allclose(
        growth["chain"], -2 + np.sqrt(2 * np.cos(growth["wavenumber"].to_numpy()) + 0j).real, atol=1e-3
    )


@pytest.mark.parametrize(
    ("network", "transport", "expected"),
    [
        ("species A = 3, B = 0; A => B; A; B => A; 2*B", "{species: A, rate: 1}", [2, 1]),
        ("A = 3; B = 0; A' = 2*B - A; B' = A - 2*B", "{species: A, rate: 1}", [2, 1]),
        ("species A = 3, B = 0; B => A; 4*B", "{species: A, arrives_as: B, rate: 1}", [2, 1]),
        ("species A = 3, B = 0; 2 A -> B; A^2 - B", "{species: A, rate: 1}", [1, 1]),
        ("compartment c = 2; species A = 3, B in c = 0; A -> B; A - B", "{species: A, rate: 1}", [1, 1]),
        ("species A = 3, B = 0; => A; k; => B; A; B => ; B; k = 0", "{species: A, rate: 1}", [3, 3]),
        ("species A = 3, B = 0; A -> B; 1e4*(A - B); => A; 1e-4; B => ; 1e-5*B", "{species: A, rate: 1}", [10, 10]),
    ],
)
def test_steady_states_keep_conserved_totals(tmp_path, network, transport, expected):
    states, growth = stability(make_model(tmp_path, network, f"transport: [{transport}]"))
    assert states["value"].tolist() == pytest.approx(expected, rel=1e-4)
    assert growth["chain"].max() <= 0


def test_a_constant_derived_from_a_varying_start_takes_its_mean(tmp_path):
    model = make_model(tmp_path, "species X = 4; => X; a; X => ; X; a = 2*X", "initial_sd: {X: 1}")
    assert stability(model)[0]["value"].tolist() == pytest.approx([8])


def test_a_line_of_steady_states_is_reported(tmp_path):
    with pytest.warns(UserWarning, match="not isolated"):
        stability(make_model(tmp_path, "species S = 9, I = 1; S + I => 2 I; S*I; I => ; I"))


def test_sensitivity_of_random_commitment(tmp_path):
    """A cell commits if its reset level is below the signal, so intervals are geometric with mean 1/p."""
    model = make_model(
        tmp_path,
        "S = level; S' = 0*idle; level = 90; idle = 3; zero = 0; het = 0",
        "differentiation: {flag: het, signal: S, reset_level: {mean: 100, sd: 20}}",
    )
    found = sensitivity_table(perturbed_sums(model, Settings(replicates=30, cells=3000, hours=0.1)))
    found = found.set_index(["parameter", "direction"])
    chance = stats.norm(100, 20).cdf
    for direction, change in (("down", -0.1), ("up", 0.1)):
        value, error = found.loc["level", direction]
        assert value == pytest.approx((chance(90) / chance(90 * (1 + change)) - 1) / change, abs=4 * error)
        assert 0 < error < abs(value) / 10
    assert found.loc["idle"]["sensitivity"].eq(0).all()
    assert set(found.index.get_level_values(0)) == {"level", "idle"}


def test_the_network_is_read_from_the_rate_laws(wild_type):
    found = {
        kind: set(rows["source"] + " " + rows["effect"] + " " + rows["target"])
        for kind, rows in interactions(wild_type).groupby("cell_type")
    }
    everywhere = {" produced HetR", "HetR activates HetR", *(f"{x} inhibits HetR" for x in ("PatS", "HetN", "FixedN"))}
    assert found["heterocyst"] == everywhere | {" produced HetN", " produced FixedN"}
    assert found["vegetative cell"] - everywhere == {
        " produced PatS",
        "HetR activates PatS",
        "HetN inhibits PatS",
        "FixedN inhibits PatS",
    }
