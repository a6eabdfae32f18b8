"""How an ensemble is run."""

from typing import Annotated, Literal

from pydantic import Field

from heterocyst.common import limits
from heterocyst.common.schema import Count, Number, Schema, Whole

EngineName = Literal["roadrunner", "vector", "reference"]
Hours = Annotated[Number, Field(ge=1e-6, le=1e6)]


class Sampling(Schema):
    replicates: Annotated[Count, Field(le=limits.REPLICATES)] = 192
    cells: Annotated[Count, Field(le=limits.CELLS_REACHED)] = 150
    hours: Hours = 96.0
    every: Hours = 1.0
    seed: Whole = 2016
    step: Hours = 0.025  # the longest; it is shortened to fit the sampled times and the kinetics
    integrator: Literal["auto", "euler", "rosenbrock"] = "auto"
    keep: Whole | None = None  # replicates below this keep whole states; by default 4, if they are small
    keep_every: Hours = 0.5


class Settings(Sampling):
    engine: EngineName = "vector"
    first_replicate: Annotated[Whole, Field(le=limits.REPLICATES)] = 0
