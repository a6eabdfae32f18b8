"""Runs the replicates of an ensemble, on as many threads as asked, with the same result on any number."""

import collections
import functools
import threading
from collections.abc import Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from heterocyst.common import limits
from heterocyst.common.doubts import warn
from heterocyst.common.errors import HeterocystError
from heterocyst.common.progress import progress_bar
from heterocyst.filament import layout
from heterocyst.filament.budget import budget, require_room
from heterocyst.filament.filament import Filament, Progress, Stopped
from heterocyst.filament.pilot import MOST_SHORTENING, Choice, careful_methods, choose, shortened
from heterocyst.filament.plan import Plan, room_for
from heterocyst.filament.settings import Settings
from heterocyst.filament.workshop import Workshop
from heterocyst.model.formula import TIME
from heterocyst.model.model import Model
from heterocyst.model.places import place_of


@dataclass(frozen=True)
class Replicate:
    number: int
    fates: np.ndarray  # the letters V and H, sample after sample
    ends: np.ndarray  # sample k is fates[ends[k]:ends[k + 1]]
    states: list[np.ndarray]  # if kept, one per time: flag, size, generation, then the variables
    step: float


class Simulation:
    """Making one checks the limits; `replicates` does the work."""

    def __init__(self, model: Model, settings: Settings) -> None:
        self.model, self.settings = model, settings
        self._first_plan = Plan(model, settings)
        self.timing, self.budget = self._first_plan.timing, budget(self._first_plan)
        self._workshop = Workshop(model, settings.engine)
        self._choice: Choice | None = None

    def measure(self) -> None:
        """Runs the pilot now and with a progress bar, and not when it is first needed."""
        with progress_bar("Measuring the error", 1, transient=True) as advance:
            self._choose(advance)

    @functools.cached_property
    def plan(self) -> Plan:
        plan = Plan(self.model, self.settings, self._choose().method)
        self.budget = budget(plan, self.budget.keep)
        return plan

    @property
    def fits_single_precision(self) -> bool:
        """Whether states may be stored in it: it has the range, and the stepper is no more accurate."""
        return not self.plan.method.careful and self._workshop.is_moderate(self.plan)

    @property
    def warnings(self) -> list[str]:
        return [*self.model.warnings, *self._choose().warnings]

    def replicates(
        self, threads: int = 1, progress: Progress = lambda _: None, quiet: bool = False
    ) -> Iterator[Replicate]:
        """In order. Only a few are in memory at a time. Any warnings follow the last."""
        first, plan = self.settings.first_replicate, self.plan
        threads = max(1, min(threads, limits.FILAMENT_BYTES // self.budget.filament_bytes))
        ahead = threads * (4 if self.budget.filament_bytes < 10**7 else 1)
        abandoned = threading.Event()

        def report(fraction: float) -> None:
            if abandoned.is_set():
                raise CancelledError
            progress(fraction)

        # Even a single thread is a worker, because Ctrl-C must not land inside an engine's callback.
        with ThreadPoolExecutor(threads) as pool:
            running: collections.deque[Future[Replicate]] = collections.deque()
            try:
                for number in range(first, first + self.settings.replicates):
                    if len(running) >= ahead:
                        yield running.popleft().result()
                    running.append(pool.submit(self._replicate, plan, number, report))
                while running:
                    yield running.popleft().result()
            finally:
                abandoned.set()
                pool.shutdown(cancel_futures=True)
        if not quiet:
            warn(*self.warnings)

    def filament(self, number: int = 0, plan: Plan | None = None) -> Filament:
        """One replicate at time 0, to be stepped by hand."""
        return self._workshop.filament(plan or self.plan, number, self.budget.capacity)

    def _choose(self, report: Progress = lambda _: None) -> Choice:
        self._choice = self._choice or choose(self._first_plan, report)
        return self._choice

    def _replicate(self, plan: Plan, number: int, report: Progress) -> Replicate:
        """Starts again if it needs more room, a shorter step or the careful stepper. Draws are addressed,
        so what a replicate needs depends on that replicate alone."""
        capacity = self.budget.capacity
        while True:
            try:
                return self._follow(self._workshop.filament(plan, number, capacity), number, report)
            except Stopped as stop:
                if stop.reason == layout.OUT_OF_ROOM:
                    capacity = room_for(1.5 * capacity)
                elif plan.method.careful:
                    where = place_of(stop.culprit, self.model.network.source)
                    when = f"at {stop.hours:.4g} h in replicate {number}"
                    raise HeterocystError(f"{where}: {when}, {stop.explanation}") from None
                else:
                    method = shortened(plan.method, max(stop.too_long_by, 1))
                    if stop.reason != layout.TOO_FAST or method.shortening > MOST_SHORTENING:
                        method = careful_methods(self.model, self.settings)[0]
                    plan = Plan(self.model, self.settings, method)
                require_room(plan, capacity)

    def _follow(self, filament: Filament, number: int, report: Progress) -> Replicate:
        timing, kept = filament.plan.timing, number < self.budget.keep
        steps = filament.visit(timing.kept_times if kept else [timing.steps], report)
        states = [self._state(filament, timing.kept_times[step]) for step in steps if kept]
        return Replicate(number, *filament.patterns(), states, timing.dt)

    def _state(self, filament: Filament, hours: float) -> np.ndarray:
        model, values = self.model, filament.values()
        own = filament.cells[[layout.FLAG, layout.SIZE, layout.GENERATION]]
        now = dict(zip(model.network.variables, values, strict=True)) | {
            TIME: hours,
            model.description.flag or "": own[0],
        }
        shown = model.network.concentrations(collections.ChainMap(now, dict(model.values)), model.network.variables)
        return np.vstack([own, *shown])
