"""Converts the tables of a posterior to the groups that ArviZ reads."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from heterocyst.common.optional import optional_library
from heterocyst.common.warnings import warn
from heterocyst.inference.posterior.regression import QUANTILES

_SAMPLE_DIMENSIONS = ("chain", "draw")
_BAND = ["lowest", "median", "highest"]


def inference_data(
    samples: pd.DataFrame, summary: pd.DataFrame, predictive: pd.DataFrame, warnings: Sequence[str] = ()
) -> Any:
    """Returns an InferenceData, or the DataTree that takes its place from ArviZ 1.0 on."""
    arviz = optional_library("arviz", "to_arviz")
    import xarray

    status = dict(zip(summary["parameter"], summary["status"], strict=True))
    if unreliable := [name for name, each in status.items() if each == "unreliable"]:
        warn(
            f"to_arviz: the posterior of {', '.join(unreliable)} is unreliable, but ArviZ will summarise it like any "
            "other. The warnings of `infer` say why."
        )
    draws = {
        f"{name} value" if name in _SAMPLE_DIMENSIONS else name: (
            _SAMPLE_DIMENSIONS,
            np.array([values], float),
            {"status": status.get(name, "")},
        )
        for name, values in samples.items()
    }
    about = {"inference_library": "heterocyst", "warnings": "\n".join(warnings)}
    labels = {
        name: ("observation", _plain(column)) for name, column in predictive.drop(columns=["observed", *_BAND]).items()
    } | {"observation": np.arange(len(predictive))}
    band = (("observation", "probability"), predictive[_BAND].to_numpy(float))
    groups = {
        "posterior": xarray.Dataset(draws, {"chain": [0], "draw": np.arange(len(samples))}, about),
        "observed_data": xarray.Dataset({"value": ("observation", predictive["observed"].to_numpy(float))}, labels),
        "predictive_quantiles": xarray.Dataset({"value": band}, labels | {"probability": np.array(QUANTILES)}),
    }
    return arviz.InferenceData(**groups) if arviz.__version__.startswith("0.") else xarray.DataTree.from_dict(groups)


def _plain(column: pd.Series) -> np.ndarray:
    """Returns numbers or text, since NetCDF cannot store pandas' own types."""
    if pd.api.types.is_numeric_dtype(column) or column.isna().all():
        return column.astype(float).to_numpy()
    return column.fillna("").to_numpy(str)
