"""Draws histograms of the intervals between heterocysts."""

import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from heterocyst.figures.canvas import label, request
from heterocyst.figures.style import PAGE_WIDTH, grid, line_colour, new_figure, say_empty

X_LABEL, Y_LABEL = "Vegetative cells between heterocysts", "Intervals (%)"
_LAST_QUANTILE = 0.995  # bars beyond it would be too low to see
_MIN_AXIS_LENGTH = 10  # cells
_PAGE_CHARACTERS = 100  # that fit in one row of titles


def draw_histograms(histograms: Mapping[str, pd.DataFrame], times: Sequence[float]) -> Figure:
    """Draws a row of panels for each condition, and a column for each time, which is NaN for counts without one."""
    figure = new_figure(0.6 + 1.3 * len(histograms), min(PAGE_WIDTH, 1 + 2.5 * len(times)))
    shown = [
        [table[np.isclose(table["time_h"], time, 0, 0, equal_nan=True)] for time in times]
        for table in histograms.values()
    ]
    filled = [part for row in shown for part in row if len(part)]
    ends = [
        part["interval"][part["fraction"].cumsum() >= _LAST_QUANTILE * part["fraction"].sum()].min() for part in filled
    ]
    last = max([_MIN_AXIS_LENGTH, *ends])
    panels = grid(figure, len(histograms), len(times), sharex=True, sharey="row")
    for number, (name, row) in enumerate(zip(histograms, shown, strict=True)):
        for axes, time, part in zip(panels[number], times, row, strict=True):
            part = part[part["interval"] <= last]
            draw_bars(axes, part["interval"], part["fraction"], line_colour(number, name))
            title = ", ".join(filter(None, [label(name), "" if np.isnan(time) else f"{time:g} h"]))
            if name not in request().look.labels:
                title = textwrap.fill(title, _PAGE_CHARACTERS // max(len(times), 2), break_long_words=False)
            axes.set(title=title, xlim=(-1, last + 1))
        panels[number, 0].set_ylim(0, None if any(part["fraction"].any() for part in row) else 100)
    figure.supxlabel(X_LABEL, size="medium")
    figure.supylabel(Y_LABEL, size="medium")
    return figure


def draw_bars(axes: Any, lengths: pd.Series, fractions: pd.Series, colour: str) -> Any:
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    if not fractions.sum():
        say_empty(axes, "no intervals")
    return axes.bar(lengths, 100 * fractions, width=0.85, color=colour)
