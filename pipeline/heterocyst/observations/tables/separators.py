"""Decides whether the mark in a number such as `1,500` separates thousands or decimals."""

import re
from dataclasses import replace

from heterocyst.observations.files.sheet import Sheet
from heterocyst.observations.messages import Messages
from heterocyst.observations.parsing import values
from heterocyst.observations.parsing.headers import COORDINATE_ROLES
from heterocyst.observations.tables.table import Column, Table

_GROUPED = re.compile(r"[1-9][0-9]{0,2}([., ])[0-9]{3}(?:\1[0-9]{3})*")
_COUNTING = ("cells", "vegetative", "heterocysts", "other cells", "clusters", "size", "counts", "position", "cell")
_MEASURING = (None, "frequency", "measurement", "value", "level", "cell level", "time", *COORDINATE_ROLES)
_MIN_BESIDE_THOUSANDS = 100  # a column that passes 1,000 is expected to have values of at least this size too


def without_thousands_separators(table: Table, messages: Messages) -> Table:
    """Rewrites the numbers whose mark separates thousands, and warns unless the file itself shows which it does."""
    return replace(table, columns=tuple(_rewritten(column, messages) for column in table.columns))


def _rewritten(column: Column, messages: Messages) -> Column:
    if column.role not in (*_COUNTING, *_MEASURING) or (column.role == "time" and column.hours_per_unit >= 1):
        return column
    grouped = {text: found[1] for text in column.texts if (found := _GROUPED.fullmatch(text))}
    if not grouped or any(values.is_list(text) for text in column.texts if text not in grouped):
        return column
    (first, mark), sheet = next(iter(grouped.items())), column.sheet
    others = [text for text in column.texts if text not in grouped and values.NUMBER.fullmatch(text)]
    if any(mark in text for text in others) or len(set(grouped.values())) > 1:
        return column
    # A workbook's numbers are written with a point and without a last 0, so any other form was typed as text.
    is_stored = not sheet.separator and not any(text.endswith("0") for text in grouped)
    is_decimal = _is_decimal_mark(sheet, mark) or (mark == "." and (is_stored or sheet.separator == ","))
    is_certain = not is_decimal and (_is_decimal_mark(sheet, "," if mark == "." else ".") or mark == sheet.separator)
    is_large = any(values.number_or_nan(text) >= _MIN_BESIDE_THOUSANDS for text in others)
    if column.role in _COUNTING or (
        column.role == "time" and not others
    ):  # these are whole numbers, although a program may write 9 as 9.000
        stand_alone = not (others or is_decimal or all(text.endswith(f"{mark}000") for text in grouped))
        is_thousands = is_large or is_certain or stand_alone or mark == " "
    else:
        is_thousands = (is_certain and (is_large or mark != " ")) or (is_large and not is_decimal)
    if is_thousands or not (is_decimal or mark == " " or column.role in _COUNTING):
        taken = first.replace(mark, "" if is_thousands else ".")
        said = f"{first} in {column.name!r} is taken as {taken.rstrip('0').rstrip('.') if '.' in taken else taken}"
        if is_certain:
            messages.notes.append(said)
        elif is_thousands or others or mark == ",":
            messages.warnings.append(f"{said}; to settle it, write such numbers without separators of thousands")
    return column.with_texts({text: text.replace(mark, "") for text in grouped}) if is_thousands else column


def _is_decimal_mark(sheet: Sheet, mark: str) -> bool:
    """Whether some number in the sheet has this mark where it cannot separate thousands."""
    return mark != " " and any(
        mark in word and values.NUMBER.fullmatch(word) and not _GROUPED.fullmatch(word.lstrip("-−"))
        for word in sheet.words
    )
