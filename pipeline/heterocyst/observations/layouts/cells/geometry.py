"""Tests on the coordinates of cells, which have a row for each cell and a column for each axis."""

import itertools

import numpy as np

from heterocyst.observations.tables.table import group_rows

# These distances are multiples of the usual distance between neighbouring cells.
_SAME_CELL = 0.3
_NEXT_CELL = 1.5  # a longer step could skip a cell
_MOVED_CELL = 2  # from one frame to the next
_OTHER_FILAMENT = 3

_MIN_CELLS = 10  # fewer do not show their usual distance
_MAX_SPREAD = 0.25  # the interquartile range of the distances between neighbouring cells, over their median
_MIN_FRACTION_SKIPPING = 0.2  # of the steps between rows, for the rows to be out of order
_NEIGHBOURS = 4  # how many of the nearest points are searched
_MAX_FRACTION_REPEATED = 0.1  # of the cells of a z-stack, which were marked in two planes
_MIN_FRACTION_FOLLOWED = 0.75  # of the cells of a frame, which lie near a cell of the frame before


def _nearest(points: np.ndarray, others: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    from scipy.spatial import KDTree

    return KDTree(others).query(points, list(range(1, min(count, len(others)) + 1)))


def _spacing(points: np.ndarray) -> float:
    distinct = np.unique(points, axis=0)
    return float(np.median(_nearest(distinct, distinct, 2)[0][:, -1]))


def first_marks(points: np.ndarray) -> np.ndarray:
    """Returns, for each point, the first point that marks the same cell. That is usually the point itself."""
    _, first, which = np.unique(points, axis=0, return_index=True, return_inverse=True)
    distances, near = _nearest(points[first], points[first], _NEIGHBOURS)
    spacing = np.median(distances[:, 1]) if len(first) >= _MIN_CELLS else 0
    marks = np.where(distances <= _SAME_CELL * spacing, first[near], len(points)).min(axis=1)[which.ravel()]
    while (marks[marks] != marks).any():
        marks = marks[marks]
    return marks


def filaments_as_listed(points: np.ndarray) -> tuple[list[np.ndarray], np.ndarray] | None:
    """Returns the filaments and the cells before long steps, if the points already follow each other along them."""
    cells = np.arange(len(points))
    if len(points) < 3:
        return [cells], cells[:0]
    steps = np.linalg.norm(np.diff(points, axis=0), axis=1)
    usual = np.median(steps)
    linked = steps <= _OTHER_FILAMENT * usual
    advances = np.linalg.norm(points[2:] - points[:-2], axis=1) > np.maximum(steps[1:], steps[:-1])
    if not advances[linked[1:] & linked[:-1]].all():
        return None
    if not linked.all():
        # Rows that were sorted by type or by y also form runs, but those end beside the ends of other runs.
        pieces = np.r_[0, np.cumsum(~linked)]
        ends = np.flatnonzero(np.r_[True, ~linked] | np.r_[~linked, True])
        distances, near = _nearest(points[ends], points[ends], _NEIGHBOURS)
        is_beside = (pieces[ends[near]] != pieces[ends, None]) & (distances < _OTHER_FILAMENT * usual)
        if np.bincount(pieces).min() < _NEIGHBOURS or is_beside.any():
            return None
    return np.split(cells, np.flatnonzero(~linked) + 1), np.flatnonzero(linked & (steps > _NEXT_CELL * usual))


def look_like_unordered_cells(points: np.ndarray) -> bool:
    """Whether pairs of numbers are as evenly spaced as cells are, while their rows skip from place to place."""
    if not np.isfinite(points).all() or min(len(set(axis)) for axis in points.T) < _MIN_CELLS:
        return False
    distances = _nearest(points, points, 2)[0][:, 1]
    lower, usual, upper = np.quantile(distances, [0.25, 0.5, 0.75])
    skips = np.linalg.norm(np.diff(points, axis=0), axis=1) > _MOVED_CELL * usual
    is_even = distances.min() > _SAME_CELL * usual and upper - lower < _MAX_SPREAD * usual
    return bool(is_even and skips.mean() > _MIN_FRACTION_SKIPPING)


def follow_one_axis(places: np.ndarray) -> bool:
    """Whether cells in this order could form a filament, of which only one coordinate is known."""
    steps = np.diff(places)
    turns = np.count_nonzero(steps[1:] * steps[:-1] < 0)
    return len(steps) < 2 or bool(_NEIGHBOURS * turns <= len(steps) or not turns)


def have_no_gap(places: np.ndarray) -> bool:
    steps = np.abs(np.diff(places))
    return not len(steps) or bool(steps.max() <= _OTHER_FILAMENT * np.median(steps))


def overlap(places: np.ndarray) -> bool:
    """Whether some cells lie so close along one axis that their filament may turn back, or run beside another."""
    steps = np.diff(np.sort(places))
    return bool(len(steps) and steps.min() < _SAME_CELL * np.median(steps))


def gaps_along_one_axis(places: np.ndarray) -> np.ndarray:
    """Returns the steps between sorted places that are too long or too short for neighbours."""
    steps = np.diff(places)
    return np.flatnonzero((steps > _OTHER_FILAMENT * np.median(steps)) | (steps == 0)) if len(steps) else steps


def meaning_of_slices(points: np.ndarray, slices: np.ndarray) -> str:
    """Returns "frame" if slices show the same cells, "z" if their cells complete each other, and otherwise "image"."""
    from heterocyst.tracing.chains import link_centroids

    points = np.pad(points, ((0, 0), (0, 2 - points.shape[1])))
    each = [points[rows] for rows in sorted(group_rows([slices], len(slices)), key=lambda rows: slices[rows[0]])]
    spacing = _spacing(max(each, key=len))
    distances = np.concatenate([_nearest(after, before, 1)[0] for before, after in itertools.pairwise(each)])
    if (distances <= _SAME_CELL * spacing).sum() <= _MAX_FRACTION_REPEATED * len(points):
        together = len(link_centroids(points).filaments)
        if together < sum(len(link_centroids(own).filaments) for own in each):
            return "z"
    return "frame" if (distances <= _MOVED_CELL * spacing).mean() >= _MIN_FRACTION_FOLLOWED else "image"
