"""Estimates a level that varies slowly over an image, such as the brightness of cells, from each cell's neighbours."""

import itertools
from collections.abc import Sequence

import numpy as np

_CELLS = 21  # in a neighbourhood
_MIN_FILAMENT = 4  # the cells of a shorter filament are compared with the nearest cells of any filament
_CELLS_PER_TERM = 6  # of the polynomial that describes the whole field
_TREND_RIDGE = 0.1  # coordinates are in units of their SD
_SLOPE_RIDGE = 0.15  # offsets are in units of their root mean square


class Neighbourhoods:
    """The cells around each cell: along its filament, or else in the plane, or else all cells."""

    def __init__(self, count: int, points: np.ndarray | None, filaments: Sequence[np.ndarray] | None) -> None:
        self._is_local = points is not None
        self.sizes = np.full(count, count)
        if points is None:
            return
        from scipy.spatial import KDTree

        points = np.asarray(points, float)
        size = min(_CELLS, count)
        self._cells = KDTree(points).query(points, size)[1].reshape(count, size)
        self._is_present = np.ones((count, size), bool)
        self._groups = np.zeros(count, int)  # 0 for all cells outside long filaments
        for number, cells in enumerate(filaments or (), 1):
            if len(cells) >= _MIN_FILAMENT:
                first = np.clip(np.arange(len(cells)) - size // 2, 0, max(len(cells) - size, 0))
                places = first[:, None] + np.arange(size)
                self._cells[cells] = np.take(cells, places, mode="clip")
                self._is_present[cells] = places < len(cells)
                self._groups[cells] = number
        self.sizes = self._is_present.sum(axis=1)
        offsets = points[self._cells] - points[:, None]
        squares = (offsets**2).sum(axis=2)
        scales = squares.mean(axis=1, keepdims=True, where=self._is_present)
        scales[scales == 0] = 1
        self._design = np.dstack([np.ones((count, size)), offsets / np.sqrt(scales)[:, :, None]])
        self._nearness = np.exp(-squares / scales / 2)
        self._is_other = self._is_present & (self._cells != np.arange(count)[:, None])
        self._terms = _polynomial_terms(points)

    def quantile(self, levels: np.ndarray, fraction: float | np.ndarray) -> np.ndarray:
        """Returns a quantile of the levels in each neighbourhood."""
        ranks = np.rint(fraction * (self.sizes - 1)).astype(int)
        if not self._is_local:
            return np.sort(levels)[ranks]
        ordered = np.sort(np.where(self._is_present, levels[self._cells], np.inf), axis=1)
        return ordered[np.arange(len(levels)), ranks]

    def fit(self, levels: np.ndarray, used: np.ndarray, otherwise: np.ndarray, has_slope: bool) -> np.ndarray:
        """Predicts each cell's level from the other cells that are `used`. Where there are none, it is `otherwise`.

        What a trend over the whole field leaves is taken as constant over the field, constant near each cell, or
        with `has_slope` linear near each cell, whichever predicts the used cells best.
        """
        if not used.any():
            return otherwise
        if not self._is_local:
            return np.full(len(levels), np.median(levels[used]))
        trend = self.trend(levels, used)
        rest, weights = levels - trend, self._is_other & used[self._cells]
        is_alone = ~weights.any(axis=1)
        local_mean = (weights * rest[self._cells]).sum(axis=1) / np.maximum(weights.sum(axis=1), 1)
        fits = [local_mean, self._local_linear(rest, weights)] if has_slope else [local_mean]
        local = [np.where(is_alone, otherwise, trend + each) for each in fits]
        overall = [trend + (rest[used].sum() - rest * used) / (used.sum() - used)] if used.sum() > 1 else []
        return min(overall + local, key=lambda predicted: np.abs(levels - predicted)[used].mean())

    def trend(self, levels: np.ndarray, used: np.ndarray) -> np.ndarray:
        """Returns the polynomial that fits best if each filament has a level of its own, by ridge regression."""
        if not self._is_local or not used.any():
            return np.zeros(len(levels))
        groups = self._groups[used]
        sizes = np.bincount(groups)[groups]
        columns = np.column_stack([levels, self._terms])[used].T
        centred = np.array([column - np.bincount(groups, column)[groups] / sizes for column in columns])
        terms = centred[1:]
        trend = self._terms @ np.linalg.solve(terms @ terms.T + _TREND_RIDGE * np.eye(len(terms)), terms @ centred[0])
        # A polynomial is not to be trusted far from the filaments that it was fitted to.
        fitted = trend[self._groups > 0] if self._groups.any() else trend
        return trend.clip(fitted.min(), fitted.max())

    def _local_linear(self, levels: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Local linear regression (Cleveland 1979, J Am Stat Assoc 74:829), with damped slopes."""
        weighted = (self._design * (weights * self._nearness)[:, :, None]).transpose(0, 2, 1)
        normal = weighted @ self._design + np.diag([0] + [_SLOPE_RIDGE] * (self._design.shape[2] - 1))
        normal[~weights.any(axis=1), 0, 0] = 1
        return np.linalg.solve(normal, weighted @ levels[self._cells, None])[:, 0, 0]


def _polynomial_terms(points: np.ndarray) -> np.ndarray:
    """Returns the linear and the quadratic terms of the coordinates, as far as there are enough cells to fit them."""
    centred = points - points.mean(axis=0)
    linear = [*(centred / (centred.std() or 1)).T]
    quadratic = [first * second for first, second in itertools.combinations_with_replacement(linear, 2)]
    terms = next(each for each in (linear + quadratic, linear, []) if _CELLS_PER_TERM * len(each) <= len(points))
    return np.reshape(terms, (len(terms), len(points))).T
