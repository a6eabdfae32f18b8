"""Turns the blocks of a sheet into plain tables. Each has one row of headers, and a heading from the rows above."""

import itertools
import re
from dataclasses import replace

import numpy as np

from heterocyst.common.errors import HeterocystError
from heterocyst.observations.files.sheet import Sheet
from heterocyst.observations.messages import Messages
from heterocyst.observations.options import Options
from heterocyst.observations.parsing import values
from heterocyst.observations.parsing.headers import GROUPING_ROLES, normalise_header, role_of, split_measure
from heterocyst.observations.parsing.labels import NO_HEADING, Heading, heading_of, is_usual_time
from heterocyst.observations.parsing.tools import tool_roles
from heterocyst.observations.parsing.units import hours_per_unit, unit_of
from heterocyst.observations.parsing.vocabulary import Vocabulary
from heterocyst.observations.tables import annotations
from heterocyst.observations.tables.blocks import Block, find_blocks, transpose_if_needed
from heterocyst.observations.tables.exports import is_tool_header, without_extra_rows
from heterocyst.observations.tables.naming import warn_of_unused_names, with_named_roles
from heterocyst.observations.tables.separators import without_thousands_separators
from heterocyst.observations.tables.spellings import with_one_spelling
from heterocyst.observations.tables.splitting import split
from heterocyst.observations.tables.summaries import summary_of, without_summary_rows
from heterocyst.observations.tables.table import Column, Table

_CAPTIONS = (None, *GROUPING_ROLES, "remark")  # above other headers, these roles do not say what is counted
_MAX_UPPER_HEADERS = 3  # rows
_SAMPLE_ROWS = 100  # how many rows are searched for the columns that are in use
_SAMPLE_TEXTS = 50  # how many texts of a column are searched for a word such as `mean`


def extract_tables(sheet: Sheet, options: Options, messages: Messages) -> list[Table]:
    """Returns the tables of a sheet, and adds a note for each part of it that is left out."""
    vocabulary = Vocabulary(options)
    sheet = transpose_if_needed(without_extra_rows(sheet), vocabulary)
    blocks = find_blocks(sheet, vocabulary, messages)
    uppers = [_upper_headers(sheet, block) for block in blocks]
    titles = [[row for row in block.above if row not in upper] for block, upper in zip(blocks, uppers, strict=True)]
    named = any(titles[1:])  # if only the first block has a title, it is the sheet's title
    tables, heading = [], NO_HEADING
    for block, upper, title in zip(blocks, uppers, titles, strict=True):
        naming = block.section or (title[-2:] if named else [])
        heading = (
            _heading(sheet, naming, heading) if naming else Heading((), _heading(sheet, titles[0], NO_HEADING).hours)
        )
        annotations.leave_out_title(sheet, [row for row in title if row not in naming], messages)
        table = _table(sheet, block, upper, vocabulary, messages)
        words = " ".join(
            text for row in (*titles[0], *block.above, *block.section) for text in sheet.texts(row) if text
        )
        table = replace(table, heading=heading, title=f"{sheet.name} {words} {table.title}".strip())
        table = with_one_spelling(without_thousands_separators(table, messages), messages)
        annotations.warn_of_marks(table, messages)
        annotations.warn_of_times(table, messages)
        _refuse_dates_among_bins(table)
        parts = [table] if _is_from_tool(sheet, block) else split(table)
        tables += [_without_ignored(without_summary_rows(part, messages)) for part in parts]
    header_rows = [*itertools.chain(*uppers), *(block.header for block in blocks if block.header is not None)]
    warn_of_unused_names(sheet, header_rows, vocabulary.namings if tables else [], messages)
    annotations.warn_of_comments(sheet, messages)
    return [table for table in tables if len(table.rows) and table.columns]


def _refuse_dates_among_bins(table: Table) -> None:
    if any(values.is_bin(column.header) for column in table.columns):
        for column in table.with_role(None):
            if values.DATE.fullmatch(column.header):
                raise table.error(column, f"this header {values.MADE_A_DATE}")


def _heading(sheet: Sheet, rows: list[int], before: Heading) -> Heading:
    """Reads a block's heading. After a block under `WT` and `24 h`, one that says only `48 h` is still WT."""
    found = [
        heading_of(" ".join(text for text in sheet.texts(row) if text and role_of(text) != "condition")) for row in rows
    ]
    names = next((each.names for each in reversed(found) if each.names), None)
    hours = next((each.hours for each in reversed(found) if each.hours is not None), None)
    return Heading(names or before.names, before.hours if hours is None and names is None else hours)


def _upper_headers(sheet: Sheet, block: Block) -> list[int]:
    """Returns the rows just above the header that are further headers, and not a title."""
    if block.header is None or _is_from_tool(sheet, block):
        return []
    lower, found = sheet.texts(block.header), list[int]()
    used = np.flatnonzero(sheet.codes[[block.header, *block.body[0][:_SAMPLE_ROWS]]].any(axis=0))
    for row in reversed(block.above[-_MAX_UPPER_HEADERS:]):
        texts, filled = sheet.texts(row), [text for text in lower if text]
        own = [text for text in texts if text]
        captioned = not texts[used[0]] or role_of(texts[used[0]])
        needed = len(set(filled)) < len(filled) or all(_is_time(text) for text in filled)
        repeated = len(own) == len(filled) > 1 and len(set(own)) == 1 and not any(map(role_of, filled))
        if not any(texts[column] for column in used) or not (
            (captioned and any(texts[column] for column in used[1:]))
            or all(map(_is_time, own))
            or repeated
            or (needed and (len(own) > 1 or len(set(filled)) == len(filled)))
        ):
            break
        found.insert(0, row)
        lower = [f"{a} {b}".strip() for a, b in zip(_fill_merged_cells(texts), lower, strict=True)]
    return found


def _is_time(text: str) -> bool:
    heading = heading_of(text)
    return heading.hours is not None and not heading.names


def _fill_merged_cells(texts: list[str]) -> list[str]:
    """Repeats each text to its right, because a file stores a merged cell's text only in its first column."""
    return list(itertools.accumulate(texts, _latest))


def _latest(before: str, text: str) -> str:
    return text or before


def _table(sheet: Sheet, block: Block, upper: list[int], vocabulary: Vocabulary, messages: Messages) -> Table:
    body = np.concatenate(block.body)
    header_row = int(sheet.rows[block.header if block.header is not None else body[0]])
    if _is_from_tool(sheet, block):
        columns = _tool_columns(sheet, block, vocabulary)
    else:
        columns = _with_joined_headers_split(_columns(sheet, block, upper, vocabulary, messages))
    columns = _without_unknown_samples(with_named_roles(columns, vocabulary.namings), messages)
    kept = [column for column in columns if column.role != "ignore"]
    if not kept:
        raise HeterocystError(f"{sheet.place(header_row)}: every column is ignored. Keep those that hold the counts.")
    table = _with_corner_as_title(Table(sheet, header_row, sheet.rows[body], tuple(columns)))
    return table if len(kept) == len(sheet.columns) else table.take(np.any([c.codes > 0 for c in kept], axis=0))


def _without_unknown_samples(columns: list[Column], messages: Messages) -> list[Column]:
    """Leaves out a column with nothing but `n/a` beside other samples, which would otherwise be taken for labels."""
    samples = [c for c in columns if c.role is None and c.header and not values.is_bin(c.header)]
    unknown = [c for c in samples if 0 < len(c.texts) < _SAMPLE_TEXTS and c.is_unknown[c.codes > 0].all()]
    if not unknown or not any(column.is_numeric for column in samples):
        return columns
    messages.notes += [f"left out: {column.name!r}, whose values are all missing" for column in unknown]
    return [column for column in columns if column not in unknown]


def _with_corner_as_title(table: Table) -> Table:
    """A first header such as `% heterocysts` above times or strains says what the other columns hold."""
    first, *others = table.columns
    if (
        first.role != "percent"
        or first.is_named
        or not others
        or any(c.role or (c.has_value.any() and not c.is_numeric) for c in others)
    ):
        return table
    if not first.texts or first.matches(lambda text: heading_of(text).hours is None and not text[0].isalpha()).any():
        return table
    role = "condition" if any(heading_of(text).names for text in first.texts) else "time"
    return replace(table, title=first.header, columns=(replace(first, header=role, role=role), *others))


def _without_ignored(table: Table) -> Table:
    """Ignored columns are dropped last, because they may label a row as a total."""
    return replace(table, columns=tuple(column for column in table.columns if column.role != "ignore"))


def _is_from_tool(sheet: Sheet, block: Block) -> bool:
    return block.header is not None and is_tool_header(sheet, block.header)


def _tool_columns(sheet: Sheet, block: Block, vocabulary: Vocabulary) -> list[Column]:
    body = np.concatenate(block.body)
    headers, rows = sheet.texts(block.header or 0), sheet.rows[body]
    used = [at for at, header in enumerate(headers) if header or sheet.codes[body, at].any()]
    roles = tool_roles([headers[at] for at in used]) or [None] * len(used)
    return [
        Column(
            sheet,
            int(sheet.columns[at]),
            headers[at],
            vocabulary.level_role(headers[at]) or role or vocabulary.guessed_role(headers[at]),
            sheet.codes[body, at],
            rows,
        )
        for at, role in zip(used, roles, strict=True)
    ]


def _plain_number(header: str) -> str:
    """Writes a header such as `1.0` as `1`."""
    number = values.number_or_nan(header)
    return str(int(number)) if number.is_integer() and re.search(r"[.,]0{1,2}$|E\+", header) else header


def _columns(sheet: Sheet, block: Block, upper: list[int], vocabulary: Vocabulary, messages: Messages) -> list[Column]:
    """Returns the block's columns, with the roles and the headings that all their rows of headers give."""
    body = np.concatenate(block.body)
    lower = sheet.texts(block.header) if block.header is not None else [""] * len(sheet.columns)
    lower = list(map(_plain_number, lower))
    if block.units is not None:
        lower = list(map(_with_unit, lower, sheet.texts(block.units)))
    lower = _with_subcolumns_named(lower, sheet.codes[body[:_SAMPLE_ROWS]].any(axis=0))
    levels = [_with_time_units(texts, bool(upper)) for texts in (*map(sheet.texts, upper), lower)]
    for given, texts in zip((*map(sheet.texts, upper), lower), levels, strict=True):
        if given != texts and role_of(next(filter(None, given))) != "time":
            numbers = ", ".join(dict.fromkeys(filter(values.NUMBER.fullmatch, given)))
            messages.warnings.append(f"the headers {numbers} are taken as times in hours; write them with a unit")
    lower, spread = levels[-1], [_fill_merged_cells(texts) for texts in levels[:-1]]
    columns, rows, detached, beside_summary = list[Column](), sheet.rows[body], False, False
    for at, header in enumerate(lower):
        codes, above = sheet.codes[body, at], [texts[at] for texts in spread]
        header = header or next((texts[at] for texts in reversed(levels) if texts[at]), "")
        if not header and not codes.any():
            detached = bool(columns)
            continue
        column = Column(sheet, int(sheet.columns[at]), header, vocabulary.guessed_role(header), codes, rows)
        is_named = vocabulary.is_named(header) or any(each.number == column.number for each in vocabulary.namings)
        if detached and block.header is not None and not is_named and (not header or _is_side_calculation(column)):
            beside_summary = beside_summary or _has_summary(column)
            annotations.leave_out_column(column, beside_summary, messages)
            continue
        detached = False
        if normalise_header(header) == "mutant" and not column.is_numeric:  # above numbers, it names a strain
            column = replace(column, role="condition")
        # `Heterocysts (%)` above `WT` says what is counted, and `WT` above `count` names the group.
        role = column.role or next((role for text in above if (role := vocabulary.role(text)) not in _CAPTIONS), None)
        heading = NO_HEADING
        for text in (*above, "" if column.role else header):
            if text == header or not vocabulary.is_named(text):
                heading = heading.joined(heading_of(text))
        if role and not column.role:
            column = replace(column, role=None if role in ("length", "interval", "counts") else role)
        columns.append(replace(column, heading=heading))
    return columns


def _with_unit(header: str, unit: str) -> str:
    """Adds a unit from the row below to a header, unless the header has it already."""
    unit = unit.strip("-()[]")
    is_repeated = normalise_header(unit) in normalise_header(header).split() or (
        unit_of(unit) and unit_of(unit) == hours_per_unit(header)
    )
    return header if is_repeated or not unit else f"{header} ({unit})" if header else unit


def _with_subcolumns_named(headers: list[str], used: np.ndarray) -> list[str]:
    """Gives a group's columns of replicates one header, as in `WT, WT, WT`.

    Prism heads them `WT:Y1, WT:Y2` or leaves all but the first empty, and pandas and R number repeats as `WT.1`.
    """
    plain = [re.sub(r"(?<=.): ?Y\d+$", "", header) for header in headers]
    for at, header in enumerate(plain):
        if (found := re.fullmatch(r"(.+)\.(\d+)", header)) and plain[:at].count(found[1]) == int(found[2]) > 0:
            plain[at] = header if values.NUMBER.fullmatch(header) else found[1]
    starts = [at for at, header in enumerate(plain) if header and not role_of(header)]
    if len(starts) > 1 and (width := starts[1] - starts[0]) > 1:
        span = slice(starts[0], starts[0] + width * len(starts))
        spaced = [text for at in starts for text in (plain[at], *[""] * (width - 1))]
        # The last group may have fewer replicates, but an empty column between two groups only sets them apart.
        if plain[span] == spaced and used[starts[0] : starts[1]].all():
            plain[span] = [text * bool(use) for text, use in zip(_fill_merged_cells(spaced), used[span], strict=True)]
    return plain


def _is_side_calculation(column: Column) -> bool:
    return _has_summary(column) and bool(2 * np.count_nonzero(column.codes) <= len(column.codes))


def _has_summary(column: Column) -> bool:
    return any(map(summary_of, (column.header, *column.texts[:_SAMPLE_TEXTS])))


def _with_time_units(texts: list[str], stacked: bool) -> list[str]:
    """Turns headers such as `time, 24, 48` into `24 h, 48 h`. In `stacked` headers, the word may be missing."""
    filled = [text for text in texts if text]
    numbers = [text for text in filled if values.NUMBER.fullmatch(text)]
    rising = len(numbers) > 2 and values.number_or_nan(numbers[1]) - values.number_or_nan(numbers[0]) == 1
    caption = (
        bool(filled)
        and role_of(filled[0]) == "time"
        and len(filled) > 1
        and all(text in numbers or _is_time(text) for text in filled[1:])
    )
    if rising or not (
        caption or (stacked and numbers and all(is_usual_time(values.number_or_nan(n)) for n in numbers))
    ):
        return texts
    unit = hours_per_unit(filled[0]) if caption else None
    times = {text: f"{values.number_or_nan(text) * (unit or 1):g} h" for text in numbers} | (
        {filled[0]: ""} if caption else {}
    )
    return [times.get(text, text) for text in texts]


def _with_joined_headers_split(columns: list[Column]) -> list[Column]:
    """Reads `WT count` beside `patS count` as `count` under two names. A single such header is left whole."""
    found = {c: pair for c in columns if not c.role and (pair := split_measure(c.header))}
    labels, roles = (
        [normalise_header(label) for label, _ in found.values()],
        [role_of(rest) for _, rest in found.values()],
    )

    def split_up(column: Column) -> Column:
        label, rest = found[column]
        heading, own = heading_of(label), heading_of(column.header).names
        if roles.count(role_of(rest)) == 1 and labels.count(normalise_header(label)) == 1 and heading.hours is None:
            return column
        above = Heading(tuple(name for name in column.heading.names if name not in own), column.heading.hours)
        return replace(column, role=role_of(rest), heading=above.joined(heading))

    return [split_up(column) if column in found else column for column in columns]
