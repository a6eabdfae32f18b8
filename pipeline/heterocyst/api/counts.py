"""A lab's own counts."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from heterocyst.analysis import comparison
from heterocyst.analysis.observed import observed_statistics
from heterocyst.common.outputs import write_outputs
from heterocyst.common.progress import say
from heterocyst.common.tables import to_csv
from heterocyst.common.yamlfile import Document
from heterocyst.observations.files import frame
from heterocyst.observations.headers import role_of
from heterocyst.observations.matching import Source, read_targets
from heterocyst.observations.options import Options
from heterocyst.observations.reader import read_observations
from heterocyst.observations.samples import Observations
from heterocyst.storage.reader import Ensemble, open_folders

Counts: TypeAlias = str | Path | pd.DataFrame
Stored = Ensemble | str | Path


def observed(counts: Counts, *, include_zeros: bool = False, **options: Any) -> pd.DataFrame:
    """The statistics of a file or a DataFrame of counts, in the form that `statistics` has, with the groups in front.

    The options are those of the command, such as layout="wide", by=["strain"] or where={"strain": "WT"}.
    How it was read goes to standard error, and into the table's `attrs["notes"]`.
    """
    observations = _read(counts, Options.parse(_document("observed", options)))
    return _with_notes(observed_statistics(observations.samples, include_zeros), observations)


def compare(
    counts: Counts,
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
    """
    name = os.fspath(counts) if isinstance(counts, str | os.PathLike) else frame.NAME
    source = Source.parse(_document("compare", {"file": name, "conditions": match, "time_h": time} | options))
    observations = _read(counts, source)
    if not isinstance(ensembles, Mapping):
        named = (label for s in observations.samples for key, label in s.labels.items() if role_of(key) == "condition")
        ensembles = {next(named, "ensemble"): ensembles}
    opened = {
        key: each if isinstance(each, Ensemble) else open_folders([Path(each)]) for key, each in ensembles.items()
    }
    table, curves = comparison.compare(read_targets(source, opened, observations)[0], opened)
    if out is not None:
        write_outputs(Path(out), _pictures(table, curves) | {"comparison.csv": to_csv(table).encode()})
    return _with_notes(table, observations)


def _document(function: str, options: dict[str, Any]) -> Document:
    given = {key: value for key, value in options.items() if value is not None}
    return Document(function, given | ({"by": given["by"].split(",")} if isinstance(given.get("by"), str) else {}))


def _read(counts: Counts, options: Options) -> Observations:
    return read_observations(Path(counts) if isinstance(counts, str | os.PathLike) else counts, options)


def _with_notes(table: pd.DataFrame, observations: Observations) -> pd.DataFrame:
    say(*observations.notes)
    table.attrs["notes"] = observations.notes
    return table


def _pictures(table: pd.DataFrame, curves: pd.DataFrame) -> dict[str, bytes]:
    from heterocyst.figures.comparison import draw_comparison
    from heterocyst.figures.style import rendered, styled

    with styled():
        picture = draw_comparison(table, curves)
        return {f"comparison.{kind}": rendered(picture, kind, 300) for kind in ("png", "pdf")}
