"""Arranges the ranking and the predictions in the width of one or two columns of a journal."""

import math
from collections.abc import Sequence
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from heterocyst.figures.canvas import OnAxes, label
from heterocyst.figures.explanation.predictions import PredictionGrid, Predictions
from heterocyst.figures.explanation.ranking import RankingPlot
from heterocyst.figures.style import (
    LINE_HEIGHT,
    PAGE_WIDTH,
    WIDE_COLUMN_WIDTH,
    new_figure,
    note_missing_glyphs,
    text_size,
)

RANKING = "ranking"
NEEDED_COLUMNS = (
    *("condition", "parameter", "value", "factor", "lower", "upper"),
    *("probability", "fits", "description", "value_lower", "value_upper"),
)
_MAX_PANELS_IN_COLUMN = 2  # side by side
_MAX_STRAINS_IN_COLUMN = 2
_HANDLE_WIDTH = 0.45  # inches, in the legend


def draw_explanation(table: pd.DataFrame, data: Predictions, panels: Sequence[str]) -> Figure:
    """Draws the `panels`, each of which is "ranking", "histograms" or a quantity."""
    columns = data.columns([name for name in dict.fromkeys(panels) if name != RANKING])
    is_small = 0 < len(columns) <= _MAX_PANELS_IN_COLUMN and table["condition"].nunique() <= _MAX_STRAINS_IN_COLUMN
    width = WIDE_COLUMN_WIDTH if is_small else PAGE_WIDTH
    plots: list[Any] = [RankingPlot(table, data, width)] if RANKING in panels else []
    plots += [PredictionGrid(data, columns, width, names_candidates=not plots)] if columns else []
    key = [entry for plot in plots for entry in plot.key()]
    note_missing_glyphs([*map(label, data.strains), *table["description"]])
    handles, texts = zip(*key, strict=True)
    across = min(len(key), max(int(width / (_HANDLE_WIDTH + text_size(texts)[0])), 1))
    heights = [plot.height for plot in plots]
    figure = new_figure(sum(heights) + LINE_HEIGHT * (1 + math.ceil(len(key) / across)), width)
    if isinstance(figure, OnAxes):
        parts = [*map(OnAxes, figure.subplots(len(plots), 1, squeeze=False).ravel())] if plots[1:] else [figure]
    else:
        parts = [*figure.subfigures(len(plots), 1, squeeze=False, height_ratios=heights).ravel()]
    for number, (plot, part) in enumerate(zip(plots, parts, strict=True)):
        plot.draw(part)
        if len(plots) > 1 and not isinstance(part, OnAxes):
            part.text(0.005, 0.995, chr(ord("A") + number), va="top", size=10, weight="bold")
    if isinstance(figure, OnAxes):
        figure.axes = [axes for part in parts for axes in part.axes]
    spacing = {"handlelength": 1.8, "handletextpad": 0.5, "columnspacing": 1.2, "labelspacing": 0.3}
    figure.legend(handles, texts, loc="outside lower center", ncols=across, fontsize="medium", **spacing)
    return figure
