"""Which experiment would narrow a parameter most."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from heterocyst.common.errors import HeterocystError, suggest
from heterocyst.common.quantities import QUANTITIES, pooled
from heterocyst.config.searches import Candidate, NextExperiment
from heterocyst.config.study import Study
from heterocyst.filament.simulation import Simulation
from heterocyst.inference.regression import Estimator
from heterocyst.inference.runs import Runs, sampled_at, seed_for
from heterocyst.inference.space import Space
from heterocyst.inference.variation import sums_of
from heterocyst.model.fingerprint import fingerprint

_DRAWS = 200
_COUNTED = np.array([name != "cells" for name in QUANTITIES])  # a real filament's length says nothing of its growth


class Planning:
    """Each candidate is simulated at draws from the posterior. What its statistics then leave unexplained of a
    parameter is the spread to expect after it."""

    def __init__(self, study: Study, space: Space, wanted: NextExperiment) -> None:
        self._study, self._space, self._candidates = study, space, wanted.candidates
        self._place, self._names = study.place("infer", "next_experiment"), wanted.parameters or space.names
        conditions = [name for name in study.names if name not in study.other_files]
        for given, known, kind in (
            (self._names, space.names, "parameter"),
            ([each.condition for each in self._candidates], conditions, "condition"),
            ([each.lab for each in self._candidates if each.lab and space.labs], space.labs, "lab"),
        ):
            if unknown := [name for name in given if name not in known]:
                raise HeterocystError(f"{self._place}: unknown {kind} {unknown[0]!r}. {suggest(unknown[0], known)}")
        for candidate in self._candidates:
            self._simulation(candidate, space.point_of(study.base.values), 0)

    def rank(self, draws: np.ndarray, threads: int, folder: Path | None) -> pd.DataFrame:
        """For each parameter, the best first. `narrowing` is the share of its standard deviation that would go."""
        assert self._study.config.infer
        draws, scatter, rows = draws[:_DRAWS].round(4), self._study.config.infer.scatter, []
        wanted = draws[:, [self._space.names.index(name) for name in self._names]]
        for candidate in self._candidates:
            results = self._runs(candidate, draws).results(threads, folder)
            results.doubts_about(self._place, lambda _: "a draw from the posterior")
            done, random = results.errors == "", np.random.default_rng(0)
            features = np.arcsinh(np.nan_to_num(results.rows[done]))
            features += scatter * random.normal(size=features.shape)
            errors = np.square(Estimator(features, wanted[done]).held_out - wanted[done])
            resamples = random.integers(done.sum(), size=(300, done.sum()))
            narrowing = 1 - np.sqrt(errors.mean(axis=0) / wanted[done].var(axis=0, ddof=1))
            spread = np.sqrt(errors[resamples].mean(axis=1) / wanted[done][resamples].var(axis=1)).std(axis=0)
            what = candidate.condition, candidate.time, candidate.filaments
            rows += [(name, *what, *found) for name, *found in zip(self._names, narrowing, spread, strict=True)]
        table = pd.DataFrame(
            rows, columns=["parameter", "condition", "time_h", "filaments", "narrowing", "standard_error"]
        )
        return table.sort_values(["parameter", "narrowing"], ascending=[True, False], ignore_index=True)

    def _runs(self, candidate: Candidate, draws: np.ndarray) -> Runs:
        def run(number: int) -> tuple[np.ndarray, Sequence[str]]:
            simulation = self._simulation(candidate, draws[number], number)
            return pooled(sums_of(simulation)[:, 0].sum(axis=0))[_COUNTED], ()

        study = self._study
        problem = (
            fingerprint(study.base),
            study.changes_of(candidate.condition),
            candidate,
            study.config.settings("vector"),
        )
        return Runs(
            len(draws), int(_COUNTED.sum()), run, (problem, self._space.names, self._space.values(draws).tolist())
        )

    def _simulation(self, candidate: Candidate, point: np.ndarray, number: int) -> Simulation:
        study, lab = self._study, candidate.lab or next(iter(self._space.labs), None)
        model = study.base.with_parameters(self._space.changes(point, lab))
        model = model.under(study.changes_of(candidate.condition), f"the condition {candidate.condition}")
        given = {"replicates": candidate.filaments, "seed": seed_for(study.config.seed, number)}
        return sampled_at([candidate.time], model, study.config.settings("vector"), **given)
