"""Draws the results of scans and of Sobol sensitivity analyses."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from heterocyst.analysis.statistics import STATISTICS_COLUMNS
from heterocyst.common.quantities import MEAN
from heterocyst.figures.canvas import quantity_label
from heterocyst.figures.style import line_colour, new_figure, say_empty

_MAX_CURVES = 8
_MAX_TIMES = 4
_MAX_TICKS = 7
_MIN_TICK_GAP = 0.13  # as a fraction of the range of the values, so that labels do not overlap


def _is_geometric(values: Any) -> bool:
    """Returns whether the values lie more evenly on a logarithmic axis."""
    values = np.unique(values)
    if len(values) < 3 or values[0] <= 0:
        return False
    linear, logarithmic = (np.diff(each) for each in (values, np.log(values)))
    return bool(logarithmic.std() / logarithmic.mean() < linear.std() / linear.mean() - 1e-6)


def _logarithmic(axes: Any, axis: str, values: Any) -> None:
    """Makes an axis logarithmic, with some of the values themselves as its ticks."""
    ticks = np.unique(values)[:: math.ceil(len({*values}) / _MAX_TICKS)]
    getattr(axes, f"set_{axis}scale")("log")
    getattr(axes, f"set_{axis}ticks")(ticks, [f"{float(f'{tick:.3g}'):g}" for tick in ticks])
    getattr(axes, f"{axis}axis").set_minor_locator(NullLocator())


def draw_scan(table: pd.DataFrame, quantity: str = MEAN, time: float | None = None) -> Figure:
    """Draws a heat map for a full grid of two parameters, and otherwise curves over the first parameter."""
    names, stored = list(table.columns[: -len(STATISTICS_COLUMNS)]), table["time_h"].unique()
    rows = table[table["quantity"] == quantity]
    at_time = rows[np.isclose(rows["time_h"], time or stored[-1])]
    figure = new_figure(3.2, 4.6)
    axes, label = figure.add_subplot(), quantity_label(quantity)
    counts = at_time[names].nunique()
    if len(names) == 2 and len(at_time) == math.prod(counts) and counts.min() > 1:
        _draw_heat_map(axes, at_time, names, label)
    elif len(names) == 1 and not time:
        shown_times = stored[::-1][:: math.ceil(len(stored) / _MAX_TIMES)]
        _draw_curves(axes, rows[rows["time_h"].isin(shown_times)], names, label)
    else:
        _draw_curves(axes, at_time, names, label)
    if at_time["value"].isna().all():
        say_empty(axes, "undefined")
    if _is_geometric(rows[names[0]]):
        _logarithmic(axes, "x", rows[names[0]])
    axes.set_xlabel(names[0])
    return figure


def _draw_heat_map(axes: Any, rows: pd.DataFrame, names: list[str], label: str) -> None:
    values = rows.pivot(index=names[1], columns=names[0], values="value")
    edges = [_edges(each.to_numpy(float)) for each in (values.columns, values.index)]
    axes.set(facecolor="0.85", ylabel=names[1])
    mesh = axes.pcolormesh(*edges, values, cmap="viridis", rasterized=True)
    note = "\ngrey: undefined" if values.isna().any(axis=None) else ""
    axes.figure.colorbar(mesh, ax=axes, label=f"{label} at {rows['time_h'].iloc[0]:g} h{note}")
    for axis, scanned in ((axes.xaxis, values.columns), (axes.yaxis, values.index)):
        ticks = _spaced(scanned.to_numpy(float))
        axis.set_ticks(ticks, [f"{float(f'{tick:.4g}'):g}" for tick in ticks])
    if _is_geometric(values.index):
        _logarithmic(axes, "y", values.index)


def _spaced(values: np.ndarray) -> list[float]:
    """Returns those of the rising values that lie far enough apart to be the ticks of a linear axis."""
    ticks = [values[0]]
    for value in values[1:]:
        if value - ticks[-1] >= _MIN_TICK_GAP * np.ptp(values):
            ticks.append(value)
    return ticks


def _draw_curves(axes: Any, rows: pd.DataFrame, names: list[str], label: str) -> None:
    """Draws a curve for each time and each set of the other parameters' values, with bars of two standard errors."""
    for number, (key, curve) in enumerate([*rows.groupby([*names[1:], "time_h"])][:_MAX_CURVES]):
        name = ", ".join([*(f"{n} = {value:g}" for n, value in zip(names[1:], key, strict=False)), f"{key[-1]:g} h"])
        x, y, error = curve.sort_values(names[0])[[names[0], "value", "standard_error"]].to_numpy().T
        axes.errorbar(x, y, 2 * np.nan_to_num(error), fmt="o-", ms=3, color=line_colour(number, name), label=name)
    axes.set_ylabel(label)
    axes.legend()


def _edges(centres: np.ndarray) -> np.ndarray:
    """Returns the edges of a heat map's cells, halfway between their centres."""
    scaled = np.log(centres) if (geometric := _is_geometric(centres)) else centres
    padded = np.pad(scaled, 1, "reflect", reflect_type="odd")
    edges = (padded[1:] + padded[:-1]) / 2
    return np.exp(edges) if geometric else edges


def draw_sobol(table: pd.DataFrame, quantity: str, time: float) -> Figure:
    """Draws the first-order and the total index of each parameter as bars."""
    axes, places = (figure := new_figure(1.2 + 0.3 * len(table), 4.6)).add_subplot(), np.arange(len(table))
    for number, (column, words) in enumerate({"first_order": "alone", "total": "with its interactions"}.items()):
        bars = table[column].fillna(0), 0.38
        axes.barh(
            places + 0.4 * number - 0.2,
            *bars,
            xerr=table[f"{column}_margin"].fillna(0),
            color=line_colour(1 - number),
            label=words,
            error_kw={"lw": 0.7},
        )
    axes.set_yticks(places, (table["parameter"] + " (" + table["scale"] + " scale)").fillna(table["parameter"]))
    axes.set(
        xlabel=f"Fraction of the variance, with 95% intervals\n{quantity_label(quantity)} at {time:g} h",
        ylim=(len(table) - 0.4, -0.6),
    )
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=2)
    return figure
