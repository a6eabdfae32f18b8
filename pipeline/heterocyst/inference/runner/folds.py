"""Divides the observed samples into the folds of a cross-validation."""

from collections.abc import Sequence

from heterocyst.common.errors import HeterocystError
from heterocyst.observations.matching import Target


def folds(targets: Sequence[Target], place: str) -> list[list[int]]:
    """Returns the indices of the samples that are left out together, to be predicted from the rest.

    Only samples whose use is `fit` take part. A fold holds all samples of one time. If there is only one time,
    each sample is a fold of its own.
    """
    time_of = {index: target.sample.time_h for index, target in enumerate(targets) if target.use == "fit"}
    if len(time_of) < 2:
        raise HeterocystError(f"{place}: leaving a sample out needs at least two samples. Add observations.")
    times = sorted(set(time_of.values()))
    if len(times) == 1:
        return [[index] for index in time_of]
    return [[index for index in time_of if time_of[index] == time] for time in times]
