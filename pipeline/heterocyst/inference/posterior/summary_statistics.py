"""Counts simulated filaments as a lab counted its own, and reduces such counts to summary statistics."""

import hashlib
import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from heterocyst.analysis.comparison import wasserstein_distance
from heterocyst.analysis.levels import Level
from heterocyst.analysis.patterns import SUMS, intervals, jackknife, leave_one_out, pattern_sums
from heterocyst.common.errors import HeterocystError
from heterocyst.common.quantities import QUANTITIES, pooled
from heterocyst.inference.posterior.design_effect import ReplicateVariation
from heterocyst.inference.runner.baseline import Baseline
from heterocyst.inference.runner.observed_data import (
    TAIL_BINS,
    error_unit,
    pattern_statistics,
)
from heterocyst.observations.matching import Target

_MIN_FILAMENTS_FOR_ERROR = 4  # With fewer, the jackknife's standard error is too uncertain to stop on.
_ASSUMED_SAMPLE_SIZE = 1e4  # This stands in where a sample gives only statistics.
_HALF_CELL = 0.5  # This is added to a mean and a standard deviation, which keeps their logarithms finite.
_SMALLEST_TOTAL = 1e-300  # This avoids a division by 0 in a histogram without intervals longer than 0.
# How far scatter between cultures moves these two summary statistics, relative to the others
_SCATTER_OF_ADJACENT = 0.5
_SCATTER_OF_EVEN = 0.25


class _Summary(NamedTuple):
    values: np.ndarray  # One for each simulation
    scatter_weight: float = 1.0


class ObservationModel:
    """How one observed sample was counted, and how its counts are summarised.

    The counts of a sample, whether observed or simulated, are one row of `width` numbers. The first `bins` are the
    fractions of its histogram, if it has one. The rest are its `statistics`. Where replicates differ, `size` and
    `cells` are the effective numbers of intervals and cells, which are smaller than those that were counted.

    The last of the statistics are its measured `levels`, each with its value and its standard error.
    """

    def __init__(
        self, target: Target, variation: ReplicateVariation, levels: Mapping[str, Level] | None = None
    ) -> None:
        self.target = target
        sample = target.sample
        self.of_pattern = pattern_statistics(sample)
        self.bins = len(sample.weights) + TAIL_BINS if sample.weights.any() else 0
        self.statistics = {
            name: (value, float(np.fmax(error, variation.errors.get(name, math.nan))))
            for name, (value, error) in {**self.of_pattern, **(levels or {})}.items()
        }
        values, errors = np.reshape([*self.statistics.values()], (-1, 2)).T
        self.level_errors = errors[len(self.of_pattern) :]
        # A level has no natural unit, so its error serves as one.
        self._summary_units = np.append(np.ones(len(self.of_pattern)), self.level_errors)
        units = error_unit(values[: len(self.of_pattern)]), self.level_errors
        self._distance_units = np.concatenate([len(each) * each for each in units])
        self._require_sampling_errors()
        self.is_reduced = variation.design_effect > 1
        self.size = (sample.size or 0) / variation.design_effect
        self.cells = round(sum(map(len, sample.patterns)) / variation.design_effect)
        self.width = self.bins + len(self.statistics)
        histogram = np.pad(sample.weights, (0, TAIL_BINS)) / sample.weights.sum() if self.bins else []
        self.observed = np.array([*histogram, *values])
        # This lets a choice between models check that they predict the same counts.
        self.digest = f"#{hashlib.sha256(self.observed.round(9).tobytes()).hexdigest()[:8]}"
        # A summary statistic is taken to vary by at least this, the sampling error of a fraction of one half.
        self.min_spread = 0.5 / math.sqrt(self.size or self.cells or _ASSUMED_SAMPLE_SIZE)

    def is_large_enough(self, filaments: int, cells: float, interval_count: int, errors: np.ndarray) -> bool:
        """Returns whether a simulated sample of this size, with these standard errors, matches the observed one."""
        if self.target.sample.patterns:
            return cells >= self.cells
        if self.of_pattern:
            observed_errors = np.array([self.statistics[name][1] for name in self.of_pattern])
            if filaments < _MIN_FILAMENTS_FOR_ERROR or (errors > observed_errors).any():
                return False
        return not self.bins or interval_count >= self.size

    def summaries(
        self, rows: np.ndarray, scatter: float = 0.0, random: np.random.Generator | None = None
    ) -> np.ndarray:
        """Returns the summary statistics of each row. With `random`, it adds normal scatter between cultures.

        They are transformed to stabilise their variance, so that sampling noise has about one size everywhere.
        """
        summaries = self._histogram_summaries(rows[:, : self.bins]) if self.bins else []
        statistics = np.nan_to_num(rows[:, self.bins :]) / self._summary_units
        summaries += [_Summary(np.arcsinh(values)) for values in statistics.T]
        values = np.array([summary.values for summary in summaries]).T
        if random is None:
            return values
        weights = np.array([summary.scatter_weight for summary in summaries])
        return values + scatter * weights * random.normal(size=values.shape)

    def described(self, summaries: np.ndarray) -> dict[str, np.ndarray]:
        """Returns each column of `summaries` under the name and in the units that the user knows."""
        columns, described = iter(summaries.T), {}
        if self.bins:
            mean, spread = np.exp(next(columns)) - _HALF_CELL, np.exp(next(columns))
            deviation = np.maximum(spread - _HALF_CELL, 0)
            with np.errstate(all="ignore"):
                skewness = np.where(deviation > 0, 2 * np.arctanh(next(columns)) * (spread / deviation) ** 3, 0)
            described = {"the mean interval": mean, "the interval variance": deviation**2}
            described["the interval skewness"] = skewness
            if self.target.sample.shortest == 0:
                angle = np.clip(next(columns), 0, np.pi / 2)  # Scatter can carry it past 0% or 100%.
                described["the percentage of adjacent heterocysts"] = 100 * np.sin(angle) ** 2
            if not self.target.sample.ranges:
                described["the percentage of even intervals"] = 100 * next(columns)
            has_no_intervals = np.isclose(mean, self.bins - 1)
            described = {name: np.where(has_no_intervals, np.nan, values) for name, values in described.items()}
        return described | {
            name: unit * np.sinh(next(columns)) for name, unit in zip(self.statistics, self._summary_units, strict=True)
        }

    def row_of(self, baseline: Baseline) -> np.ndarray:
        """Returns the row of a prediction that was made without a model."""
        lengths = np.minimum(np.arange(len(baseline.fractions)), self.bins - 1)
        histogram = np.bincount(lengths, baseline.fractions, self.bins)
        return np.array([*histogram, *(baseline.statistics[name] for name in self.statistics)])

    def coordinates(self, rows: np.ndarray) -> np.ndarray:
        """Returns rows in the coordinates whose absolute differences add up to their `distances`."""
        rows, bins = np.nan_to_num(rows), self.bins
        return np.concatenate([np.cumsum(rows[..., :bins], axis=-1), rows[..., bins:] / self._distance_units], axis=-1)

    def distances(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Returns the distances between rows, which lie along the last axis.

        As in a fit, that is the Wasserstein-1 distance in cells, plus the mean relative error in units of 10%,
        plus the mean error of the levels in units of their standard errors.
        """
        first, second, bins = np.nan_to_num(first), np.nan_to_num(second), self.bins
        errors = np.abs(first[..., bins:] - second[..., bins:]) / self._distance_units
        return wasserstein_distance(first[..., :bins], second[..., :bins]) + errors.sum(axis=-1)

    def _require_sampling_errors(self) -> None:
        """Raises an error unless the sample holds data and says how precise they are."""
        sample = self.target.sample
        subject = f"{self.target.file}: the sample {self.target.label!r} at {sample.time_h:g} h"
        if not (self.bins or self.statistics):
            raise HeterocystError(f"{subject} holds nothing to infer from. Leave that sample out.")
        if self.bins and not sample.size:
            raise HeterocystError(f"{subject} does not say how many intervals it rests on. Give its `sample_size`.")
        for name, (_, error) in self.statistics.items():
            if math.isnan(error) and not (sample.patterns and name in self.of_pattern):
                other = "the numbers counted" if name in self.of_pattern else "replicates"
                raise HeterocystError(f"{subject} gives {name} without a standard error. Add that, or {other}.")

    def _histogram_summaries(self, fractions: np.ndarray) -> list[_Summary]:
        """Returns three moments of the intervals longer than 0, and the fractions of adjacent and of even ones.

        A fraction is left out if the lab's way of counting does not show it.
        """
        sample = self.target.sample
        lengths = np.arange(1, self.bins)
        positive = fractions[:, 1:] / np.maximum(fractions[:, 1:].sum(axis=1, keepdims=True), _SMALLEST_TOTAL)
        mean = positive @ lengths
        deviations = lengths - mean[:, None]
        spread = np.sqrt((positive * deviations**2).sum(axis=1)) + _HALF_CELL
        skewness = (positive * deviations**3).sum(axis=1) / spread**3
        summaries = [_Summary(np.log(mean + _HALF_CELL)), _Summary(np.log(spread)), _Summary(np.tanh(skewness / 2))]
        if sample.shortest == 0:
            summaries.append(_Summary(np.arcsin(np.sqrt(fractions[:, 0])), _SCATTER_OF_ADJACENT))
        if not sample.ranges:
            summaries.append(_Summary(positive[:, 1::2].sum(axis=1), _SCATTER_OF_EVEN))
        return summaries


class SimulatedSample:
    """The counts of one simulated sample, to which filaments are added until it is as large as the observed one."""

    def __init__(self, observation: ObservationModel) -> None:
        self._observation = observation
        self._sample = observation.target.sample
        self._quantities = [list(QUANTITIES).index(name) for name in observation.of_pattern]
        self._lengths = np.zeros(0, int)
        self._sums = np.zeros((0, len(SUMS)))  # A row for each filament
        self._errors = np.zeros(len(self._quantities))
        self.time_h = self._sample.time_h
        self.is_large_enough = not (observation.bins or self._quantities)

    def add_filament(self, fates: np.ndarray) -> None:
        _, lengths = intervals(fates, np.array([0, len(fates)]))
        self._lengths = np.append(self._lengths, lengths[self._sample.reports(lengths)])
        if self._sample.patterns and self._observation.is_reduced:  # One filament may exceed the effective size.
            fates = fates[: self._observation.cells - round(self._sums[:, SUMS.index("cells")].sum())]
        if self._quantities:
            self._sums = np.vstack([self._sums, pattern_sums(fates, np.array([0, len(fates)]))])
            _, errors = jackknife(leave_one_out(self._sums))
            self._errors = errors[self._quantities]
        cells = self._sums[:, SUMS.index("cells")].sum()
        self.is_large_enough = self._observation.is_large_enough(
            len(self._sums), cells, len(self._lengths), self._errors
        )

    def row(self, random: np.random.Generator) -> np.ndarray:
        """Returns the counts so far, as a row of the ObservationModel whose levels are still 0."""
        bins = self._observation.bins
        row = np.zeros(self._observation.width)
        if bins:
            row[:bins] = self._histogram()
        if self._quantities:
            row[bins : bins + len(self._quantities)] = self._noisy_statistics(random)
        return row

    def _histogram(self) -> np.ndarray:
        bins, sample = self._observation.bins, self._sample
        takes_all = sample.patterns and not self._observation.is_reduced
        lengths = self._lengths if takes_all else self._lengths[: round(self._observation.size)]
        counts = sample.as_reported(np.bincount(np.minimum(lengths, bins - 1), minlength=bins))
        fractions = np.zeros(bins)
        if counts.any():
            fractions[: len(counts)] = counts / counts.sum()
        else:
            fractions[-1] = 1  # Having no intervals at all counts as having only the longest.
        return fractions

    def _noisy_statistics(self, random: np.random.Generator) -> np.ndarray:
        """Returns the statistics, each with as much added noise as makes its standard error the observed one."""
        statistics = map(self._observation.statistics.__getitem__, self._observation.of_pattern)
        wanted_errors = np.array([0 if self._sample.patterns else error for _, error in statistics])
        added_errors = np.sqrt(np.maximum(wanted_errors**2 - np.nan_to_num(self._errors) ** 2, 0))
        values = pooled(self._sums.sum(axis=0))[self._quantities]
        return values + added_errors * random.normal(size=len(values))
