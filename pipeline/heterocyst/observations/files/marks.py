"""What a spreadsheet shows of its cells besides their values, and that may mean that some should not be counted."""

from dataclasses import dataclass, field

import numpy as np


@dataclass
class Marks:
    """Rows and columns are numbered from 1. Each hidden range is given by its first and last number."""

    hidden_rows: list[tuple[int, int]] = field(default_factory=list)
    hidden_columns: list[tuple[int, int]] = field(default_factory=list)
    struck: list[tuple[int, int]] = field(default_factory=list)  # the row and column of each struck-through cell
    comments: dict[tuple[int, int], str] = field(default_factory=dict)


def within(numbers: np.ndarray, ranges: list[tuple[int, int]]) -> np.ndarray:
    """Whether each number lies in one of the ranges."""
    firsts, lasts = np.sort(np.array(ranges, np.int64).reshape(-1, 2), axis=0).T
    return np.searchsorted(firsts, numbers, "right") > np.searchsorted(lasts, numbers, "left")
