"""Simulates a whole data set, with one sample for each observed sample, at a point of a ParameterSpace."""

import collections
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from heterocyst.analysis.levels import MeasuredLevels
from heterocyst.config.study import Study
from heterocyst.filament.ensemble.simulation import Simulation
from heterocyst.inference.posterior.design_effect import replicate_variations
from heterocyst.inference.posterior.simulated_levels import SimulatedLevels
from heterocyst.inference.posterior.summary_statistics import ObservationModel, SimulatedSample
from heterocyst.inference.runner.observed_data import observations_key
from heterocyst.inference.runner.parameter_space import ParameterSpace
from heterocyst.inference.runner.runs import RunOutput, Runs
from heterocyst.inference.runner.simulations import culture_simulation, derived_seed, has_error_estimate, time_index
from heterocyst.observations.matching import Target

# By default, a culture has at most as many filaments as keep the whole reference table within this cost.
_CELL_STEP_BUDGET = 1.5e11
_DEFAULT_FILAMENT_RANGE = 8, 64
_TYPICAL_FILAMENTS = 16  # Most cultures stop before their limit. This number serves only to estimate the cost.
UNDERSIZED = -1  # The column of a row that holds the fraction of samples that stayed smaller than the observed ones


class _Culture(NamedTuple):
    """A simulated culture gives at most one sample at each time. A second sample like it comes from a `repeat`."""

    condition: str
    lab: str | None
    repeat: int


class DataSimulator:
    """Simulates data sets like the observed one.

    A data set is one row. It holds the row of each ObservationModel, at its `columns`, then the scale and the
    background of each signal that has unknown ones, and then UNDERSIZED.
    `max_filaments` limits the filaments of one culture. By default it follows from the number of `data_sets`.
    """

    def __init__(
        self, study: Study, space: ParameterSpace, targets: Sequence[Target], data_sets: int, max_filaments: int | None
    ) -> None:
        self._study = study
        self._space = space
        self.levels = MeasuredLevels(targets)
        levels = map(self.levels.of_sample, range(len(targets)))
        self.observations = [*map(ObservationModel, targets, replicate_variations(targets), levels)]
        ends = np.cumsum([observation.width for observation in self.observations])
        self.columns = [slice(end - each.width, end) for each, end in zip(self.observations, ends, strict=True)]
        self.observed = np.concatenate([observation.observed for observation in self.observations])
        self._level_errors = np.concatenate([observation.level_errors for observation in self.observations])
        self._calibration = slice(len(self.observed), len(self.observed) + 2 * self.levels.signal_count)
        self._width = self._calibration.stop + 1
        self._cultures = _group_into_cultures(targets, space)

        # Setting up these simulations also raises the errors that every run would start with.
        start = space.point_of(study.base.values)
        per_filament = sum(self._simulation(start, culture, seed=0).cell_steps for culture in self._cultures)
        within_budget = _CELL_STEP_BUDGET / (data_sets * per_filament)
        self.max_filaments = max_filaments or int(np.clip(within_budget, *_DEFAULT_FILAMENT_RANGE))
        self.cell_steps = per_filament * min(self.max_filaments, _TYPICAL_FILAMENTS)  # Of one data set, roughly

    def runs(self, points: np.ndarray, stream: int) -> Runs:
        """Returns the runs that simulate one data set at each point."""
        targets = [observation.target for observation in self.observations]
        key = observations_key(self._study, targets, self._space).with_inputs(
            points=(self._space.axes, self._space.values(points)), max_filaments=self.max_filaments, stream=stream
        )
        return Runs(len(points), self._width, lambda run: self.simulate(points[run], run, stream), key)

    def simulate(self, point: np.ndarray, run: int, stream: int) -> RunOutput:
        """Simulates one data set. Each pair of `run` and `stream` has its own random numbers."""
        seed = derived_seed(self._study.config.seed, stream, run)
        random = np.random.default_rng(seed)
        row = np.zeros(self._width)
        warnings: list[str] = []
        levels = SimulatedLevels(self.levels, self._level_errors)
        is_undersized = np.zeros(len(self.observations), bool)
        for number, (culture, indices) in enumerate(self._cultures.items()):
            simulation = self._simulation(point, culture, derived_seed(seed, number), has_error_estimate(run))
            samples = {index: SimulatedSample(self.observations[index]) for index in indices}
            self._fill_samples(simulation, samples, levels)
            for index, sample in samples.items():
                row[self.columns[index]], is_undersized[index] = sample.row(random), not sample.is_large_enough
            warnings += simulation.warnings
        values, is_imprecise, calibration = levels.measure(random)
        for index, (columns, place) in enumerate(zip(self.columns, self.levels.places, strict=True)):
            row[columns.stop - len(values[place]) : columns.stop] = values[place]
            is_undersized[index] |= is_imprecise[place].any()
        row[self._calibration], row[UNDERSIZED] = calibration.ravel(), is_undersized.mean()
        return row, warnings

    def scales(self, rows: np.ndarray) -> pd.DataFrame | None:
        """Returns the median scale and background of each signal in these data sets, if any has unknown ones."""
        if not self.levels.signal_count:
            return None
        return self.levels.table(pd.DataFrame(rows[:, self._calibration]).median().to_numpy().reshape(-1, 2))

    def summaries(self, rows: np.ndarray, scatter: float = 0.0) -> list[np.ndarray]:
        """Returns the summary statistics of these data sets, as one array for each sample."""
        random = np.random.default_rng(len(rows)) if scatter else None
        return [
            observation.summaries(rows[:, columns], scatter, random)
            for observation, columns in zip(self.observations, self.columns, strict=True)
        ]

    def observed_summaries(self) -> list[np.ndarray]:
        """Returns the `summaries` of the observed data set."""
        return self.summaries(self.observed[None])

    def _fill_samples(
        self, simulation: Simulation, samples: dict[int, SimulatedSample], levels: SimulatedLevels
    ) -> None:
        """Adds filaments until every sample is large enough, or the limit is reached."""
        for replicate in range(self.max_filaments):
            unfinished = {
                index: sample
                for index, sample in samples.items()
                if not (sample.is_large_enough and levels.is_precise_enough[index])
            }
            if not unfinished:
                break
            filament = simulation.replicate(replicate, max(sample.time_h for sample in unfinished.values()))
            for index, sample in unfinished.items():
                time = time_index(simulation, sample.time_h)
                if not sample.is_large_enough:
                    sample.add_filament(filament.sample(time))
                if not levels.is_precise_enough[index]:
                    levels.add_filament(index, simulation.model, filament, time, replicate + 1 == self.max_filaments)

    def _simulation(self, point: np.ndarray, culture: _Culture, seed: int, estimate_error: bool = False) -> Simulation:
        times = (self.observations[index].target.sample.time_h for index in self._cultures[culture])
        parameters = self._space.changes(point, culture.lab)
        return culture_simulation(
            times, self._study, culture.condition, parameters, replicates=1, seed=seed, estimate_error=estimate_error
        )


def _group_into_cultures(targets: Sequence[Target], space: ParameterSpace) -> dict[_Culture, list[int]]:
    """Returns the indices of the samples that each culture gives."""
    cultures: dict[_Culture, list[int]] = {}
    seen: collections.Counter[tuple[str, str | None, float]] = collections.Counter()
    for index, target in enumerate(targets):
        lab = space.lab_of(target.lab)
        kind = target.condition, lab, target.sample.time_h
        cultures.setdefault(_Culture(target.condition, lab, repeat=seen[kind]), []).append(index)
        seen[kind] += 1
    return cultures
