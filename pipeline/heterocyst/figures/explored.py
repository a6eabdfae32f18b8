"""Draws what the page shows as a figure for one column of a journal, on the same scales as the page's `plots.js`."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from heterocyst.common.quantities import QUANTITIES
from heterocyst.figures.canvas import quantity_label
from heterocyst.figures.cells import colour_scale, draw_wrapped, wrapped_height
from heterocyst.figures.histograms import X_LABEL, Y_LABEL, draw_bars
from heterocyst.figures.history import History, right_ends
from heterocyst.figures.style import (
    LINE_HEIGHT,
    WIDE_COLUMN_WIDTH,
    letter,
    line_colour,
    new_figure,
    say_empty,
    with_unit,
)

Marks = Sequence[tuple[float, str]]  # the hour and the name of each treatment or step
_PLOT_HEIGHT, _FILAMENT_MARGIN = 1.6, 0.7  # inches
_SHORTEST_ROW_UM, _LONGEST_ROW_UM, _MOST_CELLS = 60, 200, 1500
_HEADROOM, _BAR_HEADROOM = 1.15, 1.08
_LEAST_LENGTH, _LEAST_PERCENT, _VISIBLE_PERCENT = 20, 5, 0.2  # The axes of a histogram reach the first two at least.
_KEY_CHARACTERS, _MOST_KEY_LINES, _MOST_MARKS = 48, 4, 8
_SHOWN: dict[str, Any] = {"color": line_colour(1)}
_PINNED: dict[str, Any] = {"color": line_colour(0), "dashes": (3, 1.5)}
_MEASURED: dict[str, Any] = {"color": "black", "marker": "o", "ms": 3.5, "mec": "white", "mew": 0.4, "ls": ""}
_MARK: dict[str, Any] = {"ls": ":", "lw": 0.9}


@dataclass(frozen=True)
class Simulated:
    """One simulated state of the page's controls."""

    name: str
    series: pd.DataFrame  # `time_h`, `value` and `standard_error` of the quantity, or no rows if the model lacks it
    histogram: pd.Series | None  # the fraction of each length, if the model has intervals and stores this time
    marks: Marks


@dataclass(frozen=True)
class Measured:
    """The user's counts."""

    name: str
    histogram: pd.Series | None  # the fraction of each length, if they are of the time that is shown
    point: tuple[float, float, float] | None  # the time, value and standard error of the quantity


def draw_explored(
    shown: Simulated,
    pinned: Simulated | None,
    measured: Measured | None,
    time: float,
    quantity: str,
    filament: tuple[History, str, str | None] | None,
) -> Figure:
    """`filament` holds the states of cells, the variable that colours them, and the flag of differentiation."""
    heights = [_PLOT_HEIGHT] * (1 if shown.histogram is None else 2)
    if filament:
        stored = min(filament[0].frames, key=lambda each: abs(each - time))
        frame = filament[0].frames[stored].head(_MOST_CELLS)
        heights.insert(0, _FILAMENT_MARGIN + wrapped_height(frame, _row_um(frame)) / _row_um(frame) * WIDE_COLUMN_WIDTH)
    key = _key(shown, pinned, measured)
    key_height = 0.15 + LINE_HEIGHT * sum(1.3 + text.count("\n") for _, text in key)
    figure = new_figure(sum(heights) + key_height, WIDE_COLUMN_WIDTH)
    *parts, below = figure.subfigures(len(heights) + 1, 1, height_ratios=[*heights, key_height])
    panels = [part.add_subplot() for part in parts]
    if filament:
        _draw_filament(panels[0], frame, stored, *filament)
    if shown.histogram is not None:
        _draw_intervals(panels[-2], shown.histogram, *(each.histogram if each else None for each in (pinned, measured)))
        panels[-2].set_title(f"Intervals at {time:g} h")
    _draw_series(panels[-1], shown, pinned, measured.point if measured else None, time, quantity)
    for number, axes in enumerate(panels):
        letter(axes, number, len(panels))
    below.legend(*zip(*key, strict=True), loc="center", handlelength=2.2, labelspacing=0.3, borderaxespad=0)
    return figure


def _row_um(frame: pd.DataFrame) -> float:
    return min(right_ends(frame).max(initial=_SHORTEST_ROW_UM), _LONGEST_ROW_UM)


def _draw_filament(axes: Any, frame: pd.DataFrame, time: float, history: History, name: str, flag: str | None) -> None:
    scale, total = colour_scale(history, name), len(history.frames[time])
    draw_wrapped(axes, frame, scale.to_rgba(frame[name].to_numpy()), _row_um(frame))
    count = f"{total} cells" if total == len(frame) else f"{len(frame)} of {total} cells"
    axes.set_title(f"One filament at {time:g} h, {count}")
    words = _shortened(with_unit(name, history.units), _KEY_CHARACTERS // 2)
    words += f"; outlined: {_shortened(flag, _KEY_CHARACTERS // 2)}" if flag and frame["is_heterocyst"].any() else ""
    axes.figure.colorbar(scale, ax=axes, orientation="horizontal", label=words, shrink=0.6, aspect=35, fraction=0.5)


def _draw_intervals(axes: Any, shown: pd.Series, pinned: pd.Series | None, measured: pd.Series | None) -> None:
    percentages = [100 * each for each in (shown, pinned, measured) if each is not None]
    last = int(
        max([_LEAST_LENGTH, *(length for each in percentages for length in each.index[each > _VISIBLE_PERCENT])])
    )
    highest = np.nanmax([_LEAST_PERCENT, *(percent for each in percentages for percent in each)])
    shown = shown[shown.index <= last]
    for bar in draw_bars(axes, shown.index.to_series(), shown, _SHOWN["color"]):
        bar.set_alpha(0.75)
    if pinned is not None:
        # A table of histograms has no row for a length that never occurs.
        axes.plot(100 * pinned.reindex(range(last + 1), fill_value=0), **_PINNED)
    if measured is not None:
        axes.plot(100 * measured[measured.index <= last], clip_on=False, zorder=3, **_MEASURED)
    axes.set(xlim=(-1, last + 1), ylim=(0, _BAR_HEADROOM * highest), xlabel=X_LABEL, ylabel=Y_LABEL)


def _draw_series(
    axes: Any,
    shown: Simulated,
    pinned: Simulated | None,
    point: tuple[float, float, float] | None,
    time: float,
    quantity: str,
) -> None:
    states = [(each, look) for each, look in ((shown, _SHOWN), (pinned, _PINNED)) if each and len(each.series)]
    rows = pd.concat([each.series for each, _ in states])
    end = rows["time_h"].max()
    # Early in a run, a pattern statistic rests on few intervals, and must not set the scale.
    scaled = rows["value"][(rows["time_h"] >= end / 8) | (quantity not in QUANTITIES)]
    values = [0.0, *scaled[np.isfinite(scaled)], *(point[1:2] if point else ())]
    low, high = _HEADROOM * min(values), _HEADROOM * max(values)
    high = high or (0 if low else 1)
    for each, look in states:
        times, value, spread = each.series["time_h"], each.series["value"], 2 * each.series["standard_error"]
        axes.fill_between(times, value - spread, value + spread, color=look["color"], alpha=0.22, lw=0)
        is_alone = (value.notna() & value.shift(1).isna() & value.shift(-1).isna()).to_numpy()
        axes.plot(times, value, marker="." * int(is_alone.any()), markevery=is_alone, **look)
        for hour, _ in each.marks:
            axes.axvline(max(hour, 0), color=look["color"], clip_on=hour > end, zorder=3, **_MARK)
    axes.axvline(time, color="0.47", lw=0.6)
    if point:
        axes.errorbar(point[0], point[1], 2 * point[2], elinewidth=0.7, clip_on=False, zorder=4, **_MEASURED)
    if not np.isfinite(shown.series["value"]).any():
        say_empty(axes, "undefined")
    label = _shortened(quantity_label(quantity), _KEY_CHARACTERS)
    if len(label) > _KEY_CHARACTERS // 2:
        label = label.replace(" (", "\n(") if quantity in QUANTITIES else textwrap.fill(label, _KEY_CHARACTERS // 2)
    axes.set(xlim=(0, end), ylim=(low, high), xlabel="Time (h)", ylabel=label, title="Bands: ± 2 standard errors")


def _key(shown: Simulated, pinned: Simulated | None, measured: Measured | None) -> list[tuple[Any, str]]:
    """Returns the entries of the legend. The marks are named there, where no number of them can overlap."""
    entries: list[tuple[Any, str]] = []
    for each, look in (shown, _SHOWN), (pinned, _PINNED):
        if each is None or (each.histogram is None and each.series.empty):
            continue
        is_bars = each is shown and each.histogram is not None
        entries.append((Patch(alpha=0.75, lw=0, **look) if is_bars else Line2D([], [], **look), each.name))
        words = [f"{name} at {hour:g} h" for hour, name in each.marks if len(each.series)]
        if len(words) > _MOST_MARKS:
            words[_MOST_MARKS - 1 :] = [f"{len(words) - _MOST_MARKS + 1} more steps"]
        entries += [(Line2D([], [], color=look["color"], **_MARK), text) for text in words]
    if measured and (measured.histogram is not None or measured.point):
        entries.append((Line2D([], [], **_MEASURED), measured.name))
    return [(mark, textwrap.fill(text, _KEY_CHARACTERS, max_lines=_MOST_KEY_LINES)) for mark, text in entries]


def _shortened(text: str, characters: int) -> str:
    return text if len(text) <= characters else f"{text[: characters - 1]}…"
