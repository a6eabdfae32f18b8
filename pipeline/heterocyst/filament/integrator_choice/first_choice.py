"""A first choice of method, from a few cells without noise, growth or commitment. refinement.py then tests it.

What it finds depends on the model and its times alone, so every batch of an ensemble finds the same.
"""

import contextlib
import itertools
import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from heterocyst.common.errors import HeterocystError
from heterocyst.common.memo import cached_by_identity
from heterocyst.common.native import LANES
from heterocyst.engines.exponential_euler import eligible_variables
from heterocyst.filament.integrator_choice.estimate import FEWEST_MOLECULES
from heterocyst.filament.integrator_choice.event_obstacles import event_obstacles, pulse_events, waits_for_a_state
from heterocyst.filament.integrator_choice.restarts import (
    MAX_SHORTENING,
    MAX_SHORTENING_FOR_RULES,
    more_room,
    rosenbrock,
    shortened,
)
from heterocyst.filament.integrator_choice.trajectories import Trajectory, deviation, record_trajectory
from heterocyst.filament.memory import layout
from heterocyst.filament.memory.kernel_setup import KernelSetup, Method, room_for
from heterocyst.filament.memory.layout import ACCURACY
from heterocyst.filament.memory.timing import Timing
from heterocyst.filament.memory.triggers import flowing_names, noisy_names
from heterocyst.filament.runtime.factory import FilamentFactory
from heterocyst.filament.runtime.filament import Progress
from heterocyst.filament.runtime.kernel_loader import prepare_kernels
from heterocyst.filament.runtime.kernel_stopped import KernelStopped
from heterocyst.model.description.schema import Description
from heterocyst.model.formulas.tree import TIME, names_in
from heterocyst.model.model import Model

_VARIANCE_TOLERANCE = 0.08  # relative
_MIN_RANGE = 1e-3  # of a variable's magnitude, for the scale of its error
_JACOBIAN_TIMES = 8
_LONGEST_INTERVAL = 0.5  # hours between the times that are compared
_MOST_TIMES = 1000
_SPARED_TIMES, _TIMES_PER_SPARED = 2, 8
_ABSENT = 0.2  # molecules in a cell


def first_choice(setup: KernelSetup, report: Progress) -> tuple[Method, bool]:
    """The cheapest method that matches a reference solution, and whether refining it can help."""
    model, asked = _noisiest(setup.model), setup.settings.integrator
    # Noise, and not the seed of a pattern, decides a noisy filament's course. A chain without it would
    # hold Euler's method to a timing that does not matter, so such cells are tried alone.
    chain, is_worth_refining = ShortChain(setup, report, isolated=bool(model.noisy)), True
    may_be_euler = asked == "euler" or (asked == "auto" and not any(event_obstacles(setup.model, setup.timing.dt)))
    # Without noise, Rosenbrock's method is quick enough on a few cells, and only it gives the exact time of an event.
    may_be_euler &= asked == "euler" or bool(model.noisy) or not (chain.is_whole or waits_for_a_state(setup.model))
    # What stops these few cells may not trouble the real filament.
    with contextlib.suppress(KernelStopped, HeterocystError):
        if may_be_euler or model.noisy:
            reference = chain.reference(rosenbrock(setup.settings))
            is_worth_refining = not model.noisy or _is_worth_refining(model, reference)
            if asked == "auto" and model.network.events:  # Only a comparison with Rosenbrock shows a missed pulse.
                may_be_euler &= pulse_events(setup.model) <= chain.fired_events
            if may_be_euler and (method := chain.euler_method(reference)):
                return method, is_worth_refining
    return Method() if asked == "euler" else rosenbrock(setup.settings), is_worth_refining


def _noisiest(model: Model) -> Model:
    return max((model, *model.phases), key=lambda phase: phase.value(model.description.noise.strength))


class ShortChain:
    """A chain of a few cells; or if `isolated`, each between two copies of itself. Its noise has this `strength`."""

    def __init__(self, setup: KernelSetup, report: Progress, isolated: bool, strength: float = 0.0) -> None:
        self._setup, self._report, self._runs, self._isolated = setup, report, itertools.count(2), isolated
        model, settings = setup.model, setup.settings
        self.is_whole = settings.cells <= LANES and not model.description.growth
        cells = max(settings.cells, 2 if model.description.flag else 1) if self.is_whole else LANES
        self._sample = _sample_of(model, isolated, cells, self.is_whole, strength)
        self._settings = settings.model_copy(update={"cells": cells, "seed": 0})
        self._factory = FilamentFactory(self._sample, "vector")
        self.fired_events: set[int] = set()
        self._steps = _steps_to_compare(setup.timing)
        self._timing = replace(setup.timing, sample_steps=setup.timing.steps, keep_steps=setup.timing.steps)

    def run(
        self, method: Method, timing: Timing | None = None, steps: Sequence[int] = (), parts: int = 1
    ) -> Trajectory:
        """Like a replicate, it starts again if a rule's rate asks for a shorter step.

        It is recorded at the usual times, or else at `steps`, which count these `parts` of the model's step.
        """
        while True:
            try:
                return self._run(replace(method, frozen=True), timing or self._timing, steps or self._steps, parts)
            except KernelStopped as stop:
                if stop.reason == layout.QUEUE_FULL and (roomier := more_room(method)):
                    method = roomier
                    continue
                method = shortened(method, stop.too_long_by)
                if stop.reason != layout.RATE_TOO_HIGH or method.shortening > MAX_SHORTENING_FOR_RULES:
                    raise

    def _run(self, method: Method, timing: Timing, steps: Sequence[int], parts: int) -> Trajectory:
        setup = KernelSetup(self._sample, self._settings, method, timing)
        for phase in (setup, *setup.phases):
            phase.routes["mirrored"] = self._isolated
        filament = self._factory.filament(setup, 0, room_for(LANES))
        if self._sample.description.flag:  # heterocysts: one at the end of a chain, or every other lone cell
            chain = self._sample.description.couples_cells and not self._isolated
            filament.cells[layout.FLAG, slice(-1, None) if chain else slice(1, None, 2)] = 1
            if setup.tests_triggers:
                filament.fire_events()
        steps = [step * setup.timing.steps // (self._timing.steps * parts) for step in steps]
        progress = 0.5 ** next(self._runs)  # how many runs there will be is not known
        trajectory = record_trajectory(filament, steps, lambda part: self._report(part * progress))
        self.fired_events |= filament.fired_events() if self._sample.network.events else set()
        return trajectory

    def reference(self, method: Method) -> Trajectory:
        """The reference solution. Uncoupled, autonomous cells go straight from one compared time to the next."""
        prepare_kernels(np.dtype(self._factory.precision(self._setup)).name, bool(self._sample.counted))
        uses_time = any(TIME in names_in(drift) for drift in self._sample.network.drifts.values())
        is_coupled = self._sample.description.transport or self._sample.description.readings
        stride = 1 if uses_time or is_coupled else math.gcd(*self._steps)
        return self.run(method, self._timing.divided(Fraction(1, stride)))

    def euler_method(self, reference: Trajectory) -> Method | None:
        # A noisy species is not known to less than a molecule.
        model = _noisiest(self._setup.model)
        molecule = model.value(model.description.noise.strength) / reference.variables["volume"]
        floor = np.where([name in model.noisy for name in reference.names], molecule, 0)
        peaks = dict(zip(reference.names, np.fmax(reference.variables["peak"], floor).tolist(), strict=True))
        method = Method(peaks=peaks, negative=frozenset(itertools.compress(peaks, reference.variables["was_negative"])))
        # Against how much it changes, so that a slow change on a high level counts too
        sizes = np.fmax(
            np.clip(np.ptp(reference.values, axis=(0, 2)), _MIN_RANGE * reference.sizes, reference.sizes), floor
        )
        modes = self._modes(reference)
        exponential = eligible_variables(self._sample.coupling.network, self._setup.model.description)
        # Exponential Euler costs less than halving the step.
        candidates = [method, *([replace(method, exponential=exponential)] if exponential else [])]
        for number, each in enumerate(candidates):
            while self._variance_error(modes, each) > _VARIANCE_TOLERANCE and each.shortening <= MAX_SHORTENING:
                candidates[number] = each = shortened(each, 2)
        while (method := min(candidates, key=lambda each: each.shortening)).shortening <= MAX_SHORTENING:
            try:
                too_long_by = self._error(self.run(method), reference, sizes) / ACCURACY
            except KernelStopped as stop:
                too_long_by = stop.too_long_by if stop.reason == layout.TOO_FAST else math.inf
            if too_long_by <= 1:
                return method
            candidates[candidates.index(method)] = shortened(method, too_long_by)
        return replace(method, shortening=MAX_SHORTENING) if self._settings.integrator == "euler" else None

    def _error(self, ours: Trajectory, reference: Trajectory, sizes: np.ndarray) -> float:
        """The jump of an event may lie on either side of a compared time, so what it sets is spared a few of those.

        If noise decides when a mark is set, its time in a run without noise does not count at all.
        """
        model = self._setup.model
        if not model.network.events:
            return deviation(ours, reference, sizes).size
        noisy, events = noisy_names(model), model.coupling.network.events
        by_noise = {a.variable for event in events if names_in(event.trigger) & noisy for a in event.assignments}
        jumps = np.isin(reference.names, [a.variable for event in events for a in event.assignments])
        counts = jumps & ~np.isin(reference.names, [*by_noise - flowing_names(model)])
        spared = min(_SPARED_TIMES, len(reference.hours) // _TIMES_PER_SPARED)
        return max(
            deviation(ours, reference, np.where(jumps, np.inf, sizes)).size,
            deviation(ours, reference, np.where(counts, sizes, np.inf), spared).size,
        )

    def _variance_error(self, modes: list[tuple[np.ndarray, ...]], method: Method) -> float:
        """By how much the step inflates the variance of the mode that it suits least, most of the time."""
        dt, worst = self._timing.dt / method.shortening, 0.0
        is_exponential = np.isin(self._sample.coupling.network.variables, method.exponential)
        for rates, damping, participation in modes:
            # This is only an estimate, so once the step is shortened for it there is a margin.
            plain = np.abs(rates) ** 2 / (2 * damping) * dt * (2 if method.shortening > 1 else 1)
            exponential = participation[..., is_exponential].sum(axis=-1) * (np.abs(rates.imag) < damping)
            errors = (1 - exponential) * plain + exponential * (np.abs(rates) * dt) ** 2 / 12
            worst = max(worst, float(np.median(errors.max(axis=1))))
        return worst

    def _modes(self, reference: Trajectory) -> list[tuple[np.ndarray, ...]]:
        """For each type of cell, by time and mode: the eigenvalue, its damping, and the participation factors."""
        if not self._isolated:
            return []
        flag = self._sample.description.flag
        times = np.linspace(0, len(reference.hours) - 1, _JACOBIAN_TIMES + 1).astype(int)[1:]
        found: list[tuple[np.ndarray, ...]] = []
        for cell in range(2 if flag else 1):
            state = (values[times, :, cell].T for values in (reference.values, reference.parameters))
            inputs = np.vstack([np.full((1 if flag else 0, len(times)), cell), *state, reference.hours[times]])
            with contextlib.suppress(np.linalg.LinAlgError):
                rates, eigenvectors = np.linalg.eig(self._jacobians(inputs))
                participation = np.abs(eigenvectors.swapaxes(1, 2) * np.linalg.pinv(eigenvectors)) + 1e-300
                damping = np.maximum(np.abs(rates.real), 1 / reference.hours[-1])
                found.append((rates, damping, participation / participation.sum(axis=2, keepdims=True)))
        return found

    def _jacobians(self, inputs: np.ndarray) -> np.ndarray:
        """Each with the parameters of its time, which is the last input."""
        compiled_model = self._factory.compiled_model(
            KernelSetup(self._sample, self._settings, Method(tolerance=1), self._timing)
        )
        assert compiled_model.solver
        phases = np.searchsorted([step.at for step in self._sample.protocol], inputs[-1], "right")
        found = []
        for phase in np.unique(phases):
            compiled_model.use((self._sample, *self._sample.phases)[phase])
            found.append(compiled_model.solver.jacobians(inputs[:, phases == phase]))
        return np.concatenate(found)


def _is_worth_refining(model: Model, reference: Trajectory) -> bool:
    """No step suits a molecule or two. A species that is all but absent, as in a knock-out, counts only if all are."""
    strength = model.value(model.description.noise.strength)
    noisy = [number for number, name in enumerate(reference.names) if name in model.noisy and reference.sizes[number]]
    counts = np.abs(reference.values[:, noisy]) * (reference.variables["volume"][noisy, None] / strength)
    usual, few = np.median(counts, axis=0).max(axis=1), counts.max(axis=(0, 2)) < FEWEST_MOLECULES
    return not (few & (few.all() | (usual > _ABSENT))).any()


def _sample_of(model: Model, isolated: bool, cells: int, is_whole: bool, strength: float) -> Model:
    """A mosaic takes every other pair of cells, unless its own positions are all there."""
    pairs = tuple(cell for cell in range(cells) if cell % 4 in (0, 3))
    protocol = tuple(
        replace(
            step,
            cells=step.cells if step.cells is None or (is_whole and isinstance(step.cells, tuple)) else pairs,
            cut=step.cut if is_whole else (),
        )
        for step in model.protocol
    )
    description = _sample_description(model.description, isolated=isolated, strength=strength)
    return replace(model, description=description, protocol=protocol)


@cached_by_identity
def _sample_description(description: Description, *, isolated: bool, strength: float) -> Description:
    """It is the same object for all values of the parameters, so what is known about it is reused."""
    changes = {
        "noise": description.noise.model_copy(update={"strength": strength}),
        "transport": tuple(route for route in description.transport if not isolated or route.species != route.target),
    }
    return description.model_copy(update=changes)


def _steps_to_compare(timing: Timing) -> list[int]:
    """The kept times and others between them: all at first, and fewer later in a very long run."""
    longest = max(1, min(timing.keep_steps, int(_LONGEST_INTERVAL / timing.dt + 1e-9)))
    stride = next(count for count in range(longest, 0, -1) if timing.keep_steps % count == 0)
    steps = range(0, timing.steps, stride)
    early = _MOST_TIMES // 2
    return [*steps[:early], *steps[early :: len(steps) // early + 1], timing.steps]
