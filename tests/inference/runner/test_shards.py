"""Interrupted runs and runs in shards give the same results as runs in one piece."""

import signal
import subprocess
import time

import pandas as pd
import pytest
import yaml
from random_commitment import SMALL, counts

import heterocyst as hc
from heterocyst.api.parameter_studies import execution
from heterocyst.common.yamlfile import Document
from heterocyst.config.study import Study
from support import BIN, cli, refusal, snakemake, table, write


@pytest.mark.filterwarnings("ignore:.*bound of")  # a fit of two generations
@pytest.mark.long
def test_the_shell_resumes_and_the_workflow_gives_the_same_in_shards(model, folder, tmp_path):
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


def test_shards_of_predictions_make_the_same_posterior(model, folder, tmp_path):
    counts(model).to_csv(folder / "counts.csv", index=False)
    wanted = {"candidates": [{"condition": "plain", "time": 1, "filaments": 1}]}
    section = {"parameters": {"a": [0.04, 0.25]}, "simulations": 256, "next_experiment": wanted}
    keys = {"model": "model.yaml", "conditions": {"plain": {}}, "observations": "counts.csv", "infer": section}
    study = Study(Document("", keys | SMALL), [folder])
    prior, shards = tmp_path / "prior", [tmp_path / name for name in "abc"]
    prior.write_bytes(execution.simulate_shard(study, 0, 1, threads=1))
    for number, path in enumerate(shards):
        path.write_bytes(execution.predict_shard(study, [prior], number, 3, threads=1))
    whole, sharded = (
        execution.run(study, *execution.POSTERIOR, shards=[prior], predictions=files) for files in ([], shards)
    )
    assert whole.predictive.equals(sharded.predictive) and whole.next_experiment.equals(sharded.next_experiment)
    with pytest.raises(hc.HeterocystError, match="hold 200 runs, not 300"):
        execution.run(study, *execution.POSTERIOR, shards=[prior], predictions=shards[1:])
