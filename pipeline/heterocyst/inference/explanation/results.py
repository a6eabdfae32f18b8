"""The results of ranking the changes in single parameters."""

import math
from dataclasses import dataclass

import numpy as np

NONE = "none"  # the candidate that changes nothing
_NAMESAKE = "parameter none"  # the candidate that changes a parameter of that name


def candidate_of(parameter: str) -> str:
    """Returns the name of the candidate that changes this parameter."""
    return _NAMESAKE if parameter == NONE else parameter


def parameter_of(candidate: str) -> str:
    """Returns the name in the model of the parameter that this candidate changes."""
    return NONE if candidate == _NAMESAKE else candidate


@dataclass(frozen=True)
class Fit:
    """How well a model fits counts, and the statistic that it misses by the most standard errors."""

    p_value: float
    is_good: bool
    statistic: str  # in words, such as "the mean interval"
    time_h: float
    observed: float
    predicted: float


@dataclass(frozen=True)
class Prediction:
    """What a model gives at one of the times that were counted."""

    time_h: float
    histogram: np.ndarray  # the fraction of the intervals of each length from 0, before any limits of the lab's
    values: dict[str, float]  # each pattern statistic and observable, by the name of the quantity


@dataclass(frozen=True)
class Candidate:
    """The best change in one parameter. For `none`, all four values are NaN."""

    parameter: str
    control_value: float  # in the adjusted control
    value: float
    lower: float  # of the 95% credible interval of the value; 0 or infinite where the counts set no bound
    upper: float
    score: float  # the logarithm of the posterior odds against `none`
    probability: float
    fit: Fit
    is_tied: bool  # whether the counts cannot tell it from the best, which is tied with itself
    predictions: tuple[Prediction, ...] = ()  # for the best few and for `none`

    def changes(self, value: float | None = None) -> dict[str, float]:
        """Returns what this candidate changes in the model, at its estimate or at another value."""
        return {} if self.parameter == NONE else {parameter_of(self.parameter): self.value if value is None else value}

    @property
    def factors(self) -> tuple[float, float, float]:
        """The factor and its interval. A parameter that is 0 in the control has none."""
        if self.parameter == NONE:
            return 1.0, 1.0, 1.0
        if not self.control_value:
            return math.nan, math.nan, math.nan
        lower, upper = sorted((self.lower / self.control_value + 0.0, self.upper / self.control_value + 0.0))
        return self.value / self.control_value + 0.0, lower, upper


@dataclass(frozen=True)
class Measurement:
    """The further measurement that would best separate the best candidate from one that is tied with it."""

    rival: str
    statistic: str  # in words, such as "the mean level of PatS"
    time_h: float
    treatment: str  # one of the model's, applied at the start, or ""
    best_value: float
    rival_value: float
    separation: float  # their difference in standard errors, for as many filaments as were counted at one time
    unit: str = ""  # of a level, if the model declares it


@dataclass(frozen=True)
class Skipped:
    """A value that the model refused, or that would have cost too much."""

    parameter: str
    value: float
    reason: str


@dataclass(frozen=True)
class Ranking:
    """The candidates of one strain, best first."""

    candidates: tuple[Candidate, ...]
    measurements: tuple[Measurement, ...]  # for the first few rivals, where any measurement separates them
    skipped: tuple[Skipped, ...] = ()  # of all that were tried until this strain was ranked

    @property
    def is_explained(self) -> bool:
        """Whether any candidate fits."""
        return any(candidate.fit.is_good for candidate in self.candidates)


@dataclass(frozen=True)
class Explanation:
    """The model as adjusted to the control, and the ranking of each strain."""

    adjusted: dict[str, float]  # the new value of each parameter that the adjustment changed
    control_fit: Fit
    control_predictions: tuple[Prediction, ...]
    rankings: dict[str, Ranking]
    statistics: tuple[str, ...]  # those that were compared, in words
    filaments: int  # how many were simulated
    warnings: tuple[str, ...]
