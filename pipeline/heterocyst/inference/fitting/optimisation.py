"""Calibrates parameters to observations with CMA-ES, on the vector engine."""

import functools
import math
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np
import pandas as pd

from heterocyst.common.errors import HeterocystError
from heterocyst.config.study import Study
from heterocyst.inference.fitting.identifiability import spans
from heterocyst.inference.fitting.loss import Misfit, Parameters
from heterocyst.inference.runner.folds import folds
from heterocyst.inference.runner.parameter_space import Space

T = TypeVar("T")
History = list[list[float | str]]  # by generation and candidate: its misfit, or why it could not be simulated
_FIRST_SPREAD = 0.2  # of the range between the bounds
_FAILED = 1e30  # CMA-ES only ranks its candidates


class Calibration:
    """Searches the unit cube of a Space. The samples whose numbers are `left_out` guide nothing."""

    def __init__(self, study: Study, threads: int, left_out: Collection[int] = ()) -> None:
        if study.config.fit is None:
            raise HeterocystError(f"{study.place()}: has no `fit` key. Add one, with the parameters and their bounds.")
        self._study, self._threads, self.fit = study, threads, study.config.fit
        self._used = [target for number, target in enumerate(study.targets) if number not in left_out]
        self._guiding = Misfit(study, [target for target in self._used if target.use == "fit"])
        everything = Misfit(study, study.targets)
        self._scored = Misfit(study, [study.targets[number] for number in left_out]) if left_out else everything
        self.space = Space(self.fit.parameters, self.fit.per_lab, (target.lab for target in study.targets))
        self.space.require_labs(study.place("fit", "per_lab"))
        self._idle = sorted({*self.space.labs} - {target.lab for target in self._guiding.targets})
        if self._idle and not left_out:
            raise HeterocystError(
                f"{study.place('fit', 'per_lab')}: no sample of the lab {self._idle[0]!r} guides the fit."
            )
        self.folds = folds(study.targets, study.place("fit", "leave_out")) if self.fit.leave_out else []
        self.start = self.space.point_of(study.base.values)
        # The search uses the seeds after the study's own, and scoring the ones after those.
        self._seed = study.config.seed + 1
        self._fresh_seed = self._seed + self.fit.generations
        self._tried, self._failures = 0, list[str]()
        try:
            for parameters in map(self._parameters, (None, self.start)):
                everything.check(parameters, max(4 * self.fit.replicates, study.config.replicates))
        except HeterocystError as error:
            raise HeterocystError(f"{study.place('fit')}: the fit cannot start: {error}") from None

    def search(self, history: History, advance: Callable[[float], None]) -> Iterator[np.ndarray]:
        """The best estimate after each generation, whose misfits are appended to `history`.

        The optimiser is seeded, so the generations already in `history` replay without simulating.
        """
        import cma

        random = np.random.default_rng(self._seed)
        options = {"bounds": [0, 1], "verbose": -9, "seed": math.nan, "randn": lambda *shape: random.normal(size=shape)}
        # CMA-ES needs two dimensions; a second one is idle.
        start = np.resize(self.start, max(2, len(self.start)))
        population = self.fit.population or max(12, 4 + 2 * len(self.start))
        optimiser = cma.CMAEvolutionStrategy(start, _FIRST_SPREAD, options | {"popsize": population})
        pool = ThreadPoolExecutor(self._threads)
        try:
            for generation in range(self.fit.generations):
                candidates = optimiser.ask()
                if generation == len(history):
                    # Candidates of one generation share their noise, and each generation has new noise.
                    score = functools.partial(self._score, seed=self._seed + generation)
                    history.append(list(pool.map(score, candidates)))
                for candidate, outcome in zip(candidates, history[generation], strict=True):
                    self._count(candidate, outcome if isinstance(outcome, str) else "")
                optimiser.tell(candidates, [_FAILED if isinstance(each, str) else each for each in history[generation]])
                advance(1)
                yield np.array(optimiser.result.xfavorite[: len(self.start)])
        finally:
            pool.shutdown(cancel_futures=True)

    def choose(self, estimates: list[np.ndarray]) -> tuple[int, np.ndarray]:
        """Which generation to keep, and its `scores`. Of those that can be simulated it is the last, or with
        validation data the one that suits both sets best."""
        uses, generations = np.array([target.use for target in self._used]), range(len(estimates))

        def both(generation: int) -> float:
            # The study's own seed is the one that neither the search nor the scoring uses.
            found = self._attempt(
                Misfit(self._study, self._used).scores,
                estimates[generation],
                4 * self.fit.replicates,
                self._study.config.seed,
            )
            return math.inf if found is None else found[uses == "fit"].mean() + found[uses == "validation"].mean()

        for generation in sorted(generations, key=both) if "validation" in uses else generations[::-1]:
            if (scores := self.scores(estimates[generation])) is not None:
                return generation, scores
        raise HeterocystError(*self.doubts(), f"{self._study.place('fit')}: no estimate is left. Narrow the bounds.")

    def scores(self, point: np.ndarray | None) -> np.ndarray | None:
        """The misfit of each sample that is left out, or else of all, on a seed that the search never saw."""
        scores = functools.partial(self._scored.scores, quiet=False)
        return self._attempt(scores, point, self._study.config.replicates, self._fresh_seed)

    def determination(self, point: np.ndarray) -> pd.DataFrame:
        def residuals(place: np.ndarray, seed: int) -> np.ndarray | None:
            parts = self._attempt(self._guiding.residuals, place, 4 * self.fit.replicates, self._fresh_seed + seed)
            return None if parts is None else np.concatenate(parts)

        values = [
            (self._study.base.values[name], self.space.changes(point, lab)[name]) for name, lab in self.space.axes
        ]
        table = pd.DataFrame(values, pd.Index(self.space.names, name="parameter"), ["start", "fitted"]).reset_index()
        return table.join(spans(self.space, point, residuals, len(self._guiding.targets)))

    def doubts(self, which: str = "") -> list[str]:
        """About all that it has tried so far."""
        found = [
            f"{len(self._failures):,} of {self._tried:,} sets of parameters could not be simulated, and were passed "
            f"over. The first is at {first}"
            for first in self._failures[:1]
        ]
        found += [
            f"no sample of the lab {lab!r} is left to fit its own parameters, so its prediction is arbitrary."
            for lab in self._idle
        ]
        return [f"{self._study.place('fit')}: {which}{doubt}" for doubt in found]

    def _parameters(self, point: np.ndarray | None) -> Parameters:
        """None stands for the study's own values, which may lie outside the bounds."""
        return lambda lab: {} if point is None else self.space.changes(point, lab)

    def _score(self, point: np.ndarray, seed: int) -> float | str:
        try:
            misfit = self._guiding.scores(self._parameters(point), self.fit.replicates, seed).mean()
        except HeterocystError as error:
            return error.problems[0]
        return float(misfit + self.fit.restraint * np.sum((point[: len(self.start)] - self.start) ** 2))

    def _attempt(self, work: Callable[..., T], point: np.ndarray | None, replicates: int, seed: int) -> T | None:
        try:
            found = work(self._parameters(point), replicates, seed, self._threads)
        except HeterocystError as error:
            self._count(point, error.problems[0])
            return None
        self._count(point, "")
        return found

    def _count(self, point: np.ndarray | None, error: str) -> None:
        self._tried += 1
        if error:
            self._failures.append(f"{'the starting values' if point is None else self.space.describe(point)}: {error}")
