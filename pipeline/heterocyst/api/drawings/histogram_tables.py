"""Turns the ensembles and tables that a caller gives into the histograms for each row of a figure."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from heterocyst.analysis.observed import histograms_of
from heterocyst.analysis.statistics import histograms
from heterocyst.analysis.stored import as_ensemble
from heterocyst.api.drawings.arguments import by_name, require_table
from heterocyst.common.errors import HeterocystError

_HISTOGRAM_COLUMNS = ("time_h", "interval", "fraction")
_SIMULATED_TIMES = (24, 48, 72, 96)
_ROW_NUMBERS = ("index", "Unnamed: 0")  # what `reset_index` and a round trip through `to_csv` add
_MAX_PANELS = 120
# A column by which another function's table is recognised, and the function that draws that table
_OTHER_TABLES = {"sampling_distance": "draw_comparison", "p_adjusted": "draw_contrast"}


def histogram_tables(given: Any, times: Sequence[float] | None) -> tuple[dict[str, pd.DataFrame], list[float]]:
    """Returns the histograms of each ensemble or group by its name, and the times to draw."""
    from heterocyst.figures.history import times_within

    tables, sampled, counted = {}, [], list[float]()
    for name, each in by_name(given, "draw_histograms").items():
        if not isinstance(each, pd.DataFrame):
            ensemble = as_ensemble(each, "draw_histograms")
            tables[name or "ensemble"] = histograms(ensemble)
            sampled.append(ensemble.times)
        elif {*_HISTOGRAM_COLUMNS} <= {*each.columns} and len(each):
            tables |= _by_group(each, name)
            sampled.append(each["time_h"].unique())
        else:
            table = _counted_histograms(each)
            tables |= _by_group(table, name)
            counted += [*table["time_h"].unique()]
    stored = np.unique(counted) if counted else functools.reduce(np.intersect1d, sampled)
    if not len(stored):
        raise HeterocystError("these ensembles share no sampled time. Draw them one by one.")
    if counted and times and not np.isin(times, stored).any():
        known = ", ".join(f"{time:g} h" for time in stored if not np.isnan(time)) or "no time"
        raise HeterocystError(f"draw_histograms (times): the counts have none of these times. They give {known}.")
    shown = [*stored] if counted and times is None else times_within(times or _SIMULATED_TIMES, stored)
    if len(tables) * len(shown) > _MAX_PANELS:
        raise HeterocystError(
            f"draw_histograms: {len(tables)} groups at {len(shown)} times are past the limit of {_MAX_PANELS} panels. "
            "Select some rows of the table, or give fewer `times`."
        )
    return tables, shown


def _counted_histograms(table: pd.DataFrame) -> pd.DataFrame:
    """Returns the histograms behind a table of `observed`. A group without intervals gets an empty one."""
    advice = [f"Use `{function}` for this one." for column, function in _OTHER_TABLES.items() if column in table]
    try:
        found = None if advice else histograms_of(table)
    except HeterocystError:
        found, advice = None, ["The table of `observed` loses its histograms in a CSV file. Call `observed` again."]
    if found is None:
        raise HeterocystError(
            f"draw_histograms: needs an ensemble, or the table that `observed` or `histograms` returned. {advice[0]}"
        )
    require_table(table, ["time_h"], "draw_histograms", "observed")
    if found.empty:
        raise HeterocystError("draw_histograms: these counts have no intervals, and so no histogram.")
    keys = [column for column in found.columns[:-2] if column in table]
    merged = table[keys].drop_duplicates().merge(found, "left")[found.columns]
    return merged.fillna({"interval": 0, "fraction": 0})


def _by_group(table: pd.DataFrame, name: str) -> dict[str, pd.DataFrame]:
    """Splits a table by the columns before `time_h`, which are its labels."""
    labels = [column for column in table.columns[: [*table.columns].index("time_h")] if column not in _ROW_NUMBERS]
    if table.duplicated([*labels, "time_h", "interval"]).any():
        raise HeterocystError(
            "draw_histograms: the table has several rows for one group and time. Keep all its labels."
        )
    groups = {}
    for key, rows in table.groupby(labels, sort=False, dropna=False) if labels else [((), table)]:
        groups[" ".join(filter(None, [name, *map(str, key)])) or "all"] = rows
    return groups
