"""The user's filament, run only to be compared with itself."""

import functools
import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from heterocyst.common.native import LANES
from heterocyst.filament.integrator_choice.cell_samples import CellSample, snapshot, steps_to_sample
from heterocyst.filament.integrator_choice.negative_levels import negative_levels
from heterocyst.filament.integrator_choice.restarts import with_restarts
from heterocyst.filament.memory.kernel_setup import KernelSetup, Method
from heterocyst.filament.runtime.budget import budget
from heterocyst.filament.runtime.factory import FilamentFactory
from heterocyst.filament.runtime.filament import Progress
from heterocyst.model.formulas.tree import parts_of
from heterocyst.model.randomness import is_stochastic

_MOST_CELLS = 4096  # at the end, past those that the protocol names, where no cell knows its position
_FEWEST_CELLS = 64
_INDEPENDENT_CELLS = 256  # they cost little more than one, and give statistics
_MOST_VALUES = 20_000_000  # that one run holds
_SWITCHES = ("lt", "leq", "gt", "geq", "eq", "neq", "floor", "ceiling")
_SAME_CELLS = 1e-12  # a relative difference that rounding explains
_ROSENBROCK_COST = 30  # against a step of Euler's method
_JUDGED_TIMES = 12  # of the stored ones, for the check of Langevin noise
_SMALL_SAMPLE, _LARGE_SAMPLE = 64, 2048  # cells, for that check
_MOST_SAMPLED_RUNS, _MOST_SAMPLING_WORK = 64, 5e7


class Run(NamedTuple):
    method: Method  # after any restart
    states: list[np.ndarray]  # by time: a row for each of the trial's names, and a column for each cell
    peaks: np.ndarray  # by row, also between those times


class TrialFilament:
    """It has a seed of its own, so that every batch of an ensemble finds the same."""

    def __init__(self, setup: KernelSetup, report: Progress) -> None:
        self.model, self.timing, self._report = setup.model, setup.timing, report
        model, description = setup.model, setup.model.description
        self.names = (
            "the heterocyst flag",
            "the cells' size",
            "the generation",
            *model.network.variables,
            *model.per_cell_parameters,
        )
        self.is_stochastic = is_stochastic(model)
        named = [max(c) for step in model.protocol for c in (step.cells, step.cut) if c and isinstance(c, tuple)]
        knows_position = any(kind.along_piece for kind in description.own_readings.values())
        self.is_positional = bool(named) or knows_position
        cells, growth = setup.settings.cells, setup.cells_at(setup.settings.hours) / setup.settings.cells
        if not knows_position:
            cells = min(cells, max(named, default=0) + max(_FEWEST_CELLS, int(_MOST_CELLS / growth)))
        if self.is_stochastic and not (self.is_positional or description.couples_cells):
            cells = max(cells, int(_INDEPENDENT_CELLS / growth))
        self.settings = setup.settings.model_copy(update={"cells": cells, "seed": 0, "engine": "vector", "keep": 0})
        self.settings = self.settings.model_copy(update={"replicates": 1, "first_replicate": 0})
        self.final_cells = cells * growth
        self.setup = KernelSetup(model, self.settings, timing=self.timing)
        self._budget, self._setup_for = budget(self.setup), functools.cache(self.setup.with_method)
        self._factory, self._runs = FilamentFactory(model, "vector"), itertools.count(2)
        # What its runs have shown so far
        self.fired_events: set[int] = set()
        self.cells_differ = False
        self.queue_room = Method().queue_room
        self.negative_levels: dict[str, float] = {}
        self.samples: dict[Method, CellSample] = {}  # of a filament with Langevin noise

    @functools.cached_property
    def judged_steps(self) -> list[int]:
        """Some of the stored steps. Without differentiation or observables, only kept states show an error."""
        if self.model.description.differentiation or self.model.cell_samples:
            return self.stored_steps(_JUDGED_TIMES)
        kept = [*self.timing.kept_times]
        return sorted({*kept[:2], *kept[:: -(-len(kept) // _JUDGED_TIMES)], kept[-1]})

    @functools.cached_property
    def sampled_steps(self) -> list[int]:
        return steps_to_sample(self.model, self.timing, self.judged_steps)

    def large_sample(self, method: Method) -> CellSample:
        """Many cells, from as many further runs as that takes and as are quick."""
        cells = min(_LARGE_SAMPLE, math.ceil(self.final_cells))
        runs = max(1, min(_LARGE_SAMPLE // cells, _MOST_SAMPLED_RUNS, int(_MOST_SAMPLING_WORK / self.work(method))))
        samples = (self._run(method, [], replicate, False, cells)[1] for replicate in range(runs))
        return CellSample.joined([sample for sample in samples if sample])

    @property
    def has_jumps(self) -> bool:
        description = self.model.description
        return bool(description.growth or description.flag or self.model.network.events or self.has_sampled_switches)

    @functools.cached_property
    def has_sampled_switches(self) -> bool:
        """Whether a switch lies in what is only worked out between steps: a reading, or a rule of the description."""
        coupling, description = self.model.coupling, self.model.description
        moving = {
            *description.neighbours,
            *(name for name, kind in description.own_readings.items() if kind.is_sampled),
        }
        in_network = parts_of([*coupling.network.drifts.values(), *coupling.network.event_formulas])
        parts = [*(part for part in in_network if part.names & moving), *parts_of(coupling.outputs.values())]
        return any(part.operator in _SWITCHES and coupling.varies(part) for part in parts)

    def work(self, method: Method) -> float:
        """The cost of one run, in steps of one cell by Euler's method."""
        cell_steps = max(self._budget.cell_steps, LANES * self.timing.all_steps)
        return cell_steps * method.divisions * (_ROSENBROCK_COST if method.is_rosenbrock else 1)

    def stored_steps(self, most: int) -> list[int]:
        """The stored steps. Of too many, it takes evenly spaced ones and the first after each step of the protocol."""
        timing = self.timing
        steps = np.union1d(*(np.arange(0, timing.steps, each) for each in (timing.sample_steps, timing.keep_steps)))
        steps = np.append(steps, timing.steps)
        most = max(3, min(most, int(_MOST_VALUES / (len(self.names) * self.final_cells))))
        if len(steps) > most:
            changes = sorted({0, *(math.floor(timing.position(step.at)) for step in self.model.protocol)})
            after = np.searchsorted(steps, changes[: most // 4], "right")[:, None] + [0, 1]
            spaced = np.linspace(0, len(steps) - 1, most).round().astype(int)
            steps = steps[np.union1d(spaced, after.clip(max=len(steps) - 1))]
        return steps.tolist()

    def run(self, method: Method, steps: Sequence[int], replicate: int = 0, around: bool = False) -> Run:
        """`steps` are those of `timing`. With `around`, it also looks one of its own steps before and after each."""
        cells = 0
        if not method.halved and any(phase.noisy for phase in (self.model, *self.model.phases)):
            taken = self.samples[method].values.shape[2] if method in self.samples else 0
            cells = min(_SMALL_SAMPLE - taken, math.ceil(self.final_cells))
        run, sample = self._run(method, steps, replicate, around, cells)
        if sample:
            self.samples[method] = CellSample.joined([self.samples[method], sample]) if taken else sample
        return run

    def _run(
        self, method: Method, steps: Sequence[int], replicate: int, around: bool, sampled_cells: int
    ) -> tuple[Run, CellSample | None]:
        places = (np.arange(sampled_cells) + 0.5) / max(sampled_cells, 1)
        progress = 1 / math.prod(range(runs := next(self._runs), runs + 2))  # how many runs there will be is not known

        def attempt(setup: KernelSetup, capacity: int) -> tuple[Run, CellSample | None]:
            filament = self._factory.filament(setup, replicate, capacity)
            shifts = (-1, 0, 1) if around else (0,)
            wanted = [max(step * setup.method.divisions + shift, 0) for step in steps for shift in shifts]
            sampled = {step * setup.method.divisions for step in self.sampled_steps} if sampled_cells else set()
            kept, states, snapshots = {*wanted}, {}, []
            for step in filament.visit(sorted(kept | sampled), lambda part: self._report(part * progress)):
                if step in kept:
                    states[step] = filament.state()
                if step in sampled:
                    snapshots.append(snapshot(filament, places))
            self.fired_events |= filament.fired_events()
            self.cells_differ |= bool(self.fired_events) and not all(
                np.allclose(state, state[:, :1], rtol=_SAME_CELLS, atol=0) for state in states.values()
            )
            self.queue_room = max(self.queue_room, setup.method.queue_room)
            if states and not (replicate or method.halved):
                self.negative_levels = negative_levels(self.model, [state[3:] for state in states.values()])
            peaks = np.zeros(len(self.names))
            peaks[3 : 3 + len(self.model.network.variables)] = filament.peaks()
            sample = CellSample.of(filament, snapshots) if snapshots else None
            return Run(setup.method, [states[step] for step in wanted], peaks), sample

        return with_restarts(self._setup_for(method), self._budget.capacity, attempt)
