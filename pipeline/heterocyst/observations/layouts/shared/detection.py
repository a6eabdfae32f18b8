"""Tests of a table's columns that several layouts use to recognise it."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from heterocyst.observations.groups.grouping import fill_merged_labels, select_column
from heterocyst.observations.options import Options
from heterocyst.observations.parsing import values
from heterocyst.observations.parsing.headers import LENGTH_ROLES, WEIGHT_ROLES, is_distance, normalise_header
from heterocyst.observations.tables.table import Column, Table, group_numbers

_MIN_AUTOCORRELATION_Z = 2.8  # standard deviations above the autocorrelation of independent values
_MIN_FRACTION_NOT_WHOLE = 0.3  # if more of the numbers than this are not whole, they cannot be intervals
_MIN_FRACTION_RISING = 0.8  # of the steps between the lengths of a histogram
_MIN_FRACTION_DISTINCT = 0.9  # of a histogram's rows have a length and labels of their own
_MIN_BINS = 6  # lengths that restart more often than once in this many rows are not those of histograms
_MIN_ROWS_PER_LABEL = 3


class Neighbours(NamedTuple):
    """The other numeric columns beside a column of lengths, which may be histograms."""

    columns: list[Column]  # empty if a length repeats within a group, which a histogram's cannot
    in_order: bool  # the lengths rise as a histogram's would


def length_column(table: Table, options: Options) -> Column | None:
    """Returns the column of interval lengths, if there is one."""
    if options.interval_column:
        column = select_column(table, options.interval_column)
        if column and is_distance(column.header):
            raise table.error(column, values.NOT_IN_CELLS)
        return column
    found = [
        column for column in table.with_role(*LENGTH_ROLES) if column.is_numeric or not _has_numbered_headers(table)
    ]
    if table.with_role("heterocysts", "cells", "percent"):  # then vegetative cells are a total
        found = [column for column in found if column.role != "vegetative"]
    if not found and any(
        normalise_header(column.header).startswith("interval") for column in table.with_role("remark")
    ):
        found = table.with_role("cells")  # beside `Interval no.`
    if len(found) > 1:
        found = [column for column in found if not may_number_rows(column)] or found
    if len(found) > 1:
        raise table.error(found[1], f"column {found[0].number} seems to hold the same. Choose with --interval-column.")
    return found[0] if found else None


def may_number_rows(column: Column) -> bool:
    """Whether a column `Interval` holds 1, 2, 3, which may be serial numbers and not lengths."""
    return column.role == "interval" and column.is_row_numbering and column.numbers[0] == 1


def weight_columns(table: Table, length: Column, options: Options) -> list[Column]:
    """Returns the columns that say how often each length occurs."""
    if options.count_column:
        return [column for column in (select_column(table, options.count_column),) if column]
    rising = (np.diff(length.numbers) > 0).mean() > _MIN_FRACTION_RISING if len(length.codes) > 2 else True
    return [
        c
        for c in table.with_role(*WEIGHT_ROLES)
        if not is_requested_label(c, options) and (rising or not c.is_row_numbering)
    ]


def unknown_numbers(table: Table, options: Options, *roles: str) -> list[Column]:
    """Returns the numeric columns that have an unknown header or one of these roles."""
    return [
        c for c in table.with_role(None, *roles) if c.header and c.is_numeric and not is_requested_label(c, options)
    ]


def is_requested_label(column: Column, options: Options) -> bool:
    """Whether the option `by` names the column."""
    return normalise_header(column.header) in map(normalise_header, options.by or ())


def numeric_neighbours(table: Table, length: Column, options: Options) -> Neighbours:
    totals = table.with_role("cells") and table.with_role("heterocysts")  # these count cells, not intervals
    numeric = unknown_numbers(table, options, "value", *(() if totals else ("cells", "heterocysts")))
    numeric = [column for column in numeric if column is not length]
    count = len(table.rows)
    if not numeric or count < 3:
        return Neighbours(
            numeric if options.layout in ("long", "wide") or any(c.role == "cells" for c in numeric) else [], False
        )
    others = [c for c in table.columns if c not in numeric and c is not length and c.role != "remark" and c.header]
    keys = [
        length.codes,
        *(fill_merged_labels(table, c).codes for c in others if c.role not in ("size", "distance", *WEIGHT_ROLES)),
    ]
    steps = np.diff(length.read(values.shortest_or_nan))
    in_order = 2 * (steps == 1).sum() > len(steps) or bool(length.matches(values.RANGE.fullmatch).any())
    in_order |= count >= _MIN_BINS and (steps <= 0).sum() < count / _MIN_BINS
    possible_labels = [c for c in numeric if _MIN_ROWS_PER_LABEL * c.run_count <= count]
    for column in [None, *sorted(possible_labels, key=lambda c: c.run_count)]:
        if column:  # such as a dose, with a histogram for each
            keys.append(fill_merged_labels(table, column).codes)
            numeric = [other for other in numeric if other is not column]
        if group_numbers(keys, count).max() + 1 >= _MIN_FRACTION_DISTINCT * count:
            return Neighbours(numeric, in_order)
    return Neighbours([], False)


def require_distinct_headers(table: Table, columns: Sequence[Column]) -> None:
    """Rejects a repeated header, which would pool or mix up two strains whose names were not found."""
    for at, column in enumerate(columns):
        twins = [other for other in columns[:at] if normalise_header(other.header) == normalise_header(column.header)]
        if any(
            other.heading == column.heading or bool(other.heading.names) != bool(column.heading.names)
            for other in twins
        ):
            cause = "this header appears twice. Rename one, or name each group right above its first column."
            raise table.error(column, cause)


def bin_columns(table: Table) -> list[Column]:
    """Returns the columns whose header could be a length or a range of lengths."""
    return [column for column in table.with_role(None) if values.is_bin(column.header)]


def _has_numbered_headers(table: Table) -> bool:
    return len(bin_columns(table)) > 2


def are_numbered_from_one(columns: Sequence[Column]) -> bool:
    return [column.header for column in columns] == [str(number + 1) for number in range(len(columns))]


def look_like_histograms(series: Sequence[np.ndarray], title: str) -> bool:
    """Whether the series are clearly histograms, and not lists of intervals.

    Intervals are whole numbers, seldom 0 or 1, and independent of each other. A histogram is smooth, so the last test
    is for a positive lag-1 autocorrelation, pooled over the series.
    """
    series = [each[np.isfinite(each)] for each in series]
    everything = np.concatenate(series)
    if re.search(r"histogram|distribution|number of intervals", title, re.IGNORECASE) or not len(everything):
        return True
    if (everything % 1 > 0).mean() > _MIN_FRACTION_NOT_WHOLE or (len(everything) > 5 and np.median(everything) <= 1):
        return True
    varied = [each - each.mean() for each in series if len(each) > 3 and np.ptp(each)]
    unsorted = [each for each in varied if (np.diff(each) > 0).any() and (np.diff(each) < 0).any()]
    autocorrelation = sum(len(each) * (each[1:] @ each[:-1]) / (each @ each) for each in unsorted)
    return bool(autocorrelation > _MIN_AUTOCORRELATION_Z * np.sqrt(sum(map(len, unsorted))) > 0)


def is_present(text: str) -> bool:
    """Whether the text is not a mark for a missing value, such as the NA with which programs pad a short list."""
    return not values.MISSING.fullmatch(text)
