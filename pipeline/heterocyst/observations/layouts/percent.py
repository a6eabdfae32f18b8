"""The percentage of heterocysts, given directly or as numbers of cells, and optionally the mean interval."""

import itertools
import re
from typing import NamedTuple

import numpy as np

from heterocyst.common.quantities import MEAN, PERCENT
from heterocyst.observations.groups.collector import GroupCollector
from heterocyst.observations.groups.grouping import Grouping
from heterocyst.observations.layouts.rows import numbered_columns
from heterocyst.observations.layouts.shared import detection, estimates
from heterocyst.observations.layouts.shared.cell_counts import find_cell_counts, holds_percentages
from heterocyst.observations.layouts.shared.interpretation import Interpretation, Parts
from heterocyst.observations.layouts.shared.subcolumns import Subcolumns
from heterocyst.observations.options import Options
from heterocyst.observations.parsing import values
from heterocyst.observations.parsing.headers import (
    LENGTH_ROLES,
    is_distance,
    mentions_percentage,
    normalise_header,
    role_of,
)
from heterocyst.observations.tables.table import Column, Table, group_numbers, row_list

_MEAN_TITLE = re.compile(r"\b(mean|average) (\w+ ){0,3}(intervals?|spacing)\b")
_WORDS = {PERCENT: "the percentage of heterocysts", MEAN: "the mean interval"}
_PERCENT_TOLERANCE = 1  # percentage points; a stated percentage may be rounded to a whole number


class _Measure(NamedTuple):
    """A column of percentages or means. `is_guessed` says that neither its header nor a title names the quantity."""

    quantity: str
    column: Column
    is_guessed: bool = False


def detect(table: Table, options: Options) -> Interpretation | str:
    if options.layout is None and (detection.length_column(table, options) or _numbers_intervals(table)):
        return "it has a column of intervals"
    counts = find_cell_counts(table)
    measures = _headed_measures(table, options, bool(counts))
    if not counts and all(measure.column.role == "average" for measure in measures):
        by_group = _group_measures(table, options)
        if not measures or Subcolumns(table, [measure.column for measure in by_group]).are_replicates:
            measures = by_group  # a mean beside replicates follows from them
    if not counts and not measures:
        if (
            table.with_role("average")
            and not table.with_role("distance")
            and all(c.role or not c.is_numeric for c in table.columns)
        ):
            column = table.with_role("average")[0]
            remedy = f"--columns 'mean={column.name}' for the interval, or 'percent={column.name}'"
            raise table.error(column, f"the mean of what? Give {remedy} for the percentage of heterocysts.")
        if options.layout is None and len(table.columns) > 1 and all(map(_may_be_percentages, table.columns)):
            return "if these are percentages of heterocysts, with one culture in each row, give --layout percent"
        return "no column is headed like `% heterocysts`, and none like `heterocysts` beside `total cells`"
    size = None if counts else next(iter(table.with_role("cells", "size", "counts")), None)
    deviations = [_deviation(table, measure, measures) for measure in measures]
    columns = {quantity: [m.column for m in measures if m.quantity == quantity] for quantity in _WORDS}
    samples = {quantity: Subcolumns(table, own) for quantity, own in columns.items()}
    # In Prism's column table, each column is a strain and nothing tells the rows apart.
    rows_are_replicates = (
        options.layout == "percent"
        and len(table.rows) > 1
        and len(table.with_role(None)) == len(table.columns) == len(measures) > 1
        and all(column.is_numeric for column in table.columns)
        and not any(each.are_replicates for each in samples.values())
    )

    def add(grouping: Grouping, collector: GroupCollector) -> None:
        if counts:
            found, total = counts.read(collector)
            # A single row cannot show whether a number is a label, and without a total it may be missing from one.
            told = collector.warnings if len(table.rows) == 1 and not counts.total else collector.notes
            told += [
                f"the numbers under {c.name!r} are taken as labels of groups; if they count cells, give "
                f"--columns 'other_cells={c.name}'"
                for c in detection.unknown_numbers(table, options)
                if c in grouping.labels and len(c.texts) == 1
            ]
            _warn_of_disagreement(table, found, total, collector)
            for key, rows in grouping:
                estimates.add_counts(collector.new_group(key), found[rows], total[rows])
        if options.layout is None:
            _warn_of_guesses(measures, collector)
        for measure, deviation in zip(measures, deviations, strict=True):
            detection.note_missing(measure.column, ~measure.column.has_value, collector)
            for column in filter(None, (deviation, size)):
                detection.note_missing(column, measure.column.has_value & ~column.has_value, collector)
        read = [
            estimates.read(m.quantity, m.column, d, size, collector) for m, d in zip(measures, deviations, strict=True)
        ]
        for (key, rows), ((quantity, column, _), each) in itertools.product(grouping, zip(measures, read, strict=True)):
            if np.isfinite(each.values[rows]).any():
                own = samples[quantity].key(key, column, collector)
                if not rows_are_replicates:
                    estimates.add_values(collector.new_group(own), quantity, each, rows)
                    continue
                for row in rows[np.isfinite(each.values[rows])]:
                    group = collector.new_group(own.with_replicate(str(row + 1)))
                    estimates.add_values(group, quantity, each, np.array([row]))
        if rows_are_replicates:
            collector.notes.append("each row is taken as a biological replicate; if it is not, add a column `image`")

    parts: Parts = {
        **dict(zip(("heterocysts", "vegetative cells", "other cells", "all cells"), counts or (), strict=False)),
        "percentages": columns[PERCENT],
        "mean interval": columns[MEAN],
        "deviations": deviations,
        "sample size": [size],
    }
    summed = [column for own in parts.values() for column in own] if counts else []
    meaning = " and ".join(words for name, words in _WORDS.items() if columns[name] or (counts and name == PERCENT))
    return Interpretation(f"{meaning} in each row", parts, add, pooled=("replicate",), summed=summed)


def _may_be_percentages(column: Column) -> bool:
    return column.role is None and detection.is_fractional(column) and not (column.numbers > 100).any()


def _numbers_intervals(table: Table) -> bool:
    return any(
        column.header[:1].isalpha() and not detection.is_fractional(column) for column in numbered_columns(table)
    )


def _titled_quantity(table: Table, options: Options) -> str | None:
    if mentions_percentage(table.title):
        return PERCENT
    if _MEAN_TITLE.search(normalise_header(table.title)) and not is_distance(table.title):
        return MEAN
    return PERCENT if options.layout == "percent" else None


def _headed_measures(table: Table, options: Options, counted: bool) -> list[_Measure]:
    """Returns the columns whose headers name a quantity, however vaguely."""
    titled = _titled_quantity(table, options)
    found = [_Measure(PERCENT, c) for c in table.with_role("percent")]
    found += [_Measure(PERCENT, c) for c in table.with_role("heterocysts") if holds_percentages(c)]
    if not found and not counted and not detection.bin_columns(table)[2:]:
        vague = table.with_role("percentages", "fractions", "frequency")
        is_guessed = "heterocy" not in table.title.casefold()
        found = [_Measure(PERCENT, column, is_guessed and not column.is_named) for column in vague]
        if titled:
            found += [_Measure(titled, column) for column in table.with_role("average", "heterocysts", "value")]
    averages = [c for c in table.with_role("average") if (found or counted) and all(c is not m.column for m in found)]
    means = [_Measure(MEAN, column) for column in table.with_role("mean")]
    means += [_Measure(MEAN, column, not titled) for column in detection.mean_columns(table)]
    means += [_Measure(MEAN, column, role_of(column.header) == "average") for column in averages]
    return means if counted else means + found


def _group_measures(table: Table, options: Options) -> list[_Measure]:
    """Returns columns headed only by a strain or a time, if something shows that they hold percentages or means."""
    titled = _titled_quantity(table, options)
    numeric = {column.header for column in table.columns if column.is_numeric}
    columns = [
        c
        for c in table.with_role(None, "condition", "group", "replicate")
        if c.header and _holds_values(c, numeric) and not detection.is_requested_label(c, options)
        if c.role is None or (not c.is_named and (detection.is_fractional(c) or re.search(r"\d$", c.header)))
    ]
    if titled:
        return [_Measure(titled, column) for column in columns]
    if detection.bin_columns(table)[2:] or table.with_role(*LENGTH_ROLES, "distance") or is_distance(table.title):
        return []
    if marked := [c for c in columns if c.mostly(lambda text: "%" in text or values.OUT_OF.fullmatch(text))]:
        return [_Measure(PERCENT, column) for column in marked]
    keys = [c.codes for c in table.with_role("time", "condition") if c.role == "time" or not c.is_numeric]
    if not keys or not np.all(keys) or group_numbers(keys, len(table.rows)).max() + 1 < len(table.rows):
        return []
    timed = all(column.heading.hours is not None for column in columns)
    if any((c.numbers > 100).any() for c in columns) or not (
        timed or all(c in columns for c in table.with_role("condition"))
    ):
        return []
    return [_Measure(PERCENT, column, True) for column in columns]


def _holds_values(column: Column, numeric: set[str]) -> bool:
    """A short column with one mistyped number must be read, and so refused, and not be taken for labels."""
    is_half_numbers = 2 * np.isfinite(column.numbers).sum() >= np.count_nonzero(column.codes)
    return bool(column.codes.any() and (column.header in numeric or is_half_numbers or holds_percentages(column)))


def _deviation(table: Table, measure: _Measure, measures: list[_Measure]) -> Column | None:
    """Returns the deviations that follow a measure or name its quantity, preferring standard errors."""
    column, deviations = measure.column, table.with_role("spread", "error")
    ends = ("percent", "percentages", "fractions", "frequency", "mean", "average", "interval", "other percent")
    following = table.columns[table.columns.index(column) + 1 :]
    own = list(
        itertools.takewhile(lambda c: c.role not in ends and not (c.role == column.role and c.is_numeric), following)
    )
    if len(measures) == 1 and all(c is column for c in table.with_role(*ends)):
        own = deviations
    if sum(other.quantity == measure.quantity for other in measures) == 1:
        own = [c for c in deviations if _quantity_in(c.header) == measure.quantity] or own
    own = [c for c in own if c in deviations and _quantity_in(c.header) in (None, measure.quantity)]
    return min(own, key=lambda c: c.role != "error", default=None)


def _quantity_in(header: str) -> str | None:
    """Returns the quantity that a deviation's header names, as `SD of interval` does."""
    if re.search(r"interval|spacing", header, re.IGNORECASE):
        return MEAN
    return PERCENT if mentions_percentage(header) else None


def _warn_of_guesses(measures: list[_Measure], collector: GroupCollector) -> None:
    for quantity, words in _WORDS.items():
        if guessed := [m.column.name for m in measures if m.is_guessed and m.quantity == quantity]:
            collector.warnings.append(
                f"the numbers under {', '.join(map(repr, dict.fromkeys(guessed)))} are taken as {words}; confirm with "
                "--layout percent, or say what they are with --columns percent=HEADER or mean=HEADER"
            )


def _warn_of_disagreement(table: Table, found: np.ndarray, total: np.ndarray, collector: GroupCollector) -> None:
    """Warns if percentages or fractions that stand beside the numbers of cells do not follow from them."""
    percent = 100 * found / np.maximum(total, 1)
    for column in table.with_role("percent"):
        wrong = np.minimum(abs(column.numbers - percent), abs(100 * column.numbers - percent)) > _PERCENT_TOLERANCE
        if wrong.any():
            collector.warnings.append(
                f"{column.name!r} does not match the numbers of cells in {row_list(column.rows[wrong])}; the numbers "
                f"of cells are used, which --columns 'ignore={column.name}' confirms"
            )
