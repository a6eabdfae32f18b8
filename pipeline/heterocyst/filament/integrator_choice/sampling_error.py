"""Shortens the step until it resolves the fluctuations of what is read only between steps, such as a neighbour's count.

Runs of the exact method with two step lengths share no noise, so their comparison alone would miss much of this error.
"""

import math
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from heterocyst.common.errors import HeterocystError
from heterocyst.filament.integrator_choice.restarts import power_of_two
from heterocyst.filament.integrator_choice.trial import TrialFilament
from heterocyst.filament.memory.kernel_setup import KernelSetup, Method
from heterocyst.filament.runtime.filament import Progress
from heterocyst.filament.runtime.kernel_stopped import KernelStopped

# Of a variable's autocorrelation, what one step should lose at most, and what it may lose without a warning
_WANTED_LOSS, _MOST_LOSS = 0.05, 0.2
_MOST_SHORTENING = 64
_TIMES, _CELLS, _MOST_RUNS = 32, 256, 16
_FEWEST_CHANGES = 10  # with fewer, a variable changes too rarely to judge, or to matter


def resolve_sampling(
    setup: KernelSetup, method: Method, names: Collection[str], report: Progress, refine: bool
) -> tuple[Method, list[str]]:
    """The method to use in place of this one, and any warning. Without `refine`, it only measures."""
    try:
        trial = TrialFilament(setup, report)
        loss, name = _largest_loss(trial, method, names)
        while refine and loss > _WANTED_LOSS and method.shortening < _MOST_SHORTENING:
            shortening = min(method.shortening * power_of_two(loss / _WANTED_LOSS), _MOST_SHORTENING)
            loss, name = _largest_loss(trial, method := replace(method, shortening=shortening), names)
    except (KernelStopped, HeterocystError):  # the estimate of the error will stop too, and say so
        return method, []
    if loss <= _MOST_LOSS:
        return method, []
    step = setup.timing.dt / method.divisions
    return method, [
        f"{setup.model.network.source}: {name} changes faster than the step of {step:.2g} h resolves, and a reading "
        f"or a rule of the description sees it only between steps. The result may be off. Try a step of "
        f"{step / 20:.1g} h."
    ]


def _largest_loss(trial: TrialFilament, method: Method, names: Collection[str]) -> tuple[float, str]:
    """The largest loss of autocorrelation in one step, by the variogram of cells that keep their places, and whose.

    A quick change at one time, as after a step of the protocol, counts against the largest variance that the range of
    the variable allows.
    """
    rows, timing = [row for row, name in enumerate(trial.names) if name in names], trial.timing
    if not rows:
        return 0.0, ""
    changes = [math.ceil(timing.position(step.at)) for step in trial.model.protocol]
    steps = {timing.steps * number // _TIMES for number in range(_TIMES + 1)}
    steps = steps.union(step for step in changes[:_TIMES] if step > 0) - {step - 1 for step in changes}
    steps.add(timing.steps)
    replicates = range(min(-(-_CELLS // trial.settings.cells), _MOST_RUNS))
    runs = (trial.run(replace(method, frozen=True), sorted(steps), number, around=True) for number in replicates)
    states = np.concatenate([np.array(run.states)[:, rows] for run in runs], axis=2)
    now, after = states[1::3], states[2::3]
    halves, changed = np.square(after - now).mean(axis=2) / 2, np.count_nonzero(after != now, axis=2)
    with np.errstate(all="ignore"):
        usual = halves.mean(axis=0) / states.var(axis=(0, 2)) * (changed.sum(axis=0) >= _FEWEST_CHANGES)
        worst = (halves * (changed >= _FEWEST_CHANGES)).max(axis=0) / (np.ptp(states, axis=(0, 2)) ** 2 / 4)
    losses = np.nan_to_num(np.fmax(usual, worst))
    return float(losses.max()), trial.names[rows[losses.argmax()]]
