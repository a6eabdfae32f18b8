"""What the counts say about the parameters, whether that can be trusted, and what they would predict."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from heterocyst.common.errors import HeterocystError
from heterocyst.common.warnings import warn
from heterocyst.config.study import Study
from heterocyst.inference.posterior.experimental_design import Planning
from heterocyst.inference.posterior.predictions import Predictions
from heterocyst.inference.posterior.reference_table import Bank, Used
from heterocyst.inference.posterior.regression import LEVELS
from heterocyst.inference.posterior.simulated_data import Survey
from heterocyst.inference.runner.folds import folds
from heterocyst.inference.runner.parameter_space import Space
from heterocyst.inference.runner.runs import Results, Runs, require_affordable

_PREDICTIONS, _OF_A_CANDIDATE = 100, 200  # draws
_FAR = 4.5  # standard deviations of the predictions
_LEAST_COVERAGE = 0.82
_BANK, _CHECK = range(2)  # purposes of runs; those of the folds follow


@dataclass(frozen=True)
class Posterior:
    """Tables, each also a file of `heterocyst infer`. docs/how-to/inference.md describes them."""

    samples: pd.DataFrame
    summary: pd.DataFrame
    predictive: pd.DataFrame
    left_out: pd.DataFrame | None
    next_experiment: pd.DataFrame | None
    bounds: dict[str, tuple[float, float]]
    warnings: list[str]

    def __repr__(self) -> str:
        return "\n".join([self.summary.to_string(index=False), *(f"Warning: {each}" for each in self.warnings)])

    def _repr_html_(self) -> str:
        return self.summary.to_html(index=False)


@dataclass(frozen=True)
class _Stage:
    """Simulations at the first `count` draws from the posterior that rests on the samples `used`."""

    purpose: str
    used: Used
    count: int
    cell_steps: float  # of each
    simulate: Callable[[np.ndarray, int], tuple[np.ndarray, Sequence[str]]]  # a draw, and its number


class Inference:
    """Making one checks the problem. `runs` are the simulations from the prior, and `predictions` those that follow."""

    def __init__(self, study: Study) -> None:
        from scipy.stats import qmc

        if study.config.infer is None:
            raise HeterocystError(
                f"{study.place()}: has no `infer` key. Add one, with the parameters and their bounds."
            )
        self.infer, self._place, self._targets = study.config.infer, study.place("infer"), study.targets
        self.space = Space(self.infer.parameters, self.infer.per_lab, (target.lab for target in study.targets))
        self.space.require_labs(study.place("infer", "per_lab"))
        self.survey = Survey(study, self.space, study.targets, self.infer.sets, self.infer.replicates)
        self._guiding = tuple(number for number, target in enumerate(study.targets) if target.use == "fit")
        self._folds = folds(study.targets, study.place("infer", "leave_out")) if self.infer.leave_out else []
        self._planning = Planning(study, self.space, self.infer.next_experiment) if self.infer.next_experiment else None
        self._stages = self._surveys() + self._candidates()
        self._later = [(stage, number) for stage in self._stages for number in range(stage.count)]
        self.prediction_count = len(self._later)
        self.prediction_cell_steps = sum(stage.count * stage.cell_steps for stage in self._stages)
        self.cell_steps, self._seed = self.infer.sets * self.survey.cell_steps, study.config.seed
        sets = self.infer.sets + self.prediction_count
        require_affordable(self._place, sets, (self.cell_steps + self.prediction_cell_steps) / sets)
        self.points = qmc.Halton(len(self.space), seed=self._seed).random(self.infer.sets)
        self.runs = self.survey.runs(self.points, _BANK)

    def predictions(self, results: Results) -> Runs:
        """From the results of `runs`. They are new simulations, and not the regression's idea of them."""
        return self._predictions(self._bank(results))

    def posterior(
        self, results: Results, predicted: Results | None = None, threads: int = 1, folder: Path | None = None
    ) -> Posterior:
        """From the results of `runs`, and of `predictions` if other jobs have done those."""
        bank = self._bank(results)
        predicted = predicted or self._predictions(bank).results(threads, folder)

        def describe(number: int) -> str:
            stage, draw = self._later[number]
            return f"{self.space.describe(_draws_of(stage, bank)[draw])}, {stage.purpose}"

        doubts = self._doubts_about(results) + predicted.doubts_about(self._place, describe, "draws from the posterior")
        parts, surveys = predicted.split([stage.count for stage in self._stages]), 1 + len(self._folds)
        if any((part.errors != "").all() for part in parts[:surveys]):
            raise HeterocystError(*doubts, f"{self._place}: none is left for a prediction. Narrow the bounds.")
        checked, *others = (
            Predictions(self.survey, p.rows[p.errors == "", : self.runs.width]) for p in parts[:surveys]
        )
        left_out = [row for fold, each in zip(self._folds, others, strict=True) for row in each.scores(fold)]
        draws, misfits = bank.draws(self._guiding), self._misfits(checked)
        summary = self._summary(draws, *bank.calibration(self._guiding), is_void=bool(misfits))
        doubts += misfits + self._shortcomings(summary, checked)
        ranking = self._planning.rank(_draws_of(self._stages[-1], bank), parts[surveys:]) if self._planning else None
        warn(*doubts)
        samples = pd.DataFrame(self.space.values(draws), columns=self.space.names)
        scores = pd.DataFrame(left_out) if left_out else None
        return Posterior(samples, summary, checked.bands(), scores, ranking, self.space.bounds, doubts)

    def _bank(self, results: Results) -> Bank:
        if (done := results.errors == "").sum() < 128:
            advice = f"{self._place}: too few are left for a posterior. Narrow the bounds."
            raise HeterocystError(self._doubts_about(results)[0], advice)
        simulated = self.survey.features(results.rows[done], self.infer.scatter)
        return Bank(self.points[done], simulated, self.survey.features(self.survey.observed[None]), self._seed)

    def _predictions(self, bank: Bank) -> Runs:
        """Rows are padded to one width."""
        width = max(self.runs.width, Planning.WIDTH)

        def run(number: int) -> tuple[np.ndarray, Sequence[str]]:
            stage, draw = self._later[number]
            row, warnings = stage.simulate(_draws_of(stage, bank)[draw], draw)
            return np.pad(row, (0, width - len(row))), warnings

        key = self.runs.key.with_inputs(infer=self.infer, candidates=self._planning and self._planning.conditions)
        return Runs(self.prediction_count, width, run, key)

    def _surveys(self) -> list[_Stage]:
        """Of the whole posterior, and then without each fold."""
        stages = []
        for purpose, fold in enumerate([[], *self._folds], _CHECK):
            words = f"to predict {self._targets[fold[0]].sample.time_h:g} h" if fold else "to check the counts"
            used = tuple(number for number in self._guiding if number not in fold)
            simulate = functools.partial(self.survey.simulate, purpose=purpose)
            stages.append(_Stage(words, used, _PREDICTIONS, self.survey.cell_steps, simulate))
        return stages

    def _candidates(self) -> list[_Stage]:
        if not (planning := self._planning):
            return []
        return [
            _Stage(
                f"for {each.condition} at {each.time:g} h",
                self._guiding,
                _OF_A_CANDIDATE,
                cell_steps,
                functools.partial(planning.simulate, each),
            )
            for each, cell_steps in zip(planning.candidates, planning.cell_steps, strict=True)
        ]

    def _doubts_about(self, results: Results) -> list[str]:
        return results.doubts_about(self._place, lambda number: self.space.describe(self.points[number]))

    def _misfits(self, predictions: Predictions) -> list[str]:
        gaps = {k: gap for k, gap in enumerate(predictions.gaps(self.infer.scatter)) if k in self._guiding}
        worst = self._targets[max(gaps, key=gaps.__getitem__)]
        warning = (
            f"{self._place}: the model cannot produce these counts within these bounds, so no interval is given. "
            f"{sum(gap > _FAR for gap in gaps.values())} of {len(gaps)} samples lie far from all that the posterior "
            f"predicts, and {worst.label!r} at {worst.sample.time_h:g} h by {max(gaps.values()):.0f} standard "
            "deviations. Widen the bounds, free other parameters, or allow for `scatter` between cultures."
        )
        return [warning] * (max(gaps.values()) > _FAR)

    def _shortcomings(self, summary: pd.DataFrame, predictions: Predictions) -> list[str]:
        unreliable = ", ".join(summary["parameter"][summary["coverage"] < _LEAST_COVERAGE])
        too_wide = predictions.are_too_small and not self.infer.scatter
        found = {
            f"{self._place}: on simulated counts the intervals of {unreliable} miss the truth too often, so they are "
            "not given. Raise `simulations`, or narrow the bounds.": unreliable,
            f"{self._place}: the counts are more than {self.survey.most} simulated filaments give, so the "
            "intervals are wider than they need be. Raise `replicates` under `infer`.": too_wide,
        }
        return [warning for warning, holds in found.items() if holds]

    def _summary(self, draws: np.ndarray, coverage: np.ndarray, widths: np.ndarray, is_void: bool) -> pd.DataFrame:
        low, middle, high = quantiles = np.quantile(draws, LEVELS, axis=0)
        width, void = (high - low) / 0.9, is_void | (coverage < _LEAST_COVERAGE)
        kinds = {
            "unreliable": void,
            "undetermined": width > 0.8,
            "at a bound": (np.minimum(low, 1 - high) < 0.1 * width) & (np.abs(middle - 0.5) > 0.4),
            "weakly determined": width > 0.5,
        }
        lowest, median, highest = np.where(void, np.nan, self.space.values(quantiles))
        columns = {
            "parameter": self.space.names,
            "median": median,
            "lowest": lowest,
            "highest": highest,
            "status": np.select([*kinds.values()], [*kinds], "determined"),
            "width": np.where(void, np.nan, width),
            "coverage": coverage,
            "usual_width": widths,
        }
        return pd.DataFrame(columns)


def _draws_of(stage: _Stage, bank: Bank) -> np.ndarray:
    """Rounded, so that another job, or one that is resumed, simulates just the same."""
    return bank.draws(stage.used)[: stage.count].round(4)
