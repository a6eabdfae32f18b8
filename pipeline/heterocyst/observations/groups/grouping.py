"""Finds the columns of labels and times in a table, and divides its rows into groups by them."""

import math
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

import numpy as np

from heterocyst.common.errors import HeterocystError, suggest
from heterocyst.observations.groups.replicate_names import is_replicate_name
from heterocyst.observations.options import Options
from heterocyst.observations.parsing import values
from heterocyst.observations.parsing.headers import (
    GROUPING_ROLES,
    LENGTH_ROLES,
    names_replicate,
    normalise_header,
    role_of,
)
from heterocyst.observations.parsing.labels import Heading, heading_of
from heterocyst.observations.tables.table import Column, Table, group_numbers, group_rows

SHEET = "worksheet"
FROM_HEADINGS = ("condition", "series", "source", SHEET)  # names of labels that need no column
_HEADING_REPLICATES = ("replicate", "experiment", "culture", "replicate no", "experiment no")
_MAX_CULTURES = 100  # more replicates than this are not a lab's cultures
_LABELS = (None, "condition", "group", "replicate", "date", "frame")
_LABELS_IF_TEXT = (*LENGTH_ROLES, "type", "position", "cell", "quantity", "value", "other cells")
_FEW_LABELS = 5  # a column with at most this many distinct texts holds labels, however short the table is
_SAMPLE_LABELS = 1000  # how many labels are searched for a time


@dataclass(frozen=True)
class GroupKey:
    """Identifies a group. `hours` is NaN if no time is given."""

    labels: dict[str, str]
    hours: float
    combined: tuple[str, ...] = ()  # the labels that name a biological replicate, and give it no rows of its own

    @property
    def title(self) -> str:
        time = "" if math.isnan(self.hours) else f" at {self.hours:g} h"
        return f"{' '.join(filter(None, self.labels.values())) or 'all'}{time}"

    @property
    def replicate(self) -> str:
        return " / ".join(self.labels[name] for name in self.combined).strip(" /")

    def with_heading(self, heading: Heading) -> "GroupKey":
        """Adds the labels and the time from a title, a header or a sheet's name. A column's time has priority."""
        labels = dict(self.labels)
        taken = any(role_of(name) == "condition" for name in labels)
        free = (name for name in ("series" if taken else "condition", "source", "part", "piece") if name not in labels)
        labels |= dict(zip(free, filter(None, (*heading.names[:2], " ".join(heading.names[2:]))), strict=False))
        hours = heading.hours if heading.hours is not None and math.isnan(self.hours) else self.hours
        return replace(self, labels=labels, hours=hours)

    def with_replicate(self, name: str, is_combined: bool = True) -> "GroupKey":
        """Returns the key of one biological replicate of this group. A combined one gets no rows of its own."""
        label = next(label for label in _HEADING_REPLICATES if label not in self.labels)
        return GroupKey(self.labels | {label: name}, self.hours, self.combined + (label,) * is_combined)


class Grouping:
    """The groups of a table's rows.

    `used` are the columns that the layout reads. Columns whose role is in `pooled` do not define groups.
    """

    def __init__(self, table: Table, options: Options, used: Collection[Column], pooled: Collection[str] = ()) -> None:
        self._table = table
        left = [column for column in table.columns if column not in used]
        for column in left:
            if not column.header and column.codes.any() and column is not table.columns[0]:
                row = int((column.codes > 0).argmax())
                raise column.error(row, f"{column.text(row)!r:.40} has no header. Is a separator misplaced?")
        self.time = select_column(replace(table, columns=tuple(left)), options.time_column, "time")
        self.empty = [c for c in left if c.header and c.role != "remark" and not c.codes.any()]
        left = [column for column in left if column is not self.time and column.codes.any()]
        if options.by is None:
            self.labels = [column for column in left if self._is_label(column, pooled)]
        else:
            asked = (column for name in options.by if name for column in _asked_columns(table, name))
            self.labels = [column for column in dict.fromkeys(asked) if column in left]
        replicates = [column for column in table.replicate_columns if column in left]
        if not replicates and options.by is not None:
            replicates = [c for c in left if c.role in (None, "group") and all(map(is_replicate_name, c.texts))]
        if options.by is None and any(column.is_named for column in replicates):
            self.labels = [c for c in self.labels if c.is_named or not names_replicate(c.header)]
            self.labels = [column for column in self.labels if column not in replicates]
        self.replicates = [c for c in replicates if c not in self.labels and not self._numbers_simulations(c)]
        self.left_out = [column for column in left if column not in (*self.labels, *self.replicates)]
        for at, column in enumerate(self.labels):
            if self._name(column) in map(self._name, self.labels[:at]):
                raise table.error(column, "this header appears twice. Rename one.")

    def _is_label(self, column: Column, pooled: Collection[str]) -> bool:
        if column.role in pooled or (not column.header and (column.is_row_numbering or column.texts == ["0"])):
            return False
        if column.role == "date":  # beside strain and time, it only says when someone counted
            return not (self.time and self._table.with_role("condition"))
        if column.role is None and "row" in pooled:  # with many distinct texts, it names or measures single rows
            return len(column.texts) <= max(_FEW_LABELS, len(column.codes) / 2)
        return column.role in _LABELS or (column.role in _LABELS_IF_TEXT and not column.is_numeric)

    def _numbers_simulations(self, column: Column) -> bool:
        """Whether this is the `replicate` of a table that we export, where each is one simulated filament.

        Such a table counts from 0 or has very many, and no two neighbouring filaments share replicate and time.
        """
        table, cell = self._table, [c.codes for c in self._table.with_role("cell")[:1]]
        if column.is_named or column.header != "replicate" or table.with_role("filament"):
            return False
        if "0" not in column.texts and len(column.texts) <= _MAX_CULTURES:
            return False
        if not (self.time and self.time.header == "time_h" and (cell or table.with_role("pattern"))):
            return False
        units = group_numbers([c.codes for c in (column, self.time, *self.labels)], len(table.rows))
        runs = np.cumsum(np.diff(units, prepend=0) != 0)
        return group_numbers([runs, *cell], len(runs)).max() + 1 == len(runs)

    @staticmethod
    def _name(column: Column) -> str:
        if not column.header or column.role in LENGTH_ROLES:
            return "condition"
        return column.label_name

    def __iter__(self) -> Iterator[tuple[GroupKey, np.ndarray]]:
        """Yields the key of each group and the indices of its rows."""
        columns = [self._complete(column) for column in self.labels]
        labels = {self._name(column): column.read(values.label, object) for column in columns}
        hours = np.full(len(self._table.rows), np.nan)
        if self.time:
            unit = self.time.hours_per_unit
            hours = self.filled(self.time).read(lambda text: values.hours(text, unit))
        elif timed := [
            c for c in columns if all(heading_of(text).hours is not None for text in c.texts[:_SAMPLE_LABELS])
        ]:
            hours = timed[0].read(lambda text: heading_of(text).hours)  # as in `WT 24h`
            if not timed[0].header or timed[0].role in LENGTH_ROLES:
                labels[self._name(timed[0])] = timed[0].read(lambda text: " ".join(heading_of(text).names), object)
        combined = []
        for column in map(self.filled, self.replicates):
            combined.append(
                next(n for n in (column.label_name, column.name, f"column {column.number}") if n not in labels)
            )
            labels[combined[-1]] = column.read(values.label, object)
            columns.append(column)
        for rows in group_rows([*(column.codes for column in columns), hours], len(hours)):
            key = GroupKey(
                {name: texts[rows[0]] for name, texts in labels.items()}, float(hours[rows[0]]), (*combined,)
            )
            yield key, rows

    def filled(self, column: Column) -> Column:
        return fill_merged_labels(self._table, column)

    def _complete(self, column: Column) -> Column:
        column = self.filled(column)
        if not column.codes.all():
            cause = "the group is empty. Fill it in, or choose the grouping columns with --by."
            raise column.error(int(column.codes.argmin()), cause)
        return column


def fill_merged_labels(table: Table, column: Column) -> Column:
    """Fills in labels that stand only on their group's first row, as merged cells do. Other gaps stay empty."""
    given = column.codes > 0
    if given.all() or not given[0]:
        return column
    naming = [each for each in table.columns if each.role in GROUPING_ROLES or (not each.role and not each.is_numeric)]
    before = [each for each in naming if each.number < column.number]
    nested = column.role in ("condition", "time") or not any(each.codes[~given].any() for each in before)
    rows = group_numbers([each.codes for each in (column, *naming)], len(given))
    if not nested or (given[1:] & (np.diff(rows) == 0)).any():
        return column
    return column.forward_filled()


def _find(table: Table, name: str) -> Column | None:
    return next((column for column in table.columns if normalise_header(column.header) == normalise_header(name)), None)


def _asked_columns(table: Table, name: str) -> list[Column]:
    """Returns the columns that a name in the option `by` means. A strain, replicate or time may need no column."""
    if column := _find(table, name):
        return [column]
    if names_replicate(name):
        return [column for column in table.replicate_columns if column.is_named or role_of(name) == "replicate"]
    if role_of(name) in ("condition", "time"):
        return table.with_role(role_of(name))
    return [] if name in FROM_HEADINGS else [column_named(table, name)]


def column_named(table: Table, name: str) -> Column:
    if column := _find(table, name):
        return column
    headers = [column.header for column in table.columns if column.header]
    raise HeterocystError(f"{table.sheet.place(table.header_row)}: no column {name!r}. {suggest(name, headers)}")


def select_column(table: Table, name: str | None, *roles: str) -> Column | None:
    """Returns the column that an option names, or else the only one that has one of the roles."""
    return column_named(table, name) if name else table.single(*roles)
