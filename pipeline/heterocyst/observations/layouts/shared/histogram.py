"""Reads one histogram, for the layouts that hold them."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from heterocyst.observations.groups.collector import Tally
from heterocyst.observations.groups.grouping import Grouping, Key
from heterocyst.observations.parsing import values
from heterocyst.observations.parsing.headers import WEIGHTS
from heterocyst.observations.parsing.values import Bin
from heterocyst.observations.tables.table import Column, numbered

_SLACK = 0.1  # shares read off a figure do not add up exactly


@dataclass(frozen=True)
class Entry:
    """Where a bin's weight stands."""

    bin: Bin
    column: Column
    row: int
    part: int = 0  # histograms of single filaments are pooled

    @property
    def text(self) -> str:
        return self.column.text(self.row)

    def read(self, meaning: Callable[[str], float]) -> float:
        try:
            return meaning(self.text)
        except values.BadCell as fault:
            raise self.column.error(self.row, str(fault)) from None


def parts_of(grouping: Grouping, rows: int) -> np.ndarray:
    pooled = [grouping.filled(column).codes for column in grouping.left_out if column.role in _UNITS]
    return numbered(pooled, rows)


_UNITS = (None, "filament", "date", "replicate", "group", "condition")


def add_down(grouping: Grouping, tally: Tally, length: Column, weights: list[Column], size: Column | None) -> None:
    """Histograms that run down their columns."""
    bins, parts = length.read(values.bin_of, object), parts_of(grouping, len(length.codes))
    for key, rows in grouping:
        for column in weights:
            entries = [Entry(bins[row], column, row, parts[row]) for row in rows]
            add_histogram(tally, key.under(column.heading), entries, sample_size(size.of(rows)) if size else None)


def sample_size(cells: Column) -> int | None:
    cells = cells.of(cells.codes > 0)
    sizes = cells.read(values.whole)
    if (sizes != sizes[:1]).any():
        raise cells.error(int((sizes != sizes[0]).argmax()), "the sample size changes within a group. Correct it.")
    return int(sizes[0]) if len(sizes) else None


def add_histogram(tally: Tally, key: Key, entries: list[Entry], size: int | None) -> None:
    _require_distinct(entries, tally)
    given = [entry for entry in entries if entry.text]
    if len(given) < len(entries):
        tally.notes.append("an empty cell of a histogram is taken as no intervals of that length")
    group = tally.group(key)
    group.in_shares, group.size = not _are_counts(tally, given, size), size
    group.reports_zero = any(entry.bin == (0, 0) for entry in given)
    group.bins.update(dict.fromkeys((entry.bin for entry in entries if entry.bin.longest > entry.bin.shortest), 0))
    for entry in given:
        group.bins[entry.bin] += entry.read(values.amount if group.in_shares else values.whole)  # type: ignore[assignment]
    if group.reports_zero and not group.bins[Bin(0, 0)] and tally.options.shortest is None:
        tally.notes.append("a histogram has no intervals of 0; if its source does not report them, say --shortest 1")


def _require_distinct(entries: list[Entry], tally: Tally) -> None:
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
    if exact and len(lengths) > 3 and len(steps) == 1 and min(steps) > 2 and tally.options.layout is None:
        cause = f"the lengths go in steps of {min(steps)}, as bins do. Write ranges such as 5-9, or name the --layout."
        raise entries[0].column.error(entries[0].row, cause)


def _are_counts(tally: Tally, entries: list[Entry], size: int | None) -> bool:
    if not entries:
        return True
    weights = [entry.read(values.amount) for entry in entries]
    total, whole = sum(weights), all(weight.is_integer() for weight in weights)
    stated = tally.options.values or entries[0].column.role
    if any("%" in entry.text for entry in entries):
        stated = "percentages"
    if stated not in WEIGHTS[:3]:
        stated = "counts" if whole else "fractions" if total < 10 else "percentages"
        if whole and abs(total - 100) <= 3 and size != total:
            stated = "percentages"
            tally.notes.append(
                "whole numbers that add up to about 100 get no errors; if they are counts, say --values counts"
            )
    if stated != "counts" and total and min(abs(total / full - 1) for full in (1, 100)) > _SLACK:
        cause = f"these are not whole counts, and as {stated} they add up to {total:g}. Check them."
        raise entries[0].column.error(entries[0].row, cause)
    if stated == "counts" and size not in (None, total):
        tally.notes.append(
            f"a histogram's counts add up to {total:g}, not to the {size} beside them; they are what is used"
        )
    return stated == "counts"
