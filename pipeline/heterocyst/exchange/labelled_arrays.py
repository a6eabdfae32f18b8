"""Converts a table of statistics, such as that of a scan, to an xarray Dataset."""

import math
from typing import Any

import numpy as np
import pandas as pd

from heterocyst.common import limits
from heterocyst.common.errors import HeterocystError
from heterocyst.common.optional import optional_library

_AXES = ["time_h", "quantity"]
_VALUES = ["value", "standard_error"]


def dataset(table: pd.DataFrame, place: str) -> Any:
    """Returns the values and their errors over the table's other columns. Errors name `place`."""
    xarray = optional_library("xarray", "to_xarray")
    table = _checked(table, place)
    others = list(table.columns.drop([*_AXES, *_VALUES]))
    parameters = [name for name in others if pd.api.types.is_numeric_dtype(table[name])]
    points = table[parameters].drop_duplicates()
    paired = {}
    if parameters and len(points) < math.prod(points.nunique().tolist()):
        point = "point" if "point" not in others else "point number"
        table = table.assign(**{point: table.groupby(parameters, sort=False).ngroup()})
        paired = {name: (point, points[name].to_numpy()) for name in parameters}
        dimensions = [point]
    else:
        dimensions = parameters
    dimensions = [*dimensions, *(name for name in others if name not in parameters), *_AXES]

    positions, coordinates = [], {}
    for name in dimensions:
        # Numbers are sorted so that a slice selects a range, and names keep their order.
        is_number = pd.api.types.is_numeric_dtype(table[name])
        codes, labels = pd.factorize(table[name], sort=is_number)
        positions.append(codes)
        coordinates[name] = np.array(labels, None if is_number else str)
    shape = [len(labels) for labels in coordinates.values()]
    if math.prod(shape) > max(limits.SCAN_ROWS, len(table)):
        raise HeterocystError(f"{place}: its array would pass the limit of {limits.SCAN_ROWS:,} values. Select rows.")
    variables = {}
    for name in _VALUES:
        values = np.full(shape, np.nan)
        values[tuple(positions)] = table[name].to_numpy(float, na_value=np.nan)
        variables[name] = (dimensions, values)
    return xarray.Dataset(variables, coordinates | paired)


def _checked(table: pd.DataFrame, place: str) -> pd.DataFrame:
    """Returns the table with one row for each entry of the array."""
    if table.empty or not {*_AXES, *_VALUES} <= {*table}:
        raise HeterocystError(
            f"{place}: needs the table of `scan` or `statistics`, with rows and the columns "
            f"{', '.join([*_AXES, *_VALUES])}."
        )
    for name in ("time_h", *_VALUES):
        if not pd.api.types.is_numeric_dtype(table[name]):
            raise HeterocystError(f"{place}: the column {name} holds something other than numbers. Correct it.")
    keys = table.columns.drop(_VALUES)
    if empty := [name for name in keys if table[name].isna().any()]:
        raise HeterocystError(f"{place}: some rows have no {empty[0]}. Join only scans of the same parameters.")
    table = table.drop_duplicates()  # A point that a scan lists twice has the same results twice.
    if table.duplicated(list(keys)).any():
        raise HeterocystError(
            f"{place}: several rows have the same {', '.join(keys)}, but other values. To join scans, give them by "
            "name, as in {'wild_type': first, 'patS': second}."
        )
    return table
