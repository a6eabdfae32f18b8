"""Sobol indices, against exact values and on a model."""

import json

import numpy as np
import pytest
from random_commitment import SMALL

import heterocyst as hc
from heterocyst.inference.scans import sobol
from support import cli, table, write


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


def variance_on(scale, low, high):
    if scale == "linear":
        return (high - low) ** 2 / 12
    span = np.log(high / low)
    return (high**2 - low**2) / (2 * span) - ((high - low) / span) ** 2


BOUNDS = {"a": [1e-6, 100], "b": [1e-3, 80]}
SUM = {"observables": {"y": "mean(a + b)"}, "cells": 1, "hours": 0.25, "step": 0.25}


@pytest.mark.parametrize(
    ("scale", "scales"),
    [
        pytest.param(None, ["log", "log"], marks=pytest.mark.long),
        pytest.param("linear", ["linear", "linear"], marks=pytest.mark.long),
        ({"b": "linear"}, ["log", "linear"]),
    ],
)
def test_the_indices_of_a_sum_are_its_terms_variances_on_their_scales(model, scale, scales):
    found = hc.sobol(model, BOUNDS, scale=scale, quantity="y", samples=128, replicates=2, **SUM)[:2]
    variances = np.array([variance_on(each, *bounds) for each, bounds in zip(scales, BOUNDS.values(), strict=True)])
    assert found["scale"].tolist() == scales
    assert found["total"].to_numpy() == pytest.approx(variances / variances.sum(), abs=0.05)


@pytest.mark.long
def test_the_command_changes_the_scales_of_a_config_and_prints_them(model, folder):
    section = {"parameters": BOUNDS | {"idle": [0, 1]}, "scale": "linear", "quantity": "y", "samples": 16}
    keys = {"model": "model.yaml", "conditions": {"wt": {}}, "cells": 1, "hours": 0.25, "sobol": {"sum": section}}
    options = "--scale", "b=log", "--observable", "y=mean(a + b)", "--out", folder / "sum"
    printed = table(cli("sobol", write(folder / "sum.yaml", json.dumps(keys)), *options))
    assert printed["scale"].fillna("").tolist() == ["linear", "log", "linear", ""]


@pytest.mark.parametrize(
    ("scale", "message"),
    [("log", "scale` of b is log"), ({"c": "log"}, "c has a `scale`"), ("lin", "linear or log"), ([], "linear or log")],
)
def test_an_impossible_scale_is_refused(model, scale, message):
    with pytest.raises(hc.HeterocystError, match=message):
        hc.sobol(model, {"a": [1, 2], "b": [0, 1]}, scale=scale)
