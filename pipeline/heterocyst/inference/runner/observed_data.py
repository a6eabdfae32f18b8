"""Says which numbers of an observed sample fits and posteriors compare with simulations, and in which units."""

import math
from collections.abc import Sequence

import numpy as np

from heterocyst.analysis.observed import INTERVAL_COUNT, sample_statistics
from heterocyst.common.errors import HeterocystError, suggest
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


def require_known_quantities(target: Target) -> None:
    """Raises an error if the sample gives a statistic that a simulation does not."""
    if unknown := sorted(target.sample.moments.keys() - {*QUANTITIES, INTERVAL_COUNT}):
        raise HeterocystError(f"{target.file}: unknown quantity {unknown[0]!r}. {suggest(unknown[0], QUANTITIES)}")


def reported_statistics(sample: Sample) -> dict[str, tuple[float, float]]:
    """Returns the statistics that the sample gives in addition to any histogram, each with its standard error."""
    names = list(sample.moments)
    if sample.patterns:
        names.append(PERCENT)
    statistics = sample_statistics(sample) if names else {}
    return {name: statistics[name] for name in names if name != INTERVAL_COUNT and math.isfinite(statistics[name][0])}


def error_unit(observed: float | np.ndarray) -> np.ndarray:
    """Returns the unit in which the error of a statistic is measured, which is a tenth of its observed value.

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
