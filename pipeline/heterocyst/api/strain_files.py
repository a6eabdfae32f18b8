"""Reads one file of counts or several, for the functions that compare strains with a control."""

import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from heterocyst.api.counts import Counts
from heterocyst.common.errors import HeterocystError
from heterocyst.observations.options import Options
from heterocyst.observations.samples import Observations, Sample

StrainCounts: TypeAlias = Counts | Sequence[Counts] | Mapping[str, Counts]
Reader: TypeAlias = Callable[[Counts, Options], Observations]


class StrainFiles(NamedTuple):
    """The samples by the short name of their file, and what the readers had to say."""

    samples: dict[str, list[Sample]]
    notes: list[str]
    warnings: list[str]
    observables: dict[str, str]  # the formulas that the levels need beside the model's
    is_simulated: bool  # whether each replicate is one simulated filament


def read_strain_files(function: str, counts: StrainCounts, options: Options, reader: Reader) -> StrainFiles:
    """Reads each file with `reader`. Errors name the function."""
    sources = _by_short_name(counts)
    if not sources:
        raise HeterocystError(f"{function}: give at least one file of counts, and each only once.")
    first = [reader(each, options) for each in sources.values()]
    simulated = [_by_simulated_filament(*each, options, reader) for each in zip(sources.values(), first, strict=True)]
    read = [again or each for again, each in zip(simulated, first, strict=True)]
    return StrainFiles(
        {name: each.samples for name, each in zip(sources, read, strict=True)},
        [note for each in read for note in each.notes],
        [warning for each in read for warning in each.warnings],
        {name: formula for each in read for name, formula in each.observables.items()},
        all(simulated),
    )


def _by_simulated_filament(source: Counts, read: Observations, options: Options, reader: Reader) -> Observations | None:
    """Reads a table of simulated filaments again, with each as a replicate, since they are independent.

    Only in such a table does the reader pass over a column `replicate`. For any other, this returns None.
    """
    if options.columns or isinstance(source, Observations) or any(s.replicates or not s.patterns for s in read.samples):
        return None
    try:
        return reader(source, options.model_copy(update={"columns": {"replicate": ("replicate",)}}))
    except HeterocystError:  # there is no such column
        return None


def _by_short_name(counts: StrainCounts) -> dict[str, Counts]:
    """Names the files by what tells them apart: their names, or else their folders', as for `cells.csv` of `trace`.

    The result is empty if nothing does.
    """
    if isinstance(counts, Mapping):
        return {str(name): each for name, each in counts.items()}
    sources: Sequence[Any] = counts if isinstance(counts, list | tuple) else [counts]
    paths = [
        Path(each if isinstance(each, str | os.PathLike) else f"table{number}").absolute()
        for number, each in enumerate(sources, 1)
    ]
    for names in ([path.stem for path in paths], [path.parent.name for path in paths], [*map(str, paths)]):
        if len(set(names)) == len(names):
            return dict(zip(names, sources, strict=True))
    return {}
