"""Simulates a model at many sets of values, on threads, each at a bounded cost."""

import functools
import threading
import zlib
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from heterocyst.analysis.patterns import SUMS, intervals, pattern_sums
from heterocyst.analysis.summaries import Summaries
from heterocyst.common.errors import HeterocystError
from heterocyst.filament.ensemble.simulation import Replicate, Simulation
from heterocyst.filament.settings import Settings
from heterocyst.inference.explanation.results import Prediction, Skipped
from heterocyst.inference.runner.simulations import derived_seed, simulation_at_times, time_index
from heterocyst.model.model import Changes, Model
from heterocyst.model.observables.summary import stacked

BINS = 256  # of a histogram of intervals. Longer intervals share the last.
TOO_COSTLY = "it would take too long to simulate."
_ROSENBROCK_COST = 16  # of a time step, relative to Euler's method
# A run may cost this many times as much as with the unchanged model. Past that, it has fewer and shorter filaments.
_ALLOWED_COST, _REFUSED_COST = 4, 24
_FEWEST_FILAMENTS, _FEWEST_CELLS = 3, 8
_CHEAP_FILAMENT = 2e5  # time steps of a cell, which take about as long as starting a filament
_COSTLY_FILAMENT, _LEAST_SHARE = 5e6, 0.25  # A model that costs more has fewer filaments in every run, down to this.
_SECONDS_BETWEEN_REPORTS = 0.5


class Run(NamedTuple):
    """What to simulate. Runs that differ in any field have independent random numbers."""

    changes: Changes
    filaments: int
    batch: int = 0
    estimate_error: bool = False


@dataclass(frozen=True, eq=False)
class Simulated:
    """What each filament of a run gives at each of the `times`."""

    times: tuple[float, ...]
    summaries: Summaries
    histograms: np.ndarray  # by filament, time and length
    warnings: tuple[str, ...]

    def sums(self, name: str) -> np.ndarray:
        """Returns one of the SUMS, by filament and time."""
        return self.summaries.patterns[..., SUMS.index(name)]

    @functools.cached_property
    def cells(self) -> float:
        return max(self.sums("cells").sum(), 1)

    @functools.cached_property
    def values(self) -> np.ndarray:
        return self.summaries.values()

    @property
    def predictions(self) -> tuple[Prediction, ...]:
        return tuple(
            Prediction(
                time,
                np.trim_zeros(counts, "b") / max(counts.sum(), 1),
                dict(zip(self.summaries.quantities, values.tolist(), strict=True)),
            )
            for time, counts, values in zip(self.times, self.histograms.sum(axis=0), self.values, strict=True)
        )


class Simulator:
    """Does runs of a model, and reports its progress. No result depends on the threads or on the order of the runs."""

    def __init__(
        self,
        model: Model,
        settings: Settings,
        times: Sequence[float],
        threads: int,
        progress: Callable[[float, str], None],
    ) -> None:
        self.model, self.times = model, tuple(times)
        self._settings, self._threads, self._progress = settings, threads, progress
        self.filaments = 0
        self._refused: list[tuple[Changes, str]] = []
        self._reached, self._end, self._stage = 0.0, 0.0, ""
        with ThreadPoolExecutor(1) as pool:  # Ctrl-C must not land inside an engine's callback.
            self.cost = pool.submit(lambda: _cost(self._simulation(model, self.times, settings.cells))).result()

    def begin(self, stage: str, end: float) -> None:
        """Starts a stage, at whose end this fraction of the work is done."""
        self._reached, self._end, self._stage = self._end, end, stage
        self._progress(self._reached, stage)

    def run(
        self, runs: Sequence[Run], share: float, model: Model | None = None, times: Sequence[float] = ()
    ) -> list[Simulated | HeterocystError]:
        """Returns the result of each run, or why it has none. They are this `share` of what is left of the stage."""
        model, times = model or self.model, tuple(times or self.times)
        step = share * (self._end - self._reached) / max(len(runs), 1)
        results: list[Simulated | HeterocystError] = []
        abandoned, pool = threading.Event(), ThreadPoolExecutor(self._threads)
        try:
            futures = [pool.submit(self._attempt, run, model, times, abandoned) for run in runs]
            for run, future in zip(runs, futures, strict=True):
                while not wait([future], _SECONDS_BETWEEN_REPORTS).done:
                    self._progress(self._reached, self._stage)
                results.append(result := future.result())
                if isinstance(result, Simulated):
                    self.filaments += len(result.summaries)
                elif model is self.model:
                    self._refused.append((run.changes, result.problems[0]))
                self._reached = min(self._reached + step, self._end)
                self._progress(self._reached, self._stage)
        finally:
            abandoned.set()
            pool.shutdown(cancel_futures=True)
        return results

    def skipped(self, base: Mapping[str, float]) -> tuple[Skipped, ...]:
        """Returns the changes in one parameter, from these values, that could not be simulated so far."""
        found = {}
        for changes, reason in self._refused:
            if len(differing := [each for each in changes.items() if each not in base.items()]) == 1:
                ((name, value),) = differing
                if base.keys() <= changes.keys():
                    found[name, float(value)] = reason.removeprefix(f"{self.model.network.source}: ")
        return tuple(Skipped(*key, reason) for key, reason in sorted(found.items()))

    def _attempt(
        self, run: Run, model: Model, times: tuple[float, ...], abandoned: threading.Event
    ) -> Simulated | HeterocystError:
        try:
            simulation, count = self._affordable(run, model.with_parameters(run.changes), times)
            filaments = [simulation.replicate(number) for number in range(count) if not abandoned.is_set()]
            if abandoned.is_set():
                raise CancelledError
            return _summarised(simulation, filaments, times)
        except HeterocystError as error:
            return error.with_traceback(None)

    def _affordable(self, run: Run, model: Model, times: tuple[float, ...]) -> tuple[Simulation, int]:
        """Returns the simulation and the number of its filaments. Only filaments that grow long start shorter."""
        seed = derived_seed(self._settings.seed, zlib.crc32(repr((sorted(run.changes.items()), *run[1:3])).encode()))
        wanted = max(run.filaments * np.clip(_COSTLY_FILAMENT / self.cost, _LEAST_SHARE, 1), _FEWEST_FILAMENTS)
        cells, usual = self._settings.cells, wanted * self.cost
        simulation = self._simulation(model, times, cells, seed, run.estimate_error)
        excess = _cost(simulation) * _FEWEST_FILAMENTS / (_ALLOWED_COST * usual)
        growth = float(simulation.setup.cells_at(times[-1])) / cells
        if excess > 1 and (fewer := max(round(cells / min(excess, growth)), _FEWEST_CELLS)) < cells:
            simulation = self._simulation(model, times, fewer, seed, run.estimate_error)
        if _cost(simulation) * _FEWEST_FILAMENTS > _REFUSED_COST * usual:
            raise HeterocystError(TOO_COSTLY)
        return simulation, int(np.clip(_ALLOWED_COST * usual / _cost(simulation), _FEWEST_FILAMENTS, wanted))

    def _simulation(
        self, model: Model, times: Sequence[float], cells: int, seed: int = 0, estimate_error: bool = False
    ) -> Simulation:
        settings = self._settings.model_copy(update={"cells": cells})
        return simulation_at_times(times, model, settings, replicates=1, seed=seed, estimate_error=estimate_error)


def _cost(simulation: Simulation) -> float:
    """Returns the cost of a filament in time steps of a cell."""
    factor = _ROSENBROCK_COST if simulation.setup.method.is_rosenbrock else 1
    return simulation.cell_steps * factor + _CHEAP_FILAMENT


def _summarised(simulation: Simulation, filaments: list[Replicate], times: tuple[float, ...]) -> Simulated:
    places = [time_index(simulation, time) for time in times]
    patterns = [filament.sample(place) for filament in filaments for place in places]
    fates, ends = np.concatenate(patterns), np.cumsum([0, *map(len, patterns)])
    pattern, lengths = intervals(fates, ends)
    histograms = np.bincount(pattern * BINS + np.minimum(lengths, BINS - 1), minlength=len(patterns) * BINS)
    shape = len(filaments), len(times), -1
    observed = zip(*(each.observed for each in filaments), strict=True)
    samples = tuple(stacked([each.padded() for each in rows])[:, places] for rows in observed)
    summaries = Summaries(pattern_sums(fates, ends).reshape(shape), simulation.model.observables, samples)
    return Simulated(times, summaries, histograms.reshape(shape).astype(np.int32), tuple(simulation.warnings))
