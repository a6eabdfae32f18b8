"""What a layout returns when it recognises a table."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from heterocyst.observations.groups.collector import GroupCollector
from heterocyst.observations.groups.grouping import Grouping
from heterocyst.observations.tables.table import Column

Parts = dict[str, Sequence[Column | None]]


@dataclass(frozen=True)
class Interpretation:
    """One way to read a table. Wherever it lists columns, None stands for an optional column that is absent."""

    meaning: str
    """Completes the note "read as ...", as in "one interval in each row"."""
    parts: Parts
    """The columns that are read, under words that tell the user what they hold."""
    add: Callable[[Grouping, GroupCollector], None]
    """Reads the rows of each group into the collector."""
    pooled: tuple[str, ...] = ()
    """The roles of columns that do not define groups here. "row" stands for columns that tell single rows apart."""
    ignored: Sequence[Column] = ()
    """Columns of other measurements, which are neither read nor used as labels."""
    summed: Sequence[Column | None] = ()
    """Columns whose totals may stand in a last row without labels. Such a row is checked and left out."""

    @property
    def used(self) -> list[Column]:
        """The columns that are not available as labels."""
        return [column for columns in (*self.parts.values(), self.ignored) for column in columns if column]
