"""Writes and reads the tidy format, which holds the records of `groups/records.py` as one plain table.

The format is defined in docs/reference/tidy.md. Reading it involves no guess.
"""

import math
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from heterocyst.common.errors import HeterocystError, suggest
from heterocyst.observations.files.sheet import Sheet
from heterocyst.observations.groups.collector import GroupCollector
from heterocyst.observations.groups.grouping import GroupKey
from heterocyst.observations.groups.records import Group, Replicated, Statistic
from heterocyst.observations.parsing import values
from heterocyst.observations.parsing.values import Bin
from heterocyst.observations.parsing.vocabulary import ROLE_NAMES
from heterocyst.observations.tables.table import Column, Table, group_rows

if TYPE_CHECKING:
    import pandas as pd

_RECORDS = ("filament", "intervals", "frequency", "totals", "statistic")
_SEPARATOR = " + "  # between the names in `combined_over`
# The fixed columns in their order, with the type of each. All other columns are labels.
_COLUMNS = {
    "time_h": "float",
    "record": "object",
    "pattern": "object",
    "interval": "Int64",
    "interval_to": "Int64",
    "count": "Int64",
    "fraction": "float",
    "heterocysts": "float",
    "cells": "float",
    "quantity": "object",
    "value": "float",
    "standard_error": "float",
    "n": "float",
    "shortest": "Int64",
    "longest": "Int64",
    "pooled_from": "Int64",
    "rounded": "Int64",
    "combined_over": "object",
}


def to_table(samples: list[Replicated]) -> "pd.DataFrame":
    """Returns the tidy table, without those of the fixed columns that no record uses."""
    import pandas as pd

    labels = list(samples[0].replicates[0].key.labels)
    if clash := [name for name in labels if name in _COLUMNS]:
        raise HeterocystError(f"a grouping column is named {clash[0]!r}, like a column of the tidy format. Rename it.")
    rows = [
        group.key.labels
        | {"time_h": group.key.hours, "combined_over": _SEPARATOR.join(group.key.combined) or None}
        | row
        for sample in samples
        for group in sample.replicates
        for row in _rows(group)
    ]
    table = pd.DataFrame(rows, columns=[*labels, *_COLUMNS]).astype(_COLUMNS)
    return table.drop(columns=[name for name in _COLUMNS if name != "time_h" and table[name].isna().all()])


def _rows(group: Group) -> Iterator[dict[str, Any]]:
    limits = {"shortest": group.shortest or None, "longest": group.longest, "pooled_from": group.pooled_from}
    limits["rounded"] = int(group.is_rounded) or None
    for pattern in group.patterns:
        yield {"record": "filament", "pattern": pattern} | limits
    total = group.bins.total() or 1
    none_found = {Bin(0, 0): 0} if group.has_intervals and not group.patterns else {}
    for bin_, weight in sorted((group.bins or none_found).items()):
        # An open-ended bin needs no end, because `pooled_from` says that it is one.
        row = {
            "interval": bin_.shortest,
            "interval_to": bin_.longest if bin_.shortest < bin_.longest < math.inf else None,
        }
        if group.is_relative:
            yield {"record": "frequency", "fraction": weight / total, "n": group.size} | row | limits
        else:
            yield {"record": "intervals", "count": weight} | row | limits
    for heterocysts, cells in group.totals:
        yield {"record": "totals", "heterocysts": heterocysts, "cells": cells}
    for quantity, stated in group.statistics.items():
        for value, error, size in stated:
            yield {"record": "statistic", "quantity": quantity, "value": value, "standard_error": error, "n": size}


def recognises(sheet: Sheet) -> bool:
    """Whether the first row has the header `record`, above a kind of record."""
    if len(sheet.codes) < 2 or "record" not in (headers := sheet.texts(0)):
        return False
    return any(sheet.words[code] in _RECORDS for code in np.unique(sheet.codes[1:, headers.index("record")]))


def read(sheet: Sheet, collector: GroupCollector) -> None:
    """Adds the groups of a tidy table to the collector."""
    if roles := [role for role in collector.options.columns if role not in ROLE_NAMES["replicate"]]:
        raise HeterocystError(
            f"{sheet.title}: the columns of a tidy table have fixed roles. Leave out --columns {roles[0]}."
        )
    table = _table(sheet)
    columns = {column.header: column for column in table.columns}
    labels = [column for column in table.columns if column.header not in _COLUMNS]
    kinds = columns["record"].read(_kind, object)
    hours = _Records(table, np.arange(len(kinds))).read("time_h", values.non_negative, math.nan)
    over = columns["combined_over"].texts if "combined_over" in columns else []
    combined = tuple(dict.fromkeys(name for text in over for name in text.split(_SEPARATOR)))
    for name in combined:
        if name not in (known := [column.header for column in labels]):
            raise table.error(columns["combined_over"], f"there is no label {name!r}. {suggest(name, known)}")
    for rows in group_rows([*(column.codes for column in labels), np.array(hours)], len(kinds)):
        key = GroupKey({column.header: column.text(rows[0]) for column in labels}, hours[rows[0]], combined)
        for kind in dict.fromkeys(kinds[rows]):
            _add(kind, _Records(table, rows[kinds[rows] == kind]), collector.new_group(key))
    collector.notes.append("read as the tidy format")


def _table(sheet: Sheet) -> Table:
    """Returns the table. A column without a header is left out if it only numbers the rows, as pandas' index does."""
    columns: list[Column] = []
    for at, header in enumerate(sheet.texts(0)):
        column = Column(sheet, int(sheet.columns[at]), header, None, sheet.codes[1:, at], sheet.rows[1:])
        if header in (other.header for other in columns):
            raise HeterocystError(f"{sheet.place(sheet.rows[0], column.number)}: {header!r} appears twice. Rename one.")
        if header:
            columns.append(column)
        elif column.codes.any() and (at or not column.is_numeric):
            raise column.error(int((column.codes > 0).argmax()), "this has no header. Is a separator misplaced?")
    return Table(sheet, int(sheet.rows[0]), sheet.rows[1:], tuple(columns))


def _kind(text: str) -> str:
    if text not in _RECORDS:
        raise values.CellError(f"{text!r:.40} is no kind of record. Write one of {', '.join(_RECORDS)}.")
    return text


class _Records:
    """Some rows of a tidy table."""

    def __init__(self, table: Table, rows: np.ndarray) -> None:
        self._table, self._rows = table, rows
        self._columns = {column.header: column for column in table.columns}

    def read(self, name: str, parse: Callable[[str], Any], *default: Any) -> list[Any]:
        """Returns the value in each row. Without a default, each must be given."""
        if name in self._columns:
            column = self._columns[name].take(self._rows)
            return column.read(lambda text: default[0] if default and not text else parse(text), object).tolist()
        if not default:
            raise self.error("record", 0, f"this record needs a column {name!r}. Add it.")
        return [default[0]] * len(self._rows)

    def shared(self, name: str) -> int | None:
        """Returns the whole number that all the rows have in this column, or None if it is empty."""
        first, *others = self.read(name, values.whole_number, None)
        if changed := [at for at, value in enumerate(others, 1) if value != first]:
            raise self.error(name, changed[0], "this changes within a group. Correct it.")
        return first

    def error(self, name: str, row: int, cause: str) -> HeterocystError:
        return self._columns[name].error(self._rows[row], cause)


def _add(kind: str, records: _Records, group: Group) -> None:
    if kind == "statistic":
        numbers = [records.read("value", values.number, math.nan)]
        numbers += [records.read(name, values.non_negative, math.nan) for name in ("standard_error", "n")]
        for quantity, *stated in zip(records.read("quantity", _quantity), *numbers, strict=True):
            group.statistics.setdefault(quantity, []).append(Statistic(*stated))
    elif kind == "totals":
        group.totals = [
            *zip(*(records.read(name, values.non_negative) for name in ("heterocysts", "cells")), strict=True)
        ]
        if wrong := [at for at, (heterocysts, cells) in enumerate(group.totals) if heterocysts > cells]:
            raise records.error("cells", wrong[0], "these are fewer than the heterocysts. Correct them.")
    else:
        group.shortest, group.longest = records.shared("shortest") or 0, records.shared("longest")
        group.pooled_from, group.is_rounded = records.shared("pooled_from") or None, bool(records.shared("rounded"))
        if kind == "filament":
            group.add_patterns(records.read("pattern", values.pattern))
        else:
            _add_bins(records, group, is_relative=kind == "frequency")


def _add_bins(records: _Records, group: Group, is_relative: bool) -> None:
    if is_relative:
        group.is_relative, group.size = True, records.shared("n")
        weights = records.read("fraction", values.non_negative)
    else:
        weights = records.read("count", values.whole_number, 1)
    firsts, lasts = records.read("interval", _length), records.read("interval_to", _length, None)
    for at, (first, last, weight) in enumerate(zip(firsts, lasts, weights, strict=True)):
        if last is not None and last < first:
            raise records.error("interval_to", at, "this is less than the interval beside it. Correct it.")
        group.bins[Bin(first, first if last is None else last)] += weight


def _quantity(text: str) -> str:
    if not text:
        raise values.CellError("the cell is empty. Name the statistic.")
    return text


def _length(text: str) -> int:
    values.whole_number(text)
    return values.bin_of(text).shortest  # which also checks the limit on lengths
