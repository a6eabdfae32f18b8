"""Reads one histogram, for the layouts that hold them."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from heterocyst.observations.groups.collector import GroupCollector
from heterocyst.observations.groups.grouping import Grouping, GroupKey
from heterocyst.observations.parsing import values
from heterocyst.observations.parsing.values import Bin
from heterocyst.observations.tables.table import Column, group_numbers

_SUM_TOLERANCE = 0.1  # relative; frequencies that were read from a figure do not add up exactly
_PERCENT_TOLERANCE = 3  # whole numbers that add up to within this of 100 are taken as rounded percentages
_MAX_SUM_OF_FRACTIONS = 10  # a larger sum is taken to be of percentages
_POOLED_ROLES = (None, "filament", "image", "frame", "date", "replicate", "group", "condition")


@dataclass(frozen=True)
class Entry:
    """A bin of a histogram, and the place in the table that holds its count or frequency."""

    bin: Bin
    column: Column
    row: int
    part: int = 0  # which of the group's pooled histograms it is in, such as that of one filament

    @property
    def text(self) -> str:
        return self.column.text(self.row)

    def read(self, parse: Callable[[str], float]) -> float:
        try:
            return parse(self.text)
        except values.CellError as error:
            raise self.column.error(self.row, str(error)) from None


def pooled_units(grouping: Grouping, rows: int) -> np.ndarray:
    """Numbers the rows by the filament or replicate that they belong to, where those are pooled within a group."""
    pooled = [grouping.filled(column).codes for column in grouping.left_out if column.role in _POOLED_ROLES]
    return group_numbers(pooled, rows)


def add_column_histograms(
    grouping: Grouping, collector: GroupCollector, length: Column, weights: list[Column], size: Column | None
) -> None:
    """Adds a histogram for each group and each column of `weights`."""
    bins, parts = length.read(values.bin_of, object), pooled_units(grouping, len(length.codes))
    for key, rows in grouping:
        for column in weights:
            entries = [Entry(bins[row], column, row, parts[row]) for row in rows]
            add_histogram(
                collector, key.with_heading(column.heading), entries, sample_size(size.take(rows)) if size else None
            )


def sample_size(cells: Column) -> int | None:
    cells = cells.take(cells.codes > 0)
    sizes = cells.read(values.whole_number)
    if (sizes != sizes[:1]).any():
        raise cells.error(int((sizes != sizes[0]).argmax()), "the sample size changes within a group. Correct it.")
    return int(sizes[0]) if len(sizes) else None


def add_histogram(collector: GroupCollector, key: GroupKey, entries: list[Entry], size: int | None) -> None:
    _require_distinct(entries, collector)
    given = [entry for entry in entries if entry.text]
    if len(given) < len(entries):
        collector.notes.append("an empty cell of a histogram is taken as no intervals of that length")
    group = collector.new_group(key)
    group.is_relative, group.size = not _are_counts(collector, given, size), size
    group.reports_zero = any(entry.bin == (0, 0) for entry in given)
    group.bins.update(dict.fromkeys((entry.bin for entry in entries if entry.bin.longest > entry.bin.shortest), 0))
    for entry in given:
        group.bins[entry.bin] += entry.read(values.non_negative if group.is_relative else values.whole_number)  # type: ignore[assignment]
    if group.reports_zero and not group.bins[Bin(0, 0)] and collector.options.shortest is None:
        collector.notes.append(
            "a histogram has no intervals of 0; if its source does not report them, give --shortest 1"
        )


def _require_distinct(entries: list[Entry], collector: GroupCollector) -> None:
    ordered = sorted(entries, key=lambda entry: (entry.part, entry.bin))
    for earlier, entry in itertools.pairwise(ordered):
        if earlier.part == entry.part and earlier.bin.longest >= entry.bin.shortest:
            length, row = entry.bin.shortest, earlier.column.rows[earlier.row]
            cause = f"this group has the length {length} in row {row} too. Keep one."
            if earlier.bin != entry.bin:
                inside = "the pooled bin" if np.isinf(earlier.bin.longest) else "the bin before"
                cause = f"the length {length} lies inside {inside} too. Write bins that do not overlap."
            raise entry.column.error(entry.row, cause)
    lengths = sorted({entry.bin.shortest for entry in entries})
    steps, exact = set(np.diff(lengths)), all(entry.bin.shortest == entry.bin.longest for entry in entries)
    if exact and len(lengths) > 3 and len(steps) == 1 and min(steps) > 2 and collector.options.layout is None:
        cause = f"the lengths go in steps of {min(steps)}, as bins do. Write ranges such as 5-9, or name the --layout."
        raise entries[0].column.error(entries[0].row, cause)


def _are_counts(collector: GroupCollector, entries: list[Entry], size: int | None) -> bool:
    """Whether a histogram holds counts. If it holds fractions or percentages, their sum is checked."""
    if not entries:
        return True
    weights = [entry.read(values.non_negative) for entry in entries]
    total, whole = sum(weights), all(weight.is_integer() for weight in weights)
    stated = collector.options.values or entries[0].column.role
    if any("%" in entry.text for entry in entries):
        stated = "percentages"
    if stated not in ("counts", "fractions", "percentages"):
        stated = "counts" if whole else "fractions" if total < _MAX_SUM_OF_FRACTIONS else "percentages"
        if whole and abs(total - 100) <= _PERCENT_TOLERANCE and size != total:
            stated = "percentages"
            collector.notes.append(
                "whole numbers that add up to about 100 are taken as percentages; for counts, give --values counts"
            )
    if stated != "counts" and total and min(abs(total / full - 1) for full in (1, 100)) > _SUM_TOLERANCE:
        cause = f"these are not whole counts, and as {stated} they add up to {total:g}. Check them."
        raise entries[0].column.error(entries[0].row, cause)
    if stated == "counts" and size not in (None, total):
        collector.notes.append(
            f"a histogram's counts add up to {total:g}, not to the {size} beside them; the counts are used"
        )
    return stated == "counts"
