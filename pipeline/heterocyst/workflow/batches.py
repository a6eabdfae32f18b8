"""Splits replicates into batches. Results do not depend on the split, so finished batches are kept."""

import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from heterocyst.filament.settings import Settings
from heterocyst.model.model import Model
from heterocyst.storage.format import FILE_NAME

_REPLICATE_RANGE = re.compile(r"(\d+)-(\d+)")


@dataclass(frozen=True)
class Batch:
    """A range of replicates of one condition, which one call of `heterocyst simulate` computes."""

    model: Model
    settings: Settings
    observables: Mapping[str, str] = field(default_factory=dict)  # those that the model's file does not declare

    @staticmethod
    def files() -> list[str]:
        """Unlike a step, a batch has no files whose checksums enter its key."""
        return []

    def options(self) -> list[str]:
        """The options of `heterocyst simulate`."""
        given = self.settings.model_dump(exclude_none=True)
        options = [f"--{key.replace('_', '-')}={value}" for key, value in given.items()]
        if self.model.protocol or self.model.original:  # Even an empty protocol replaces that of an archive.
            options.append(f"--protocol={json.dumps(self.model.written_protocol)}")
        options += [f"--observable={name}={formula}" for name, formula in self.observables.items()]
        return options + [f"--set={change}" for change in changes_in(self.model)]


def changes_in(model: Model) -> tuple[str, ...]:
    """The values that replace those in the model's file, each as NAME=VALUE."""
    return tuple(f"{name}={value!r}" for name, value in sorted(model.overrides.items()))


def batch_files(folder: Path, existing: Iterable[Path], replicates: int, size: int) -> list[Path]:
    """Files in folders `FIRST-LAST` that cover all replicates: those that exist, and new ones of `size` between."""
    lasts: dict[int, int] = {}
    for path in existing:
        if (span := _REPLICATE_RANGE.fullmatch(path.parent.name)) and int(span[1]) <= int(span[2]) < replicates:
            lasts[int(span[1])] = max(int(span[2]), lasts.get(int(span[1]), 0))
    files, first = [], 0
    while first < replicates:
        following = min([replicates, first + size, *(start for start in lasts if start > first)])
        last = lasts.get(first, following - 1)
        files.append(folder / f"{first}-{last}" / FILE_NAME)
        first = last + 1
    return files


def condition_folder(batch: Path) -> Path:
    """The folder of the condition to which a batch's file, or an ensemble's file or folder, belongs."""
    folder = batch.parent if batch.name == FILE_NAME else batch
    return folder.parent if _REPLICATE_RANGE.fullmatch(folder.name) else folder
