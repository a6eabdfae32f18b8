"""Reads a file or a DataFrame into samples, with notes on how it was read."""

import math
import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from heterocyst.common.errors import HeterocystError, suggest
from heterocyst.observations.choice import UnknownLayoutError, read_table
from heterocyst.observations.files import open_sheets
from heterocyst.observations.files.sheet import Sheet
from heterocyst.observations.groups.collector import Group, GroupCollector
from heterocyst.observations.groups.conversion import to_sample
from heterocyst.observations.groups.grouping import SHEET, GroupKey
from heterocyst.observations.messages import Messages
from heterocyst.observations.options import Options
from heterocyst.observations.parsing import values
from heterocyst.observations.parsing.headers import normalise_header, role_of
from heterocyst.observations.parsing.labels import NO_HEADING, Heading, heading_of, normalise_label
from heterocyst.observations.parsing.vocabulary import namings_of
from heterocyst.observations.samples import Observations, Sample
from heterocyst.observations.tables.extraction import extract_tables
from heterocyst.observations.tables.naming import require_named_columns

if TYPE_CHECKING:
    import pandas as pd

_MAX_NAMED_GROUPS = 24
_MAX_NUMBERS_IN_IGNORED_SHEET = 3  # a sheet with more may hold counts, so failing to read it is an error
_DESCRIPTIVE_SHEET_NAME = re.compile(
    r"read ?me|notes?|info\w*|about|legend|methods?|meta ?data|protocol|key|cover|summary", re.IGNORECASE
)
_GENERIC_SHEET_NAME = re.compile(
    r"(sheet|tabelle|feuil|hoja|foglio|raw|data|counts?|results?)[ _]?(data|\d*)", re.IGNORECASE
)


def read_observations(
    source: "Path | pd.DataFrame", options: Options, combine_replicates: bool = False
) -> Observations:
    """Returns a sample for each group and time, or raises an error that names the row, the column and the remedy."""
    collector = GroupCollector(options)
    sheets = open_sheets(source, options, collector)
    require_named_columns(sheets, namings_of(options))
    name = sheets[0].source
    _read_sheets(sheets, collector)
    groups = _select_groups(collector.merged(name), name, options)
    samples = [to_sample(group, name, collector) for group in groups]
    if options.shortest is None and (without_zero := [_title(sample) for sample in samples if sample.shortest]):
        collector.notes.append(
            f"a histogram with no entry for 0 is taken not to report adjacent heterocysts ({_listed(without_zero)}); "
            "if they were looked for and none was found, give --shortest 0"
        )
    listed = f"{_counted(len(samples), 'group')}: {_listed([*map(_describe, samples, groups)])}"
    notes, warnings = (
        [f"{name}: {clause}." for clause in dict.fromkeys(clauses)]
        for clauses in ([*collector.notes, listed], collector.warnings)
    )
    return Observations(samples, notes, warnings)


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
            numbers = np.array([bool(values.NUMBER.fullmatch(word)) for word in sheet.words])[sheet.codes].sum()
            if len(sheets) == 1 or (sheet in candidates and numbers > _MAX_NUMBERS_IN_IGNORED_SHEET):
                raise
            collector.notes.append(f"left out: the sheet {sheet.name!r}; --sheet would read it alone")
    if not any(groups for _, groups in read):
        remedy = "Give one the header `interval` or `pattern`."
        raise HeterocystError(f"{sheets[0].source}: found no column of counts. {remedy}")
    for sheet, groups in read:
        heading = NO_HEADING if _GENERIC_SHEET_NAME.fullmatch(sheet.name) else heading_of(sheet.name)
        for group in groups if len(read) > 1 else ():
            named = any(role_of(name) == "condition" for name in group.key.labels)
            key = group.key.with_heading(Heading((), heading.hours) if named else heading)
            group.key = GroupKey(key.labels | {SHEET: sheet.name}, key.hours)
        collector.groups += groups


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


def _select_groups(groups: list[Group], source: str, options: Options) -> list[Group]:
    """Keeps the groups that the option `where` asks for."""
    for name, wanted in options.where.items():
        known = {normalise_header(label): label for label in groups[0].key.labels}
        if normalise_header(name) not in known:
            raise HeterocystError(f"{source}: no grouping column {name!r}. {suggest(name, known.values())}")
        labels = [group.key.labels[known[normalise_header(name)]] for group in groups]
        groups = [
            group
            for group, label in zip(groups, labels, strict=True)
            if normalise_label(label) == normalise_label(wanted)
        ]
        if not groups:
            raise HeterocystError(f"{source}: no group has {name} = {wanted}. {suggest(wanted, dict.fromkeys(labels))}")
    return groups


def _describe(sample: Sample, group: Group) -> str:
    sizes = [_counted(len(sample.patterns), "filament")] if sample.patterns else []
    sizes += group.sizes
    if len(sample.weights):
        sizes.append("relative frequencies" if sample.size is None else _counted(sample.size, "interval"))
    return f"{_title(sample)} ({', '.join(sizes or sample.moments)})"


def _title(sample: Sample) -> str:
    time = "" if math.isnan(sample.time_h) else f" at {sample.time_h:g} h"
    return f"{sample.name or 'all'}{time}"


def _counted(number: float, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def _listed(groups: list[str]) -> str:
    return "; ".join(groups[:_MAX_NAMED_GROUPS]) + "; ..." * (len(groups) > _MAX_NAMED_GROUPS)
