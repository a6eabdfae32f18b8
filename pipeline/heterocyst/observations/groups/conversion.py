"""Converts the counts of one group to a sample."""

import math

import numpy as np

from heterocyst.common.errors import HeterocystError
from heterocyst.observations.groups.collector import Group, GroupCollector
from heterocyst.observations.samples import Sample

_ROUNDING = 1e-12


def to_sample(group: Group, source: str, collector: GroupCollector) -> Sample:
    """Applies the options on reported lengths, and adds to the collector's notes whatever had to be assumed."""
    sample = Sample(group.key.labels, group.key.hours, patterns=group.patterns)
    sample.moments = {name: float(value) for name, (value, _) in group.statistics.items()}
    sample.errors = {name: float(error) for name, (_, error) in group.statistics.items() if math.isfinite(error)}
    if group.bins or not group.statistics:
        _add_histogram(sample, group, source, collector)
    return sample


def _add_histogram(sample: Sample, group: Group, source: str, collector: GroupCollector) -> None:
    options, notes = collector.options, collector.notes
    histogram = np.zeros(max((bin_.shortest for bin_ in group.bins), default=0) + 1)
    for bin_, weight in group.bins.items():
        histogram[bin_.shortest] += weight
    sample.ranges = tuple(sorted((b.shortest, int(b.longest)) for b in group.bins if b.shortest < b.longest < math.inf))
    if sample.ranges:
        notes.append("the intervals of a bin are spread evenly over its lengths, so the variance is approximate")
    if not group.reports_zero and options.shortest is None and not any(first == 0 for first, _ in sample.ranges):
        sample.shortest = 1
    sample.shortest, sample.longest = options.shortest or sample.shortest, options.longest
    open_bins = (bin_.shortest for bin_ in group.bins if math.isinf(bin_.longest))
    sample.pooled_from = options.pooled_from or min(open_bins, default=None)
    if sample.pooled_from is not None:
        notes.append(
            f"the last bin holds all intervals of {sample.pooled_from} cells or more; the mean, variance and skewness "
            f"count each of them as {sample.pooled_from}, so they may be too low"
        )
        if sample.longest is not None and sample.longest >= sample.pooled_from:
            raise HeterocystError(f"{source}: longest ({sample.longest}) lies inside the pooled bin. Lower it.")
    sample.weights = sample.as_reported(histogram)
    kept = sample.weights.sum() / histogram.sum() if histogram.any() else 1.0
    if kept < 1 - _ROUNDING:
        notes.append(f"{1 - kept:.1%} of a group's intervals lie outside the reported lengths and are left out")
    size = (group.size or options.sample_size) if group.is_relative else histogram.sum()
    sample.size = None if size is None else round(size * kept)
