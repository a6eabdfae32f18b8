"""Names the group and the replicate of each column, where every column holds one sample."""

import itertools
from collections.abc import Sequence

from heterocyst.observations.groups.collector import GroupCollector
from heterocyst.observations.groups.grouping import GroupKey
from heterocyst.observations.groups.replicate_names import split_replicate
from heterocyst.observations.parsing.headers import LENGTH_ROLES, normalise_header
from heterocyst.observations.parsing.labels import Heading, heading_of
from heterocyst.observations.tables.table import Column, Table


class Subcolumns:
    """The columns of samples. Equal headers side by side, as in Prism, are replicates."""

    def __init__(self, table: Table, columns: Sequence[Column]) -> None:
        headings = {c: heading_of(c.header) if c.role in ("group", "condition") else c.heading for c in columns}
        self._samples = {c: (heading, "") for c, heading in headings.items()}
        if table.with_role("average") and not table.with_role(*LENGTH_ROLES):  # the table itself combines them
            self._samples = {c: _without_replicate(heading) for c, heading in headings.items()}
        for _, run in itertools.groupby(columns, lambda column: (normalise_header(column.header), column.heading)):
            if len(twins := list(run)) > 1 and twins[0].header:
                self._samples |= {c: (headings[c], str(at + 1)) for at, c in enumerate(twins)}
        self._require_distinct(table)

    def _require_distinct(self, table: Table) -> None:
        """Rejects a header that comes again later, which would mix up two strains whose names were not found."""
        seen: dict[tuple[str, str], list[Heading]] = {}
        for column, (heading, replicate) in self._samples.items():
            earlier = seen.setdefault((normalise_header(column.header), replicate), [])
            if any(other == heading or bool(other.names) != bool(heading.names) for other in earlier):
                cause = "this header appears twice. Rename one, or name each group right above its first column."
                raise table.error(column, cause)
            earlier.append(heading)

    @property
    def are_replicates(self) -> bool:
        return bool(self._samples) and all(replicate for _, replicate in self._samples.values())

    def key(self, key: GroupKey, column: Column, collector: GroupCollector) -> GroupKey:
        """Returns the key of a column's sample among the rows that have `key`."""
        heading, replicate = self._samples[column]
        return key.with_heading(heading).with_replicate(replicate) if replicate else key.with_heading(heading)


def _without_replicate(heading: Heading) -> tuple[Heading, str]:
    parts = [*map(split_replicate, heading.names)]
    return Heading(tuple(name for name, _ in parts if name), heading.hours), " ".join(own for _, own in parts if own)
