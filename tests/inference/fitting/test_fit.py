"""Fitting the 2016 model to counts that it made itself."""

import json
import re

import numpy as np
import pandas as pd
import pytest
import yaml

import heterocyst as hc
from heterocyst.config.study import load_study
from heterocyst.inference.fitting.fit import run_fit
from heterocyst.inference.fitting.optimisation import Calibration
from support import ROOT, cli, refusal, table, write

TRUTH = {"a_n": 7000, "a_f": 1900, "rho": 0.065}

STRAINS = {"wild_type": {}, "hetN": {"a_n": 0}}


@pytest.fixture(scope="module")
def lab(tmp_path_factory):
    """Counts made by the model itself, at other parameter values."""
    folder, model = tmp_path_factory.mktemp("lab"), hc.load_model().with_parameters(TRUTH)
    settings = {"replicates": 400, "cells": 80, "hours": 36, "every": 18, "seed": 1, "keep": 0}
    ensembles = {name: hc.simulate(model.with_parameters(changes), **settings) for name, changes in STRAINS.items()}
    for name, tabulate in (("histograms", hc.histograms), ("moments", hc.statistics)):
        tables = pd.concat({strain: tabulate(each) for strain, each in ensembles.items()}, names=["strain", None])
        if name == "moments":
            tables = tables[tables["quantity"].isin(["cells", "heterocyst_percent", "interval_mean"])]
        tables.reset_index("strain").to_csv(folder / f"{name}.csv", index=False)
    return folder


def config(folder, data, name="config", **fit):
    bounds = {"a_n": [4000, 24000], "a_f": [500, 4000], "rho": [0.03, 0.1]}
    settings = {
        "model": str(ROOT / "models" / "munoz_garcia_2016.yaml"),
        "cells": 80,
        "replicates": 60,
        "conditions": STRAINS,
        "observations": [str(data), {"file": str(data), "where": {"strain": "hetN"}, "use": "held_out"}],
        "fit": {"parameters": bounds, "generations": 20, "replicates": 32} | fit,
    }
    return write(folder / f"{name}.yaml", yaml.safe_dump(settings))


@pytest.mark.long
@pytest.mark.parametrize("data", ["histograms", "moments"])
def test_known_parameters_are_recovered(lab, tmp_path, data):
    path = config(tmp_path, lab / f"{data}.csv")
    found = table(cli("fit", path, "--out", tmp_path / "fit")).set_index("parameter")
    assert found["fitted"].to_dict() == pytest.approx(TRUTH, rel=0.1)
    assert set(found["status"]) == {"determined"}
    scores = pd.read_csv(tmp_path / "fit" / "scores.csv").groupby("use")[["before", "after"]].mean()
    assert list(scores.index) == ["fit", "held_out"] and (scores["after"] < scores["before"] / 3).all()
    write(path, path.read_text() + "parameters: fit/parameters.yaml\n")
    assert load_study([path]).models["wild_type"].parameters["a_f"] == found["fitted"]["a_f"]


@pytest.mark.long
def test_parameters_that_only_matter_together_are_undetermined(lab, tmp_path):
    """Fixed nitrogen acts through a_f / K_f alone."""
    bounds = {"a_f": [500, 4000], "K_f": [100, 800], "a_n": [4000, 24000], "rho": [0.03, 0.1]}
    calibration = Calibration(load_study([config(tmp_path, lab / "histograms.csv", parameters=bounds)]), 1)
    truth = TRUTH | {"K_f": 227}
    point = np.array(
        [np.log(truth[name] / low) / np.log(high / low) for name, (low, high) in calibration.section.parameters.items()]
    )
    status = calibration.identifiability(point).set_index("parameter")["status"].to_dict()
    assert status == {"a_f": "undetermined", "K_f": "undetermined", "a_n": "determined", "rho": "determined"}


def test_validation_data_choose_the_generation(lab, tmp_path):
    path = config(tmp_path, lab / "histograms.csv", replicates=4)
    estimates = [np.array([0.9, 0.1, 0.1]), np.array([0.31, 0.64, 0.64]), np.array([0.1, 0.9, 0.9])]
    assert Calibration(load_study([path]), 1).choose_generation(estimates)[0] == 2
    write(path, path.read_text().replace("held_out", "validation"))
    assert Calibration(load_study([path]), 1).choose_generation(estimates)[0] == 1


@pytest.mark.filterwarnings("ignore:.*(cannot produce|bound of)")
def test_an_interrupted_fit_resumes_to_the_same_result(lab, tmp_path, monkeypatch):
    study = load_study(
        [config(tmp_path, lab / "histograms.csv", generations=4, replicates=3, parameters={"a_n": [4e3, 2e4]})]
    )
    run_fit(study, tmp_path / "whole", 2)
    score, calls = Calibration._objective, []

    def interrupted(self, point, seed):
        calls.append(seed)
        if len(calls) == 30:
            raise KeyboardInterrupt
        return score(self, point, seed)

    monkeypatch.setattr(Calibration, "_objective", interrupted)
    with pytest.raises(KeyboardInterrupt):
        run_fit(study, tmp_path / "broken", 1)
    assert len(json.loads((tmp_path / "broken" / "progress.json").read_text())["misfits"]) == 2
    before = len(calls)
    run_fit(study, tmp_path / "broken", 1)
    assert len(calls) - before == 2 * 12
    for name in ("parameters.yaml", "scores.csv", "progress.json"):
        assert (tmp_path / "broken" / name).read_text() == (tmp_path / "whole" / name).read_text()


def test_a_fit_leaves_the_users_files_alone(lab, tmp_path):
    write(tmp_path / "parameters.yaml", "a_n: 1")
    assert "already there" in refusal("fit", config(tmp_path, lab / "histograms.csv"), "--out", tmp_path)


def test_a_fit_that_ends_worse_says_so(lab, tmp_path):
    path = config(tmp_path, lab / "histograms.csv", generations=1, replicates=2, parameters={"a_n": [100, 200]})
    with pytest.warns(UserWarning) as caught:
        run_fit(load_study([path]), tmp_path / "fit", 1)
    assert re.search(r"config.yaml, line \d+ \(fit\): the fit ended worse than it began", str(caught[0].message))
    assert "bounds of a_n" in str(caught[-1].message)
    assert "ended worse" in (tmp_path / "fit" / "parameters.yaml").read_text()


@pytest.mark.parametrize(
    ("counts", "fit", "words"),
    [
        ("strain,time,quantity,value\nhetN,24,interval_meen,9", {}, "interval_mean"),
        ("strain,time,interval\nhetN,96,9", {"parameters": {"rho": [5, 6]}}, "the fit cannot start"),
        ("strain,time,interval\nhetN,24,9", {"replicates": 10**6}, "fit.replicates"),
    ],
)
def test_check_refuses_what_fit_would(tmp_path, counts, fit, words):
    path = config(tmp_path, write(tmp_path / "counts.csv", counts), **fit)
    assert words in refusal("check", path)
