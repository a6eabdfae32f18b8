"""Writes and reads the tidy format, which holds the records of `groups/records.py` as one plain table.

The format is defined in docs/reference/tidy.md. Reading it involves no guess.
"""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from heterocyst.common.errors import HeterocystError, suggest
from heterocyst.observations.files.sheet import Sheet
from heterocyst.observations.groups.collector import GroupCollector
from heterocyst.observations.groups.grouping import GroupKey
from heterocyst.observations.groups.records import Group, Replicated, Statistic
from heterocyst.observations.messages import Messages
from heterocyst.observations.parsing import values
from heterocyst.observations.parsing.headers import normalise_header, role_of
from heterocyst.observations.parsing.values import Bin
from heterocyst.observations.parsing.vocabulary import namings_of
from heterocyst.observations.tables.annotations import leave_out_title
from heterocyst.observations.tables.table import Column, Table, group_rows, row_list
from heterocyst.observations.unused import NOTES, warn_of_entries

if TYPE_CHECKING:
    import pandas as pd

_RECORDS = ("filament", "intervals", "frequency", "totals", "statistic")
_SEARCHED_ROWS = 20  # the headers are expected among this many first rows
_SEPARATOR = " + "  # between the names in `combined_over`
_GROUPED = re.compile(r"[1-9][0-9]{0,2}([.,])[0-9]{3}(?:\1[0-9]{3})*")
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
    """Whether one of the first rows has the header `record`, above a kind of record."""
    if (place := _record_header(sheet)) is None:
        return False
    return any(
        normalise_header(sheet.words[code]) in _RECORDS for code in np.unique(sheet.codes[place[0] + 1 :, place[1]])
    )


def _record_header(sheet: Sheet) -> tuple[int, int] | None:
    for row in range(min(len(sheet.codes), _SEARCHED_ROWS)):
        if "record" in (headers := [*map(str.casefold, sheet.texts(row))]):
            return row, headers.index("record")
    return None


def read(sheet: Sheet, collector: GroupCollector) -> None:
    """Adds the groups of a tidy table to the collector. A title above it, and rows with no record, are left out."""
    namings = namings_of(collector.options)
    if fixed := [naming for naming in namings if naming.role not in ("replicate", "ignore")]:
        raise HeterocystError(f"{sheet.title}: the columns of a tidy table have fixed roles. Leave out {fixed[0]}.")
    top, record = _record_header(sheet) or (0, 0)
    headers, body = sheet.texts(top), np.arange(top + 1, len(sheet.codes))
    has_record = sheet.codes[body, record] > 0
    leave_out_title(sheet, range(top), collector)
    if not has_record.all():
        collector.warnings.append(
            f"left out: {row_list(sheet.rows[body[~has_record]])}, with no `record`; fill that in, or remove the row"
        )
    rows = body[has_record]
    ignored = {at for naming in namings if naming.role == "ignore" for at in naming.matches(headers)}
    columns = tuple(
        Column(sheet, int(sheet.columns[at]), header, None, sheet.codes[rows, at], sheet.rows[rows])
        for at, header in enumerate(headers)
        if at == record or at not in ignored
    )
    table = Table(sheet, int(sheet.rows[top]), sheet.rows[rows], columns)
    _read_table(_with_fixed_headers(table, collector), collector)
    collector.notes.append("read as the tidy format")


def _with_fixed_headers(table: Table, messages: Messages) -> Table:
    """Spells the fixed headers as usual, and leaves out notes and the row numbers that pandas writes."""
    columns: dict[str, Column] = {}
    for column in table.columns:
        text = normalise_header(column.header).replace(" ", "_")
        header = text if text in _COLUMNS else column.header
        if header in columns:
            raise table.error(column, "this header appears twice. Rename one.")
        if role_of(header) == "time" and header != "time_h":
            raise table.error(column, "a tidy table has its times in hours, under `time_h`. Rename it.")
        if NOTES.fullmatch(text):
            warn_of_entries(column, False, messages)
        elif header:
            columns[header] = replace(column, header=header)
        elif column.codes.any() and not (column is table.columns[0] and column.is_numeric):
            raise column.error(int((column.codes > 0).argmax()), "this has no header. Is a separator misplaced?")
    return replace(table, columns=tuple(_without_thousands_separators(columns, messages).values()))


def _without_thousands_separators(columns: dict[str, Column], messages: Messages) -> dict[str, Column]:
    """Reads `1,500` as 1500 where numbers are whole, unless the column only has such forms as `9.000`."""
    changed = {}
    for name in columns.keys() & {"count", "cells", "n"}:
        if not all(text.endswith((".000", ",000")) for text in columns[name].texts):
            changed[name] = _ungrouped(columns[name], columns[name].texts)
    if "heterocysts" in columns and "cells" in columns:  # these may be fractional, if they come from a percentage
        found, cells = columns["heterocysts"], changed.get("cells", columns["cells"])
        fits = found.matches(_GROUPED.fullmatch) & ~(_ungrouped(found, found.texts).numbers > cells.numbers)
        is_grouped = columns["cells"].matches(_GROUPED.fullmatch)
        changed["heterocysts"] = _ungrouped(found, found.take(fits & is_grouped).texts)
        for text in found.take(fits & ~is_grouped).texts[:1]:
            messages.warnings.append(f"{text} heterocysts is taken as a decimal; write thousands without a separator")
    return columns | changed


def _ungrouped(column: Column, texts: list[str]) -> Column:
    changes = {text: text.replace(found[1], "") for text in texts if (found := _GROUPED.fullmatch(text))}
    return column.with_texts(changes) if changes else column


def _read_table(table: Table, collector: GroupCollector) -> None:
    columns = {column.header: column for column in table.columns}
    labels = [column for column in table.columns if column.header not in _COLUMNS]
    kinds = columns["record"].read(_kind, object)
    hours = _Records(table, np.arange(len(kinds))).read("time_h", lambda text: values.hours(text, 1), math.nan)
    over = columns["combined_over"].texts if "combined_over" in columns else []
    known = {normalise_header(column.header): column.header for column in labels}
    named = [name for text in over for name in text.split(_SEPARATOR)]
    if unknown := [name for name in named if normalise_header(name) not in known]:
        advice = suggest(unknown[0], known.values())
        raise table.error(columns["combined_over"], f"there is no label {unknown[0]!r}. {advice}")
    combined = tuple(dict.fromkeys(known[normalise_header(name)] for name in named))
    for rows in group_rows([*(column.codes for column in labels), np.array(hours)], len(kinds)):
        key = GroupKey({column.header: column.text(rows[0]) for column in labels}, hours[rows[0]], combined)
        for kind in dict.fromkeys(kinds[rows]):
            _add(kind, _Records(table, rows[kinds[rows] == kind]), collector.new_group(key))


def _kind(text: str) -> str:
    if (kind := normalise_header(text)) not in _RECORDS:
        raise values.CellError(f"{text!r:.40} is no kind of record. Write one of {', '.join(_RECORDS)}.")
    return kind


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
        found, counted = (records.read(name, values.non_negative) for name in ("heterocysts", "cells"))
        group.totals = [*zip(found, counted, strict=True)]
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
    return text.casefold()


def _length(text: str) -> int:
    values.whole_number(text)
    return values.bin_of(text).shortest  # which also checks the limit on lengths
