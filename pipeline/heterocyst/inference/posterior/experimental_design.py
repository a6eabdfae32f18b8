"""Which experiment would narrow a parameter most."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from heterocyst.common.errors import HeterocystError, suggest
from heterocyst.common.quantities import QUANTITIES, pooled
from heterocyst.config.parameter_studies import Candidate, NextExperiment
from heterocyst.config.study import Study
from heterocyst.filament.ensemble.simulation import Simulation
from heterocyst.inference.posterior.regression import Estimator
from heterocyst.inference.runner.parameter_space import Space
from heterocyst.inference.runner.runs import Results, culture_at, is_measured, seed_for
from heterocyst.inference.scans.varied_condition import sums_of

_COUNTED = np.array([name != "cells" for name in QUANTITIES])  # a real filament's length says nothing of its growth


class Planning:
    """Each candidate is simulated at draws from the posterior. What its statistics then leave unexplained of a
    parameter is the spread to expect after it."""

    WIDTH = int(_COUNTED.sum())

    def __init__(self, study: Study, space: Space, wanted: NextExperiment) -> None:
        self._study, self._space, self.candidates = study, space, wanted.candidates
        self._place, self._names = study.place("infer", "next_experiment"), wanted.parameters or space.names
        conditions = [name for name in study.names if name not in study.other_files]
        for given, known, kind in (
            (self._names, space.names, "parameter"),
            ([each.condition for each in self.candidates], conditions, "condition"),
            ([each.lab for each in self.candidates if each.lab and space.labs], space.labs, "lab"),
        ):
            if unknown := [name for name in given if name not in known]:
                raise HeterocystError(f"{self._place}: unknown {kind} {unknown[0]!r}. {suggest(unknown[0], known)}")
        start = space.point_of(study.base.values)
        self.cell_steps = [self._simulation(each, start, 0).budget.cell_steps for each in self.candidates]
        self.conditions = [study.changes_of(each.condition) for each in self.candidates]

    def simulate(self, candidate: Candidate, point: np.ndarray, number: int) -> tuple[np.ndarray, Sequence[str]]:
        simulation = self._simulation(candidate, point, number)
        return pooled(sums_of(simulation)[:, 0].sum(axis=0))[_COUNTED], simulation.warnings

    def rank(self, draws: np.ndarray, simulated: Sequence[Results]) -> pd.DataFrame:
        """For each parameter, the best first. `narrowing` is the share of its standard deviation that would go."""
        wanted, rows = draws[:, [self._space.names.index(name) for name in self._names]], []
        for candidate, results in zip(self.candidates, simulated, strict=True):
            done, what = results.errors == "", (candidate.condition, candidate.time, candidate.filaments)
            # Where most draws fail, the rest do not stand for the posterior.
            found = (
                self._narrowing(results.rows[done, : self.WIDTH], wanted[done])
                if done.mean() >= 0.5
                else np.full((len(self._names), 2), np.nan)
            )
            rows += [(name, *what, *each) for name, each in zip(self._names, found, strict=True)]
        columns = ["parameter", "condition", "time_h", "filaments", "narrowing", "standard_error"]
        table = pd.DataFrame(rows, columns=columns)
        return table.sort_values(["parameter", "narrowing"], ascending=[True, False], ignore_index=True)

    def _narrowing(self, statistics: np.ndarray, wanted: np.ndarray) -> np.ndarray:
        """By parameter, with its standard error."""
        assert self._study.config.infer
        random, features = np.random.default_rng(0), np.arcsinh(np.nan_to_num(statistics))
        features += self._study.config.infer.scatter * random.normal(size=features.shape)
        errors = np.square(Estimator(features, wanted).held_out - wanted)
        resamples = random.integers(len(wanted), size=(300, len(wanted)))
        spread = np.sqrt(errors[resamples].mean(axis=1) / wanted[resamples].var(axis=1)).std(axis=0)
        return np.column_stack([1 - np.sqrt(errors.mean(axis=0) / wanted.var(axis=0, ddof=1)), spread])

    def _simulation(self, candidate: Candidate, point: np.ndarray, number: int) -> Simulation:
        changes = self._space.changes(point, candidate.lab or next(iter(self._space.labs), None))
        given = {"replicates": candidate.filaments, "seed": seed_for(self._study.config.seed, number)}
        return culture_at([candidate.time], self._study, candidate.condition, changes, is_measured(number), **given)
