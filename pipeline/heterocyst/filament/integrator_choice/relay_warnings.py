"""Warns of relays between neighbours whose pace the step may set. Half the step may round each passage alike."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from heterocyst.common.errors import HeterocystError
from heterocyst.filament.integrator_choice.trial import TrialFilament
from heterocyst.filament.memory.kernel_setup import Method
from heterocyst.filament.memory.layout import ACCURACY
from heterocyst.filament.memory.relays import Relay, delays_of, is_whole_steps, relays
from heterocyst.filament.memory.triggers import noisy_names
from heterocyst.filament.runtime.kernel_stopped import KernelStopped
from heterocyst.model.description.coupling import COMMITMENT
from heterocyst.model.model import Model

_FINER = 16  # times as many steps
_TIMES = 12
_MOST_WORK = 5e8  # of the finer run, in steps of a cell


def relay_warnings(trial: TrialFilament, method: Method) -> Iterator[str]:
    """Yields at most one. A relay without an event counts only if a much shorter step shows that it is late."""
    model, step = trial.model, trial.timing.dt / method.divisions
    for relay in (each for each in relays(model) if not _keeps_pace(each, model, step)):
        if fired := trial.fired_events.intersection(relay.events):
            event = model.network.label(model.network.events[min(fired)])
            cause = f"the event {event} can cause or prevent itself in the next cell"
        elif not relay.events and _is_measurable(relay, trial) and _depends_on_step(relay.reading, trial, method):
            cause = "a commitment or a switch passes from cell to cell"
        else:
            continue
        yield (
            f"{model.network.source}: the error of this run is unknown, because {cause} through the reading "
            f"{relay.reading}, which is updated only between time steps. It may be {step:.2g} h later with each cell "
            f"that it passes. Check whether a step of {step / _FINER:.1g} h changes your result, or compare it with "
            "that of the engine reference."
        )
        return


def _keeps_pace(relay: Relay, model: Model, dt: float) -> bool:
    """Whether the wait for the end of a step adds little or nothing to the time from one cell to the next."""
    delays = delays_of(relay, model)
    if relay.is_timed and all(is_whole_steps(delay, dt) for delay in delays):
        return True
    return dt <= ACCURACY * min(delays, default=0.0)


def _is_measurable(relay: Relay, trial: TrialFilament) -> bool:
    """Whether it has a jump, and no chance. Chance varies the rounding, whose mean then falls with the step."""
    model, description = trial.model, trial.model.description
    commits = description.flag in relay.causes
    by_chance = description.growth or description.death or (commits and COMMITMENT in model.coupling.outputs)
    is_random = not relay.causes.isdisjoint({*noisy_names(model), *model.counted}) or (
        trial.is_stochastic and by_chance
    )
    return (commits or trial.has_sampled_switches) and not is_random


def _depends_on_step(reading: str, trial: TrialFilament, method: Method) -> bool:
    """Whether the mean of the reading moves by more than the accuracy, and than one cell at each of two fronts."""
    finer, row = replace(method, refinement=method.refinement * _FINER), trial.names.index(reading)
    if trial.work(finer) > _MOST_WORK:
        return False
    with contextlib.suppress(KernelStopped, HeterocystError):
        runs = [
            [state[row] for state in trial.run(each, trial.stored_steps(_TIMES)).states] for each in (method, finer)
        ]
        scale = max(np.abs(values).max(initial=0.0) for values in runs[1])
        return any(
            abs(ours.mean() - better.mean()) > scale * (ACCURACY + 2 / len(better))
            for ours, better in zip(*runs, strict=True)
            if len(ours) and len(better)
        )
    return False
