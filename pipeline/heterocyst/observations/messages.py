"""What the reader tells the user about how it read a file."""

from dataclasses import dataclass, field

_MAX_LISTED = 24


@dataclass
class Messages:
    """Notes and warnings, as clauses. The reader adds the file's name and the full stop.

    A warning is for a guess that could change a number. It says what was assumed and which option settles it, and it
    is not given once that option is. Anything else is a note.
    """

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def extend(self, other: "Messages", suffix: str = "") -> None:
        self.notes += [note + suffix for note in other.notes]
        self.warnings += [warning + suffix for warning in other.warnings]


def listed(groups: list[str]) -> str:
    """Lists the titles of groups, or the first of them, for a message."""
    return "; ".join(groups[:_MAX_LISTED]) + "; ..." * (len(groups) > _MAX_LISTED)
