"""A model without heterocysts, whose observables are known exactly, in scans, figures and the workflow."""

import numpy as np
import pandas as pd
import pytest
import yaml

import heterocyst as hc
from heterocyst.config.study import is_config, load_study
from support import ROOT, make_model, snakemake, write

NETWORK = "species X = 0; => X; k; X => ; g * X; k = 2; g = 0.1"
SMALL = {"cells": 3, "hours": 4, "replicates": 2, "integrator": "euler"}


def level(time, k=2):
    return k / 0.1 * (1 - np.exp(-0.1 * time))


@pytest.fixture
def model(tmp_path):
    return make_model(tmp_path, NETWORK, "observables: {level: mean(X)}")


def config(folder, **keys):
    usual = {"model": "model.yaml", "engine": "vector", "conditions": {"wt": {}, "high": {"k": 4}}, **SMALL}
    return write(folder / "config.yaml", yaml.safe_dump(usual | keys, sort_keys=False))


def test_a_scan_holds_the_observables_of_the_model_the_config_and_the_call(model, tmp_path):
    file = config(tmp_path, observables={"lack": "-level", "twice": "level"})
    assert is_config(file) and not is_config(tmp_path / "model.yaml")
    found = hc.scan(file, {"k": [1, 3]}, observables={"twice": "2 * level"})
    for name, factor in {"level": 1, "lack": -1, "twice": 2}.items():
        rows = found[found["quantity"] == name]
        assert rows["value"].to_numpy() == pytest.approx(factor * level(rows["time_h"], rows["k"]), rel=0.01)
    assert hc.draw_scan(found).axes[0].get_ylabel() == "level"
    assert hc.draw_scan(found, "lack", labels={"lack": "$-X$"}).axes[0].get_ylabel() == "$-X$"


def test_the_observables_take_the_place_of_the_intervals(model):
    ensemble = hc.simulate(model, observables={"twice": "2 * level"}, **SMALL)
    assert [axes.get_ylabel() for axes in hc.draw_statistics(ensemble).axes] == ["level", "twice"]
    indices = hc.sobol(model, {"k": [1, 3]}, samples=16, **SMALL)
    assert indices["total"][0] == pytest.approx(1, abs=0.2)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"figures": "figures.yaml"}, r"figures.yaml, line 1.*unknown quantity 'levle'. Did you mean 'level'"),
        ({"sensitivity": "X"}, r"sensitivity\): unknown quantity 'X'"),
        ({"observables": {"y": "mean(Y)"}}, r"config.yaml, line \d+ \(observables.y\)"),
    ],
)
def test_an_unknown_name_is_refused_before_anything_runs(model, tmp_path, keys, message):
    write(tmp_path / "figures.yaml", "figures: {one: {kind: series, panels: [{quantity: level, beside: levle}]}}")
    with pytest.raises(hc.HeterocystError, match=message):
        load_study([config(tmp_path, **keys)])


def test_another_model_gets_the_observables_that_it_has_the_names_for(model, tmp_path):
    others = {str(ROOT / "models" / "two_state_gene.yaml"): {"gene": {}}}
    observables = {"twice": "2 * long", "long": "mean(size)", "x": "mean(X)"}
    study = load_study([config(tmp_path, observables=observables, other_models=others)])
    assert study.observables_of("wt") == observables and {*study.observables_of("gene")} == {"twice", "long"}
    assert study.notes[0].endswith("goes without: x.")
    assert study.figures["observables"].quantities[:4] == ["level", "twice", "long", "x"]
    assert not {"fig3_histograms", "fig4_moments", "profiles"} & {*study.figures}


@pytest.mark.long
def test_the_workflow_follows_a_changed_observable(model, tmp_path):
    criteria = [{"that": "ratio", "measure": "level(high, 4) / y(wt, 4)", "above": 1.9, "below": 2.1}]
    claims = {"model": model.network.id, "claims": [{"statement": "It doubles.", "criteria": criteria}]}
    write(tmp_path / "claims.yaml", yaml.safe_dump(claims))
    keys = {"claims": "claims.yaml", "sensitivity": "y", "batch_size": 2, "replicates": 3}
    keys["scans"] = {"rates": {"parameters": {"k": [1, 3]}, "quantity": "y"}}
    targets = [f"results/{name}.csv" for name in ("statistics", "claims", "sensitivity", "scans/rates")]

    def run():
        return snakemake(tmp_path, *targets, "--snakefile", ROOT / "Snakefile")

    for power, verdict in (1, "reproduced"), (2, "not reproduced"):
        config(tmp_path, observables={"y": f"mean(X^{power}, X == X)\n"}, **keys)
        run()
        statistics, judged, sensitivity, scan = (pd.read_csv(tmp_path / name) for name in targets)
        for rows, k in (statistics.query("condition == 'high'"), 4), (scan.query("k == 3"), 3):
            rows = rows[rows["quantity"] == "y"]
            assert rows["value"].to_numpy() == pytest.approx(level(np.arange(1, 5), k) ** power, rel=0.01)
        assert judged["verdict"].tolist() == [verdict]
        central = sensitivity.set_index(["parameter", "direction", "quantity"])["sensitivity"]["k", "central", "y"]
        assert central == pytest.approx(power, rel=1e-3)
    assert "Nothing to be done" in run().stderr
