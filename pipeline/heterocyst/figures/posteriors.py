"""Draws a posterior: its corner plot, and its predictions beside the observations."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from heterocyst.figures.canvas import label, quantity_label
from heterocyst.figures.histograms import X_LABEL, Y_LABEL, draw_bars
from heterocyst.figures.style import PAGE_WIDTH, grid, line_colour, new_figure, small_font

_MAX_SAMPLES = 60


def draw_corner(samples: pd.DataFrame, bounds: Mapping[str, tuple[float, float]], is_reliable: bool) -> Figure:
    """Draws a corner plot over the whole prior, so that a flat panel shows an undetermined parameter."""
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
    """Wraps a figure so that the package `corner` cannot change its layout."""

    def __init__(self, figure: Any) -> None:
        self._figure = figure

    def subplots_adjust(self, **_: Any) -> None:
        pass

    def __getattr__(self, name: str) -> Any:
        return getattr(self._figure, name)


def draw_predictive(table: pd.DataFrame) -> Figure:
    """Draws the posterior predictive check, with a panel for each histogram and one for each statistic."""
    table = table[table["number"] <= _MAX_SAMPLES]
    is_bin = table.reindex(columns=["interval"])["interval"].notna()  # An observable, too, may be named `fraction`.
    parts = [part for _, part in table[is_bin].groupby("number")]
    histograms = len(parts)
    parts += [part for _, part in table[~is_bin].groupby("quantity")]
    columns = min(len(parts), 4 if len(parts) > 9 else 3)
    rows = math.ceil(len(parts) / columns)
    figure = new_figure(0.6 + 1.7 * rows, min(PAGE_WIDTH, 1 + 2.8 * columns))
    panels, key = grid(figure, rows, columns).ravel(), {}
    for number, (axes, part) in enumerate(zip(panels, parts, strict=False)):
        names = [f"{label(name):.30}, {time:g} h" for name, time in zip(part["sample"], part["time_h"], strict=True)]
        if number < histograms:
            lengths = part["interval"].astype(int)
            key["measured"] = draw_bars(axes, lengths, part["observed"], "0.72")
            edges = np.add.outer(lengths.to_numpy(), [-0.5, 0.5]).ravel()
            band = (100 * part[end].to_numpy().repeat(2) for end in ("lowest", "highest"))
            key["90% of predictions"] = axes.fill_between(
                edges, *band, color=line_colour(0), alpha=0.35, lw=0, zorder=2
            )
            axes.set_title(names[0], size=small_font())
        else:
            places = np.arange(len(part))
            ranges = axes.hlines(places, part["lowest"], part["highest"], line_colour(0), lw=5, alpha=0.35)
            key = {
                "measured": axes.plot(part["observed"], places, "o", ms=3.5, color="0.3")[0],
                "90% of predictions": ranges,
            } | key
            words = quantity_label(part["quantity"].iloc[0], table["sample"])
            axes.set(xlabel=words, ylim=(len(part) - 0.4, -0.6))
            axes.set_yticks(places, names, size=small_font())
    for axes in panels[len(parts) :]:
        axes.remove()
    figure.legend(key.values(), key, loc="outside upper center", ncols=2)
    if histograms:
        figure.supxlabel(X_LABEL, size="medium")
        figure.supylabel(Y_LABEL, size="medium")
    return figure
