"""Measures how well the quick path of the exact method follows continuous species, which it takes at mid-step.

The counts do not affect those species, so the pilot run has molecules so large that none is present and nothing fires.
"""

import bisect
import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from heterocyst.engines.hybrid_system import continuous_variables
from heterocyst.filament.integrator_choice.first_choice import ShortChain
from heterocyst.filament.integrator_choice.restarts import MAX_SHORTENING, rosenbrock, shortened
from heterocyst.filament.integrator_choice.trajectories import Trajectory
from heterocyst.filament.memory.kernel_setup import KernelSetup, Method
from heterocyst.filament.memory.layout import ACCURACY
from heterocyst.filament.runtime.filament import Progress
from heterocyst.model.formulas.tree import Formula, evaluate_all, names_in
from heterocyst.model.model import Model

_HUGE_MOLECULE = 1e100
_INTEGRAL_ACCURACY = ACCURACY / 4  # of a propensity over a window, against its largest such integral
_PROBES = 0, 1, 30, 1000, 30_000  # the counts at which the propensities are compared
_LONGEST_WINDOW = 20  # steps
_SPACED_WINDOWS, _WINDOWS_AFTER_A_CHANGE, _MOST_CHANGES = 8, 2, 16


def quick_method(setup: KernelSetup, report: Progress) -> Method | None:
    """The cheapest method of the quick path that is accurate, if there is one."""
    setup = KernelSetup(setup.model, setup.settings.model_copy(update={"integrator": "auto"}))
    model, chain = setup.model, ShortChain(setup, report, isolated=False, strength=_HUGE_MOLECULE)
    method = chain.euler_method(chain.reference(rosenbrock(setup.settings)))
    rates = [channel.rate for channel in model.jumps.channels if names_in(channel.rate) & continuous_variables(model)]
    while method and rates:
        too_long_by = _midpoint_error(setup, chain, method, rates)
        if too_long_by <= 1:
            break
        method = shortened(method, too_long_by)
        if method.shortening > MAX_SHORTENING:
            return None
    return method


def _midpoint_error(setup: KernelSetup, chain: ShortChain, method: Method, rates: list[Formula]) -> float:
    """Compares with Simpson's rule on the general path. Returns the largest error, divided by the accuracy."""
    windows, parts = [*_windows(setup)], method.shortening
    if not windows:
        return math.inf
    # Both runs are recorded at the same times, which are counted in half steps of the quick one.
    halves = sorted({half for first, end, _ in windows for half in range(2 * parts * first, 2 * parts * end + 1)})
    quick = chain.run(method, steps=[half // 2 for half in halves], parts=parts)
    exact = chain.run(replace(rosenbrock(setup.settings), shortening=2 * parts), steps=halves, parts=2 * parts)
    integrals, last_values = [], []
    for first, end, phase in windows:
        span = slice(halves.index(2 * parts * first), halves.index(2 * parts * end) + 1)
        ends = _inputs(quick)[span][::2]
        ours, theirs = (_rates(phase, rates, each) for each in ((ends[1:] + ends[:-1]) / 2, _inputs(exact)[span]))
        simpson = (theirs[:-1:2] + 4 * theirs[1::2] + theirs[2::2]) / 6
        integrals.append((ours.sum(axis=0), simpson.sum(axis=0)))
        last_values.append((ours[-1], theirs[-1]))
    return max(_relative_error(integrals) / _INTEGRAL_ACCURACY, _relative_error(last_values) / ACCURACY)


def _windows(setup: KernelSetup) -> Iterator[tuple[int, int, Model]]:
    """The first and the last step of each stretch that is compared, and the phase of the protocol that it lies in."""
    model, timing = setup.model, setup.timing
    length, start = min(timing.sample_steps, timing.keep_steps, _LONGEST_WINDOW), timing.position(timing.start)
    changes = [timing.position(step.at) for step in model.protocol]
    fresh = [math.ceil(position) for position in sorted({start, *changes})[:_MOST_CHANGES]]
    firsts = {first + later * length for first, later in itertools.product(fresh, range(_WINDOWS_AFTER_A_CHANGE))}
    firsts |= {timing.steps * number // _SPACED_WINDOWS for number in range(_SPACED_WINDOWS)}
    for first in sorted(firsts):
        done = bisect.bisect_right(changes, first)
        end = min(first + length, timing.steps, *(math.ceil(change) - 1 for change in changes[done : done + 1]))
        if end > first:
            yield first, end, (model, *model.phases)[done]


def _inputs(trajectory: Trajectory) -> np.ndarray:
    return np.concatenate([trajectory.values, trajectory.parameters, trajectory.flags[:, None]], axis=1)


def _rates(phase: Model, rates: list[Formula], inputs: np.ndarray) -> np.ndarray:
    """By time, rate, probe and cell, from inputs by time, name and cell."""
    names = (*phase.coupling.network.variables, phase.description.flag or "")
    values = {**phase.values, **dict(zip(names, inputs.swapaxes(0, 1)[:, :, None], strict=True))}
    values |= {name: np.array(_PROBES)[:, None] * phase.molecule(name) for name in phase.counted}
    shape = len(inputs), len(_PROBES), inputs.shape[2]
    return np.stack([np.broadcast_to(each, shape) for each in evaluate_all(rates, values.__getitem__)], axis=1)


def _relative_error(pairs: list[tuple[np.ndarray, np.ndarray]]) -> float:
    """Against the largest value of that rate at that probe. A probe at which the rate is not finite does not count."""
    ours, theirs = np.swapaxes(pairs, 0, 1)
    with np.errstate(all="ignore"):
        errors = np.abs(ours - theirs).max(axis=(0, 3)) / np.abs(theirs).max(axis=(0, 3))
    return float(np.nan_to_num(errors).max())
