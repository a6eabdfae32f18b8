"""The sections of a config that declare scans, sensitivity analyses, fits and posteriors."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, PlainValidator, TypeAdapter, ValidationError, model_validator

from heterocyst.common import limits
from heterocyst.common.quantities import MEAN
from heterocyst.common.schema import Count, Number, Positive, Schema
from heterocyst.config.figures import Quantity

Replicates = Annotated[Count, Field(le=limits.REPLICATES // 4)]
Sets = Annotated[Count, Field(le=limits.PARAMETER_SETS)]


class _Range(Schema):
    start: Number = Field(alias="from")
    to: Number
    points: Annotated[Sets, Field(ge=2)]
    log: bool = False


def _axis(given: Any) -> list[float]:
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


class Bounded(Schema):
    parameters: dict[str, tuple[Number, Number]] = Field(min_length=1)  # each one's bounds

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        for name, (low, high) in self.parameters.items():
            if not low < high:
                raise ValueError(f"the bounds of {name} should be [lower, higher]")
        return self


class _OfCounts(Bounded):
    per_lab: tuple[str, ...] = ()
    leave_out: bool = False  # also predict each time from the others

    @model_validator(mode="after")
    def _known(self) -> Self:
        if unbounded := [name for name in self.per_lab if name not in self.parameters]:
            raise ValueError(f"{unbounded[0]} is in `per_lab`, so it needs bounds under `parameters`")
        return self


class Fit(_OfCounts):
    replicates: Replicates = 24  # of each condition, for each candidate
    generations: Count = 30
    restraint: Annotated[Number, Field(ge=0)] = 0.0  # the misfit that moving across a whole range costs
    population: Annotated[Count, Field(ge=4, le=1000)] | None = None


class Candidate(Schema):
    condition: str
    time: Positive
    filaments: Annotated[Count, Field(le=1000)] = 10
    lab: str | None = None


class NextExperiment(Schema):
    parameters: tuple[str, ...] = ()  # by default, all
    candidates: tuple[Candidate, ...] = Field(min_length=1, max_length=100)


class Infer(_OfCounts):
    simulations: Annotated[Count, Field(ge=256, le=20_000)] | None = None  # sets of parameters
    replicates: Replicates | None = None  # the most filaments of a condition, for each
    scatter: Annotated[Number, Field(ge=0, le=1)] = 0.0  # between cultures, as a share
    next_experiment: NextExperiment | None = None

    @property
    def sets(self) -> int:
        return self.simulations or min(512 * len(self.parameters), 2048)


class _OfCondition(Schema):
    condition: str | None = None  # by default the first
    quantity: Quantity = MEAN
    time: Positive | None = None  # by default the end


class Scan(_OfCondition):
    parameters: dict[str, Annotated[Any, PlainValidator(_axis)]] = {}  # a grid
    points: tuple[dict[str, Number], ...] = ()  # or a list
    replicates: Replicates | None = None  # by default the config's

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if bool(self.parameters) == bool(self.points):
            raise ValueError("a scan needs either `parameters` for a grid, or a list of `points`")
        if self.points and (not self.points[0] or any(point.keys() != self.points[0].keys() for point in self.points)):
            raise ValueError("all `points` should give the same parameters")
        return self


class Sobol(Bounded, _OfCondition):
    samples: Annotated[Sets, Field(ge=16)] = 256
    replicates: Annotated[Replicates, Field(ge=2)] = 4

    @model_validator(mode="after")
    def _power_of_two(self) -> Self:
        if self.samples & (self.samples - 1):
            raise ValueError("`samples` should be a power of 2, such as 256")
        return self
