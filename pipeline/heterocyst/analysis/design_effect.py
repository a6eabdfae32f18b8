"""Says how much less a sample tells because its biological replicates differ.

The design effect (Kish 1965, Survey Sampling) is the variance of an estimate between replicates, divided by the
variance that sampling alone would give. A sample's size divided by it is the effective sample size.
"""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from heterocyst.analysis.observed import sample_statistics
from heterocyst.analysis.patterns import jackknife, leave_one_out
from heterocyst.common.quantities import MEAN, PERCENT
from heterocyst.observations.samples import Sample


def design_effect(replicates: Collection[Sample]) -> float:
    """Returns the largest design effect of the mean interval, the percentage of heterocysts and the histogram.

    Each misses some differences that another finds. The estimate can be below 1, and is 0 if there is none.
    """
    alone = [replace(each, replicates={}) for each in replicates]
    # The interval is the unit of the mean's error, so that a replicate of one filament has one too.
    intervals = [replace(each, patterns=[], moments={}) for each in alone]
    filaments = [each for each in alone if each.patterns]
    return max(_of_statistic(intervals, MEAN), _of_statistic(filaments, PERCENT), _of_histogram(alone))


def _of_statistic(replicates: list[Sample], name: str) -> float:
    found = np.reshape([sample_statistics(each).get(name, (np.nan, np.nan)) for each in replicates], (-1, 2))
    values, errors = found[np.isfinite(found[:, 0])].T
    return float(values.var(ddof=1) / len(values) * (errors[errors > 0] ** -2).sum()) if len(values) > 1 else 0.0


def _of_histogram(replicates: list[Sample]) -> float:
    """Returns the jackknife variance of the cumulative distribution, divided by its multinomial variance."""
    counts = [each.weights * each.size / each.weights.sum() for each in replicates if each.size]
    if len(counts) < 2:
        return 0.0
    bins = max(map(len, counts))
    cumulative = np.cumsum([np.pad(each, (0, bins - len(each))) for each in counts], axis=1)
    pooled, errors = jackknife(leave_one_out(cumulative, lambda sums: sums / sums[:, -1:]))
    multinomial = (pooled * (1 - pooled)).sum() / cumulative[:, -1].sum()
    return float((errors**2).sum() / multinomial) if multinomial > 0 else 0.0
