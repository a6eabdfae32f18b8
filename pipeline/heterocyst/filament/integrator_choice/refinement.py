"""Refines a method until its error is small enough, or says that it is not."""

from dataclasses import replace

from heterocyst.common.errors import HeterocystError
from heterocyst.filament.integrator_choice.estimate import Estimate
from heterocyst.filament.integrator_choice.event_warnings import event_warnings
from heterocyst.filament.integrator_choice.langevin_warning import langevin_warnings
from heterocyst.filament.integrator_choice.moment_error import NOTICEABLE_ERROR, MomentError
from heterocyst.filament.integrator_choice.negative_levels import negative_level_warnings
from heterocyst.filament.integrator_choice.restarts import power_of_two, rosenbrock
from heterocyst.filament.integrator_choice.trajectories import CONVERGENCE_RATIO
from heterocyst.filament.integrator_choice.trajectory_error import TrajectoryError
from heterocyst.filament.integrator_choice.trial import TrialFilament
from heterocyst.filament.memory.kernel_setup import KernelSetup, Method
from heterocyst.filament.runtime.filament import Progress
from heterocyst.filament.runtime.kernel_stopped import KernelStopped

_MARGIN = 0.5  # of the promised accuracy, for a trajectory
_MOST_EULER_DIVISIONS = 64
_MOST_REFINEMENT_IF_SCARCE = 4
_MOST_ROSENBROCK_LEVELS = 3
_MOST_WORK = 2e9  # of any estimate but the first; some seconds
_DIVERGED = 10  # times the promised accuracy; two Rosenbrock runs that are this far off suggest chaos
_MOST_WORK_IF_DOUBTFUL = _MOST_WORK / 20


def control_error(
    setup: KernelSetup, method: Method, report: Progress, refine: bool = True
) -> tuple[Method, list[str]]:
    """The method to use in place of this one, and any warning. Without `refine`, it only measures."""
    source, tried = setup.model.network.source, list[tuple[Method, Estimate]]()
    try:
        trial = TrialFilament(setup, report)
        error = MomentError(trial) if trial.is_stochastic else TrajectoryError(trial)
        wanted = NOTICEABLE_ERROR if trial.is_stochastic else _MARGIN
        tried.append(error.of(method))
        while refine and tried[-1][1].excess > wanted:
            following = _next_method(setup, error, tried, wanted)
            if following is None or error.work(following) > _most_work(tried, wanted):
                break
            tried.append(error.of(following))
    except (KernelStopped, HeterocystError) as stop:  # the ensemble itself will most likely stop too, and say so
        if not tried:
            cause = (
                f"at {stop.hours:.4g} h, {stop.explanation}" if isinstance(stop, KernelStopped) else stop.problems[0]
            )
            return method, [
                f"{source}: the error of this run is unknown. In a trial, {cause} Or set hours below that time."
            ]
    if refine:
        method, found = _best(error, tried)
    else:
        found = tried[0][1]
    # Clipping also makes the result depend on the step, but a shorter one is no remedy.
    if (warnings := langevin_warnings(trial, method)) or found.excess <= 1:
        warnings = [*warnings, *event_warnings(trial, method)]
    else:
        warnings = [f"{source}: {found.in_words()} {_remedy(setup, method, found)}"]
    warnings += negative_level_warnings(setup.model, trial.negative_levels)
    return replace(method, queue_room=trial.queue_room), warnings


def _most_work(tried: list[tuple[Method, Estimate]], wanted: float) -> float:
    """What the next estimate may cost. That is less if refining is unlikely to help."""
    has_diverged = sum(method.is_rosenbrock and found.excess > _DIVERGED for method, found in tried) > 1
    method, found = tried[-1]
    is_slow = found.is_scarce and method.refinement * (found.excess / wanted) ** 2 > _MOST_REFINEMENT_IF_SCARCE
    return _MOST_WORK_IF_DOUBTFUL if has_diverged or is_slow else _MOST_WORK


def _next_method(
    setup: KernelSetup, error: MomentError | TrajectoryError, tried: list[tuple[Method, Estimate]], wanted: float
) -> Method | None:
    method, found = tried[-1]
    if method.is_rosenbrock:
        return error.finer(method) if sum(each.is_rosenbrock for each, _ in tried) < _MOST_ROSENBROCK_LEVELS else None
    # A jump on the wrong side of a stored time says nothing of how much too long the step is.
    needed = power_of_two(min(found.excess / wanted, _MOST_EULER_DIVISIONS / 4))
    room = _MOST_EULER_DIVISIONS // method.divisions
    if setup.settings.integrator == "euler":
        return replace(method, refinement=method.refinement * min(needed, room)) if room > 1 else None
    return replace(method, refinement=method.refinement * needed) if needed <= room else rosenbrock(setup.settings)


def _best(error: MomentError | TrajectoryError, tried: list[tuple[Method, Estimate]]) -> tuple[Method, Estimate]:
    """The method with the least error, if that is accurate. Otherwise a finer one is taken only if it helps."""
    method, found = min(tried, key=lambda each: each[1].excess)
    if found.excess <= 1:
        return method, found
    (last, newest), (before, older) = tried[-1], tried[max(-2, -len(tried))]
    if isinstance(error, TrajectoryError) and newest.excess < _DIVERGED:
        ratio = newest.size / older.size
        converges = ratio < CONVERGENCE_RATIO and last.is_rosenbrock and before.is_rosenbrock
        return error.finer(last), newest._replace(size=newest.size * ratio / (1 - ratio)) if converges else newest
    if isinstance(error, TrajectoryError):  # as in chaos: the later that the error shows, the better
        return max(tried, key=lambda each: each[1].hours)
    return next(each for each in tried if each[1].excess < 2 * found.excess)


def _remedy(setup: KernelSetup, method: Method, found: Estimate) -> str:
    shorter = f"a step of {setup.timing.dt / method.divisions / 10:.1g} h"
    other = " or the integrator rosenbrock" * (not method.is_rosenbrock)
    return f"Try {shorter}{other}." if found.statistic else f"Set hours below that time, or try {shorter}{other}."
