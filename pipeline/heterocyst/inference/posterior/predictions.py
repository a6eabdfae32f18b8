"""New simulations at draws from a posterior, set against the counts."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from heterocyst.inference.posterior.regression import LEVELS
from heterocyst.inference.posterior.simulated_data import Survey


class Predictions:
    """`rows` are the survey's, one for each draw."""

    def __init__(self, survey: Survey, rows: np.ndarray) -> None:
        self._survey, self._rows = survey, rows

    @property
    def are_too_small(self) -> bool:
        """Whether most simulated samples stayed smaller than the real ones."""
        return bool(self._rows[:, -1].mean() > 0.5)

    def gaps(self, scatter: float) -> list[float]:
        """For each sample, how many standard deviations its farthest summary lies from the predicted ones."""
        survey = self._survey
        features = survey.features(self._rows, scatter), survey.features(survey.observed[None])
        return [
            float(np.max(np.abs(observed - own.mean(axis=0)) / np.hypot(own.std(axis=0), counting.resolution)))
            for counting, own, observed in zip(survey.countings, *features, strict=True)
        ]

    def bands(self) -> pd.DataFrame:
        tables = []
        for number, (counting, columns) in enumerate(zip(self._survey.countings, self._survey.columns, strict=True)):
            low, median, high = np.quantile(np.nan_to_num(self._rows[:, columns]), LEVELS, axis=0)
            bins, statistics = counting.bins, [*counting.statistics]
            what = {
                "quantity": ["fraction"] * bins + statistics,
                "interval": pd.array([*range(bins), *[None] * len(statistics)], "Int64"),
            }
            values = {"observed": counting.observed, "lowest": low, "median": median, "highest": high}
            lengths = np.flatnonzero((counting.observed[:bins] > 0) | (high[:bins] > 0))
            empty, unreported = range(lengths.max(initial=0) + 1, bins), range(counting.target.sample.shortest)[:bins]
            tables.append(pd.DataFrame(self._label(number) | what | values).drop([*{*empty, *unreported}]))
        return pd.concat(tables, ignore_index=True)

    def scores(self, numbers: Iterable[int]) -> list[dict[str, object]]:
        """Of these samples. `score` is the energy score: the distance of a prediction, less half that between two."""
        rows = []
        for number in numbers:
            counting, own = self._survey.countings[number], self._rows[:, self._survey.columns[number]]
            between = counting.distances(own[:, None], own[None]).sum() / max(len(own) * (len(own) - 1), 1)
            distance = float(counting.distances(np.nan_to_num(own).mean(axis=0), counting.observed))
            score = counting.distances(own, counting.observed).mean() - between / 2
            rows.append(self._label(number) | {"counts": counting.digest, "distance": distance, "score": score})
        return rows

    def _label(self, number: int) -> dict[str, object]:
        target = self._survey.countings[number].target
        return {
            "number": number + 1,
            "sample": target.label,
            "condition": target.condition,
            "time_h": target.sample.time_h,
        }
