"""A block of a sheet under its headers, read by column with errors that say where."""

import collections
import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from heterocyst.common.errors import HeterocystError
from heterocyst.observations.files.sheet import Sheet
from heterocyst.observations.parsing import values
from heterocyst.observations.parsing.labels import NO_HEADING, Heading


@dataclass(frozen=True, eq=False)
class Column:
    sheet: Sheet
    number: int
    header: str
    role: str | None
    codes: np.ndarray
    rows: np.ndarray  # the number of each
    heading: Heading = NO_HEADING  # what its headers say of its group

    @property
    def name(self) -> str:
        return self.header or f"column {self.number}"

    def text(self, row: int) -> str:
        return self.sheet.words[self.codes[row]]

    def error(self, row: int, cause: str) -> HeterocystError:
        place = self.sheet.place(self.rows[row], self.number)
        return HeterocystError(f"{place}{f' ({self.header})' * bool(self.header)}: {cause}")

    def take(self, rows: Any) -> "Column":
        return replace(self, codes=self.codes[rows], rows=self.rows[rows])

    def forward_filled(self) -> "Column":
        """With each empty cell holding what the last filled one above it does."""
        latest = np.maximum.accumulate(np.where(self.codes > 0, np.arange(len(self.codes)), 0))
        return replace(self, codes=self.codes[latest])

    @functools.cached_property
    def _distinct(self) -> tuple[list[str], np.ndarray]:
        """Its texts, and which of them each row holds."""
        if len(self.codes) < len(self.sheet.words):
            codes, which = np.unique(self.codes, return_inverse=True)
        else:  # counting is quicker than sorting
            present = np.bincount(self.codes) > 0
            codes, which = np.flatnonzero(present), (np.cumsum(present, dtype=np.int32) - 1)[self.codes]
        return [self.sheet.words[code] for code in codes], which

    @property
    def texts(self) -> list[str]:
        """Each once, but the empty one."""
        return [text for text in self._distinct[0] if text]

    def read(self, meaning: Callable[[str], Any], kind: type = float) -> np.ndarray:
        """Each distinct text is read once. Of several faults, the topmost is reported."""
        texts, which = self._distinct
        meanings: np.ndarray = np.zeros(len(texts), kind)
        faults = {}
        for index, text in enumerate(texts):
            try:
                meanings[index] = meaning(text)
            except values.CellError as fault:
                faults[index] = str(fault)
        if faults:
            row = int(np.isin(which, list(faults)).argmax())
            raise self.error(row, faults[which[row]])
        return meanings[which]

    def count(self, meaning: Callable[[str], Any]) -> collections.Counter[Any]:
        """How many rows have each meaning."""
        self.read(lambda text: meaning(text) is None, bool)
        counts: collections.Counter[Any] = collections.Counter()
        for text, rows in zip(self._distinct[0], np.bincount(self._distinct[1]).tolist(), strict=True):
            counts[meaning(text)] += rows
        return counts

    def matches(self, test: Callable[[str], Any]) -> np.ndarray:
        return self.read(lambda text: bool(text and test(text)), bool)

    def mostly(self, test: Callable[[str], Any]) -> bool:
        """Of the cells that hold something."""
        return 2 * self.matches(test).sum() > self.matches(lambda text: not values.MISSING.fullmatch(text)).sum()

    @functools.cached_property
    def is_numeric(self) -> bool:
        return self.mostly(
            lambda text: values.NUMBER.fullmatch(text) or values.ERROR.fullmatch(text) or values.is_bin(text)
        )

    @functools.cached_property
    def numbers(self) -> np.ndarray:
        """NaN where there is none."""
        return self.read(values.number_or_nan)

    @property
    def run_count(self) -> int:
        return 1 + int(np.count_nonzero(np.diff(self.codes[self.codes > 0])))

    @property
    def is_row_numbering(self) -> bool:
        """1, 2, 3, ..., perhaps from 0, and perhaps starting again."""
        numbers = self.numbers
        return (
            len(numbers) > 1
            and numbers[0] in (0, 1)
            and numbers[1] == numbers[0] + 1
            and bool(((np.diff(numbers) == 1) | (numbers[1:] == numbers[0])).all())
        )


@dataclass(frozen=True, eq=False)
class Table:
    sheet: Sheet
    header_row: int
    rows: np.ndarray  # the number of each
    columns: tuple[Column, ...]
    heading: Heading = NO_HEADING  # what the words above it say of its groups
    title: str = ""  # all that stands above its header

    def with_role(self, *roles: str | None) -> list[Column]:
        return [column for column in self.columns if column.role in roles]

    def single(self, *roles: str) -> Column | None:
        found = self.with_role(*roles)
        if len(found) > 1:
            option = {"length": "interval", "counts": "count"}.get(roles[0], roles[0])
            remedy = f"Choose with --{option}-column." if option in ("interval", "count", "time") else "Rename one."
            raise self.error(found[1], f"column {found[0].number} seems to hold the same. {remedy}")
        return found[0] if found else None

    def error(self, column: Column, cause: str) -> HeterocystError:
        return HeterocystError(f"{self.sheet.place(self.header_row, column.number)} ({column.name}): {cause}")

    def positions(self, rows: np.ndarray) -> np.ndarray:
        """For some of its rows, numbers that rise by more than 1 only across rows that are wholly empty."""
        return self.rows[rows] - np.searchsorted(self.sheet.rows, self.rows[rows]) + np.arange(len(rows))

    def take(self, rows: Any) -> "Table":
        return replace(self, rows=self.rows[rows], columns=tuple(column.take(rows) for column in self.columns))


def group_numbers(keys: Sequence[np.ndarray], rows: int) -> np.ndarray:
    """A number for each row, equal where all the keys are, and rising in the order of first appearance."""
    import pandas as pd

    result = np.zeros(rows, np.int64)
    for key in keys:
        codes, distinct = pd.factorize(key, use_na_sentinel=False)
        result = pd.factorize(result * len(distinct) + codes)[0]
    return result


def group_rows(keys: Sequence[np.ndarray], rows: int) -> list[np.ndarray]:
    """The rows of each group, in the file's order."""
    numbers = group_numbers(keys, rows)
    return np.split(np.argsort(numbers, kind="stable"), np.cumsum(np.bincount(numbers))[:-1]) if rows else []


def row_list(numbers: Any) -> str:
    shown = ", ".join(map(str, numbers[:8]))
    return f"row{'s' * (len(numbers) > 1)} {shown}{f' and {len(numbers) - 8:,} more' * (len(numbers) > 8)}"
