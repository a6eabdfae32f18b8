"""A grid of text. Each distinct text is stored once, so that a million rows need only an array of integers."""

import array
import collections
import datetime
import itertools
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from heterocyst.common import limits
from heterocyst.common.errors import HeterocystError
from heterocyst.observations.files.marks import Marks
from heterocyst.observations.files.spelling import plain_text


@dataclass(frozen=True, eq=False)
class Sheet:
    """A worksheet or a text file, without its empty rows."""

    source: str
    words: list[str]  # the distinct texts; the first is the empty one
    codes: np.ndarray  # indices into `words`, by row and column
    rows: np.ndarray  # the row and column numbers that an editor or a spreadsheet shows
    columns: np.ndarray
    name: str = ""
    hidden: bool = False
    transposed: bool = False
    separator: str = ""  # between the columns of a text file
    marks: Marks = field(default_factory=Marks)

    def texts(self, row: int) -> list[str]:
        return [self.words[code] for code in self.codes[row]]

    def place(self, row: int, column: int | None = None) -> str:
        """Describes a row and a column for an error message, as they stand in the user's file."""
        words = ("column", "row") if self.transposed else ("row", "column")
        parts = [f"{word} {number}" for word, number in zip(words, (row, column), strict=True) if number is not None]
        return ", ".join([self.title, *sorted(parts, reverse=True)])

    @property
    def title(self) -> str:
        return f"{self.source}, sheet {self.name!r}" if self.name else self.source

    def transpose(self) -> "Sheet":
        """Returns the sheet with its rows and columns swapped."""
        used = self.codes.any(axis=0)
        return replace(self, codes=self.codes.T[used], rows=self.columns[used], columns=self.rows, transposed=True)


def sheet_of(source: str, rows: Iterable[tuple[int, Iterable[str]]], name: str = "", **details: Any) -> Sheet:
    """Builds a sheet from numbered rows of text. The details are further fields of the sheet."""
    raw: dict[str, int] = collections.defaultdict(itertools.count().__next__)
    flat, ends, numbers = array.array("i"), array.array("i"), array.array("i")
    code_of, most = raw.__getitem__, limits.TABLE_CELLS
    for number, cells in rows:
        flat.extend(map(code_of, cells))
        ends.append(end := len(flat))
        numbers.append(number)
        if end > most:
            check_size(source, end)
    words = {"": 0}
    tidied = np.array([words.setdefault(plain_text(text), len(words)) for text in raw], np.int32)
    lengths = np.diff(np.asarray(ends), prepend=np.int32(0))
    width, height = int(lengths.max(initial=0)), int(np.count_nonzero(lengths))
    check_size(source, height * width)
    codes = np.zeros((height, width), np.int32)
    codes[np.arange(width) < lengths[lengths > 0, None]] = tidied[np.asarray(flat)]
    del flat, ends  # before the copy below, which is the peak of a large file's memory
    used = codes.any(axis=1)
    return Sheet(
        source, list(words), codes[used], np.asarray(numbers)[lengths > 0][used], np.arange(width) + 1, name, **details
    )


def check_size(source: str, cells: float) -> None:
    if cells > limits.TABLE_CELLS:
        raise HeterocystError(f"{source}: more than the limit of {limits.TABLE_CELLS:,} cells. Trim or split it.")


def as_text(value: Any) -> str:
    """Converts a typed value from a workbook or a DataFrame to the text that a CSV file would hold."""
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.15g}"
    if isinstance(value, datetime.timedelta):
        return f"{value.total_seconds() / 3600:.15g} h"
    if isinstance(value, list | tuple | np.ndarray):
        return "; ".join(map(as_text, value))
    return "" if value is None else str(value).removesuffix(" 00:00:00")


def as_percentage(fraction: float) -> str:
    """A cell that shows 8% stores 0.08."""
    return f"{100 * fraction:.13g}%"


def shows_percentage(number_format: str) -> bool:
    """Whether a number format scales by 100. A percent sign in quotes is only text."""
    return "%" in re.sub(r'"[^"]*"|\\.', "", number_format)
