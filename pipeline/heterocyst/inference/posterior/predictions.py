"""Compares the observed counts with the posterior predictive distribution."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from heterocyst.config.parameter_studies import LeaveOut
from heterocyst.inference.posterior.regression import QUANTILES
from heterocyst.inference.posterior.simulated_data import UNDERSIZED, DataSimulator
from heterocyst.inference.runner.baseline import baseline


class Predictions:
    """Data sets that were simulated at draws from a posterior, with one of the simulator's `rows` for each draw."""

    def __init__(self, simulator: DataSimulator, rows: np.ndarray) -> None:
        self._simulator = simulator
        self._rows = rows

    @property
    def are_undersized(self) -> bool:
        """Whether most simulated samples stayed smaller than the observed ones."""
        return bool(self._rows[:, UNDERSIZED].mean() > 0.5)

    def bands(self) -> pd.DataFrame:
        """Returns the table `Posterior.predictive`."""
        indices = range(len(self._simulator.observations))
        return pd.concat([self._band(index) for index in indices], ignore_index=True)

    def scores(self, indices: Iterable[int], leave_out: LeaveOut) -> list[dict[str, object]]:
        """Returns the rows of the table `Posterior.left_out` for these samples.

        `score` is the energy score (Gneiting and Raftery 2007): the mean distance from a prediction to the observed
        sample, minus half of the mean distance between two predictions.
        """
        targets = [observation.target for observation in self._simulator.observations]
        rows = []
        for index in indices:
            observation = self._simulator.observations[index]
            predicted = self._rows[:, self._simulator.columns[index]]
            pairs = max(len(predicted) * (len(predicted) - 1), 1)
            between = observation.distances(predicted[:, None], predicted[None]).sum() / pairs
            score = observation.distances(predicted, observation.observed).mean() - between / 2
            distance = float(observation.distances(np.nan_to_num(predicted).mean(axis=0), observation.observed))
            copied = baseline(observation.target, targets, leave_out)
            without_model = (
                observation.distances(observation.row_of(copied), observation.observed) if copied else np.nan
            )
            found = {"counts": observation.digest, "distance": distance, "score": score, "baseline": without_model}
            rows.append(self._labels(index) | found)
        return rows

    def intervals(self, indices: Iterable[int], scatter: float) -> list[dict[str, object]]:
        """Returns the rows of the table `Posterior.left_out_statistics` for these samples."""
        simulator = self._simulator
        all_predicted, all_observed = simulator.summaries(self._rows, scatter), simulator.observed_summaries()
        rows = []
        for index in indices:
            observation = simulator.observations[index]
            predicted = observation.described(all_predicted[index])
            for name, (value,) in observation.described(all_observed[index]).items():
                if np.isnan(value):
                    continue
                lower, median, upper = _interval(predicted[name])
                found = {"statistic": name, "observed": value, "lowest": lower, "median": median, "highest": upper}
                rows.append(self._labels(index) | found | {"within": bool(lower <= value <= upper)})
        return rows

    def _band(self, index: int) -> pd.DataFrame:
        observation = self._simulator.observations[index]
        bins, statistics = observation.bins, list(observation.statistics)
        predicted = np.nan_to_num(self._rows[:, self._simulator.columns[index]])
        lower, median, upper = np.quantile(predicted, QUANTILES, axis=0)
        columns = {
            "quantity": ["fraction"] * bins + statistics,
            "interval": pd.array([*range(bins), *[None] * len(statistics)], "Int64"),
            "observed": observation.observed,
            "lowest": lower,
            "median": median,
            "highest": upper,
        }
        longest = np.flatnonzero((observation.observed[:bins] > 0) | (upper[:bins] > 0)).max(initial=0)
        empty_tail = range(longest + 1, bins)
        unreported = range(min(observation.target.sample.shortest, bins))
        return pd.DataFrame(self._labels(index) | columns).drop(list({*empty_tail, *unreported}))

    def _labels(self, index: int) -> dict[str, object]:
        target = self._simulator.observations[index].target
        return {
            "number": index + 1,
            "sample": target.label,
            "condition": target.condition,
            "time_h": target.sample.time_h,
        }


def _interval(predicted: np.ndarray) -> np.ndarray:
    """Returns the QUANTILES of the predictions that are defined, or NaN if none is.

    With Weibull's plotting positions, a further draw falls between two quantiles with the nominal probability.
    """
    defined = predicted[~np.isnan(predicted)]
    return np.quantile(defined, QUANTILES, method="weibull") if len(defined) else np.full(len(QUANTILES), np.nan)
