"""Posteriors, the choice of a model, and the ranking of experiments."""

import dataclasses
import re

import numpy as np
import pandas as pd
import pytest
from random_commitment import SMALL, counts
from scipy import stats

import heterocyst as hc
from heterocyst.common.yamlfile import Document
from heterocyst.config.study import Study
from heterocyst.inference.posterior.estimation import PosteriorEstimation
from heterocyst.inference.posterior.regression import QUANTILES, Estimator, adjusted_draws


@pytest.mark.long
def test_the_regression_finds_a_known_posterior_on_a_ridge():
    random = np.random.default_rng(0)
    points = random.random((2000, 3))
    summaries = np.column_stack([points[:, 0], points[:, 1] + points[:, 2], 0 * points[:, :2]]) + 0.05 * random.normal(
        size=(2000, 4)
    )
    estimator = Estimator(summaries, points)
    draws = adjusted_draws(estimator.estimate(np.array([[0.4, 1, 0, 0]]))[0], estimator.held_out, points)
    for values, mean in ((draws[:, 0], 0.4), (draws[:, 1] + draws[:, 2], 1)):
        assert np.quantile(values, QUANTILES) == pytest.approx(stats.norm(mean, 0.05).ppf(QUANTILES), abs=0.025)
    assert draws[:, 1].std() > 0.24


@pytest.mark.long
def test_intervals_cover_truths_drawn_from_the_prior(model, folder):
    """On counts from `simulate`, which share nothing with the simulations that the posterior rests on."""
    counts(model).to_csv(folder / "first.csv", index=False)
    keys = {
        "observations": "first.csv",
        "infer": {"parameters": {"a": [0.04, 0.25], "idle": [0, 1]}, "simulations": 512},
    }
    inference = PosteriorEstimation(
        Study(Document("", {"model": "model.yaml", "conditions": {"plain": {}}} | SMALL | keys), [folder])
    )
    simulator, random = inference.simulator, np.random.default_rng(0)
    estimator = Estimator(np.hstack(simulator.summaries(inference.runs.results(2).rows)), inference.points)
    covered, widths = [], []
    for seed, truth in enumerate(random.random((300, 2))):
        patterns = hc.simulate(
            model.with_parameters(inference.space.changes(truth)), seed=seed, replicates=16, **SMALL
        ).patterns()
        row = np.zeros(len(simulator.observed))
        for observation, columns in zip(simulator.observations, simulator.columns, strict=True):
            sample = observation.target.sample
            lengths = [
                len(run)
                for each in patterns["pattern"][patterns["time_h"] == sample.time_h]
                for run in each.split("H")[1:-1]
            ]
            taken = np.minimum(lengths[: int(sample.size)], observation.bins - 1)
            row[columns] = np.bincount(taken, minlength=observation.bins) / len(taken)
        draws = adjusted_draws(
            estimator.estimate(np.hstack(simulator.summaries(row[None])))[0], estimator.held_out, inference.points
        )
        low, _, high = np.quantile(draws, QUANTILES, axis=0)
        covered.append((low < truth) & (truth < high)), widths.append(high - low)
    assert np.mean(covered, axis=0) == pytest.approx([0.9, 0.9], abs=0.05)
    assert np.mean(widths, axis=0)[0] < 0.15 and np.mean(widths, axis=0)[1] > 0.8


def infer(model, observations, parameters, **keys):
    return hc.infer(model, observations=observations, parameters=parameters, simulations=256, **SMALL | keys)


@pytest.mark.long
def test_labs_get_values_of_their_own_from_histograms_and_percentages(model):
    fraction = 1 - np.exp(-0.2 * 2)
    percentages = pd.DataFrame({"time": [2], "heterocysts": [round(1000 * fraction)], "cells": [1000]})
    observations = [{"file": counts(model, a=0.06), "lab": "A"}, {"file": percentages, "lab": "B"}]
    keys = {"observations": observations, "parameters": {"a": [0.03, 0.4]}, "per_lab": ["a"]}
    found = hc.infer(model, simulations=256, **SMALL, **keys)
    assert found.samples.median().to_dict() == pytest.approx({"a[A]": 0.06, "a[B]": 0.2}, rel=0.2)
    assert {*found.summary["status"]} == {"determined"} and hc.draw_predictive(found).axes
    fitted = hc.fit(model, generations=8, replicates=8, **SMALL, **keys)
    assert {lab: values["a"] for lab, values in fitted.by_lab.items()} == pytest.approx({"A": 0.06, "B": 0.2}, rel=0.2)


def test_draws_that_fail_after_the_posterior_are_counted(model):
    """The chance turns negative at -1 / ageing: for every draw by 20 h, and for some by 4.5 h."""
    candidates = [{"condition": "wild_type", "time": time, "filaments": 1} for time in (20, 4.5, 2)]
    observed, wanted = counts(model, ageing=-0.17), {"candidates": candidates}
    with pytest.warns(
        UserWarning, match=r"of 700 draws from the posterior could not.* made without.* for wild_type at 20 h"
    ):
        found = infer(model, observed, {"ageing": [-0.3, -0.1]}, next_experiment=wanted)
    late = (found.samples["ageing"][:200] < -1 / 4.5).sum()
    failed = int(re.search(r"(\d+) of 700", found.warnings[0])[1])
    assert 0 < failed - 200 <= late
    narrowing = found.next_experiment.set_index("time_h")["narrowing"]
    assert narrowing.isna().to_dict() == {2: False, 4.5: False, 20: True}


def test_counts_that_the_model_cannot_give_get_no_interval(model, tmp_path):
    regular = pd.DataFrame({"time_h": 2, "interval": [4, 5, 6], "count": [50, 100, 50]})
    with pytest.warns(UserWarning, match="cannot produce these data.* the interval variance is 0.5, "):
        found = infer(model, regular, {"a": [0.03, 0.4]}, out=tmp_path)
    assert (tmp_path / "warnings.txt").read_text().splitlines() == found.warnings
    assert found.summary["status"].tolist() == ["unreliable"] and found.summary[["lowest", "highest"]].isna().all(
        axis=None
    )


@pytest.mark.long
@pytest.mark.filterwarnings("ignore:.*cannot produce")
def test_the_true_model_predicts_best(model):
    cultures = [counts(model, seed, a=0.03, ageing=3) for seed in range(3)]
    found = {
        name: infer(model.with_parameters(ageing=ageing), cultures, {"a": [0.01, 0.4]}, leave_out=True)
        for name, ageing in (("constant", 0), ("ageing", 3))
    }
    assert hc.choose(found)[["model", "verdict"]].to_numpy().tolist() == [["ageing", "best"], ["constant", "worse"]]
    with pytest.raises(hc.HeterocystError, match="different counts"):
        hc.choose(found | {"other": dataclasses.replace(found["ageing"], left_out=found["ageing"].left_out[1:])})


@pytest.mark.long
def test_the_first_experiment_narrows_more_than_the_last(model):
    """The counts give a × b. With b set to 1, they give a."""
    keys = {"conditions": {"plain": {}, "known_b": {"b": 1}}}
    candidates = [{"condition": name, "time": 3, "filaments": 4} for name in keys["conditions"]]
    bounds, first = {"a": [0.04, 0.25], "b": [0.4, 2.5]}, {"file": counts(model), "condition": "plain"}
    before = infer(model, [first], bounds, next_experiment={"parameters": ["a"], "candidates": candidates}, **keys)
    ranking = before.next_experiment
    assert (
        ranking["condition"].tolist() == ["known_b", "plain"]
        and ranking["narrowing"][0] > 0.7 > 0.1 > ranking["narrowing"][1]
    )
    more = counts(model, seed=2).query("time_h == 3")
    best, worst = (
        infer(model, [first, {"file": more, "condition": name}], bounds, **keys) for name in ranking["condition"]
    )
    assert best.summary["width"][0] < 0.4 * min(worst.summary["width"][0], before.summary["width"][0])
