"""From a sheet to plain tables: one row of headers each, with what stood above as a heading."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from heterocyst.observations import values
from heterocyst.observations.blocks import Block, find_blocks, upright
from heterocyst.observations.files.sheet import Sheet
from heterocyst.observations.headers import Vocabulary, plain, role_of, split_measure
from heterocyst.observations.labels import UNNAMED, Heading, heading_of, hours_per_unit
from heterocyst.observations.options import Options
from heterocyst.observations.summaries import summary_of, without_summary_rows
from heterocyst.observations.table import Column, Table, row_list


def tables_in(sheet: Sheet, options: Options, notes: list[str]) -> list[Table]:
    vocabulary = Vocabulary(options)
    sheet = upright(sheet, vocabulary)
    blocks = find_blocks(sheet, vocabulary, notes)
    uppers = [_upper_headers(sheet, block) for block in blocks]
    titles = [[row for row in block.above if row not in upper] for block, upper in zip(blocks, uppers, strict=True)]
    # Titles name blocks only if each block has one.
    named = len(blocks) > 1 and all(title or block.section for title, block in zip(titles, blocks, strict=True))
    tables, heading = [], UNNAMED
    for block, upper, title in zip(blocks, uppers, titles, strict=True):
        naming = block.section or (title[-2:] if named else [])
        heading = _heading(sheet, naming, heading) if naming else UNNAMED
        if unused := [row for row in title if row not in naming]:
            notes.append(f"left out: {row_list(sheet.rows[unused])}, as a title")
        table = _table(sheet, block, upper, vocabulary, notes)
        words = " ".join(
            text for row in (*titles[0], *block.above, *block.section) for text in sheet.texts(row) if text
        )
        table = replace(table, heading=heading, title=f"{sheet.name} {words}".strip())
        tables += [without_summary_rows(part, notes) for beside in _side_by_side(table) for part in _by_heading(beside)]
    return [table for table in tables if len(table.rows)]


def _heading(sheet: Sheet, rows: list[int], before: Heading) -> Heading:
    """Under `WT` and `24 h`, a block that only says `48 h` is still WT."""
    found = [
        heading_of(" ".join(text for text in sheet.texts(row) if text and role_of(text) != "condition")) for row in rows
    ]
    names = next((each.names for each in reversed(found) if each.names), None)
    hours = next((each.hours for each in reversed(found) if each.hours is not None), None)
    return Heading(names or before.names, before.hours if hours is None and names is None else hours)


def _upper_headers(sheet: Sheet, block: Block) -> list[int]:
    """The rows just above the header that name its columns, and are no title."""
    if block.header is None:
        return []
    lower, found = sheet.texts(block.header), list[int]()
    used = np.flatnonzero(sheet.codes[[block.header, *block.body[0][:100]]].any(axis=0))
    for row in reversed(block.above[-3:]):
        texts, filled = sheet.texts(row), [text for text in lower if text]
        own = [text for text in texts if text]
        captioned = not texts[used[0]] or role_of(texts[used[0]])
        needed = len(set(filled)) < len(filled) or all(_is_time(text) for text in filled)
        if not any(texts[column] for column in used) or not (
            (captioned and any(texts[column] for column in used[1:]))
            or all(map(_is_time, own))
            or (needed and (len(own) > 1 or len(set(filled)) == len(filled)))
        ):
            break
        found.insert(0, row)
        lower = [f"{a} {b}".strip() for a, b in zip(_spread(texts), lower, strict=True)]
    return found


def _is_time(text: str) -> bool:
    heading = heading_of(text)
    return heading.hours is not None and not heading.names


def _spread(texts: list[str]) -> list[str]:
    """A merged cell's text stands in its first column."""
    return list(itertools.accumulate(texts, _latest))


def _latest(before: str, text: str) -> str:
    return text or before


def _table(sheet: Sheet, block: Block, upper: list[int], vocabulary: Vocabulary, notes: list[str]) -> Table:
    body = np.concatenate(block.body)
    lower = sheet.texts(block.header) if block.header is not None else [""] * len(sheet.columns)
    if block.units is not None:
        lower = [f"{text} {unit}".strip() for text, unit in zip(lower, sheet.texts(block.units), strict=True)]
    levels = [_with_time_units(texts, bool(upper)) for texts in (*map(sheet.texts, upper), lower)]
    lower, spread = levels[-1], [_spread(texts) for texts in levels[:-1]]
    columns, rows, detached = list[Column](), sheet.rows[body], False
    for at, header in enumerate(lower):
        codes, above = sheet.codes[body, at], [texts[at] for texts in spread]
        header = header or next((texts[at] for texts in reversed(levels) if texts[at]), "")
        if not header and not codes.any():
            detached = bool(columns)
            continue
        column = Column(sheet, int(sheet.columns[at]), header, vocabulary.role(header), codes, rows)
        if detached and block.header is not None and _is_aside(column):
            notes.append(f"left out: {column.name}, which stands apart from the table")
            continue
        detached = False
        if plain(header) == "mutant" and not column.is_numeric:  # above numbers it is the name of one
            column = replace(column, role="condition")
        # `Heterocysts (%)` above `WT` says what is counted, and `WT` above `count` whose it is.
        role = column.role or next((role for text in above if (role := vocabulary.role(text)) not in _CAPTIONS), None)
        heading = UNNAMED
        for text in (*above, "" if column.role else header):
            heading = heading.joined(heading_of(text))
        if role and not column.role:
            column = replace(column, role=None if role in ("length", "interval", "counts") else role)
        columns.append(replace(column, heading=heading))
    header_row = int(sheet.rows[block.header if block.header is not None else body[0]])
    table = Table(sheet, header_row, rows, _with_joined_headers_split(columns))
    return (
        table.of(np.any([column.codes > 0 for column in table.columns], axis=0)) if len(columns) < len(lower) else table
    )


_CAPTIONS = (None, "condition", "time", "group", "replicate", "filament", "remark")


def _is_aside(column: Column) -> bool:
    worked_out = summary_of(column.header) or any(summary_of(text) for text in column.texts[:50])
    return not column.header or bool(worked_out and 2 * np.count_nonzero(column.codes) <= len(column.codes))


def _with_time_units(texts: list[str], stacked: bool) -> list[str]:
    """In `time, 24, 48` the first cell is a caption of the others. So it may be in a second row of headers."""
    filled = [text for text in texts if text]
    numbers = [text for text in filled if values.NUMBER.fullmatch(text)]
    rising = len(numbers) > 2 and values.number_or_nan(numbers[1]) - values.number_or_nan(numbers[0]) == 1
    caption = (
        bool(filled)
        and role_of(filled[0]) == "time"
        and len(filled) > 1
        and all(text in numbers or _is_time(text) for text in filled[1:])
    )
    if rising or not (caption or (stacked and numbers and all(values.number_or_nan(n) % 6 == 0 for n in numbers))):
        return texts
    unit = hours_per_unit(filled[0]) if caption else None
    times = {text: f"{values.number_or_nan(text) * (unit or 1):g} h" for text in numbers} | (
        {filled[0]: ""} if caption else {}
    )
    return [times.get(text, text) for text in texts]


def _with_joined_headers_split(columns: list[Column]) -> tuple[Column, ...]:
    """`WT count` beside `patS count` is `count` under `WT`. One such header alone is just a header."""
    splits = {column: split_measure(column.header) for column in columns if not column.role}
    labels = [plain(split[0]) for split in splits.values() if split]
    rests = [role_of(split[1]) for split in splits.values() if split]

    def split_up(column: Column) -> Column:
        split = splits.get(column)
        if not split or not (
            rests.count(role_of(split[1])) > 1
            or labels.count(plain(split[0])) > 1
            or heading_of(split[0]).hours is not None
        ):
            return column
        above = Heading(
            tuple(name for name in column.heading.names if name not in heading_of(column.header).names),
            column.heading.hours,
        )
        return replace(column, role=role_of(split[1]), heading=above.joined(heading_of(split[0])))

    return tuple(map(split_up, columns))


def _side_by_side(table: Table) -> Iterator[Table]:
    """A new table starts wherever the first header comes again."""
    first = table.columns[0]
    starts = [
        at for at, column in enumerate(table.columns) if first.role and plain(column.header) == plain(first.header)
    ]
    parts = [table.columns[a:b] for a, b in itertools.pairwise([*starts, None])]
    if len(parts) < 2 or not (len(parts[0]) > 1 or any(part[0].heading != first.heading for part in parts)):
        yield table
        return
    for columns in parts:
        # A label that is centred over its block leaves the first column under the label before.
        heading = columns[-1].heading if all(column.role for column in columns) else UNNAMED
        if heading != UNNAMED:
            columns = tuple(replace(column, heading=UNNAMED) for column in columns)
        yield _filled_rows(replace(table, columns=columns, heading=table.heading.joined(heading)), columns)


def _by_heading(table: Table) -> Iterator[Table]:
    """Known headers under several names make one table for each name. Columns under none belong to all."""
    named = [column for column in table.columns if column.heading != UNNAMED and not _is_key(column)]
    if not any(column.role for column in named):
        yield table
        return
    # An unknown header is its own heading. Above words it is rather a label, such as a medium.
    measures = [column for column in named if column.role or column.is_numeric]
    for heading in dict.fromkeys(column.heading for column in measures):
        own = [column for column in measures if column.heading == heading]
        keys = [c for c in table.columns if _is_key(c) and (c.heading == heading or len(table.having(c.role)) == 1)]
        others = [c for c in table.columns if c not in measures and not (_is_key(c) and c.heading != UNNAMED)]
        columns = tuple(replace(c, heading=UNNAMED) for c in table.columns if c in (*own, *keys, *others))
        yield _filled_rows(
            replace(table, columns=columns, heading=table.heading.joined(heading)), own, keep_labels=True
        )


def _is_key(column: Column) -> bool:
    return column.role in _CAPTIONS[1:]


def _filled_rows(table: Table, own: Sequence[Column], keep_labels: bool = False) -> Table:
    """Tables that lie side by side need not end together."""
    filled = np.any([column.holds(lambda text: not values.MISSING.fullmatch(text)) for column in own], axis=0)
    if keep_labels:  # one that is given only on a row that goes must pass to the next
        latest = [np.maximum.accumulate(np.where(c.codes > 0, np.arange(len(c.codes)), 0)) for c in table.columns]
        columns = (
            replace(c, codes=c.codes[rows]) if c.role in ("condition", "time") and (c.codes[~filled] > 0).any() else c
            for c, rows in zip(table.columns, latest, strict=True)
        )
        table = replace(table, columns=tuple(columns))
    return table.of(filled)
