"""One column of intervals, with one interval or a list of them in each row."""

import re

from heterocyst.observations.groups.collector import GroupCollector
from heterocyst.observations.groups.grouping import Grouping
from heterocyst.observations.layouts import rows
from heterocyst.observations.layouts.shared import detection, end_runs
from heterocyst.observations.layouts.shared.interpretation import Interpretation, Parts
from heterocyst.observations.options import Options
from heterocyst.observations.parsing import values
from heterocyst.observations.tables.table import Column, Table, row_list


def detect(table: Table, options: Options) -> Interpretation | str:
    length = detection.length_column(table, options)
    if length is None:
        return "no column is headed like `interval`"
    if options.layout != "intervals":
        others, in_order = detection.numeric_neighbours(table, length, options)
        if detection.weight_columns(table, length, options) or in_order or any(c.role == "cells" for c in others):
            return "the lengths have counts beside them"
        if rows.continued_columns(table, length):
            return "each row goes on past that column"
        if detection.may_number_rows(length) and detection.unknown_numbers(table, options, "cells"):
            return f"{length.name} only counts up"
    listed, flags = bool(length.matches(values.is_list).any()), end_runs.flag_column(table)

    def add(grouping: Grouping, collector: GroupCollector) -> None:
        detection.check_lengths(table, length, collector)
        kept = end_runs.are_intervals(table, flags, collector)
        kept[kept] = ~end_runs.open_ended(length.take(kept), collector)
        if options.layout is None:
            _warn_of_odd_lengths(length.take(kept), collector)
        lists = length.read(_parse_list, object) if listed else None
        if listed:
            detection.note_missing(length, kept & ~length.has_value, collector)
        for key, members in grouping:
            found = members[kept[members]]
            if lists is None:
                collector.add_intervals(key, length.take(found), table.positions(found))
            else:
                group = collector.new_group(key)
                group.reports_zero = True
                group.bins.update(bin_ for row in found for bin_ in lists[row])

    meaning = "a list of intervals in each row" if listed else "one interval in each row"
    parts: Parts = {"intervals": [length], "end runs": [flags] if flags and end_runs.says_nothing_else(flags) else []}
    parts["row numbers"] = detection.serial_columns(table)
    return Interpretation(meaning, parts, add, pooled=() if listed else ("row",))


def _warn_of_odd_lengths(length: Column, collector: GroupCollector) -> None:
    if detection.is_unusually_long(length) and not collector.options.interval_column:
        collector.warnings.append(
            f"{length.name!r} is taken to count the cells of intervals, although they would be unusually long; "
            f"confirm with --columns 'interval={length.name}'"
        )
    if (bracketed := length.matches(re.compile(r"\(\d+\)").fullmatch)).any():
        collector.warnings.append(
            f"the numbers in brackets in {row_list(length.rows[bracketed])} are counted as intervals; remove them if "
            "they are end runs, or confirm with --layout intervals"
        )


def _parse_list(text: str) -> list[values.Bin]:
    if not text or values.MISSING.fullmatch(text) or text == "[]":  # a filament with fewer than two heterocysts
        return []
    return [values.bin_of(part) for part in re.findall(r"(?i)n/a|[^\s,;|/\[\](){}]+", text)]
