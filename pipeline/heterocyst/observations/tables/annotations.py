"""Warns of what stands in or around a table and may change its meaning: marks on cells, remarks and units."""

import re
from collections.abc import Sequence

import numpy as np

from heterocyst.observations.files.marks import within
from heterocyst.observations.files.sheet import Sheet
from heterocyst.observations.messages import Messages
from heterocyst.observations.parsing import values
from heterocyst.observations.parsing.headers import is_time_word, role_of
from heterocyst.observations.parsing.units import hours_per_unit, split_brackets, unit_of
from heterocyst.observations.parsing.vocabulary import TIME_UNITS
from heterocyst.observations.tables.table import Column, Table, row_list

_MAX_QUOTED_CHARACTERS, _MAX_QUOTED_COMMENTS = 120, 3
_MATTERS = re.compile(
    r"\b(ex?clu[ds]|includ|omit|ignor|discard|contaminat|wrong|incorrect|mistake|unreliable|do not|don't|not count"
    r"|terminal|multipl(y|ied)|divided|normali[sz]ed|swapped|mislabel|per 1,?000|(in|are) ([µμu]m|micro|pixel|px)"
    r"|(times? (is |are )?|^)in (days|min))|\btime ?[:=] ?[\d.,]+$",
    re.IGNORECASE,
)
_PROVENANCE = re.compile(
    r"\W*((counted|scored|measured|made|prepared|exported|generated|created|saved) (by|on|with|from|at)\b"
    r"|(source|date|author|observer|exported|created)\b|end of\b)",
    re.IGNORECASE,
)
_AFTER = re.compile(r"\b(after|since|post|without)\b", re.IGNORECASE)  # says from when, and not in what unit


def leave_out_title(sheet: Sheet, rows: Sequence[int], messages: Messages) -> None:
    """Says that rows above a table are left out. It warns of those that may hold counts or say how to read them."""
    quiet = [row for row in rows if not _title_matters(_texts(sheet, row))]
    if quiet:
        messages.notes.append(f"left out: {row_list(sheet.rows[quiet])}, as a title")
    _warn_of_text(sheet, [row for row in rows if row not in quiet], "a title", messages)


def _title_matters(texts: list[str]) -> bool:
    numbers = sum(bool(values.NUMBER.fullmatch(text)) for text in texts)
    named = role_of(texts[0]) not in (None, "date", "remark", "group", "replicate", "image", "filament")
    return numbers > 1 or bool(numbers and named) or bool(_MATTERS.search(" ".join(texts)))


def leave_out_remarks(sheet: Sheet, rows: Sequence[int], messages: Messages) -> None:
    """Says that rows below a table are left out. It warns of them unless they only say where the counts come from."""
    texts = [" ".join(_texts(sheet, row)) for row in rows]
    if all(_PROVENANCE.match(text) and not _MATTERS.search(text) for text in texts):
        messages.notes.append(f"left out: {row_list(sheet.rows[list(rows)])}, as remarks below the counts")
    else:
        _warn_of_text(sheet, rows, "a remark below the counts", messages)


def _warn_of_text(sheet: Sheet, rows: Sequence[int], kind: str, messages: Messages) -> None:
    if len(rows):
        text = _quoted(" / ".join(" ".join(_texts(sheet, row)) for row in rows))
        messages.warnings.append(
            f"left out: {row_list(sheet.rows[list(rows)])}, as {kind}, which says {text}; if that affects the counts, "
            "correct them, and then remove it"
        )


def leave_out_column(column: Column, is_summary: bool, messages: Messages) -> None:
    """Says that a column beside a table is left out. It warns unless the column only summarises the counts."""
    said = f"left out: {column.name}, which stands apart from the table"
    if is_summary or all(map(_PROVENANCE.match, column.texts)):
        messages.notes.append(said)
    else:
        messages.warnings.append(
            f"{said} and holds {_quoted(', '.join(column.texts[:_MAX_QUOTED_CHARACTERS]))}; give it a header to read "
            f"it, or give --columns ignore={column.number}"
        )


def warn_of_marks(table: Table, messages: Messages) -> None:
    """Warns of hidden rows and columns, struck-through cells and comments. None of them changes what is read."""
    marks, numbers = table.sheet.marks, np.array([column.number for column in table.columns])
    rows, columns = (numbers, table.rows) if table.sheet.transposed else (table.rows, numbers)
    if len(hidden := rows[within(rows, marks.hidden_rows)]):
        messages.warnings.append(
            f"hidden or filtered rows are counted like the others ({row_list(hidden)}); delete them, or show them"
        )
    named = [] if table.sheet.transposed else [column.number for column in table.columns if column.is_named]
    for number in np.setdiff1d(columns[within(columns, marks.hidden_columns)], named)[:_MAX_QUOTED_COMMENTS]:
        remedy = "delete it" if table.sheet.transposed else f"give --columns ignore={number}"
        messages.warnings.append(f"the hidden column {number} is read like the others; show it, or {remedy}")
    if marks.struck:
        cells = np.array(marks.struck)
        if len(struck := np.unique(cells[np.isin(cells[:, 0], rows) & np.isin(cells[:, 1], columns), 0])):
            messages.warnings.append(
                f"struck-through cells are counted like the others ({row_list(struck)}); delete them, or undo that"
            )


def warn_of_comments(sheet: Sheet, messages: Messages) -> None:
    comments = [(place, " ".join(text.split())) for place, text in sorted(sheet.marks.comments.items()) if text.strip()]
    if comments:
        shown = [f"row {row}, column {at}: {_quoted(text)}" for (row, at), text in comments[:_MAX_QUOTED_COMMENTS]]
        more = f"; and {len(comments) - len(shown):,} more" * (len(comments) > len(shown))
        messages.warnings.append(
            f"comments on cells are not followed ({'; '.join(shown)}{more}); if they affect the counts, correct those, "
            "and then remove the comments"
        )


def warn_of_times(table: Table, messages: Messages) -> None:
    """Warns of a time whose unit is unknown, and of a column that seems to hold the time but is not read as such."""
    times = table.with_role("time")
    for column in times:
        name, unit = split_brackets(column.header)
        is_plain = (is_time_word(name) or role_of(name) == "time") and (not unit or _AFTER.search(unit))
        is_known = column.named_as in (*TIME_UNITS, "time h") or hours_per_unit(column.header) or is_plain
        if not is_known and any(map(values.NUMBER.fullmatch, column.texts)):
            messages.warnings.append(
                f"the unit of {column.name!r} is not known, so it is taken as hours; say which it is with --columns "
                f"hours={column.number}, days={column.number} or minutes={column.number}"
            )
    for column in [] if times else table.with_role(None):
        name, unit = split_brackets(column.header)
        if (is_time_word(name) or unit_of(unit) or (len(name) > 1 and unit_of(name))) and column.is_numeric:
            messages.warnings.append(
                f"{column.name!r} looks like a time, but is not read as one; give --columns time={column.number} if "
                f"it is, or else group={column.number} or ignore={column.number}"
            )


def _texts(sheet: Sheet, row: int) -> list[str]:
    return [text for text in sheet.texts(row) if text]


def _quoted(text: str) -> str:
    return repr(text[:_MAX_QUOTED_CHARACTERS] + "..." * (len(text) > _MAX_QUOTED_CHARACTERS))
