"""Removes the extra rows that image analysis tools put around the headers and the cells of their tables."""

from dataclasses import replace

import numpy as np

from heterocyst.observations.files.sheet import Sheet
from heterocyst.observations.parsing import values
from heterocyst.observations.parsing.tools import tool_roles

_SEARCHED_ROWS = 50
_MAX_EXTRA_HEADERS = 3  # TrackMate writes long names, short names and units below its keys
_IMAGEJ_SUMMARIES = ("Mean", "SD", "Min", "Max")  # the labels of the last rows after Analyze > Summarize


def is_tool_header(sheet: Sheet, row: int) -> bool:
    """Whether the row holds a tool's headers. An empty header counts only above values, as ImageJ's first does."""
    used = sheet.codes[row : row + _SEARCHED_ROWS].any(axis=0)
    return tool_roles([sheet.words[code] for code in sheet.codes[row][used]]) is not None


def without_extra_rows(sheet: Sheet) -> Sheet:
    """Returns a tool's table with one row of headers and no summaries, and any other sheet as it is."""
    worded = [row for row in range(min(len(sheet.codes), _SEARCHED_ROWS)) if not _has_number(sheet, row)]
    header = next((row for row in worded if is_tool_header(sheet, row)), None)
    if header is None:
        return sheet
    codes, words, kept = sheet.codes.copy(), list(sheet.words), np.ones(len(sheet.codes), bool)
    for row in range(header + 1, header + 1 + _MAX_EXTRA_HEADERS):
        if row not in worded or np.count_nonzero(codes[row]) < 2:
            break
        kept &= (codes != codes[row]).any(axis=1)  # exports that were joined repeat these rows
        if all(text.startswith("(") for text in sheet.texts(row) if text):
            repeats = (codes == codes[header]).all(axis=1)
            for at, (name, unit) in enumerate(zip(sheet.texts(header), sheet.texts(row), strict=True)):
                if name == "POSITION_T":  # the other headers stay as the user would name them in an option
                    codes[repeats, at] = len(words)
                    words.append(f"{name} {unit}".strip())
    last = range(len(codes))[-len(_IMAGEJ_SUMMARIES) :]
    if all(name in sheet.texts(row) for name, row in zip(_IMAGEJ_SUMMARIES, last, strict=False)):
        kept[last] = False
    return replace(sheet, words=words, codes=codes[kept], rows=sheet.rows[kept])


def _has_number(sheet: Sheet, row: int) -> bool:
    return any(map(values.NUMBER.fullmatch, sheet.texts(row)))
