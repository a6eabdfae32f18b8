"""Finds the blocks that lie one below another in a sheet, and the titles, headers and data rows of each."""

import re
from dataclasses import dataclass, field

import numpy as np

from heterocyst.observations.files.sheet import Sheet
from heterocyst.observations.messages import Messages
from heterocyst.observations.parsing import values
from heterocyst.observations.parsing.headers import role_of
from heterocyst.observations.parsing.labels import heading_of, is_usual_time
from heterocyst.observations.parsing.runs import is_run_lengths
from heterocyst.observations.parsing.units import unit_of
from heterocyst.observations.parsing.vocabulary import Vocabulary
from heterocyst.observations.tables.annotations import leave_out_remarks
from heterocyst.observations.tables.exports import is_tool_header
from heterocyst.observations.tables.summaries import summary_of

# The search for headers is limited to these numbers of rows and columns, to keep large files fast.
_MAX_ROWS_ABOVE_HEADER, _MAX_HEADER_COLUMNS, _MAX_TRANSPOSED_COLUMNS = 50, 200, 50
_MAX_METADATA_ROWS = 8
_UNIT = re.compile(r"[(\[]?(in )?(h|hrs?|hours|d|days|min|(veg\w* )?cells|%|[µμu]m|px|n|-)[)\]]?", re.IGNORECASE)


@dataclass
class Block:
    """The rows of one block, as indices into the sheet."""

    above: list[int]  # titles and upper headers
    header: int | None
    body: list[np.ndarray] = field(default_factory=list)
    units: int | None = None  # a row of units below the header
    section: list[int] = field(default_factory=list)  # rows below the header that name the block


def transpose_if_needed(sheet: Sheet, vocabulary: Vocabulary) -> Sheet:
    """Transposes a sheet whose headers run down its first column."""
    if not 1 < len(sheet.codes) <= _MAX_ROWS_ABOVE_HEADER:
        return sheet
    if any(is_tool_header(sheet, row) for row in range(len(sheet.codes))):
        return sheet
    wide = [texts for texts in map(sheet.texts, range(len(sheet.codes))) if sum(map(bool, texts)) > 1]
    first = int(sheet.codes.any(axis=0).argmax())
    down = [vocabulary.role(texts[first]) for texts in wide]
    others = (text for texts in wide for text in texts[first + 1 : first + _MAX_TRANSPOSED_COLUMNS])
    along = any(vocabulary.is_main_header(text) or role_of(text) == "value" for text in others)
    known = len(wide) > 1 and wide[-1] == sheet.texts(-1) and all(down[1:]) and len(set(down)) > 1
    names = [texts[first] for texts in wide]
    known = known and sum(map(values.is_type, names)) <= 2  # more are the types of cells, and no headers
    named = len(set(names)) == len(names) and any(
        vocabulary.is_named(texts[first]) and any(map(_is_measure, texts)) for texts in wide[1:]
    )
    return sheet.transpose() if (known or named) and not along else sheet


def find_blocks(sheet: Sheet, vocabulary: Vocabulary, messages: Messages) -> list[Block]:
    """Returns the blocks from top to bottom. A run of rows without data may start a new one."""
    rows = _RowClassifier(sheet, vocabulary)
    start = rows.first_data()
    if start is None:
        return []
    above = list(range(start))
    blocks = [Block(above, None) if rows.lacks_header(start) else rows.block_under(above)]
    first = blocks[0]
    repeats = (sheet.codes == sheet.codes[first.header]).all(axis=1) if first.header is not None else False
    breaks = np.flatnonzero(~rows.data | repeats)
    breaks = breaks[breaks >= start]
    for run in np.split(breaks, np.flatnonzero(np.diff(breaks) > 1) + 1) if len(breaks) else ():
        blocks[-1].body.append(np.arange(start, run[0]))
        start = run[-1] + 1
        if start == len(sheet.codes) and rows.are_remarks(run):
            leave_out_remarks(sheet, run.tolist(), messages)
        elif start < len(sheet.codes) and (block := rows.next_block(run.tolist(), first)):
            blocks.append(block)
        else:
            blocks[-1].body.append(run)  # its layout will say what is wrong with it
    blocks[-1].body.append(np.arange(start, len(sheet.codes)))
    return blocks


class _RowClassifier:
    """Tells rows of data from titles, headers and remarks. `data` marks the rows that hold counts."""

    def __init__(self, sheet: Sheet, vocabulary: Vocabulary) -> None:
        self._sheet, self._vocabulary = sheet, vocabulary
        measures = np.array([_is_measure(word) for word in sheet.words])[sheet.codes]
        types = np.array([values.is_type(word) for word in sheet.words])[sheet.codes]
        stacked = (types[1:] & types[:-1]).any(axis=1)  # a cell type in a single row may be a header
        self.data = measures.any(axis=1) | np.r_[stacked, False] | np.r_[False, stacked] | (types.sum(axis=1) > 3)
        for row in range(min(len(self.data), _MAX_ROWS_ABOVE_HEADER)):
            self.data[row] &= not self._is_header(row)
        if (vocabulary.namings or vocabulary.names_types) and not self.data.any():  # types in the user's own words
            headers = filter(self._is_header, range(min(len(self.data), _MAX_ROWS_ABOVE_HEADER)))
            self.data[next(headers, len(self.data)) + 1 :] = True

    def _filled(self, row: int) -> list[str]:
        return [text for text in self._sheet.texts(row) if text]

    def _is_header(self, row: int) -> bool:
        texts = self._sheet.texts(row)[:_MAX_HEADER_COLUMNS]
        if is_tool_header(self._sheet, row):
            return True
        columns = [at for at, text in enumerate(texts) if self._vocabulary.is_main_header(text)]
        # A note beside a count may be any word.
        notes = {
            at
            for above in range(min(row, _MAX_ROWS_ABOVE_HEADER))
            for at in columns
            if role_of(self._sheet.texts(above)[at]) == "remark"
        }
        return bool(set(columns) - notes) if any(map(_is_measure, texts)) else bool(columns)

    def first_data(self) -> int | None:
        """Returns the first row of counts, skipping numeric headers and metadata such as `Objective, 40`."""
        for row in np.flatnonzero(self.data)[:_MAX_ROWS_ABOVE_HEADER].tolist():
            if not (self._is_header_of_lengths(row) or self._is_header_of_times(row) or self._is_metadata(row)):
                while self._is_row_without_value(row - 1):
                    row -= 1
                    self.data[row] = True
                return row
            self.data[row] = False
        return None

    def _is_row_without_value(self, row: int) -> bool:
        """Whether a row such as `WT, n/a` between the headers and the counts is one of the counts."""
        if row < 1 or self._is_header(row) or not any(map(self._is_header, range(row))):
            return False
        pairs = list(zip(self._sheet.texts(row), self._sheet.texts(row + 1), strict=True))
        own = [text for text, below in pairs if _is_measure(below) or self._is_missing(below)]
        is_unknown = any(self._is_missing(text) and not values.NOTHING.fullmatch(text) for text in own)
        return is_unknown or any(text and text == below for text, below in pairs)

    def _is_header_of_lengths(self, row: int) -> bool:
        """Whether the row holds lengths such as `0, 1, 2`, with no wide header above it."""
        bins = [text for text in self._filled(row) if values.is_bin(text)]
        starts = [values.shortest_or_nan(text) for text in bins[:3]]
        rising = len(bins) > 2 and (starts in ([0, 1, 2], [1, 2, 3]) or all(map(values.RANGE.fullmatch, bins[1:-1])))
        headed = row > 0 and len(self._filled(row - 1)) > 2
        return rising and not headed and row + 1 < len(self.data)

    def _is_header_of_times(self, row: int) -> bool:
        """Whether the row holds times that repeat under each strain, such as `24, 48, 24, 48`."""
        times = [values.number_or_nan(text) for text in self._filled(row) if _is_measure(text)]
        names = {text for text in self._filled(row - 1) if not (role_of(text) or _is_measure(text))} if row else set()
        repeated = len(names) > 1 and len(set(times)) > 1 and times == list(dict.fromkeys(times)) * len(names)
        return repeated and all(map(is_usual_time, times))

    def _is_metadata(self, row: int) -> bool:
        """Whether the row is one of a few pairs of a name and a value that stand above the table."""
        texts, sheet = self._filled(row), self._sheet
        headed = any(self._is_header(above) or len(self._filled(above)) > 2 for above in range(row))
        if len(texts) != 2 or _is_measure(texts[0]) or headed:
            return False
        for below in range(row + 1, min(row + _MAX_METADATA_ROWS, len(self.data))):
            if not self.data[below] or (sheet.rows[below] > sheet.rows[below - 1] + 1 and len(self._filled(below)) > 2):
                under_two = row > 0 and len(self._filled(row - 1)) == 2 and sheet.rows[row] == sheet.rows[row - 1] + 1
                return bool(self.data[below:].any()) and (
                    self._is_header(below) or not under_two or self._was_metadata(row - 1)
                )
            if len(self._filled(below)) != 2 or self._filled(below)[0] == texts[0]:
                break
        return False

    def _was_metadata(self, row: int) -> bool:
        return any(map(_is_measure, self._filled(row))) or self._filled(row)[0].endswith(":")

    def lacks_header(self, start: int) -> bool:
        """Whether the data stand directly under a title, as rows such as `WT 24h, 9, 11, 8` can."""
        above = [text for row in range(max(start - 3, 0), start) for text in self._filled(row)]
        narrow = start > 0 and len(self._filled(start - 1)) <= 2 < len(self._filled(start)) - 2
        return narrow and not _is_measure(self._filled(start)[0]) and not any(map(self._vocabulary.role, above))

    def block_under(self, run: list[int]) -> Block:
        """Starts a block from the rows of text that stand above some counts."""
        headers = [row for row in run[-4:] if self._is_header(row) and not self._is_units(row, run)]
        if not headers and len(run) > 1 and set(self._filled(run[-1])) <= {"-", "cells", "(cells)"}:
            headers = run[-2:-1]
        if headers:
            at = run.index(headers[-1])
            below = run[at + 1 :]
            units = below.pop(0) if below and self._is_units(below[0], run) else None
            # Under the one word `Intervals`, two more lines are more likely a strain and a time.
            alone = len(below) > 1 and len(self._filled(run[at])) == 1
            if not alone and all(len(self._filled(row)) == 1 for row in below):
                return Block(run[:at], run[at], units=units, section=below)
        return Block(run[:-1], run[-1] if run else None)

    def _is_units(self, row: int, run: list[int]) -> bool:
        if row == run[0]:
            return False
        if all(map(_is_unit, self._filled(row))):
            return self._is_header(row - 1) or not self._is_header(row)
        # Below headers that the user has named, the units may be in any language.
        above, own = self._sheet.codes[row - 1] > 0, self._sheet.codes[row] > 0
        is_partial = own.sum() > 1 and not (own & ~above).any() and not own[above.argmax()]
        is_named = any(map(self._vocabulary.is_named, self._filled(row - 1)))
        return bool(is_named and not self._is_header(row) and (is_partial or any(map(unit_of, self._filled(row)))))

    def next_block(self, run: list[int], first: Block) -> Block | None:
        """Returns the block that these rows of text start, or None if they are faulty rows of data."""
        if first.header is None or any(self._is_missing(text) for row in run for text in self._filled(row)):
            return None
        header = self._filled(first.header)
        if any(self._is_header(row) or self._filled(row) == header for row in run):
            return self.block_under(run)
        if all(len(self._filled(row)) == 1 for row in run) and (first.section or (first.above and len(header) > 1)):
            return Block([], first.header, units=first.units, section=run)
        if not self._is_header(first.header) and self._is_new_header(run[-1], header):
            return self.block_under(run)
        return None

    def _is_new_header(self, row: int, header: list[str]) -> bool:
        """A word in a single column of numbers may be a typing mistake, unless it is set apart or names a time."""
        apart = self._sheet.rows[row] > self._sheet.rows[row - 1] + 1
        timed = all(heading_of(text).hours is not None for text in (header[0], self._filled(row)[0]))
        return len(self._filled(row)) >= min(len(header), 2) and bool(len(header) > 1 or apart or timed)

    def _is_missing(self, text: str) -> bool:
        return bool(values.MISSING.fullmatch(text))

    def are_remarks(self, run: np.ndarray) -> bool:
        apart = self._sheet.rows[run[0]] > self._sheet.rows[run[0] - 1] + 1
        earlier = self._sheet.codes[: run[0]]
        for row in run:
            texts, column = self._filled(row), int((self._sheet.codes[row] > 0).argmax())
            repeated = (earlier[:, column] == self._sheet.codes[row, column]).any()
            if (
                repeated
                or self._is_missing(texts[0])
                or not (apart or " " in texts[0])
                or role_of(texts[0]) == "distance"
            ):
                return False
        return True


def _is_unit(text: str) -> bool:
    """Whether the text could stand in a row of units. Any word in brackets could."""
    return bool(_UNIT.fullmatch(text) or (len(text) > 2 and unit_of(text)) or re.fullmatch(r"[(\[]\D+[)\]]", text))


def _is_measure(text: str) -> bool:
    """Whether the text is a measured value, or a spreadsheet error in place of one."""
    if text[:1].isdigit() and text.isdigit():
        return True
    shapes = (values.NUMBER, values.LIST, values.WITH_SPREAD, values.OUT_OF, values.ERROR)
    return (
        any(shape.fullmatch(text) for shape in shapes)
        or values.is_bin(text)
        or is_run_lengths(text)
        or bool(len(text) > 1 and values.PATTERN.fullmatch(text))
        or bool(re.fullmatch(r"[\d.,]+ ?([µμu]m|px|cells)", text))
        or bool((summary := summary_of(text)) and summary[1])
    )
