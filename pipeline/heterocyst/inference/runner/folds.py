"""Divides the observed samples into the folds of a cross-validation."""

from collections.abc import Sequence

from heterocyst.common.errors import HeterocystError
from heterocyst.config.parameter_studies import LeaveOut
from heterocyst.observations.matching import Target


def folds(targets: Sequence[Target], place: str, leave_out: LeaveOut) -> list[list[int]]:
    """Returns the indices of the samples that are left out together, to be predicted from the rest.

    Only samples whose use is `fit` take part. A fold holds all samples of one time, or of one of the groups of times
    in `leave_out`. If there is only one time, each sample is a fold of its own.
    """
    if not leave_out:
        return []
    fitted = {index: target.sample.time_h for index, target in enumerate(targets) if target.use == "fit"}
    if len(fitted) < 2:
        raise HeterocystError(f"{place}: leaving a sample out needs at least two samples. Add observations.")
    times = sorted(set(fitted.values()))
    if unknown := [time for group in _groups(leave_out) for time in group if time not in times]:
        known = ", ".join(f"{time:g}" for time in times)
        raise HeterocystError(f"{place}: no fitted sample has the time {unknown[0]:g} h. The times are {known}.")
    if len(times) == 1:
        return [[index] for index in fitted]
    firsts = sorted({fold_time(time, leave_out) for time in times})
    if len(firsts) == 1:
        raise HeterocystError(f"{place}: one group holds every time, so none is left to predict it from. Split it.")
    return [[index for index, time in fitted.items() if fold_time(time, leave_out) == first] for first in firsts]


def fold_time(time: float, leave_out: LeaveOut) -> float:
    """Returns the time that stands for a fold, which is the earliest of its group."""
    return next((min(group) for group in _groups(leave_out) if time in group), time)


def fold_times(targets: Sequence[Target], fold: Sequence[int]) -> str:
    """Returns the times of a fold as text for a message, such as `24 and 30 h`."""
    return " and ".join(f"{time:g}" for time in sorted({targets[index].sample.time_h for index in fold})) + " h"


def _groups(leave_out: LeaveOut) -> Sequence[Sequence[float]]:
    return () if isinstance(leave_out, bool) else leave_out
