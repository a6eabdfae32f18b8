"""Estimates a study's posterior, checks whether it can be trusted, and simulates what it predicts."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from heterocyst.analysis.levels import described
from heterocyst.common.errors import HeterocystError
from heterocyst.common.progress import say
from heterocyst.common.warnings import warn
from heterocyst.config.study import Study
from heterocyst.inference.posterior.emulator import DEFAULT_TEMPERATURE, EmulatedTable
from heterocyst.inference.posterior.experimental_design import ExperimentalDesign
from heterocyst.inference.posterior.posterior import MIN_COVERAGE, UNDETERMINED_WIDTH, Posterior, summary_table, widths
from heterocyst.inference.posterior.predictions import Predictions
from heterocyst.inference.posterior.predictive_check import (
    MIN_DATA_SETS,
    Misfit,
    in_credible_region,
    misfit_warning,
    misfits,
)
from heterocyst.inference.posterior.reference_table import ReferenceTable, SampleIndices
from heterocyst.inference.posterior.simulated_data import DataSimulator
from heterocyst.inference.runner.baseline import comparison_with_baseline
from heterocyst.inference.runner.bounds import bound_warnings
from heterocyst.inference.runner.folds import fold_times, folds
from heterocyst.inference.runner.parameter_space import ParameterSpace
from heterocyst.inference.runner.results import Results
from heterocyst.inference.runner.runs import RunOutput, Runs
from heterocyst.inference.runner.simulations import require_within_limits

_DRAWS_PER_PREDICTION = 100
_DRAWS_PER_CANDIDATE = 200  # A candidate experiment needs more, because a regression is trained on them.
_MIN_REFERENCE_TABLE = 128  # Half of the fewest simulations that a config may ask for
_DRAW_DECIMALS = 4
# The streams of random numbers for the reference table and the predictive check. Those of the folds follow.
_PRIOR_STREAM, _CHECK_STREAM = range(2)

_Table = ReferenceTable | EmulatedTable


@dataclass(frozen=True)
class _PredictionTask:
    """Simulations at the first `count` draws from the posterior given some of the observed samples."""

    description: str  # For messages
    samples: SampleIndices
    count: int
    cell_steps: float  # Of each simulation
    simulate: Callable[[np.ndarray, int], RunOutput]  # From a draw and its index

    def draws(self, table: _Table) -> np.ndarray:
        """Returns the draws. They are rounded, so that another job or a resumed one simulates the very same."""
        return table.draws(self.samples)[: self.count].round(_DRAW_DECIMALS)


class PosteriorEstimation:
    """A study's `infer` section. Creating it checks the section.

    The work has two rounds of simulations, each of which can be divided among jobs. `runs` simulates the reference
    table, at a Halton sequence over the prior. `prediction_runs` simulates at draws from the posterior. `posterior`
    makes the result from both.
    """

    def __init__(self, study: Study) -> None:
        from scipy.stats import qmc

        if study.config.infer is None:
            raise HeterocystError(
                f"{study.place()}: has no `infer` key. Add one, with the parameters and their bounds."
            )
        self.section = infer = study.config.infer
        self._place = study.place("infer")
        self._targets = study.targets
        self._seed = study.config.seed
        self.space = ParameterSpace(infer.parameters, infer.per_lab, (target.lab for target in study.targets))
        self.space.require_several_labs(study.place("infer", "per_lab"))
        count = infer.simulation_count
        self.simulator = DataSimulator(study, self.space, study.targets, count, infer.replicates)
        self._fitted_samples = tuple(index for index, target in enumerate(study.targets) if target.use == "fit")
        self._folds = folds(study.targets, study.place("infer", "leave_out"), infer.leave_out)
        self._design = None
        if infer.next_experiment:
            self._design = ExperimentalDesign(study, self.space, infer.next_experiment, infer.scatter)

        self._tasks = self._data_set_tasks() + self._candidate_tasks()
        self._task_and_draw = [(task, draw) for task in self._tasks for draw in range(task.count)]  # By run
        self.prediction_count = len(self._task_and_draw)
        self.prediction_cell_steps = sum(task.count * task.cell_steps for task in self._tasks)
        self.cell_steps = count * self.simulator.cell_steps
        all_runs = count + self.prediction_count
        require_within_limits(self._place, all_runs, (self.cell_steps + self.prediction_cell_steps) / all_runs)
        self.points = qmc.Halton(len(self.space), seed=self._seed).random(count)
        self.runs = replace(
            self.simulator.runs(self.points, _PRIOR_STREAM), stage="stage 1 (simulating from the prior)"
        )

    def prediction_runs(self, prior: Results) -> Runs:
        """Returns the runs at draws from the posterior, given the results of `runs`.

        Predictions are new simulations, so they do not rely on the regression to say what the model would give.
        """
        return self._prediction_runs(self._reference_table(prior))

    def posterior(
        self, prior: Results, predicted: Results | None = None, threads: int = 1, folder: Path | None = None
    ) -> Posterior:
        """Returns the posterior, given the results of `runs`.

        `predicted` holds the results of `prediction_runs`, if other jobs have computed those.
        """
        table = self._reference_table(prior)
        predicted = predicted or self._prediction_runs(table).results(threads, folder)
        warnings = self._prior_warnings(prior) + self._prediction_warnings(predicted, table)

        by_task = predicted.split([task.count for task in self._tasks])
        data_sets, experiments = by_task[: 1 + len(self._folds)], by_task[1 + len(self._folds) :]
        if not all(results.succeeded.any() for results in data_sets):
            raise HeterocystError(*warnings, f"{self._place}: no draw is left for a prediction. Narrow the bounds.")
        check, *by_fold = (
            Predictions(self.simulator, results.rows[results.succeeded, : self.runs.width]) for results in data_sets
        )
        left_out, left_out_statistics = self._left_out(by_fold)

        draws = table.draws(self._fitted_samples)
        checked = data_sets[0].rows[data_sets[0].succeeded & in_credible_region(self._tasks[0].draws(table))]
        found = misfits(self.simulator, checked[:, : self.runs.width], self._fitted_samples, self.section.scatter)
        if len(checked) < MIN_DATA_SETS:
            warnings.append(f"{self._place}: too few draws could be simulated to check whether the model fits.")
        coverage, usual_width = table.coverage(self._fitted_samples)
        summary = summary_table(self.space, draws, coverage, usual_width, is_misspecified=bool(found))
        warnings += self._fit_warnings(found, summary, draws) + self._interval_warnings(summary, check)
        warnings += self._level_warnings()
        scales = self.simulator.scales(data_sets[0].rows[data_sets[0].succeeded])
        say(*described(scales))
        # All candidates are simulated at the same draws.
        ranking = self._design.rank(self._tasks[-1].draws(table), experiments) if self._design else None
        warn(*warnings)
        return Posterior(
            samples=pd.DataFrame(self.space.values(draws), columns=self.space.names),
            summary=summary,
            predictive=check.bands(),
            left_out=left_out,
            next_experiment=ranking,
            bounds=self.space.bounds,
            warnings=warnings,
            left_out_statistics=left_out_statistics,
            scales=scales,
        )

    def _left_out(self, by_fold: list[Predictions]) -> tuple[pd.DataFrame | None, pd.DataFrame | None]:
        """Returns the two tables of the cross-validation, and prints their summary."""
        if not self._folds:
            return None, None
        pairs, section = list(zip(self._folds, by_fold, strict=True)), self.section
        scores = pd.DataFrame([row for fold, each in pairs for row in each.scores(fold, section.leave_out)])
        statistics = pd.DataFrame([row for fold, each in pairs for row in each.intervals(fold, section.scatter)])
        labs = [self._targets[index].lab for fold in self._folds for index in fold]
        say(*comparison_with_baseline("distance", labs, scores["distance"], scores["baseline"]))
        within = statistics["within"]
        say(f"{within.sum()} of {len(within)} left-out statistics lie within their 90% prediction intervals.")
        return scores, statistics

    def _reference_table(self, prior: Results) -> _Table:
        succeeded = prior.succeeded
        if succeeded.sum() < _MIN_REFERENCE_TABLE:
            advice = f"{self._place}: too few simulations are left for a posterior. Narrow the bounds."
            raise HeterocystError(self._prior_warnings(prior)[0], advice)
        simulator, points, rows = self.simulator, self.points[succeeded], prior.rows[succeeded]
        if self.section.method == "regression":
            simulated = simulator.summaries(rows, self.section.scatter)
            return ReferenceTable(points, simulated, simulator.observed_summaries(), self._seed)
        samples = list(zip(simulator.observations, simulator.columns, strict=True))
        return EmulatedTable(
            points,
            failed=self.points[~succeeded],
            simulated=[observation.coordinates(rows[:, columns]) for observation, columns in samples],
            observed=[observation.coordinates(observation.observed) for observation, _ in samples],
            axes=[self.space.axes_of(observation.target.lab) for observation, _ in samples],
            temperature=self.section.temperature or DEFAULT_TEMPERATURE,
            seed=self._seed,
        )

    def _prediction_runs(self, table: _Table) -> Runs:
        width = max(
            self.runs.width, self._design.width if self._design else 0
        )  # The rows of all tasks are padded to this.

        def run(index: int) -> RunOutput:
            task, draw = self._task_and_draw[index]
            row, warnings = task.simulate(task.draws(table)[draw], draw)
            return np.pad(row, (0, width - len(row))), warnings

        candidates = self._design.conditions if self._design else None
        key = self.runs.key.with_inputs(infer=self.section, candidates=candidates)
        return Runs(self.prediction_count, width, run, key, stage="stage 2 (predicting from the posterior)")

    def _data_set_tasks(self) -> list[_PredictionTask]:
        """Returns the task of the posterior predictive check, followed by one for each fold that is left out."""
        tasks = []
        for stream, fold in enumerate([[], *self._folds], _CHECK_STREAM):
            description = f"to predict {fold_times(self._targets, fold)}" if fold else "for the predictive check"
            samples = tuple(index for index in self._fitted_samples if index not in fold)
            simulate = functools.partial(self.simulator.simulate, stream=stream)
            tasks.append(
                _PredictionTask(description, samples, _DRAWS_PER_PREDICTION, self.simulator.cell_steps, simulate)
            )
        return tasks

    def _candidate_tasks(self) -> list[_PredictionTask]:
        if self._design is None:
            return []
        return [
            _PredictionTask(
                description=f"for {candidate.condition} at {candidate.time:g} h",
                samples=self._fitted_samples,
                count=_DRAWS_PER_CANDIDATE,
                cell_steps=cell_steps,
                simulate=functools.partial(self._design.simulate, candidate),
            )
            for candidate, cell_steps in zip(self._design.candidates, self._design.cell_steps, strict=True)
        ]

    def _level_warnings(self) -> list[str]:
        levels = self.simulator.levels
        has_seen_them = (
            f"{self._place}: the unknown scale and background are estimated from all samples, so the left-out levels "
            "are predicted too well. `fit` estimates them anew for each fold."
        )
        return [*levels.warnings, *levels.assumptions, *[has_seen_them] * bool(self._folds and levels.signal_count)]

    def _prior_warnings(self, prior: Results) -> list[str]:
        return prior.summarise_warnings(
            self._place,
            lambda index: self.space.describe(self.points[index]),
            "sets of parameters from the prior",
            if_failed="The posterior is estimated without them, as if such values were impossible.",
            if_warned="The posterior is estimated with them, so it may be inaccurate if it lies near their values.",
        )

    def _prediction_warnings(self, predicted: Results, table: _Table) -> list[str]:
        def describe(index: int) -> str:
            task, draw = self._task_and_draw[index]
            return f"{self.space.describe(task.draws(table)[draw])}, and was simulated {task.description}"

        return predicted.summarise_warnings(
            self._place,
            describe,
            "draws from the posterior",
            if_failed="The predictions are made without them. The posterior was estimated from other simulations.",
            if_warned="Predictions from them may be inaccurate. The posterior was estimated from other simulations, "
            "but those with similar values may have the same problem.",
        )

    def _fit_warnings(self, found: list[Misfit], summary: pd.DataFrame, draws: np.ndarray) -> list[str]:
        """Returns warnings about estimates that depend on a bound, and about data that the model cannot produce."""
        at_bounds = bound_warnings(self.space, summary["status"], np.median(draws, axis=0))
        warnings = list(at_bounds.values())
        if found:
            undetermined = np.compress(widths(draws) > UNDETERMINED_WIDTH, self.space.names).tolist()
            remedy = (
                "The model may lack something, or a fixed parameter may be wrong. Change the model, free other "
                "parameters, or allow for `scatter` between cultures."
            )
            warning = misfit_warning(found, list(at_bounds), undetermined, remedy)
            warnings.append(f"{warning} No credible interval is given.")
        return [f"{self._place}: {warning}" for warning in warnings]

    def _interval_warnings(self, summary: pd.DataFrame, check: Predictions) -> list[str]:
        """Returns warnings about credible intervals that are too narrow or needlessly wide."""
        warnings = []
        if unreliable := ", ".join(summary["parameter"][summary["coverage"] < MIN_COVERAGE]):
            keys = "`simulations` or `temperature`" if self.section.method == "emulator" else "`simulations`"
            warnings.append(
                f"{self._place}: on simulated counts the credible intervals of {unreliable} miss the true value too "
                f"often, so they are not given. Raise {keys}, or narrow the bounds."
            )
        if check.are_undersized and not self.section.scatter:
            warnings.append(
                f"{self._place}: the observed samples are larger than {self.simulator.max_filaments} simulated "
                "filaments give, so the credible intervals are wider than they need be. Raise `replicates` under "
                "`infer`."
            )
        return warnings
