"""Collects the counts that the layouts read, and merges groups that have the same labels."""

import collections
from dataclasses import dataclass, field

import numpy as np

from heterocyst.common.errors import HeterocystError
from heterocyst.observations.groups.grouping import SHEET, GroupKey
from heterocyst.observations.messages import Messages
from heterocyst.observations.options import Options
from heterocyst.observations.parsing import values
from heterocyst.observations.parsing.labels import normalise_label
from heterocyst.observations.parsing.values import Bin
from heterocyst.observations.tables.summaries import unlabelled_summaries
from heterocyst.observations.tables.table import Column, row_list


@dataclass
class Group:
    """The counts of one group at one time. A layout fills in `bins`, `patterns` or `statistics`."""

    key: GroupKey
    bins: collections.Counter[Bin] = field(default_factory=collections.Counter)
    is_relative: bool = False  # whether the bins hold fractions or percentages, not counts
    size: float | None = None  # the number of intervals in a relative histogram
    reports_zero: bool = False  # whether the source counts adjacent heterocysts as intervals of 0
    patterns: list[str] = field(default_factory=list)
    statistics: dict[str, tuple[float, float]] = field(default_factory=dict)  # value and standard error
    sizes: list[str] = field(default_factory=list)  # their sample sizes, in words for the notes

    def add_patterns(self, patterns: list[str]) -> None:
        self.patterns += patterns
        lengths = collections.Counter(len(gap) for pattern in patterns for gap in pattern.split("H")[1:-1])
        self.bins.update({Bin(length, length): count for length, count in lengths.items()})
        self.reports_zero = True

    def merge(self, other: "Group", source: str) -> None:
        relative_twice = self.bins and other.bins and (self.is_relative or other.is_relative)
        if relative_twice or self.statistics.keys() & other.statistics.keys():
            name = " ".join(self.key.labels.values()) or "the only one"
            raise HeterocystError(
                f"{source}: a group ({name}) is given twice, as fractions or statistics, which cannot be added. "
                "Keep one, or label them apart."
            )
        self.bins.update(other.bins)
        self.is_relative = self.is_relative or other.is_relative
        self.reports_zero = self.reports_zero or other.reports_zero
        self.size = self.size or other.size
        self.patterns += other.patterns
        self.statistics |= other.statistics
        self.sizes += other.sizes


class GroupCollector(Messages):
    """The groups that have been read so far, and the notes and warnings for the user."""

    def __init__(self, options: Options) -> None:
        super().__init__()
        self.options = options
        self.groups: list[Group] = []

    def new_group(self, key: GroupKey) -> Group:
        self.groups.append(Group(key))
        return self.groups[-1]

    def add_intervals(self, key: GroupKey, cells: Column, places: np.ndarray) -> None:
        """Adds a group from a column of single intervals, leaving out any total or mean at its end.

        `places` comes from `Table.positions`, and shows where empty rows set values apart.
        """
        summaries, objection = unlabelled_summaries(cells.numbers, places, cells.text)
        if objection and self.options.layout is None:
            remedy = "Remove it if it is a summary, or name the --layout if it is an interval."
            raise cells.error(len(places) - 1, f"{cells.text(-1)} {objection}. {remedy}")
        if summaries:
            self.notes.append(f"left out: {row_list(cells.rows[-summaries:])} of {cells.name}, as summaries that match")
        cells = cells.take(slice(len(places) - summaries))
        group = self.new_group(key)
        group.reports_zero = True
        group.bins.update(cells.count(values.bin_of))

    def merged(self, source: str) -> list[Group]:
        """Returns the groups, with those merged whose labels differ only in spelling."""
        names = self._label_names()
        spellings: dict[tuple[str, str], str] = {}
        merged: dict[tuple[str, ...], Group] = {}
        for group in self.groups:
            labels = {}
            for name in names:
                given = group.key.labels.get(name, "")
                labels[name] = spellings.setdefault((name, normalise_label(given)), given)
                if labels[name] != given:
                    self.notes.append(f"{given!r} is taken as {labels[name]!r}")
            identity = (*labels.values(), repr(group.key.hours))
            merged.setdefault(identity, Group(GroupKey(labels, group.key.hours))).merge(group, source)
        return list(merged.values())

    def _label_names(self) -> list[str]:
        """Returns the names of the labels. A sheet's name counts only if nothing else tells two groups apart."""
        names = list(dict.fromkeys(name for group in self.groups for name in group.key.labels))
        sheets = collections.defaultdict(set)
        for group in self.groups:
            others = tuple(normalise_label(group.key.labels.get(name, "")) for name in names if name != SHEET)
            sheets[others, repr(group.key.hours), bool(group.statistics)].add(group.key.labels.get(SHEET))
        wanted = SHEET in self.options.by if self.options.by else any(len(each) > 1 for each in sheets.values())
        return [name for name in names if name != SHEET or wanted or SHEET in self.options.where]
