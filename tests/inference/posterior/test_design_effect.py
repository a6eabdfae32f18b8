"""Variation between biological replicates widens a posterior, and a guess in reading the counts is passed on."""

import warnings

import numpy as np
import pandas as pd
import pytest
from random_commitment import SMALL
from scipy import stats

import heterocyst as hc
from heterocyst.api.counts import read_counts
from heterocyst.common.warnings import HeterocystWarning
from heterocyst.inference.posterior.design_effect import ReplicateVariation, replicate_variations
from heterocyst.inference.posterior.summary_statistics import ObservationModel, SimulatedSample
from heterocyst.observations.matching import Source, read_targets

WIDENING = stats.t.ppf(0.95, 3) / stats.norm.ppf(0.95)


def variations(counts):
    source = Source(file="counts", time_h=3)
    return replicate_variations(read_targets(source, ["plain"], read_counts(counts, source))[0])


def cultures(rates, column, kind):
    """Returns counts of the model in which each cell has committed with the probability 1 - exp(-3 rate)."""
    random, rows = np.random.default_rng(1), []
    for number, rate in enumerate(rates):
        for _ in range(4):
            fates = random.random(200) < 1 - np.exp(-3 * rate)
            values = ["".join(np.where(fates, "H", "V"))] if kind == "pattern" else np.diff(np.flatnonzero(fates)) - 1
            rows += [(3, number, value) for value in values]
    return pd.DataFrame(rows, columns=["time", column, kind])


@pytest.mark.parametrize("column", ["replicate", "culture"])
def test_the_design_effect_is_the_f_statistic_of_the_cultures(column):
    groups = [mean + np.tile([-2, -1, 0, 1, 2], 40) for mean in (9, 10, 10, 11)]
    counts = pd.DataFrame({column: np.repeat(range(4), 200), "interval": np.concatenate(groups)})
    found = [each.design_effect for each in variations(counts)]
    expected = min(WIDENING**2 * stats.f_oneway(*groups).statistic, 800 / len(found) / 5)
    assert found == pytest.approx([expected] * len(found))
    assert variations(counts.drop(columns=column)) == [ReplicateVariation()]


@pytest.mark.parametrize("column", ["replicate", "culture"])
def test_a_stated_statistic_has_the_error_of_students_interval(column):
    values = [8, 9, 12, 10]
    errors = [
        each.errors["heterocyst_percent"] for each in variations(pd.DataFrame({column: range(4), "het %": values}))
    ]
    lower, upper = stats.ttest_1samp(values, 0).confidence_interval(0.9)
    assert stats.norm.ppf(0.95) * np.hypot.reduce(errors) / len(errors) == pytest.approx((upper - lower) / 2)


def test_a_simulated_sample_stops_at_the_effective_size():
    counts, source = cultures([0.1], "replicate", "pattern"), Source(file="counts")
    (target,), _ = read_targets(source, ["plain"], read_counts(counts, source))
    simulated = SimulatedSample(ObservationModel(target, ReplicateVariation(design_effect=8)))
    simulated.add_filament(np.frombuffer(b"HVVV" * 50 + b"H" * 50, np.uint8))  # 100 of the 800 cells count
    row = simulated.row(np.random.default_rng(0))
    assert simulated.is_large_enough and row[3] == 1 and row[-1] == 25


@pytest.mark.long
@pytest.mark.parametrize(("column", "kind"), [("replicate", "pattern"), ("culture", "interval")])
def test_cultures_that_differ_widen_the_posterior(model, column, kind):
    def log_width(counts):
        with warnings.catch_warnings(action="ignore", category=HeterocystWarning):
            posterior = hc.infer(model, observations=counts, parameters={"a": [0.02, 0.5]}, simulations=256, **SMALL)
        return np.ptp(np.log(posterior.samples["a"].quantile([0.05, 0.95])))

    counts = cultures(rates := [0.07, 0.09, 0.11, 0.14], column, kind)
    between = np.ptp(stats.ttest_1samp(np.log(rates), 0).confidence_interval(0.9))
    assert log_width(counts.drop(columns=column)) < between / 2
    assert 0.7 * between < log_width(counts) < 2 * between


def test_a_guess_in_reading_is_one_warning_that_names_the_table(model):
    counts = pd.DataFrame({"time": 3, "interval": [1, 4, 2, 3], "exclude": ["", "x", "", ""]})
    settings = {"parameters": {"a": [0.05, 0.2]}, "generations": 1, "replicates": 1, "population": 4}
    with pytest.warns(HeterocystWarning) as caught:
        hc.fit(model, observations=counts, **settings, **SMALL)
    (message,) = [str(each.message) for each in caught if "exclude" in str(each.message)]
    assert message.startswith("the DataFrame: ")


def test_cultures_that_differ_only_in_spread_have_a_design_effect():
    groups = [10 + spread * np.tile([-2, -1, 0, 1, 2], 40) for spread in (1, 2, 3, 4)]
    counts = pd.DataFrame({"culture": np.repeat(range(4), 200), "interval": np.concatenate(groups)})
    cumulative = np.array([[np.mean(each <= length) for length in range(20)] for each in groups])
    pooled = cumulative.mean(axis=0)
    expected = (cumulative.var(axis=0, ddof=1) / 4).sum() / (pooled * (1 - pooled) / 800).sum()
    assert variations(counts)[0].design_effect == pytest.approx(min(WIDENING**2 * expected, 200 / 5))
    assert expected > 10
