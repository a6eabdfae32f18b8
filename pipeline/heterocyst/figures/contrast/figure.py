"""Arranges the parts of a contrast's figure in the width of one or two columns of a journal."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from heterocyst.common.errors import HeterocystError
from heterocyst.common.quantities import MEAN
from heterocyst.figures.canvas import OnAxes, label
from heterocyst.figures.contrast.groups import Groups
from heterocyst.figures.contrast.overlaid_histograms import OverlaidHistograms
from heterocyst.figures.contrast.superplot import ReplicateMarks, SuperPlot
from heterocyst.figures.style import COLUMN_WIDTH, LINE_HEIGHT, PAGE_WIDTH, new_figure, note_missing_glyphs, text_size

HISTOGRAMS = "histograms"
_MAX_GROUPS_IN_COLUMN = 6  # in all parts together. More take the width of the page.
_MIN_GROUP_WIDTH = 0.45  # inches. SuperPlots stand side by side if that leaves this much for each group.
_LETTER_HEIGHT = 0.2  # inches
_KEY_CHARACTERS = 21  # in a line of the legend


def draw_contrast(groups: Groups, panels: Sequence[str]) -> Figure:
    """Draws those of the `panels` that have data. Each is "histograms", or the name of a statistic for a SuperPlot."""
    count = len(groups.strains) * len(groups.facets)
    quantities = [name for name in dict.fromkeys(panels) if name in groups.table["quantity"].to_numpy()]
    has_histograms = HISTOGRAMS in panels and len(groups.measurements) > 0
    width = COLUMN_WIDTH if count * (len(quantities) + has_histograms) <= _MAX_GROUPS_IN_COLUMN else PAGE_WIDTH
    beside = 2 if len(quantities) > 1 and (width / 2 - 0.6) / count >= _MIN_GROUP_WIDTH else 1
    marks = ReplicateMarks(groups)
    superplots = [SuperPlot(groups, name, marks, width / beside) for name in quantities]
    rows: list[Sequence[Any]] = [superplots[start : start + beside] for start in range(0, len(superplots), beside)]
    key = marks.key(_KEY_CHARACTERS) if superplots else []
    key += {entry[1]: entry for plot in superplots for entry in plot.key()}.values()
    if has_histograms:
        histograms = OverlaidHistograms(groups, width)
        rows, key = [[histograms], *rows], histograms.key(_KEY_CHARACTERS) + key
    if not rows:
        raise HeterocystError(
            f"draw_contrast: these rows have no data for {' or '.join(panels)}. "
            f"Choose `panels` from {', '.join(groups.table['quantity'].unique())}."
        )
    shows_intervals = has_histograms or (MEAN in quantities and len(groups.measurements))
    if shows_intervals and groups.measurements["interval"].max() > groups.longest_shown:
        key.append((Line2D([], [], ls=""), f"intervals over {groups.longest_shown}\nare not shown"))
    note_missing_glyphs([*map(label, groups.strains), *groups.facets, *(text for _, text in key)])
    return _arranged(rows, key, width)


def _arranged(rows: Sequence[Sequence[Any]], key: list[tuple[Any, str]], width: float) -> Figure:
    """Draws rows of parts, each with its letter, and the legend below them."""
    plots = [plot for row in rows for plot in row]
    heights = [_LETTER_HEIGHT + max(plot.height for plot in row) for row in rows]
    handles, texts = zip(*key, strict=True)
    columns = max(int(width / (0.35 + text_size(texts)[0])), 1)
    lines = [text.count("\n") + 1 for text in texts]
    key_height = LINE_HEIGHT * (1 + max(each.sum() for each in np.array_split(lines, columns)))
    figure = new_figure(sum(heights) + key_height, width)
    if isinstance(figure, OnAxes):
        parts = [*map(OnAxes, figure.subplots(len(plots), 1, squeeze=False).ravel())] if plots[1:] else [figure]
    else:
        cells = figure.add_gridspec(len(rows), 2, height_ratios=heights)
        parts = [
            figure.add_subfigure(cells[number, column] if len(row) > 1 else cells[number, :])
            for number, row in enumerate(rows)
            for column in range(len(row))
        ]
    for number, (plot, part) in enumerate(zip(plots, parts, strict=True)):
        plot.draw(part)
        if len(plots) > 1 and not isinstance(part, OnAxes):
            part.suptitle(chr(ord("A") + number), x=0.01, ha="left", size=10, weight="bold")
    if isinstance(figure, OnAxes):
        figure.axes = [axes for part in parts for axes in part.axes]
    spacing = {"handlelength": 1.4, "handletextpad": 0.5, "columnspacing": 1.2, "labelspacing": 0.3}
    figure.legend(handles, texts, loc="outside lower center", ncols=columns, fontsize="medium", **spacing)
    return figure
