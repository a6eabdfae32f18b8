"""Whole ensembles against an independent simulator, and against the 2022 paper's own results."""

import functools
import runpy
import shutil

import numpy as np
import pandas as pd
import pytest

import heterocyst as hc
from heterocyst.config.study import load_study
from support import DATA, ROOT, disagreements, long_except, outside, run

REFERENCE = pd.read_csv(DATA / "reference_statistics.csv")
PUBLISHED_2022 = pd.read_csv(ROOT / "paper" / "published_2022.csv")


@pytest.fixture(scope="module")
def models():
    return load_study([ROOT / "config.yaml"]).models


@pytest.mark.parametrize(
    "condition", long_except(REFERENCE["condition"].unique(), "wild_type", "patS", "hetN", "window_rule")
)
def test_vector_engine_matches_the_reference(models, condition):
    ours = hc.statistics(hc.simulate(models[condition], every=24, keep=0))
    relative = 0.1 if condition == "strong_expression_noise" else 0.02
    far = disagreements(ours, REFERENCE[REFERENCE["condition"] == condition], relative)
    assert far.empty, far.to_string()


@pytest.mark.parametrize("condition", ["wild_type", "patS", "hetN"])
def test_roadrunner_engine_matches_the_reference(models, condition):
    """A small ensemble, in which end cells are too few to judge. benchmarks/accuracy.py does the full one."""
    ours = hc.statistics(hc.simulate(models[condition], engine="roadrunner", replicates=24, hours=48, every=24))
    reference = REFERENCE.query("condition == @condition and time_h <= 48 and quantity != 'border_percent'")
    assert disagreements(ours, reference).empty


def test_the_comparison_can_fail(models):
    ours = hc.statistics(hc.simulate(models["wild_type"].with_parameters(k=103), every=24, keep=0))
    assert not disagreements(ours, REFERENCE[REFERENCE["condition"] == "wild_type"]).empty


@pytest.mark.parametrize(
    "changes",
    [{"end_leak": 0.5, "d_n": 15, "rho": 0.08}, {"a_f": 2500, "K_d": 300, "b_p": 5, "commitment_level": 600}],
)
def test_other_parameters_match_the_reference_simulator(wild_type, changes, tmp_path):
    source, script = ROOT / "benchmarks" / "reference.c", outside("reference", "pattern_stats.py")
    if not shutil.which("cc"):
        pytest.skip("no C compiler")
    run("cc", "-O3", "-o", tmp_path / "reference", source, "-lm")
    size = {"replicates": 60, "cells": 60, "hours": 24, "every": 24}
    lines = run(tmp_path / "reference", *(f"{key}={value}" for key, value in (changes | size).items())).stdout
    reference = runpy.run_path(str(script))["table"](lines.splitlines())
    ours = hc.statistics(hc.simulate(wild_type.with_parameters(changes), **size | {"replicates": 400}))
    assert disagreements(ours, reference).empty


@pytest.fixture(scope="module")
def strains_2022():
    study = load_study([ROOT / "configs" / "2022.yaml"])
    settings = {"replicates": study.config.replicates, "cells": study.config.cells, "seed": study.config.seed}
    return functools.cache(lambda name: hc.simulate(study.models[name], every=24, keep=0, **settings))


def mean_of_short_intervals(ensemble):
    rows = []
    for time, patterns in ensemble.patterns().groupby("time_h")["pattern"]:
        lengths = [[n for n in map(len, pattern.split("H")[1:-1]) if n <= 25] for pattern in patterns]
        sums = np.array([[sum(each), len(each)] for each in lengths])
        without_one = np.divide(*(sums.sum(axis=0) - sums).T)
        rows.append(
            [
                time,
                "mean_of_intervals_0_to_25",
                np.divide(*sums.sum(axis=0)),
                np.sqrt((len(sums) - 1) * without_one.var()),
            ]
        )
    return pd.DataFrame(rows, columns=["time_h", "quantity", "value", "standard_error"])


@pytest.mark.parametrize("strain", long_except(PUBLISHED_2022["condition"].unique(), "wild_type", "patA"))
def test_2022_model_matches_its_authors_results(strains_2022, strain):
    published = PUBLISHED_2022[PUBLISHED_2022["condition"] == strain].assign(standard_error=0.0)
    ours = hc.statistics(strains_2022(strain))
    if "mean_of_intervals_0_to_25" in set(published["quantity"]):
        ours = pd.concat([ours, mean_of_short_intervals(strains_2022(strain))])
    far = disagreements(ours, published, 0.1)
    assert far.empty, far.to_string()


def test_patA_keeps_heterocysts_at_its_ends_only_if_they_leak(strains_2022):
    leaky, closed = (
        hc.statistics(strains_2022(name)).query("time_h == 96").set_index("quantity")["value"]
        for name in ("patA", "patA_no_leak")
    )
    assert leaky["border_percent"] > 10 * leaky["heterocyst_percent"]
    assert closed["border_percent"] < leaky["border_percent"] / 2
