"""Defines the sections of a config that declare scans, sensitivity analyses, fits and posteriors."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, PlainValidator, TypeAdapter, ValidationError, model_validator

from heterocyst.common import limits
from heterocyst.common.schema import Count, Number, Positive, Schema

# A fit ends with simulations of four times its replicates.
Replicates = Annotated[Count, Field(le=limits.REPLICATES // 4)]
Sets = Annotated[Count, Field(le=limits.PARAMETER_SETS)]
LeaveOut = bool | tuple[tuple[float, ...], ...]
_SIMULATIONS_PER_PARAMETER = 512
_MAX_DEFAULT_SIMULATIONS = 2048


class _Range(Schema):
    """Evenly spaced values of a parameter in a scan."""

    start: Number = Field(alias="from")
    """The first value."""
    to: Number
    """The last value."""
    points: Annotated[Sets, Field(ge=2)]
    """The number of values."""
    log: bool = False
    """Whether the values are evenly spaced in their logarithms."""


def _axis(given: Any) -> list[float]:
    """Returns the values of one parameter of a grid, from a list or a range."""
    try:
        if not isinstance(given, dict):
            values = TypeAdapter(list[Number]).validate_python(
                [*given] if isinstance(given, np.ndarray | range) else given
            )
        elif (span := _Range.model_validate(given)).log and min(span.start, span.to) <= 0:
            raise ValueError("with `log`, both `from` and `to` must be positive")
        else:
            spaced = np.geomspace if span.log else np.linspace
            values = [float(f"{value:.12g}") for value in spaced(span.start, span.to, span.points)]
    except ValidationError:
        raise ValueError(
            "should be a list of numbers, or a range such as {from: 1, to: 100, points: 5, log: true} "
            f"with 2 to {limits.PARAMETER_SETS:,} points"
        ) from None
    if not values or len({*values}) < len(values):
        raise ValueError("should hold one value or more, and each once")
    return values


def _leave_out(given: Any) -> LeaveOut:
    """Returns whether to cross-validate, or the groups of times that are left out together."""
    try:
        if not isinstance(given, list | tuple):
            return TypeAdapter(bool).validate_python(given)
        groups = TypeAdapter(list[list[Positive]]).validate_python(given)
    except ValidationError:
        groups = []
    if not (groups and all(groups)):
        raise ValueError("should be true, false, or groups of times to leave out together, such as [[24, 30]]")
    times = [time for group in groups for time in group]
    if len({*times}) < len(times):
        raise ValueError("should name each time once")
    return tuple(map(tuple, groups))


class Bounded(Schema):
    """The keys of a parameter study that varies parameters between bounds."""

    parameters: dict[str, tuple[Number, Number]] = Field(min_length=1)
    """The parameters to vary, each with its bounds as `[lower, higher]`. If both bounds are positive, the parameter is
    varied on a logarithmic scale.
    """

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        for name, (low, high) in self.parameters.items():
            if not low < high:
                raise ValueError(f"the bounds of {name} should be [lower, higher]")
        return self


class _OfCounts(Bounded):
    """The keys that a fit and a posterior share."""

    per_lab: tuple[str, ...] = ()
    """Those of the `parameters` that take a separate value for each lab's observations."""
    leave_out: Annotated[Any, PlainValidator(_leave_out)] = False
    """Whether to cross-validate, by predicting the samples of each time from those of the other times. If there is only
    one time, each sample is predicted from the others. In place of `true`, a list such as `[[24, 30], [48, 50]]` names
    times that are left out together, because they are too close to test each other.
    """

    @model_validator(mode="after")
    def _known(self) -> Self:
        if unbounded := [name for name in self.per_lab if name not in self.parameters]:
            raise ValueError(f"{unbounded[0]} is in `per_lab`, so it needs bounds under `parameters`")
        return self


class Fit(_OfCounts):
    """A fit finds the parameter values that bring the simulations closest to the observations, with CMA-ES."""

    replicates: Replicates = 24
    """The number of filaments that are simulated of each condition, for each candidate set of values."""
    generations: Count = 30
    """The number of generations of the optimiser."""
    restraint: Annotated[Number, Field(ge=0)] = 0.0
    """The weight of a quadratic penalty for leaving the starting values. It is the loss that is added when one
    parameter moves across the whole range between its bounds.
    """
    population: Annotated[Count, Field(ge=4, le=1000)] | None = None
    """The number of candidates in a generation. By default it is 4 plus twice the number of fitted values, and at least
    12.
    """


class Candidate(Schema):
    """An experiment that could be done next."""

    condition: str
    """The condition of the config that would be grown."""
    time: Positive
    """The time at which its filaments would be counted, in hours."""
    filaments: Annotated[Count, Field(le=1000)] = 10
    """The number of filaments that would be counted."""
    lab: str | None = None
    """The lab that would do it, which matters only with `per_lab`. By default it is the first."""


class NextExperiment(Schema):
    """A ranking of possible experiments by how much each would narrow the posterior."""

    parameters: tuple[str, ...] = ()
    """The parameters for which to rank the experiments. By default, all are taken."""
    candidates: tuple[Candidate, ...] = Field(min_length=1, max_length=100)
    """The experiments to rank."""


class Infer(_OfCounts):
    """A posterior is estimated by approximate Bayesian computation.

    The prior of each parameter is uniform between its bounds, or log-uniform if both are positive.
    """

    simulations: Annotated[Count, Field(ge=256, le=20_000)] | None = None
    """The number of data sets that are simulated from the prior. By default it is 512 for each parameter, up to 2,048.
    """
    replicates: Replicates | None = None
    """The largest number of filaments that are simulated of a condition, for each data set. By default it is between 8
    and 64, depending on their cost.
    """
    scatter: Annotated[Number, Field(ge=0, le=1)] = 0.0
    """The variation between cultures beyond their sampling error, as a relative standard deviation of the statistics. A
    value of 0.05 stands for about 5%.
    """
    next_experiment: NextExperiment | None = None
    """Possible further experiments, to be ranked by how much each would narrow the posterior."""
    method: Literal["regression", "emulator"] = "regression"
    """How the posterior follows from the simulations. `regression` estimates the parameters from summary statistics.
    `emulator` weights them by the distance from the observations, which suits many parameters and an imperfect model.
    """
    temperature: Annotated[Number, Field(ge=0.001, le=1000)] | None = None
    """With `method: emulator`, the rise in the summed distance that makes a set of values e times less probable. By
    default it is 0.3, which is about the sampling error of a histogram of 200 intervals, in cells.
    """

    @model_validator(mode="after")
    def _temperature_is_used(self) -> Self:
        if self.temperature and self.method != "emulator":
            raise ValueError("`temperature` has an effect only with `method: emulator`")
        return self

    @property
    def simulation_count(self) -> int:
        return self.simulations or min(_SIMULATIONS_PER_PARAMETER * len(self.parameters), _MAX_DEFAULT_SIMULATIONS)


class _OfCondition(Schema):
    """The keys that a scan and a Sobol analysis share."""

    condition: str | None = None
    """The condition whose parameters are varied. By default it is the first."""
    quantity: str | None = None
    """The pattern statistic or the observable that a scan's figure shows, or whose variance a Sobol analysis divides
    up. By default it is `interval_mean`, or the first observable of a model without heterocysts.
    """
    time: Positive | None = None
    """The time at which that statistic is taken, in hours. By default it is the end of the run."""


class Scan(_OfCondition):
    """A scan gives the statistics of a condition at many parameter values. Give either `parameters` or `points`.

    In a protocol, the name `step2.at` stands for the time of the second step, and `step2.NAME` for a value that it
    sets.
    """

    parameters: dict[str, Annotated[Any, PlainValidator(_axis)]] = {}
    """The values of each parameter, of which every combination is simulated. Give a list, or a range such as `{from: 1,
    to: 100, points: 5, log: true}`.
    """
    points: tuple[dict[str, Number], ...] = ()
    """A list of the sets of values to simulate, such as `[{a_p: 0, d_p: 2}, {a_p: 100, d_p: 5}]`."""
    replicates: Replicates | None = None
    """The number of filaments at each point. By default it is the config's `replicates`."""

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if bool(self.parameters) == bool(self.points):
            raise ValueError("a scan needs either `parameters` for a grid, or a list of `points`")
        if self.points and (not self.points[0] or any(point.keys() != self.points[0].keys() for point in self.points)):
            raise ValueError("all `points` should give the same parameters")
        return self


def _scale(given: Any) -> str | dict[str, str] | None:
    """Returns one scale, or a scale for each of some parameters, in the usual spelling."""

    def spelt(scale: Any) -> str:
        if scale not in ("linear", "log", "logarithmic"):
            raise ValueError("should be linear or log, or one of those for each parameter, such as {d_p: linear}")
        return "linear" if scale == "linear" else "log"

    if isinstance(given, Mapping):
        return {name: spelt(scale) for name, scale in given.items()}
    return None if given is None else spelt(given)


class Sobol(Bounded, _OfCondition):
    """A Sobol analysis gives the fraction of a statistic's variance that each parameter causes between its bounds."""

    parameters: dict[str, tuple[Number, Number]] = Field(min_length=1)
    """The parameters to vary, each with its bounds as `[lower, higher]`."""
    scale: Annotated[Any, PlainValidator(_scale)] = None
    """The scale on which the parameters are sampled uniformly, `linear` or `log`. Give one for all, or one for each
    parameter, as in `{d_p: linear}`. By default it is `log` if both bounds are positive, and otherwise `linear`.
    """
    samples: Annotated[Sets, Field(ge=16)] = 256
    """The number of base samples, which must be a power of 2. Each takes two simulations, and one more for each
    parameter.
    """
    replicates: Annotated[Replicates, Field(ge=2)] = 4
    """The number of filaments in each simulation."""

    @model_validator(mode="after")
    def _power_of_two(self) -> Self:
        if self.samples & (self.samples - 1):
            raise ValueError("`samples` should be a power of 2, such as 256")
        return self

    @model_validator(mode="after")
    def _possible_scales(self) -> Self:
        for name, scale in self.scales.items():
            if name not in self.parameters:
                raise ValueError(f"{name} has a `scale`, so it needs bounds under `parameters`")
            if scale == "log" and self.parameters[name][0] <= 0:
                raise ValueError(f"the `scale` of {name} is log, so both its bounds should be positive")
        return self

    @property
    def scales(self) -> dict[str, str]:
        """The scale of each parameter, `linear` or `log`."""
        if isinstance(self.scale, str):
            return dict.fromkeys(self.parameters, self.scale)
        return {name: "log" if low > 0 else "linear" for name, (low, _) in self.parameters.items()} | (self.scale or {})
