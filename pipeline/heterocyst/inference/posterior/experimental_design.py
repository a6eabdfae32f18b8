"""Ranks candidate experiments by how much each would narrow the posterior of a parameter.

This is Bayesian experimental design by preposterior analysis. Each candidate is simulated at draws from the posterior,
and a regression estimates the parameters from its statistics. The regression's cross-validated error is the standard
deviation to expect after the experiment.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from heterocyst.analysis.levels import MeasuredLevels
from heterocyst.common.errors import HeterocystError, suggest
from heterocyst.common.quantities import QUANTITIES
from heterocyst.config.parameter_studies import Candidate, NextExperiment
from heterocyst.config.study import Study
from heterocyst.filament.ensemble.simulation import Simulation
from heterocyst.inference.posterior.regression import Estimator
from heterocyst.inference.runner.parameter_space import ParameterSpace
from heterocyst.inference.runner.results import Results
from heterocyst.inference.runner.runs import RunOutput
from heterocyst.inference.runner.simulations import (
    culture_simulation,
    derived_seed,
    has_error_estimate,
    simulate_summaries,
)

# A lab can measure all quantities but one. The length of a real filament says nothing about its growth.
_IS_MEASURABLE = np.array([name != "cells" for name in QUANTITIES])
_MIN_SUCCESS_FRACTION = 0.5  # Where most draws fail, the rest do not stand for the posterior.
_BOOTSTRAP_RESAMPLES = 300


class ExperimentalDesign:
    """The candidates under `next_experiment`. Creating it checks them."""

    def __init__(self, study: Study, space: ParameterSpace, section: NextExperiment, scatter: float) -> None:
        self._study = study
        self._space = space
        self._scatter = scatter
        self._parameters = section.parameters or space.names
        self.candidates = section.candidates
        # A candidate also measures the levels that the study has in the model's own units, with their usual errors.
        levels = MeasuredLevels(study.targets)
        errors = pd.Series(levels.units, [name for _, name in levels.entries])[levels.signal_of < 0]
        self._level_errors = errors.groupby(level=0).median()
        self.width = int(_IS_MEASURABLE.sum()) + len(self._level_errors)  # Of the row of one simulation
        self._require_known_names()
        start = space.point_of(study.base.values)
        self.cell_steps = [self._simulation(candidate, start, 0).cell_steps for candidate in self.candidates]
        self.conditions = [study.changes_of(candidate.condition) for candidate in self.candidates]

    def simulate(self, candidate: Candidate, point: np.ndarray, run: int) -> RunOutput:
        """Simulates the experiment at a point, and returns the statistics that a lab could measure."""
        simulation = self._simulation(candidate, point, run)
        summaries = simulate_summaries(simulation)
        values, errors = summaries.values()[0], self._level_errors
        levels = values[[*map(list(summaries.quantities).index, errors.index)]] / errors.to_numpy()
        levels += np.random.default_rng(simulation.settings.seed).normal(size=len(levels))
        return np.append(values[: len(QUANTITIES)][_IS_MEASURABLE], levels), simulation.warnings

    def rank(self, draws: np.ndarray, simulated: Sequence[Results]) -> pd.DataFrame:
        """Returns the table `Posterior.next_experiment`, from each candidate's simulations at these draws."""
        draws = draws[:, [self._space.names.index(name) for name in self._parameters]]
        rows = []
        for candidate, results in zip(self.candidates, simulated, strict=True):
            succeeded = results.succeeded
            if succeeded.mean() >= _MIN_SUCCESS_FRACTION:
                narrowing = self._narrowing(results.rows[succeeded, : self.width], draws[succeeded])
            else:
                narrowing = np.full((len(self._parameters), 2), np.nan)
            for name, (value, error) in zip(self._parameters, narrowing, strict=True):
                rows.append((name, candidate.condition, candidate.time, candidate.filaments, value, error))
        columns = ["parameter", "condition", "time_h", "filaments", "narrowing", "standard_error"]
        table = pd.DataFrame(rows, columns=columns)
        return table.sort_values(["parameter", "narrowing"], ascending=[True, False], ignore_index=True)

    def _require_known_names(self) -> None:
        study, space = self._study, self._space

        def require_known(kind: str, name: str, known: list[str]) -> None:
            if name not in known:
                place = study.place("infer", "next_experiment")
                raise HeterocystError(f"{place}: unknown {kind} {name!r}. {suggest(name, known)}")

        for name in self._parameters:
            require_known("parameter", name, space.names)
        conditions = [name for name in study.names if name not in study.other_files]
        for candidate in self.candidates:
            require_known("condition", candidate.condition, conditions)
            if candidate.lab and space.labs:
                require_known("lab", candidate.lab, space.labs)

    def _narrowing(self, statistics: np.ndarray, draws: np.ndarray) -> np.ndarray:
        """Returns, by parameter, the fraction of its standard deviation that would go, and a bootstrap error."""
        random = np.random.default_rng(0)
        summaries = np.arcsinh(np.nan_to_num(statistics))
        summaries += self._scatter * random.normal(size=summaries.shape)
        squared_errors = np.square(Estimator(summaries, draws).held_out - draws)
        remaining = np.sqrt(squared_errors.mean(axis=0) / draws.var(axis=0, ddof=1))
        resamples = random.integers(len(draws), size=(_BOOTSTRAP_RESAMPLES, len(draws)))
        standard_error = np.sqrt(squared_errors[resamples].mean(axis=1) / draws[resamples].var(axis=1)).std(axis=0)
        return np.column_stack([1 - remaining, standard_error])

    def _simulation(self, candidate: Candidate, point: np.ndarray, run: int) -> Simulation:
        lab = candidate.lab or next(iter(self._space.labs), None)
        return culture_simulation(
            [candidate.time],
            self._study,
            candidate.condition,
            self._space.changes(point, lab),
            replicates=candidate.filaments,
            seed=derived_seed(self._study.config.seed, run),
            estimate_error=has_error_estimate(run),
        )
