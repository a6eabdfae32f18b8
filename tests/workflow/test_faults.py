"""However the workflow is run or disturbed, it ends with the same tables."""

import os
import re
import resource
import signal
import subprocess
import time

import pytest

from support import BIN, ENVIRONMENT, ROOT, cli, refusal, run, snakemake, write

TABLES = ["results/statistics.csv", "results/histograms.csv"]


def new_study(folder):
    cli("init", folder)
    settings = "replicates: 6\ncells: 40\nhours: 24\nevery: 12\nengine: vector\nconditions: {patS: {a_p: 0}}"
    write(folder / "config.yaml", f"model: models/munoz_garcia_2016.yaml\n{settings}")
    return folder


def tables(folder):
    return [(folder / name).read_text() for name in TABLES]


def batches(folder):
    return {path: path.stat().st_mtime_ns for path in sorted(folder.glob("results/ensembles/*/*/*/ensemble.parquet"))}


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    folder = new_study(tmp_path_factory.mktemp("undisturbed"))
    snakemake(folder, *TABLES)
    return tables(folder)


@pytest.fixture
def study(tmp_path):
    return new_study(tmp_path)


def test_killed_and_then_truncated(study, undisturbed):
    arguments = [*TABLES, "--config", "batch_size=2"]
    command = [BIN / "snakemake", *arguments, "--cores", "1"]
    process = subprocess.Popen(command, cwd=study, env=os.environ | ENVIRONMENT, start_new_session=True)
    while len(batches(study)) < 2:
        assert process.poll() is None
        time.sleep(0.01)
    os.killpg(process.pid, signal.SIGKILL)
    process.wait()
    finished = min(batches(study).items(), key=lambda batch: batch[1])
    assert not (study / TABLES[0]).exists()
    snakemake(study, *arguments)
    assert tables(study) == undisturbed and finished in batches(study).items()

    (damaged, _), *kept = batches(study).items()
    os.truncate(damaged, damaged.stat().st_size // 2)
    (study / TABLES[0]).unlink()
    assert "cut short" in snakemake(study, *arguments).stderr
    assert tables(study) == undisturbed and set(kept) < batches(study).items()


def file_size_limit(size):
    """Writes past this size fail, as they do on a full disk."""
    return lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))


def test_a_full_disk_leaves_no_partial_batch(study, undisturbed):
    failed = snakemake(study, *TABLES, status=1, preexec_fn=file_size_limit(100_000))
    assert "ensemble.parquet: cannot be written" in failed.stderr
    assert "logs/simulate_batch/vector/patS/0-5.log" in failed.stderr
    assert not [path for path in (study / "results" / "ensembles").rglob("*") if path.is_file()]
    snakemake(study, *TABLES)
    assert tables(study) == undisturbed


def test_a_full_disk_keeps_the_earlier_ensemble(tmp_path):
    cli("simulate", "--out", tmp_path, "--replicates=1", "--hours=1")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    assert "cannot be written" in refusal(
        "simulate", "--out", tmp_path, "--replicates=2", preexec_fn=file_size_limit(100_000)
    )
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.long
def test_through_a_cluster_executor(study, undisturbed):
    submit = write(study / "submit.sh", '#!/bin/sh\necho "$1 $2 $3" >> submitted\nsh "$4" >&2\necho $$\n')
    submit.chmod(0o755)
    run(
        BIN / "snakemake", *TABLES, "--executor", "cluster-generic", "--jobs", 2, "--config", "batch_size=4",
        "--cluster-generic-submit-cmd", "./submit.sh {threads} {resources.mem_mb} {resources.runtime}",
        "--seconds-between-status-checks", 1, cwd=study,
    )  # fmt: skip
    assert tables(study) == undisturbed
    requests = [list(map(int, line.split())) for line in (study / "submitted").read_text().splitlines()]
    assert len(requests) == 3 and all(
        threads == 1 and 0 < memory <= 1000 and minutes for threads, memory, minutes in requests
    )


def test_a_failed_job_shows_its_own_error_and_its_log(study):
    write(study / "models" / "runaway.ant", "# Grows without bound\nX = 1\n=> X; X^2")
    write(study / "models" / "runaway.yaml", "network: runaway.ant")
    messages = snakemake(study, *TABLES, "--config", "model=models/runaway.ant", "conditions={a: {}}", status=1).stderr
    assert re.search(
        r"simulate_batch failed:\n(.*\n)*  models/runaway.ant, line 3: at .* X cannot be followed", messages
    )
    assert (
        messages.count("Its log: results/logs/simulate_batch/vector/a/0-5.log") == 1 and len(messages.splitlines()) < 12
    )


@pytest.mark.long
def test_without_a_shared_file_system(study, undisturbed, tmp_path_factory):
    storage, nodes = tmp_path_factory.mktemp("storage"), tmp_path_factory.mktemp("nodes")
    arguments = ["--default-storage-provider", "fs", "--default-storage-prefix", storage, "--executor", "elsewhere"]
    environment = {"PYTHONPATH": f"{ROOT / 'tests' / 'plugins'}{os.pathsep}{ROOT / 'pipeline'}", "NODES": str(nodes)}
    snakemake(study, *TABLES, *arguments, "--jobs", 2, "--seconds-between-status-checks", 1, env=environment)
    assert tables(storage) == undisturbed and not (study / "results").exists() and len(list(nodes.iterdir())) == 2
