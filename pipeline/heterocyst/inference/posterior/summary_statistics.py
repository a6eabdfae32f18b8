"""Counts simulated filaments as a lab counted its own, and sums up such counts in a few numbers."""

import hashlib
import math

import numpy as np

from heterocyst.analysis.patterns import SUMS, intervals, jackknife, leave_one_out, pattern_sums
from heterocyst.common.errors import HeterocystError
from heterocyst.common.quantities import QUANTITIES, pooled
from heterocyst.inference.fitting.loss import given_statistics, require_known_quantities
from heterocyst.observations.matching import Target

_TAIL = 40  # lengths past the longest measured one that get a bin of their own
_FOR_A_STATISTIC = 4  # filaments at least, to know its error


class Counting:
    """A row holds the histogram, if the sample has one, and then each of its statistics."""

    def __init__(self, target: Target) -> None:
        self.target, sample = target, target.sample
        what = f"{target.file}: the sample {target.label!r} at {sample.time_h:g} h"
        require_known_quantities(target)
        self.bins = len(sample.weights) + _TAIL if sample.weights.any() else 0
        self.statistics = given_statistics(sample)
        if not (self.bins or self.statistics):
            raise HeterocystError(f"{what} holds nothing to infer from. Leave that sample out.")
        if self.bins and not sample.size:
            raise HeterocystError(f"{what} does not say how many intervals it rests on. Give its `sample_size`.")
        if unsure := [
            name for name, (_, error) in self.statistics.items() if math.isnan(error) and not sample.patterns
        ]:
            raise HeterocystError(
                f"{what} gives {unsure[0]} without a standard error. Add that, or the numbers counted."
            )
        self._cells = sum(map(len, sample.patterns))
        self.width = self.bins + len(self.statistics)
        histogram = np.pad(sample.weights, (0, _TAIL)) / sample.weights.sum() if self.bins else []
        self.observed = np.array([*histogram, *(value for value, _ in self.statistics.values())])
        self.digest = f"#{hashlib.sha256(self.observed.round(9).tobytes()).hexdigest()[:8]}"
        # The least spread of a feature, for where every simulation gives the same
        self.resolution = 0.5 / math.sqrt(sample.size or self._cells or 1e4)

    def start(self) -> "Count":
        return Count(self)

    def is_enough(self, filaments: int, cells: float, intervals: int, errors: np.ndarray) -> bool:
        sample = self.target.sample
        if sample.patterns:
            return cells >= self._cells
        wanted = np.array([error for _, error in self.statistics.values()])
        precise = not len(wanted) or (filaments >= _FOR_A_STATISTIC and not (errors > wanted).any())
        return precise and intervals >= (sample.size or 0) * bool(self.bins)

    def features(self, rows: np.ndarray, scatter: float = 0.0, random: np.random.Generator | None = None) -> np.ndarray:
        """On scales where sampling noise is about the same size everywhere, and with any scatter between cultures."""
        found = [*self._of_histograms(rows[:, : self.bins])] if self.bins else []
        found += [(np.arcsinh(values), 1.0) for values in np.nan_to_num(rows[:, self.bins :].T)]
        features, weights = (np.array(each).T for each in zip(*found, strict=True))
        return features + scatter * weights * random.normal(size=features.shape) if random else features

    def distances(self, first: np.ndarray, second: np.ndarray) -> np.ndarray:
        """Along the last axis: as in a fit, Wasserstein-1 in cells, and relative errors in units of 10%."""
        gaps, units = (
            np.nan_to_num(first) - np.nan_to_num(second),
            np.maximum(np.abs(self.observed[self.bins :]), 1) / 10,
        )
        of_histogram = np.abs(np.cumsum(gaps[..., : self.bins], axis=-1)).sum(axis=-1)
        return of_histogram + (np.abs(gaps[..., self.bins :]) / units).sum(axis=-1) / max(len(units), 1)

    def _of_histograms(self, shares: np.ndarray) -> list[tuple[np.ndarray, float]]:
        """Each with how much scatter moves it."""
        sample, lengths = self.target.sample, np.arange(1, self.bins)
        positive = shares[:, 1:] / np.maximum(shares[:, 1:].sum(axis=1, keepdims=True), 1e-300)
        mean = positive @ lengths
        deviations = lengths - mean[:, None]
        spread = np.sqrt((positive * deviations**2).sum(axis=1)) + 0.5
        skew = np.tanh((positive * deviations**3).sum(axis=1) / spread**3 / 2)
        found = [(np.log(mean + 0.5), 1.0), (np.log(spread), 1.0), (skew, 1.0)]
        found += [(np.arcsin(np.sqrt(shares[:, 0])), 0.5)] * (sample.shortest == 0)
        return found + [(positive[:, 1::2].sum(axis=1), 0.25)] * (not sample.ranges)


class Count:
    """Of one simulated sample, to which filaments are added until it is as large as the lab's."""

    def __init__(self, counting: Counting) -> None:
        self._counting, self._sample = counting, counting.target.sample
        self._lengths, self._sums = np.zeros(0, int), np.zeros((0, len(SUMS)))
        self._columns = [[*QUANTITIES].index(name) for name in counting.statistics]
        self._errors, self.is_enough = np.zeros(len(self._columns)), False

    def add(self, fates: np.ndarray) -> None:
        ends = np.array([0, len(fates)])
        lengths = intervals(fates, ends)[1]
        self._lengths = np.append(self._lengths, lengths[self._sample.reports(lengths)])
        if self._columns:
            self._sums = np.vstack([self._sums, pattern_sums(fates, ends)])
            self._errors = jackknife(leave_one_out(self._sums))[1][self._columns]
        cells = self._sums[:, SUMS.index("cells")].sum()
        self.is_enough = self._counting.is_enough(len(self._sums), cells, len(self._lengths), self._errors)

    def row(self, random: np.random.Generator) -> np.ndarray:
        """A statistic gets as much more noise as makes its error the lab's."""
        counting, sample = self._counting, self._sample
        row = np.zeros(counting.width)
        if counting.bins:
            taken = self._lengths[: None if sample.patterns else round(sample.size or 0)]
            reported = sample.as_reported(np.bincount(np.minimum(taken, counting.bins - 1), minlength=counting.bins))
            row[: len(reported)] = reported / (reported.sum() or 1)
            row[counting.bins - 1] += not reported.any()  # no intervals at all count as the longest
        if self._columns:
            wanted = np.array([0 if sample.patterns else error for _, error in counting.statistics.values()])
            missing = np.sqrt(np.maximum(wanted**2 - np.nan_to_num(self._errors) ** 2, 0))
            row[counting.bins :] = pooled(self._sums.sum(axis=0))[self._columns] + missing * random.normal(
                size=len(wanted)
            )
        return row
