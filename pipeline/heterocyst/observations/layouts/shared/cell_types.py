"""Finds a column of cell types beside one of numbers of cells, which may be runs along a filament or totals."""

from typing import NamedTuple

import numpy as np

from heterocyst.observations.layouts.shared import detection
from heterocyst.observations.options import Options
from heterocyst.observations.parsing import values
from heterocyst.observations.parsing.headers import COORDINATE_ROLES, names_other_cells
from heterocyst.observations.tables.table import Column, Table, group_numbers

_MIN_FRACTION_OF_ROWS = 0.2  # totals have a row of heterocysts for every few other rows
_MAX_CLUSTER = 3  # cells; if most numbers of heterocysts are larger, they are totals and not runs


class NumbersByType(NamedTuple):
    kind: Column
    number: Column
    is_heterocyst: np.ndarray


def numbers_by_type(table: Table, options: Options) -> NumbersByType | None:
    """Returns the two columns, unless the table has a row for each single cell."""
    numbers = table.with_role("run") or table.with_role("counts", "cells", "frequency", "size", "value", "length")
    if len(numbers) != 1 or not numbers[0].is_numeric or detection.is_fractional(numbers[0]):
        return None
    is_measured = numbers[0].role in ("length", "size", "value")
    if table.with_role(*COORDINATE_ROLES) or (is_measured and table.with_role("cell", "position")):
        return None
    mark = (options.heterocyst_type or "").casefold()
    for column in table.columns:
        if mark and column.role == "type":
            return NumbersByType(column, numbers[0], column.matches(lambda text: text.casefold() == mark))
        if not mark and column.mostly(is_known):
            return NumbersByType(column, numbers[0], column.matches(values.HETEROCYST.fullmatch))
    return None


def require_known(kind: Column, options: Options) -> None:
    """Rejects a missing or unknown type."""
    wrong = kind.codes == 0 if options.heterocyst_type else ~kind.matches(is_known)
    if wrong.any():
        raise kind.error(int(wrong.argmax()), "this is no type of cell. Correct it, or give --heterocyst-type.")


def is_known(text: str) -> bool:
    return values.is_type(text) or names_other_cells(text)


def are_totals(table: Table, found: NumbersByType) -> bool:
    """Whether the numbers are totals: no sample has a type twice, or there are too many heterocysts for a run."""
    kind, number, is_heterocyst = found
    if number.role in ("run", "length") or table.with_role("cell", "position"):
        return False
    if is_heterocyst.mean() < _MIN_FRACTION_OF_ROWS:
        return False
    labels = [c for c in table.columns if c is not number and c.role != "remark" and not c.is_row_numbering]
    if group_numbers([c.forward_filled().codes for c in labels], len(kind.codes)).max() + 1 == len(kind.codes):
        return True
    return bool(np.median(np.nan_to_num(number.numbers[is_heterocyst])) > _MAX_CLUSTER)
