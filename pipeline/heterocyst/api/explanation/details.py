"""What comes with the table of `explain`, and how it is kept in its `attrs`."""

import json
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from heterocyst.analysis.contrast.design import Strain, by_replicate, replicate_values
from heterocyst.analysis.levels import sample_levels
from heterocyst.common.errors import HeterocystError
from heterocyst.common.quantities import QUANTITIES
from heterocyst.inference.explanation.results import Prediction

HISTOGRAM = "interval_percent"  # the quantity of the rows that give a histogram
_COLUMNS = {
    "measured": ["condition", "replicate", "time_h", "quantity", "interval", "value"],
    "predicted": ["condition", "parameter", "time_h", "quantity", "interval", "value"],
}
Row = tuple[str, str, float, str, float, float]


class Details(NamedTuple):
    """What an explanation rests on. Each mapping is by the name of a strain."""

    control: str
    controls: dict[str, str]  # Further labels, such as the medium, give each of their groups a control of its own.
    adjusted: dict[str, dict[str, float]]  # the values that the adjustment changed; also for each control
    adjustment: str
    verdicts: dict[str, list[str]]
    advice: dict[str, list[str]]  # the sentences of a verdict that say what to measure next
    methods: str
    settings: dict[str, Any]  # of the simulations
    measured: Any  # a table with a row for each replicate, time and quantity
    predicted: Any  # the same for the best few candidates and for `none`

    def as_attrs(self) -> dict[str, Any]:
        """Returns the rows of the tables as text, because pandas copies and compares `attrs` at each operation."""
        return self._asdict() | {name: json.dumps(getattr(self, name)) for name in _COLUMNS}

    @property
    def summary(self) -> list[str]:
        """A paragraph on the adjustment, and one on each strain with a line for each sentence."""
        return [self.adjustment, *("\n".join(sentences) for sentences in self.verdicts.values())]


def details_of(table: pd.DataFrame) -> Details:
    """Returns the details that a result of `explain`, or a selection of its rows, carries."""
    attrs = getattr(table, "attrs", {})
    if not all(name in attrs for name in Details._fields):
        raise HeterocystError("Give the table that `explain` returned, and not one that was read from a file.")
    tables = {name: pd.DataFrame(json.loads(attrs[name]), columns=columns) for name, columns in _COLUMNS.items()}
    parts: dict[str, Any] = {name: attrs[name] for name in Details._fields} | tables
    return Details(**parts)


def measured_rows(name: str, counts: Sequence[Strain]) -> Iterator[Row]:
    """Yields the histogram, the statistics and the levels of each replicate at each time."""
    for strain in counts:
        statistics = {each: replicate_values(strain.cultures, each) for each in QUANTITIES}
        for replicate, cultures in by_replicate(strain.cultures).items():
            values = {quantity: each[replicate] for quantity, each in statistics.items() if replicate in each}
            levels = [{key: level[0] for key, level in sample_levels(each.sample).items()} for each in cultures]
            values |= pd.DataFrame(levels).mean().to_dict()
            yield from _rows(name, replicate, strain.time_h, values, _total([each.sample.weights for each in cultures]))


def predicted_rows(
    name: str, parameter: str, counts: Sequence[Strain], predictions: Sequence[Prediction]
) -> Iterator[Row]:
    """Yields what a candidate gives for the things that were measured, within the limits of the lab's histograms."""
    for strain in counts:
        samples = [each.sample for each in strain.cultures]
        measured = {quantity for each in strain.cultures for quantity in (*each.values, *each.sample.levels)}
        measured |= {*QUANTITIES} if any(each.patterns for each in samples) else set()  # even without heterocysts
        binned = next((each for each in samples if len(each.weights)), None)
        for each in predictions:
            if math.isclose(each.time_h, strain.time_h):
                values = {quantity: value for quantity, value in each.values.items() if quantity in measured}
                histogram = binned.as_reported(each.histogram) if binned else np.zeros(0)
                yield from _rows(name, parameter, strain.time_h, values, histogram)


def _total(histograms: Sequence[np.ndarray]) -> np.ndarray:
    total = np.zeros(max(map(len, histograms)))
    for each in histograms:
        total[: len(each)] += each
    return total


def _rows(name: str, series: str, time: float, values: Mapping[str, float], histogram: np.ndarray) -> Iterator[Row]:
    for quantity, value in values.items():
        yield name, series, float(time), quantity, math.nan, float(value)
    for length in np.flatnonzero(histogram).tolist():
        yield name, series, float(time), HISTOGRAM, length, float(100 * histogram[length] / histogram.sum())
