"""Finds what the cheapest cover gets wrong without a rival: crossings and missing cells."""

from collections.abc import Callable

import numpy as np
from scipy.spatial import KDTree

from heterocyst.tracing.paths import Paths, angle_between, distances

# Links are compared at these fractions of their length.
ALONG_LINK = np.linspace(0.1, 0.9, 5)
NEAREST = 8
# Two paths that come this many spacings close, and both turn away by about this many radians, may cross instead.
TOUCHING, TURNED_AWAY = 1.15, 0.35

# A link is long if it exceeds the spacing by this many times the field's 90th percentile of that excess.
LONG_LINK_FACTOR = 3.0
LONG_LINK_BOUNDS = (1.45, 1.8)
# The links before and after a link add up to one spacing more than it, or to no more if it skips a cell.
LEAST_SURPLUS = 0.45

# Ends that face each other may be one filament up to this many spacings apart, less one for each such angle of turning.
REACH = 3.8
TURN_PER_SPACING = np.radians(75)


def crossing_links(paths: Paths, clearance: np.ndarray) -> np.ndarray:
    """Marks the links that pass within their cells' clearance of another link, other than the next two in the path."""
    start, stop = paths.points[paths.links.T]
    samples = (start[:, None] + ALONG_LINK[:, None] * (stop - start)[:, None]).reshape(-1, start.shape[1])
    link_of = np.repeat(np.arange(len(start)), len(ALONG_LINK))
    apart, near = KDTree(samples).query(samples, 2 * NEAREST, distance_upper_bound=clearance.max())
    sample, rank = np.nonzero(apart < clearance[paths.links[link_of, 0], None])
    one, other = link_of[sample], link_of[near[sample, rank]]
    around = np.hstack([paths.links, paths.beyond()])
    unrelated = ~(around[one, :, None] == paths.links[other, None]).any(axis=(1, 2))
    return np.isin(np.arange(len(start)), [one[unrelated], other[unrelated]])


def rebounding_links(paths: Paths, spacing: np.ndarray) -> np.ndarray:
    """Marks the links where two paths meet and turn away from each other, as the halves of an X do."""
    pairs = near_pairs(paths.points, NEAREST)
    pairs = pairs[(paths.degrees[pairs] == 2).all(axis=1) & (paths.neighbours[pairs[:, 0]] != pairs[:, 1:]).all(axis=1)]
    pairs = pairs[distances(paths.points, pairs) < TOUCHING * spacing[pairs].mean(axis=1)]
    second_neighbours = paths.neighbours[paths.neighbours[pairs]].sum(axis=-1) - pairs[:, :, None]
    arms = paths.points[second_neighbours] - paths.points[pairs][:, :, None]
    away = paths.points[pairs] - paths.points[pairs[:, ::-1]]
    turns = np.pi - angle_between(arms, away[:, :, None]).sum(axis=-1)
    return np.asarray(np.isin(paths.links, pairs[(turns > TURNED_AWAY).all(axis=1)]).any(axis=1))


def skipping_links(paths: Paths, relative_lengths: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
    """Marks the links that are long enough to skip a cell, given a function for the lengths of pairs in spacings.

    A large cell lengthens both of its links, whereas a missing cell lengthens only one.
    """
    ratios = relative_lengths(paths.links)
    long = np.clip(1 + LONG_LINK_FACTOR * (np.quantile(ratios, 0.9, method="lower") - 1), *LONG_LINK_BOUNDS)
    adjacent = relative_lengths(np.dstack([paths.links, paths.beyond()]).reshape(-1, 2)).reshape(-1, 2)
    surplus = np.where(adjacent > 0, adjacent, 1).sum(axis=1) - ratios
    return (ratios > long) & (surplus < LEAST_SURPLUS)


def facing_ends(paths: Paths, spacing: np.ndarray, is_speck: np.ndarray) -> np.ndarray:
    """Returns the pairs of ends that would be one filament if a cell or two between them had been missed."""
    ends = np.flatnonzero((paths.degrees < 2) & ~is_speck)
    pairs = ends[near_pairs(paths.points[ends], NEAREST)]
    outward = paths.points[pairs] - paths.points[paths.neighbours[pairs, 0]]
    across = paths.points[pairs[:, ::-1]] - paths.points[pairs]
    # A lone cell has no direction to turn from, but may well be debris.
    turns = np.where(paths.degrees[pairs] == 1, angle_between(outward, across), TURN_PER_SPACING)
    apart = distances(paths.points, pairs) / spacing[pairs].mean(axis=1)
    return pairs[(apart + turns.sum(axis=1) / TURN_PER_SPACING < REACH) & (turns <= TURN_PER_SPACING).all(axis=1)]


def near_pairs(points: np.ndarray, count: int) -> np.ndarray:
    """Returns the pairs of points of which each is among the `count` nearest to the other, lower index first."""
    if len(points) < 2:
        return np.empty((0, 2), int)
    near = KDTree(points).query(points, min(count + 1, len(points)))[1]
    own = np.arange(len(points))[:, None]
    codes, times = np.unique(np.minimum(own, near) * len(points) + np.maximum(own, near), return_counts=True)
    return np.column_stack(np.divmod(codes[times == 2], len(points)))
