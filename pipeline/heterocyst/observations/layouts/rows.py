"""A list of intervals along each row."""

import re

import numpy as np

from heterocyst.observations.groups.collector import GroupCollector
from heterocyst.observations.groups.grouping import Grouping
from heterocyst.observations.layouts import across
from heterocyst.observations.layouts.shared import detection, end_runs
from heterocyst.observations.layouts.shared.interpretation import Interpretation
from heterocyst.observations.options import Options
from heterocyst.observations.parsing import values
from heterocyst.observations.parsing.headers import LENGTH_ROLES, is_distance, role_of
from heterocyst.observations.parsing.labels import heading_of, is_usual_time
from heterocyst.observations.tables.summaries import require_summaries, unlabelled_summaries
from heterocyst.observations.tables.table import Column, Table

_MAX_FRACTION_ZERO = 0.2  # with more zeros than this, full rows may be histograms


def detect(table: Table, options: Options) -> Interpretation | str:
    columns = numbered_columns(table)
    if (
        columns
        and options.layout is None
        and detection.are_numbered_from_one(columns)
        and across.are_histograms(table, columns)
    ):
        return "the rows are shaped like histograms"
    columns = (
        columns or _headerless(table, options) or continued_columns(table, detection.length_column(table, options))
    )
    if not columns:
        return "no headers number the intervals"
    if is_distance(table.title):
        raise table.error(columns[0], values.NOT_IN_CELLS)
    ends = [column for column in table.columns if column.is_numeric and end_runs.is_end(column.header)]
    summaries = table.with_role("size", "counts", "average", "mean", "spread", "error")

    def add(grouping: Grouping, collector: GroupCollector) -> None:
        for column in columns if columns[-1].header else columns[:1]:
            if detection.is_fractional(column):
                raise table.error(column, f"these look like micrometres or pixels, but {values.NOT_IN_CELLS}")
        given = np.array([column.has_value for column in columns]).T
        numbers = np.array([column.numbers for column in columns]).T
        require_summaries(summaries, numbers)
        for column, missing in zip(columns, detection.gaps(given).T, strict=True):
            detection.note_missing(column, missing, collector)
        if options.layout is None and columns[-1].header and _may_be_histograms(numbers):
            collector.warnings.append(
                "the headers are taken to number the intervals of a row; confirm with --layout rows, or head the "
                "columns 1, 2, 3 and give --layout across if they are the lengths of a histogram"
            )
        for row in range(len(given)) if not columns[-1].header else ():
            _drop_summaries(
                collector, [c for c, filled in zip(columns, given[row], strict=True) if filled], row, given[row]
            )
        for key, rows in grouping:
            group = collector.new_group(key)
            group.reports_zero = True
            for column, filled in zip(columns, given[rows].T, strict=True):
                group.bins.update(column.take(rows[filled]).count(values.bin_of))

    return Interpretation(
        "a list of intervals along each row",
        {"intervals": columns, "summaries that match": summaries, "end runs, which are left out": ends},
        add,
    )


def _may_be_histograms(numbers: np.ndarray) -> bool:
    return bool(np.isfinite(numbers).all() and (numbers == 0).mean() > _MAX_FRACTION_ZERO)


def _drop_summaries(collector: GroupCollector, columns: list[Column], row: int, given: np.ndarray) -> None:
    numbers = np.array([column.numbers[row] for column in columns])
    count, objection = unlabelled_summaries(numbers, np.arange(len(numbers)), lambda at: columns[at].text(row))
    if objection and collector.options.layout is None:
        raise columns[-1].error(row, f"this {objection}. Remove it if it is a summary, or say --layout rows.")
    if count:
        given[np.flatnonzero(given)[-count:]] = False
        collector.notes.append(f"left out: the last {count} of row {columns[0].rows[row]}, as summaries that match")


def numbered_columns(table: Table) -> list[Column]:
    """Returns the columns with headers such as `1, 2, 3` or `interval 1, interval 2`."""
    found = [(c, m) for c in table.with_role(None) if (m := re.fullmatch(r"(\D*?)[ _#.]*(\d+)", c.header))]
    found = [
        (c, m)
        for c, m in found
        if m[1].casefold() in ("", "i", "int", "iv") or m[1] == "X" or role_of(m[1]) in (*LENGTH_ROLES, "remark")
    ]
    columns = [column for column, _ in found]
    if len(found) > 1 and all(match[1] not in ("", "X") for _, match in found):
        return columns
    if between := [c for c in table.with_role(None) if re.fullmatch(r"(?i)h(et)? ?\d+ ?[-–] ?h(et)? ?\d+", c.header)]:
        return between
    return columns if len(found) > 2 and detection.are_numbered_from_one(columns) else []


def continued_columns(table: Table, length: Column | None) -> list[Column]:
    """Returns the columns that share one header such as `intervals`. A single stray number does not count."""
    if length is None:
        return []
    more = detection.headerless_after(table, length)
    plural = re.search(r"(intervals|lengths|gaps)\b", length.header.casefold())
    return [length, *more] if more and (plural or len(more) > 1) else []


def _headerless(table: Table, options: Options) -> list[Column]:
    """Returns the columns of intervals in rows such as `WT 24h, 9, 11, 8`."""
    if any(column.header for column in table.columns):
        return []
    columns = [column for column in table.columns if column.is_numeric]
    timed = any(heading_of(text).hours is not None for c in table.columns if c not in columns for text in c.texts)
    maybe_times = columns and not timed and all(map(is_usual_time, columns[0].numbers))
    return [] if options.layout is None and (maybe_times or len(columns) == len(table.columns)) else columns
