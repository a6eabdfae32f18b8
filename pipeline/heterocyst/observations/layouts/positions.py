"""The positions of the heterocysts in each filament, counted in cells from 0 or from 1, in any order."""

import itertools
import re

import numpy as np

from heterocyst.common import limits
from heterocyst.observations.groups.collector import GroupCollector
from heterocyst.observations.groups.grouping import Grouping, GroupKey
from heterocyst.observations.layouts.shared import detection
from heterocyst.observations.layouts.shared.interpretation import Interpretation, Parts
from heterocyst.observations.options import Options
from heterocyst.observations.parsing import values
from heterocyst.observations.parsing.headers import COORDINATE_ROLES, LENGTH_ROLES, is_distance, role_of
from heterocyst.observations.parsing.units import split_brackets
from heterocyst.observations.tables.table import Column, Table, group_numbers, group_rows, row_list


def detect(table: Table, options: Options) -> Interpretation | str:
    columns = _position_columns(table, options)
    if not columns:
        for column in table.with_role("distance"):
            if options.layout is None and role_of(split_brackets(column.header)[0]) == "positions":
                raise table.error(column, values.NOT_IN_CELLS)
        return "no column is headed like `heterocyst positions`"
    total = table.single("cells") or table.single("size") or detection.filament_length(table)
    is_listed = len(columns) > 1 or bool(columns[0].matches(_is_list).any())

    def add(grouping: Grouping, collector: GroupCollector) -> None:
        if is_distance(table.title) or (not is_listed and detection.is_fractional(columns[0])):
            raise table.error(columns[0], values.NOT_IN_CELLS)
        read = [column.read(_parse, object) for column in columns]
        places = [list(itertools.chain(*row)) for row in zip(*read, strict=True)]
        first = 0 if any(0 in row for row in places) else 1
        filaments = np.arange(len(places)) if is_listed else _filaments(table, columns[0], total, collector)
        if columns[0].role != "positions" and not columns[0].is_named and options.layout is None:
            collector.warnings.append(
                f"{columns[0].name!r} is taken to give the positions of heterocysts, counted in cells; "
                "confirm with --layout positions"
            )
        _warn_of_missing(columns, filaments, collector)
        if not total:
            collector.notes.append("without a column `total cells`, positions give no percentage of heterocysts")
        for key, rows in grouping:
            members = [rows[part] for part in group_rows([filaments[rows]], len(rows))]
            found = [_sorted([at - first for row in own for at in places[row]], columns[0], own[0]) for own in members]
            if total:
                patterns = [_pattern(each, total.take(own)) for each, own in zip(found, members, strict=True)]
                collector.new_group(key).add_patterns(patterns)
            else:
                _add_intervals(collector, key, found)

    parts: Parts = {
        "heterocyst positions": columns,
        "all cells": [total],
        "row numbers": detection.serial_columns(table),
    }
    return Interpretation("the positions of heterocysts", parts, add, pooled=("replicate",))


def _position_columns(table: Table, options: Options) -> list[Column]:
    if any(column.mostly(values.is_type) for column in table.columns) or table.with_role("type", *COORDINATE_ROLES):
        return []
    found = table.with_role("positions") or [c for c in table.with_role("position") if _may_be_heterocysts(table, c)]
    if not found and (
        detection.serial_columns(table) or any(c.is_row_numbering for c in table.with_role("heterocysts"))
    ):
        found = [c for c in table.with_role("cell") if _may_be_heterocysts(table, c)]
    if not found:
        numbered = [c for c in table.with_role(None) if (m := re.fullmatch(r"(\D+)\d+", c.header)) and _is_place(m[1])]
        steps = np.diff([column.numbers for column in numbered], axis=0) if len(numbered) > 1 else np.zeros(1)
        return numbered if (steps > 0).any() and not (steps <= 0).any() else []
    intervals = [
        column for column in table.with_role("length", "interval") if column is not detection.filament_length(table)
    ]
    if options.layout is None and not found[0].is_named and intervals:
        return []  # the intervals themselves are given too
    return [*found, *detection.headerless_after(table, found[-1])]


def _is_place(text: str) -> bool:
    return text.strip(" _#.") == "H" or role_of(text.strip(" _#.")) in ("heterocysts", "position")


def _may_be_heterocysts(table: Table, column: Column) -> bool:
    """Whether a column `position` skips most cells, in a table that holds no other counts."""
    marks = [c for c in table.with_role("heterocysts") if not c.is_row_numbering]
    if marks or table.with_role(*LENGTH_ROLES, "pattern", "percent"):
        return False
    return bool(2 * (np.diff(np.unique(column.numbers)) == 1).sum() < len(column.texts) or column.mostly(_is_list))


def _is_list(text: str) -> bool:
    return len(re.findall(r"[\d.]+", text)) > 1 and not values.RANGE.fullmatch(text)


def _parse(text: str) -> list[int]:
    """Parses a list such as `4, 14-15, 26`."""
    if not detection.is_present(text):
        return []
    places: list[int] = []
    for part in re.findall(r"[^\s,;|/&\[\](){}]+", re.sub(r"^c\(|\band\b", " ", text)):
        if values.number_or_nan(part) % 1 > 0:
            raise values.CellError(values.NOT_IN_CELLS)
        first, last = values.bin_of(part)
        if last - first + len(places) > limits.LONGEST_INTERVAL:
            raise values.CellError(f"{part} is not a position. Give the number of the cell.")
        places += range(first, int(last) + 1)
    return places


def _filaments(table: Table, positions: Column, total: Column | None, collector: GroupCollector) -> np.ndarray:
    """Numbers the rows by filament. If no column does so, a filament ends where the positions fall."""
    filaments = detection.filament_numbers(table)
    if table.with_role("filament"):
        return filaments
    if collector.options.layout is None:
        collector.warnings.append(
            "no column names the filament, so a new one is taken to start wherever the positions fall; name it with "
            "--columns filament=HEADER, or confirm with --layout positions"
        )
    starts = np.cumsum(np.diff(positions.read(values.shortest_or_nan), prepend=0) <= 0)
    return group_numbers([filaments, starts, *([total.forward_filled().codes] if total else [])], len(starts))


def _warn_of_missing(columns: list[Column], filaments: np.ndarray, collector: GroupCollector) -> None:
    """A missing position would join two intervals. An empty cell on its own is a filament without heterocysts."""
    given = np.array([column.has_value for column in columns]).T
    has_other_rows = np.bincount(filaments)[filaments] > 1
    missing = columns[0].is_unknown | detection.gaps(given).any(axis=1) | (has_other_rows & ~given[:, 0])
    if missing.any() and collector.options.layout is None:
        collector.warnings.append(
            f"a position is missing in {row_list(columns[0].rows[missing])}, which is taken to mean no heterocyst; "
            "remove the filaments that were not fully scored, or confirm with --layout positions"
        )


def _sorted(places: list[int], column: Column, row: int) -> list[int]:
    if len(set(places)) < len(places):
        raise column.error(row, "this filament has a position twice. Correct it, or tell the filaments apart.")
    return sorted(places)


def _pattern(places: list[int], total: Column) -> str:
    given = total.take(total.codes > 0) if total.codes.any() else total
    sizes = set(given.read(values.whole_number, int).tolist())
    size = sizes.pop()
    if sizes or size <= max(places, default=0):
        raise given.error(0, "this filament needs one total, and no heterocyst beyond it. Correct it.")
    if size > limits.LONGEST_INTERVAL:
        raise given.error(0, f"this filament is past the limit of {limits.LONGEST_INTERVAL:,} cells.")
    letters = bytearray(b"V" * size)
    for place in places:
        letters[place] = ord("H")
    return letters.decode()


def _add_intervals(collector: GroupCollector, key: GroupKey, filaments: list[list[int]]) -> None:
    lengths = (b - a - 1 for places in filaments for a, b in itertools.pairwise(places))
    group = collector.new_group(key)
    group.reports_zero = True
    group.bins.update(values.Bin(length, length) for length in lengths)
