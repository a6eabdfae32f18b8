"""Comparing counts with a simulation, and calibrating to them."""

import json

import numpy as np
import pandas as pd
import pytest
import yaml
from matplotlib.figure import Figure
from scipy.stats import wasserstein_distance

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


def test_compare_gives_the_wasserstein_distance_and_what_chance_would(tmp_path):
    def intervals(ensemble):
        return [len(gap) for pattern in ensemble.patterns()["pattern"] for gap in pattern.split("H")[1:-1]]

    simulated = intervals(hc.simulate(replicates=100, hours=24, every=24, out=tmp_path / "wild_type"))
    same = intervals(hc.simulate(replicates=8, hours=24, every=24, seed=1))
    rows = [f"Wild type,{name},24 h,{n}" for name, each in (("same", same), ("longer", np.add(same, 2))) for n in each]
    path = write(tmp_path / "counts.csv", "\n".join(["strain,sample,time,interval", *rows]))
    alike, longer = table(cli("compare", path, tmp_path / "wild_type", "--out", tmp_path / "out")).itertuples()
    assert alike.distance == pytest.approx(wasserstein_distance(same, simulated))
    assert alike.distance < alike.sampling_distance_95 and longer.distance > 3 * longer.sampling_distance_95
    assert (tmp_path / "out" / "comparison.png").stat().st_size > 10_000

    window = table(cli("compare", path, tmp_path / "wild_type", "--shortest", 1, "--longest", 12))
    within = [[n for n in each if 1 <= n <= 12] for each in (same, simulated)]
    assert window["distance"][0] == pytest.approx(wasserstein_distance(*within))
    assert "not sampled at 30 h" in refusal("compare", write(path, "time,gap\n30,4"), tmp_path / "wild_type")
    assert "'patS'" in refusal("compare", write(path, "strain,time,gap\npatS,24,4"), tmp_path / "wild_type")


def test_several_sources_are_compared_and_drawn_row_by_row(tmp_path):
    ensemble = hc.simulate(replicates=4, hours=24, every=12)
    variance = write(tmp_path / "variance.csv", "strain,time,quantity,value\nother,24,interval_variance,9")
    short, long = (pd.DataFrame({"interval": lengths}) for lengths in ([3, 3, 5], [20, 22]))
    found = hc.compare([{"file": short, "time_h": 12}, variance, long], ensemble, time=24)
    alone = [hc.compare(each, ensemble, time=time)["distance"].item() for each, time in ((short, 12), (long, 24))]
    assert found["distance"].tolist() == alone and "left out 1 of its samples" in "".join(found.attrs["notes"])
    axes = Figure().subplots()
    hc.draw_comparison(found.query("time_h == 24"), ax=axes)
    assert {round(bar.get_center()[0]): bar.get_height() for bar in axes.patches if bar.get_height()} == {
        20: 50,
        22: 50,
    }
    found.to_parquet(tmp_path / "table.parquet")
    assert hc.draw_comparison(pd.read_parquet(tmp_path / "table.parquet")).axes
    with pytest.raises(hc.HeterocystError, match="with their index"):
        hc.draw_comparison(found[1:].reset_index(drop=True))


def test_a_fit_that_ends_worse_says_so(lab, tmp_path):
    path = config(tmp_path, lab / "histograms.csv", generations=1, replicates=2, parameters={"a_n": [100, 200]})
    with pytest.warns(UserWarning, match=r"config.yaml, line \d+ \(fit\): the fit ended worse than it began"):
        run_fit(load_study([path]), tmp_path / "fit", 1)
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
