"""Measures the cells of a label mask, and the gaps between them."""

from dataclasses import dataclass

import numpy as np

from heterocyst.tracing.paths import distances

# The line between two centroids is sampled at this many points.
LINE_SAMPLES = 48
# At a bend the straight line leaves the cells, so arcs that bow by these fractions of its length are tried too.
BOWS = np.array([-0.15, 0, 0.15])


@dataclass(frozen=True)
class Shapes:
    """The cells of a mask, in pixels. A cell's width is the minor axis of the ellipse with the same second moments."""

    labels: np.ndarray
    centroids: np.ndarray
    areas: np.ndarray
    widths: np.ndarray
    at_border: np.ndarray


def measure_shapes(mask: np.ndarray) -> Shapes:
    """Measures each label that occurs in the mask."""
    rows, columns = np.nonzero(mask)
    owner = mask[rows, columns].astype(np.intp)
    areas = np.bincount(owner)
    labels = np.flatnonzero(areas)

    def mean(values: np.ndarray) -> np.ndarray:
        return np.bincount(owner, values)[labels] / areas[labels]

    y, x = mean(rows), mean(columns)
    yy, xx, xy = mean(rows**2) - y**2, mean(columns**2) - x**2, mean(rows * columns) - x * y
    # A pixel is a unit square, whose own variance is 1/12.
    least_variance = (xx + yy) / 2 - np.hypot((xx - yy) / 2, xy) + 1 / 12
    border = np.concatenate([mask[:1], mask[-1:], mask[:, :1], mask[:, -1:]], axis=None)
    return Shapes(labels, np.column_stack([y, x]), areas[labels], 4 * np.sqrt(least_variance), np.isin(labels, border))


def measure_gaps(mask: np.ndarray, shapes: Shapes, pairs: np.ndarray) -> np.ndarray:
    """Returns how many pixels of the way between two cells' centroids lie in neither cell."""
    start, stop = shapes.centroids[pairs.T]
    one, other = shapes.labels[pairs.T]
    sideways = BOWS[:, None, None] * (stop - start)[:, ::-1] * [1, -1]
    outside = np.zeros((len(BOWS), len(pairs)))
    for fraction in (np.arange(LINE_SAMPLES) + 0.5) / LINE_SAMPLES:
        places = start + fraction * (stop - start) + 4 * fraction * (1 - fraction) * sideways
        found = mask[tuple(np.clip(np.rint(places), 0, np.subtract(mask.shape, 1)).astype(np.intp).T)].T
        outside += (found != one) & (found != other)
    return outside.min(axis=0) / LINE_SAMPLES * distances(shapes.centroids, pairs)
