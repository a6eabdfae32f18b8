"""A file that the user gave to the page, and what came of reading it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from heterocyst.observations.samples import Sample

Flags = tuple[tuple[str, str], ...]  # the names and values of a command's options, in which a name may be repeated


@dataclass(frozen=True)
class DataFile:
    """`name` is the user's name for the file, and `path` is our copy. `options` and `roles` are as they were typed."""

    id: str
    name: str
    path: Path
    size: int
    kind: str  # "counts", "mask" or "image"
    is_simulated: bool = False
    sheets: tuple[str, ...] = ()
    options: Mapping[str, str] = field(default_factory=dict)
    roles: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Reading:
    """How a file was read. One without samples takes no part in any result."""

    samples: list[Sample] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    error: str | None = None
    flags: Flags = ()  # those of `observed` for counts, and of `trace` for a mask
    tidy: str = ""  # of a mask, the tidy table of its cells as CSV
    image: Path | None = None  # of a mask
    overlay: Path | None = None
    details: Mapping[str, Any] = field(default_factory=dict)  # what else the page shows of this kind of file
