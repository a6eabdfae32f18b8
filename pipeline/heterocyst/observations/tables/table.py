"""A table with one row of headers. It is read column by column, with errors that name the row and the column."""

import collections
import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from heterocyst.common.errors import HeterocystError
from heterocyst.observations.files.sheet import Sheet
from heterocyst.observations.parsing import values
from heterocyst.observations.parsing.headers import label_name, names_replicate, role_of
from heterocyst.observations.parsing.labels import NO_HEADING, Heading
from heterocyst.observations.parsing.units import hours_per_unit
from heterocyst.observations.parsing.vocabulary import ROLE_NAMES, TIME_UNITS

_MAX_LISTED_ROWS = 8
_MAX_TESTED_TEXTS = 1000
_USUAL_GROUPS = 1000  # pandas would otherwise start with a hash table that has room for every row


@dataclass(frozen=True, eq=False)
class Column:
    """One column of a table. Methods that take a `row` mean its index in this column, from 0."""

    sheet: Sheet
    number: int
    header: str
    role: str | None  # what the header says that it holds; see parsing/headers.py
    codes: np.ndarray  # indices into the sheet's words; 0 is an empty cell
    rows: np.ndarray  # the row numbers in the file
    heading: Heading = NO_HEADING  # the names and the time that its headers give
    named_as: str = ""  # the user's word for its role in the option `columns`, such as `strain` or `days`

    @property
    def name(self) -> str:
        return self.header or f"column {self.number}"

    @property
    def is_named(self) -> bool:
        """Whether the user chose the role."""
        return bool(self.named_as)

    @property
    def label_name(self) -> str:
        """Its name in the results, as a column of labels."""
        if self.is_named and self.role == "condition" and role_of(self.header) != "condition":
            return self.named_as if role_of(self.named_as) == "condition" else "condition"
        if self.is_named and self.role == "replicate" and not names_replicate(self.header):
            return "replicate"
        return label_name(self.name)

    @property
    def hours_per_unit(self) -> float:
        """The hours in the unit of its bare numbers, as a column of times."""
        return TIME_UNITS.get(self.named_as) or hours_per_unit(self.header) or 1.0

    def text(self, row: int) -> str:
        return self.sheet.words[self.codes[row]]

    def error(self, row: int, cause: str) -> HeterocystError:
        place = self.sheet.place(self.rows[row], self.number)
        return HeterocystError(f"{place}{f' ({self.header})' * bool(self.header)}: {cause}")

    def take(self, rows: Any) -> "Column":
        return replace(self, codes=self.codes[rows], rows=self.rows[rows])

    def with_texts(self, changes: dict[str, str]) -> "Column":
        """Returns the column with some of its texts replaced by others."""
        words = list(dict.fromkeys([*self.sheet.words, *changes.values()]))
        codes = {word: code for code, word in enumerate(words)}
        recoded = np.array([codes[changes.get(word, word)] for word in self.sheet.words], np.int32)
        sheet = self.sheet if words == self.sheet.words else replace(self.sheet, words=words)
        return replace(self, sheet=sheet, codes=recoded[self.codes])

    def forward_filled(self) -> "Column":
        """Returns the column with each empty cell filled from the nearest value above it."""
        latest = np.maximum.accumulate(np.where(self.codes > 0, np.arange(len(self.codes)), 0))
        return replace(self, codes=self.codes[latest])

    @functools.cached_property
    def _distinct(self) -> tuple[list[str], np.ndarray]:
        """The distinct texts, and for each row an index into them."""
        if len(self.codes) < len(self.sheet.words):
            codes, which = np.unique(self.codes, return_inverse=True)
        else:  # counting is quicker than sorting
            present = np.bincount(self.codes) > 0
            codes, which = np.flatnonzero(present), (np.cumsum(present, dtype=np.int32) - 1)[self.codes]
        return [self.sheet.words[code] for code in codes], which

    @property
    def texts(self) -> list[str]:
        """The distinct texts, without the empty one."""
        return [text for text in self._distinct[0] if text]

    def read(self, parse: Callable[[str], Any], kind: type = float) -> np.ndarray:
        """Returns the parsed value of each row. Each distinct text is parsed once, and the topmost error is raised."""
        texts, which = self._distinct
        parsed: np.ndarray = np.zeros(len(texts), kind)
        errors = {}
        for index, text in enumerate(texts):
            try:
                parsed[index] = parse(text)
            except values.CellError as error:
                errors[index] = str(error)
        if errors:
            row = int(np.isin(which, list(errors)).argmax())
            raise self.error(row, errors[which[row]])
        return parsed[which]

    def count(self, parse: Callable[[str], Any]) -> collections.Counter[Any]:
        """Returns how many rows have each parsed value."""
        self.read(lambda text: parse(text) is None, bool)
        counts: collections.Counter[Any] = collections.Counter()
        for text, rows in zip(self._distinct[0], np.bincount(self._distinct[1]).tolist(), strict=True):
            counts[parse(text)] += rows
        return counts

    def matches(self, test: Callable[[str], Any]) -> np.ndarray:
        return self.read(lambda text: bool(text and test(text)), bool)

    def mostly(self, test: Callable[[str], Any]) -> bool:
        """Whether more than half of the cells that hold a value pass the test."""
        if len(self._distinct[0]) > _MAX_TESTED_TEXTS:  # a sample decides for a long column of identifiers
            sample = np.random.default_rng(0).choice(np.flatnonzero(self.codes), _MAX_TESTED_TEXTS)
            return self.take(sample).mostly(test)
        return 2 * self.matches(test).sum() > self.has_value.sum()

    @functools.cached_property
    def has_value(self) -> np.ndarray:
        """Whether each cell is neither empty nor marked as missing, as by `n/a`."""
        return self.matches(lambda text: not values.MISSING.fullmatch(text))

    @functools.cached_property
    def is_unknown(self) -> np.ndarray:
        """Whether each cell says that its value is not known, as `n/a` does and `none` does not."""
        return self.matches(lambda text: values.MISSING.fullmatch(text) and not values.NOTHING.fullmatch(text))

    @functools.cached_property
    def is_numeric(self) -> bool:
        return self.mostly(
            lambda text: values.NUMBER.fullmatch(text) or values.ERROR.fullmatch(text) or values.is_bin(text)
        )

    @functools.cached_property
    def numbers(self) -> np.ndarray:
        """The number in each row, or NaN."""
        return self.read(values.number_or_nan)

    @property
    def run_count(self) -> int:
        """The number of runs of equal values, ignoring empty cells."""
        return 1 + int(np.count_nonzero(np.diff(self.codes[self.codes > 0])))

    @property
    def is_row_numbering(self) -> bool:
        """Whether the column counts up by 1 from 0 or 1, perhaps starting again."""
        numbers = self.numbers
        return (
            len(numbers) > 1
            and numbers[0] in (0, 1)
            and numbers[1] == numbers[0] + 1
            and bool(((np.diff(numbers) == 1) | (numbers[1:] == numbers[0])).all())
        )


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of equal length, with the heading and the title that stood above them."""

    sheet: Sheet
    header_row: int
    rows: np.ndarray  # the row numbers in the file
    columns: tuple[Column, ...]
    heading: Heading = NO_HEADING  # the names and the time that the lines above it give
    title: str = ""  # the sheet's name and all text above the headers

    def with_role(self, *roles: str | None) -> list[Column]:
        return [column for column in self.columns if column.role in roles]

    @property
    def replicate_columns(self) -> list[Column]:
        """The columns that name the biological replicate: those that the user chose, or else those headed so."""
        named = [column for column in self.with_role("replicate") if column.is_named]
        return named or [
            c for c in self.with_role("replicate", "group") if names_replicate(c.header) and not c.is_named
        ]

    def single(self, *roles: str) -> Column | None:
        """Returns the column that has one of the roles, or None. Two such columns are an error."""
        found = self.with_role(*roles)
        if len(found) > 1:
            name = ROLE_NAMES.get(roles[0], roles)[0]
            remedy = "Name only one." if found[1].is_named else f"Choose with --columns {name}={found[0].number}."
            raise self.error(found[1], f"column {found[0].number} seems to hold the same. {remedy}")
        return found[0] if found else None

    def error(self, column: Column, cause: str) -> HeterocystError:
        return HeterocystError(f"{self.sheet.place(self.header_row, column.number)} ({column.name}): {cause}")

    def positions(self, rows: np.ndarray) -> np.ndarray:
        """Returns positions for some of the rows, which rise by more than 1 only across wholly empty rows."""
        return self.rows[rows] - np.searchsorted(self.sheet.rows, self.rows[rows]) + np.arange(len(rows))

    def take(self, rows: Any) -> "Table":
        return replace(self, rows=self.rows[rows], columns=tuple(column.take(rows) for column in self.columns))


def group_numbers(keys: Sequence[np.ndarray], rows: int) -> np.ndarray:
    """Numbers the rows so that those with equal keys get equal numbers, in the order of first appearance."""
    import pandas as pd

    result = np.zeros(rows, np.int64)
    for key in keys:
        codes, distinct = pd.factorize(key, use_na_sentinel=False, size_hint=_USUAL_GROUPS)
        result *= len(distinct)
        result += codes
        del codes
        result = pd.factorize(result, size_hint=_USUAL_GROUPS)[0]
    return result


def group_rows(keys: Sequence[np.ndarray], rows: int) -> list[np.ndarray]:
    """Returns the rows of each group, in the file's order."""
    numbers = group_numbers(keys, rows)
    return np.split(np.argsort(numbers, kind="stable"), np.cumsum(np.bincount(numbers))[:-1]) if rows else []


def row_list(numbers: Any) -> str:
    """Lists row numbers for a note."""
    shown, others = ", ".join(map(str, numbers[:_MAX_LISTED_ROWS])), len(numbers) - _MAX_LISTED_ROWS
    return f"row{'s' * (len(numbers) > 1)} {shown}{f' and {others:,} more' * (others > 0)}"
