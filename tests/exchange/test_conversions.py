"""Scans open in xarray and posteriors in ArviZ, with the numbers of their tables."""

import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import heterocyst as hc
from heterocyst.common.tables import to_csv
from heterocyst.common.warnings import HeterocystWarning
from heterocyst.inference.posterior.inference_data import inference_data

SMALL = {"replicates": 2, "cells": 6, "hours": 2, "threads": 1}


@pytest.fixture(scope="module")
def grid():
    return hc.scan(parameters={"rho": [0.3, 0.1], "a_p": [0, 10]}, observables={"NA": "mean(HetR)"}, **SMALL)


def assert_holds(dataset, table):
    keys = list(table.columns.drop(["value", "standard_error"]))
    found = table[keys].merge(dataset.to_dataframe().reset_index(), on=keys, how="left")
    np.testing.assert_array_equal(found[["value", "standard_error"]], table[["value", "standard_error"]])


def test_a_grid_has_a_dimension_for_each_parameter(grid):
    dataset = hc.to_xarray(grid)
    assert dataset["value"].dims == ("rho", "a_p", "time_h", "quantity")
    row = grid.query("rho == 0.1 and a_p == 10 and time_h == 2 and quantity == 'NA'")
    assert dataset["value"].sel(rho=0.1, a_p=10, time_h=2, quantity="NA") == row["value"].item()
    assert dataset.sel(rho=slice(0, 0.2))["rho"].values.tolist() == [0.1]
    assert_holds(dataset, grid)


def test_points_off_a_grid_share_one_dimension(grid, tmp_path):
    paired = grid.query("not (rho == 0.1 and a_p == 0)")
    dataset = hc.to_xarray({"first": paired, "second": paired.assign(value=paired["value"] + 1)})
    assert dataset["value"].dims == ("point", "condition", "time_h", "quantity")
    assert dataset["rho"].values.tolist() == [0.3, 0.3, 0.1]
    assert_holds(dataset.sel(condition="first"), paired)
    dataset.to_netcdf(tmp_path / "scan.nc")
    xr.testing.assert_identical(xr.load_dataset(tmp_path / "scan.nc"), dataset)


def test_the_stored_table_gives_the_same_arrays(grid, tmp_path):
    (tmp_path / "scan.csv").write_text(to_csv(grid))
    xr.testing.assert_allclose(hc.to_xarray(tmp_path / "scan.csv"), hc.to_xarray(grid), rtol=1e-9)


def test_a_repeated_point_counts_once(grid):
    xr.testing.assert_identical(hc.to_xarray(pd.concat([grid, grid])), hc.to_xarray(grid))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda table: table.drop(columns="rho"), "several rows have the same a_p, time_h, quantity"),
        (lambda table: table.drop(columns="value"), "needs the table of `scan`"),
        (lambda table: table.assign(value="high"), "other than numbers"),
        (lambda table: {"a": table, "b": table.rename(columns={"rho": "k"})}, "same parameters"),
        (lambda table: [table], "type list"),
    ],
)
def test_another_table_is_refused(grid, spoil, message):
    with pytest.raises(hc.HeterocystError, match=message):
        hc.to_xarray(spoil(grid))


def test_a_missing_library_is_named(grid, monkeypatch):
    monkeypatch.setitem(sys.modules, "xarray", None)
    with pytest.raises(hc.HeterocystError, match="pip install xarray"):
        hc.to_xarray(grid)


def test_an_unreliable_posterior_says_so():
    summary = pd.DataFrame({"parameter": ["draw"], "status": "unreliable"})
    predictive = pd.DataFrame({"observed": [1], "lowest": 0, "median": 1, "highest": 2})
    with pytest.warns(HeterocystWarning, match="draw is unreliable"):
        data = inference_data(pd.DataFrame({"draw": [1.0, 2.0]}), summary, predictive)
    assert data.posterior["draw value"].attrs["status"] == "unreliable"


def test_a_folder_without_a_posterior_is_refused(tmp_path):
    with pytest.raises(hc.HeterocystError, match=r"samples\.csv"):
        hc.to_arviz(tmp_path)


@pytest.mark.long
def test_arviz_summarises_plots_and_stores_a_posterior(tmp_path):
    import arviz

    counts = pd.DataFrame({"time_h": [3], "quantity": "cells", "value": 23, "standard_error": 1})
    posterior = hc.infer(observations=counts, parameters={"rho": [0.01, 0.2]}, simulations=256, cells=20, out=tmp_path)
    for data in (posterior.to_arviz(), hc.to_arviz(tmp_path)):
        summary = arviz.summary(data, kind="stats", round_to="none")
        assert summary.loc["rho", "mean"] == pytest.approx(posterior.samples["rho"].mean(), rel=1e-5)
        np.testing.assert_allclose(data.observed_data["value"], posterior.predictive["observed"], rtol=1e-5)
        median = data.predictive_quantiles["value"].sel(probability=0.5)
        np.testing.assert_allclose(median, posterior.predictive["median"], rtol=1e-5)
    assert arviz.plot_posterior(data).get_title() == "rho"
    plt.close("all")
    data.to_netcdf(tmp_path / "posterior.nc")
    xr.testing.assert_equal(arviz.from_netcdf(tmp_path / "posterior.nc").posterior, data.posterior)
