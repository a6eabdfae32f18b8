"""Gives columns the roles that the user names with the option `columns`, in place of those that were guessed."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from heterocyst.common.errors import HeterocystError, suggest
from heterocyst.observations.files.sheet import Sheet
from heterocyst.observations.messages import Messages
from heterocyst.observations.parsing import values
from heterocyst.observations.parsing.headers import LENGTH_ROLES, WEIGHT_ROLES, is_distance, role_of, split_measure
from heterocyst.observations.parsing.labels import Heading, heading_of
from heterocyst.observations.parsing.vocabulary import TIME_UNITS, Naming
from heterocyst.observations.tables.table import Column

# The guessed roles that a named role displaces. By default, it displaces only itself.
_DISPLACED = {
    "length": LENGTH_ROLES,
    "spread": ("spread", "error"),
    "error": ("spread", "error"),
    "group": (),
    "remark": (),
    "measurement": (),
    "other cells": (),
    "clusters": (),
} | dict.fromkeys(WEIGHT_ROLES, WEIGHT_ROLES)
# If several columns have one of these roles, each holds a group of its own, which its header names.
_ONE_PER_GROUP = ("length", *WEIGHT_ROLES, "percent", "mean", "pattern", "positions")
_SEARCHED_ROWS = 50  # a sheet's headers are expected in this many first rows


def with_named_roles(columns: list[Column], namings: Sequence[Naming]) -> list[Column]:
    """Returns the columns with their named roles. Those that are named `ignore` are still among them."""
    chosen: dict[Column, Naming] = {}
    for naming in namings:
        for column in _columns_of(naming, columns):
            if (other := chosen.setdefault(column, naming)).role != naming.role:
                raise HeterocystError(f"{column.sheet.title}: {other} and {naming} name the same column. Keep one.")
            if naming.name in TIME_UNITS:
                chosen[column] = naming
            if naming.role == "length" and is_distance(column.header):
                raise HeterocystError(f"{column.sheet.title}: {column.header!r}: {values.NOT_IN_CELLS}")
    roles = {column: _role(column, naming, namings) for column, naming in chosen.items()}
    displaced = {each for role in roles.values() for each in _DISPLACED.get(role, (role,))}

    def named(column: Column) -> Column:
        if column not in chosen:
            if column.role not in displaced:
                return column
            # Rows of different strains must not be pooled, so such a column still defines groups.
            return replace(column, role="group" if column.role == "condition" else "remark")
        own, name = heading_of(column.header), chosen[column].name
        above = Heading(
            tuple(name for name in column.heading.names if name not in own.names),
            None if own.hours is not None else column.heading.hours,
        )
        role = roles[column]
        headers = {each.name for each, naming in chosen.items() if naming.role == chosen[column].role}
        header = column.header or (column.name if len(headers) > 1 else name)
        if role in _ONE_PER_GROUP and len(headers) > 1:
            above = above.joined(heading_of((split_measure(header) or [header])[0]))
        elif role in _ONE_PER_GROUP:
            above = above.joined(Heading((), own.hours))
        return replace(column, header=header, role=role, heading=above, named_as=name)

    return [named(column) for column in columns]


def _columns_of(naming: Naming, columns: list[Column]) -> list[Column]:
    found = [columns[at] for at in naming.matches([column.header for column in columns])]
    if len({column.header.casefold() for column in found}) > 1:
        choices = " and ".join(dict.fromkeys(repr(column.header) for column in found))
        raise HeterocystError(f"{found[0].sheet.title}: {naming} fits {choices}. Give the whole header.")
    return found or [column for column in columns if column.number == naming.number]


def _role(column: Column, naming: Naming, namings: Sequence[Naming]) -> str:
    """Returns the named role. The words `count` and `percent` are also used for a histogram of fractions."""
    if naming.role in ("counts", "frequency") and role_of(column.header) in ("fractions", "percentages"):
        return role_of(column.header) or naming.role
    if naming.role == "counts" and ((column.numbers % 1 > 0).any() or any("%" in text for text in column.texts)):
        return "frequency"
    if naming.role == "percent" and any(each.role == "length" for each in namings):
        return "percentages"
    return naming.role


def require_named_columns(sheets: Sequence[Sheet], namings: Sequence[Naming]) -> None:
    """Raises an error if the option `columns` names a column that is in none of the sheets."""
    if not namings:
        return
    texts = list(dict.fromkeys(text for sheet in sheets for text in _possible_headers(sheet)))
    width = max(max(len(sheet.columns), _transposed_width(sheet)) for sheet in sheets)
    for naming in namings:
        if naming.matches(texts) or 0 < (naming.number or 0) <= width:
            continue
        if naming.number is None and any(_may_be_header(sheet, naming) for sheet in sheets):
            continue
        advice = suggest(naming.header, texts) if naming.number is None else f"The last column is number {width}."
        raise HeterocystError(f"{sheets[0].source}: no column {naming.header!r} for {naming.name}. {advice}")


def warn_of_unused_names(sheet: Sheet, rows: Sequence[int], namings: Sequence[Naming], messages: Messages) -> None:
    """Warns of a named header that is in the sheet, but in none of the rows that were taken as headers."""
    headers = [text for row in rows for text in sheet.texts(row)] if namings else []
    for naming in namings:
        if naming.number is None and not naming.matches(headers) and naming.matches(_possible_headers(sheet)):
            messages.warnings.append(
                f"{naming} is not followed, because that text is not in the row of headers; move it there, or give "
                "the column's number"
            )


def _may_be_header(sheet: Sheet, naming: Naming) -> bool:
    """Whether the name occurs anywhere in the sheet, and never twice in a row as a label would."""
    found = np.isin(sheet.codes, naming.matches(sheet.words))
    return bool(found.any() and not (found[1:] & found[:-1]).any())


def _transposed_width(sheet: Sheet) -> int:
    return int(sheet.rows[-1]) if 0 < len(sheet.rows) < len(sheet.columns) else 0


def _possible_headers(sheet: Sheet) -> list[str]:
    """Returns the texts of the first rows that hold no number or, if there are none, of the first column."""
    rows = [[text for text in sheet.texts(row) if text] for row in range(min(len(sheet.codes), _SEARCHED_ROWS))]
    headers = [text for texts in rows if not any(map(values.NUMBER.fullmatch, texts)) for text in texts]
    return headers or [text for texts in rows for text in texts[:1]]
