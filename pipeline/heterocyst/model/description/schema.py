"""The description file: it gives roles in the filament to names of the network."""

import contextlib
import math
from collections.abc import Iterator
from typing import Annotated, Any, Self

from pydantic import PlainValidator, model_validator

from heterocyst.common.schema import Schema
from heterocyst.common.yamlfile import Keys


def _name_or_number(value: Any) -> Any:
    if isinstance(value, bool) or not isinstance(value, str | int | float):
        raise ValueError("should be the name of a parameter")
    # A name such as `inf` is still a name.
    return value if isinstance(value, str) and value[:1] not in tuple("0123456789.+-") else float(value)


# The name of a parameter. A plain number works too, but then no condition can change it.
Value = Annotated[Any, PlainValidator(_name_or_number)]


SECONDS_IN = {"millisecond": 1e-3, "second": 1.0, "minute": 60.0, "hour": 3600.0, "day": 86400.0}


def _unit_of_time(value: Any) -> Any:
    if isinstance(value, str) and value.removesuffix("s") in SECONDS_IN:
        return value.removesuffix("s")
    with contextlib.suppress(TypeError, ValueError):
        if not isinstance(value, bool) and 0 < float(value) < math.inf:
            return float(value)
    raise ValueError(f"should be {', '.join(SECONDS_IN)}, or a number of seconds")


OWN_READINGS = ("size", "age", "generation", "position", "to_end")


def _reading(value: Any) -> Any:
    of_neighbours = isinstance(value, dict) and [*value] == ["neighbours"] and isinstance(value["neighbours"], str)
    if not (of_neighbours or value in OWN_READINGS):
        raise ValueError(f"should be {', '.join(OWN_READINGS)}, or {{neighbours: NAME}}")
    return value


class Trait(Schema):
    """Drawn for each new cell from a Gaussian; a negative draw becomes its absolute value."""

    mean: Value
    sd: Value = 0.0


class ParameterTrait(Trait):
    """A parameter of the network. If it is inherited, only the founders draw it."""

    inherited: bool = False


class Route(Schema):
    species: str
    rate: Value
    arrives_as: str | None = None
    end_leak: Value = 0.0

    @property
    def target(self) -> str:
        return self.arrives_as or self.species


class Noise(Schema):
    strength: Value
    species: tuple[str, ...]
    from_transport: bool = False


class Growth(Schema):
    rate: Value
    noise: Value = 0.0
    initial_size: Trait
    division_size: Trait
    daughter_share: Trait = Trait(mean=0.5)
    dilutes: bool = False
    polar: bool = False


class Differentiation(Schema):
    flag: str
    signal: str | None = None
    reset_level: Trait | None = None
    integral: Trait = Trait(mean=0.0)
    integral_per_reset_level: Value = 0.0
    unbroken_hours: Value = 0.0
    daughters_keep_hours: bool = True
    chance: Value = None

    @model_validator(mode="after")
    def _can_commit(self) -> Self:
        if self.signal is None and self.chance is None:
            raise ValueError("cells need a way to commit. Add a `signal` with its `reset_level`, or a `chance`")
        if self.signal is not None and self.reset_level is None:
            raise ValueError("a `signal` needs a `reset_level`. Add it")
        if self.signal is None and (idle := self.model_fields_set - {"flag", "signal", "chance"}):
            raise ValueError(f"`{min(idle)}` is about a `signal`, and there is none. Add one, or remove that key")
        return self


class Death(Schema):
    chance: Value


class Description(Schema):
    network: str
    time_unit: Annotated[str | float | None, PlainValidator(_unit_of_time)] = None
    transport: tuple[Route, ...] = ()
    noise: Noise = Noise(strength=0.0, species=())
    initial_sd: dict[str, Value] = {}
    growth: Growth | None = None
    differentiation: Differentiation | None = None
    signed: tuple[str, ...] = ()
    readings: dict[str, Annotated[Any, PlainValidator(_reading)]] = {}
    traits: dict[str, ParameterTrait] = {}
    death: Death | None = None

    @property
    def signal(self) -> str | None:
        return self.differentiation.signal if self.differentiation else None

    @property
    def neighbours(self) -> dict[str, str]:
        """By reading, the name whose mean it is."""
        return {name: kind["neighbours"] for name, kind in self.readings.items() if isinstance(kind, dict)}

    @property
    def couples_cells(self) -> bool:
        return bool(self.transport or self.neighbours)

    @property
    def flag(self) -> str | None:
        return self.differentiation.flag if self.differentiation else None

    @property
    def per_hour(self) -> float:
        """The network's units of time in an hour."""
        unit = self.time_unit or "hour"
        return SECONDS_IN["hour"] / (SECONDS_IN[unit] if isinstance(unit, str) else unit)

    def variables(self) -> Iterator[tuple[Keys, str]]:
        """Every place that must name something that changes over time."""
        for index, route in enumerate(self.transport):
            yield ("transport", index, "species"), route.species
            if route.arrives_as:
                yield ("transport", index, "arrives_as"), route.arrives_as
        yield from ((("noise", "species", index), name) for index, name in enumerate(self.noise.species))
        yield from ((("initial_sd", name), name) for name in self.initial_sd)

    def observed_names(self) -> Iterator[tuple[Keys, str]]:
        """Every place that may name anything that differs between cells."""
        if self.signal is not None:
            yield ("differentiation", "signal"), self.signal
        yield from ((("readings", name, "neighbours"), source) for name, source in self.neighbours.items())

    def values(self) -> Iterator[tuple[Keys, str | float]]:
        """Every place that gives a name or a number."""
        yield from ((("initial_sd", name), value) for name, value in self.initial_sd.items())
        for index, route in enumerate(self.transport):
            yield from _values(("transport", index), route)
        for name, trait in self.traits.items():
            yield from _values(("traits", name), trait)
        yield from _values((), self)


def may_vary(keys: Keys) -> bool:
    """Whether this value may differ between cells and over time: rates, chances and thresholds."""
    thresholds = ("division_size", "reset_level", "integral", "integral_per_reset_level")
    return keys[0] not in ("traits", "initial_sd") and (keys[-1] in ("rate", "chance") or keys[1] in thresholds)


def _values(keys: Keys, section: Schema) -> Iterator[tuple[Keys, str | float]]:
    for key, value in section:
        if isinstance(value, Schema):
            yield from _values((*keys, key), value)
        elif type(section).model_fields[key].annotation is Any and value is not None:
            yield (*keys, key), value
