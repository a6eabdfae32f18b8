"""Splits a table that holds several tables side by side."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from heterocyst.observations.parsing.headers import GROUPING_ROLES, normalise_header
from heterocyst.observations.parsing.labels import NO_HEADING
from heterocyst.observations.tables.table import Column, Table


def split(table: Table) -> list[Table]:
    return [part for beside in _side_by_side(table) for part in _by_heading(beside)]


def _side_by_side(table: Table) -> Iterator[Table]:
    """A new table starts wherever the first header comes again."""
    first = table.columns[0]
    starts = [
        at
        for at, column in enumerate(table.columns)
        if first.role and normalise_header(column.header) == normalise_header(first.header)
    ]
    parts = [table.columns[a:b] for a, b in itertools.pairwise([*starts, None])]
    if len(parts) < 2 or not (len(parts[0]) > 1 or any(part[0].heading != first.heading for part in parts)):
        yield table
        return
    for columns in parts:
        # A label that is centred over its block leaves the first column under the label before.
        heading = columns[-1].heading if all(column.role for column in columns) else NO_HEADING
        if heading != NO_HEADING:
            columns = tuple(replace(column, heading=NO_HEADING) for column in columns)
        yield _filled_rows(replace(table, columns=columns, heading=table.heading.joined(heading)), columns)


def _by_heading(table: Table) -> Iterator[Table]:
    """Makes one table for each name that stands above known headers. Columns under no name belong to all."""
    named = [column for column in table.columns if column.heading != NO_HEADING and not _is_key(column)]
    if not any(column.role for column in named):
        yield table
        return
    # An unknown header is its own heading. Above text, it is more likely a column of labels.
    measures = [column for column in named if column.role or column.is_numeric]
    for heading in dict.fromkeys(column.heading for column in measures):
        own = [column for column in measures if column.heading == heading]
        keys = [c for c in table.columns if _is_key(c) and (c.heading == heading or len(table.with_role(c.role)) == 1)]
        others = [c for c in table.columns if c not in measures and not (_is_key(c) and c.heading != NO_HEADING)]
        columns = tuple(replace(c, heading=NO_HEADING) for c in table.columns if c in (*own, *keys, *others))
        yield _filled_rows(
            replace(table, columns=columns, heading=table.heading.joined(heading)), own, keep_labels=True
        )


def _is_key(column: Column) -> bool:
    return column.role in (*GROUPING_ROLES, "remark")


def _filled_rows(table: Table, own: Sequence[Column], keep_labels: bool = False) -> Table:
    """Drops the rows in which the `own` columns are empty, since tables side by side can differ in length."""
    filled = np.any([column.has_value for column in own], axis=0)
    if keep_labels:  # a label on a dropped row must pass to the next row
        columns = (
            c.forward_filled() if c.role in ("condition", "time") and (c.codes[~filled] > 0).any() else c
            for c in table.columns
        )
        table = replace(table, columns=tuple(columns))
    return table.take(filled)
