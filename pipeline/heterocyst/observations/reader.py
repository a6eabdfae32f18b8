"""Reads a file or a DataFrame into samples, with notes on how it was read."""

import functools
import math
import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from heterocyst.common.errors import HeterocystError
from heterocyst.observations import tidy
from heterocyst.observations.choice import AmbiguousLayoutError, UnknownLayoutError, read_table
from heterocyst.observations.files import open_sheets
from heterocyst.observations.files.sheet import Sheet
from heterocyst.observations.groups.arrangement import arrange
from heterocyst.observations.groups.collector import GroupCollector
from heterocyst.observations.groups.conversion import state_limits, to_sample
from heterocyst.observations.groups.grouping import FROM_HEADINGS, SHEET
from heterocyst.observations.groups.records import Group, Replicated
from heterocyst.observations.messages import Messages, listed
from heterocyst.observations.options import Options
from heterocyst.observations.parsing import values
from heterocyst.observations.parsing.headers import role_of
from heterocyst.observations.parsing.labels import NO_HEADING, Heading, heading_of
from heterocyst.observations.parsing.vocabulary import namings_of
from heterocyst.observations.samples import Observations, Sample
from heterocyst.observations.tables.extraction import extract_tables
from heterocyst.observations.tables.naming import require_named_columns

if TYPE_CHECKING:
    import pandas as pd

_MAX_NUMBERS_IN_IGNORED_SHEET = 3  # a sheet with more may hold counts, so failing to read it is an error
_DESCRIPTIVE_SHEET_NAME = re.compile(
    r"read ?me|notes?|info\w*|about|legend|methods?|meta ?data|protocol|key|cover|summary", re.IGNORECASE
)
_EXCLUSION = re.compile(r"\b(exclude|discard|ignore|do not (use|count)|contaminated|mislabell?ed)", re.IGNORECASE)
_GENERIC_SHEET_NAME = re.compile(
    r"(sheet|tabelle|feuil|hoja|foglio|raw|data|counts?|results?)[ _]?(data|\d*)", re.IGNORECASE
)


def read_observations(
    source: "Path | pd.DataFrame", options: Options, combine_replicates: bool = False
) -> Observations:
    """Returns a sample for each group and time, or raises an error that names the row, the column and the remedy.

    With `combine_replicates`, biological replicates never stay apart as samples of their own.
    """
    collector = GroupCollector(options)
    return read_opened(open_sheets(source, options, collector), collector, combine_replicates)


def read_opened(sheets: list[Sheet], collector: GroupCollector, combine_replicates: bool) -> Observations:
    """Does the same for sheets that are open. The collector holds the options, and any messages so far."""
    options = collector.options
    require_named_columns(sheets, [each for each in namings_of(options) if each.header not in FROM_HEADINGS])
    name, is_tidy = sheets[0].source, len(sheets) == 1 and tidy.recognises(sheets[0])
    if is_tidy:
        tidy.read(sheets[0], collector)
    else:
        _read_sheets(sheets, collector)
    records = arrange(collector, name, combine_replicates, is_tidy)
    for each in records:
        state_limits(each, options)
    samples = [to_sample(each, name, collector.notes) for each in records]
    without_zero = [each.key.title for each, sample in zip(records, samples, strict=True) if sample.shortest]
    if without_zero and options.shortest is None and not is_tidy:
        collector.notes.append(
            f"a histogram with no entry for 0 is taken not to report adjacent heterocysts ({listed(without_zero)}); "
            "if they were looked for and none was found, give --shortest 0"
        )
    collector.notes.append(f"{_counted(len(samples), 'group')}: {listed([*map(_describe, samples, records)])}")
    notes, warnings = (
        [f"{name}: {clause}." for clause in dict.fromkeys(clauses)] for clauses in (collector.notes, collector.warnings)
    )
    to_table = functools.partial(tidy.to_table, records)
    return Observations(samples, notes, warnings, to_table, layouts=collector.layouts, parts=collector.parts)


def _read_sheets(sheets: list[Sheet], collector: GroupCollector) -> None:
    """Reads all sheets into the collector. Of several, one that holds no counts or only a description is left out."""
    candidates = [sheet for sheet in sheets if not _DESCRIPTIVE_SHEET_NAME.fullmatch(sheet.name)] or sheets
    read: list[tuple[Sheet, list[Group]]] = []
    for sheet in sheets:
        try:
            if sheet not in candidates:
                raise UnknownLayoutError
            read.append((sheet, _read_sheet(sheet if len(sheets) > 1 else replace(sheet, name=""), collector)))
        except UnknownLayoutError:
            if len(sheets) == 1 or (sheet in candidates and _has_many_numbers(sheet)):
                raise
            _leave_out(sheet, collector)
    if not any(groups for _, groups in read):
        remedy = "Give one the header `interval` or `pattern`."
        raise HeterocystError(f"{sheets[0].source}: found no column of counts. {remedy}")
    for sheet, groups in read:
        heading = NO_HEADING if _GENERIC_SHEET_NAME.fullmatch(sheet.name) else heading_of(sheet.name)
        if heading.hours is not None and any(math.isnan(group.key.hours) for group in groups):
            collector.notes.append(f"the time is taken from the name of the sheet {sheet.name!r}")
        for group in groups:
            named = len(read) == 1 or any(role_of(name) == "condition" for name in group.key.labels)
            group.key = group.key.with_heading(Heading((), heading.hours) if named else heading)
            if len(read) > 1:
                group.key = replace(group.key, labels=group.key.labels | {SHEET: sheet.name})
        collector.groups += groups


def _has_many_numbers(sheet: Sheet) -> bool:
    is_number = np.array([bool(values.NUMBER.fullmatch(word)) for word in sheet.words])
    return is_number[sheet.codes].sum() > _MAX_NUMBERS_IN_IGNORED_SHEET


def _leave_out(sheet: Sheet, collector: GroupCollector) -> None:
    """Says that a sheet is left out. This is a warning if it holds counts, or tells the reader to exclude some."""
    try:
        has_counts = _has_many_numbers(sheet) and bool(_read_sheet(sheet, GroupCollector(collector.options)))
    except HeterocystError as error:
        has_counts = isinstance(error, AmbiguousLayoutError)
    if has_counts:
        collector.warnings.append(
            f"the sheet {sheet.name!r} is left out because of its name, but seems to hold counts; "
            "--sheet chooses the sheet to read"
        )
    elif remark := next(filter(_EXCLUSION.search, sheet.words), None):
        collector.warnings.append(
            f"the sheet {sheet.name!r} says {remark!r:.120}, but all rows are counted; remove those that should not "
            "count, or choose the sheet to read with --sheet"
        )
    else:
        collector.notes.append(f"left out: the sheet {sheet.name!r}; --sheet would read it alone")


def _read_sheet(sheet: Sheet, collector: GroupCollector) -> list[Group]:
    messages = Messages()
    groups = []
    tables = extract_tables(sheet, collector.options, messages)
    if not tables:
        cause = "there are no rows of counts" if len(sheet.codes) else "it is empty"
        raise UnknownLayoutError(f"{sheet.title}: found no column of counts: {cause}.")
    for table in tables:
        part = read_table(table, collector.options)
        groups += part.groups
        collector.extend(part)
    collector.extend(messages, f" (sheet {sheet.name!r})" if sheet.name else "")
    return groups


def _describe(sample: Sample, records: Replicated) -> str:
    sizes = [_counted(len(sample.replicates), "replicate")] if sample.replicates else []
    filaments = sample.patterns or sample.measured
    sizes += [_counted(len(filaments), "filament")] if filaments else []
    sizes += [_counted(round(sample.cells), "cell")] if sample.cells else []
    if len(sample.weights):
        sizes.append("relative frequencies" if sample.size is None else _counted(sample.size, "interval"))
        if sample.size and (zeros := round(sample.size * sample.weights[0] / sample.weights.sum())):
            sizes.append(f"{zeros:,} of them of length 0")
    for quantity in sample.moments:
        if stated := sum(len(group.statistics.get(quantity, ())) for group in records.replicates):
            sizes.append(f"{stated} values of {quantity}" if stated > 1 else quantity)
    return f"{records.key.title} ({', '.join(sizes)})"


def _counted(number: float, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"
