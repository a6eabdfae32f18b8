"""Calibrates parameters to observations with CMA-ES, on the vector engine."""

import functools
import math
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd

from heterocyst.common.errors import HeterocystError
from heterocyst.config.study import Study
from heterocyst.inference.folds import folds
from heterocyst.inference.misfit import Misfit, Models
from heterocyst.inference.space import Space
from heterocyst.observations.matching import Target

_FIRST_SPREAD = 0.2  # of the range between the bounds
_FAILED = 1e3  # the misfit of a candidate that cannot be simulated
_PROBE = 0.05  # of the range, for slopes
_DETERMINED_WITHIN = 0.25  # of the range


class Calibration:
    """Searches the unit cube of a Space. The targets that are `left_out` guide nothing."""

    def __init__(self, study: Study, threads: int, left_out: Sequence[Target] = ()) -> None:
        if study.config.fit is None:
            raise HeterocystError(f"{study.place()}: has no `fit` key. Add one, with the parameters and their bounds.")
        self._study, self._threads, self.fit = study, threads, study.config.fit
        conditions = {name: study.changes_of(name) for name in study.names}
        self._misfit = functools.partial(Misfit, conditions=conditions, settings=study.config.settings("vector"))
        self._used = [target for target in study.targets if all(target is not each for each in left_out)]
        self._guiding = self._misfit([target for target in self._used if target.use == "fit"])
        self._everything = self._misfit(study.targets)
        self.space = Space(self.fit.parameters, self.fit.per_lab, (target.lab for target in study.targets))
        self.space.require_labs(study.place("fit", "per_lab"))
        if idle := {*self.space.labs} - {target.lab for target in study.targets if target.use == "fit"}:
            raise HeterocystError(
                f"{study.place('fit', 'per_lab')}: no sample of the lab {min(idle)!r} guides the fit."
            )
        if self.fit.leave_out:
            folds([target for target in study.targets if target.use == "fit"], study.place("fit", "leave_out"))
        self.start = self.space.point_of(study.base.values)
        # The search uses the seeds after the study's own, and scoring the ones after those.
        self._seed = study.config.seed + 1
        self._fresh_seed = self._seed + self.fit.generations
        try:
            for models in (lambda _: study.base, self._model(self.start)):
                self._everything.check(models, max(4 * self.fit.replicates, study.config.replicates))
        except HeterocystError as error:
            raise HeterocystError(f"{study.place('fit')}: the fit cannot start: {error}") from None

    def search(self, history: list[list[float]], advance: Callable[[float], None]) -> Iterator[np.ndarray]:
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
                optimiser.tell(candidates, history[generation])
                advance(1)
                yield np.array(optimiser.result.xfavorite[: len(self.start)])
        finally:
            pool.shutdown(cancel_futures=True)

    def choose(self, estimates: list[np.ndarray]) -> int:
        """Which generation to keep: the last, or with validation data the one that suits both sets best."""
        uses = np.array([target.use for target in self._used])
        if "validation" not in uses:
            return len(estimates) - 1

        def both(point: np.ndarray) -> float:
            # The study's own seed is the one that neither the search nor the scoring uses.
            scores = self._misfit(self._used).scores(
                self._model(point), 4 * self.fit.replicates, self._study.config.seed, self._threads
            )
            return scores[uses == "fit"].mean() + scores[uses == "validation"].mean()

        return int(np.argmin([both(point) for point in estimates]))

    def scores(self, point: np.ndarray) -> pd.DataFrame:
        """Each sample's misfit before and after, on a seed that the search never saw."""
        before, after = (
            self._everything.scores(model, self._study.config.replicates, self._fresh_seed, self._threads, quiet=False)
            for model in (lambda _: self._study.base, self._model(point))
        )
        rows = [[t.label, t.condition, t.sample.time_h, t.use] for t in self._everything.targets]
        return pd.DataFrame(rows, columns=["sample", "condition", "time_h", "use"]).assign(before=before, after=after)

    def predictions(self, point: np.ndarray, targets: list[Target]) -> np.ndarray:
        return self._misfit(targets).scores(
            self._model(point), self._study.config.replicates, self._fresh_seed, self._threads
        )

    def determination(self, point: np.ndarray) -> pd.DataFrame:
        """How far each parameter can move, the others making up for it, before the predictions shift by
        as much as one sample's remaining misfit. That is the standard error of linear least squares, if
        each sample is one independent measurement."""
        remaining = np.linalg.norm(self._residuals(point, self._fresh_seed)) / math.sqrt(len(self._guiding.targets))
        first, second = (self._slopes(point, self._fresh_seed + k) for k in (1, 2))

        def reach_along(direction: np.ndarray) -> float:
            # The product of two independent estimates is not inflated by their noise.
            squared = (first @ direction) @ (second @ direction)
            return remaining / math.sqrt(squared) if squared > 0 else math.inf

        rows = []
        for k, (name, lab) in enumerate(self.space.axes):
            others = np.linalg.lstsq(np.delete(first, k, axis=1), -first[:, k], rcond=None)[0]
            reach, alone = (reach_along(np.insert(moves, k, 1)) for moves in (others, 0 * others))
            at_bound = min(point[k], 1 - point[k]) < 0.02
            status = "undetermined" if reach > _DETERMINED_WITHIN else "at a bound" if at_bound else "determined"
            span = (self.space.values(point + move)[k] for move in np.clip([-reach, reach, -alone, alone], -1, 1))
            fitted = self.space.changes(point, lab)[name]
            rows.append([self.space.names[k], self._study.base.values[name], fitted, *span, status])
        spans = ["lowest", "highest", "lowest_alone", "highest_alone"]
        return pd.DataFrame(rows, columns=["parameter", "start", "fitted", *spans, "status"])

    def _model(self, point: np.ndarray) -> Models:
        return lambda lab: self._study.base.with_parameters(self.space.changes(point, lab))

    def _score(self, point: np.ndarray, seed: int) -> float:
        try:
            misfit = self._guiding.scores(self._model(point), self.fit.replicates, seed).mean()
        except HeterocystError:
            return _FAILED
        return float(misfit + self.fit.restraint * np.sum((point[: len(self.start)] - self.start) ** 2))

    def _residuals(self, point: np.ndarray, seed: int) -> np.ndarray:
        return np.concatenate(self._guiding.residuals(self._model(point), 4 * self.fit.replicates, seed, self._threads))

    def _slopes(self, point: np.ndarray, seed: int) -> np.ndarray:
        columns = []
        for nudge in _PROBE * np.eye(len(point)):
            up, down = np.clip(point + nudge, 0, 1), np.clip(point - nudge, 0, 1)
            columns.append((self._residuals(up, seed) - self._residuals(down, seed)) / (up - down).sum())
        return np.array(columns).T
