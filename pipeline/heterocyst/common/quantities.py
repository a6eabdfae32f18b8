"""The statistics of a pattern, each defined once for simulations and for a lab's counts.

Every one is a function of sums that add up over filaments.
"""

import enum
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

VEGETATIVE, HETEROCYST, BREAK = b"VH|"  # the letters of a pattern
_ROUNDING = 1e-12  # a variance below this fraction of the squared mean is only rounding

# What an interval of length x adds to a field of Sums. Each must be defined at 0 too, for `Sums.with_zeros`.
INTERVAL_TERMS: dict[str, Callable[[Any], Any]] = {
    "even": lambda x: x % 2 == 0,
    "x": lambda x: x,
    "x2": lambda x: x**2,
    "x3": lambda x: x**3,
}


class Sums(NamedTuple):
    """Totals over filaments. An interval is the number of vegetative cells between two heterocysts."""

    filaments: Any
    cells: Any
    heterocysts: Any
    pieces: Any  # more than the filaments, where some have broken
    ends: Any  # heterocysts that end a piece
    intervals: Any
    positive: Any  # intervals of at least one cell; the sums below are over these alone
    even: Any  # each of these adds up its entry of INTERVAL_TERMS
    x: Any
    x2: Any
    x3: Any

    def with_zeros(self) -> "Sums":
        """As if adjacent heterocysts were intervals like any other."""
        at_zero = {name: float(term(0.0)) for name, term in INTERVAL_TERMS.items()}
        sums = {name: getattr(self, name) + t * self.intervals - t * self.positive for name, t in at_zero.items()}
        return self._replace(positive=self.intervals, **sums)


class Needs(enum.Enum):
    """The counts from which a statistic can be computed."""

    FILAMENTS = enum.auto()  # whole filaments
    LENGTHS = enum.auto()  # the lengths of positive intervals, for which bins such as 5-9 will do
    EXACT_LENGTHS = enum.auto()  # the same without such bins
    ZEROS = enum.auto()  # the number of adjacent heterocysts too


class Quantity(NamedTuple):
    """A statistic: its label in figures, its formula, and the data that it needs."""

    label: str
    of: Callable[[Sums], Any]
    needs: Needs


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
    "cells": Quantity("Cells per filament", lambda s: s.cells / s.filaments, Needs.FILAMENTS),
    PERCENT: Quantity("Heterocysts (% of cells)", lambda s: 100 * s.heterocysts / s.cells, Needs.FILAMENTS),
    MEAN: Quantity("Mean interval (cells)", _mean, Needs.LENGTHS),
    "interval_variance": Quantity("Interval variance (cells²)", _variance, Needs.LENGTHS),
    "interval_skewness": Quantity("Interval skewness", _skewness, Needs.LENGTHS),
    "even_percent": Quantity("Even intervals (%)", lambda s: 100 * s.even / s.positive, Needs.EXACT_LENGTHS),
    "contiguous_percent": Quantity(
        "Adjacent heterocysts (% of intervals)", lambda s: 100 * (s.intervals - s.positive) / s.intervals, Needs.ZEROS
    ),
    "border_percent": Quantity("Heterocysts (% of end cells)", lambda s: 50 * s.ends / s.pieces, Needs.FILAMENTS),
}


def quantity_labels(observables: Iterable[str] = ()) -> dict[str, str]:
    """The label of each quantity of a simulation: the pattern statistics, and then the observables of these names."""
    return {name: each.label for name, each in QUANTITIES.items()} | {name: name for name in observables}


def pooled(sums: np.ndarray, include_zeros: bool = False) -> np.ndarray:
    """QUANTITIES along the last axis, from Sums along it. NaN where undefined."""
    plain = Sums(*np.moveaxis(sums, -1, 0))
    of_lengths = plain.with_zeros() if include_zeros else plain
    sums_for = {Needs.LENGTHS: of_lengths, Needs.EXACT_LENGTHS: of_lengths, Needs.FILAMENTS: plain, Needs.ZEROS: plain}
    with np.errstate(all="ignore"):
        return np.stack([each.of(sums_for[each.needs]) for each in QUANTITIES.values()], -1)
