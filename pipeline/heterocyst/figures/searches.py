"""Scans, Sobol indices and posteriors."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from heterocyst.common.quantities import MEAN, QUANTITIES
from heterocyst.figures.canvas import label
from heterocyst.figures.histograms import X_LABEL, Y_LABEL, draw_bars
from heterocyst.figures.style import PAGE_WIDTH, grid, line_colour, new_figure, say_empty

_MOST_CURVES, _MOST_SAMPLES = 8, 60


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
        xlabel=f"Share of the variance, with 95% intervals\n{QUANTITIES[quantity].label} at {time:g} h",
        ylim=(len(table) - 0.4, -0.6),
    )
    figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=2)
    return figure


def draw_corner(samples: pd.DataFrame, bounds: Mapping[str, tuple[float, float]], is_reliable: bool) -> Figure:
    """Over the whole of the prior, so that a flat panel is a parameter that the counts leave open."""
    import corner

    size = min(1.2 + 1.25 * len(bounds), 14)
    figure = new_figure(size, size)
    panels = grid(figure, len(bounds), len(bounds))
    scales = ["log" if low > 0 else "linear" for low, _ in bounds.values()]
    limits, colour = {"range": [*bounds.values()], "axes_scale": scales}, line_colour(1 if is_reliable else 3)
    contours = {"bins": 30, "smooth": 1, "levels": (0.5, 0.9), "plot_datapoints": False, "fill_contours": True}
    corner.corner(samples.to_numpy(), fig=_Unadjusted(figure), color=colour, quiet=True, **limits, **contours)
    for number, (name, scale) in enumerate(zip(bounds, scales, strict=True)):
        ticks = [float(f"{x:.2g}") for x in (np.geomspace if scale == "log" else np.linspace)(*bounds[name], 7)[1::2]]
        for axis, is_outer in [
            (axes.xaxis, row == len(bounds) - 1) for row, axes in enumerate(panels[:, number]) if row >= number
        ] + [(axes.yaxis, column == 0) for column, axes in enumerate(panels[number, :number])]:
            axis.set_ticks(ticks, [f"{x:g}" if is_outer else "" for x in ticks])
            axis.set(minor_locator=NullLocator(), label_text=name if is_outer else "")
    if not is_reliable:
        figure.suptitle("Not to be relied on: see the warnings", color=line_colour(0))
    return figure


class _Unadjusted:
    """A figure whose layout corner cannot change."""

    def __init__(self, figure: Any) -> None:
        self._figure = figure

    def subplots_adjust(self, **_: Any) -> None:
        pass

    def __getattr__(self, name: str) -> Any:
        return getattr(self._figure, name)


def draw_predictive(table: pd.DataFrame) -> Figure:
    """A panel for each histogram, and one for each statistic."""
    table = table[table["number"] <= _MOST_SAMPLES]
    parts = [part for _, part in table[table["quantity"] == "fraction"].groupby("number")]
    parts += [part for _, part in table[table["quantity"] != "fraction"].groupby("quantity")]
    columns = min(len(parts), 4 if len(parts) > 9 else 3)
    rows = math.ceil(len(parts) / columns)
    figure = new_figure(0.6 + 1.7 * rows, min(PAGE_WIDTH, 1 + 2.8 * columns))
    panels, key = grid(figure, rows, columns).ravel(), {}
    for axes, part in zip(panels, parts, strict=False):
        names = [f"{label(name):.30}, {time:g} h" for name, time in zip(part["sample"], part["time_h"], strict=True)]
        if (quantity := part["quantity"].iloc[0]) == "fraction":
            lengths = part["interval"].astype(int)
            key["measured"] = draw_bars(axes, lengths, part["observed"], "0.72")
            band = 100 * part["lowest"], 100 * part["highest"]
            key["90% of predictions"] = axes.fill_between(
                lengths, *band, step="mid", color=line_colour(0), alpha=0.35, lw=0, zorder=2
            )
            axes.set_title(names[0], size="small")
        else:
            places = np.arange(len(part))
            ranges = axes.hlines(places, part["lowest"], part["highest"], line_colour(0), lw=5, alpha=0.35)
            key = {
                "measured": axes.plot(part["observed"], places, "o", ms=3.5, color="0.3")[0],
                "90% of predictions": ranges,
            } | key
            axes.set(xlabel=QUANTITIES[quantity].label, ylim=(len(part) - 0.4, -0.6))
            axes.set_yticks(places, names, size="x-small")
    for axes in panels[len(parts) :]:
        axes.remove()
    figure.legend(key.values(), key, loc="outside upper center", ncols=2)
    if (table["quantity"] == "fraction").any():
        figure.supxlabel(X_LABEL, size="medium")
        figure.supylabel(Y_LABEL, size="medium")
    return figure
