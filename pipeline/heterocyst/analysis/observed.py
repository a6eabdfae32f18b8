"""Computes the statistics of a lab's samples, in the same table that simulations give."""

import functools
import json
from collections.abc import Callable

import numpy as np
import pandas as pd

from heterocyst.analysis.patterns import SUMS, cell_sums, interval_sums, intervals, jackknife, leave_one_out
from heterocyst.analysis.statistics import STATISTICS_COLUMNS
from heterocyst.common.errors import HeterocystError
from heterocyst.common.quantities import QUANTITIES, Needs, pooled
from heterocyst.observations.samples import INTERVAL_COUNT, Sample

_HISTOGRAMS = "histograms"
_MIN_REPLICATES = 2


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
    table = pd.DataFrame(rows, columns=[*labels, *STATISTICS_COLUMNS])
    histograms = [
        [[*sample.labels.values(), sample.time_h], sample.shortest, (sample.weights / sample.weights.sum()).tolist()]
        for sample in samples
        if sample.weights.any()
    ]
    # The histograms are kept as text, because pandas copies attrs at each operation, and stores them as JSON.
    table.attrs[_HISTOGRAMS] = json.dumps({"keys": [*labels, "time_h"], "samples": histograms})
    return table


def histograms_of(table: pd.DataFrame) -> pd.DataFrame:
    """Returns the histograms behind the table of `observed`, or some of its rows.

    The columns are the labels, `time_h`, `interval` and `fraction`. Samples without intervals have no rows.
    """
    try:
        stored = json.loads(table.attrs[_HISTOGRAMS])
    except (AttributeError, KeyError, ValueError):
        raise HeterocystError(
            "this needs the table that `observed` returned, which carries the histograms in its `attrs`. A CSV file "
            "does not store them. Call `observed` again."
        ) from None
    rows = [
        [*key, length, fractions[length]]
        for key, shortest, fractions in stored["samples"]
        for length in range(shortest, len(fractions))
    ]
    found = pd.DataFrame(rows, columns=[*stored["keys"], "interval", "fraction"])
    keys = [key for key in stored["keys"] if key in table]
    return found.merge(table[keys].drop_duplicates()) if keys and rows else found


def sample_statistics(sample: Sample, include_zeros: bool = False) -> dict[str, tuple[float, float]]:
    """Returns each statistic with its standard error. One that the source gives is preferred to a computed one.

    The unit of the error is the biological replicate if there are several, and else the filament or the interval.
    """
    given = {quantity: (value, sample.errors.get(quantity, np.nan)) for quantity, value in sample.moments.items()}
    given |= _partly_stated(sample, include_zeros)
    if not len(sample.weights):
        return given
    statistic = functools.partial(pooled, include_zeros=include_zeros)
    values, errors = _within_culture(sample, statistic)
    # Where each replicate is one filament, the two units are the same.
    if any(len(each.patterns) != 1 or _has_other_intervals(each) for each in sample.replicates.values()):
        errors = _between_replicates(sample, include_zeros, errors)
    unknown = {
        Needs.ZEROS: sample.shortest > 0 or any(first == 0 for first, _ in sample.ranges),
        Needs.EXACT_LENGTHS: bool(sample.ranges) or sample.is_rounded,
    }
    result = {
        name: (np.nan, np.nan) if unknown.get(quantity.needs) else (value, error)
        for (name, quantity), value, error in zip(QUANTITIES.items(), values, errors, strict=True)
        if sample.patterns or quantity.needs is not Needs.FILAMENTS
    }
    if sample.size is not None:
        used = sample.weights[0 if include_zeros else 1 :].sum()
        result[INTERVAL_COUNT] = round(sample.size * used / sample.weights.sum()) if used else 0, np.nan
    return result | given


def replicate_histograms(sample: Sample) -> np.ndarray:
    """Returns a row for each replicate, with its part of the sample's histogram."""
    rows = np.zeros((len(sample.replicates), len(sample.weights)))
    for row, each in zip(rows, sample.replicates.values(), strict=True):
        if each.weights.any():
            size = (each.size or 0) if sample.size else 1
            row[: len(each.weights)] = each.weights * size / each.weights.sum()
    return rows


def _partly_stated(sample: Sample, include_zeros: bool) -> dict[str, tuple[float, float]]:
    """Returns the mean over the replicates of each statistic that some state, and that others have the counts for."""
    found = {}
    for quantity in sample.moments.keys() - {INTERVAL_COUNT}:
        if any(quantity not in each.moments and len(each.weights) for each in sample.replicates.values()):
            own = [
                sample_statistics(each, include_zeros).get(quantity, [np.nan]) for each in sample.replicates.values()
            ]
            if len(values := pd.Series([each[0] for each in own]).dropna()) >= _MIN_REPLICATES:
                found[quantity] = values.mean(), values.sem()
    return found


def _within_culture(sample: Sample, statistic: Callable[[np.ndarray], np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Returns the jackknife over the filaments, or over the intervals where those are not all in filaments."""
    if not sample.patterns:
        return _by_interval(sample, statistic)
    by_filament = jackknife(leave_one_out(_filament_sums(sample), statistic))
    if not _has_other_intervals(sample):
        return by_filament
    of_filaments = [quantity.needs is Needs.FILAMENTS for quantity in QUANTITIES.values()]
    values, errors = np.where(of_filaments, by_filament, _by_interval(sample, statistic))
    return values, errors


def _has_other_intervals(sample: Sample) -> bool:
    """Whether a sample with filaments has more intervals than those hold."""
    return sample.size is None or sample.size > _filament_sums(sample)[:, SUMS.index("intervals")].sum()


def _between_replicates(sample: Sample, include_zeros: bool, within: np.ndarray) -> np.ndarray:
    """Returns the errors of the jackknife that leaves out one biological replicate at a time.

    Only the replicates that add to a statistic count for it. If there is just one, the error `within` it stays.
    """
    sums = replicate_histograms(sample) @ _sums_by_length(sample)
    for row, each in zip(sums, sample.replicates.values(), strict=True):
        row += cell_sums(*_fates(each)).sum(axis=0) if each.patterns else 0
    of_lengths = "intervals" if include_zeros else "positive"
    sizes = {Needs.FILAMENTS: "filaments", Needs.ZEROS: "intervals"}
    errors = within.copy()
    for at, quantity in enumerate(QUANTITIES.values()):
        units = sums[sums[:, SUMS.index(sizes.get(quantity.needs, of_lengths))] > 0]
        if len(units) >= _MIN_REPLICATES:
            errors[at] = jackknife(leave_one_out(units, functools.partial(pooled, include_zeros=include_zeros)))[1][at]
    return errors


def _sums_by_length(sample: Sample) -> np.ndarray:
    lengths = np.arange(len(sample.weights))
    return interval_sums(lengths, lengths, len(lengths))


def _fates(sample: Sample) -> tuple[np.ndarray, np.ndarray]:
    return np.frombuffer("".join(sample.patterns).encode(), np.uint8), np.cumsum([0, *map(len, sample.patterns)])


def _filament_sums(sample: Sample) -> np.ndarray:
    """Returns the SUMS of each filament, from only those intervals that the source reports."""
    fates, ends = _fates(sample)
    filament, lengths = intervals(fates, ends)
    reported = sample.reports(lengths)
    lengths = np.minimum(lengths[reported], sample.pooled_from or len(fates))
    return cell_sums(fates, ends) + interval_sums(filament[reported], lengths, len(sample.patterns))


def _by_interval(sample: Sample, statistic: Callable[[np.ndarray], np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Returns the jackknife with the interval as the unit. All intervals of one length give the same estimate."""
    by_length = _sums_by_length(sample)
    values = statistic(sample.weights @ by_length)
    if sample.size is None or sample.size < 2:
        return values, np.full_like(values, np.nan)
    present = sample.weights > 0
    fractions = sample.weights[present] / sample.weights.sum()
    without_one = statistic(sample.size * fractions @ by_length[present] - by_length[present])
    return values, np.sqrt((sample.size - 1) * fractions @ (without_one - fractions @ without_one) ** 2)
