"""What the counts say about the parameters, whether that can be trusted, and what they would predict."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from heterocyst.common.doubts import warn
from heterocyst.common.errors import HeterocystError
from heterocyst.config.study import Study
from heterocyst.inference.folds import folds
from heterocyst.inference.planning import Planning
from heterocyst.inference.regression import LEVELS, Estimator, calibration, draws_near, smoothed
from heterocyst.inference.runs import Results, require_affordable
from heterocyst.inference.space import Space
from heterocyst.inference.survey import Survey

_SAMPLES, _PREDICTIONS, _TRIALS = 2000, 100, 500
_FAR = 4.5  # standard deviations of the predictions
_LEAST_COVERAGE = 0.82
_BANK, _CHECK, _LEFT_OUT = range(3)  # purposes of runs


@dataclass(frozen=True)
class Posterior:
    """Tables, each also a file of `heterocyst infer`. docs/inference.md describes them."""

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


class Inference:
    """Making one checks the problem. `runs` are the simulations from the prior, which are nearly all the work."""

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
        self._guiding = [number for number, target in enumerate(study.targets) if target.use == "fit"]
        self._folds = (
            folds([study.targets[k] for k in self._guiding], study.place("infer", "leave_out"))
            if self.infer.leave_out
            else []
        )
        self._planning = Planning(study, self.space, self.infer.next_experiment) if self.infer.next_experiment else None
        require_affordable(self._place, self.infer.sets, self.survey.cell_steps)
        self.cell_steps, self._seed = self.infer.sets * self.survey.cell_steps, study.config.seed
        self.points = qmc.Halton(len(self.space), seed=self._seed).random(self.infer.sets)
        self.runs = self.survey.runs(self.points, _BANK)

    def posterior(self, results: Results, threads: int = 1, folder: Path | None = None) -> Posterior:
        doubts = results.doubts_about(self._place, self._describe)
        done = results.errors == ""
        if done.sum() < 128:
            raise HeterocystError(*doubts[:1], f"{self._place}: too few are left for a posterior. Narrow the bounds.")
        points, features = self.points[done], self.survey.features(results.rows[done], self.infer.scatter)
        draws, estimator = self._draws(points, features, self._guiding)
        coverage, widths = calibration(estimator.held_out, points, min(_TRIALS, len(points)))
        predicted = self._predicted(draws, _CHECK, threads, folder)
        misfits = self._misfits(predicted)
        summary = self._summary(draws, coverage, widths, is_void=bool(misfits))
        doubts += misfits + self._shortcomings(summary, predicted)

        left_out = []
        for number, fold in enumerate(self._folds):
            without = [self._guiding[k] for k in fold]
            others, _ = self._draws(points, features, [k for k in self._guiding if k not in without])
            left_out += self._scores(self._predicted(others, _LEFT_OUT + number, threads, folder), without)
        ranking = self._planning.rank(draws, threads, folder) if self._planning else None
        warn(*doubts)
        samples = pd.DataFrame(self.space.values(draws), columns=self.space.names)
        return Posterior(
            samples,
            summary,
            self._bands(predicted),
            pd.DataFrame(left_out) if left_out else None,
            ranking,
            self.space.bounds,
            doubts,
        )

    def _describe(self, number: int) -> str:
        values = zip(self.space.names, self.space.values(self.points[number]), strict=True)
        return ", ".join(f"{name} = {value:.4g}" for name, value in values)

    def _draws(
        self, points: np.ndarray, features: list[np.ndarray], used: Sequence[int]
    ) -> tuple[np.ndarray, Estimator]:
        estimator = Estimator(np.hstack([features[k] for k in used]), points)
        observed = self.survey.features(self.survey.observed[None])
        estimate = estimator.estimate(np.hstack([observed[k] for k in used]))[0]
        return smoothed(
            draws_near(estimate, estimator.held_out, points), _SAMPLES, np.random.default_rng(self._seed)
        ), estimator

    def _predicted(self, draws: np.ndarray, purpose: int, threads: int, folder: Path | None) -> np.ndarray:
        """New simulations, and not the regression's idea of them."""
        # Rounded, so that a run that is resumed asks for just the same
        results = self.survey.runs(draws[:_PREDICTIONS].round(4), purpose).results(threads, folder)
        results.doubts_about(self._place, lambda _: "a draw from the posterior")
        return results.rows[results.errors == ""]

    def _misfits(self, predicted: np.ndarray) -> list[str]:
        simulated, observed = (
            self.survey.features(predicted, self.infer.scatter),
            self.survey.features(self.survey.observed[None]),
        )
        gaps = {}
        for k in self._guiding:
            spread = np.hypot(simulated[k].std(axis=0), self.survey.countings[k].resolution)
            gaps[k] = float(np.max(np.abs(observed[k] - simulated[k].mean(axis=0)) / spread))
        worst = self._targets[max(gaps, key=gaps.__getitem__)]
        warning = (
            f"{self._place}: the model cannot produce these counts within these bounds, so no interval is given. "
            f"{sum(gap > _FAR for gap in gaps.values())} of {len(gaps)} samples lie far from all that the posterior "
            f"predicts, and {worst.label!r} at {worst.sample.time_h:g} h by {max(gaps.values()):.0f} standard "
            "deviations. Widen the bounds, free other parameters, or allow for `scatter` between cultures."
        )
        return [warning] * (max(gaps.values()) > _FAR)

    def _shortcomings(self, summary: pd.DataFrame, predicted: np.ndarray) -> list[str]:
        unreliable = ", ".join(summary["parameter"][summary["coverage"] < _LEAST_COVERAGE])
        found = {
            f"{self._place}: on simulated counts the intervals of {unreliable} miss the truth too often, so they are "
            "not given. Raise `simulations`, or narrow the bounds.": unreliable,
            f"{self._place}: the counts are more than {self.survey.most} simulated filaments give, so the "
            "intervals are wider than they need be. Raise `replicates` under `infer`.": predicted[:, -1].mean() > 0.5
            and not self.infer.scatter,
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

    def _bands(self, predicted: np.ndarray) -> pd.DataFrame:
        tables = []
        for number, (counting, columns) in enumerate(zip(self.survey.countings, self.survey.columns, strict=True)):
            low, median, high = np.quantile(np.nan_to_num(predicted[:, columns]), LEVELS, axis=0)
            bins, statistics = counting.bins, [*counting.statistics]
            what = {
                "quantity": ["fraction"] * bins + statistics,
                "interval": pd.array([*range(bins), *[None] * len(statistics)], "Int64"),
            }
            table = pd.DataFrame(
                self._label(number)
                | what
                | {"observed": counting.observed, "lowest": low, "median": median, "highest": high}
            )
            lengths = np.flatnonzero((counting.observed[:bins] > 0) | (high[:bins] > 0))
            tables.append(
                table.drop(range(lengths.max(initial=0) + 1, bins)).drop(
                    range(min(counting.target.sample.shortest, bins))
                )
            )
        return pd.concat(tables, ignore_index=True)

    def _scores(self, predicted: np.ndarray, numbers: list[int]) -> list[dict[str, object]]:
        """`score` is the energy score: the distance of a prediction, less half that between two."""
        rows = []
        for number in numbers:
            counting, own = self.survey.countings[number], predicted[:, self.survey.columns[number]]
            between = counting.distances(own[:, None], own[None]).sum() / max(len(own) * (len(own) - 1), 1)
            distance = float(counting.distances(np.nan_to_num(own).mean(axis=0), counting.observed))
            score = counting.distances(own, counting.observed).mean() - between / 2
            rows.append(self._label(number) | {"counts": counting.digest, "distance": distance, "score": score})
        return rows

    def _label(self, number: int) -> dict[str, object]:
        target = self._targets[number]
        return {
            "number": number + 1,
            "sample": target.label,
            "condition": target.condition,
            "time_h": target.sample.time_h,
        }
