"""Pools what each filament gives for a sample of cells into an aggregate, such as a mean or a quantile.

The rows, which model/observables/summary.py defines, are arranged by filament and time. The estimates are by time:
first that of all filaments, then that of all but each unit in turn. Filament k belongs to unit k modulo `units`.
"""

import numpy as np

from heterocyst.analysis.patterns import in_units, jackknife
from heterocyst.model.observables.parsing import Aggregate
from heterocyst.model.observables.summary import ORDER_POINTS, kept_ranks

_ROUNDING = 1e-12  # a variance below this fraction of the second moment is only rounding
_WOODRUFF_ERRORS = 1.96  # the half-width of the interval over which a quantile's slope is taken, in standard errors


def aggregate_estimates(aggregate: Aggregate, rows: np.ndarray, units: int) -> np.ndarray:
    """Returns the estimates of an aggregate, which are not finite where it is undefined. `units` may be 0."""
    with np.errstate(all="ignore"):
        if aggregate.function == "quantile":
            return np.column_stack(
                [_quantile(at_time, aggregate.probability, units) for at_time in rows.swapaxes(0, 1)]
            )
        return _from_moments(aggregate.function, rows, units)


def _totals(sums: np.ndarray, units: int) -> np.ndarray:
    """Returns the total, and that without each unit. It only adds, so that a dominant unit leaves no rounding error."""
    if not units:
        return sums.sum(axis=0, keepdims=True)
    sums = sums if units == len(sums) else in_units(sums, units)
    none = np.zeros_like(sums[:1])
    before, after = (np.concatenate([none, np.cumsum(each, axis=0)]) for each in (sums, sums[::-1]))
    return np.concatenate([before[-1:], before[:-1] + after[-2::-1]])


def _from_moments(function: str, rows: np.ndarray, units: int) -> np.ndarray:
    """Merges moments about a centre close to the pooled mean, so that nothing cancels (Chan et al. 1983)."""
    n, mean, squares, products = np.moveaxis(rows, -1, 0)
    first = np.take_along_axis(mean, n.argmax(axis=0)[None], axis=0)[0]
    centre = first + np.nan_to_num((n * (mean - first)).sum(axis=0) / n.sum(axis=0))
    offset = np.where(n > 0, mean - centre, 0.0)
    sums = np.stack([np.ones_like(n), n, n * mean, n * offset, squares + n * offset**2, products + n * offset**2], -1)
    filaments, n, total, offset, squares, products = np.moveaxis(_totals(sums, units), -1, 0)
    offset, squares, products = offset / n, squares / n, products / n
    variance = np.where(squares - offset**2 < _ROUNDING * squares, 0.0, squares - offset**2)
    return {
        "count": n / filaments,
        "sum": total / filaments,
        "mean": centre + offset,
        "variance": variance,
        "sd": np.sqrt(variance),
        "correlation": np.where(variance > 0, np.clip((products - offset**2) / variance, -1, 1), np.nan),
    }[function]


def _quantile(rows: np.ndarray, probability: float, units: int) -> np.ndarray:
    """Returns the estimates of a quantile at one time.

    The plain jackknife of a quantile is inconsistent. Leaving out a unit therefore changes the fraction of cells below
    the quantile, and the slope of the quantile function turns that into a change of the quantile (Woodruff 1952).
    """
    cells, points = rows[:, 0].astype(int), rows[:, 1:].astype(float)
    weights = _weights(cells, points.shape[1])
    values, counts = points[weights > 0], weights[weights > 0]
    if not len(values) or np.isnan(values).any():
        return np.full(1 + units, np.nan)
    order = np.argsort(values)
    values, ends = values[order], np.cumsum(counts[order])

    def at(fraction: float) -> float:
        rank = fraction * (ends[-1] - 1)
        low, high = values[np.searchsorted(ends, [np.floor(rank), np.ceil(rank)], side="right")]
        return low + (high - low) * (rank % 1)

    value = at(probability)
    if not units:
        return np.array([value])
    # Cells that equal the quantile may lie on either side of it. They share the side so that the fraction is right.
    below, equal = ((weights * side).sum(axis=1) for side in (points < value, points == value))
    share = np.clip((probability * ends[-1] - below.sum()) / max(equal.sum(), 1), 0, 1)
    fractions = np.divide(*_totals(np.column_stack([below + share * equal, cells]), units).T)
    margin = _WOODRUFF_ERRORS * jackknife(fractions[:, None])[1][0]
    low, high = np.clip([probability - margin, probability + margin], 0, 1)
    if not 0 < probability < 1 or np.isnan(margin):  # The extremes of a sample have no such error.
        return np.array([value, *[np.nan] * units])
    slope = (at(high) - at(low)) / (high - low) if high > low else 0.0
    return value + slope * (fractions[0] - fractions)


def _weights(cells: np.ndarray, width: int) -> np.ndarray:
    """Returns the number of cells that each kept value stands for, which are those nearest to it in rank."""
    weights = (np.arange(width) < cells[:, None]).astype(int)
    for filament in np.flatnonzero(cells > ORDER_POINTS):
        ranks = kept_ranks(cells[filament])
        # A cell halfway between two kept ranks goes to the lower and the upper in turn, so that there is no bias.
        limits = (ranks[:-1] + ranks[1:] + 1 + np.arange(ORDER_POINTS - 1) % 2) // 2
        weights[filament] = np.diff(limits, prepend=0, append=cells[filament])
    return weights
