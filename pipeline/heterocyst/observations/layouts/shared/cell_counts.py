"""Reads the columns that count heterocysts, vegetative cells, other cells and all cells."""

import re
from typing import NamedTuple

import numpy as np

from heterocyst.observations.groups.collector import GroupCollector
from heterocyst.observations.layouts.shared import detection
from heterocyst.observations.parsing import values
from heterocyst.observations.tables.table import Column, Table

_PLACE = re.compile(r"terminal|intercalary", re.IGNORECASE)


class CellCounts(NamedTuple):
    """The columns of each kind. Several of one kind are added up."""

    heterocysts: list[Column]
    vegetative: list[Column]
    others: list[Column]
    total: list[Column]

    def read(self, collector: GroupCollector) -> tuple[np.ndarray, np.ndarray]:
        """Returns the heterocysts and all cells in each row."""
        found, vegetative, other, cells = (np.sum([c.read(values.whole_number) for c in own], axis=0) for own in self)
        cells = cells if self.total else found + vegetative + other
        found = found if self.heterocysts else cells - vegetative - other
        rest = cells - found - vegetative if self.vegetative else 0
        # A total may also show that the other cells were counted among the vegetative ones.
        wrong = (found < 0) | (found + other > cells) | ((rest != 0) & (rest != other))
        if wrong.any():
            raise self.total[0].error(int(wrong.argmax()), "this total does not match the cells beside it. Correct it.")
        collector.notes += [f"{c.name!r} are counted among all cells, but not as heterocysts" for c in self.others]
        collector.warnings += [
            f"{c.name!r} is taken as the number of all cells; confirm with --columns 'cells={c.name}'"
            for c in self.total
            if c.role not in ("cells", "size") and not self.vegetative and "cells" not in c.header
        ]
        return found, cells


def find_cell_counts(table: Table) -> CellCounts | None:
    """Returns the columns, if at least two of heterocysts, vegetative cells and all cells are present."""
    totals = _counting(table, "cells")
    if not totals and table.with_role("heterocysts"):
        totals = _counting(table, "size") or _counting(table, "counts")
    if not totals and not table.with_role("vegetative") and (length := detection.filament_length(table)):
        totals = [length]
    heterocysts, vegetative = _counting(table, "heterocysts"), _counting(table, "vegetative")
    if bool(heterocysts) + bool(vegetative) + bool(totals) < 2:
        return None
    others = [c for c in table.with_role("other cells") if c.is_numeric and not holds_percentages(c)]
    return CellCounts(heterocysts, vegetative, others, totals)


def _counting(table: Table, role: str) -> list[Column]:
    """Terminal and intercalary heterocysts add up, and so do the columns that the user names."""
    columns = table.with_role(role)
    whole = [column for column in columns if not column.is_named and not _PLACE.search(column.header)]
    if len(whole) > 1:
        table.single(role)
    columns = whole or columns
    return [column for column in columns if not holds_percentages(column)]


def holds_percentages(column: Column) -> bool:
    return column.mostly(
        lambda text: "%" in text or values.OUT_OF.fullmatch(text) or values.WITH_SPREAD.fullmatch(text)
    )
