"""Draws the best candidates of each strain as a forest plot of their factors."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.lines import Line2D

from heterocyst.figures.contrast.groups import name_text
from heterocyst.figures.explanation.predictions import NONE, Predictions
from heterocyst.figures.style import CHARACTER_WIDTH, LINE_HEIGHT, PAGE_WIDTH, grid

_MAX_LINES = 24  # for which strains show more than their best three
_MIN_SHOWN, _MAX_SHOWN = 3, 6
_MAX_DECADES = 2  # on each side of 1
_GAP = 0.4  # decades between the last tick and the place of 0 or of no bound
_MIN_AXIS_WIDTH = 1.6  # inches, with the probabilities
_MARGINS = 0.65  # inches above and below
_TEXT_SHARE = 0.62  # of the width


class RankingPlot:
    """A heading for each strain, and a line for each of its best candidates."""

    def __init__(self, table: pd.DataFrame, data: Predictions, width: float) -> None:
        self._data = data
        count = int(np.clip(_MAX_LINES // (2 * table["condition"].nunique()), _MIN_SHOWN, _MAX_SHOWN))
        self._shown = table.groupby("condition", sort=False).head(count)
        characters = int(min(_TEXT_SHARE * width, width - _MIN_AXIS_WIDTH) / CHARACTER_WIDTH)
        self._entries: list[tuple[str, Any]] = []  # a text, and the row of its candidate unless it is a heading
        for strain, rows in self._shown.groupby("condition", sort=False):
            self._entries.append((name_text(str(strain), int(0.85 * characters), 2), None))
            for row in rows.itertuples():
                text = f"{row.description}" + f" ({row.parameter})" * (row.parameter != NONE)
                self._entries.append((name_text(text, characters, 4), row))
        self._lines = np.array([text.count("\n") + 1.25 for text, _ in self._entries])
        self._is_narrow = width < PAGE_WIDTH
        self.height = _MARGINS + LINE_HEIGHT * (0.95 * self._lines.sum() + self._is_narrow)
        factors = self._shown[["factor", "lower", "upper"]].to_numpy(float)
        decades = np.log10(factors[(factors > 0) & np.isfinite(factors)])
        self._first = max(math.floor(decades.min(initial=-1)), -_MAX_DECADES)
        self._last = min(math.ceil(decades.max(initial=1)), _MAX_DECADES)

    def draw(self, part: Any) -> None:
        axes = grid(part, 1, 1)[0, 0]
        heights = self._lines.cumsum() - self._lines / 2
        axes.axvline(0, color="0.8", lw=0.6, zorder=0)
        for height, (_, row) in zip(heights, self._entries, strict=True):
            if row is not None:
                self._draw_candidate(axes, row, height)
        decades = range(self._first, self._last + 1)
        axes.set_xticks([self._place(0), *decades], ["0", *(f"{10.0**each:g}" for each in decades)])
        axes.tick_params(axis="x", labelrotation=90 * self._is_narrow)
        axes.set_yticks(heights, [text for text, _ in self._entries])
        for text, (_, row) in zip(axes.get_yticklabels(), self._entries, strict=True):
            text.set_fontweight("bold" if row is None else "normal")
        axes.set(xlim=(self._place(0) - _GAP / 2, self._place(math.inf) + _GAP / 4), ylim=(self._lines.sum(), 0))
        axes.set_xlabel("Factor, with 95% interval")
        axes.tick_params(axis="y", length=0)
        axes.spines["left"].set_visible(False)
        beside = {
            "xycoords": ("axes fraction", "data"),
            "xytext": (24, 0),
            "textcoords": "offset points",
            "ha": "right",
        }
        axes.annotate("Probability", (1, 0), va="bottom", annotation_clip=False, **beside)
        for height, (_, row) in zip(heights, self._entries, strict=True):
            if row is not None:
                text = f"{row.probability:.2f}"
                text = {"0.00": "<0.01", "1.00": ">0.99"}.get(text, text)
                axes.annotate(text, (1, height), va="center", **beside)

    def key(self) -> list[tuple[Any, str]]:
        marker: dict[str, Any] = {"color": "0.3", "marker": "o", "ms": 4, "ls": ""}
        return [(Line2D([], [], **marker), "fits"), (Line2D([], [], mfc="white", **marker), "does not fit")]

    def _draw_candidate(self, axes: Any, row: Any, height: float) -> None:
        colour = self._data.colour(row.condition, row.parameter)
        marker = {"color": colour, "marker": "o", "ms": 4, "mfc": colour if row.fits else "white"}
        if not row.factor >= 0:  # It starts from 0 or changes its sign, so its value is given in place of a factor.
            axes.plot(self._place(0), height, **marker | {"marker": "s"})
            text = f"to {row.value:.3g} ({row.value_lower:.3g} to {row.value_upper:.3g})".replace("to inf", "or more")
            box = {"facecolor": "white", "edgecolor": "none", "pad": 0}
            axes.annotate(text, (self._place(0), height), (5, 0), textcoords="offset points", va="center", bbox=box)
            return
        axes.plot([self._place(row.lower), self._place(row.upper)], [height, height], color=colour)
        if row.upper > 10.0**self._last:
            axes.plot(self._place(math.inf), height, color=colour, marker=">", ms=3)
        axes.plot(self._place(row.factor), height, **marker)

    def _place(self, factor: float) -> float:
        """Returns the position on the logarithmic axis, which has a place for 0 at its left end."""
        if factor <= 0:
            return self._first - _GAP * (self._last - self._first) / 2
        return min(max(math.log10(factor), self._first - _GAP / 2), self._last + _GAP / 2)
