"""The statistics of a pattern, each defined once for simulations and for a lab's counts.

Every one is a function of sums that add up over filaments.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

VEGETATIVE, HETEROCYST, BREAK = b"VH|"  # the letters of a pattern
_ROUNDING = 1e-12  # a variance below this fraction of the squared mean is only rounding


class Sums(NamedTuple):
    """Totals over filaments. An interval is the number of vegetative cells between two heterocysts."""

    filaments: Any
    cells: Any
    heterocysts: Any
    pieces: Any  # more than the filaments, where some have broken
    ends: Any  # heterocysts that end a piece
    intervals: Any
    positive: Any  # intervals of at least one cell; the sums below are over these alone
    even: Any  # intervals of even length
    x: Any  # the sums of the lengths, of their squares and of their cubes
    x2: Any
    x3: Any

    def with_zeros(self) -> "Sums":
        """As if adjacent heterocysts were intervals like any other."""
        return self._replace(positive=self.intervals, even=self.even + self.intervals - self.positive)


class Quantity(NamedTuple):
    """A statistic: its label in figures, its formula, and the data that it needs."""

    label: str
    of: Callable[[Sums], Any]
    needs: str  # whole "filaments", the "lengths" of positive intervals, or "zeros" too


def _mean(s: Sums) -> Any:
    return s.x / s.positive


def _variance(s: Sums) -> Any:
    variance = s.x2 / s.positive - _mean(s) ** 2
    return np.where(variance < _ROUNDING * _mean(s) ** 2, 0.0, variance)


def _skewness(s: Sums) -> Any:
    mean, variance = _mean(s), _variance(s)
    return np.where(variance > 0, (s.x3 / s.positive - 3 * mean * variance - mean**3) / variance**1.5, np.nan)


PERCENT, MEAN = "heterocyst_percent", "interval_mean"
QUANTITIES = {
    "cells": Quantity("Cells per filament", lambda s: s.cells / s.filaments, "filaments"),
    PERCENT: Quantity("Heterocysts (% of cells)", lambda s: 100 * s.heterocysts / s.cells, "filaments"),
    MEAN: Quantity("Mean interval (cells)", _mean, "lengths"),
    "interval_variance": Quantity("Interval variance (cells²)", _variance, "lengths"),
    "interval_skewness": Quantity("Interval skewness", _skewness, "lengths"),
    "even_percent": Quantity("Even intervals (%)", lambda s: 100 * s.even / s.positive, "lengths"),
    "contiguous_percent": Quantity(
        "Adjacent heterocysts (% of intervals)", lambda s: 100 * (s.intervals - s.positive) / s.intervals, "zeros"
    ),
    "border_percent": Quantity("Heterocysts (% of end cells)", lambda s: 50 * s.ends / s.pieces, "filaments"),
}


def pooled(sums: np.ndarray, include_zeros: bool = False) -> np.ndarray:
    """QUANTITIES along the last axis, from Sums along it. NaN where undefined."""
    plain = Sums(*np.moveaxis(sums, -1, 0))
    of_lengths = plain.with_zeros() if include_zeros else plain
    with np.errstate(all="ignore"):
        return np.stack([each.of(of_lengths if each.needs == "lengths" else plain) for each in QUANTITIES.values()], -1)
