"""Draws the cells of one filament."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize, to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.patheffects import SimpleLineShadow, Stroke

from heterocyst.figures.canvas import OnAxes
from heterocyst.figures.history import ALL_DEAD, CELL_OUTLINE, CELL_WIDTH_UM, HETEROCYST_OUTLINE, History, right_ends
from heterocyst.figures.style import PAGE_WIDTH, new_figure, with_unit

_ROW_UM = 4.0  # from one row of a wrapped filament to the next
_INCHES_PER_UM = 0.04  # the scale for which the outlines have their widths
_ANGLES = np.linspace(0, 2 * np.pi, 32, endpoint=False)
# A cell's outline is a superellipse, from -1/2 to 1/2 in both directions.
_OUTLINE = np.stack([np.sign(f(_ANGLES)) * np.abs(f(_ANGLES)) ** 0.55 / 2 for f in (np.cos, np.sin)], axis=1)


def draw_cells(history: History, times: Sequence[float], names: Sequence[str], length_um: float) -> Figure:
    """Draws the first `length_um` of the filament to scale, at each time and for each named variable."""
    times = history.nearest_times(times)
    row, gap = CELL_WIDTH_UM * 1.2, CELL_WIDTH_UM * 1.3
    block = row * len(names) + gap
    length_um = min(length_um, max(right_ends(history.frames[time]).max(initial=60) for time in times))
    height = np.clip(0.92 * PAGE_WIDTH * block * len(times) / length_um, 0.5, 14)
    figure = new_figure(height + 1.15)
    panels = None if isinstance(figure, OnAxes) else figure.add_gridspec(2, len(names) + 1, height_ratios=[height, 0.1])
    axes = figure.add_subplot(*[panels[0, :]] if panels else ())
    axes.set_facecolor("black")
    for number, time in enumerate(times):
        frame = history.frames[time]
        frame = frame[frame["size_um"].cumsum() - frame["size_um"] < length_um]
        if frame.empty:
            axes.text(length_um / 2, (number + 0.5) * block, ALL_DEAD, ha="center", va="center", color="0.7")
        for line, name in enumerate(names):
            heights = np.full(len(frame), number * block + (line + 0.5) * row + gap / 2)
            centres = np.stack([right_ends(frame) - frame["size_um"] / 2, heights], axis=1)
            _add_cells(axes, frame, centres, history.brightness(frame, name)[:, None] * to_rgb(history.colour(name)))
    axes.set(xlim=(-1, length_um), ylim=(block * len(times), 0), xlabel="Position along the filament (µm)")
    axes.set_yticks([(number + 0.5) * block for number in range(len(times))], [f"{time:g} h" for time in times])
    axes.tick_params(axis="y", length=0)
    for column, name in enumerate(names):
        label = with_unit(name, history.units) + ("" if history.states[name].any() else ", absent")
        place = {"cax": figure.add_subplot(panels[1, column]), "orientation": "horizontal"} if panels else {"ax": axes}
        figure.colorbar(colour_scale(history, name), label=label, **place)
    if panels and history.states["is_heterocyst"].any():
        key = figure.add_subplot(panels[1, -1])
        key.axis("off")
        key.legend([Patch(fc="black", ec=HETEROCYST_OUTLINE, lw=1.5)], ["heterocyst"], loc="center").set_in_layout(
            False
        )
    return figure


def draw_wrapped(axes: Any, frame: pd.DataFrame, fills: np.ndarray, row_um: float) -> None:
    """Draws the cells to scale on black, and starts a new row after each `row_um`."""
    height = wrapped_height(frame, row_um)
    axes.set(facecolor="black", xlim=(-1, row_um + 1), ylim=(height, 0), xticks=[], yticks=[], aspect="equal")
    if frame.empty:
        axes.text(row_um / 2, height / 2, ALL_DEAD, ha="center", va="center", color="0.7")
    inches_per_um = axes.figure.bbox.width / axes.figure.dpi / row_um
    _add_cells(axes, frame, _wrapped_centres(frame, row_um), fills, min(inches_per_um / _INCHES_PER_UM, 1))


def wrapped_height(frame: pd.DataFrame, row_um: float) -> float:
    """Returns the height of the drawing of `draw_wrapped`, in µm."""
    return _wrapped_centres(frame, row_um)[:, 1].max(initial=_ROW_UM * (1 + frame.empty) / 2) + _ROW_UM * 0.6


def _wrapped_centres(frame: pd.DataFrame, row_um: float) -> np.ndarray:
    centres: list[tuple[float, float]] = []
    row, start = 0, 0.0
    for end, size in zip(right_ends(frame), frame["size_um"], strict=True):
        if end - start > row_um and centres:
            row, start = row + 1, end - size
        centres.append((end - start - size / 2, (row + 0.6) * _ROW_UM))
    return np.reshape(centres, (-1, 2))


def _add_cells(axes: Any, frame: pd.DataFrame, centres: np.ndarray, fills: np.ndarray, line_scale: float = 1) -> None:
    sizes, heterocysts = frame["size_um"].to_numpy(), frame["is_heterocyst"].to_numpy()
    shapes = centres[:, None] + _OUTLINE * np.stack([sizes, np.full(len(sizes), CELL_WIDTH_UM)], axis=1)[:, None]
    for chosen, outline, width in ((~heterocysts, CELL_OUTLINE, 0.3), (heterocysts, HETEROCYST_OUTLINE, 0.9)):
        cells = PolyCollection(shapes[chosen], facecolors=fills[chosen], edgecolors=outline, lw=width * line_scale)
        axes.add_collection(cells)
    # A black edge separates a heterocyst's outline from its fill, for colour-blind readers too.
    axes.collections[-1].set_path_effects(
        [Stroke(linewidth=2.2 * line_scale, foreground="black"), SimpleLineShadow((0, 0), HETEROCYST_OUTLINE, 1)]
    )


def colour_scale(history: History, name: str) -> ScalarMappable:
    colour_map = LinearSegmentedColormap.from_list(name, ["black", history.colour(name)])
    return ScalarMappable(Normalize(*history.ranges[name]), colour_map)
