"""The result of reading counts: one sample for each group and time."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from heterocyst.common.quantities import MEAN, PERCENT, QUANTITIES

if TYPE_CHECKING:
    import pandas as pd

INTERVAL_COUNT = "interval_count"  # The number of intervals that the moments rest on
# The names that need no column when a formula is computed from measured cells. The time is that of the sample.
CONSTANTS = {"pi": math.pi, "true": 1.0, "false": 0.0, "time": math.nan}


class MeasuredCells(NamedTuple):
    """The cells of one filament, in order."""

    values: dict[str, np.ndarray]  # by header, and later by the model's name; NaN where a cell was not measured
    is_heterocyst: np.ndarray | None


class Scaling(NamedTuple):
    """How a measured quantity depends on the unknown scale s and background b of a signal.

    If the model gives x, the measurement is `s**power * x + shift * b`.
    """

    signal: str  # what was measured, such as a species
    source: str  # a digest of the source's values, which tells equally named signals apart
    power: int  # 1 for a mean or an SD, and 2 for a variance
    shift: float  # 1 for a mean, and 0 for an SD, or if there is no background
    has_scale: bool  # if not, s is 1


@dataclass
class Sample:
    """What was counted in one group at one time. Interval lengths are in cells."""

    labels: dict[str, str]
    time_h: float = math.nan
    weights: np.ndarray = field(default_factory=lambda: np.zeros(0))  # the histogram, by length; may be empty
    size: float | None = None  # the number of intervals, if it is known
    shortest: int = 0  # the source reports only lengths from `shortest` to `longest`
    longest: int | None = None
    pooled_from: int | None = None  # this bin also holds all longer intervals
    ranges: tuple[tuple[int, int], ...] = ()  # the first and last length of each bin that spans several
    is_rounded: bool = False  # whether each length is only the centre of a bin
    patterns: list[str] = field(default_factory=list)  # whole filaments as V and H, if they were recorded
    moments: dict[str, float] = field(default_factory=dict)  # statistics that the source states directly
    errors: dict[str, float] = field(default_factory=dict)  # their standard errors, where known
    sizes: dict[str, float] = field(default_factory=dict)  # the n that the source states beside such a statistic
    cells: float | None = None  # the number of cells behind a percentage that comes from totals
    replicates: dict[str, "Sample"] = field(default_factory=dict)  # the biological replicates that it combines, by name
    replicate_column: str = ""  # the headers that name them, joined by commas
    measured: list[MeasuredCells] = field(default_factory=list)  # the filaments whose cells have measured values
    observables: list[str] = field(default_factory=list)  # those that are computed from these cells
    formulas: dict[str, str] = field(default_factory=dict)  # of these observables, and of any that they read
    scalings: dict[str, Scaling] = field(default_factory=dict)  # for the levels that are not in the model's units

    @property
    def name(self) -> str:
        return " ".join(filter(None, self.labels.values()))

    @property
    def compared_statistics(self) -> list[str]:
        """The statistics that are compared with a simulation's, in addition to any histogram."""
        usual = [name for name in (PERCENT, MEAN) if name in self.moments or (name == PERCENT and self.patterns)]
        others = (name for name, value in self.moments.items() if math.isfinite(value))
        return [*dict.fromkeys([*usual, *(name for name in others if name != INTERVAL_COUNT), *self.observables])]

    @property
    def levels(self) -> list[str]:
        """The measured quantities that are not statistics of the pattern."""
        return [name for name in self.compared_statistics if name not in QUANTITIES]

    @functools.cached_property
    def computed(self) -> dict[str, tuple[float, float]]:
        """The value and the error of each of the `observables`, which analysis/levels.py fills in once."""
        return {}

    @property
    def is_comparable(self) -> bool:
        return bool(len(self.weights) or self.compared_statistics)

    def reports(self, lengths: np.ndarray) -> np.ndarray:
        """Returns whether the source would count an interval of each of these lengths."""
        return (lengths >= self.shortest) & (lengths <= (math.inf if self.longest is None else self.longest))

    def as_reported(self, weights: np.ndarray) -> np.ndarray:
        """Returns another histogram as this source would have reported it, with the same bins and limits.

        The weight of a bin that spans several lengths is spread evenly over them, leaving out the length 0.
        """
        reported = np.pad(
            np.asarray(weights, float), (0, max([0, *(last + 1 - len(weights) for _, last in self.ranges)]))
        )
        for first, last in self.ranges:
            total, lowest = reported[first : last + 1].sum(), max(first, 1)
            reported[first], reported[lowest : last + 1] = 0, total / (last + 1 - lowest)
        reported = reported[: None if self.longest is None else self.longest + 1]
        if self.pooled_from is not None and len(reported) > self.pooled_from:
            reported = np.append(reported[: self.pooled_from], reported[self.pooled_from :].sum())
        reported[: self.shortest] = 0
        return reported


@dataclass
class Observations:
    """The samples of one file."""

    samples: list[Sample]
    notes: list[str]  # how it was read, for the user to see
    warnings: list[str] = field(default_factory=list)  # the guesses that could change a number
    tidy: "Callable[[], pd.DataFrame] | None" = None  # makes the tidy table, for samples that were read from a source
    observables: dict[str, str] = field(default_factory=dict)  # the formulas that the levels need beside the model's
    layouts: list[str] = field(default_factory=list)  # of each table; a tidy table has none
    parts: dict[str, str] = field(default_factory=dict)  # what each column was read as, such as "intervals"
