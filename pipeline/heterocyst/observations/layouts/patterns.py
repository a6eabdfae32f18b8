"""Whole filaments as the letters V and H: a string or run lengths for each filament, or an entry for each letter."""

import re

import numpy as np

from heterocyst.observations.groups.collector import GroupCollector
from heterocyst.observations.groups.grouping import Grouping, select_column
from heterocyst.observations.layouts.shared import detection
from heterocyst.observations.layouts.shared.interpretation import Interpretation
from heterocyst.observations.layouts.shared.subcolumns import Subcolumns
from heterocyst.observations.options import Options
from heterocyst.observations.parsing import values
from heterocyst.observations.parsing.runs import expand_runs, is_run_lengths
from heterocyst.observations.tables.table import Column, Table


def detect(table: Table, options: Options) -> Interpretation | str:
    if options.interval_column and not options.pattern_column:
        return "--interval-column names the counts"
    if options.layout is None and table.with_role("x", "measurement") and not table.with_role("pattern"):
        return "it has measurements of single cells"
    if not options.pattern_column and (spread := _runs_along_rows(table)):
        return _interpret_runs(spread)
    letters = [c for c in table.columns if c.mostly(values.is_type) and not (c.is_named or _has_filaments(c))]
    if len(letters) > 1 and not options.pattern_column:
        return _interpret_letters(letters)
    found = [select_column(table, options.pattern_column)] if options.pattern_column else _pattern_columns(table)
    columns = [column for column in found if column and column not in letters]
    if not columns:
        return "no column holds filaments such as VVVHVVH"

    def add(grouping: Grouping, collector: GroupCollector) -> None:
        several, subcolumns = len(columns) > 1, Subcolumns(table, columns)
        for column in columns:
            patterns = column.read(lambda text: _pattern(text) if text or not several else "", object)
            for key, rows in grouping:
                named = several or column.heading.hours is not None
                if own := list(filter(None, patterns[rows])):
                    collector.new_group(subcolumns.key(key, column, collector) if named else key).add_patterns(own)

    return Interpretation("one filament in each entry", {"filaments": columns}, add, pooled=("replicate",))


def _pattern_columns(table: Table) -> list[Column]:
    return [c for c in table.with_role("pattern") if c.is_named] or [
        c
        for c in table.columns
        if c.role == "pattern" or (not c.is_named and c.role != "time" and c.mostly(_is_filament))
    ]


def _has_filaments(column: Column) -> bool:
    """Whether a column `pattern` holds filaments, even if most of them are a single cell."""
    return column.role == "pattern" and not all(map(values.is_type, column.texts))


def _is_filament(text: str) -> bool:
    return bool(len(text) > 3 and values.PATTERN.fullmatch(text)) or is_run_lengths(text)


def _pattern(text: str) -> str:
    """Parses letters or run lengths. A number alone is a filament without heterocysts."""
    if not re.search(r"[\d,;|/]", text) or re.fullmatch(r"\d{4,}", text) or values.ERROR.fullmatch(text):
        return values.pattern(text)
    try:
        return expand_runs(text)
    except ValueError as error:
        raise values.CellError(f"{text!r:.40} is not a filament: {error}.") from None


def _runs_along_rows(table: Table) -> list[Column]:
    """Returns the columns of rows such as `3, H, 9, H`, which have one header between them."""
    headed = [at for at, column in enumerate(table.columns) if column.header]
    columns = list(table.columns[max(headed, default=0) :])
    mixed = any(c.is_numeric for c in columns) and any(c.matches(values.is_type).any() for c in columns)
    mixed = mixed and (bool(headed) or columns[0].is_numeric)
    return columns if len(columns) > 2 and mixed and columns[0].role in (None, "pattern", "run", "cells") else []


def _interpret_runs(columns: list[Column]) -> Interpretation:
    def read(row: int) -> str:
        try:
            return _pattern(" ".join(column.text(row) for column in columns).strip())
        except values.CellError as error:
            raise columns[0].error(row, str(error)) from None

    def add(grouping: Grouping, collector: GroupCollector) -> None:
        for key, rows in grouping:
            collector.new_group(key).add_patterns([read(row) for row in rows])

    return Interpretation("one filament's run lengths along each row", {"runs": columns}, add, pooled=("replicate",))


def _interpret_letters(columns: list[Column]) -> Interpretation:
    """Filaments run along the rows if the headers number the cells, and otherwise down the columns."""
    along = all(re.fullmatch(r"(?i)(c|cell|pos|position)?[ _#]*\d*", column.header) for column in columns)

    def add(grouping: Grouping, collector: GroupCollector) -> None:
        letters = np.array([column.read(_letter, object) for column in columns])
        for key, rows in grouping:
            if along:
                collector.new_group(key).add_patterns([_joined(letters[:, row], columns[0], row) for row in rows])
            for column, own in zip(columns, letters, strict=True) if not along else ():
                if pattern := _joined(own[rows], column, rows[0]):
                    collector.new_group(key.with_heading(column.heading)).add_patterns([pattern])

    meaning = f"one filament in each {'row' if along else 'column'}, with one cell's type in each entry"
    return Interpretation(meaning, {"cell types": columns}, add, pooled=("replicate",))


def _letter(text: str) -> str:
    if text and detection.is_present(text) and not values.is_type(text):
        raise values.CellError(f"{text!r:.40} is not a type of cell. Use only V and H.")
    return "H" if values.HETEROCYST.fullmatch(text) else "V" if values.is_type(text) else " "


def _joined(letters: np.ndarray, column: Column, row: int) -> str:
    pattern = "".join(letters).strip()
    if " " in pattern:
        raise column.error(row, "the filament that starts here has a cell without a type. Fill it in.")
    return pattern
