"""Estimates that follow Student's t distribution, with their confidence intervals, and Holm's adjustment."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

LEVEL = 0.05  # of the tests; the confidence intervals cover 1 - LEVEL
ROUNDING = 1e-9  # a spread below this fraction of the values is only rounding


class Estimate(NamedTuple):
    """A value, its standard error and the degrees of freedom of that error. NaN stands for unknown."""

    value: float
    error: float = math.nan
    freedom: float = math.nan

    @property
    def is_testable(self) -> bool:
        return self.error > 0 and self.freedom > 0

    @property
    def interval(self) -> tuple[float, float]:
        half = special.stdtrit(self.freedom, 1 - LEVEL / 2) * self.error if self.is_testable else math.nan
        return self.value - half, self.value + half

    def p_below(self, null: float) -> float:
        """Returns the one-sided p-value for the alternative that the true value is below `null`."""
        return special.stdtr(self.freedom, (self.value - null) / self.error) if self.is_testable else math.nan

    @property
    def p_value(self) -> float:
        """The two-sided p-value for a true value of 0."""
        return 2 * self._replace(value=-abs(self.value)).p_below(0)


def mean_of(values: Sequence[float]) -> Estimate:
    """Returns the mean of independent values. Of differences within pairs, it gives the paired t test."""
    if len(values) < 2:
        return Estimate(values[0] if values else math.nan)
    spread = float(np.std(values, ddof=1))
    error = spread / math.sqrt(len(values)) if spread > ROUNDING * max(1, *map(abs, values)) else 0.0
    return Estimate(math.fsum(values) / len(values), error, len(values) - 1)


def welch_difference(first: Estimate, second: Estimate) -> Estimate:
    """Returns the difference of two independent means, whose variances may differ (Welch 1947)."""
    variance = first.error**2 + second.error**2
    weight = first.error**4 / first.freedom + second.error**4 / second.freedom
    return Estimate(first.value - second.value, math.sqrt(variance), variance**2 / weight if weight else math.nan)


def holm(p_values: np.ndarray) -> np.ndarray:
    """Returns p-values that are adjusted for their number (Holm 1979). NaN is no test, and stays NaN."""
    tests = np.count_nonzero(~np.isnan(p_values))
    order = np.argsort(p_values)[:tests]
    adjusted = np.full(len(p_values), np.nan)
    adjusted[order] = np.minimum(1, np.maximum.accumulate(p_values[order] * np.arange(tests, 0, -1)))
    return adjusted
