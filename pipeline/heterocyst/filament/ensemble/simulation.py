"""Runs the replicates of an ensemble, on as many threads as asked, with the same result on any number."""

import collections
import functools
import threading
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import Literal

import numpy as np

from heterocyst.common import limits
from heterocyst.common.errors import HeterocystError
from heterocyst.common.progress import progress_bar
from heterocyst.common.warnings import warn
from heterocyst.filament.ensemble.firing_warnings import long_ensemble, stopped_reaction
from heterocyst.filament.integrator_choice.firing_work import firing_work
from heterocyst.filament.integrator_choice.first_choice import first_choice
from heterocyst.filament.integrator_choice.path_choice import choose_path
from heterocyst.filament.integrator_choice.refinement import control_error
from heterocyst.filament.integrator_choice.restarts import with_restarts
from heterocyst.filament.memory.firing_paths import only_jumps
from heterocyst.filament.memory.kernel_setup import KernelSetup, Method
from heterocyst.filament.memory.timing import exact_hours
from heterocyst.filament.runtime.budget import budget
from heterocyst.filament.runtime.factory import FilamentFactory
from heterocyst.filament.runtime.filament import Filament, Progress
from heterocyst.filament.runtime.firing_monitor import Forecast
from heterocyst.filament.runtime.kernel_stopped import KernelStopped
from heterocyst.filament.runtime.tiles import MIN_TILED_CAPACITY, Tiles
from heterocyst.filament.settings import Settings
from heterocyst.model.model import Model
from heterocyst.model.observables.summary import Rows
from heterocyst.model.sbml.source_lines import place_of

# What is done about the numerical error: the method is refined until it is small, or it only gives a warning, or
# nothing is done. The last two are for the many short runs of a scan, a fit or a posterior.
ErrorPolicy = Literal["control", "warn", "ignore"]


@dataclass(frozen=True)
class Replicate:
    number: int
    fates: np.ndarray  # the letters V, H and |, sample after sample
    ends: np.ndarray  # sample k is fates[ends[k]:ends[k + 1]]
    states: list[np.ndarray]  # if kept, one per time: flag, size, generation, id, any piece, variables, parameters
    step: float
    lineage: np.ndarray  # if kept; see records.LineageEntry
    firings: int = 0  # with hops; the reference engine does not count them
    observed: tuple[Rows, ...] = ()  # for each of the model's cell_samples, a row for each sampled time

    def sample(self, number: int) -> np.ndarray:
        return self.fates[self.ends[number] : self.ends[number + 1]]


class Simulation:
    """An ensemble that is ready to run. Making one checks the limits, and `replicates` does the work."""

    def __init__(self, model: Model, settings: Settings, error: ErrorPolicy = "control") -> None:
        self.model, self.settings, self._error = model, settings, error
        self._base_setup = KernelSetup(model, settings)
        self.timing, self.budget = self._base_setup.timing, budget(self._base_setup)
        self._factory = FilamentFactory(model, settings.engine)
        self._choice: tuple[Method, list[str]] | None = None
        self._stopped: set[str] = set()  # the reactions that a continuous species has kept from firing
        self._forecast = Future[Forecast]()  # of the first replicate
        self._reference = None
        if settings.engine == "reference":  # it has no choice of method
            from heterocyst.reference.run import Reference  # imports libSBML and SciPy's solvers

            self._choice = Method(), []
            self._reference = Reference(model, settings.cells, float(self.timing.hours), settings.step, settings.seed)

    def measure(self) -> None:
        """Chooses the method now and with a progress bar, and not when it is first needed."""
        with progress_bar("Measuring the error", 1, transient=True) as advance:
            self._choose(advance)

    def batch(self, first_replicate: int, replicates: int) -> "Simulation":
        """Other replicates of the same ensemble. The method does not depend on which, so it is not chosen again."""
        changes = {"first_replicate": first_replicate, "replicates": replicates}
        other = Simulation(self.model, self.settings.model_copy(update=changes), self._error)
        other._choice = self._choice
        return other

    @functools.cached_property
    def setup(self) -> KernelSetup:
        setup = self._base_setup.with_method(self._choose()[0])
        self.budget = budget(setup, self.budget.keep)
        return setup

    @functools.cached_property
    def cell_steps(self) -> float:
        """The cost of the ensemble in time steps of a cell. With counted species, a short run measures the firings."""
        if not self.model.counted:
            return self.budget.cell_steps
        pilot = KernelSetup(self.model, self.settings.model_copy(update={"engine": "vector", "keep": 0}))
        method = choose_path(pilot, lambda _: None, measure=False, refine=False)[0]
        work = firing_work(KernelSetup(self.model, pilot.settings, method))
        return self.budget.cell_steps + self.settings.replicates * work

    @functools.cached_property
    def fits_single_precision(self) -> bool:
        """Whether states may be stored in it: it has the range, and the integrator is no more accurate."""
        return self.stepper == "fast" and not self.model.counted and self._factory.has_moderate_scales(self.setup)

    @property
    def stepper(self) -> str:
        """The integrator, by the name that results store: "fast" is Euler-Maruyama, and "careful" is Rosenbrock."""
        return "reference" if self._reference else "careful" if self.setup.method.is_rosenbrock else "fast"

    @property
    def warnings(self) -> list[str]:
        stopped = (stopped_reaction(self.model.network.source, name) for name in sorted(self._stopped))
        return [*self.model.warnings, *self._choose()[1], *stopped]

    def replicates(
        self, threads: int = 1, progress: Progress = lambda _: None, quiet: bool = False
    ) -> Iterator[Replicate]:
        """In order. Only a few are in memory at a time. Any warnings follow the last."""
        first, setup = self.settings.first_replicate, self.setup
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
        with ThreadPoolExecutor(threads * (helpers - 1) or 1) as helping, ThreadPoolExecutor(threads) as pool:
            tiles = Tiles(self._factory.compiled_model, helping if helpers > 1 else None, helpers)
            running: collections.deque[Future[Replicate]] = collections.deque()
            try:
                for number in range(first, first + self.settings.replicates):
                    if len(running) >= ahead:
                        yield running.popleft().result()
                    running.append(pool.submit(self._replicate, setup, number, report, tiles))
                    if number == first + threads - 1 and self.model.counted and not quiet:
                        self._warn_if_long(running[0])
                while running:
                    yield running.popleft().result()
            finally:
                abandoned.set()
                pool.shutdown(cancel_futures=True)
        if not quiet:
            warn(*self.warnings)

    def replicate(self, number: int, hours: float | None = None) -> Replicate:
        """One, in this thread, which should not be the main one. It may stop at a sampled time short of the end."""
        return self._replicate(self.setup, number, lambda _: None, Tiles(self._factory.compiled_model), hours)

    def filament(self, number: int = 0, setup: KernelSetup | None = None) -> Filament:
        """One replicate at time 0, to be stepped by hand."""
        return self._factory.filament(setup or self.setup, number, self.budget.capacity)

    def _warn_if_long(self, first: Future[Replicate]) -> None:
        wait([first, self._forecast], return_when=FIRST_COMPLETED)  # type: ignore[arg-type]
        if self._forecast.done():
            warn(long_ensemble(self.model.network.source, self._forecast.result(), self.settings.replicates))

    def _foresee(self, forecast: Forecast) -> None:
        """Keeps the first forecast by which the whole ensemble needs more firings than one filament may have."""
        if not self._forecast.done() and forecast.firings * self.settings.replicates > limits.FIRINGS:
            self._forecast.set_result(forecast)

    def _choose(self, report: Progress = lambda _: None) -> tuple[Method, list[str]]:
        """The method, and the warnings about it."""
        if self._choice is None:
            setup, measure, refine = self._base_setup, self._error != "ignore", self._error == "control"
            if self.model.counted:
                self._choice = choose_path(setup, report, measure, refine)
            else:
                method, is_worth_refining = first_choice(setup, report)
                refine &= is_worth_refining
                self._choice = control_error(setup, method, report, refine) if measure else (method, [])
        return self._choice

    def _replicate(
        self, setup: KernelSetup, number: int, report: Progress, tiles: Tiles, hours: float | None = None
    ) -> Replicate:
        if self._reference:
            from heterocyst.filament.ensemble.from_reference import reference_replicate

            kept = number < self.budget.keep
            return Replicate(number, *reference_replicate(self._reference, self.timing, number, kept, report, hours))

        def run(setup: KernelSetup, capacity: int) -> Replicate:
            is_kept, is_long = number < self.budget.keep, capacity >= MIN_TILED_CAPACITY
            filament = self._factory.filament(setup, number, capacity, is_kept, tiles if is_long else None)
            if self.model.cell_samples:
                filament.observe_with(self._factory.observer(setup, capacity))
            return self._run_to_end(filament, number, report, hours)

        try:
            return with_restarts(setup, self.budget.capacity, run)
        except KernelStopped as stop:
            where = place_of(stop.name, self.model.network.source)
            when = f"{'after' if only_jumps(self.model) else 'at'} {stop.hours:.4g} h"  # such a step may be long
            raise HeterocystError(f"{where}: {when} in replicate {number}, {stop.explanation}") from None

    def _run_to_end(self, filament: Filament, number: int, report: Progress, hours: float | None) -> Replicate:
        timing, kept = filament.setup.timing, number < self.budget.keep
        last = timing.steps if hours is None else round(timing.position(exact_hours(hours)))
        states, size, monitor = [], 0, filament.firings
        if monitor and number == self.settings.first_replicate:
            monitor.foresee = self._foresee
        for _ in filament.visit(timing.kept_times if kept else [last], report):
            if kept:
                states.append(filament.state(np.float32 if self.fits_single_precision else float, with_ids=True))
                size += states[-1].size
            if size > limits.KEPT_BYTES // 2:  # twice what the budget allows, which could not foresee this growth
                raise HeterocystError(
                    f"keep={self.budget.keep}: the states of replicate {number} have outgrown the limit of "
                    f"{limits.KEPT_BYTES // 10**6} MB. Set keep to 0, or raise keep_every."
                )
        if monitor:
            monitor.foresee(monitor.so_far)
            self._stopped.update(filter(None, [monitor.stopped]))
        firings = int(monitor.so_far.firings) if monitor else 0
        return Replicate(
            number, *filament.patterns(), states, timing.dt, filament.lineage, firings, filament.observed()
        )
