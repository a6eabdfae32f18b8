"""A layout's offer to read a table."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from heterocyst.observations.groups.collector import GroupCollector
from heterocyst.observations.groups.grouping import Grouping
from heterocyst.observations.tables.table import Column

Parts = dict[str, Sequence[Column | None]]


@dataclass(frozen=True)
class Interpretation:
    meaning: str  # what a row or a column is then
    parts: Parts  # the columns that it reads, by what they hold
    add: Callable[[Grouping, GroupCollector], None]
    pooled: tuple[str, ...] = ()  # roles that form no groups here; "row" for columns that tell single rows apart
    may_end_with_totals: bool = False  # a last row without labels may hold the sums

    @property
    def used(self) -> list[Column]:
        return [column for columns in self.parts.values() for column in columns if column]
