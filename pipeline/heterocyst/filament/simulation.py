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
from heterocyst.filament.pilot import (
    MOST_SHORTENING,
    MOST_SHORTENING_FOR_RULES,
    Choice,
    careful_methods,
    choose,
    shortened,
)
from heterocyst.filament.plan import Method, Plan, room_for
from heterocyst.filament.settings import Settings
from heterocyst.filament.tiles import LONG, Tiles
from heterocyst.filament.timing import exact_hours
from heterocyst.filament.workshop import Workshop
from heterocyst.model.formula import TIME
from heterocyst.model.model import Model
from heterocyst.model.places import place_of


@dataclass(frozen=True)
class Replicate:
    number: int
    fates: np.ndarray  # the letters V, H and |, sample after sample
    ends: np.ndarray  # sample k is fates[ends[k]:ends[k + 1]]
    states: list[np.ndarray]  # if kept, one per time: flag, size, generation, id, any piece, variables, held names
    step: float
    lineage: np.ndarray  # if kept; see layout.py

    def sample(self, number: int) -> np.ndarray:
        return self.fates[self.ends[number] : self.ends[number + 1]]


class Simulation:
    """Making one checks the limits; `replicates` does the work."""

    def __init__(self, model: Model, settings: Settings) -> None:
        self.model, self.settings = model, settings
        self._first_plan = Plan(model, settings)
        self.timing, self.budget = self._first_plan.timing, budget(self._first_plan)
        self._workshop = Workshop(model, settings.engine)
        self._choice: Choice | None = None
        self._reference = None
        if settings.engine == "reference":  # it needs no pilot
            from heterocyst.reference.run import Reference  # imports libSBML and SciPy's solvers

            self._choice = Choice(Method())
            self._reference = Reference(model, settings.cells, settings.hours, settings.step, settings.seed)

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
        return self.stepper == "fast" and self._workshop.is_moderate(self.plan)

    @property
    def stepper(self) -> str:
        return "reference" if self._reference else "careful" if self.plan.method.careful else "fast"

    @property
    def warnings(self) -> list[str]:
        return [*self.model.warnings, *self._choose().warnings]

    def replicates(
        self, threads: int = 1, progress: Progress = lambda _: None, quiet: bool = False
    ) -> Iterator[Replicate]:
        """In order. Only a few are in memory at a time. Any warnings follow the last."""
        first, plan = self.settings.first_replicate, self.plan
        cores, room = threads, limits.FILAMENT_BYTES // self.budget.filament_bytes
        threads = max(1, min(threads, room, self.settings.replicates))
        helpers = cores // threads  # for each long filament
        ahead = threads * (4 if self.budget.filament_bytes < 10**7 else 1)
        abandoned = threading.Event()

        def report(fraction: float) -> None:
            if abandoned.is_set():
                raise CancelledError
            progress(fraction)

        # Even a single thread is a worker, because Ctrl-C must not land inside an engine's callback.
        with ThreadPoolExecutor(threads * helpers) as helping, ThreadPoolExecutor(threads) as pool:
            tiles = Tiles(self._workshop.machinery, helping if helpers > 1 else None, helpers)
            running: collections.deque[Future[Replicate]] = collections.deque()
            try:
                for number in range(first, first + self.settings.replicates):
                    if len(running) >= ahead:
                        yield running.popleft().result()
                    running.append(pool.submit(self._replicate, plan, number, report, tiles))
                while running:
                    yield running.popleft().result()
            finally:
                abandoned.set()
                pool.shutdown(cancel_futures=True)
        if not quiet:
            warn(*self.warnings)

    def replicate(self, number: int, hours: float | None = None) -> Replicate:
        """One, in this thread, which should not be the main one. It may stop at a sampled time short of the end."""
        return self._replicate(self.plan, number, lambda _: None, Tiles(self._workshop.machinery), hours)

    def filament(self, number: int = 0, plan: Plan | None = None) -> Filament:
        """One replicate at time 0, to be stepped by hand."""
        return self._workshop.filament(plan or self.plan, number, self.budget.capacity)

    def _choose(self, report: Progress = lambda _: None) -> Choice:
        self._choice = self._choice or choose(self._first_plan, report)
        return self._choice

    def _replicate(
        self, plan: Plan, number: int, report: Progress, tiles: Tiles, hours: float | None = None
    ) -> Replicate:
        """Starts again if it needs more room, a shorter step or the careful stepper. Draws are addressed,
        so what a replicate needs depends on that replicate alone."""
        if self._reference:
            from heterocyst.filament.from_reference import reference_replicate

            kept = number < self.budget.keep
            return Replicate(number, *reference_replicate(self._reference, self.timing, number, kept, report, hours))
        capacity = self.budget.capacity
        while True:
            try:
                return self._follow(self._started(plan, number, capacity, tiles), number, report, hours)
            except Stopped as stop:
                if stop.reason == layout.OUT_OF_ROOM:
                    capacity = room_for((1.5 if plan.growth_is_known else 3) * capacity)
                elif method := self._next_method(plan.method, stop):
                    plan = Plan(self.model, self.settings, method)
                else:
                    where = place_of(stop.culprit, self.model.network.source)
                    when = f"at {stop.hours:.4g} h in replicate {number}"
                    raise HeterocystError(f"{where}: {when}, {stop.explanation}") from None
                require_room(plan, capacity)

    def _next_method(self, method: Method, stop: Stopped) -> Method | None:
        shorter = shortened(method, stop.too_long_by)
        if stop.reason == layout.LONG_STEP:
            return shorter if shorter.shortening <= MOST_SHORTENING_FOR_RULES else None
        if method.careful or stop.reason == layout.BAD_OUTPUT:
            return None
        if stop.reason == layout.TOO_FAST and shorter.shortening <= MOST_SHORTENING:
            return shorter
        return careful_methods(self.model, self.settings)[0]

    def _started(self, plan: Plan, number: int, capacity: int, tiles: Tiles) -> Filament:
        filament = self._workshop.filament(plan, number, capacity, traced=number < self.budget.keep)
        filament.tiles = tiles if capacity >= LONG else None
        return filament

    def _follow(self, filament: Filament, number: int, report: Progress, hours: float | None) -> Replicate:
        timing, kept = filament.plan.timing, number < self.budget.keep
        last = timing.steps if hours is None else round(timing.position(exact_hours(hours)))
        states, size = [], 0
        for step in filament.visit(timing.kept_times if kept else [last], report):
            if kept:
                states.append(self._state(filament, timing.kept_times[step]))
                size += states[-1].size
            if size > limits.KEPT_BYTES // 2:  # twice what the budget allows, which could not foresee this growth
                raise HeterocystError(
                    f"keep={self.budget.keep}: the states of replicate {number} have outgrown the limit of "
                    f"{limits.KEPT_BYTES // 10**6} MB. Set keep to 0, or raise keep_every."
                )
        return Replicate(number, *filament.patterns(), states, timing.dt, filament.lineage)

    def _state(self, filament: Filament, hours: float) -> np.ndarray:
        model, values = self.model, filament.values()
        own = [*filament.cells[[layout.FLAG, layout.SIZE, layout.GENERATION]], filament.row("id_row")]
        own += [np.cumsum(filament.row("starts_row")) - 1] if model.can_break else []
        names = (*model.network.variables, *model.held)
        now = dict(zip(names, values, strict=False)) | {TIME: hours, model.description.flag or "": own[0]}
        return np.vstack([*own, *model.network.concentrations(collections.ChainMap(now, dict(model.values)), names)])
