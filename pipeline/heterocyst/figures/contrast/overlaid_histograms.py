"""Draws each strain's histogram of intervals over the control's."""

import itertools
import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from heterocyst.figures.contrast.groups import Groups, name_text, rows_of
from heterocyst.figures.histograms import X_LABEL, Y_LABEL
from heterocyst.figures.style import CHARACTER_WIDTH, LINE_HEIGHT, grid

_CONTROL_COLOUR, _STRAIN_COLOUR = "0.78", "black"
_MAX_COLUMNS = 6
_MARGIN = 0.5  # inches, for an axis with its label


class OverlaidHistograms:
    """A panel for each strain and time, in a part of a figure that is `width` inches wide."""

    def __init__(self, groups: Groups, width: float) -> None:
        self._groups = groups
        facets = [facet for facet in groups.facets if (groups.measurements["facet"] == facet).any()]
        compared = {*zip(groups.table["condition"], groups.table["facet"], strict=True)}
        self._panels = [each for each in itertools.product(groups.strains, facets) if each in compared]
        count = len(self._panels)
        has_row_for_each_strain = count > _MAX_COLUMNS and 2 < len(facets) <= _MAX_COLUMNS and count % len(facets) == 0
        most = 4 if _MAX_COLUMNS <= count <= 16 else _MAX_COLUMNS
        self._columns = len(facets) if has_row_for_each_strain else math.ceil(count / math.ceil(count / most))
        self._rows = math.ceil(count / self._columns)
        self._characters = int((width - _MARGIN) / self._columns / CHARACTER_WIDTH) - 2
        title_lines = 1 + max(self._title(*panel).count("\n") for panel in self._panels)
        self.height = _MARGIN + self._rows * (max(0.45, 1.1 / self._rows**0.5) + LINE_HEIGHT * title_lines)

    def draw(self, part: Any) -> None:
        groups, last = self._groups, self._groups.longest_shown
        edges = np.arange(last + 2) - 0.5
        panels, highest = grid(part, self._rows, self._columns).ravel(), 1.0
        for axes, (strain, facet) in zip(panels, self._panels, strict=False):
            control, own = (
                _percentages(rows_of(groups.measurements, name, facet), last) for name in (groups.control, strain)
            )
            axes.stairs(control, edges, fill=True, color=_CONTROL_COLOUR, lw=0)
            if own.any():
                axes.stairs(own, edges, color=_STRAIN_COLOUR, lw=0.8)
            else:
                axes.text(0.98, 0.98, "no intervals", transform=axes.transAxes, ha="right", va="top")
            axes.set_title(self._title(strain, facet), pad=2)
            highest = max(highest, control.max(), own.max())
        for number, axes in enumerate(panels):
            axes.set(xlim=(-1, last + 1), ylim=(0, 1.05 * highest))
            axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
            axes.yaxis.set_major_locator(MaxNLocator(4, integer=True, steps=[1, 2, 5, 10]))
            is_lowest = number + self._columns >= len(self._panels)
            axes.tick_params(labelleft=number % self._columns == 0, labelbottom=is_lowest)
            if number >= len(self._panels):
                axes.set_axis_off()
        part.supxlabel(X_LABEL, size="medium")
        part.supylabel(Y_LABEL, size="medium")

    def key(self, characters: int) -> list[tuple[Any, str]]:
        """Returns the entries of the legend."""
        control, *others = (name_text(name, characters) for name in self._groups.strains)
        return [
            (Patch(color=_CONTROL_COLOUR), control),
            (Line2D([], [], color=_STRAIN_COLOUR, lw=0.8), others[0] if len(others) == 1 else "strain in the title"),
        ]

    def _title(self, strain: str, facet: str) -> str:
        name, when = name_text(strain, self._characters), name_text(facet, self._characters)
        fits = len(f"{name.rpartition(chr(10))[2]}, {when}") <= self._characters
        return (", " if fits else "\n").join(filter(None, (name, when)))


def _percentages(measurements: pd.DataFrame, last: int) -> np.ndarray:
    """Returns the mean of the replicates' histograms up to the length `last`, so that each replicate counts equally."""
    fractions = measurements["weight"] / measurements.groupby("replicate")["weight"].transform("sum")
    lengths = np.minimum(measurements["interval"].to_numpy(int), last + 1)
    return 100 * np.bincount(lengths, fractions, last + 2)[:-1] / max(measurements["replicate"].nunique(), 1)
