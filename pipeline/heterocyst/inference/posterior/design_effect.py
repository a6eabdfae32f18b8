"""Widens the errors of a posterior's data by the variation between their biological replicates."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.special import ndtri, stdtrit

from heterocyst.analysis.design_effect import design_effect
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
    stated = [reported_statistics(replace(each, replicates={})) for each in replicates]
    counted = [each for each in replicates if each.patterns or each.weights.any()]
    effect = design_effect(counted) * _widening(len(counted)) ** 2 if len(counted) > 1 else 1
    largest = (sample.size or 0) / _MIN_INTERVALS or sum(map(len, sample.patterns)) / _MIN_CELLS
    errors = {
        name: math.sqrt(parts) * _error_of_mean([each[name][0] for each in stated if name in each])
        for name in (*sample.moments, *sample.observables)
    }
    return ReplicateVariation(max(min(effect, largest), 1), errors)


def _error_of_mean(values: Sequence[float]) -> float:
    finite = [value for value in values if math.isfinite(value)]
    return float(_widening(len(finite)) * np.std(finite, ddof=1) / len(finite) ** 0.5) if finite[1:] else math.nan


def _widening(replicates: int) -> float:
    """Returns the factor that makes a normal error's credible interval as wide as Student's interval of the mean."""
    return float(stdtrit(replicates - 1, QUANTILES[-1]) / ndtri(QUANTILES[-1]))
