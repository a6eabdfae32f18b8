"""Draws a lab's measurements beside the simulated values."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from heterocyst.analysis.comparison import curves_of
from heterocyst.common.quantities import QUANTITIES
from heterocyst.figures.canvas import OnAxes, label, quantity_label
from heterocyst.figures.histograms import X_LABEL, Y_LABEL, draw_bars
from heterocyst.figures.style import PAGE_WIDTH, grid, line_colour, new_figure, small_font, zero_or_below

_MAX_SAMPLES = 60
_MIN_VISIBLE_FRACTION = 0.001


def quantities_in(compared: pd.DataFrame) -> list[str]:
    """Returns the quantities that a table of `compare` has columns for, with the pattern statistics first."""
    return [name for name in dict.fromkeys([*QUANTITIES, *compared]) if {name, f"{name}_simulated"} <= {*compared}]


def draw_comparison(compared: pd.DataFrame) -> Figure:
    """Draws a panel for each histogram, and below them one for each statistic."""
    curves = curves_of(compared)
    shown = compared[compared.index.isin(curves["row"])].head(_MAX_SAMPLES)
    quantities = quantities_in(compared)
    listed = compared.dropna(subset=quantities, how="all").head(_MAX_SAMPLES) if quantities else compared[:0]
    columns = min(len(shown), 4 if len(shown) > 9 else 3)
    rows = math.ceil(len(shown) / max(columns, 1))
    heights = [height for height, count in ((0.8 + 1.45 * rows, rows), (0.9 + 0.2 * len(listed), len(listed))) if count]
    figure = new_figure(sum(heights) or 1, min(PAGE_WIDTH, max(1 + 2.8 * columns, 2 + 2.5 * len(quantities))))
    if isinstance(figure, OnAxes):
        parts = [*map(OnAxes, figure.subplots(2, 1).ravel())] if len(heights) == 2 else [figure]
    else:
        parts = [*figure.subfigures(len(heights) or 1, 1, squeeze=False, height_ratios=heights or None).ravel()]
    if rows:
        _draw_histograms(parts[0], shown, curves, rows, columns)
    if len(listed):
        _draw_statistics(parts[-1], listed, quantities)
    if isinstance(figure, OnAxes):
        figure.axes = [axes for part in parts for axes in part.axes]
    return figure


def _name(row: pd.Series) -> str:
    return f"{label(row['sample']):.30}, {row['time_h']:g} h"


def _draw_histograms(figure: Any, shown: pd.DataFrame, curves: pd.DataFrame, rows: int, columns: int) -> None:
    panels = grid(figure, rows, columns).ravel()
    for axes, (number, row) in zip(panels, shown.iterrows(), strict=False):
        curve = curves[curves["row"] == number]
        visible = curve[["measured", "simulated"]].max(axis=1) > _MIN_VISIBLE_FRACTION
        curve = curve[curve["interval"] <= curve["interval"][visible].max()]
        bars = draw_bars(axes, curve["interval"], curve["measured"], "0.72")
        (line,) = axes.plot(curve["interval"], 100 * curve["simulated"], ".-", ms=2.5, lw=0.8, color=line_colour(0))
        chance = "" if np.isnan(row["sampling_distance"]) else f" (chance {row['sampling_distance']:.2f})"
        distance = "no distance" if np.isnan(row["distance"]) else f"distance {row['distance']:.2f}{chance}"
        axes.set_title(f"{_name(row)}\n{distance}", size=small_font())
    for axes in panels[len(shown) :]:
        axes.set_axis_off()
    figure.legend([bars, line], ["measured", "simulated"], loc="outside upper center", ncols=2)
    figure.supxlabel(X_LABEL, size="medium")
    figure.supylabel(Y_LABEL, size="medium")


def _draw_statistics(figure: Any, listed: pd.DataFrame, quantities: list[str]) -> None:
    places = np.arange(len(listed))
    for axes, name in zip(grid(figure, 1, len(quantities), sharey=True).ravel(), quantities, strict=True):
        marks = [
            axes.errorbar(
                listed[column], places + shift, xerr=2 * listed[f"{column}_error"], fmt=mark, ms=3.5, color=colour
            )
            for column, shift, mark, colour in (
                (name, -0.12, "o", "0.3"),
                (f"{name}_simulated", 0.12, "s", line_colour(0)),
            )
        ]
        limits = zero_or_below(listed[name], listed[f"{name}_simulated"])
        axes.set(xlabel=quantity_label(name, listed["sample"]), xlim=limits, ylim=(len(listed) - 0.4, -0.6))
        axes.set_yticks(places, [_name(row) for _, row in listed.iterrows()])
    figure.legend(marks, ["measured ± 2 standard errors", "simulated"], loc="outside upper center", ncols=2)
