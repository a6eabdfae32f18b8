"""Predicts a left-out sample without any model, by copying the nearest other time (a persistence forecast)."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from heterocyst.config.parameter_studies import LeaveOut
from heterocyst.inference.runner.folds import fold_time
from heterocyst.inference.runner.observed_data import reported_statistics
from heterocyst.observations.matching import Target
from heterocyst.observations.samples import Sample


class Baseline(NamedTuple):
    """A prediction of all that a sample reports."""

    fractions: np.ndarray  # The histogram in the sample's own bins, which is empty if the sample has none
    statistics: dict[str, float]


def baseline(target: Target, targets: Sequence[Target], leave_out: LeaveOut) -> Baseline | None:
    """Returns what the same lab found in the same condition at the nearest time outside the target's fold.

    The histogram and each statistic come from the nearest samples that report them, and several that are equally near
    are averaged. Returns None if one of them is reported at no other time.
    """
    sample = target.sample
    time = fold_time(sample.time_h, leave_out)
    others = [
        (gap, each.sample)
        for each in targets
        if (each.use, each.condition, each.lab) == ("fit", target.condition, target.lab)
        and (gap := abs(fold_time(each.sample.time_h, leave_out) - time))
    ]

    def nearest(reports: Callable[[Sample], bool]) -> list[Sample]:
        usable = [(gap, each) for gap, each in others if reports(each)]
        least = min((gap for gap, _ in usable), default=0)
        return [each for gap, each in usable if math.isclose(gap, least)]

    fractions, statistics = np.zeros(0), {}
    if sample.weights.any():
        if not (sources := nearest(lambda each: _can_stand_for(each, sample))):
            return None
        fractions = _mean_fractions([sample.as_reported(each.weights) for each in sources])
    for name in reported_statistics(sample):
        if not (sources := nearest(lambda each, name=name: name in reported_statistics(each))):  # type: ignore[misc]
            return None
        statistics[name] = float(np.mean([reported_statistics(each)[name][0] for each in sources]))
    return Baseline(fractions, statistics)


def comparison_with_baseline(measure: str, labs: Sequence[str], predicted: pd.Series, copied: pd.Series) -> list[str]:
    """Returns a sentence for each lab that sets the `measure` of its left-out samples beside the baseline's."""
    table = pd.DataFrame({"lab": labs, "predicted": predicted.to_numpy(), "copied": copied.to_numpy()})
    sentences = []
    for lab, rows in table.groupby("lab", sort=False):
        which = f"{lab}, " if table["lab"].nunique() > 1 else ""
        count = "1 sample" if len(rows) == 1 else f"{len(rows)} samples"
        sentence = f"Mean {measure} when left out ({which}{count}): {rows['predicted'].mean():.2f}"
        paired = rows.dropna(subset="copied")
        own, other = paired["predicted"].mean(), paired["copied"].mean()
        if paired.empty:
            sentence += ". There is no baseline, which needs the same condition and `lab` at another time."
        else:
            part = f", and {own:.2f} for the {len(paired)} with a baseline" if len(paired) < len(rows) else ""
            sentence += f"{part}. Copying the nearest other time, with no model, gives {other:.2f}."
        sentences.append(sentence)
    return sentences


def _can_stand_for(source: Sample, sample: Sample) -> bool:
    """Returns whether the source's histogram tells apart all the lengths that the sample's does."""

    def last_resolved(each: Sample) -> float:
        return min(math.inf if each.longest is None else each.longest, (each.pooled_from or math.inf) - 1)

    has_tail = source.longest is None or (sample.longest is not None and sample.longest <= source.longest)
    is_fine_enough = last_resolved(source) >= last_resolved(sample) and has_tail
    return source.shortest <= sample.shortest and is_fine_enough and bool(sample.as_reported(source.weights).any())


def _mean_fractions(histograms: Sequence[np.ndarray]) -> np.ndarray:
    width = max(map(len, histograms))
    return np.mean([np.pad(each / each.sum(), (0, width - len(each))) for each in histograms], axis=0)
