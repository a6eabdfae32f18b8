"""Draws statistics and observables over time, at the end of a run, and against the time of a protocol's step."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from heterocyst.common.quantities import QUANTITIES
from heterocyst.config.figures import Panel
from heterocyst.figures.canvas import chosen_colour, label, quantity_label
from heterocyst.figures.style import (
    LINE_COLOURS,
    PAGE_WIDTH,
    SMALL_FONT,
    grid,
    letter,
    line_colour,
    new_figure,
    say_empty,
    small_font,
    text_size,
    zero_or_below,
)
from heterocyst.observations.samples import Sample

_MOST_KEY_COLUMNS, _KEY_HANDLE_WIDTH = 5, 0.42  # The second is in inches, and includes the space around a line.
_MARKERS = "osD^v<>P"


def draw_series(statistics: Mapping[str, pd.DataFrame], panels: Sequence[Panel], published: Sequence[Sample]) -> Figure:
    """Draws statistics as lines with bands of two standard errors, and published values as points."""
    columns = 2 if len(panels) == 4 else min(len(panels), 3)
    rows = math.ceil(len(panels) / columns)
    longest = max(len(panel.conditions) for panel in panels)
    same_conditions = len({panel.conditions for panel in panels}) == 1
    width = min(PAGE_WIDTH, 4.5 * columns)
    key_columns = _key_columns([*map(label, panels[0].conditions)], width)
    key_height = 0.13 * (math.ceil(longest / key_columns) - 1 if same_conditions else rows * longest)
    figure = new_figure(2.3 * rows + key_height + 0.5, width)
    sources: dict[str, str] = {}
    for number, axes in enumerate(grid(figure, rows, columns).flat):
        if number >= len(panels):
            axes.remove()
            continue
        panel = panels[number]
        lines = _draw_panel(axes, panel, statistics, published, sources)
        letter(axes, number, len(panels))
        if not same_conditions:
            axes.legend(lines, [*map(label, panel.conditions)], loc="upper center", bbox_to_anchor=(0.5, -0.22))
        elif number == 0:
            figure.legend(lines, [*map(label, panel.conditions)], loc="outside upper center", ncols=key_columns)
    if sources:
        points = [Line2D([], [], ls="", marker=marker, ms=4, mfc="white", color="0.2") for marker in sources.values()]
        figure.legend(points, sources, loc="outside lower center", ncols=4)
    return figure


def _key_columns(names: Sequence[str], width: float) -> int:
    """Returns the most columns with which a legend of these names fits into this many inches."""
    for count in range(min(len(names), _MOST_KEY_COLUMNS), 1, -1):
        columns = np.array_split(np.array(names), count)
        if sum(text_size(each)[0] + _KEY_HANDLE_WIDTH for each in columns) * small_font() / SMALL_FONT <= width:
            return count
    return 1


def _draw_panel(
    axes: Any,
    panel: Panel,
    statistics: Mapping[str, pd.DataFrame],
    published: Sequence[Sample],
    sources: dict[str, str],
) -> list[Any]:
    end = max(statistics[name]["time_h"].max() for name in panel.conditions)
    start = panel.from_h if panel.from_h < end / 2 else 0
    lines = []
    for number, name in enumerate(panel.conditions):
        colour, table = line_colour(number, name), statistics[name]
        table = table[table["time_h"] >= start]
        rows = table[table["quantity"] == panel.quantity]
        style = ("-", "-.", ":")[number // len(LINE_COLOURS) % 3]
        lines += axes.plot(rows["time_h"], rows["value"], color=colour, ls=style, marker="." * (len(rows) < 6))
        spread = 2 * rows["standard_error"]
        axes.fill_between(
            rows["time_h"], rows["value"] - spread, rows["value"] + spread, color=colour, alpha=0.22, lw=0
        )
        if panel.beside:
            rows = table[table["quantity"] == panel.beside]
            axes.plot(rows["time_h"], rows["value"], color=colour, ls="--", lw=0.8)
        for sample in published:
            if name == sample.labels.get("condition") and panel.quantity in sample.moments and sample.time_h <= end:
                source = sample.labels.get("source", "published")
                marker = sources.setdefault(source, _MARKERS[len(sources) % len(_MARKERS)])
                axes.plot(
                    sample.time_h,
                    sample.moments[panel.quantity],
                    marker,
                    ms=4,
                    color=colour,
                    mfc="white",
                    clip_on=False,
                )
    if not any(np.isfinite(line.get_ydata()).any() for line in axes.lines):
        say_empty(axes, "undefined: no intervals" if panel.quantity in QUANTITIES else "undefined")
        axes.set_yticks([])
    axes.set(xlabel="Time (h)", ylabel=quantity_label(panel.quantity, statistics), xlim=(0, end))
    if end >= 48:
        axes.set_xticks(np.arange(0, end + 1, 24 * math.ceil(end / 144)))
    return lines


def draw_overview(statistics: Mapping[str, pd.DataFrame], panels: Sequence[Panel]) -> Figure:
    """Draws some quantities of every condition at the last time, as bars."""
    figure = new_figure(0.8 + 0.16 * len(statistics))
    final = [table[table["time_h"] == table["time_h"].max()] for table in statistics.values()]
    for axes, panel in zip(grid(figure, 1, len(panels), sharey=True).flat, panels, strict=True):
        values, errors = np.array([_value_and_error(table, panel.quantity) for table in final]).T
        axes.barh(
            range(len(final)),
            values,
            xerr=2 * errors,
            color=[chosen_colour(name, k) or line_colour(1) for k, name in enumerate(statistics)],
            error_kw={"lw": 0.7},
        )
        for place in np.flatnonzero(np.isnan(values)):
            axes.text(
                0.02,
                place,
                "undefined",
                transform=axes.get_yaxis_transform(),
                va="center",
                color="0.45",
                size=small_font(),
            )
        words = quantity_label(panel.quantity, statistics)
        if panel.quantity in QUANTITIES:  # The user's own label stays as it is, so that its italics are found.
            words = words.replace(" (", "\n(")
        axes.set(xlabel=words, ylim=(len(final) - 0.4, -0.6), xlim=zero_or_below(values))
        axes.set_yticks(range(len(final)), [*map(label, statistics)])
    return figure


def _value_and_error(rows: pd.DataFrame, quantity: str) -> np.ndarray:
    """Returns both from the rows of one time. They are NaN for an observable that this condition's model lacks."""
    return rows.set_index("quantity").reindex([quantity])[["value", "standard_error"]].to_numpy(float)[0]


def draw_timing(
    statistics: Mapping[str, pd.DataFrame], panels: Sequence[Panel], steps: Mapping[str, float], time: float
) -> Figure:
    """Draws a quantity at one time against the time of each condition's last step.

    A condition without steps is drawn as a dashed line.
    """
    figure = new_figure(2.7, min(PAGE_WIDTH, 4 * len(panels)))
    for number, (axes, panel) in enumerate(zip(grid(figure, 1, len(panels)).flat, panels, strict=True)):
        points, values = [], []
        for name in panel.conditions:
            value, error = _value_and_error(statistics[name][statistics[name]["time_h"] == time], panel.quantity)
            values.append(value)
            if name in steps:
                points.append((steps[name], value, 2 * error))
            else:
                axes.axhline(value, color=line_colour(3), ls="--", lw=0.8, label=label(name))
                axes.legend(loc="center left")
        axes.errorbar(*np.reshape(sorted(points), (-1, 3)).T, fmt="o-", ms=3, color=line_colour(1), clip_on=False)
        axes.set(
            xlabel="Time of the step (h)",
            ylabel=f"{quantity_label(panel.quantity, statistics)}\nat {time:g} h",
            ylim=zero_or_below(values),
        )
        axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 4, 5, 10]))
        letter(axes, number, len(panels))
    return figure
