"""The settings of a simulation, with their defaults and limits."""

from typing import Annotated, Literal

from pydantic import Field

from heterocyst.common import limits
from heterocyst.common.schema import Count, Number, Schema, Whole

EngineName = Literal["roadrunner", "vector", "reference"]
Hours = Annotated[Number, Field(ge=1e-6, le=1e6)]


class Sampling(Schema):
    """The settings that all ensembles of a study have in common."""

    replicates: Annotated[Count, Field(le=limits.REPLICATES)] = 192
    """The number of independent filaments in an ensemble."""
    cells: Annotated[Count, Field(le=limits.CELLS_REACHED)] = 150
    """The number of cells in each filament at the start."""
    hours: Hours = 96.0
    """The time at which the simulation ends, in hours."""
    every: Hours = 1.0
    """The time between two stored patterns of cell types, in hours. Statistics are computed at these times."""
    seed: Whole = 2016
    """The seed of the random numbers. The same seed gives the same filaments on any number of threads."""
    step: Hours = 0.025
    """The longest time step, in hours. It is shortened to fit the stored times and the kinetics of the model."""
    integrator: Literal["auto", "euler", "rosenbrock"] = "auto"
    """`euler` is the Euler-Maruyama integrator, which is fast. `rosenbrock` is the adaptive Rosenbrock integrator,
    which handles stiff models and locates events exactly. `auto` chooses between them from the model and its estimated
    error."""
    keep: Whole | None = None
    """The number of replicates, counted from replicate 0, for which every variable of every cell is stored. By default
    it is 4, or 0 if these states would be very large."""
    keep_every: Hours = 0.5
    """The time between two stored states of the kept replicates, in hours."""


class Settings(Sampling):
    """The settings of one ensemble, or of one batch of its replicates."""

    engine: EngineName = "vector"
    """What computes the rates. `vector` compiles them for many cells at once, `roadrunner` uses libRoadRunner, and
    `reference` is a slow, plain implementation against which the other two are tested."""
    first_replicate: Annotated[Whole, Field(le=limits.REPLICATES)] = 0
    """The number of the first replicate. A further batch of an ensemble starts where the previous one ended."""
