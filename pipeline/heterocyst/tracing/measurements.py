"""Measures the position, size and intensity of each cell of a mask."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

_BACKGROUND_SAMPLES = 32  # around each cell
_MAX_GRID_POINTS = 500_000  # at which the background is sampled
SD_PER_MAD = 1.4826
_SHIFT_SAMPLES = 20_000  # pixels of cells at which a shift is tried
_PIXEL_VARIANCE = 1 / 12  # of a coordinate within one pixel


class Regions:
    """The pixels of each cell. Lengths are in pixels, and (0, 0) is the centre of the top left one."""

    def __init__(self, cells: np.ndarray) -> None:
        self._cells = cells
        self._pixels = np.nonzero(cells)
        self._owners = cells[self._pixels] - 1
        self.areas = np.bincount(self._owners)
        self.diameter = 2 * math.sqrt(np.median(self.areas) / math.pi)  # of a typical cell
        self.centroids = np.column_stack([self._mean(self._pixels[1]), self._mean(self._pixels[0])])
        x, y = self._pixels[1] - self.centroids[self._owners, 0], self._pixels[0] - self.centroids[self._owners, 1]
        self._xx, self._xy, self._yy = self._mean(x * x), self._mean(x * y), self._mean(y * y)
        self._is_inner = x * x + y * y <= (self._xx + self._yy)[self._owners]

    def _mean(self, values: np.ndarray, used: np.ndarray | bool = True) -> np.ndarray:
        """Returns each cell's mean of the finite values, or NaN if it has none."""
        used = used & np.isfinite(values)
        with np.errstate(invalid="ignore"):
            return np.bincount(self._owners, np.where(used, values, 0)) / np.bincount(self._owners, used)

    def lengths_and_widths(self, filaments: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """Returns the extents along and across the filament of the ellipse with each cell's second moments."""
        angles = np.arctan2(2 * self._xy, self._xx - self._yy) / 2  # a lone cell lies along its major axis
        for cells in filaments:
            if len(cells) > 1:
                along_x, along_y = np.gradient(self.centroids[cells], axis=0).T
                angles[cells] = np.arctan2(along_y, along_x)
        along = self._xx * np.cos(angles) ** 2 + self._xy * np.sin(2 * angles) + self._yy * np.sin(angles) ** 2
        return 4 * np.sqrt(along + _PIXEL_VARIANCE), 4 * np.sqrt(self._xx + self._yy - along + _PIXEL_VARIANCE)

    def intensities(self, image: np.ndarray) -> np.ndarray:
        """Returns the mean of each cell."""
        return self._mean(image[self._pixels])

    def inner_intensities(self, image: np.ndarray) -> np.ndarray:
        """Returns the mean of each cell's inner half, which blur mixes least with its surroundings."""
        inner = self._mean(image[self._pixels], self._is_inner)
        return np.where(np.isnan(inner), self.intensities(image), inner)

    def saturated_fractions(self, image: np.ndarray) -> np.ndarray:
        """Returns the fraction of each cell that has the highest value of all cells."""
        values = image[self._pixels]
        return self._mean(values == np.nanmax(values))

    def best_shift(self, image: np.ndarray) -> tuple[float, float]:
        """Returns the length of the shift, of up to a cell, that makes the cells brightest, and their gain."""
        pixels = np.array(self._pixels)[:, :: 1 + len(self._owners) // _SHIFT_SAMPLES]
        last = np.array(image.shape)[:, None] - 1
        steps = np.rint(np.linspace(-1, 1, 9) * self.diameter).astype(int)
        here, gains = image[tuple(pixels)].astype(float), {}
        for shift in itertools.product(steps, steps):
            change = image[tuple((pixels + np.array(shift)[:, None]).clip(0, last))] - here
            gains[shift] = np.where(np.isfinite(change), change, 0).mean()
        best = max(gains, key=gains.__getitem__)
        return math.hypot(*best), gains[best]

    def background(self, image: np.ndarray) -> tuple[np.ndarray, float]:
        """Returns the median of the background around each cell, and the SD of its noise. Both are 0 if it has none."""
        from scipy.ndimage import binary_dilation
        from scipy.spatial import KDTree

        step = math.ceil(max(self.diameter / 2, math.sqrt(image.size / _MAX_GRID_POINTS)))
        grid, is_cell = image[::step, ::step], self._cells[::step, ::step] > 0
        is_free = ~binary_dilation(is_cell, np.ones((3, 3))) & np.isfinite(grid)  # beyond the cells' glow
        if is_free.sum() < _BACKGROUND_SAMPLES:
            is_free = ~is_cell & np.isfinite(grid)
        if not (count := min(_BACKGROUND_SAMPLES, is_free.sum())):
            return np.zeros(len(self.areas)), 0
        nearest = KDTree(np.argwhere(is_free)[:, ::-1] * step).query(self.centroids, count)[1].reshape(-1, count)
        samples = grid[is_free].astype(float)[nearest]
        levels = np.median(samples, axis=1)
        return levels, SD_PER_MAD * float(np.median(np.abs(samples - levels[:, None])))
