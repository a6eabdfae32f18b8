"""Reduces patterns of cell types to the sums that statistics are made of, and gives their errors by the jackknife.

Many patterns are held as one array of letters, `fates`. Pattern k is `fates[ends[k]:ends[k + 1]]`.
"""

from collections.abc import Callable

import numpy as np

from heterocyst.common.quantities import BREAK, HETEROCYST, INTERVAL_TERMS, Sums, pooled

SUMS = Sums._fields


def intervals(fates: np.ndarray, ends: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns the index of the pattern and the length of each interval. No interval spans a break in a filament."""
    places = np.flatnonzero(fates[ends[0] : ends[-1]] == HETEROCYST) + ends[0]
    pattern = np.repeat(np.arange(len(ends) - 1), np.diff(np.searchsorted(places, ends)))
    within = pattern[1:] == pattern[:-1]
    if len(breaks := np.flatnonzero(fates == BREAK)):
        within &= np.diff(np.searchsorted(breaks, places)) == 0
    return pattern[1:][within], np.diff(places)[within] - 1


def interval_sums(groups: np.ndarray, lengths: np.ndarray, count: int) -> np.ndarray:
    """Returns the SUMS that intervals contribute, with a row for each of `count` groups."""
    x = np.arange(lengths.max(initial=0) + 1.0)
    of_positive = {name: np.where(x > 0, term(x), 0.0) for name, term in INTERVAL_TERMS.items()}
    of_cells = dict.fromkeys(("filaments", "cells", "heterocysts", "pieces", "ends"))
    by_length = Sums(**of_cells, intervals=np.ones_like(x), positive=np.sign(x), **of_positive)
    return np.column_stack(
        [np.zeros(count) if term is None else np.bincount(groups, term[lengths], count) for term in by_length]
    )


def cell_sums(fates: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Returns the SUMS that do not come from intervals, with a row for each pattern."""
    heterocyst, breaks = np.append(fates == HETEROCYST, False), np.flatnonzero(fates == BREAK)

    def count(places: np.ndarray) -> np.ndarray:
        return np.diff(np.searchsorted(places, ends))

    lives = np.diff(ends) > 0
    at_breaks = sum(count(breaks[heterocyst[breaks + side]]) for side in (-1, 1))
    sums = Sums(*np.zeros((len(SUMS), len(ends) - 1)))._replace(
        filaments=np.ones(len(ends) - 1),
        cells=np.diff(ends) - count(breaks),
        heterocysts=count(np.flatnonzero(heterocyst)),
        pieces=lives + count(breaks),
        ends=heterocyst[np.stack([ends[:-1], ends[1:] - 1])].sum(axis=0) * lives + at_breaks,
    )
    return np.column_stack(sums)


def pattern_sums(fates: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Returns the SUMS of each pattern, with a row for each."""
    return cell_sums(fates, ends) + interval_sums(*intervals(fates, ends), len(ends) - 1)


def leave_one_out(sums: np.ndarray, statistic: Callable[[np.ndarray], np.ndarray] = pooled) -> np.ndarray:
    """Returns the statistic of all sampling units, followed by that of all but each unit in turn.

    The units lie along the first axis of `sums`, and the estimates along that of the result.
    """
    total = sums.sum(axis=0, keepdims=True)
    return statistic(np.concatenate([total, total - sums]))


def jackknife(estimates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns the value and its jackknife standard error (Efron and Tibshirani 1993, chapter 11).

    `estimates` is the result of `leave_one_out`, or any function of such results.
    """
    units = len(estimates) - 1
    if units < 2:
        return estimates[0], np.full_like(estimates[0], np.nan)
    with np.errstate(all="ignore"):
        return estimates[0], np.sqrt((units - 1) * (estimates[1:] - estimates[0]).var(axis=0))


def in_units(sums: np.ndarray, units: int) -> np.ndarray:
    """Adds up the replicates of the first axis in this many groups, the units of a grouped jackknife."""
    return np.stack([sums[unit::units].sum(axis=0) for unit in range(units)])
