"""Reduces a sample of one filament's cells to a short row of numbers, from which filaments can be pooled.

A row of the kind MOMENTS holds the number of cells, their mean, the sum of their squared deviations from it, and 0.
One of the kind PAIRS holds the number of pairs, the mean of both their ends, half the sum of the ends' squared
deviations, and the sum of the products of their deviations. One of the kind ORDER holds the number of cells, and then
their values, or for a long filament the sorted ones at `kept_ranks`. Without cells, the moments are all 0.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from heterocyst.model.observables.parsing import ORDER, PAIRS, Sample

ORDER_POINTS = 2048  # A rank is then never further than 1/4,000 of the cells from one that is kept.


class Rows(NamedTuple):
    """The rows of one sample at successive times, which may differ in length."""

    values: np.ndarray
    ends: np.ndarray  # Row k is values[ends[k]:ends[k + 1]].

    @classmethod
    def of(cls, rows: Sequence[np.ndarray]) -> Self:
        return cls(np.concatenate(rows), np.cumsum([0, *map(len, rows)]))

    def between(self, start: int, stop: int) -> Self:
        """Returns these rows, without copying their values."""
        ends = self.ends[start : stop + 1]
        return type(self)(self.values[ends[0] : ends[-1]], ends - ends[0])

    def padded(self) -> np.ndarray:
        """Returns an array with a row for each time. Short rows are padded with NaN."""
        widths = np.diff(self.ends)
        rows = np.full((len(widths), widths.max()), np.nan, self.values.dtype)
        rows[np.arange(widths.max()) < widths[:, None]] = self.values
        return rows


def kept_ranks(cells: int) -> np.ndarray:
    """Returns the evenly spaced ranks, from 0, that stand for more than ORDER_POINTS cells."""
    return np.arange(ORDER_POINTS) * (cells - 1) // (ORDER_POINTS - 1)


def summarise(sample: Sample, values: Any, subset: Any, piece_starts: np.ndarray) -> np.ndarray:
    """Returns the row of a sample, given the values of its two formulas, and whether each cell starts a piece."""
    values = np.broadcast_to(values, piece_starts.shape).astype(float)
    chosen = np.broadcast_to(subset, piece_starts.shape) != 0
    if sample.kind == ORDER:
        values, cells = values[chosen], chosen.sum()
        return np.concatenate([[cells], values if cells <= ORDER_POINTS else np.sort(values)[kept_ranks(cells)]])
    if sample.kind == PAIRS:
        piece, apart = np.cumsum(piece_starts != 0), sample.distance
        paired = chosen[:-apart] & chosen[apart:] & (piece[:-apart] == piece[apart:])
        ends = np.stack([values[:-apart][paired], values[apart:][paired]])
    else:
        ends = values[chosen][None]
    if not ends.size:
        return np.zeros(4)
    with np.errstate(all="ignore"):
        mean = ends[0, 0] + (ends - ends[0, 0]).mean()  # Equal values give exactly that value, and no variance.
        deviations = ends - mean
        products = (deviations[0] * deviations[1]).sum() if sample.kind == PAIRS else 0.0
        return np.array([ends.shape[1], mean, (deviations**2).sum() / len(ends), products])


def is_undefined(sample: Sample, rows: np.ndarray) -> bool:
    """Returns whether a cell's value leaves any of these rows undefined. Infinite values can still be ranked."""
    if sample.kind == ORDER:
        return bool(((~np.isnan(rows[..., 1:])).sum(axis=-1) < np.minimum(rows[..., 0], ORDER_POINTS)).any())
    return not np.isfinite(rows[..., 1]).all()


def stacked(rows: Sequence[np.ndarray]) -> np.ndarray:
    """Stacks rows, or arrays of them, along a new first axis. Short rows are padded with NaN."""
    result = np.full((len(rows), *rows[0].shape[:-1], max(row.shape[-1] for row in rows)), np.nan, rows[0].dtype)
    for place, row in zip(result, rows, strict=True):
        place[..., : row.shape[-1]] = row
    return result
