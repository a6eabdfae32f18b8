"""Turns the ensembles and tables that a caller gives into one table for each row or line of a figure."""

import functools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from heterocyst.analysis.observed import histograms_of
from heterocyst.analysis.statistics import STATISTICS_COLUMNS, histograms, statistics
from heterocyst.analysis.stored import as_ensemble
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
    for name, each in _named(given, "draw_histograms").items():
        if not isinstance(each, pd.DataFrame):
            ensemble = as_ensemble(each, "draw_histograms")
            tables[name or "ensemble"] = histograms(ensemble)
            sampled.append(ensemble.times)
        elif {*_HISTOGRAM_COLUMNS} <= {*each.columns} and len(each):
            tables |= _by_group(each, name, "draw_histograms")
            sampled.append(each["time_h"].unique())
        else:
            _require_statistics(each, "draw_histograms", "`observed` or `histograms`")
            table = _counted_histograms(each)
            tables |= _by_group(table, name, "draw_histograms")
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


def statistics_tables(given: Any) -> dict[str, pd.DataFrame]:
    """Returns the statistics over time of each ensemble or group, by its name."""
    tables = {}
    for name, each in _named(given, "draw_statistics").items():
        if not isinstance(each, pd.DataFrame):
            tables[name or "ensemble"] = statistics(as_ensemble(each, "draw_statistics"))
            continue
        _require_statistics(each, "draw_statistics", "`statistics` or `observed`")
        if each["time_h"].isna().any():
            raise HeterocystError("draw_statistics: these counts have no time. Use `draw_histograms` or `contrast`.")
        tables |= _by_group(each.sort_values("time_h", kind="stable"), name, "draw_statistics")
    return tables


def _counted_histograms(table: pd.DataFrame) -> pd.DataFrame:
    """Returns the histograms behind a table of `observed`. A group without intervals gets an empty one."""
    found = histograms_of(table)
    if found.empty:
        raise HeterocystError("draw_histograms: these counts have no intervals, and so no histogram.")
    keys = [column for column in found.columns[:-2] if column in table]
    merged = table[keys].drop_duplicates().merge(found, "left")[found.columns]
    return merged.fillna({"interval": 0, "fraction": 0})


def _named(given: Any, function: str) -> dict[str, Any]:
    if not isinstance(given, Mapping):
        return {"": given}
    if not given:
        raise HeterocystError(f"{function}: needs at least one ensemble.")
    return {str(name): each for name, each in given.items()}


def _require_statistics(table: pd.DataFrame, function: str, sources: str) -> None:
    if not {*STATISTICS_COLUMNS} <= {*table.columns}:
        advice = "".join(f" Use `{other}` for this one." for column, other in _OTHER_TABLES.items() if column in table)
        raise HeterocystError(f"{function}: needs an ensemble, or the table that {sources} returned.{advice}")
    if table.empty:
        raise HeterocystError(f"{function}: the table has no rows. Check how they were selected.")


def _by_group(table: pd.DataFrame, name: str, function: str) -> dict[str, pd.DataFrame]:
    """Splits a table by the columns before `time_h`, which are a lab's labels or a scan's parameters."""
    labels = [column for column in table.columns[: [*table.columns].index("time_h")] if column not in _ROW_NUMBERS]
    if table.duplicated([*labels, "time_h", "interval" if "fraction" in table else "quantity"]).any():
        raise HeterocystError(f"{function}: the table has several rows for one group and time. Keep all its labels.")
    groups = {}
    for key, rows in table.groupby(labels, sort=False, dropna=False) if labels else [((), table)]:
        words = (f"{c} = {v:g}" if isinstance(v, float) else str(v) for c, v in zip(labels, key, strict=True))
        groups[" ".join(filter(None, [name, *words])) or "all"] = rows
    return groups
