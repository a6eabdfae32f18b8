"""Estimates a level that varies slowly over an image, such as the brightness of cells, from each cell's neighbours."""

from collections.abc import Sequence

import numpy as np

_CELLS = 17  # in a neighbourhood
_MIN_FILAMENT = 4  # the cells of a shorter filament are compared with the nearest cells of any filament
_RIDGE = 0.15  # damps a slope that rests on few cells; offsets are in units of their root mean square


class Neighbourhoods:
    """The cells around each cell: along its filament, or else in the plane, or else all cells."""

    def __init__(self, count: int, points: np.ndarray | None, filaments: Sequence[np.ndarray] | None) -> None:
        self._is_local = points is not None
        if points is None:
            return
        from scipy.spatial import KDTree

        points = np.asarray(points, float)
        size = min(_CELLS, count)
        self._cells = KDTree(points).query(points, size)[1].reshape(count, size)
        self._is_present = np.ones((count, size), bool)
        for cells in filaments or ():
            if len(cells) >= _MIN_FILAMENT:
                first = np.clip(np.arange(len(cells)) - size // 2, 0, max(len(cells) - size, 0))
                places = first[:, None] + np.arange(size)
                self._cells[cells] = np.take(cells, places, mode="clip")
                self._is_present[cells] = places < len(cells)
        offsets = points[self._cells] - points[:, None]
        squares = (offsets**2).sum(axis=2)
        scales = squares.mean(axis=1, keepdims=True, where=self._is_present)
        scales[scales == 0] = 1
        self._design = np.dstack([np.ones((count, size)), offsets / np.sqrt(scales)[:, :, None]])
        self._weights = np.exp(-squares / scales / 2) * self._is_present * (self._cells != np.arange(count)[:, None])

    def quantile(self, levels: np.ndarray, fraction: float) -> np.ndarray:
        """Returns a quantile of the levels in each neighbourhood."""
        if not self._is_local:
            return np.full(len(levels), np.quantile(levels, fraction, method="nearest"))
        ordered = np.sort(np.where(self._is_present, levels[self._cells], np.inf), axis=1)
        ranks = np.rint(fraction * (self._is_present.sum(axis=1) - 1)).astype(int)
        return ordered[np.arange(len(levels)), ranks]

    def fit(self, levels: np.ndarray, used: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
        """Predicts each cell's level from the other `used` cells near it, by local linear regression.

        The method is Cleveland's (1979, J Am Stat Assoc 74:829). A cell with no such neighbour gets `otherwise`.
        """
        if not self._is_local:
            return np.full(len(levels), np.median(levels[used])) if used.any() else otherwise
        weights = self._weights * used[self._cells]
        is_alone = ~weights.any(axis=1)
        weighted = (self._design * weights[:, :, None]).transpose(0, 2, 1)
        normal = weighted @ self._design + np.diag([0] + [_RIDGE] * (self._design.shape[2] - 1))
        normal[is_alone, 0, 0] = 1
        return np.where(is_alone, otherwise, np.linalg.solve(normal, weighted @ levels[self._cells, None])[:, 0, 0])
