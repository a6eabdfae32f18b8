"""The functions that summarise a lab's own counts and compare them with simulations."""

import copy
import os
import re
import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias, TypeVar

import pandas as pd

from heterocyst.analysis import comparison
from heterocyst.analysis.observed import observed_statistics
from heterocyst.analysis.stored import Stored, as_ensemble
from heterocyst.api.keywords import checked_keywords
from heterocyst.common.errors import HeterocystError
from heterocyst.common.outputs import write_outputs
from heterocyst.common.progress import say
from heterocyst.common.tables import to_csv
from heterocyst.common.warnings import warn
from heterocyst.common.yamlfile import Document
from heterocyst.observations.files import frame
from heterocyst.observations.levels.meaning import Measurable
from heterocyst.observations.levels.reading import read_source
from heterocyst.observations.matching import Source, Use, read_targets
from heterocyst.observations.options import Layout, Options, Values
from heterocyst.observations.parsing.headers import role_of
from heterocyst.observations.reader import read_observations
from heterocyst.observations.samples import Observations
from heterocyst.storage.reader import Ensemble

Counts: TypeAlias = str | Path | pd.DataFrame | Observations
Columns: TypeAlias = str | Sequence[str] | Mapping[str, str | Sequence[str]]
Function = TypeVar("Function", bound=Callable[..., Any])

_READING_ARGUMENTS = """\
layout: How the counts are arranged, such as "wide". It is needed only where two layouts fit, and the
    error then names them.
sheet: The only sheet of a workbook to read. By default, all visible sheets that hold counts are read.
encoding: The encoding of a text file that is neither Unicode nor Windows-1252.
columns: The header, or the headers, of the columns that have each role, as in
    `{"type": "Counter", "replicate": "Experiment"}`. The usual English headers need not be named.
interval_column: The header of the column of interval lengths, if it is not recognised.
count_column: The header of the column that says how often each length occurs, if it is not recognised.
pattern_column: The header of the column of whole filaments, such as "VVHVVVH", if it is not recognised.
time_column: The header of the column of times, if it is not recognised.
heterocyst_type: The label that marks a heterocyst in a table with a row for each cell.
heterocyst_low: The header of a measurement that is low in heterocysts, such as chlorophyll, in such a table.
heterocyst_high: The header of a measurement that is high in heterocysts, such as a marker or the area.
threshold: The value of that measurement that separates the two types of cell. By default, it is estimated.
by: The headers of the columns that define the groups. By default, every column of labels does.
    Biological replicates that are not listed are combined, and are then the unit of the standard errors.
where: Keeps only the groups that have these labels or this time, as in `{"strain": "WT", "time": 24}`.
values: Whether the numbers are "counts", "fractions" or "percentages". By default, this is inferred.
sample_size: The number of intervals in each histogram that is given as fractions or percentages.
shortest: The shortest interval that the source reports, in cells. Give 1 if it omits adjacent heterocysts.
longest: The longest interval that the source reports, in cells.
pooled_from: The length, in cells, of a last bin that also holds all longer intervals."""


def documents_reading_options(function: Function) -> Function:
    """Replaces the line `{reading options}` of a docstring with the descriptions of those arguments."""
    function.__doc__ = re.sub(
        r"( *)\{reading options\}", lambda line: textwrap.indent(_READING_ARGUMENTS, line[1]), function.__doc__ or ""
    )
    return function


@checked_keywords()
@documents_reading_options
def observed(
    counts: Counts,
    *,
    include_zeros: bool = False,
    tidy: bool = False,
    layout: Layout | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    columns: Columns | None = None,
    interval_column: str | None = None,
    count_column: str | None = None,
    pattern_column: str | None = None,
    time_column: str | None = None,
    heterocyst_type: str | None = None,
    heterocyst_low: str | None = None,
    heterocyst_high: str | None = None,
    threshold: float | None = None,
    by: str | Sequence[str] | None = None,
    where: Mapping[str, str | float] | None = None,
    values: Values | None = None,
    sample_size: int | None = None,
    shortest: int | None = None,
    longest: int | None = None,
    pooled_from: int | None = None,
) -> pd.DataFrame:
    """Calculates the pattern statistics of a lab's counts, in the form that `statistics` gives for a simulation.

    The layout of the table is detected. Notes on how it was read go to standard error, and into the result's
    `attrs["notes"]`. A guess that could change a number gives a HeterocystWarning, and is in `attrs["warnings"]` too.

    Args:
        counts: A DataFrame, or the path of a CSV, TSV, xlsx, xls or ods file.
        include_zeros: Whether adjacent heterocysts count as intervals of 0 in the mean, variance and skewness, and as
            even intervals in `even_percent`. By default they do not.
        tidy: Whether to return the counts as they were understood, in the tidy format, in place of their statistics.
        {reading options}

    Returns:
        A table with a row for each group, time and statistic. The columns are the labels of the groups, followed
        by `time_h`, `quantity`, `value` and `standard_error`. Where a group combines biological replicates, the
        value pools them and the standard error is between them. `draw_histograms` takes this table.

    Example:
        >>> import pandas as pd
        >>> counts = pd.DataFrame({"strain": "WT", "time": 24, "interval": [9, 11, 8, 12, 10]})
        >>> hc.observed(counts).head(1).round(2)
          strain  time_h       quantity  value  standard_error
        0     WT    24.0  interval_mean   10.0            0.71
    """
    observations = read_counts(counts, reading_options("observed", locals()))
    if not tidy:
        table = observed_statistics(observations.samples, include_zeros)
    elif observations.tidy:
        table = observations.tidy()
    else:
        raise HeterocystError("observed: tidy=True needs a file or a DataFrame.")
    return with_messages(table, observations.notes, observations.warnings)


@checked_keywords()
@documents_reading_options
def compare(
    counts: Counts | Sequence[Counts | Mapping[str, Any]],
    ensembles: Stored | Mapping[str, Stored],
    *,
    match: Mapping[str, str] | None = None,
    time: float | None = None,
    out: str | Path | None = None,
    condition: str | None = None,
    measures: Mapping[str, str] | None = None,
    scale: bool | str | Sequence[str] | None = None,
    background: bool | str | Sequence[str] | None = None,
    layout: Layout | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    columns: Columns | None = None,
    interval_column: str | None = None,
    count_column: str | None = None,
    pattern_column: str | None = None,
    time_column: str | None = None,
    heterocyst_type: str | None = None,
    heterocyst_low: str | None = None,
    heterocyst_high: str | None = None,
    threshold: float | None = None,
    by: str | Sequence[str] | None = None,
    where: Mapping[str, str | float] | None = None,
    values: Values | None = None,
    sample_size: int | None = None,
    shortest: int | None = None,
    longest: int | None = None,
    pooled_from: int | None = None,
    conditions: Mapping[str, str] | None = None,
    time_h: float | None = None,
    file: Counts | None = None,
    use: Use | None = None,
    lab: str | None = None,
) -> pd.DataFrame:
    """Compares a lab's counts and measured levels with simulated ensembles, sample by sample.

    Args:
        counts: A DataFrame, the path of a file, or a list like a config's `observations`. The keys of an entry of
            the list override the arguments below, and its samples that have nothing to compare are left out.
        ensembles: The ensembles or their folders, by the name of their strain. One strain needs no name.
        match: Maps labels in the counts to the names of the ensembles, where the two differ.
        time: The time of the counts in hours, if they do not give one.
        out: A folder in which to write `comparison.csv` and a figure. By default, nothing is written.
        condition: The name of the ensemble with which to compare all samples, whatever their labels.
        measures: Says which name or observable of the model a column or a quantity measures, as in
            `{"intensity_2": "HetR"}`. One that already has that name needs no entry.
        scale: Whether the measured levels have an unknown scale, which is then estimated, or the names of those
            that do. By default, they are in the model's own units.
        background: The same for an unknown background.
        {reading options}
        conditions: Another name for `match`, accepted because a config's `observations` call it that.
        time_h: Another name for `time`, accepted for the same reason.
        file: The counts for those entries of a list that name none.
        use: Has no effect here. It is accepted so that an entry of `observations` can be passed as keywords.
        lab: Has no effect here, like `use`.

    Returns:
        A table with a row for each sample. `sample`, `condition` and `time_h` identify it, and `intervals` is its
        size. `distance` is the Wasserstein-1 distance between the measured and simulated histograms, in cells.
        `sampling_distance` and `sampling_distance_95` are the mean and the 95th percentile of the distance that
        sampling alone would cause, including the variation between any biological replicates that a sample
        combines. Each stated statistic and each measured observable has a column of that name, and others that end
        in `_error`, `_simulated`, `_simulated_error` and `_z`. With `scale` or `background`, the simulated values
        are in the measured units, and the estimates are in columns that end in `_scale` and `_background`.

    Example:
        >>> import pandas as pd
        >>> counts = pd.DataFrame({"strain": "WT", "time": 24, "interval": [9, 11, 8, 12, 10]})
        >>> ensemble = hc.simulate(replicates=2, cells=30, hours=24)
        >>> table = hc.compare(counts, {"WT": ensemble})
        >>> table[["sample", "time_h", "intervals"]]
          sample  time_h  intervals
        0     WT    24.0          5
    """
    shared = {"conditions": match, "time_h": time} | _select(locals(), Source)
    is_list = isinstance(counts, list | tuple)
    entries: Sequence[Any] = counts if isinstance(counts, list | tuple) else [counts]
    stored = ensembles if isinstance(ensembles, Mapping) else {"ensemble": ensembles}
    opened = {key: as_ensemble(each, "compare") for key, each in stored.items()}
    given = (shared | (dict(each) if isinstance(each, Mapping) else {"file": each}) for each in entries)
    read = [_read_source(entry, opened) for entry in given]
    if is_list:
        read = [(source, _comparable(observations, source.file)) for source, observations in read]
    if not (samples := [sample for _, observations in read for sample in observations.samples]):
        raise HeterocystError("compare: these counts have no intervals, mean or percentage to compare.")
    if not isinstance(ensembles, Mapping):
        named = (label for sample in samples for key, label in sample.labels.items() if role_of(key) == "condition")
        opened = {next(named, "ensemble"): opened["ensemble"]}
    matched = [read_targets(source, opened, observations, in_study=False) for source, observations in read]
    targets = [target for each, _ in matched for target in each]
    notes, warnings = [note for _, each in matched for note in each], [w for _, each in read for w in each.warnings]
    table = comparison.compare(targets, opened)
    table = with_messages(table, notes + table.attrs["notes"], warnings + table.attrs["warnings"])
    if out is not None:
        write_outputs(Path(out), _figure_files(table) | {"comparison.csv": to_csv(table).encode()})
    return table


def reading_options(function: str, arguments: Mapping[str, Any]) -> Options:
    """Returns the options for reading counts that are among the arguments of a call. Errors name the function."""
    return Options.parse(_document(function, _select(arguments, Options)))


def read_counts(counts: Counts, options: Options, combine_replicates: bool = False) -> Observations:
    """Reads a file or a DataFrame into samples. Samples that were read earlier are passed through.

    With `combine_replicates`, biological replicates never stay apart as groups of their own.
    """
    if isinstance(counts, Observations):  # copied, because matching may set a sample's time
        return replace(counts, samples=[*map(copy.copy, counts.samples)])
    source = Path(counts) if isinstance(counts, str | os.PathLike) else counts
    return read_observations(source, options, combine_replicates)


def source_of(function: str, entry: Mapping[str, Any]) -> tuple[Source, pd.DataFrame | Observations | None]:
    """Returns the source that these keys describe, and its `file` if that is a table and not a path."""
    counts: Any = entry.get("file")
    if isinstance(counts, pd.DataFrame | Observations):
        name = frame.NAME if isinstance(counts, pd.DataFrame) else "your counts"
    else:
        name, counts = os.fspath(counts) if isinstance(counts, os.PathLike) else counts, None
    return Source.parse(_document(function, {**entry, "file": name})), counts


def _select(arguments: Mapping[str, Any], schema: type[Options]) -> dict[str, Any]:
    """Returns the arguments of a call that were given and that are keys of the schema."""
    return {key: arguments[key] for key in schema.model_fields if arguments[key] is not None}


def _read_source(entry: dict[str, Any], ensembles: Mapping[str, Ensemble]) -> tuple[Source, Observations]:
    source, table = source_of("compare", entry)
    model = Measurable.of_runs([each.provenance for each in ensembles.values()])
    return source, read_source(source, model, ensembles, table)


def _comparable(observations: Observations, file: str) -> Observations:
    kept = [sample for sample in observations.samples if sample.is_comparable]
    others = len(observations.samples) - len(kept)
    note = f"{file}: left out {others} of its samples, with no intervals, mean or percentage."
    return replace(observations, samples=kept, notes=observations.notes + [note] * bool(others))


def _document(function: str, options: dict[str, Any]) -> Document:
    given = {key: value for key, value in options.items() if value is not None}
    return Document(function, given | ({"by": given["by"].split(",")} if isinstance(given.get("by"), str) else {}))


def with_messages(table: pd.DataFrame, notes: list[str], warnings: list[str]) -> pd.DataFrame:
    """Prints the notes, issues the warnings, and keeps them in the table's `attrs`, whose notes include both."""
    say(*notes)
    warn(*warnings)
    table.attrs |= {"notes": [*warnings, *notes], "warnings": warnings}
    return table


def _figure_files(table: pd.DataFrame) -> dict[str, bytes]:
    from heterocyst.api.drawings.comparisons import draw_comparison
    from heterocyst.figures.style import rendered, styled

    with styled():
        picture = draw_comparison(table)
        return {f"comparison.{kind}": rendered(picture, kind, 300) for kind in ("png", "pdf")}
