"""Converts tidy records to a sample. This is the only way in which samples are made."""

import math

import numpy as np

from heterocyst.common.errors import HeterocystError
from heterocyst.common.quantities import PERCENT
from heterocyst.observations.groups.records import Group, Replicated, Statistic, pool
from heterocyst.observations.options import Options
from heterocyst.observations.samples import INTERVAL_COUNT, Sample

_ROUNDING = 1e-12
_MIN_JACKKNIFE_FIELDS, _MIN_JACKKNIFE_REPLICATES = 3, 2


def state_limits(records: Replicated, options: Options) -> None:
    """Records in every replicate the lengths that the source reports, from the options or else from the bins."""
    for group in records.replicates:
        group.size = group.size or options.sample_size
    pooled = pool(records.key, records.replicates)
    has_zero = pooled.reports_zero or any(bin_.shortest == 0 < bin_.longest < math.inf for bin_ in pooled.bins)
    shortest = next(each for each in (options.shortest, pooled.shortest, int(not has_zero)) if each is not None)
    longest = pooled.longest if options.longest is None else options.longest
    open_bins = (bin_.shortest for bin_ in pooled.bins if math.isinf(bin_.longest))
    pooled_from = options.pooled_from or pooled.pooled_from or min(open_bins, default=None)
    for group in records.replicates:
        group.shortest, group.longest, group.pooled_from = shortest, longest, pooled_from


def to_sample(records: Replicated, source: str, notes: list[str]) -> Sample:
    """Pools the replicates, whose own samples it keeps. Their differences give the errors of stated statistics."""
    pooled = pool(records.key, records.replicates)
    sample = _sample(pooled, source, notes)
    if not records.replicate_labels:
        return sample
    sample.replicate_column = ", ".join(records.replicate_labels)
    sample.replicates = {group.key.replicate: _sample(group, source, []) for group in records.replicates}
    for quantity in sample.moments:
        found = [each.moments.get(quantity, math.nan) for each in sample.replicates.values()]
        if np.isfinite(found).sum() < _MIN_JACKKNIFE_REPLICATES:
            continue
        sample.sizes.pop(quantity, None)
        if quantity == PERCENT and PERCENT not in pooled.statistics:
            totals = np.array([np.sum(group.totals, axis=0) for group in records.replicates if group.totals])
            _set(sample, quantity, _percentage(totals, _MIN_JACKKNIFE_REPLICATES))
        elif quantity != INTERVAL_COUNT:
            sizes = np.array([len(group.statistics.get(quantity, ())) or 1 for group in records.replicates])
            sums, sizes = (sizes * found)[np.isfinite(found)], sizes[np.isfinite(found)]
            _set(sample, quantity, Statistic(sums.sum() / sizes.sum(), _jackknife_error(sums, sizes)))
    return sample


def stated_statistics(group: Group) -> dict[str, Statistic]:
    """Returns the statistics that follow from a group's totals and stated values."""
    counted = {PERCENT: _percentage(np.array(group.totals), _MIN_JACKKNIFE_FIELDS)} if group.totals else {}
    return counted | {quantity: _mean(quantity, stated) for quantity, stated in group.statistics.items()}


def _sample(group: Group, source: str, notes: list[str]) -> Sample:
    sample = Sample(group.key.labels, group.key.hours, patterns=group.patterns, measured=group.measured)
    sample.cells = sum(cells for _, cells in group.totals) or None
    for quantity, statistic in stated_statistics(group).items():
        _set(sample, quantity, statistic)
    if group.has_intervals:
        _add_histogram(sample, group, source, notes)
    return sample


def _set(sample: Sample, quantity: str, statistic: Statistic) -> None:
    sample.moments[quantity] = float(statistic.value)
    for known, number in (sample.errors, statistic.error), (sample.sizes, statistic.size):
        if math.isfinite(number):
            known[quantity] = float(number)


def _mean(quantity: str, stated: list[Statistic]) -> Statistic:
    """Returns the mean of several values with its standard error, or the only one as it is."""
    stated = [each for each in stated if math.isfinite(each.value)] or stated[:1]
    found = np.array([each.value for each in stated])
    if quantity == INTERVAL_COUNT and len(found) > 1:
        return Statistic(found.sum())
    return Statistic(found.mean(), found.std(ddof=1) / math.sqrt(len(found))) if len(found) > 1 else stated[0]


def _percentage(totals: np.ndarray, min_rows: int) -> Statistic:
    """Returns the percentage of heterocysts, from rows that each hold the numbers of heterocysts and of all cells.

    The standard error is a leave-one-out jackknife over the rows. With too few rows, or rows that agree exactly, it
    is the binomial error.
    """
    (heterocysts, cells), (found, total) = totals[totals[:, 1] > 0].T, totals.sum(axis=0)
    if not total:
        return Statistic(math.nan)
    error = _jackknife_error(heterocysts, cells) if len(cells) >= min_rows else 0.0
    if error < _ROUNDING:
        # With no heterocysts or only heterocysts, Laplace's rule of succession keeps the error above 0.
        fraction = found / total if 0 < found < total else 1 / (total + 2)
        error = math.sqrt(fraction * (1 - fraction) / total)
    return Statistic(100 * found / total, 100 * error)


def _jackknife_error(sums: np.ndarray, sizes: np.ndarray) -> float:
    """Returns the standard error of the ratio of their totals, leaving out one unit at a time."""
    return math.sqrt((len(sums) - 1) * ((sums.sum() - sums) / (sizes.sum() - sizes)).var())


def _add_histogram(sample: Sample, group: Group, source: str, notes: list[str]) -> None:
    bins = group.histogram()
    histogram = np.zeros(max((bin_.shortest for bin_ in bins), default=0) + 1)
    for bin_, weight in bins.items():
        histogram[bin_.shortest] += weight
    sample.ranges = tuple(sorted((b.shortest, int(b.longest)) for b in bins if b.shortest < b.longest < math.inf))
    sample.shortest, sample.longest, sample.pooled_from = group.shortest or 0, group.longest, group.pooled_from
    sample.is_rounded = group.is_rounded
    if sample.ranges:
        notes.append("the intervals of a bin are spread evenly over its lengths, so the variance is approximate")
    if sample.pooled_from is not None:
        if histogram[sample.pooled_from :].any() or any(last > sample.pooled_from for _, last in sample.ranges):
            notes.append(
                f"the last bin holds all intervals of {sample.pooled_from} cells or more; the mean, variance and "
                f"skewness count each of them as {sample.pooled_from}, so they may be too low"
            )
        if sample.longest is not None and sample.longest >= sample.pooled_from:
            raise HeterocystError(f"{source}: longest ({sample.longest}) lies inside the pooled bin. Lower it.")
    sample.weights = sample.as_reported(histogram)
    kept = sample.weights.sum() / histogram.sum() if histogram.any() else 1.0
    if kept < 1 - _ROUNDING:
        notes.append(f"{1 - kept:.1%} of a group's intervals lie outside the reported lengths and are left out")
    size = group.size if group.is_relative else histogram.sum()
    sample.size = None if size is None else round(size * kept)
