"""Computes the statistics of a lab's samples, in the same table that simulations give."""

import functools
from collections.abc import Callable

import numpy as np
import pandas as pd

from heterocyst.analysis.patterns import cell_sums, interval_sums, intervals, jackknife, leave_one_out
from heterocyst.analysis.statistics import STATISTICS_COLUMNS
from heterocyst.common.errors import HeterocystError
from heterocyst.common.quantities import QUANTITIES, Needs, pooled
from heterocyst.observations.samples import Sample

INTERVAL_COUNT = "interval_count"  # The number of intervals that the moments rest on


def observed_statistics(samples: list[Sample], include_zeros: bool = False) -> pd.DataFrame:
    """Returns that table. With `include_zeros`, adjacent heterocysts count in the moments as intervals of 0."""
    labels = list(samples[0].labels)
    if clash := set(labels) & set(STATISTICS_COLUMNS):
        raise HeterocystError(f"a grouping column is named {clash.pop()!r}, like a column of the result. Rename it.")
    rows = [
        [*sample.labels.values(), sample.time_h, quantity, value, error]
        for sample in samples
        for quantity, (value, error) in sample_statistics(sample, include_zeros).items()
    ]
    return pd.DataFrame(rows, columns=[*labels, *STATISTICS_COLUMNS])


def sample_statistics(sample: Sample, include_zeros: bool = False) -> dict[str, tuple[float, float]]:
    """Returns each statistic with its standard error. One that the source gives is preferred to a computed one."""
    given = {quantity: (value, sample.errors.get(quantity, np.nan)) for quantity, value in sample.moments.items()}
    if not len(sample.weights):
        return given
    statistic = functools.partial(pooled, include_zeros=include_zeros)
    lengths = np.arange(len(sample.weights))
    by_length = interval_sums(lengths, lengths, len(lengths))
    if sample.patterns:
        estimates = jackknife(leave_one_out(_filament_sums(sample), statistic))
    else:
        estimates = _by_interval(sample, by_length, statistic)
    unknown = {
        Needs.ZEROS: sample.shortest > 0 or any(first == 0 for first, _ in sample.ranges),
        Needs.EXACT_LENGTHS: bool(sample.ranges),
    }
    result = {
        name: (np.nan, np.nan) if unknown.get(quantity.needs) else (value, error)
        for (name, quantity), value, error in zip(QUANTITIES.items(), *estimates, strict=True)
        if sample.patterns or quantity.needs is not Needs.FILAMENTS
    }
    if sample.size is not None:
        used = sample.weights[0 if include_zeros else 1 :].sum()
        result[INTERVAL_COUNT] = round(sample.size * used / sample.weights.sum()) if used else 0, np.nan
    return result | given


def _filament_sums(sample: Sample) -> np.ndarray:
    """Returns the SUMS of each filament, from only those intervals that the source reports."""
    fates, ends = np.frombuffer("".join(sample.patterns).encode(), np.uint8), np.cumsum([0, *map(len, sample.patterns)])
    filament, lengths = intervals(fates, ends)
    reported = sample.reports(lengths)
    lengths = np.minimum(lengths[reported], sample.pooled_from or len(fates))
    return cell_sums(fates, ends) + interval_sums(filament[reported], lengths, len(sample.patterns))


def _by_interval(
    sample: Sample, by_length: np.ndarray, statistic: Callable[[np.ndarray], np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """Returns the jackknife with the interval as the unit. All intervals of one length give the same estimate."""
    values = statistic(sample.weights @ by_length)
    if sample.size is None or sample.size < 2:
        return values, np.full_like(values, np.nan)
    present = sample.weights > 0
    fractions = sample.weights[present] / sample.weights.sum()
    without_one = statistic(sample.size * fractions @ by_length[present] - by_length[present])
    return values, np.sqrt((sample.size - 1) * fractions @ (without_one - fractions @ without_one) ** 2)
