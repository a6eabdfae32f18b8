"""The folds of a cross-validation, and the prediction that needs no model."""

import math

import numpy as np
import pandas as pd
import pytest

import heterocyst as hc
from heterocyst.config.parameter_studies import Fit
from heterocyst.inference.fitting.loss import baseline_loss
from heterocyst.inference.runner.baseline import baseline, comparison_with_baseline
from heterocyst.inference.runner.folds import folds
from heterocyst.observations.matching import Target
from heterocyst.observations.samples import Sample


def target(time, length, condition="plain", use="fit", lab="A", **keys):
    """All intervals have one length, so the distance between two samples is the difference of their lengths."""
    return Target("counts.csv", Sample({}, time, 7.0 * np.bincount([length]), 7, **keys), condition, use, lab)


def losses(targets, leave_out=True):
    return [baseline_loss(each.sample, baseline(each, targets, leave_out)) for each in targets]


def test_the_nearest_time_is_copied_and_equally_near_ones_are_averaged():
    assert losses([target(24, 3), target(48, 8), target(72, 9), target(120, 20)]) == pytest.approx([5, 3, 1, 11])


def test_times_that_are_left_out_together_do_not_predict_each_other():
    targets = [target(24, 3), target(30, 4), target(48, 8)]
    assert folds(targets, "here", ((30, 24),)) == [[0, 1], [2]]
    assert losses(targets, ((30, 24),)) == pytest.approx([5, 4, 4.5])
    assert losses(targets) == pytest.approx([1, 1, 4])


@pytest.mark.parametrize(
    "difference",
    [{"lab": "B"}, {"condition": "mutant"}, {"use": "held_out"}, {"shortest": 1}, {"longest": 9}, {"pooled_from": 9}],
)
def test_there_is_no_baseline_without_a_comparable_sample(difference):
    assert math.isnan(losses([target(24, 3), target(24, 4), target(48, 8, **difference)])[0])


def test_a_histogram_is_copied_in_the_bins_of_the_left_out_one():
    assert losses([target(24, 3, pooled_from=5), target(48, 8)])[0] == 2


def test_each_statistic_comes_from_the_nearest_time_that_reports_it():
    stated = {24: {"interval_mean": 10}, 48: {"interval_variance": 4}, 72: {"interval_mean": 12}}
    targets = [Target("counts.csv", Sample({}, time, moments=each), "plain", "fit") for time, each in stated.items()]
    assert losses(targets) == pytest.approx([2, math.nan, 2 / 1.2], nan_ok=True)


def test_the_summary_compares_only_samples_that_have_both():
    first, second = comparison_with_baseline("loss", [*"AAB"], pd.Series([1, 3, 5]), pd.Series([4, None, None]))
    assert "(A, 2 samples): 2.00, and 1.00 for the 1 with a baseline" in first and first.endswith("gives 4.00.")
    assert "(B, 1 sample): 5.00. There is no baseline" in second


@pytest.mark.parametrize(("groups", "cause"), [(((24, 31),), "the time 31 h"), (((24, 48),), "holds every time")])
def test_groups_must_suit_the_samples(groups, cause):
    with pytest.raises(hc.HeterocystError, match=cause):
        folds([target(24, 3), target(48, 8)], "here", groups)


@pytest.mark.parametrize("groups", [[24, 30], [[24], [24, 30]], [], [[]], "often", {24: 30}])
def test_malformed_groups_are_refused(groups):
    with pytest.raises(ValueError, match="should"):
        Fit(parameters={"a": (0, 1)}, leave_out=groups)


def test_groups_survive_being_passed_to_a_job():
    section = Fit(parameters={"a": (0, 1)}, leave_out=[[24, 30]])
    assert Fit.model_validate_json(section.model_dump_json()).leave_out == ((24, 30),)
