"""Reads one histogram, for the layouts that hold them."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from heterocyst.observations.groups.collector import GroupCollector
from heterocyst.observations.groups.grouping import Grouping, GroupKey
from heterocyst.observations.layouts.shared import detection
from heterocyst.observations.layouts.shared.bins import read_bins
from heterocyst.observations.layouts.shared.subcolumns import Subcolumns
from heterocyst.observations.messages import listed
from heterocyst.observations.parsing import values
from heterocyst.observations.parsing.values import Bin
from heterocyst.observations.tables.table import Column, Table, group_numbers, row_list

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


class Histogram(NamedTuple):
    key: GroupKey
    entries: list[Entry]
    size: int | None  # the number of intervals, if it is stated

    @property
    def given(self) -> list[Entry]:
        return [entry for entry in self.entries if entry.column.has_value[entry.row]]


def pooled_units(grouping: Grouping, rows: int) -> np.ndarray:
    """Numbers the rows by the filament or replicate that they belong to, where those are pooled within a group."""
    pooled = [grouping.filled(column).codes for column in grouping.left_out if column.role in _POOLED_ROLES]
    return group_numbers(pooled, rows)


def add_column_histograms(
    grouping: Grouping,
    collector: GroupCollector,
    table: Table,
    length: Column,
    weights: list[Column],
    size: Column | None,
    is_padded: bool = True,
) -> None:
    """Adds a histogram for each group and each column of `weights`."""
    detection.check_lengths(table, length, collector)
    bins, is_rounded = read_bins(table, length, collector)
    parts, subcolumns = pooled_units(grouping, len(length.codes)), Subcolumns(table, weights)
    histograms = [
        Histogram(
            subcolumns.key(key, column, collector),
            [Entry(bins[row], column, row, parts[row]) for row in rows],
            sample_size(size.take(rows)) if size else None,
        )
        for key, rows in grouping
        for column in weights
    ]
    add_histograms(collector, histograms, is_rounded, is_padded)


def sample_size(cells: Column) -> int | None:
    cells = cells.take(cells.codes > 0)
    sizes = cells.read(values.whole_number)
    if (sizes != sizes[:1]).any():
        raise cells.error(int((sizes != sizes[0]).argmax()), "the sample size changes within a group. Correct it.")
    return int(sizes[0]) if len(sizes) else None


def add_histograms(
    collector: GroupCollector, histograms: list[Histogram], is_rounded: bool, is_padded: bool = True
) -> None:
    """Adds the histograms of one table. They share a unit, so a clear one settles it for those that are unclear.

    `is_padded` says that they share their bins too, so that empty cells are to be expected.
    """
    for histogram in histograms:
        _require_distinct(histogram.entries)
    _warn_of_missing(collector, [entry for each in histograms for entry in _missing(each, is_padded)])
    units = [_unit(histogram, collector.options.values) for histogram in histograms]
    clear = {unit for histogram, unit in zip(histograms, units, strict=True) if unit and histogram.given}
    if None in units and not clear:
        collector.warnings.append(
            "whole numbers that add up to about 100 are taken as percentages; "
            "--values percentages or --values counts settles it"
        )
    for histogram, unit in zip(histograms, units, strict=True):
        _add(collector, histogram, unit or ("counts" if clear == {"counts"} else "percentages"), is_rounded)


def _missing(histogram: Histogram, is_padded: bool) -> list[Entry]:
    """Returns the entries that lack a number, unless the sum of the others shows that they are 0."""
    if np.isclose(sum(e.column.numbers[e.row] for e in histogram.given), [1, 100, histogram.size or 1]).any():
        return []
    if not is_padded:
        return [entry for entry in histogram.entries if not entry.column.has_value[entry.row]]
    bins = sorted(entry.bin for entry in histogram.given)
    return [e for e in histogram.entries if e.column.is_unknown[e.row] and bins and bins[0] < e.bin < bins[-1]]


def _warn_of_missing(collector: GroupCollector, entries: list[Entry]) -> None:
    rows: dict[Column, list[int]] = {}
    for entry in entries if collector.options.layout is None else ():
        rows.setdefault(entry.column, []).append(entry.column.rows[entry.row])
    if places := [f"{c.name!r} has no number in {row_list(own)}" for c, own in rows.items() if not _total_follows(c)]:
        collector.warnings.append(
            f"{listed(places)}, which is taken as 0; write 0 there, or name the --layout to confirm this"
        )


def _total_follows(column: Column) -> bool:
    """Whether the column's sum stands in the next row of the sheet, and so shows that no count is missing."""
    sheet = column.sheet
    below = sheet.codes[sheet.rows > column.rows[-1]][:1, sheet.columns == column.number]
    return any(values.number_or_nan(sheet.words[code]) == np.nansum(column.numbers) for code in below.flat)


def _add(collector: GroupCollector, histogram: Histogram, unit: str, is_rounded: bool) -> None:
    (key, entries, size), given = histogram, histogram.given
    _check_sum(collector, histogram, unit)
    if len(given) < len(entries):
        collector.notes.append("an empty cell of a histogram is taken as no intervals of that length")
    _warn_of_first_bin(collector, given)
    group = collector.new_group(key)
    group.is_relative, group.size = unit != "counts", size
    group.is_rounded = is_rounded
    group.reports_zero = any(entry.bin == (0, 0) for entry in given)
    group.bins.update(dict.fromkeys((entry.bin for entry in entries if entry.bin.longest > entry.bin.shortest), 0))
    for entry in given:
        group.bins[entry.bin] += entry.read(values.non_negative if group.is_relative else values.whole_number)  # type: ignore[assignment]
    if group.reports_zero and not group.bins[Bin(0, 0)] and collector.options.shortest is None:
        collector.notes.append(
            "a histogram has no intervals of 0; if its source does not report them, give --shortest 1"
        )


def _warn_of_first_bin(collector: GroupCollector, entries: list[Entry]) -> None:
    """A first bin such as `≤8` before narrower ones only gives a limit, so spreading it from 1 lowers the mean."""
    closed = sorted((entry for entry in entries if np.isfinite(entry.bin.longest)), key=lambda entry: entry.bin)
    if len(closed) < 2 or closed[0].bin.shortest or collector.options.layout is not None:
        return
    first, widest = closed[0], max(entry.bin.longest - entry.bin.shortest + 1 for entry in closed[1:])
    if first.bin.longest > 2 * widest and first.read(values.non_negative):
        collector.warnings.append(
            f"the intervals of the first bin are taken to spread from 1 to {first.bin.longest:g} cells, so the mean "
            "may be too low; write its shortest length too, as in 6-8, or name the --layout to accept this"
        )


def _require_distinct(entries: list[Entry]) -> None:
    ordered = sorted(entries, key=lambda entry: (entry.part, entry.bin))
    for earlier, entry in itertools.pairwise(ordered):
        if earlier.part == entry.part and earlier.bin.longest >= entry.bin.shortest:
            length, row = entry.bin.shortest, earlier.column.rows[earlier.row]
            cause = f"this group has the length {length} in row {row} too. Keep one."
            if earlier.bin != entry.bin:
                inside = "the pooled bin" if np.isinf(earlier.bin.longest) else "the bin before"
                cause = f"the length {length} lies inside {inside} too. Write bins that do not overlap."
            raise entry.column.error(entry.row, cause)


def _unit(histogram: Histogram, stated: str | None) -> str | None:
    """Returns "counts", "fractions" or "percentages", or None for whole numbers that add up to about 100."""
    given = histogram.given
    if not given:
        return "counts"
    if any("%" in entry.text for entry in given):
        return "percentages"
    if (stated := stated or given[0].column.role) in ("counts", "fractions", "percentages"):
        return stated
    weights = [entry.read(values.non_negative) for entry in given]
    total = sum(weights)
    if not all(weight.is_integer() for weight in weights):
        return "fractions" if total < _MAX_SUM_OF_FRACTIONS else "percentages"
    return None if abs(total - 100) <= _PERCENT_TOLERANCE and histogram.size != total else "counts"


def _check_sum(collector: GroupCollector, histogram: Histogram, unit: str) -> None:
    given = histogram.given
    total = sum(entry.read(values.non_negative) for entry in given)
    if unit != "counts" and total and min(abs(total / full - 1) for full in (1, 100)) > _SUM_TOLERANCE:
        cause = f"these are not whole counts, and as {unit} they add up to {total:g}. Check them."
        raise given[0].column.error(given[0].row, cause)
    if unit == "counts" and given and histogram.size not in (None, total) and collector.options.values is None:
        collector.warnings.append(
            f"a histogram's counts add up to {total:g}, not to the {histogram.size} beside them; the counts are used, "
            "which --values counts confirms"
        )
