"""Draws histograms of the intervals between heterocysts."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from heterocyst.figures.canvas import label
from heterocyst.figures.style import PAGE_WIDTH, grid, line_colour, new_figure, say_empty

X_LABEL, Y_LABEL = "Vegetative cells between heterocysts", "Intervals (%)"
_LAST_QUANTILE = 0.995  # bars beyond it would be too low to see
_MIN_AXIS_LENGTH = 10  # cells


def draw_histograms(histograms: Mapping[str, pd.DataFrame], times: Sequence[float]) -> Figure:
    """Draws a row of panels for each condition, and a column for each time."""
    figure = new_figure(0.6 + 1.3 * len(histograms), min(PAGE_WIDTH, 1 + 2.5 * len(times)))
    shown = [[table[table["time_h"] == time] for time in times] for table in histograms.values()]
    filled = [part for row in shown for part in row if len(part)]
    ends = [part["interval"][part["fraction"].cumsum() >= _LAST_QUANTILE].min() for part in filled]
    last = max([_MIN_AXIS_LENGTH, *ends])
    panels = grid(figure, len(histograms), len(times), sharex=True, sharey="row")
    for number, (name, row) in enumerate(zip(histograms, shown, strict=True)):
        for axes, time, part in zip(panels[number], times, row, strict=True):
            part = part[part["interval"] <= last]
            draw_bars(axes, part["interval"], part["fraction"], line_colour(number, name))
            axes.set(title=f"{label(name)}, {time:g} h", xlim=(-1, last + 1))
        panels[number, 0].set_ylim(0, None if any(map(len, row)) else 100)
    figure.supxlabel(X_LABEL, size="medium")
    figure.supylabel(Y_LABEL, size="medium")
    return figure


def draw_bars(axes: Any, lengths: pd.Series, fractions: pd.Series, colour: str) -> Any:
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    if not fractions.sum():
        say_empty(axes, "no intervals")
    return axes.bar(lengths, 100 * fractions, width=0.85, color=colour)
