"""Whole filaments as the letters V and H: either a string for each filament, or a table entry for each letter."""

import re

import numpy as np

from heterocyst.observations.groups.collector import GroupCollector
from heterocyst.observations.groups.grouping import Grouping, select_column
from heterocyst.observations.layouts.shared import detection
from heterocyst.observations.layouts.shared.interpretation import Interpretation
from heterocyst.observations.options import Options
from heterocyst.observations.parsing import values
from heterocyst.observations.tables.table import Column, Table


def detect(table: Table, options: Options) -> Interpretation | str:
    if options.interval_column and not options.pattern_column:
        return "--interval-column names the counts"
    letters = [column for column in table.columns if column.mostly(values.is_type)]
    if len(letters) > 1 and not options.pattern_column:
        return _interpret_letters(letters)
    found = [select_column(table, options.pattern_column)] if options.pattern_column else _pattern_columns(table)
    columns = [column for column in found if column and column not in letters]
    if not columns:
        return "no column holds filaments such as VVVHVVH"

    def add(grouping: Grouping, collector: GroupCollector) -> None:
        several = len(columns) > 1
        for column in columns:
            patterns = column.read(lambda text: values.pattern(text) if text or not several else "", object)
            for key, rows in grouping:
                named = several or column.heading.hours is not None
                if own := list(filter(None, patterns[rows])):
                    collector.new_group(key.with_heading(column.heading) if named else key).add_patterns(own)

    return Interpretation("one filament in each entry", {"filaments": columns}, add, pooled=("replicate",))


def _pattern_columns(table: Table) -> list[Column]:
    return [
        c
        for c in table.columns
        if c.role == "pattern" or c.mostly(lambda t: len(t) > 3 and values.PATTERN.fullmatch(t))
    ]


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
