"""Reads a histogram's column of bins: lengths, ranges, Prism's bin centres or Excel's upper limits."""

import math
import re

import numpy as np

from heterocyst.common import limits
from heterocyst.observations.groups.collector import GroupCollector
from heterocyst.observations.layouts.shared import detection
from heterocyst.observations.parsing import values
from heterocyst.observations.parsing.values import Bin
from heterocyst.observations.tables.table import Column, Table

_BRACKETS = re.compile(r"([(\[])(-?[\d.]+|-inf), ?([\d.]+|inf)([)\]])", re.IGNORECASE)
_MIN_BINS_FOR_STEP = 4  # fewer lengths may be evenly spaced by chance


def read_bins(table: Table, column: Column, collector: GroupCollector) -> tuple[np.ndarray, bool]:
    """Returns each row's bin, and whether its intervals have been rounded to its centre."""
    if upper := detection.upper_limits(table):
        return _between_limits(column, upper), False
    if detection.holds_centres(column):
        return _around_centres(column, collector)
    if any(text.casefold() == "more" for text in column.texts):
        return _up_to_limits(column), False
    bins = column.read(_parse, object)
    return bins, are_rounded(list(bins), column, collector)


def are_rounded(bins: list[Bin], column: Column, collector: GroupCollector) -> bool:
    """Whether the lengths go in steps of 2, as bins do. Wider steps are refused, because they leave more open."""
    lengths = sorted({each.shortest for each in bins})
    steps, exact = set(np.diff(lengths)), all(each.shortest == each.longest for each in bins)
    if not exact or len(lengths) < _MIN_BINS_FOR_STEP or len(steps) > 1 or 1 in steps or collector.options.layout:
        return False
    if min(steps) > 2:
        cause = f"the lengths go in steps of {min(steps)}, as bins do. Write ranges such as 5-9, or name the --layout."
        raise column.error(0, cause)
    _warn_of_centres(column, 2, collector)
    return True


def _parse(text: str) -> Bin:
    """Also parses a range as R's and pandas' `cut` write it, such as `(5,10]`."""
    if not (found := _BRACKETS.fullmatch(text)):
        return values.bin_of(text)
    low, high = (float(end) if "inf" in end.casefold() else values.number(end) for end in (found[2], found[3]))
    low = max(low, -1)
    first = max(0, math.floor(low) + 1 if found[1] == "(" else math.ceil(low))
    if math.isinf(high):
        return values.bin_of(f"{first}+")
    return values.bin_of(f"{first}-{max(0, math.ceil(high) - 1 if found[4] == ')' else math.floor(high))}")


def _between_limits(lower: Column, upper: Column) -> np.ndarray:
    """Both limits belong to the bin, and a bin without an upper one is open."""
    firsts = lower.read(lambda text: values.bin_of(text).shortest, int).tolist()
    lasts = upper.read(lambda text: values.bin_of(text).longest if text else math.inf)
    if (lasts < firsts).any():
        raise upper.error(int((lasts < firsts).argmax()), "this bin ends before it starts. Correct it.")
    return np.fromiter((Bin(a, b if math.isinf(b) else int(b)) for a, b in zip(firsts, lasts, strict=True)), object)


def _up_to_limits(column: Column) -> np.ndarray:
    """Excel's histogram tool labels each bin with its longest length, and the last with `More`."""
    ends = column.read(lambda text: math.inf if text.casefold() == "more" else values.bin_of(text).longest)
    before = dict(zip(np.unique(ends), [-1, *np.unique(ends)], strict=False))
    return np.fromiter((Bin(int(before[end]) + 1, end if math.isinf(end) else int(end)) for end in ends), object)


def _around_centres(column: Column, collector: GroupCollector) -> tuple[np.ndarray, bool]:
    centres = column.read(values.non_negative)
    if centres.max() > limits.LONGEST_INTERVAL:
        raise column.error(int(centres.argmax()), f"this is past the limit of {limits.LONGEST_INTERVAL:,} cells.")
    steps = np.diff(np.unique(centres))
    width = steps.min() if len(steps) else 1
    if width % 1 or (steps % width).any() or (2 * centres % 1).any():
        raise column.error(0, "these bins are not a whole number of cells wide. Count in cells, and bin again.")
    on_edge = not ((centres - width / 2) % 1).any()  # it is then unknown which bin holds a length on the edge
    if on_edge and not (centres % 1).any():
        _warn_of_centres(column, width, collector)
        return column.read(values.bin_of, object), True
    if on_edge and collector.options.layout is None:
        collector.warnings.append(
            f"a length on the edge between two bins of {column.name!r} is taken to lie in the upper bin, as in Prism; "
            "write ranges such as 5-9, or name the --layout to confirm this"
        )
    firsts = np.ceil(centres - width / 2).astype(int).tolist()
    return np.fromiter((Bin(max(first, 0), first + int(width) - 1) for first in firsts), object), False


def _warn_of_centres(column: Column, width: float, collector: GroupCollector) -> None:
    if collector.options.layout is None and not column.is_named:
        collector.warnings.append(
            f"the bins are {width:g} cells wide, and each interval is counted at its bin's centre, so the mean is "
            "approximate; write ranges such as 5-6, or name the --layout to accept this"
        )
