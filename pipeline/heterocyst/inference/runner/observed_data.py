"""Says which numbers of an observed sample fits and posteriors compare with simulations, and in which units."""

import math
from collections.abc import Sequence

import numpy as np

from heterocyst.analysis.levels import sample_levels
from heterocyst.analysis.observed import sample_statistics
from heterocyst.common.quantities import PERCENT, QUANTITIES
from heterocyst.common.shipped import PARAMETER_STUDY_CODE
from heterocyst.config.study import Study
from heterocyst.inference.runner.parameter_space import ParameterSpace
from heterocyst.observations.matching import Target, target_contents
from heterocyst.observations.replicate_sets import replicate_sets
from heterocyst.observations.samples import Sample
from heterocyst.storage.key import Key

# A simulated histogram has this many bins past the longest observed interval. Longer intervals share the last bin.
TAIL_BINS = 40


def reported_statistics(sample: Sample) -> dict[str, tuple[float, float]]:
    """Returns all that the sample gives in addition to any histogram, each with its standard error."""
    levels = {name: level for name, level in sample_levels(sample).items() if math.isfinite(level[0])}
    return pattern_statistics(sample) | levels


def pattern_statistics(sample: Sample) -> dict[str, tuple[float, float]]:
    """Returns those of the `reported_statistics` that are not measured levels."""
    names = [name for name in sample.moments if name in QUANTITIES]
    if sample.patterns:
        names.append(PERCENT)
    statistics = sample_statistics(sample) if names else {}
    return {name: statistics[name] for name in names if math.isfinite(statistics[name][0])}


def error_unit(observed: float | np.ndarray) -> np.ndarray:
    """Returns the unit in which the error of a pattern statistic is measured, which is a tenth of its observed value.

    A value below 1 counts as 1, so that a statistic near 0 does not outweigh all others.
    """
    return np.maximum(np.abs(observed), 1) / 10


def observations_key(study: Study, targets: Sequence[Target], space: ParameterSpace) -> Key:
    """Returns the key of the simulations that are compared with these samples.

    The key ignores the settings that the samples and the parameter study decide for themselves.
    """
    key = Key.of(
        PARAMETER_STUDY_CODE, study.base, study.config.settings("vector"), ("replicates", "hours", "every", "keep")
    )
    conditions = [study.changes_of(target.condition) for target in targets]
    contents = target_contents(targets, bool(space.labs)), replicate_sets(targets)
    return key.with_inputs(observations=contents, conditions=conditions)
