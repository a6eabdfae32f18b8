"""A stored result is reused just when nothing that it depends on has changed."""

import re
import shlex
import shutil

import pandas as pd
import pytest
import yaml

from heterocyst.cli.studies import init
from heterocyst.workflow.steps import STEPS
from support import DATA, make_model, snakemake, write

# Each cell commits at the rate b / 10, so the share that has after an hour is 1 - exp(-b / 10).
NETWORK = "X = 0; X' = 0; het = 0; a = 1; b = 2; readiness := b / 10"
FATE = "differentiation: {flag: het, chance: readiness}"
SMALL = {"replicates": 4, "cells": 1000, "hours": 1, "step": 0.25, "keep": 0}


def make_study(folder, **keys):
    init(folder)
    make_model(folder, NETWORK, FATE)
    config = {"model": "model.yaml", "engine": "vector", "conditions": {"plain": {}}} | SMALL | keys
    write(folder / "config.yaml", yaml.safe_dump(config, sort_keys=False))


def percentages(table):
    return table.query("quantity == 'heterocyst_percent'")["value"].tolist()


def test_the_second_released_snakefile_runs_and_notices_an_edited_model(tmp_path):
    make_study(tmp_path, conditions={"raised": [{"at": 0, "set": {"a": 9}}]})
    shutil.copy(DATA / "second_released_Snakefile", tmp_path / "Snakefile")
    for formula, percent in ("2", 18.1), ("10", 63.2):
        write(tmp_path / "model.ant", NETWORK.replace("b = 2", f"b = {formula}"))
        snakemake(tmp_path, "results/statistics.csv")
        assert percentages(pd.read_csv(tmp_path / "results/statistics.csv")) == pytest.approx([percent], abs=3)


def test_the_second_released_snakefile_gives_every_step_a_command_that_it_takes(tmp_path):
    write(tmp_path / "counts.csv", "time,interval\n1,4\n1,7\n2,3\n2,5")
    (tmp_path / "rival").mkdir()
    write(tmp_path / "rival" / "left_out.csv", "")
    bounds = {"parameters": {"b": [1, 3]}}
    searches = {"scans": {"s": bounds}, "fit": bounds | {"leave_out": True}, "infer": bounds | {"leave_out": True}}
    more = {"observations": "counts.csv", "rivals": ["rival"], "sensitivity": True, "compare_engines": True}
    make_study(tmp_path, hours=2, keep=1, **searches, **more)
    shutil.copy(DATA / "second_released_Snakefile", tmp_path / "Snakefile")
    said = snakemake(tmp_path, "all", "fit_parameters", "choose_model", "--dry-run", "-p").stdout
    commands = [shlex.split(each) for each in re.findall(r"-m heterocyst step (.*) 2> ", said)]
    assert {type(STEPS[name].from_options(words)) for name, *words in commands} == {*STEPS.values()}
