"""Scans, Sobol indices, posteriors, the choice of a model and of an experiment."""

import dataclasses
import re
import signal
import subprocess
import time

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy import stats

import heterocyst as hc
from heterocyst.api.parameter_studies import Shared
from heterocyst.cli.studies import check
from heterocyst.common.yamlfile import Document
from heterocyst.config.study import Study
from heterocyst.inference.posterior.estimation import PosteriorEstimation
from heterocyst.inference.posterior.regression import QUANTILES, Estimator, adjusted_draws
from heterocyst.inference.scans import sobol
from support import BIN, cli, make_model, refusal, snakemake, table, write

# Each cell commits at random, so the share that has is 1 - exp(-a b t) and intervals are geometric.
NETWORK = "X' = 0; X = 0; het = 0; a = 0.1; b = 1; idle = 1; ageing = 0; readiness := a * b * (1 + ageing * time)"
FATE = "differentiation: {flag: het, chance: readiness}"
SMALL = {"cells": 200, "hours": 3, "step": 0.25, "keep": 0}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("searches")


@pytest.fixture(scope="module")
def model(folder):
    return make_model(folder, NETWORK, FATE)


def counts(model, seed=1, replicates=4, **changes):
    ensemble = hc.simulate(model.with_parameters(changes), replicates=replicates, seed=seed, **SMALL)
    return hc.histograms(ensemble).drop(columns="fraction")


def percent(found, time=3):
    return found[(found["quantity"] == "heterocyst_percent") & (found["time_h"] == time)]


def test_a_grid_is_the_ensembles_that_it_names(model, tmp_path):
    found = hc.scan(
        model,
        {"a": [0.1, 0.3], "b": {"from": 0.25, "to": 4, "points": 3, "log": True}},
        replicates=20,
        out=tmp_path,
        **SMALL,
    )
    assert [*found] == ["a", "b", "time_h", "quantity", "value", "standard_error"] and {*found["b"]} == {0.25, 1, 4}
    rows = percent(found)
    assert (np.abs(rows["value"] - 100 * (1 - np.exp(-3 * rows["a"] * rows["b"]))) < 4 * rows["standard_error"]).all()
    alone = hc.statistics(hc.simulate(model.with_parameters(a=0.3, b=4), replicates=20, **SMALL))
    pd.testing.assert_frame_equal(found.query("a == 0.3 and b == 4").iloc[:, 2:].reset_index(drop=True), alone)
    mesh = hc.draw_scan(found, "heterocyst_percent").axes[0].collections[0]
    assert np.ravel(mesh.get_array().T).tolist() == rows["value"].tolist() and (tmp_path / "scan.png").exists()


def test_a_scan_of_a_steps_time_and_dose(model):
    points = [{"step1.at": at, "step1.b": dose} for at, dose in ((0.4, 0), (1.1, 0), (2, 5))]
    rows = percent(hc.scan(model, points=points, protocol=[{"at": 1, "set": {"b": 0}}], replicates=40, **SMALL))
    expected = 100 * (1 - np.exp(-0.1 * (rows["step1.at"] + rows["step1.b"] * (3 - rows["step1.at"]))))
    assert (np.abs(rows["value"] - expected) < 4 * rows["standard_error"]).all()


def test_a_set_that_fails_is_counted_and_the_rest_go_on(model):
    with pytest.warns(UserWarning, match=r"1 of 3 sets of parameters could not be simulated.*ageing = -1"):
        found = percent(hc.scan(model, {"ageing": [-1, 0, 1]}, replicates=2, **SMALL))
    assert found["value"].isna().tolist() == [True, False, False]


BAD = {
    "scans: {s: {parameters: {c: [1]}}}": "unknown parameter 'c'",
    "scans: {s: {parameters: {a: []}}}": "one value or more",
    "scans: {s: {parameters: {a: {from: 0, to: 1, points: 3, log: true}}}}": "must be positive",
    "scans: {s: {parameters: {a: {from: 0, to: 1}}}}": "a range such as",
    "scans: {s: {parameters: {a: &x {from: 0, to: 1, points: 999}, b: *x}}}": "past the limit",
    "scans: {s: {parameters: {step1.at: [1]}}}": "has 0 steps",
    "scans: {s: {condition: late, parameters: {step1.at: [1, 500]}}}": "past the end",
    "scans: {s: {condition: other, parameters: {a: [1]}}}": "unknown condition",
    "scans: {s: {time: 0.3, parameters: {a: [1]}}}": "nothing is stored",
    "sobol: {s: {parameters: {a: [2, 1]}}}": "[lower, higher]",
    "sobol: {s: {samples: 100, parameters: {a: [1, 2]}}}": "power of 2",
    "rivals: [other]": "needs `infer`",
    "infer: {parameters: {a: [1, 2]}}": "needs `observations`",
    "observations: counts.csv\ninfer: {parameters: {c: [1, 2]}}": "unknown parameter 'c'",
    "observations: counts.csv\ninfer: {parameters: {a: [1, 2]}, per_lab: [b]}": "needs bounds",
    "observations: counts.csv\ninfer: {parameters: {a: [1, 2]}, per_lab: [a]}": "of one lab",
    "observations: shares.csv\ninfer: {parameters: {a: [1, 2]}}": "`sample_size`",
}


@pytest.mark.parametrize("text", BAD)
def test_a_bad_search_is_refused_before_anything_runs(model, folder, text):
    write(folder / "counts.csv", "condition,time,interval\nplain,1,4\nplain,1,7")
    write(folder / "shares.csv", "condition,time,interval,fraction\nplain,1,4,0.25\nplain,1,7,0.75")
    config = write(
        folder / "bad.yaml", f"model: model.yaml\nconditions: {{plain: {{}}, late: [{{at: 1, set: {{a: 0}}}}]}}\n{text}"
    )
    with pytest.raises(hc.HeterocystError, match=r"bad.yaml|shares.csv") as error:
        check(config)
    assert BAD[text] in str(error.value)


@pytest.mark.parametrize("noise", [0, 2])
def test_sobol_indices_of_ishigamis_function(noise):
    x, y, z = (np.pi * (2 * sobol.saltelli_design("xyz", 4096, 0) - 1)).T
    values = (
        np.sin(x) + 7 * np.sin(y) ** 2 + 0.1 * z**4 * np.sin(x) + noise * np.random.default_rng(0).normal(size=len(x))
    )
    found, variance = sobol.sobol_indices("xyz", values, noise + 0 * x), 13.8446 + noise**2
    for column, exact in (("first_order", [4.3459, 6.125, 0]), ("total", [7.7196, 6.125, 3.3737, noise**2])):
        rows = found[: len(exact)]
        assert (np.abs(rows[column] - np.divide(exact, variance)) <= rows[f"{column}_margin"]).all()
        assert (rows[f"{column}_margin"] < 0.06).all()


def test_sobol_indices_of_a_model(model):
    bounds = {"a": [0.01, 0.04], "b": [1, 2], "idle": [1, 2]}
    found = hc.sobol(model, bounds, quantity="heterocyst_percent", samples=64, **SMALL).set_index("parameter")
    assert found["total"]["a"] > 2 * found["total"]["b"] > 4 * found["total"]["(noise)"] > 0
    assert abs(found["total"]["idle"]) < found["total_margin"]["idle"]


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
    share = 1 - np.exp(-0.2 * 2)
    percentages = pd.DataFrame({"time": [2], "heterocysts": [round(1000 * share)], "cells": [1000]})
    observations = [{"file": counts(model, a=0.06), "lab": "A"}, {"file": percentages, "lab": "B"}]
    keys = {"observations": observations, "parameters": {"a": [0.03, 0.4]}, "per_lab": ["a"]}
    found = hc.infer(model, simulations=256, **SMALL, **keys)
    assert found.samples.median().to_dict() == pytest.approx({"a[A]": 0.06, "a[B]": 0.2}, rel=0.2)
    assert {*found.summary["status"]} == {"determined"} and hc.draw_predictive(found).axes
    fitted = hc.fit(model, generations=8, replicates=8, **SMALL, **keys)
    assert {lab: values["a"] for lab, values in fitted.by_lab.items()} == pytest.approx({"A": 0.06, "B": 0.2}, rel=0.2)


def test_a_fit_predicts_what_it_leaves_out(model):
    """The rate rises with time, so a constant one must predict worse than it fits."""
    fitted = hc.fit(
        model,
        observations=counts(model, replicates=30, ageing=3, a=0.03),
        parameters={"a": [0.02, 0.4]},
        generations=5,
        leave_out=True,
        **SMALL,
    )
    assert fitted.scores["predicted"].mean() > 1.2 * fitted.scores["after"].mean()


@pytest.mark.filterwarnings("ignore:.*ended worse")
def test_a_lab_that_is_left_out_whole_cannot_be_predicted(model):
    observations = [{"file": counts(model), "lab": "A"}, {"file": counts(model).query("time_h == 3"), "lab": "B"}]
    keys = {"parameters": {"a": [0.03, 0.4]}, "per_lab": ["a"], "generations": 1, "replicates": 1} | SMALL
    with pytest.warns(UserWarning, match="without 2 samples at 3 h, no sample of the lab 'B' is left"):
        hc.fit(model, observations=observations, leave_out=True, **keys)


def test_a_fit_passes_over_what_cannot_be_simulated(model, tmp_path):
    """Below -1/3 the chance turns negative within the run. The start lies there, and the truth at its edge."""
    keys = {"observations": counts(model, replicates=40, ageing=-0.33), "parameters": {"ageing": [-1, 1]}} | SMALL
    said = []
    for _ in ("at first", "resumed"):
        with pytest.warns(UserWarning, match=r"\d+ of \d+ sets of parameters could not.* at ageing = -") as caught:
            fitted = hc.fit(model.with_parameters(ageing=-0.5), generations=8, replicates=16, out=tmp_path, **keys)
        said.append([str(each.message) for each in caught])
    assert said[0] == said[1] and "could not be simulated" in (tmp_path / "parameters.yaml").read_text()
    (found,) = fitted.determination.itertuples()
    assert found.fitted == pytest.approx(-0.33, abs=0.05) and found.status == "determined"
    assert fitted.scores["before"].isna().all() and fitted.scores["after"].notna().all()
    with pytest.raises(hc.HeterocystError, match="no estimate is left"):
        hc.fit(model, generations=2, **keys | {"parameters": {"ageing": [-2, -1]}})


def test_draws_that_fail_after_the_posterior_are_counted(model):
    """The chance turns negative at -1 / ageing: for every draw by 20 h, and for some by 4.5 h."""
    candidates = [{"condition": "wild_type", "time": time, "filaments": 1} for time in (20, 4.5, 2)]
    observed, wanted = counts(model, ageing=-0.17), {"candidates": candidates}
    with pytest.warns(UserWarning, match=r"of 700 draws from the posterior could not.* for wild_type at 20 h"):
        found = infer(model, observed, {"ageing": [-0.3, -0.1]}, next_experiment=wanted)
    late = (found.samples["ageing"][:200] < -1 / 4.5).sum()
    failed = int(re.search(r"(\d+) of 700", found.warnings[0])[1])
    assert 0 < failed - 200 <= late
    narrowing = found.next_experiment.set_index("time_h")["narrowing"]
    assert narrowing.isna().to_dict() == {2: False, 4.5: False, 20: True}


def test_counts_that_the_model_cannot_give_get_no_interval(model):
    regular = pd.DataFrame({"time": 2, "interval": [4, 5, 6], "count": [50, 100, 50]})
    with pytest.warns(UserWarning, match="cannot produce these counts"):
        found = infer(model, regular, {"a": [0.03, 0.4]})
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


def test_the_shell_resumes_and_the_workflow_shares_out_the_same(model, folder, tmp_path):
    cli("init", tmp_path)
    counts(model, a=0.18).query("time_h > 1").to_csv(tmp_path / "counts.csv", index=False)
    config = SMALL | {
        "model": str(folder / "model.yaml"),
        "replicates": 4,
        "conditions": {"plain": {}},
        "observations": "counts.csv",
        "figure_style": {"dpi": 40},
        "scans": {"reach": {"parameters": {"a": [0.1, 0.2, 0.4]}}},
        "sobol": {"all": {"parameters": {"a": [0.1, 0.4]}, "samples": 16}},
        "infer": {"parameters": {"a": [0.04, 0.25]}, "simulations": 256, "leave_out": True},
        "rivals": ["out"],
        "fit": {"parameters": {"a": [0.04, 0.25]}, "generations": 2, "replicates": 2, "leave_out": True},
    }
    write(tmp_path / "config.yaml", yaml.safe_dump(config))
    with subprocess.Popen([BIN / "heterocyst", "infer", "config.yaml", "--out", "out"], cwd=tmp_path) as killed:
        while len(parts := [*tmp_path.glob("out/.parts/*/*.npz")]) < 3 and killed.poll() is None:
            time.sleep(0.01)
        killed.send_signal(signal.SIGKILL)
    parts[0].write_bytes(b"damaged")
    kept = parts[1].stat().st_mtime_ns
    assert table(cli("infer", "config.yaml", "--out", "out", cwd=tmp_path))["status"].tolist() == ["determined"]
    assert parts[1].stat().st_mtime_ns == kept
    hc.scan(tmp_path / "config.yaml", out=tmp_path / "out"), hc.fit(tmp_path / "config.yaml", out=tmp_path / "out")
    assert "no predictions" in refusal("choose", "a=out", "b=results", cwd=tmp_path)
    targets = "results/scans/reach.csv", "results/sobol/all.csv", "choose_model", "fit_parameters"
    assert "No longer" not in snakemake(tmp_path, *targets).stderr
    for name in ("posterior/samples.csv", "posterior/left_out.csv", "scans/reach.csv", "fit/scores.csv"):
        assert (tmp_path / "results" / name).read_text() == (tmp_path / "out" / name.split("/")[1]).read_text()
    chosen = pd.read_csv(tmp_path / "results" / "posterior" / "choice.csv")
    assert chosen[["model", "verdict"]].to_numpy().tolist() == [["this study", "best"], ["out", "not told apart"]]
    assert len([*tmp_path.glob("results/shares/fit/*/predicted.npz")]) == 2
    assert not [*tmp_path.glob("results/fit/progress.without*")] and [*tmp_path.glob("results/shares/predictions/*")]
    assert "Nothing to be done" in snakemake(tmp_path, *targets, "-n").stdout


def test_shares_of_predictions_make_the_same_posterior(model, folder, tmp_path):
    counts(model).to_csv(folder / "shared.csv", index=False)
    wanted = {"candidates": [{"condition": "plain", "time": 1, "filaments": 1}]}
    section = {"parameters": {"a": [0.04, 0.25]}, "simulations": 256, "next_experiment": wanted}
    keys = {"model": "model.yaml", "conditions": {"plain": {}}, "observations": "shared.csv", "infer": section}
    study = Study(Document("", keys | SMALL), [folder])
    inference, prior, shares = PosteriorEstimation(study), tmp_path / "prior", [tmp_path / name for name in "abc"]
    prior.write_bytes((results := inference.runs.results()).to_bytes())
    for number, path in enumerate(shares):
        path.write_bytes(PosteriorEstimation(study).prediction_runs(results).results(shard=number, shards=3).to_bytes())
    whole, shared = (hc.infer(Shared(study, [prior], files)) for files in ([], shares))
    assert whole.predictive.equals(shared.predictive) and whole.next_experiment.equals(shared.next_experiment)
    with pytest.raises(hc.HeterocystError, match="hold 200 runs, not 300"):
        hc.infer(Shared(study, [prior], shares[1:]))
