"""Tests of a table's columns that several layouts use to recognise it."""

import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from heterocyst.observations.groups.collector import GroupCollector
from heterocyst.observations.groups.grouping import fill_merged_labels, select_column
from heterocyst.observations.options import Options
from heterocyst.observations.parsing import values
from heterocyst.observations.parsing.headers import (
    GROUPING_ROLES,
    LENGTH_ROLES,
    WEIGHT_ROLES,
    is_distance,
    mentions_percentage,
    normalise_header,
)
from heterocyst.observations.tables.table import Column, Table, group_numbers, row_list

_MIN_AUTOCORRELATION_Z = 2.8  # standard deviations above the autocorrelation of independent values
_MIN_FRACTION_NOT_WHOLE = 0.3  # if more of the numbers than this are not whole, they cannot be intervals
_MIN_FRACTION_RISING = 0.8  # of the steps between the lengths of a histogram
_MIN_FRACTION_DISTINCT = 0.9  # of a histogram's rows have a length and labels of their own
_MIN_BINS = 6  # lengths that restart more often than once in this many rows are not those of histograms
_MIN_ROWS_PER_LABEL = 3
_MIN_RISING_ROWS = 5  # fewer intervals may rise in equal steps by chance
_HISTOGRAM_TITLE = re.compile(r"histogram|distribution|number of intervals", re.IGNORECASE)
_FILAMENT_LENGTH = re.compile(r"((filament|trichome|chain|total)[ _]?)?length( \(cells\))?", re.IGNORECASE)
_MAX_USUAL_INTERVAL, _MAX_USUAL_DISTANCE = 50, 20  # larger numbers are more likely totals, micrometres or pixels
_MAX_BIN_WIDTH = 5  # cells; larger steps are more likely those of times or doses
_TABULATED = re.compile(r"var\d|row labels|values?")  # what R's `table` and Excel's pivot tables call the lengths
_LOWER = re.compile(r"((bin|length|interval) )?(from|start|lower|min)( (limit|bound|edge|length))?")
_UPPER = re.compile(r"((bin|length|interval) )?(to|end|upper|max)( (limit|bound|edge|length))?")
_OTHER_QUANTITIES = ("percent", "heterocysts", "mean", "average", "spread", "error")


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
    of_filaments = table.with_role("heterocysts") and table.with_role("filament")
    others = [*mean_columns(table), upper_limits(table), filament_length(table) if of_filaments else None]
    found = [column for column in found if column not in others]
    if not found and any(
        normalise_header(column.header).startswith("interval") for column in table.with_role("remark")
    ):
        found = table.with_role("cells")  # beside `Interval no.`
    if len(found) > 1:
        found = [column for column in found if not may_number_rows(column)] or found
    if len(found) > 1:
        raise table.error(found[1], f"column {found[0].number} seems to hold the same. Choose with --interval-column.")
    return found[0] if found else _unheaded_lengths(table, options)


def _unheaded_lengths(table: Table, options: Options) -> Column | None:
    """Returns a column whose numbers show that it holds lengths, although its header does not say so."""
    if upper := upper_limits(table):
        return table.columns[table.columns.index(upper) - 1]
    numeric = unknown_numbers(table, options, "value", "x", "cells")
    if not numeric or table.with_role(*_OTHER_QUANTITIES, "quantity") or mentions_percentage(table.title):
        return None
    first, others, header = numeric[0], numeric[1:], normalise_header(numeric[0].header)
    if is_fractional(first) or first.heading.hours is not None or values.is_bin(first.header):
        return None
    steps, weights = np.diff(np.unique(first.numbers)), table.with_role(*WEIGHT_ROLES)
    if weights:
        found = _TABULATED.fullmatch(header) or (len(steps) + 1 >= _MIN_RISING_ROWS and np.median(steps) == 1)
    elif not others:
        found = header in ("value", "values")  # as R's `stack` and `melt` call it
    elif header == "row labels":
        found = "count of" in table.title.casefold()
    else:
        shaped = not first.is_row_numbering or look_like_histograms([c.numbers for c in others], "")
        found = rises_evenly(first) and steps[0] <= _MAX_BIN_WIDTH and shaped
    return first if found else None


def upper_limits(table: Table) -> Column | None:
    """Returns the second of two columns such as `from` and `to`, which give the bins of a histogram."""
    for lower, upper in itertools.pairwise(table.columns):
        headed = _LOWER.fullmatch(normalise_header(lower.header)) and _UPPER.fullmatch(normalise_header(upper.header))
        alone = headed and all(c in (lower, upper) for c in table.with_role(*LENGTH_ROLES, *_OTHER_QUANTITIES))
        if alone and (np.diff(lower.numbers) > 0).sum() > len(lower.codes) / 2:
            return upper
    return None


def check_lengths(table: Table, length: Column, collector: GroupCollector) -> None:
    """Rejects distances, and warns if the column's header does not say that it holds lengths."""
    is_line = any(normalise_header(column.header) == "angle" for column in table.columns) and not length.is_named
    if is_line or is_distance(length.header) or (is_fractional(length) and not holds_centres(length)):
        raise table.error(length, f"these look like micrometres or pixels, but {values.NOT_IN_CELLS}")
    is_guessed = length.role not in LENGTH_ROLES and length is _unheaded_lengths(table, collector.options)
    if is_guessed and not upper_limits(table) and collector.options.layout is None:
        collector.warnings.append(
            f"{length.name!r} is taken to hold interval lengths; confirm with --columns 'interval={length.name}'"
        )


def is_unusually_long(column: Column) -> bool:
    """Whether most numbers are larger than intervals usually are. A `distance` may be in micrometres even if short."""
    is_vague = "distance" in column.header.casefold() and "cell" not in column.header.casefold()
    limit = _MAX_USUAL_DISTANCE if is_vague else _MAX_USUAL_INTERVAL
    return not column.is_named and column.mostly(lambda text: values.number_or_nan(text) > limit)


def is_fractional(column: Column) -> bool:
    """Whether too many of the numbers are not whole for them to count cells."""
    numbers = column.numbers[np.isfinite(column.numbers)]
    fractional = np.count_nonzero(numbers % 1)
    return bool(fractional > max(1, _MIN_FRACTION_NOT_WHOLE * len(numbers)) or fractional == len(column.codes))


def holds_centres(column: Column) -> bool:
    return bool(re.search(r"\b(cent(er|re)s?|mid ?points?|mids?)\b", normalise_header(column.header)))


def rises_evenly(column: Column) -> bool:
    """Whether the numbers rise in equal steps, as bins and serial numbers do, and intervals do not."""
    steps = np.diff(column.numbers)
    return len(steps) + 1 >= _MIN_RISING_ROWS and steps[0] > 0 and bool((steps == steps[0]).all())


def mean_columns(table: Table) -> list[Column]:
    """Returns the columns headed like `interval` that hold means, as their decimals and their neighbours show."""
    beside = table.with_role("percent", "heterocysts", "spread", "error")
    return [c for c in table.with_role("interval") if beside and is_fractional(c)] + [
        c for c in table.with_role("interval", "length") if c.mostly(values.WITH_SPREAD.fullmatch)
    ]


def filament_length(table: Table) -> Column | None:
    """Returns a column headed like `filament length` or `length`, if it could count cells."""
    headed = (c for c in table.columns if not c.is_named and _FILAMENT_LENGTH.fullmatch(c.header) and c.is_numeric)
    return next((column for column in headed if not is_fractional(column)), None)


def serial_columns(table: Table) -> list[Column]:
    """Returns the columns such as `Heterocyst no.` that only number the heterocysts of a filament."""
    headed = (
        c for c in table.with_role(None) if re.fullmatch(r"het\w* (no|nr|#|id|index)", normalise_header(c.header))
    )
    return [column for column in headed if column.is_row_numbering]


def headerless_after(table: Table, column: Column) -> list[Column]:
    """Returns the columns without a header that directly follow a column."""
    after = table.columns[table.columns.index(column) + 1 :]
    return list(itertools.takewhile(lambda other: not other.header and other.is_numeric, after))


def filament_numbers(table: Table) -> np.ndarray:
    """Numbers the rows by the filament, or else the image, that they describe."""
    naming = table.with_role(*GROUPING_ROLES)
    return group_numbers([column.forward_filled().codes for column in naming], len(table.rows))


def may_number_rows(column: Column) -> bool:
    """Whether a column `Interval` holds 1, 2, 3, which may be serial numbers and not lengths."""
    return column.role == "interval" and column.is_row_numbering and column.numbers[0] == 1


def weight_columns(table: Table, length: Column, options: Options) -> list[Column]:
    """Returns the columns that say how often each length occurs."""
    if options.count_column:
        return [column for column in (select_column(table, options.count_column),) if column]
    rising = (np.diff(length.numbers) > 0).mean() > _MIN_FRACTION_RISING if len(length.codes) > 2 else True
    means = [column for column in table.with_role("average") if column.codes.all()]  # over replicates, as in Prism
    if (
        means
        and len(length.codes) > 2
        and (np.diff(length.read(values.shortest_or_nan)) > 0).mean() > _MIN_FRACTION_RISING
    ):
        return means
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
    excluded = (length, upper_limits(table), *serial_columns(table))
    numeric = [column for column in numeric if column not in excluded]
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
    in_order |= holds_centres(length) or rises_evenly(length) or bool(upper_limits(table))
    in_order |= normalise_header(length.header) == "row labels"
    in_order |= count >= _MIN_BINS and (steps <= 0).sum() < count / _MIN_BINS
    possible_labels = [c for c in numeric if _MIN_ROWS_PER_LABEL * c.run_count <= count]
    for column in [None, *sorted(possible_labels, key=lambda c: c.run_count)]:
        if column:  # such as a dose, with a histogram for each
            keys.append(fill_merged_labels(table, column).codes)
            numeric = [other for other in numeric if other is not column]
        if group_numbers(keys, count).max() + 1 >= _MIN_FRACTION_DISTINCT * count:
            return Neighbours(numeric, in_order)
    return Neighbours([], False)


def bin_columns(table: Table) -> list[Column]:
    """Returns the columns whose header could be a length or a range of lengths."""
    return [column for column in table.with_role(None) if values.is_bin(bin_header(column))]


def bin_header(column: Column) -> str:
    """Returns a header without the unit of `3 cells`, or the X that R puts before a number."""
    return re.sub(r"^X(?=\d)|(?<=[\d+]) cells?$", "", column.header)


def _has_numbered_headers(table: Table) -> bool:
    return len(bin_columns(table)) > 2


def are_numbered_from_one(columns: Sequence[Column]) -> bool:
    return [*map(bin_header, columns)] == [str(number + 1) for number in range(len(columns))]


def look_like_histograms(series: Sequence[np.ndarray], title: str) -> bool:
    """Whether the series are clearly histograms, and not lists of intervals.

    Intervals are whole numbers, seldom 0 or 1, and independent of each other. A histogram is smooth, so the last test
    is for a positive lag-1 autocorrelation, pooled over the series.
    """
    series = [each[np.isfinite(each)] for each in series]
    everything = np.concatenate(series)
    if _HISTOGRAM_TITLE.search(title) or not len(everything):
        return True
    if (everything % 1 > 0).mean() > _MIN_FRACTION_NOT_WHOLE or (len(everything) > 5 and np.median(everything) <= 1):
        return True
    varied = [each - each.mean() for each in series if len(each) > 3 and np.ptp(each)]
    unsorted = [each for each in varied if (np.diff(each) > 0).any() and (np.diff(each) < 0).any()]
    autocorrelation = sum(len(each) * (each[1:] @ each[:-1]) / (each @ each) for each in unsorted)
    return bool(autocorrelation > _MIN_AUTOCORRELATION_Z * np.sqrt(sum(map(len, unsorted))) > 0)


def warn_if_shape_decided(series: Sequence[np.ndarray], title: str, other: str, collector: GroupCollector) -> None:
    """Warns if only their smoothness shows that the series are histograms: they have no tails, decimals or title."""
    everything = np.concatenate(series)
    is_plain = _HISTOGRAM_TITLE.search(title) or (everything <= 1).any() or (everything % 1 > 0).any()
    if not is_plain and collector.options.layout is None:
        collector.warnings.append(
            "the numbers are taken as the heights of histograms, because they rise and fall gradually; confirm with "
            f"--layout wide, or give --layout {other} if they are lists of intervals"
        )


def is_present(text: str) -> bool:
    """Whether the text is not a mark for a missing value, such as the NA with which programs pad a short list."""
    return not values.MISSING.fullmatch(text)


def gaps(given: np.ndarray) -> np.ndarray:
    """Marks the missing values that have a value after them in their row, and so do not just pad a short list."""
    return ~given & np.logical_or.accumulate(given[:, ::-1], axis=1)[:, ::-1]


def note_missing(column: Column, rows: np.ndarray, collector: GroupCollector) -> None:
    """Says that the rows that are marked in `rows` are left out of a column."""
    if rows.any():
        collector.notes.append(f"left out: {row_list(column.rows[rows])} under {column.name!r}, as missing")
