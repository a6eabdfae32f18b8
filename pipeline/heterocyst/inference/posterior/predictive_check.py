"""Tests whether the observed data lie among data sets that were simulated from a fitted model."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from heterocyst.inference.posterior.regression import QUANTILES
from heterocyst.inference.posterior.simulated_data import DataSimulator

LEVEL = 0.025  # The chance of a false alarm, for a whole data set
MIN_DATA_SETS = round(1 / LEVEL) - 1  # With fewer, a Monte Carlo test at that level can find nothing.
_CREDIBLE_MASS = 0.9
_NORMAL_QUANTILE = 1.645  # The distance from the median to the last of QUANTILES, in standard deviations
_MAX_NAMED = 4  # A message names at most this many statistics.


@dataclass(frozen=True)
class Misfit:
    """A summary statistic of an observed sample that lies outside the simulated ones."""

    sample: str
    statistic: str
    measured: float
    simulated: np.ndarray

    def __str__(self) -> str:
        defined = self.simulated[np.isfinite(self.simulated)]
        given = "most simulations leave it undefined"
        if 2 * len(defined) > len(self.simulated):
            lowest, _, highest = np.quantile(defined, QUANTILES)
            given = f"90% of the simulations give {lowest:.4g} to {highest:.4g}"
        return f"In {self.sample}, {self.statistic} is {self.measured:.4g}, where {given}."


def misfits(simulator: DataSimulator, rows: np.ndarray, samples: Sequence[int], scatter: float = 0.0) -> list[Misfit]:
    """Returns the statistics of these samples that lie outside the simulated `rows`, with the farthest first."""
    simulated, observed = simulator.summaries(rows, scatter), simulator.observed_summaries()
    statistics, columns, min_spreads = [], [], []
    for index in samples:
        observation, summaries = simulator.observations[index], np.vstack([observed[index], simulated[index]])
        sample = f"{observation.target.label!r} at {observation.target.sample.time_h:g} h"
        described = observation.described(summaries)
        # The summaries count an undefined statistic as 0, which is not what the simulations gave.
        stated = rows[:, simulator.columns[index]][:, observation.bins :]
        for name, values in zip(observation.statistics, stated.T, strict=True):
            described[name][1:][np.isnan(values)] = np.nan
        statistics += [Misfit(sample, name, values[0], values[1:]) for name, values in described.items()]
        columns.append(summaries)
        min_spreads.append(np.broadcast_to(observation.min_spread, summaries.shape[1]))
    return [statistics[column] for column in outlying_columns(np.hstack(columns), np.concatenate(min_spreads))]


def outlying_columns(summaries: np.ndarray, min_spread: np.ndarray | float) -> np.ndarray:
    """Returns the columns in which the first row lies outside the other rows, with the farthest first.

    This is the Monte Carlo test of the largest deviation, with directional quantile scaling (Myllymäki et al. 2015).
    All rows are treated alike, so if they have one distribution, the chance of any column at all is at most LEVEL.
    A standard deviation would not do as the scale, because one simulation without a pattern can multiply it.
    """
    lower, median, upper = np.quantile(summaries, QUANTILES, axis=0)
    spread = np.where(summaries > median, upper - median, median - lower) / _NORMAL_QUANTILE
    deviations = np.abs(summaries - median) / np.maximum(spread, min_spread)
    observed, largest = deviations[0], deviations.max(axis=1)
    p_values = (largest[:, None] >= observed).mean(axis=0)  # Adjusted for the number of columns
    outlying = np.flatnonzero(p_values <= LEVEL)
    return outlying[np.argsort(-observed[outlying], kind="stable")]


def in_credible_region(draws: np.ndarray) -> np.ndarray:
    """Returns which draws from a posterior are among the 90% with the least Mahalanobis distance from its mean.

    The far tails hold the regression's worst errors, whose simulations would make any data look ordinary.
    """
    centred = draws - draws.mean(axis=0)
    distances = ((centred @ np.linalg.pinv(centred.T @ centred)) * centred).sum(axis=1)
    return distances <= np.quantile(distances, _CREDIBLE_MASS)


def misfit_warning(found: Sequence[Misfit], at_bounds: Sequence[str], undetermined: Sequence[str], remedy: str) -> str:
    """Returns what the model misses, and the possible causes.

    A bound may hold back the parameters `at_bounds`. Those that are `undetermined` make little difference between
    their bounds, which does not show that they would make none beyond.
    """
    listed = " ".join(map(str, found[:_MAX_NAMED]))
    if more := len(found[_MAX_NAMED:]):
        listed += f" {more} more {'lies' if more == 1 else 'lie'} outside."
    if at_bounds:
        return (
            f"the model cannot produce these data within the bounds of {', '.join(at_bounds)}. {listed} Widen those "
            "bounds first. Only if this warning then remains is the model itself at fault."
        )
    bounds = "No estimate is at a bound."
    if undetermined:
        bounds = f"The bounds of {', '.join(undetermined)} may be too narrow, as the estimate may lie at one."
    return f"the fitted model cannot produce these data. {listed} {bounds} {remedy}"
