"""A lab's own counts."""

import copy
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from heterocyst.analysis import comparison
from heterocyst.analysis.observed import observed_statistics
from heterocyst.common.errors import HeterocystError
from heterocyst.common.outputs import write_outputs
from heterocyst.common.progress import say
from heterocyst.common.tables import to_csv
from heterocyst.common.yamlfile import Document
from heterocyst.observations.files import frame
from heterocyst.observations.matching import Source, read_targets
from heterocyst.observations.options import Options
from heterocyst.observations.parsing.headers import role_of
from heterocyst.observations.reader import read_observations
from heterocyst.observations.samples import Observations
from heterocyst.storage.reader import Ensemble, open_folders

Counts: TypeAlias = str | Path | pd.DataFrame | Observations
Stored = Ensemble | str | Path


def observed(counts: Counts, *, include_zeros: bool = False, **options: Any) -> pd.DataFrame:
    """The statistics of a file or a DataFrame of counts, in the form that `statistics` has, with the groups in front.

    The options are those of the command, such as layout="wide", by=["strain"] or where={"strain": "WT"}.
    How it was read goes to standard error, and into the table's `attrs["notes"]`.
    """
    observations = read_counts(counts, Options.parse(_document("observed", options)))
    return _with_notes(observed_statistics(observations.samples, include_zeros), observations.notes)


def compare(
    counts: Counts | Sequence[Counts | Mapping[str, Any]],
    ensembles: Stored | Mapping[str, Stored],
    *,
    match: Mapping[str, str] | None = None,
    time: float | None = None,
    out: str | Path | None = None,
    **options: Any,
) -> pd.DataFrame:
    """One row for each sample: its histogram's distance from the simulated one, and both percentages of heterocysts.

    `ensembles` are ensembles or their folders, by the name of their strain; one alone will do for one strain.
    `match` maps the file's labels to those names, and `time` is for a file that gives none. With `out`, the table
    and a figure are written to that folder. The other options are those of `observed`.

    `counts` may also be a list like a config's `observations`. Samples that have nothing to compare are then left out.
    """
    shared, is_list = {"conditions": match, "time_h": time} | options, isinstance(counts, list | tuple)
    entries: Sequence[Any] = counts if isinstance(counts, list | tuple) else [counts]
    read = [_read_source(shared | (dict(each) if isinstance(each, Mapping) else {"file": each})) for each in entries]
    if is_list:
        read = [(source, _comparable(observations, source.file)) for source, observations in read]
    if not (samples := [sample for _, observations in read for sample in observations.samples]):
        raise HeterocystError("compare: these counts have no intervals, mean or percentage to compare.")
    if not isinstance(ensembles, Mapping):
        named = (label for sample in samples for key, label in sample.labels.items() if role_of(key) == "condition")
        ensembles = {next(named, "ensemble"): ensembles}
    opened = {
        key: each if isinstance(each, Ensemble) else open_folders([Path(each)]) for key, each in ensembles.items()
    }
    targets = [target for source, observations in read for target in read_targets(source, opened, observations)[0]]
    table = _with_notes(comparison.compare(targets, opened), [note for _, each in read for note in each.notes])
    if out is not None:
        write_outputs(Path(out), _pictures(table) | {"comparison.csv": to_csv(table).encode()})
    return table


def read_counts(counts: Counts, options: Options) -> Observations:
    if isinstance(counts, Observations):  # matching gives a sample its time
        return Observations([*map(copy.copy, counts.samples)], counts.notes)
    return read_observations(Path(counts) if isinstance(counts, str | os.PathLike) else counts, options)


def _read_source(entry: dict[str, Any]) -> tuple[Source, Observations]:
    counts: Any = entry.get("file")
    if isinstance(counts, pd.DataFrame | Observations):
        name = frame.NAME if isinstance(counts, pd.DataFrame) else "your counts"
    else:
        name = os.fspath(counts) if isinstance(counts, os.PathLike) else counts
    source = Source.parse(_document("compare", entry | {"file": name}))
    return source, read_counts(counts, source)


def _comparable(observations: Observations, file: str) -> Observations:
    kept = [sample for sample in observations.samples if sample.is_comparable]
    others = len(observations.samples) - len(kept)
    note = f"{file}: left out {others} of its samples, with no intervals, mean or percentage."
    return Observations(kept, observations.notes + [note] * bool(others))


def _document(function: str, options: dict[str, Any]) -> Document:
    given = {key: value for key, value in options.items() if value is not None}
    return Document(function, given | ({"by": given["by"].split(",")} if isinstance(given.get("by"), str) else {}))


def _with_notes(table: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    say(*notes)
    table.attrs["notes"] = notes
    return table


def _pictures(table: pd.DataFrame) -> dict[str, bytes]:
    from heterocyst.api.drawings import draw_comparison
    from heterocyst.figures.style import rendered, styled

    with styled():
        picture = draw_comparison(table)
        return {f"comparison.{kind}": rendered(picture, kind, 300) for kind in ("png", "pdf")}
