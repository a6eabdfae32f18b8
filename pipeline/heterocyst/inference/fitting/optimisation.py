"""Minimises the loss of a fit with CMA-ES (Hansen and Ostermeier 2001), as the package `cma` implements it."""

import functools
import math
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from heterocyst.common.errors import HeterocystError
from heterocyst.config.study import Study
from heterocyst.inference.fitting.fit_check import fit_misfits
from heterocyst.inference.fitting.identifiability import identifiability
from heterocyst.inference.fitting.loss import Loss, ParametersOfLab
from heterocyst.inference.posterior.predictive_check import misfit_warning
from heterocyst.inference.runner.bounds import bound_warnings
from heterocyst.inference.runner.folds import folds
from heterocyst.inference.runner.parameter_space import ParameterSpace

T = TypeVar("T")
History = list[list[float | str]]  # By generation and candidate: its loss, or why it could not be simulated
_INITIAL_STEP_SIZE = 0.2  # CMA-ES's sigma, as a fraction of the range between the bounds
_MIN_DIMENSIONS = 2  # CMA-ES needs two, so a single parameter gets a second coordinate that has no effect.
_MIN_POPULATION = 12  # A noisy loss needs more candidates than CMA-ES takes by default.
_LOSS_OF_FAILURE = 1e30  # CMA-ES only ranks its candidates, so any very large number will do.
_PRECISE_REPLICATES_FACTOR = 4  # Choosing a generation and taking differences need less noise than ranking does.


class Calibration:
    """A study's `fit`, as an optimisation over the unit cube of its ParameterSpace. Creating it checks the fit.

    The samples whose indices are `left_out` have no influence on the fit, and are the only ones that are scored.

    Each use of random numbers has its own seeds. The study's seed chooses among the generations. The next seeds
    belong to the generations, one each. The one after those scores the result, and two more give its Jacobians.
    """

    def __init__(self, study: Study, threads: int, left_out: Collection[int] = ()) -> None:
        if study.config.fit is None:
            raise HeterocystError(f"{study.place()}: has no `fit` key. Add one, with the parameters and their bounds.")
        self._study = study
        self._threads = threads
        self.section = fit = study.config.fit
        self.left_out = sorted(left_out)
        self._included = [target for index, target in enumerate(study.targets) if index not in left_out]
        self._training_loss = Loss(study, [target for target in self._included if target.use == "fit"])
        loss_of_all = Loss(study, study.targets)
        self.levels = loss_of_all.levels
        scored = [study.targets[index] for index in left_out]
        self._scored_loss = Loss(study, scored, basis=self._included) if left_out else loss_of_all

        self.space = ParameterSpace(fit.parameters, fit.per_lab, (target.lab for target in study.targets))
        self.space.require_several_labs(study.place("fit", "per_lab"))
        self._labs_without_data = sorted(set(self.space.labs) - {target.lab for target in self._training_loss.targets})
        if self._labs_without_data and not left_out:
            raise HeterocystError(
                f"{study.place('fit', 'per_lab')}: the lab {self._labs_without_data[0]!r} has no sample whose use is "
                "`fit`, so its own parameters cannot be fitted. Give it one, or leave that lab out."
            )
        self.folds = folds(study.targets, study.place("fit", "leave_out"), fit.leave_out)
        self._start = self.space.point_of(study.base.values)

        self._optimiser_seed = study.config.seed + 1
        self._scoring_seed = self._optimiser_seed + fit.generations
        self._precise_replicates = _PRECISE_REPLICATES_FACTOR * fit.replicates
        self._attempts = 0
        self._failures: list[str] = []
        try:
            for point in None, self._start:
                loss_of_all.check(self._parameters(point), max(self._precise_replicates, study.config.replicates))
        except HeterocystError as error:
            raise HeterocystError(f"{study.place('fit')}: the fit cannot start: {error}") from None

    def optimise(self, history: History, advance: Callable[[float], None]) -> Iterator[np.ndarray]:
        """Yields the best estimate after each generation, and appends the generation's losses to `history`.

        The optimiser is seeded, so the generations that are already in `history` are replayed without simulating.
        """
        optimiser = self._new_optimiser()
        pool = ThreadPoolExecutor(self._threads)
        try:
            for generation in range(self.section.generations):
                candidates = optimiser.ask()
                if generation == len(history):
                    # The candidates of a generation have common random numbers, and each generation has new ones.
                    objective = functools.partial(self._objective, seed=self._optimiser_seed + generation)
                    history.append(list(pool.map(objective, candidates)))
                losses = []
                for candidate, outcome in zip(candidates, history[generation], strict=True):
                    self._record_attempt(candidate, error=outcome if isinstance(outcome, str) else "")
                    losses.append(_LOSS_OF_FAILURE if isinstance(outcome, str) else outcome)
                optimiser.tell(candidates, losses)
                advance(1)
                # This is the mean of the distribution. The best candidate would be the one with the luckiest noise.
                yield np.array(optimiser.result.xfavorite[: len(self._start)])
        finally:
            pool.shutdown(cancel_futures=True)

    def choose_generation(self, estimates: list[np.ndarray]) -> tuple[int, np.ndarray]:
        """Returns the index of the generation to keep, and the `scores` of its estimate.

        Only an estimate that can be simulated is kept. Without validation data it is the last. With them, it is the
        one with the lowest sum of the mean losses of the fitted samples and of the validation samples.
        """
        uses = np.array([target.use for target in self._included])

        def combined_loss(generation: int) -> float:
            loss = Loss(self._study, self._included)
            seed = self._study.config.seed
            losses = self._attempt(loss.per_sample, estimates[generation], self._precise_replicates, seed)
            return math.inf if losses is None else losses[uses == "fit"].mean() + losses[uses == "validation"].mean()

        generations = range(len(estimates))
        best_first = sorted(generations, key=combined_loss) if "validation" in uses else reversed(generations)
        for generation in best_first:
            if (scores := self.scores(estimates[generation])) is not None:
                return generation, scores
        raise HeterocystError(
            *self.warnings(),
            f"{self._study.place('fit')}: no estimate is left that can be simulated. Narrow the bounds.",
        )

    def scores(self, point: np.ndarray | None) -> np.ndarray | None:
        """Returns the loss of each scored sample, with a seed that the optimiser never used.

        A `point` of None stands for the starting values. The result is None if the point cannot be simulated.
        """
        per_sample = functools.partial(self._scored_loss.per_sample, quiet=False)
        return self._attempt(per_sample, point, self._study.config.replicates, self._scoring_seed)

    def scales(self, point: np.ndarray) -> pd.DataFrame | None:
        """Returns the table `Fitted.scales`, for a fit that ended at this point."""
        if not self.levels.signal_count:
            return None
        return self._attempt(self._scored_loss.scales, point, self._precise_replicates, self._scoring_seed)

    def identifiability(self, point: np.ndarray) -> pd.DataFrame:
        """Returns the table `Fitted.determination`, for a fit that ended at this point."""

        def residuals(at: np.ndarray, seed_number: int) -> np.ndarray | None:
            seed = self._scoring_seed + seed_number
            by_sample = self._attempt(self._training_loss.residuals, at, self._precise_replicates, seed)
            return None if by_sample is None else np.concatenate(by_sample)

        values = [
            (self._study.base.values[name], self.space.changes(point, lab)[name]) for name, lab in self.space.axes
        ]
        table = pd.DataFrame(values, pd.Index(self.space.names, name="parameter"), ["start", "fitted"]).reset_index()
        loss = self._training_loss
        return table.join(identifiability(self.space, point, residuals, len(loss.targets), loss.level_noise()))

    def check(self, point: np.ndarray, statuses: pd.Series) -> list[str]:
        """Returns warnings about estimates that depend on a bound, and about data that the fit does not produce."""
        at_bounds = bound_warnings(self.space, statuses, point)
        messages = list(at_bounds.values())
        try:
            found = fit_misfits(self._study, self.space, point, self._precise_replicates, self._threads)
        except HeterocystError as error:
            found = []
            messages.append(f"the fit could not be checked against the data: {error}")
        if found:
            undetermined = np.compress(statuses == "undetermined", self.space.names).tolist()
            search = "a lower `restraint`" if self.section.restraint else "more `generations` and `replicates`"
            remedy = (
                f"The search may have stopped short, so try {search}. If that does no better, the model may lack "
                "something, or a fixed parameter may be wrong."
            )
            messages.append(misfit_warning(found, list(at_bounds), undetermined, remedy))
        return [f"{self._study.place('fit')}: {message}" for message in messages]

    def warnings(self, prefix: str = "") -> list[str]:
        """Returns the warnings about everything that has been simulated so far. `prefix` says which fit this is."""
        messages = []
        if self._failures:
            messages.append(
                f"{len(self._failures):,} of {self._attempts:,} sets of parameters could not be simulated, and were "
                f"passed over. The first is at {self._failures[0]}"
            )
        messages += [
            f"no sample of the lab {lab!r} is left to fit its own parameters, so its prediction is arbitrary."
            for lab in self._labs_without_data
        ]
        return [f"{self._study.place('fit')}: {prefix}{message}" for message in messages]

    def _new_optimiser(self) -> Any:
        import cma

        random = np.random.default_rng(self._optimiser_seed)
        options = {
            "bounds": [0, 1],
            "popsize": self.section.population or max(_MIN_POPULATION, 4 + 2 * len(self._start)),
            "verbose": -9,
            "seed": math.nan,  # This leaves NumPy's global generator alone.
            "randn": lambda *shape: random.normal(size=shape),
        }
        start = np.resize(self._start, max(_MIN_DIMENSIONS, len(self._start)))
        return cma.CMAEvolutionStrategy(start, _INITIAL_STEP_SIZE, options)

    def _parameters(self, point: np.ndarray | None) -> ParametersOfLab:
        """Returns the values at a point. None stands for the study's own values, which may lie outside the bounds."""
        return lambda lab: {} if point is None else self.space.changes(point, lab)

    def _objective(self, point: np.ndarray, seed: int) -> float | str:
        """Returns the mean loss plus the quadratic penalty of `restraint`, or why the point cannot be simulated."""
        try:
            loss = self._training_loss.per_sample(self._parameters(point), self.section.replicates, seed).mean()
        except HeterocystError as error:
            return error.problems[0]
        return float(loss + self.section.restraint * np.sum((point[: len(self._start)] - self._start) ** 2))

    def _attempt(self, method: Callable[..., T], point: np.ndarray | None, replicates: int, seed: int) -> T | None:
        """Calls a method of a Loss at this point. If the simulation fails, it records that and returns None."""
        try:
            result = method(self._parameters(point), replicates, seed, self._threads)
        except HeterocystError as error:
            self._record_attempt(point, error=error.problems[0])
            return None
        self._record_attempt(point, error="")
        return result

    def _record_attempt(self, point: np.ndarray | None, error: str) -> None:
        self._attempts += 1
        if error:
            values = "the starting values" if point is None else self.space.describe(point)
            self._failures.append(f"{values}: {error}")
