"""The tidy records of one group, which every layout produces and from which every sample is made."""

import collections
import math
from dataclasses import dataclass, field
from typing import NamedTuple

from heterocyst.observations.groups.grouping import GroupKey
from heterocyst.observations.parsing.values import Bin
from heterocyst.observations.samples import MeasuredCells


class Statistic(NamedTuple):
    """A value that the source states, with its standard error and its sample size where they are given."""

    value: float
    error: float = math.nan
    size: float = math.nan


@dataclass
class Group:
    """The counts of one group at one time, as four kinds of record: filaments, bins, totals and statistics."""

    key: GroupKey
    patterns: list[str] = field(default_factory=list)
    bins: collections.Counter[Bin] = field(default_factory=collections.Counter)  # other than those of the patterns
    totals: list[tuple[float, float]] = field(default_factory=list)  # the heterocysts and all cells of each field
    statistics: dict[str, list[Statistic]] = field(default_factory=dict)  # several values of one are averaged
    measured: list[MeasuredCells] = field(default_factory=list)

    is_relative: bool = False  # whether the bins hold fractions or percentages, not counts
    size: float | None = None  # the number of intervals in a relative histogram
    is_rounded: bool = False  # whether each bin's length is only the centre of several
    reports_zero: bool = False  # whether the source counts adjacent heterocysts as intervals of 0
    shortest: int | None = None  # these three are as in Sample, if they are stated
    longest: int | None = None
    pooled_from: int | None = None

    def add_patterns(self, patterns: list[str]) -> None:
        self.patterns += patterns
        self.reports_zero = True

    @property
    def has_intervals(self) -> bool:
        """Whether intervals were counted, even if none was found."""
        return bool(self.bins or self.patterns) or not (self.totals or self.statistics or self.measured)

    def histogram(self) -> collections.Counter[Bin]:
        """Returns the bins together with the intervals of the patterns."""
        lengths = collections.Counter(len(gap) for pattern in self.patterns for gap in pattern.split("H")[1:-1])
        found = collections.Counter({Bin(length, length): count for length, count in lengths.items()})
        found.update(self.bins)
        return found


def pool(key: GroupKey, groups: list[Group]) -> Group:
    """Returns all records of the groups as one group.

    Relative histograms are weighted by their sample sizes, or equally if one of those is unknown.
    """
    pooled = Group(key)
    counted = [group for group in groups if group.bins or group.patterns]
    pooled.is_relative = any(group.is_relative for group in counted)
    for group in groups:
        pooled.patterns += group.patterns
        pooled.totals += group.totals
        pooled.measured += group.measured
        for quantity, stated in group.statistics.items():
            pooled.statistics.setdefault(quantity, []).extend(stated)
    sizes = [group.size if group.is_relative else group.histogram().total() for group in counted if pooled.is_relative]
    if sizes and None not in sizes:
        pooled.size = sum(filter(None, sizes))
    for at, group in enumerate(counted):
        scale = ((sizes[at] or 0) if pooled.size else 1) / (group.histogram().total() or 1) if sizes else 1
        pooled.bins.update({bin_: scale * weight for bin_, weight in group.bins.items()})
    pooled.is_rounded = any(group.is_rounded for group in groups)
    pooled.reports_zero = any(group.reports_zero for group in groups)
    # Only the lengths that every part reports can be compared.
    pooled.shortest = max((group.shortest for group in groups if group.shortest is not None), default=None)
    pooled.longest = min((group.longest for group in groups if group.longest is not None), default=None)
    pooled.pooled_from = min((group.pooled_from for group in groups if group.pooled_from is not None), default=None)
    return pooled


@dataclass
class Replicated:
    """The records behind one sample, with a group for each biological replicate, or one if none is named."""

    key: GroupKey
    replicates: list[Group]

    @property
    def replicate_labels(self) -> tuple[str, ...]:
        """The names of the labels that tell the replicates apart."""
        return self.replicates[0].key.combined
