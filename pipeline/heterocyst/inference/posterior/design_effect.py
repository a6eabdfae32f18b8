"""Says how much less a sample tells because its biological replicates differ.

The design effect (Kish 1965, Survey Sampling) is the variance of an estimate between replicates, divided by the
variance that sampling alone would give. A sample's size divided by it is the effective sample size.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import ndtri, stdtrit

from heterocyst.analysis.observed import sample_statistics
from heterocyst.common.quantities import MEAN, PERCENT
from heterocyst.inference.posterior.regression import QUANTILES
from heterocyst.inference.runner.observed_data import reported_statistics
from heterocyst.observations.matching import Target
from heterocyst.observations.replicate_sets import replicate_sets
from heterocyst.observations.samples import Sample

# A smaller effective sample would have no moments to compare.
_MIN_INTERVALS, _MIN_CELLS = 5, 50


@dataclass(frozen=True)
class ReplicateVariation:
    """What the variation between replicates means for one sample. The default is that of data that name none."""

    design_effect: float = 1.0
    errors: Mapping[str, float] = field(default_factory=dict)  # the least standard error of each stated statistic


def replicate_variations(targets: Sequence[Target]) -> list[ReplicateVariation]:
    """Returns that of each sample, from the replicates that it combines or from those that it is one of."""
    samples = [target.sample for target in targets]
    variations = [_variation(sample, [*sample.replicates.values()], 1) for sample in samples]
    for indices in replicate_sets(targets):
        for index in indices:
            variations[index] = _variation(samples[index], [samples[each] for each in indices], len(indices))
    return variations


def _variation(sample: Sample, replicates: Sequence[Sample], parts: int) -> ReplicateVariation:
    """The replicates are spread over `parts` samples, whose average is as uncertain as the replicates' mean."""
    if len(replicates) < 2:
        return ReplicateVariation()
    alone = [replace(each, replicates={}) for each in replicates]
    stated = [reported_statistics(each) for each in alone]
    # The interval is the unit of these errors, so that a replicate of one filament has one too.
    means = [sample_statistics(replace(each, patterns=[], moments={})) for each in alone]
    effect = max(_design_effect(means, MEAN), _design_effect(stated, PERCENT) if sample.patterns else 1)
    largest = (sample.size or 0) / _MIN_INTERVALS or sum(map(len, sample.patterns)) / _MIN_CELLS
    errors = {
        name: math.sqrt(parts * _variance_of_mean([each[name][0] for each in stated if name in each]))
        for name in sample.moments
    }
    return ReplicateVariation(max(min(effect, largest), 1), errors)


def _design_effect(statistics: Sequence[Mapping[str, tuple[float, float]]], name: str) -> float:
    values, errors = np.reshape([each[name] for each in statistics if name in each], (-1, 2)).T
    between, errors = _variance_of_mean(values), errors[errors > 0]
    return float(between * (errors**-2).sum()) if between > 0 else 1.0


def _variance_of_mean(values: Sequence[float] | np.ndarray) -> float:
    """Returns the variance of a normal error whose credible interval is as wide as Student's interval of the mean."""
    finite = np.array([value for value in values if math.isfinite(value)])
    if len(finite) < 2:
        return math.nan
    widening = stdtrit(len(finite) - 1, QUANTILES[-1]) / ndtri(QUANTILES[-1])
    return float(widening**2 * finite.var(ddof=1) / len(finite))
