"""Puts the cells of each field into filaments, by their positions, their numbers, their coordinates or their rows."""

import itertools
import re
import shlex
from collections.abc import Sequence

import numpy as np

from heterocyst.observations.layouts.cells import geometry
from heterocyst.observations.layouts.cells.columns import CellColumns, split_rows
from heterocyst.observations.layouts.cells.fields import Fields
from heterocyst.observations.messages import Messages
from heterocyst.observations.parsing import values
from heterocyst.observations.tables.table import Column

_MAX_NAMED_PLACES = 3
_MIN_PAIRS = 5
_MAX_TRIED_COLUMNS, _MAX_TRIED_CELLS = 30, 5000  # in the search for coordinates under unknown headers
_IDENTIFIER = re.compile(r"object|label", re.IGNORECASE)  # segmentation numbers these from the top of the image


class Ordering:
    """Orders one field after another, and then reports all that was unclear. Cells are indices of the table's rows."""

    def __init__(self, columns: CellColumns, fields: Fields) -> None:
        self._columns, self._fields = columns, fields
        order, axes = columns.order, columns.coordinates
        self._places = order.read(values.number) if order else None
        self.points: np.ndarray | None = None
        if axes and not columns.is_position:
            self.points = np.column_stack([column.read(values.number) for column in axes])
        elif axes and all(np.isfinite(column.numbers).all() for column in axes):
            self.points = np.column_stack([column.numbers for column in axes])
        self._cuts, self._long_steps, self._twice, self._isolated = (list[int]() for _ in range(4))
        self._is_reordered = self._is_sorted_by_one_axis = False
        self._linked: list[int] = []  # the lengths of the filaments that were linked
        self._longest = np.zeros(0, int)  # of the filaments that have no coordinates

    def filaments(self, field: np.ndarray, is_heterocyst: np.ndarray) -> list[np.ndarray]:
        """Returns the cells of each filament in order. A cell is a heterocyst if any of its marks says so."""
        order, places, found = self._columns.order, self._places, []
        for rows in split_rows(field, self._columns.filament_numbers):
            if places is not None:
                rows = rows[np.argsort(places[rows], kind="stable")]
            if self.points is None or self._columns.is_position:
                if order and places is not None:
                    _require_each_cell_once(rows, places, order)
                found.append(rows)
                self._longest = max(self._longest, rows, key=len)
            elif self.points.shape[1] == 1:
                found += self._along_one_axis(rows, self.points[rows, 0])
            else:
                rows, known = self._without_repeats(rows, self.points, is_heterocyst), len(self._cuts)
                pieces = self._by_coordinates(rows, self.points[rows], is_heterocyst[rows])
                if self._columns.filaments and len(self._cuts) == known:  # the table calls these pieces one filament
                    self._cuts += [int(piece[0]) for piece in pieces[1:] if len(piece) > 1]
                found += pieces
        return found

    def _along_one_axis(self, rows: np.ndarray, places: np.ndarray) -> list[np.ndarray]:
        if geometry.follow_one_axis(places) and (self._places is not None or geometry.have_no_gap(places)):
            return [rows]
        self._is_sorted_by_one_axis |= self._places is not None or geometry.overlap(places)
        ranks = np.argsort(places if places[0] <= places[-1] else -places, kind="stable")
        gaps = geometry.gaps_along_one_axis(np.abs(places[ranks] - places[ranks[0]])).astype(int)
        self._cuts += rows[ranks][gaps].tolist()
        return np.split(rows[ranks], gaps + 1)

    def _without_repeats(self, rows: np.ndarray, points: np.ndarray, is_heterocyst: np.ndarray) -> np.ndarray:
        marks = rows[geometry.first_marks(points[rows])]
        is_heterocyst[marks[is_heterocyst[rows]]] = True
        self._twice += rows[marks != rows].tolist()
        return rows[marks == rows]

    def _by_coordinates(self, rows: np.ndarray, points: np.ndarray, is_heterocyst: np.ndarray) -> list[np.ndarray]:
        """Keeps the given order if the points clearly follow it, and otherwise links them."""
        from heterocyst.tracing.chains import link_centroids

        listed, long_steps = geometry.filaments_as_listed(points) or ([], rows[:0])
        if listed and not len(long_steps):
            return [rows[cells] for cells in listed]
        chains = link_centroids(points, is_heterocyst)
        cuts = rows[chains.cuts]
        is_numbered = self._places is not None and (np.diff(self._places[rows]) == 1).all()
        are_large_cells = (is_heterocyst[long_steps] | is_heterocyst[long_steps + 1]).all()
        if len(listed) == 1 and (is_numbered or are_large_cells):
            if len(chains.filaments) > 1:
                self._long_steps += rows[long_steps].tolist()
            return [rows]
        self._is_reordered = True
        self._cuts += np.unique(cuts[:, 0]).tolist()
        at_cuts = set(cuts.ravel().tolist())
        filaments = [rows[cells] for cells in chains.filaments]
        self._linked += map(len, filaments)
        self._isolated += [int(cells[0]) for cells in filaments if len(cells) == 1 and cells[0] not in at_cuts]
        return filaments

    def report(self, messages: Messages) -> None:
        order, axes = self._columns.order, self._columns.coordinates
        confirm = f"confirm the order with --columns position={order.name}" if order else "add a column `position`"
        if self._is_reordered or (axes and not order):
            messages.notes.append("cells are taken in the order of their coordinates")
        elif not axes and not self._columns.is_position:
            self._report_without_coordinates(order, confirm, messages)
        if self._is_sorted_by_one_axis:
            messages.warnings.append(
                f"cells are sorted by {axes[0].name!r} alone, which is wrong where a filament turns back; add the "
                f"other coordinate, or {confirm}"
            )
        if self._cuts:
            messages.warnings.append(
                f"filaments are cut where the order of their cells is unclear, {self._listed(self._cuts)}, and no "
                "interval across a cut is counted; if a filament goes on there, give each cell's `filament` and "
                "`position`, in columns of those names or with --columns filament=HEADER,position=HEADER"
            )
        if len(self._linked) > _MIN_PAIRS and np.median(self._linked) == 2:
            messages.warnings.append(
                "most filaments have two cells, as if every cell had two rows; if so, remove one of them, or name the "
                "column that tells them apart with --columns frame=HEADER"
            )
        if self._long_steps:
            messages.warnings.append(
                "cells are taken as neighbours across a long step, though one may be missing "
                f"{self._listed(self._long_steps)}; add it, or {confirm}"
            )
        if self._twice:
            messages.warnings.append(
                f"a cell that has several rows, {self._listed(self._twice)}, counts once, and as a heterocyst if any "
                "of them says so; remove the extra rows, or name the column that tells images apart with "
                "--columns image=HEADER"
            )
        if self._isolated:
            messages.warnings.append(
                f"a cell with no neighbour, {self._listed(self._isolated)}, counts as a filament of one cell; remove "
                "its row if it is debris or a stray click"
            )

    def _report_without_coordinates(self, order: Column | None, confirm: str, messages: Messages) -> None:
        if order is None:
            messages.notes.append("cells are taken in the order of their rows")
        options = self._columns.options
        is_from_tool = self._columns.table.with_role("measurement") or options.heterocyst_low or options.heterocyst_high
        if axes := self._unnamed_coordinates():
            named = shlex.quote(f"x={axes[0].name},y={axes[1].name}")
            messages.warnings.append(
                f"{axes[0].name!r} and {axes[1].name!r} look like coordinates, which the order of the cells does not "
                f"follow; if they are, give --columns {named}"
            )
        elif not (order and order.is_named) and (_IDENTIFIER.search(order.header) if order else is_from_tool):
            messages.warnings.append(
                f"cells are taken to follow each other in the order of {repr(order.name) if order else 'their rows'}, "
                f"but segmentation numbers them from the top of the image; export their coordinates too, or {confirm}"
            )

    def _unnamed_coordinates(self) -> tuple[Column, Column] | None:
        """Returns two adjacent columns that are not read, if their numbers lie as the centres of cells do."""
        table, cells = self._columns.table, self._longest[:_MAX_TRIED_CELLS]
        unread = [c.take(cells) for c in table.columns if c in self._columns.unused or c.role in ("remark", "distance")]
        for pair in itertools.pairwise([c for c in unread[:_MAX_TRIED_COLUMNS] if not c.is_row_numbering]):
            if geometry.look_like_unordered_cells(np.column_stack([column.numbers for column in pair])):
                return pair
        return None

    def _listed(self, cells: Sequence[int]) -> str:
        """Names the first few places, so that the user can find them in the image and in the table."""
        places = []
        for cell in cells[:_MAX_NAMED_PLACES]:
            where = ", ".join(f"{axis.role} = {axis.numbers[cell]:g}" for axis in self._columns.coordinates[:2])
            field = self._fields.name(cell)
            places.append(f"at {where} ({field + ', ' * bool(field)}row {self._columns.table.rows[cell]})")
        others = len(cells) - len(places)
        return " and ".join(places) + f" and at {others:,} more place{'s' * (others > 1)}" * (others > 0)


def _require_each_cell_once(rows: np.ndarray, places: np.ndarray, order: Column) -> None:
    """Rejects a repeated or missing cell among the sorted rows of one filament."""
    steps = np.diff(places[rows])
    if (steps == 0).any():
        cause = "this filament has that cell twice. Add a column `filament` that tells the filaments apart."
        raise order.error(rows[(steps == 0).argmax() + 1], cause)
    counted = 2 * (steps == 1).sum() > len(steps) and not (places[rows] % 1).any()  # not a distance
    if counted and (steps > 1).any():
        cause = "the cell before this one is missing. Add it, or number the filament's parts as filaments of their own."
        raise order.error(rows[(steps > 1).argmax() + 1], cause)
