"""The test of regular spacing, against enumeration, closed forms and random patterns."""

import itertools

import numpy as np
import pandas as pd
import pytest

import heterocyst as hc
from heterocyst.analysis.contrast.chance import variation_by_chance
from heterocyst.analysis.contrast.design import design_of
from heterocyst.analysis.contrast.messages import Messages
from heterocyst.analysis.contrast.regularity import regularity
from heterocyst.observations.samples import Sample


def sample_of(patterns, **labels):
    weights = np.bincount([len(gap) for pattern in patterns for gap in pattern.split("H")[1:-1]]).astype(float)
    return Sample(labels, weights=weights, size=weights.sum(), patterns=patterns)


def test_shuffling_agrees_with_all_placements():
    gaps = [np.diff(places) - 1 for places in itertools.combinations(range(14), 5)]
    exact = np.mean([each.std() / each.mean() for each in gaps if each.any()])
    assert variation_by_chance(sample_of(["VHVHVVHVVHVHVV"]), 40_000).mean() == pytest.approx(exact, rel=0.01)


@pytest.mark.parametrize("limits", [{}, {"shortest": 1}, {"shortest": 2, "longest": 15}, {"pooled_from": 12}])
def test_geometric_intervals_are_their_own_null(limits):
    lengths = np.random.default_rng(0).geometric(0.1, 50_000) - 1
    lengths = lengths[(lengths >= limits.get("shortest", 0)) & (lengths <= limits.get("longest", np.inf))]
    lengths = lengths.clip(max=limits.get("pooled_from", 1000))
    sample = Sample({}, weights=np.bincount(lengths).astype(float), size=len(lengths), **limits)
    assert variation_by_chance(sample, 50).mean() == pytest.approx(lengths.std() / lengths.mean(), rel=0.015)


def test_short_random_filaments_are_seldom_called_regular():
    rng = np.random.default_rng(0)
    samples = [
        sample_of(["".join(row) for row in np.where(rng.random((25, 20)) < 0.12, "H", "V")], strain=f"s{n}", culture=c)
        for n in range(200)
        for c in "abc"
    ]
    table = regularity(design_of(samples, "s0", False, Messages()), Messages())
    assert table["index"].mean() == pytest.approx(1, abs=0.02)
    assert (table.p_value < 0.05).mean() <= 0.07


def test_an_even_pattern_is_regular_and_a_clustered_one_is_not():
    patterns = {"WT": "VVVVHVVVVV" * 8, "patS": ("V" * 20 + "HHH") * 4}
    with pytest.warns(UserWarning, match="No test between cultures"):
        table = hc.contrast(pd.DataFrame({"strain": list(patterns), "pattern": list(patterns.values())}), "WT")
    even, clustered = pd.DataFrame(table.attrs["regularity"]).to_dict("records")
    assert (even["index"], even["p_value"]) == (0, 0.001)
    assert clustered["index"] > 1
    assert clustered["p_value"] > 0.9
    assert sum("this describes one culture only" in note for note in table.attrs["notes"]) == 2


def test_the_shortest_filaments_agree_with_all_placements():
    gaps = np.array([second - first - 1 for first, second in itertools.combinations(range(25), 2)])
    sample = Sample({}, weights=100.0 * np.bincount(gaps), size=100 * len(gaps))
    assert variation_by_chance(sample, 50, are_short=True).mean() == pytest.approx(gaps.std() / gaps.mean(), rel=0.005)


def test_regularity_that_short_filaments_could_cause_gives_a_warning():
    rng = np.random.default_rng(0)
    short = sample_of(["".join(row) for row in np.where(rng.random((2000, 20)) < 0.1, "H", "V")])
    weights = {"WT": np.bincount(rng.poisson(10, 40)).astype(float), "random": short.weights}
    samples = [Sample({"strain": name}, weights=each, size=each.sum()) for name, each in weights.items()]
    messages = Messages()
    assert (regularity(design_of(samples, "WT", False, messages), messages).p_value < 0.05).all()
    (warning,) = messages.warnings
    assert warning.startswith("The spacing of random is more regular than chance only if")


def test_a_note_says_that_small_replicates_are_left_out():
    sizes = {("WT", "a"): 9, ("WT", "b"): 3, ("patS", "a"): 9}
    samples = [sample_of(["VVHVV" * size], strain=strain, culture=name) for (strain, name), size in sizes.items()]
    messages = Messages()
    assert list(regularity(design_of(samples, "WT", False, messages), messages).replicates) == [1, 1]
    assert messages.notes[0].startswith("Replicates of WT with fewer than 5 intervals are left out")
