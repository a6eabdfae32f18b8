"""Sobol indices, against exact values and on a model."""

import numpy as np
import pytest
from random_commitment import SMALL

import heterocyst as hc
from heterocyst.inference.scans import sobol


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
