"""Reads a column of stated values together with the columns that give their errors."""

import functools
import math
from collections.abc import Sequence

import numpy as np

from heterocyst.observations.groups.records import Statistic
from heterocyst.observations.messages import Messages
from heterocyst.observations.parsing import values
from heterocyst.observations.tables.table import Column


class StatedValues:
    """`deviation` holds standard errors, or else SDs, which become standard errors if `size` gives their n."""

    def __init__(self, value: Column, deviation: Column | None, size: Column | None) -> None:
        self.value, self._deviation = value, deviation
        self._is_spread = deviation is not None and deviation.role in ("spread", "level spread")
        self._size = size if self._is_spread else None
        self.error_columns = [deviation, self._size]

    def at(self, rows: Sequence[int] | np.ndarray) -> list[Statistic]:
        """Returns the values of some rows, which are replicates. If all state an error, it is their weighted mean."""
        numbers, errors = self._numbers[:, rows]
        given = np.isfinite(numbers)
        if given.sum() > 1 and (errors[given] > 0).all():
            weights = errors[given] ** -2.0
            return [Statistic(np.average(numbers[given], weights=weights), weights.sum() ** -0.5)]
        return [*map(Statistic, numbers, errors)]

    def warn_if_size_is_missing(self, messages: Messages) -> None:
        if self._deviation and self._is_spread and not self._size:
            messages.warnings.append(
                f"{self._deviation.name!r} is taken as the error of each value, because no column `n` says how many "
                "measurements it is the SD of; add one, or head it as a standard error"
            )

    @functools.cached_property
    def _numbers(self) -> np.ndarray:
        numbers = optional_numbers(self.value)
        errors = optional_numbers(self._deviation) if self._deviation else numbers * math.nan
        if self._deviation and (errors < 0).any():
            raise self._deviation.error(int((errors < 0).argmax()), "an error cannot be negative. Correct it.")
        if self._size:
            sizes = optional_numbers(self._size)
            errors = errors / np.sqrt(np.where(sizes > 0, sizes, math.nan))
        return np.array([numbers, errors])


def optional_numbers(column: Column) -> np.ndarray:
    """Returns the number in each row, which is NaN where the cell is empty or marked as missing."""
    return column.read(lambda text: values.number(text) if text and not values.MISSING.fullmatch(text) else math.nan)
