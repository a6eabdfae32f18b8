"""Draws the predictions of the best candidates and of the adjusted control over each strain's data."""

import itertools
import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from heterocyst.common.quantities import MEAN, PERCENT, QUANTITIES
from heterocyst.figures.canvas import quantity_label
from heterocyst.figures.contrast.groups import name_text
from heterocyst.figures.style import CHARACTER_WIDTH, LINE_HEIGHT, grid, line_colour

HISTOGRAMS = "histograms"
NONE = "none"
_BEST = ("best candidate", "second", "third")
_MAX_TIMES, _MAX_COLUMNS = 4, 6
_LAST_PERCENTILE, _MIN_AXIS_LENGTH = 99, 10  # of a histogram, and in cells
_CONTROL_LINE: dict[str, Any] = {"color": "0.25", "ls": (0, (3, 1.5)), "lw": 0.9}
_BAR_COLOUR, _OTHER_COLOUR = "0.8", "0.45"
_REPLICATE: dict[str, Any] = {"color": "black", "mfc": "none", "mew": 0.6, "ms": 3, "ls": ""}
_MAX_SHARED_RATIO = 6
_MARKERS = "^sDvP"
_ROW_HEIGHT, _MIN_ROW_HEIGHT, _GRID_HEIGHT, _MARGIN = 1.15, 0.75, 4.5, 0.6  # inches


class Column(NamedTuple):
    """A column of panels shows a quantity over time, or the histograms at one time."""

    quantity: str
    time_h: float = math.nan


class Predictions:
    """The data and the predictions of the table's strains and their controls. A histogram's rows have an interval."""

    def __init__(
        self, table: pd.DataFrame, controls: Mapping[str, str], measured: pd.DataFrame, predicted: pd.DataFrame
    ) -> None:
        self.strains = [*dict.fromkeys(each for name in table["condition"] for each in (controls[name], name))]
        self.measured, self.predicted = (
            each[each["condition"].isin(self.strains)].assign(
                quantity=lambda rows: rows["quantity"].where(rows["interval"].isna(), HISTOGRAMS)
            )
            for each in (measured, predicted)
        )
        known = {*zip(predicted["condition"], predicted["parameter"], strict=True)}
        self.best = {
            str(name): [each for each in rows["parameter"][: len(_BEST)] if (name, each) in known]
            for name, rows in table.groupby("condition")
        }
        self.available = [*self.measured.dropna(subset="value")["quantity"].unique()]

    @property
    def usual(self) -> list[str]:
        """The panels to draw unless the caller chooses."""
        names = [name for name in (HISTOGRAMS, MEAN, PERCENT) if name in self.available]
        levels = [name for name in self.available if name not in (HISTOGRAMS, *QUANTITIES)]
        return names + levels[: max(_MAX_COLUMNS - len(self.columns(names)), 1)] or self.available[:_MAX_COLUMNS]

    def columns(self, panels: Sequence[str]) -> list[Column]:
        times = np.unique(self.measured[self.measured["quantity"] == HISTOGRAMS]["time_h"])
        times = times[np.linspace(0, len(times) - 1, min(len(times), _MAX_TIMES)).round().astype(int)]
        histograms = [Column(HISTOGRAMS, time) for time in times if HISTOGRAMS in panels]
        return histograms + [Column(name) for name in panels if name != HISTOGRAMS]

    def colour(self, strain: str, parameter: str) -> str:
        if parameter == NONE:
            return _CONTROL_LINE["color"]
        best = self.best[strain]
        return line_colour(best.index(parameter), parameter) if parameter in best else _OTHER_COLOUR


class PredictionGrid:
    """A row of panels for each strain, in a part of a figure that is `width` inches wide."""

    def __init__(self, data: Predictions, columns: Sequence[Column], width: float, names_candidates: bool) -> None:
        self._data, self._columns, self._names_candidates = data, columns, names_candidates
        self._characters = max(int((width - _MARGIN) / len(columns) / CHARACTER_WIDTH) - 3, 8)
        self._row_height = float(np.clip(_GRID_HEIGHT / len(data.strains), _MIN_ROW_HEIGHT, _ROW_HEIGHT))
        lines = 1 + max(self._title(each).count("\n") for each in columns)
        self.height = _MARGIN + LINE_HEIGHT * (lines - 1) + self._row_height * len(data.strains)
        self._markers = dict(zip(data.measured["replicate"].unique(), itertools.cycle(_MARKERS)))

    def draw(self, part: Any) -> None:
        panels = grid(part, len(self._data.strains), len(self._columns))
        last = self._longest_shown()
        for row, strain in zip(panels, self._data.strains, strict=True):
            for axes, column in zip(row, self._columns, strict=True):
                measured, predicted = (
                    _rows(each, strain, column) for each in (self._data.measured, self._data.predicted)
                )
                if column.quantity == HISTOGRAMS:
                    self._draw_histogram(axes, strain, measured, predicted, last)
                else:
                    self._draw_series(axes, strain, measured, predicted)
                axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
                axes.tick_params(labelbottom=strain == self._data.strains[-1], length=2, pad=1.5)
            histograms = [axes for axes, each in zip(row, self._columns, strict=True) if each.quantity == HISTOGRAMS]
            _share_y(histograms)
            for axes in histograms[1:]:
                axes.tick_params(labelleft=False)
            row[0].set_ylabel(name_text(strain, int(self._row_height / CHARACTER_WIDTH) - 2, 3), weight="bold")
            if self._names_candidates:
                self._name_candidates(row[-1], strain)
        for panels_of_column, column in zip(panels.T, self._columns, strict=True):
            panels_of_column[0].set_title(self._title(column), pad=3)
            panels_of_column[-1].set_xlabel("Interval (cells)" if column.quantity == HISTOGRAMS else "Time (h)")
            if column.quantity != HISTOGRAMS:
                # A strain far above the control gets an axis of its own, or it would flatten all the others.
                tops = np.array([np.abs(axes.dataLim.intervaly).max() for axes in panels_of_column])
                is_apart = np.isfinite(tops) & (tops > _MAX_SHARED_RATIO * tops[0])
                for alike in (panels_of_column[~is_apart], *panels_of_column[is_apart, None]):
                    _share_y(alike)

    def key(self) -> list[tuple[Any, str]]:
        quantities = {each.quantity for each in self._columns}
        key: list[tuple[Any, str]] = [(Patch(color=_BAR_COLOUR), "measured intervals")] * (HISTOGRAMS in quantities)
        if quantities - {HISTOGRAMS}:
            text = "each replicate" if len(self._markers) > 1 else "measured value"
            key.append((Line2D([], [], marker=_MARKERS[0], **_REPLICATE), text))
        key.append((Line2D([], [], **_CONTROL_LINE), "adjusted control"))
        for rank, text in enumerate(_BEST):
            ranked = [
                (name, best[rank]) for name, best in self._data.best.items() if best[rank:] and best[rank] != NONE
            ]
            colours = {self._data.colour(*each) for each in ranked}
            key += [(Line2D([], [], color=colours.pop()), text)] if len(colours) == 1 else []
        return key

    def _title(self, column: Column) -> str:
        if column.quantity == HISTOGRAMS:
            return textwrap.fill(
                f"Intervals (%) at\N{NO-BREAK SPACE}{column.time_h:g}\N{NO-BREAK SPACE}h", self._characters
            )
        return name_text(quantity_label(column.quantity, self._data.strains), self._characters, 3)

    def _lines(self, strain: str, predicted: pd.DataFrame) -> list[tuple[pd.DataFrame, dict[str, Any]]]:
        """Returns the rows and the style of each prediction, with the best last, so that it lies on top."""
        names = [each for each in reversed(self._data.best.get(strain, [])) if each != NONE]
        styles = {NONE: _CONTROL_LINE} | {each: {"color": self._data.colour(strain, each), "lw": 0.9} for each in names}
        return [(predicted[predicted["parameter"] == name], style) for name, style in styles.items()]

    def _draw_histogram(
        self, axes: Any, strain: str, measured: pd.DataFrame, predicted: pd.DataFrame, last: int
    ) -> None:
        if len(measured):
            mean = _by_length(measured, last) / measured["replicate"].nunique()
            axes.stairs(mean, np.arange(last + 2) - 0.5, fill=True, color=_BAR_COLOUR, lw=0)
        else:
            axes.text(0.98, 0.98, "no intervals", transform=axes.transAxes, ha="right", va="top", color=_OTHER_COLOUR)
        for rows, style in self._lines(strain, predicted):
            if len(rows):
                axes.plot(_by_length(rows, last), **style | {"lw": 0.7})
        axes.set_xlim(-1, last + 1)
        axes.xaxis.set_major_locator(MaxNLocator(4, integer=True, steps=[1, 2, 5, 10]))

    def _draw_series(self, axes: Any, strain: str, measured: pd.DataFrame, predicted: pd.DataFrame) -> None:
        times = np.unique(self._data.measured["time_h"])
        margin = 0.12 * (np.ptp(times) or times[0])
        for rows, style in self._lines(strain, predicted):
            if len(rows) == 1:  # A single time gives no line, so it gets a dash.
                axes.plot(rows["time_h"].item() + 0.7 * margin * np.array([-1, 1]), [*rows["value"]] * 2, **style)
            else:
                axes.plot(rows["time_h"], rows["value"], **style)
        replicates = measured.groupby("replicate")
        shifts = margin * np.linspace(-0.4, 0.4, len(replicates) + 2)[1:-1]  # or equal values would hide each other
        for shift, (name, rows) in zip(shifts, replicates, strict=True):
            axes.plot(rows["time_h"] + shift, rows["value"], marker=self._markers[name], clip_on=False, **_REPLICATE)
        axes.set_xlim(times[0] - margin, times[-1] + margin)
        if len(times) <= _MAX_TIMES and np.diff(times).min(initial=math.inf) > 2 * margin:
            axes.set_xticks(times, [f"{time:g}" for time in times])
        else:
            axes.xaxis.set_major_locator(MaxNLocator(3))

    def _name_candidates(self, axes: Any, strain: str) -> None:
        for line, name in enumerate(each for each in self._data.best.get(strain, []) if each != NONE):
            place = {"xycoords": "axes fraction", "textcoords": "offset points", "va": "top"}
            axes.annotate(
                name_text(name, 18, 1), (1, 1), (3, -9 * line), color=self._data.colour(strain, name), **place
            )

    def _longest_shown(self) -> int:
        rows = self._data.measured[self._data.measured["quantity"] == HISTOGRAMS].sort_values("interval")
        panels = rows.groupby(["condition", "time_h"])["value"]
        within = rows[panels.cumsum() - rows["value"] < _LAST_PERCENTILE / 100 * panels.transform("sum")]
        return int(max([_MIN_AXIS_LENGTH, *within["interval"]]))


def _rows(table: pd.DataFrame, strain: str, column: Column) -> pd.DataFrame:
    rows = table[(table["condition"] == strain) & (table["quantity"] == column.quantity)]
    return rows[rows["time_h"] == column.time_h] if column.quantity == HISTOGRAMS else rows


def _by_length(rows: pd.DataFrame, last: int) -> np.ndarray:
    return np.bincount(np.minimum(rows["interval"].to_numpy(int), last + 1), rows["value"], last + 2)[:-1]


def _share_y(panels: Sequence[Any]) -> None:
    limits = np.array([axes.dataLim.intervaly for axes in panels]).ravel()
    limits = limits[np.isfinite(limits)]
    lowest = 1.1 * limits.min(initial=0)
    for axes in panels:
        axes.set_ylim(lowest, 1.1 * limits.max(initial=0) or 1)
