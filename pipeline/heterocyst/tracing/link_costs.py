"""Says how unlikely each candidate link is, from centroids alone or from a mask.

Costs are negative log-likelihoods. They start broad, and `fit` narrows them to the links that a first cover found.
"""

import numpy as np
from scipy.spatial import KDTree

from heterocyst.tracing.contacts import Shapes, measure_gaps
from heterocyst.tracing.cuts import near_pairs, skipping_links
from heterocyst.tracing.paths import Paths, distances

CANDIDATES = 10
# The SD of the logarithm of a link's length: broad for short links and in masks, and fitted for long links.
BROAD_LENGTH_SD = 0.3
LENGTH_SD_BOUNDS = (0.13, 0.2)
# A heterocyst is longer than other cells by this many spacings: before fitting, and at most.
USUAL_ENLARGEMENT, MOST_ENLARGEMENT = 0.5, 1.5
# The 90th percentile of a normal distribution lies this many SDs above its median.
NORMAL_90 = 1.28

# Two filaments overlap if their axes come this close, in spacings or in cell widths.
CLEARANCE_SPACINGS = 0.3
CLEARANCE_WIDTHS = 0.6

# The SD of the gap between neighbours: in cell widths before and after fitting, and in pixels from rounding.
BROAD_GAP_SD = 0.2
LEAST_GAP_SD = 0.07
PIXEL_SD = 0.5
# Neighbours' areas differ by up to this factor. Beyond it, the smaller is soon more likely to be debris.
AREA_RATIO = 5.0
AREA_RATIO_SD = 0.15


class CentroidCosts:
    """Judges a link by its length, less what its heterocysts add to that."""

    adjacent_cost = 0.5  # below which a link, without its turns, joins adjacent cells
    bend_cost = 4.0  # of a sharp bend, beyond that of its angle

    def __init__(self, points: np.ndarray, is_heterocyst: np.ndarray) -> None:
        self.points, self._is_heterocyst = points, is_heterocyst
        self._enlargement = USUAL_ENLARGEMENT
        self.pairs = near_pairs(points, CANDIDATES)
        apart, near = KDTree(points).query(points, min(CANDIDATES + 1, len(points)))
        # The nearest cell may be in a filament alongside, and the second nearest to a pair of cells is far away.
        nearest, second = (np.median(apart[near, rank], axis=1) for rank in (1, min(2, len(points) - 1)))
        self.spacing = np.minimum(second, 1.5 * nearest)
        self._long_sd = LENGTH_SD_BOUNDS[1]
        self.is_speck = np.zeros(len(points), bool)

    def costs(self) -> np.ndarray:
        """Returns the cost of each pair."""
        excess = np.log(self._relative_lengths(self.pairs))
        return _excess_cost(excess, self._long_sd) + _excess_cost(-excess, BROAD_LENGTH_SD)

    def fit(self, paths: Paths, taken: np.ndarray) -> None:
        """Takes the spacing, the length of heterocysts and the spread of lengths from the paths."""
        self.spacing = paths.spacing()
        shares = self._is_heterocyst[paths.links].mean(axis=1)
        if shares.any():
            excess = (paths.lengths / self.spacing[paths.links[:, 0]] - 1)[shares > 0] / shares[shares > 0]
            self._enlargement = np.clip(np.quantile(excess, 0.5, method="lower"), 0, MOST_ENLARGEMENT)
        spread = np.log(np.quantile(self._relative_lengths(paths.links), 0.9, method="lower")) / NORMAL_90
        self._long_sd = np.clip(spread, *LENGTH_SD_BOUNDS)

    def clearance(self) -> np.ndarray:
        """Returns how close another filament can come to each cell's links."""
        return CLEARANCE_SPACINGS * self.spacing

    def skips(self, paths: Paths) -> np.ndarray:
        """Marks the links that may skip a cell."""
        return skipping_links(paths, self._relative_lengths)

    def _relative_lengths(self, pairs: np.ndarray) -> np.ndarray:
        """Returns how many spacings apart the cells of each pair would be if both were vegetative."""
        ratios = distances(self.points, pairs) / self.spacing[pairs].mean(axis=1)
        return np.maximum(ratios - self._enlargement * self._is_heterocyst[pairs].mean(axis=1), ratios / 2)


class MaskCosts:
    """Judges a link by the gap between its cells, by their areas and by its length."""

    adjacent_cost = 4.0  # higher than for centroids, since a mask shows that cells nearly touch
    bend_cost = 3.0  # lower for the same reason

    def __init__(self, mask: np.ndarray, shapes: Shapes) -> None:
        self.points = shapes.centroids
        self.pairs = near_pairs(self.points, CANDIDATES)
        self._gaps = measure_gaps(mask, shapes, self.pairs)
        self._widths = shapes.widths
        self._pair_widths = shapes.widths[self.pairs].max(axis=1)
        areas = np.sort(shapes.areas[self.pairs], axis=1)
        self._area_costs = _excess_cost(np.log(areas[:, 1] / areas[:, 0] / AREA_RATIO), AREA_RATIO_SD)
        # The border may leave only a sliver of a cell.
        self._area_costs[shapes.at_border[self.pairs].any(axis=1)] = 0
        usual_area = np.quantile(shapes.areas, 0.5, weights=shapes.areas, method="inverted_cdf")
        self.is_speck = shapes.areas < usual_area / AREA_RATIO
        least_gaps = shapes.widths.copy()
        np.minimum.at(least_gaps, self.pairs, self._gaps[:, None])
        self._usual_gap = np.quantile(least_gaps, 0.5, weights=shapes.areas, method="inverted_cdf")
        self._gap_sd = np.hypot(BROAD_GAP_SD * self._pair_widths, PIXEL_SD)
        self.spacing = shapes.areas / shapes.widths + self._usual_gap

    def costs(self) -> np.ndarray:
        """Returns the cost of each pair."""
        ratios = distances(self.points, self.pairs) / self.spacing[self.pairs].mean(axis=1)
        length_costs = _excess_cost(np.abs(np.log(np.maximum(ratios, np.finfo(float).tiny))), BROAD_LENGTH_SD)
        return _excess_cost(self._gaps - self._usual_gap, self._gap_sd) + self._area_costs + length_costs

    def fit(self, paths: Paths, taken: np.ndarray) -> None:
        """Takes the spacing, the usual gap and its spread from the paths and the pairs that they have taken."""
        self.spacing = paths.spacing()
        self._usual_gap, wide_gap = np.quantile(self._gaps[taken], [0.5, 0.9], method="lower")
        spread = (wide_gap - self._usual_gap) / NORMAL_90
        self._gap_sd = np.hypot(LEAST_GAP_SD * self._pair_widths, np.hypot(PIXEL_SD, spread))

    def clearance(self) -> np.ndarray:
        """Returns how close another filament can come to each cell's links."""
        return CLEARANCE_WIDTHS * np.minimum(np.median(self._widths), self.spacing)

    def skips(self, paths: Paths) -> np.ndarray:
        """Marks no link, since a missing cell leaves a gap in a mask."""
        return np.zeros(len(paths.links), bool)


def _excess_cost(excess: np.ndarray, sd: float | np.ndarray) -> np.ndarray:
    """Returns the cost of a positive excess under a normal distribution. A negative excess is free."""
    return (np.maximum(excess, 0) / sd) ** 2 / 2
