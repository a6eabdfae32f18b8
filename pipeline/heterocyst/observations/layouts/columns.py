"""A list of intervals in each column, under the name of its group."""

import numpy as np

from heterocyst.observations.groups.collector import GroupCollector
from heterocyst.observations.groups.grouping import Grouping
from heterocyst.observations.layouts import rows
from heterocyst.observations.layouts.shared import detection, end_runs
from heterocyst.observations.layouts.shared.interpretation import Interpretation
from heterocyst.observations.layouts.shared.subcolumns import Subcolumns
from heterocyst.observations.options import Options
from heterocyst.observations.parsing import values
from heterocyst.observations.parsing.headers import WEIGHT_ROLES, is_distance, mentions_percentage
from heterocyst.observations.tables.summaries import unlabelled_summaries
from heterocyst.observations.tables.table import Column, Table

_MAX_LABEL_RUNS = 4
_MAX_FRACTIONAL_VALUES = 2  # a mean and a deviation may follow the intervals


def detect(table: Table, options: Options) -> Interpretation | str:
    length = detection.length_column(table, options)
    lists = _lists(table, options, length)
    serial = [c for c in lists[:1] if len(lists) > 1 and detection.rises_evenly(c) and c.is_row_numbering]
    lists = [column for column in lists if column not in serial]
    if not lists:
        return "no column of numbers is headed by the name of a group"
    if options.layout is None and (objection := _objection(table, options, length, lists)):
        return objection
    if is_distance(table.title):
        raise table.error(lists[0], values.NOT_IN_CELLS)

    subcolumns = Subcolumns(table, lists)
    numbering = [column for column in table.with_role("condition") if column.is_row_numbering]

    def add(grouping: Grouping, collector: GroupCollector) -> None:
        if options.layout is None:
            _warn_if_unlike_intervals(lists, serial, collector)
        given = [column.matches(detection.is_present) for column in lists]
        # Last rows that clearly summarise one column probably summarise the others too.
        below = len(table.rows) - max(_last_summaries(table, *pair) for pair in zip(lists, given, strict=True))
        for column, filled in zip(lists, given, strict=True):
            detection.note_missing(column, ~filled & (np.arange(len(filled)) < np.flatnonzero(filled)[-1]), collector)
        given = [filled & ~end_runs.open_ended(c, collector) for c, filled in zip(lists, given, strict=True)]
        for key, members in grouping:
            for column, filled in zip(lists, given, strict=True):
                if len(own := members[filled[members]]):
                    collector.add_intervals(
                        subcolumns.key(key, column, collector), column.take(own), table.positions(own) + (own >= below)
                    )

    return Interpretation(
        "a list of intervals in each column",
        {"intervals": lists, "row numbers": [length, *numbering, *serial]},
        add,
        pooled=("row",),
    )


def _warn_if_unlike_intervals(lists: list[Column], serial: list[Column], collector: GroupCollector) -> None:
    """No header says that the columns hold intervals, so this warns wherever their numbers suggest otherwise."""
    reasons = [f"{column.name!r} counts up, as the lengths of a histogram would" for column in serial]
    reasons += [f"{column.name!r} rises in equal steps" for column in lists if detection.rises_evenly(column)]
    reasons += [f"{column.name!r} would be unusually long" for column in lists if detection.is_unusually_long(column)]
    if not reasons and detection.look_like_histograms([column.numbers for column in lists], ""):
        reasons.append("they are shaped like histograms")
    if reasons:
        collector.warnings.append(
            f"the columns are taken as lists of intervals, although {reasons[0]}; confirm with --layout columns, or "
            "say what they hold with --columns"
        )


def _last_summaries(table: Table, column: Column, given: np.ndarray) -> int:
    cells = column.take(given)
    return (
        unlabelled_summaries(cells.numbers, table.positions(np.flatnonzero(given)), cells.text)[0] if given[-1] else 0
    )


def _lists(table: Table, options: Options, length: Column | None) -> list[Column]:
    """Returns the columns that may list intervals. A header such as `mutant` can name a group, as `WT` does."""
    found = detection.unknown_numbers(table, options, "condition", "group", *(("cells",) if length else ()))
    return [
        c
        for c in found
        if c.role not in ("condition", "group") or not (_has_few_runs(c) or c.is_row_numbering or length)
    ]


def _has_few_runs(column: Column) -> bool:
    """Whether the values come in a few long runs, as times or doses do."""
    return column.run_count <= _MAX_LABEL_RUNS and 2 * column.run_count <= int(np.count_nonzero(column.codes)) > 2


def _objection(table: Table, options: Options, length: Column | None, lists: list[Column]) -> str | None:
    """Returns a reason why these columns are not lists of intervals, if there is one."""
    timed = all(column.heading.hours is not None for column in lists)
    if length and not detection.may_number_rows(length):
        return f"{length.name} holds lengths"
    if length and (
        detection.weight_columns(table, length, options)
        or detection.look_like_histograms([c.numbers for c in lists], table.title)
    ):
        return "the columns are shaped like histograms"
    if table.with_role(
        "percent", "heterocysts", "mean", "average", "distance", "spread", "error"
    ) or mentions_percentage(table.title):
        return "its headers name other quantities than intervals"
    if not all(column.is_row_numbering for column in table.with_role(*WEIGHT_ROLES)):
        return "it has a column of counts"
    if any(
        column.mostly(lambda text: "%" in text)
        or column.numbers[0] % 1 > 0
        or (column.numbers % 1 > 0).sum() > _MAX_FRACTIONAL_VALUES
        for column in lists
    ):
        return "the numbers are not whole; intervals must be counted in cells, and not in micrometres or pixels"
    if rows.numbered_columns(table) or (
        len(detection.bin_columns(table)) > 2 and not timed and len(table.columns) > len(lists)
    ):
        return "its headers are numbers"
    labels = [
        c for c in table.with_role(None, "condition") if c not in lists and c.codes.any() and not c.is_row_numbering
    ]
    if (
        not timed
        and not length
        and (labels or any(_has_few_runs(c) and len(c.texts) < 3 < len(c.codes) for c in lists))
    ):
        return f"nothing says that {lists[0].name} holds intervals"
    return None
