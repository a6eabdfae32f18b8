"""Reduces a strain's counts to summary statistics, and simulated filaments to the same ones."""

import math
import weakref
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from heterocyst.analysis.contrast.design import Culture, Strain, by_replicate
from heterocyst.analysis.levels import sample_levels
from heterocyst.analysis.observed import INTERVAL_COUNT
from heterocyst.common.quantities import MEAN, PERCENT
from heterocyst.inference.explanation.simulator import BINS, Simulated
from heterocyst.model.model import Model
from heterocyst.observations.samples import Sample

_ASSUMED_CELLS, _ASSUMED_INTERVALS = 500, 100  # in a culture whose counts do not say
_LEVEL_UNIT = 0.1  # of a level's largest value. Smaller levels are compared by difference, and larger ones by ratio.
_DETECTED = 2  # standard deviations from 0
_LEAST_LEVEL_ERROR, _ASSUMED_LEVEL_ERROR = 0.01, 0.1  # relative
_LEAST_VARIANCE = 0.004  # of a transformed statistic, times the number of cells or intervals
_BINOMIAL_VARIANCE = 0.25  # of the arcsine of the root of a fraction, times the number of trials
_SHRINKAGE = 0.1  # of the simulated correlations towards 0
_PSEUDOCOUNT = 1e-9  # in each bin. A pattern without intervals thus counts as one with long, irregular ones.
_LENGTHS = np.arange(BINS)


class Statistic(NamedTuple):
    """A summary statistic, with a transformation that makes its errors nearly normal and of one size."""

    words: str
    unit: float | None  # None for a percentage
    fewest_intervals: int = 0  # that it needs; 0 if it is a statistic of cells

    def transformed(self, value: np.ndarray | float) -> np.ndarray:
        return np.arcsinh(value / self.unit) if self.unit else np.arcsin(np.sqrt(np.clip(value / 100, 0, 1)))

    def restored(self, value: float) -> float:
        return self.unit * math.sinh(value) if self.unit else 100 * math.sin(min(max(value, 0), math.pi / 2)) ** 2


OF_PATTERNS = {
    PERCENT: Statistic("the percentage of heterocysts", None),
    MEAN: Statistic("the mean interval", 1, 5),
    "contiguous_percent": Statistic("the percentage of adjacent heterocysts", None, 5),
    "even_percent": Statistic("the percentage of even intervals", None, 10),
    "interval_variance": Statistic("the variance of the intervals", 1, 10),
    "l_cv": Statistic("the relative spread (L-CV) of the intervals", 0.1, 10),
    "l_skewness": Statistic("the asymmetry (L-skewness) of the intervals", 1, 25),
    "l_kurtosis": Statistic("the weight of the tails (L-kurtosis) of the intervals", 1, 50),
}
_L_MOMENTS = ("l_cv", "l_skewness", "l_kurtosis")


def statistics_of(counts: Sequence[Strain], model: Model) -> dict[str, Statistic]:
    """Returns the statistics of patterns, and those of the model's observables that the counts hold.

    A level gets its unit from the first strain in which it is not 0, which is usually the control. Otherwise one strain
    with a very high level would hide the differences between all others.
    """
    units: dict[str, dict[str, float]] = {}  # by level and strain
    for strain in counts:
        levels = [sample_levels(culture.sample) for culture in strain.cultures]
        for name in model.observables:
            if found := [each[name] for each in levels if name in each and math.isfinite(each[name][0])]:
                own = units.setdefault(name, {})
                own[strain.name] = max(own.get(strain.name, 0), _level_unit(*np.array(found).T))
    first = {name: next(filter(None, each.values()), 1) for name, each in units.items()}
    of_patterns = OF_PATTERNS if model.description.flag else {}
    return of_patterns | {name: Statistic(name, unit) for name, unit in first.items()}


def _level_unit(values: np.ndarray, errors: np.ndarray) -> float:
    """Returns the unit for the cultures of one time. Noise around 0 must be compared by difference, not by ratio."""
    noise = np.nanmax([values.std(ddof=len(values) > 1), *errors])
    is_detected = abs(values.mean()) > _DETECTED * noise
    return float(_LEVEL_UNIT * np.abs(values).max() if is_detected else noise / _ASSUMED_LEVEL_ERROR)


def histogram_statistics(histograms: np.ndarray) -> dict[str, np.ndarray]:
    """Returns the statistics of histograms that lie along the last axis.

    The shape is described by L-moments (Hosking 1990), whose errors are nearer to normal than those of moments.
    """
    counts = histograms + _PSEUDOCOUNT
    fractions = counts[..., 1:] / counts[..., 1:].sum(axis=-1, keepdims=True)
    mean, below = fractions @ _LENGTHS[1:], fractions.cumsum(axis=-1)
    both = below * (1 - below)
    scale = both.sum(axis=-1) + math.sqrt(_PSEUDOCOUNT)
    return {
        MEAN: mean,
        "contiguous_percent": 100 * counts[..., 0] / counts.sum(axis=-1),
        "even_percent": 100 * fractions[..., 1::2].sum(axis=-1),
        "interval_variance": fractions @ _LENGTHS[1:] ** 2 - mean**2,
        "l_cv": scale / mean,
        "l_skewness": (both * (2 * below - 1)).sum(axis=-1) / scale,
        "l_kurtosis": (both * (1 - 5 * both)).sum(axis=-1) / scale,
    }


class _Value(NamedTuple):
    value: float
    size: float  # the number of cells or intervals
    error: float  # as the counts state it, or 0


class Measured:
    """The transformed statistics of one strain, as a vector whose `entries` are pairs of a time and a name."""

    def __init__(self, counts: Sequence[Strain], statistics: Mapping[str, Statistic]) -> None:
        self._statistics, self._counts = statistics, {each.time_h: each.cultures for each in counts}
        pooled = self._pooled(self._counts)
        self.entries = [*pooled]
        self.statistics = [statistics[name] for _, name in self.entries]
        self.times = np.array([time for time, _ in self.entries])
        values, self.sizes, errors = np.reshape([*pooled.values()], (-1, 3)).T
        self.values = self._transformed(values)
        self._stated_variances = ((self._transformed(values + errors) - self._transformed(values - errors)) / 2) ** 2
        groups = {time: by_replicate(cultures) for time, cultures in self._counts.items()}
        names = dict.fromkeys(name for each in groups.values() for name in each)
        own = [self._pooled({time: each.get(name, []) for time, each in groups.items()}) for name in names]
        table = [[each.get(entry, (math.nan,) * 3) for entry in self.entries] for each in own]
        values, self.replicate_sizes, _ = np.moveaxis(np.reshape(table, (len(own), len(self.entries), 3)), -1, 0)
        self.replicate_values = self._transformed(values)  # by biological replicate and entry, or NaN
        self.replicates = np.array([len(groups[time]) for time in self.times])
        self._seen = {time: _chance_to_be_seen(cultures) for time, cultures in self._counts.items()}
        self._predicted = weakref.WeakKeyDictionary[Simulated, np.ndarray]()

    def predicted(self, simulated: Simulated) -> np.ndarray:
        """Returns the vector that these filaments give if they are counted as the lab counted its own."""
        if simulated not in self._predicted:
            histograms = simulated.histograms.sum(axis=0, keepdims=True)
            self._predicted[simulated] = self._of_simulated(simulated, histograms, simulated.values[None])[0][0]
        return self._predicted[simulated]

    def lacks_intervals(self, values: np.ndarray, entry: int) -> bool:
        """Returns whether a predicted vector has about the mean interval of the pseudocounts, at this entry's time."""
        mean = self.entries[entry][0], MEAN
        return mean in self.entries and values[self.entries.index(mean)] > OF_PATTERNS[MEAN].transformed(0.4 * BINS)

    def sampling_covariance(self, simulated: Simulated) -> tuple[np.ndarray, float]:
        """Returns the covariance of a sample of the lab's size, by the jackknife over the simulated filaments.

        It also returns the number of simulated cells that are as informative as that sample.
        """
        total = simulated.histograms.sum(axis=0, keepdims=True)
        histograms = np.concatenate([total, total - simulated.histograms])
        values, sizes = self._of_simulated(simulated, histograms, simulated.summaries.leave_one_out())
        deviations = (values[1:] - values[1:].mean(axis=0)) * np.sqrt(sizes / self.sizes)
        covariance = (1 - 1 / len(deviations)) * deviations.T @ deviations
        # Events that are too rare to be simulated still vary like counts.
        is_fraction = np.array([not each.unit for each in self.statistics])
        events = np.where(is_fraction, self.sizes * np.sin(2 * self.values) ** 2 / 4, np.minimum(sizes, self.sizes))
        variances = np.diag(covariance) + (_LEAST_VARIANCE + _BINOMIAL_VARIANCE / (1 + events)) / self.sizes
        covariance *= 1 - _SHRINKAGE
        np.fill_diagonal(covariance, np.maximum(variances, self._stated_variances))
        share = np.diag(deviations.T @ deviations) / np.diag(covariance) * self.sizes / np.maximum(sizes, 1)
        return covariance, simulated.cells * max(float(share.mean()), 1 / simulated.cells)

    def _transformed(self, values: np.ndarray) -> np.ndarray:
        result = np.empty(values.shape)
        for at, statistic in enumerate(self.statistics):
            result[..., at] = statistic.transformed(values[..., at])
        return result

    def _of_simulated(
        self, simulated: Simulated, histograms: np.ndarray, quantities: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Returns a vector for each row of the arguments, and the numbers of cells or intervals in the first."""
        names, values, sizes = [*simulated.summaries.quantities], [], []
        for time, cultures in self._counts.items():
            at = simulated.times.index(time)
            cells, counts = simulated.sums("cells")[:, at], histograms[:, at].astype(float)
            if (seen := self._seen[time]) is not None:  # A long interval fits into a short filament less often.
                counts *= np.minimum(seen / np.maximum(1 - (_LENGTHS + 1) / max(cells.mean(), 1), _PSEUDOCOUNT), 1)
            sample = next((each.sample for each in cultures if len(each.sample.weights)), cultures[0].sample)
            counts = np.array([_as_reported(sample, each) for each in counts])
            found = dict(zip(names, quantities[:, at].T, strict=True)) | histogram_statistics(counts)
            for name in (name for when, name in self.entries if when == time):
                values.append(np.nan_to_num(found[name]))
                sizes.append(counts[0].sum() if self._statistics[name].fewest_intervals else cells.sum())
        return self._transformed(np.array(values).T), np.array(sizes)

    def _pooled(self, counts: Mapping[float, Sequence[Culture]]) -> dict[tuple[float, str], _Value]:
        """Returns each statistic that these cultures support. A histogram is preferred to stated statistics."""
        pooled = {}
        for time, cultures in counts.items():
            histogram = sum((_histogram(each.sample) for each in cultures), np.zeros(BINS))
            of_histogram = histogram_statistics(histogram)
            for name, statistic in self._statistics.items():
                if statistic.fewest_intervals and histogram.any():
                    size = histogram[0 if name == "contiguous_percent" else 1 :].sum()
                    is_shown = name in _L_MOMENTS or any(name in each.values for each in cultures)
                    if is_shown and name != "interval_variance" and size >= statistic.fewest_intervals:
                        pooled[time, name] = _Value(float(of_histogram[name]), size, 0)
                elif stated := [found for each in cultures if (found := _stated(each, name, statistic))]:
                    values, sizes, errors = np.array(stated).T
                    weights = sizes / sizes.sum()
                    pooled[time, name] = _Value(weights @ values, sizes.sum(), math.hypot(*weights * errors))
        return pooled


def _stated(culture: Culture, name: str, statistic: Statistic) -> _Value | None:
    """Returns a statistic that does not come from a histogram, if the culture has it."""
    sample = culture.sample
    value, error = sample_levels(sample).get(name) or (culture.values.get(name, math.nan), sample.errors.get(name, 0))
    if not math.isfinite(value):
        return None
    if statistic.fewest_intervals:
        size = sample.moments.get(INTERVAL_COUNT) or sample.sizes.get(name) or sample.size or _ASSUMED_INTERVALS
    else:
        measured = sum(len(next(iter(each.values.values()))) for each in sample.measured)
        size = sum(map(len, sample.patterns)) or measured or sample.cells or _ASSUMED_CELLS
    if name not in OF_PATTERNS:
        magnitude = math.hypot(value, statistic.unit or 0)
        error = max(error, _LEAST_LEVEL_ERROR * magnitude) if math.isfinite(error) else _ASSUMED_LEVEL_ERROR * magnitude
    return _Value(value, size, error if math.isfinite(error) else 0)


def _histogram(sample: Sample) -> np.ndarray:
    if not sample.weights.any():
        return np.zeros(BINS)
    counts = sample.weights * (sample.size or _ASSUMED_INTERVALS) / sample.weights.sum()
    return np.bincount(np.minimum(np.arange(len(counts)), BINS - 1), counts, BINS)


def _as_reported(sample: Sample, histogram: np.ndarray) -> np.ndarray:
    if not (sample.shortest or sample.ranges or sample.pooled_from or sample.longest is not None):
        return histogram
    reported = sample.as_reported(histogram)
    return np.bincount(np.minimum(np.arange(len(reported)), BINS - 1), reported, BINS)


def _chance_to_be_seen(cultures: Sequence[Culture]) -> np.ndarray | None:
    """Returns the chance that an interval of each length ends in the filament in which it starts, if that is known."""
    lengths = np.array([len(pattern) for each in cultures for pattern in each.sample.patterns])
    return np.maximum(lengths[:, None] - _LENGTHS - 1, 0).sum(axis=0) / lengths.sum() if lengths.sum() else None
