"""Names the group and the replicate of each column, where every column holds one sample."""

import itertools
import re
from collections.abc import Sequence

from heterocyst.observations.groups.collector import GroupCollector
from heterocyst.observations.groups.grouping import GroupKey
from heterocyst.observations.parsing.headers import names_replicate, normalise_header
from heterocyst.observations.parsing.labels import Heading, heading_of
from heterocyst.observations.tables.table import Column, Table

_NUMBERED = re.compile(r"(.+?)[ _\-.#]+(\d{1,2})")


class Subcolumns:
    """The columns of samples. Equal headers side by side, as in Prism, and `WT_1, WT_2` are replicates."""

    def __init__(self, table: Table, columns: Sequence[Column]) -> None:
        headings = {c: heading_of(c.header) if c.role in ("group", "condition") else c.heading for c in columns}
        self._samples = {c: (heading, "") for c, heading in headings.items()}
        self._guess = ""
        numbered = {c: _split(heading) for c, heading in headings.items()}
        if not any(map(_names_replicate, headings.values())) and _are_numbered_alike(list(numbered.values())):
            self._samples, self._guess = numbered, f"the numbers in headers such as {columns[0].name!r}"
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
        return bool(self._samples) and all(name or _names_replicate(own) for own, name in self._samples.values())

    def key(self, key: GroupKey, column: Column, collector: GroupCollector) -> GroupKey:
        """Returns the key of a column's sample among the rows that have `key`."""
        if self._guess and collector.options.layout is None:
            collector.warnings.append(
                f"{self._guess} are taken to number biological replicates; name the --layout to confirm this, or "
                "write them without a separator if they are different strains"
            )
        heading, replicate = self._samples[column]
        return key.with_heading(heading).with_replicate(replicate) if replicate else key.with_heading(heading)


def _names_replicate(heading: Heading) -> bool:
    return any(map(names_replicate, GroupKey({}, 0).with_heading(heading).labels))


def _split(heading: Heading) -> tuple[Heading, str]:
    """Returns the heading without the number that ends it, and that number."""
    if not (found := _NUMBERED.fullmatch(" ".join(heading.names))):
        return heading, ""
    return Heading((found[1],), heading.hours), found[2]


def _are_numbered_alike(samples: list[tuple[Heading, str]]) -> bool:
    """Whether there are several groups, and each has columns that are numbered 1, 2 and so on."""
    numbers: dict[Heading, list[str]] = {}
    for heading, number in samples:
        numbers.setdefault(heading, []).append(number)
    return len(numbers) > 1 and all(len(n) > 1 and n == [str(k + 1) for k in range(len(n))] for n in numbers.values())
