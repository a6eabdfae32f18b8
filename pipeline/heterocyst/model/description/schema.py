"""Defines the keys of the description file, which gives names of the network their roles in a filament."""

import contextlib
import math
from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import PlainValidator, model_validator

from heterocyst.common.memo import cached_by_identity
from heterocyst.common.schema import Schema
from heterocyst.common.yamlfile import Keys
from heterocyst.model.description.readings import OWN_READINGS, ReadingKind


def _name_or_number(value: Any) -> Any:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise ValueError("should be the name of a parameter")
    # A name such as `inf` is still a name.
    return value if isinstance(value, str) and value[:1] not in tuple("0123456789.+-") else float(value)


# A Value is the name of a parameter. A plain number works too, but then no condition can change it.
Value = Annotated[Any, PlainValidator(_name_or_number)]


SECONDS_IN = {"millisecond": 1e-3, "second": 1.0, "minute": 60.0, "hour": 3600.0, "day": 86400.0}


def _unit_of_time(value: Any) -> Any:
    if isinstance(value, str) and value.removesuffix("s") in SECONDS_IN:
        return value.removesuffix("s")
    with contextlib.suppress(TypeError, ValueError):
        if not isinstance(value, bool) and 0 < float(value) < math.inf:
            return float(value)
    raise ValueError(f"should be {', '.join(SECONDS_IN)}, or a number of seconds")


COPY, SPLIT = "copy", "split"  # the entries of `partition` that are not formulas


def _partition(value: Any) -> Any:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise ValueError(f"should be {COPY}, {SPLIT}, a number or a formula")
    return value.strip() if isinstance(value, str) else float(value)


def _reading(value: Any) -> Any:
    of_neighbours = isinstance(value, dict) and [*value] == ["neighbours"] and isinstance(value["neighbours"], str)
    if not (of_neighbours or (isinstance(value, str) and value in OWN_READINGS)):
        raise ValueError(f"should be {', '.join(OWN_READINGS)}, or {{neighbours: NAME}}")
    return value


class Trait(Schema):
    """A value that each new cell draws from a Gaussian distribution. A negative draw becomes its absolute value."""

    mean: Value
    """The mean of the distribution, as the name of a parameter or a number."""
    sd: Value = 0.0
    """The standard deviation of the distribution, as the name of a parameter or a number. Without it, all cells get the
    mean.
    """


class ParameterTrait(Trait):
    """A parameter of the network that each cell draws from a Gaussian distribution.

    A negative draw becomes its absolute value, unless the parameter is listed under `signed`.
    """

    inherited: bool = False
    """Whether daughters keep their mother's value, so that only the initial cells draw one. Otherwise each new cell
    draws its own.
    """


class Route(Schema):
    """The transport of one species from each cell to its neighbours."""

    species: str
    """The species that leaves the cell. It may also be another variable of the network."""
    rate: Value
    """The rate constant per hour at which the species leaves a cell towards each neighbour. It may name an assignment
    rule or a species, and a junction then takes the lower rate of its two cells.
    """
    arrives_as: str | None = None
    """The species that it becomes in the neighbour. Without it, the species arrives as itself."""
    end_leak: Value = 0.0
    """The rate of loss through each end of the filament, as a fraction of `rate`. Without it, the ends are closed."""

    @property
    def target(self) -> str:
        """The species that arrives in the neighbour."""
        return self.arrives_as or self.species


class Noise(Schema):
    """The intrinsic noise of reactions."""

    strength: Value
    """The amount of substance that one molecule is: 1 if amounts are molecules, and 1.66e-15 if they are nanomoles. A
    noisy reaction fires with a variance of `strength` times its rate, so 0 turns the noise off.
    """
    species: tuple[str, ...]
    """The noisy species. Each reaction that changes one of them has noise, which moves every species that the reaction
    changes.
    """
    from_transport: bool = False
    """Whether the transport of the noisy species across junctions and through the ends has Langevin noise too. With
    `ssa` it always has noise, since molecules hop one at a time.
    """
    method: Literal["langevin", "ssa"] = "langevin"
    """How the noise is simulated. `langevin` is the chemical Langevin equation, which is right if molecules are many.
    With `ssa`, the noisy species are whole numbers of molecules, and their reactions fire one at a time, exactly.
    """

    @property
    def counted(self) -> tuple[str, ...]:
        """The species that are whole numbers of molecules, unless the strength is 0."""
        return self.species if self.method == "ssa" else ()

    @property
    def langevin(self) -> tuple[str, ...]:
        """The species that have Langevin noise, unless the strength is 0."""
        return self.species if self.method == "langevin" else ()


class Growth(Schema):
    """How cells grow in length and divide. Sizes are in one unit of length, which results label as µm."""

    rate: Value
    """The size that a cell gains per hour, which may name an assignment rule or a species. A heterocyst stops growing
    at its division size.
    """
    noise: Value = 0.0
    """The variance that a cell's size gains per hour, while `rate` is not 0. Without it, growth has no noise."""
    initial_size: Trait
    """The distribution of the sizes of the initial cells."""
    division_size: Trait
    """The distribution of the size at which a vegetative cell divides, from which each new cell draws. Its mean and sd
    may name assignment rules.
    """
    daughter_share: Trait = Trait(mean=0.5)
    """The distribution of the fraction of the mother's size that the left daughter gets. Without it, cells divide in
    half.
    """
    dilutes: bool = False
    """Whether every species except the boundary species falls in proportion as its cell grows. Otherwise growth leaves
    concentrations as they are.
    """
    polar: bool = False
    """Whether `daughter_share` goes to the side of the mother's older pole, and not always to the left. The older pole
    of an initial cell is its left one.
    """
    partition: dict[str, Annotated[Any, PlainValidator(_partition)]] = {}
    """For each species, other variable or parameter, what the daughters get at a division. With `copy`, both get their
    mother's value. With `split`, they share it in proportion to their sizes, binomially if its molecules are counted.
    A number, or arithmetic on the mother's values such as `X / 2`, gives both that value. Without an entry, a species
    that the network declares as an amount is split, and anything else is copied.
    """


class Differentiation(Schema):
    """How a vegetative cell commits to becoming a heterocyst, which no longer divides.

    A cell commits once its `signal` has stayed above its `reset_level` for long enough, or at random with a `chance`,
    whichever comes first. At least one of the two is required.
    """

    flag: str
    """The parameter of the network that is 0 in a vegetative cell and becomes 1 when the cell commits."""
    signal: str | None = None
    """The species or assignment rule that drives commitment. Without it, cells commit only by `chance`."""
    reset_level: Trait | None = None
    """The distribution of the level, in the signal's unit, at or below which the signal's integral and the cell's clock
    go back to 0. It is required if there is a `signal`.
    """
    integral: Trait = Trait(mean=0.0)
    """The distribution of the time integral of the signal that a cell needs to commit, in the signal's unit times
    hours. Without it, only `integral_per_reset_level` and `unbroken_hours` delay commitment.
    """
    integral_per_reset_level: Value = 0.0
    """A time in hours. The integral that a cell needs is raised by this time multiplied by the cell's own reset level.
    """
    unbroken_hours: Value = 0.0
    """The hours for which the signal must have stayed above the reset level before the cell commits. Without it, no
    least time is required.
    """
    daughters_keep_hours: bool = True
    """Whether daughters inherit the time that counts towards `unbroken_hours`. They inherit the integral in any case.
    """
    chance: Value = None
    """The rate per hour at which a vegetative cell commits at random, which may name an assignment rule or a species.
    Without it, cells commit only by their `signal`.
    """

    @model_validator(mode="after")
    def _can_commit(self) -> Self:
        if self.signal is None and self.chance is None:
            raise ValueError("cells need a way to commit. Add a `signal` with its `reset_level`, or a `chance`")
        if self.signal is not None and self.reset_level is None:
            raise ValueError("a `signal` needs a `reset_level`. Add it")
        if self.signal is None and (unused := self.model_fields_set - {"flag", "signal", "chance"}):
            raise ValueError(f"`{min(unused)}` is about a `signal`, and there is none. Add one, or remove that key")
        return self


class Death(Schema):
    """The random death of cells. A dead cell is removed, and the filament breaks there."""

    chance: Value
    """The rate per hour at which a cell dies, which may name an assignment rule or a species."""


class Description(Schema):
    """The description of a model, which says how cells with one reaction network form a filament.

    Only `network` is required. Where a key takes a value, give the name of a constant of the network. A plain number
    works too, but no condition can change it. All rates and times in a description are in hours.
    """

    network: str
    """The Antimony or SBML file with the reaction network of one cell, relative to the description."""
    time_unit: Annotated[str | float | None, PlainValidator(_unit_of_time)] = None
    """The network's unit of time: `millisecond`, `second`, `minute`, `hour`, `day`, or a number of seconds. Without it
    the network is read in hours, with a warning if its file declares another unit.
    """
    transport: tuple[Route, ...] = ()
    """The routes by which species move between neighbouring cells. Without any, cells exchange nothing."""
    noise: Noise = Noise(strength=0.0, species=())
    """The intrinsic noise of the reactions. Without it, reactions are deterministic."""
    initial_sd: dict[str, Value] = {}
    """For each species or other variable, the standard deviation of its initial value between cells, in its own unit.
    One that is not listed starts at its value in the network.
    """
    growth: Growth | None = None
    """How cells grow and divide. Without it, they do neither."""
    differentiation: Differentiation | None = None
    """How cells become heterocysts. Without it, all cells stay vegetative."""
    signed: tuple[str, ...] = ()
    """The parameters of rate laws, species and traits that may be set or drawn negative. What the network's file itself
    makes negative need not be listed, unless it is a factor of an irreversible rate.
    """
    readings: dict[str, Annotated[Any, PlainValidator(_reading)]] = {}
    """Parameters of the network that the filament keeps up to date in each cell, each with what it reads. That is
    `size`, `age` in hours, `generation`, `position` from 0 at the left end of the cell's piece of filament, `to_end`
    for the number of cells to the nearer end, or `{neighbours: NAME}` for the mean of a name over the adjacent cells,
    which is 0 if there are none.
    """
    traits: dict[str, ParameterTrait] = {}
    """Parameters of the network that differ between cells at random, each with its distribution."""
    death: Death | None = None
    """The random death of cells. Without it, no cell dies."""
    observables: dict[str, str] = {}
    """Further quantities to compute at each stored time, each with its formula, such as `HetR_mean: mean(HetR)`. A
    formula is arithmetic on aggregates over the cells of all filaments: `mean`, `sd`, `variance`, `median`, `quantile`,
    `fraction`, `correlation`, `sum` and `count`.
    """
    treatments: dict[str, dict[str, Any]] = {}
    """Named sets of changes, such as `PatS peptide: {b_p: 300}`, each written like the `set` of a step. A protocol
    names one with `apply`, and the page offers them in a menu. They have no effect until they are applied.
    """

    @property
    def signal(self) -> str | None:
        return self.differentiation.signal if self.differentiation else None

    @property
    def own_readings(self) -> dict[str, ReadingKind]:
        """For each reading that is not of the neighbours, how it changes."""
        return {name: OWN_READINGS[kind] for name, kind in self.readings.items() if isinstance(kind, str)}

    @property
    def neighbours(self) -> dict[str, str]:
        """For each reading of the neighbours, the name whose mean it is."""
        return {name: kind["neighbours"] for name, kind in self.readings.items() if isinstance(kind, dict)}

    @property
    def couples_cells(self) -> bool:
        """Whether one cell can affect another."""
        return bool(self.transport or self.neighbours)

    @property
    def flag(self) -> str | None:
        return self.differentiation.flag if self.differentiation else None

    @property
    def per_hour(self) -> float:
        """The number of the network's units of time in an hour."""
        unit = self.time_unit or "hour"
        return SECONDS_IN["hour"] / (SECONDS_IN[unit] if isinstance(unit, str) else unit)

    def variables(self) -> Iterator[tuple[Keys, str]]:
        """Yields the keys and the name of every entry that must name a variable."""
        for index, route in enumerate(self.transport):
            yield ("transport", index, "species"), route.species
            if route.arrives_as:
                yield ("transport", index, "arrives_as"), route.arrives_as
        yield from ((("noise", "species", index), name) for index, name in enumerate(self.noise.species))
        yield from ((("initial_sd", name), name) for name in self.initial_sd)

    def observed_names(self) -> Iterator[tuple[Keys, str]]:
        """Yields the keys and the name of the signal, and of whatever is read from the neighbours."""
        if self.signal is not None:
            yield ("differentiation", "signal"), self.signal
        yield from ((("readings", name, "neighbours"), source) for name, source in self.neighbours.items())

    @cached_by_identity
    def values(self) -> tuple[tuple[Keys, str | float], ...]:
        """Returns the keys and the content of every entry that is a Value."""
        return (
            *((("initial_sd", name), value) for name, value in self.initial_sd.items()),
            *(each for index, route in enumerate(self.transport) for each in _values(("transport", index), route)),
            *(each for name, trait in self.traits.items() for each in _values(("traits", name), trait)),
            *_values((), self),
        )


def may_vary(keys: Keys) -> bool:
    """Returns whether this Value may differ between cells and over time, as rates, chances and thresholds may."""
    thresholds = ("division_size", "reset_level", "integral", "integral_per_reset_level")
    return keys[0] not in ("traits", "initial_sd") and (keys[-1] in ("rate", "chance") or keys[1] in thresholds)


def _values(keys: Keys, section: Schema) -> Iterator[tuple[Keys, str | float]]:
    for key, value in section:
        if isinstance(value, Schema):
            yield from _values((*keys, key), value)
        elif type(section).model_fields[key].annotation is Any and value is not None:
            yield (*keys, key), value
