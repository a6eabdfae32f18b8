"""Draws kymographs, lineage trees and distributions of single-cell measurements."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from heterocyst.analysis.single_cells import BEGUN, LABELS, per_cell
from heterocyst.common.errors import HeterocystError
from heterocyst.figures.canvas import label
from heterocyst.figures.cells import colour_scale
from heterocyst.figures.history import ALL_DEAD, CELL_OUTLINE, History
from heterocyst.figures.style import grid, letter, line_colour, new_figure, say_empty, with_unit
from heterocyst.storage.format import PIECE

_FOUNDERS = 24
_KYMOGRAPH_PIXELS = 1536
_HETEROCYST = "#d98cff"  # as a fill, yellow is too like green for colour-blind readers
_AXIS = "Lineage (one unit for each cell at 0 h)"


def draw_kymograph(history: History, founders: int = _FOUNDERS) -> Figure:
    """Draws the signal in each lineage over time. A dead lineage is white, and a break is a white line."""
    if history.states.empty:
        return _without_cells(history)
    name, times = next(iter(history.units)), np.array([*history.frames])
    founders = min(founders, len(history.frames[times[0]]))
    places = (np.arange(_KYMOGRAPH_PIXELS) + 0.5) * founders / _KYMOGRAPH_PIXELS
    image, walls, breaks = [], dict[float, float](), dict[float, float]()
    for time, frame in history.frames.items():
        if frame.empty:
            image.append(np.ones((len(places), 3)))
            continue
        left, right = history.edges(frame)
        colours = history.brightness(frame, name)[:, None] * to_rgb(history.colour(name))
        colours[frame["is_heterocyst"].to_numpy()] = to_rgb(_HETEROCYST)
        cell = np.minimum(np.searchsorted(right, places), len(right) - 1)
        image.append(np.where(((left[cell] <= places) & (places <= right[cell]))[:, None], colours[cell], 1.0))
        walls = dict.fromkeys(right[right < founders], time) | walls
        breaks = dict.fromkeys(left[1:][np.diff(frame[PIECE]) > 0], time) | breaks
    figure = new_figure(4.2)
    axes, half = figure.add_subplot(), (times[1] if len(times) > 1 else 1) / 2
    axes.imshow(np.array(image), extent=(0, founders, times[-1] + half, -half), aspect="auto", interpolation="nearest")
    alive_until = history.states["time_h"].max() + half
    for since, colour, width in ((walls, CELL_OUTLINE, 0.3), (breaks, "white", 1.5)):
        lines = [[(place, time - half), (place, alive_until)] for place, time in since.items()]
        axes.add_collection(LineCollection(lines, colors=colour, lw=width))
    axes.set(xlabel=_AXIS, ylabel="Time (h)", xlim=(0, founders), ylim=(times[-1] or half, 0))
    figure.colorbar(colour_scale(history, name), ax=axes, label=with_unit(name, history.units), shrink=0.6)
    key = {"heterocyst": _HETEROCYST} | ({"break, or dead": "white"} if breaks or history.empty_times else {})
    figure.legend([Patch(fc=fill, ec="0.5", lw=0.5) for fill in key.values()], key, loc="outside upper right", ncols=2)
    return figure


def draw_tree(history: History, founders: int = _FOUNDERS) -> Figure:
    """Draws the lineage trees of the first `founders` cells."""
    if history.lineage is None:
        raise HeterocystError("this ensemble is of format 1, which holds no lineage. Simulate it again.")
    if history.states.empty:
        return _without_cells(history)
    cells = history.lineage.join(history.spans).query(f"left < {founders:d}")
    last = max(history.frames)
    x, start, end = cells["left"] + cells["width"] / 2, cells["born_h"].fillna(0), cells["ended_h"].fillna(last)
    figure = new_figure(4.2)
    axes, colours = figure.add_subplot(), (line_colour(3), line_colour(0), line_colour(1))
    axes.vlines(x, start, end, colours[0], lw=0.5)
    mothers, committed = cells["fate"] == "divided", cells["committed_h"].notna()
    reach = cells["width"] / 4
    axes.hlines(end[mothers], (x - reach)[mothers], (x + reach)[mothers], colours[0], lw=0.5)
    axes.vlines(x[committed], cells["committed_h"][committed], end[committed], colours[1], lw=2)
    reverted, dead = (cells["setback"] >= BEGUN) & ~committed, cells["fate"] == "died"
    axes.vlines(x[reverted], start[reverted], end[reverted], colours[2], lw=1.2)
    axes.plot(x[dead], end[dead], "x", color="black", ms=4)
    axes.set(xlabel=_AXIS, ylabel="Time (h)", xlim=(0, np.ceil(x.max())), ylim=(last or 1, 0))
    key = {
        "heterocyst": (Line2D([], [], color=colours[1], lw=2), committed),
        "began to commit, and turned back": (Line2D([], [], color=colours[2], lw=1.2), reverted),
        "died": (Line2D([], [], color="black", marker="x", ms=4, ls=""), dead),
    }
    if shown := {words: line for words, (line, chosen) in key.items() if chosen.any()}:
        figure.legend(shown.values(), shown, loc="outside upper right", ncols=3)
    return figure


def _without_cells(history: History) -> Figure:
    figure = new_figure(4.2)
    axes = figure.add_subplot()
    axes.set(xlabel=_AXIS, ylabel="Time (h)", xticks=[], ylim=(max(history.frames), 0))
    say_empty(axes, f"{ALL_DEAD} before 0 h")
    return figure


def draw_single_cells(lineages: Mapping[str, pd.DataFrame]) -> Figure:
    """Draws each condition's distributions of commitment time, division time and position in the interval."""
    figure, tables = new_figure(2.5), {name: per_cell(lineage) for name, lineage in lineages.items()}
    panels = grid(figure, 1, 3)[0]
    for number, quantity in enumerate(("commitment_h", "division_h", "place_in_interval")):
        axes, values = panels[number], [table[quantity].dropna() for table in tables.values()]
        bins = np.histogram_bin_edges(pd.concat(values), *((9, (0, 1)) if number == 2 else (24,)))
        for index, (name, each) in enumerate(zip(tables, values, strict=True)):
            axes.stairs(
                np.histogram(each, bins)[0] * 100 / max(len(each), 1), bins, color=line_colour(index, name), lw=1.1
            )
        if not any(map(len, values)):
            say_empty(axes, "no such cells")
        axes.set(xlabel=LABELS[quantity].replace(" (0", "\n(0"), ylabel="Cells (%)")
        letter(axes, number)
    lines = [Line2D([], [], color=line_colour(index, name)) for index, name in enumerate(tables)]
    figure.legend(lines, [*map(label, tables)], loc="outside upper center", ncols=4)
    return figure
