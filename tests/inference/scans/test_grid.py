"""Scans over a grid or a list of parameter values."""

import numpy as np
import pandas as pd
import pytest
from random_commitment import SMALL

import heterocyst as hc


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
