"""Draws the results of scans and of Sobol sensitivity analyses."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from heterocyst.common.quantities import MEAN, QUANTITIES
from heterocyst.figures.style import line_colour, new_figure, say_empty

_MOST_CURVES = 8


def _is_geometric(values: Any) -> bool:
    """Whether they lie more evenly on a logarithmic axis."""
    values = np.unique(values)
    if len(values) < 3 or values[0] <= 0:
        return False
    linear, logarithmic = (np.diff(each) for each in (values, np.log(values)))
    return bool(logarithmic.std() / logarithmic.mean() < linear.std() / linear.mean() - 1e-6)


def _logarithmic(axes: Any, axis: str, values: Any) -> None:
    """Its ticks are some of the values themselves."""
    ticks = np.unique(values)[:: math.ceil(len({*values}) / 7)]
    getattr(axes, f"set_{axis}scale")("log")
    getattr(axes, f"set_{axis}ticks")(ticks, [f"{float(f'{tick:.3g}'):g}" for tick in ticks])
    getattr(axes, f"{axis}axis").set_minor_locator(NullLocator())


def draw_scan(table: pd.DataFrame, quantity: str = MEAN, time: float | None = None) -> Figure:
    """A heat map for a grid of two parameters. Else curves over the first, for a few times or the others' values."""
    names, stored = [*table.columns[:-4]], table["time_h"].unique()
    rows = table[table["quantity"] == quantity]
    at_time = rows[np.isclose(rows["time_h"], time or stored[-1])]
    axes, words = (figure := new_figure(3.2, 4.6)).add_subplot(), QUANTITIES[quantity].label
    if len(names) == 2 and len(at_time) == math.prod(counts := at_time[names].nunique()) and counts.min() > 1:
        values = at_time.pivot(index=names[1], columns=names[0], values="value")
        edges = [_edges(each.to_numpy(float)) for each in (values.columns, values.index)]
        axes.set(facecolor="0.85", ylabel=names[1])
        mesh = axes.pcolormesh(*edges, values, cmap="viridis", rasterized=True)
        figure.colorbar(
            mesh,
            ax=axes,
            label=f"{words} at {at_time['time_h'].iloc[0]:g} h"
            + "\ngrey: undefined" * bool(values.isna().any(axis=None)),
        )
        if _is_geometric(values.index):
            _logarithmic(axes, "y", values.index)
    else:
        shown = (
            rows[rows["time_h"].isin(stored[::-1][:: math.ceil(len(stored) / 4)])]
            if len(names) == 1 and not time
            else at_time
        )
        for number, (key, curve) in enumerate([*shown.groupby([*names[1:], "time_h"])][:_MOST_CURVES]):
            name = ", ".join(
                [*(f"{n} = {value:g}" for n, value in zip(names[1:], key, strict=False)), f"{key[-1]:g} h"]
            )
            x, y, error = curve.sort_values(names[0])[[names[0], "value", "standard_error"]].to_numpy().T
            axes.errorbar(x, y, 2 * np.nan_to_num(error), fmt="o-", ms=3, color=line_colour(number, name), label=name)
        axes.set_ylabel(words)
        axes.legend()
    if at_time["value"].isna().all():
        say_empty(axes, "undefined")
    if _is_geometric(rows[names[0]]):
        _logarithmic(axes, "x", rows[names[0]])
    axes.set_xlabel(names[0])
    return figure


def _edges(centres: np.ndarray) -> np.ndarray:
    scaled = np.log(centres) if (geometric := _is_geometric(centres)) else centres
    padded = np.pad(scaled, 1, "reflect", reflect_type="odd")
    edges = (padded[1:] + padded[:-1]) / 2
    return np.exp(edges) if geometric else edges


def draw_sobol(table: pd.DataFrame, quantity: str, time: float) -> Figure:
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
    axes.set_yticks(places, table["parameter"])
    axes.set(
        xlabel=f"Fraction of the variance, with 95% intervals\n{QUANTITIES[quantity].label} at {time:g} h",
        ylim=(len(table) - 0.4, -0.6),
    )
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=2)
    return figure
