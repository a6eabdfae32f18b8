"""The description file: it gives roles in the filament to names of the network."""

import contextlib
import math
from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import PlainValidator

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


class Trait(Schema):
    """Drawn for each new cell from a Gaussian; a negative draw becomes its absolute value."""

    mean: Value
    sd: Value = 0.0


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


class Differentiation(Schema):
    flag: str
    signal: str
    reset_level: Trait
    integral: Trait = Trait(mean=0.0)
    integral_per_reset_level: Value = 0.0
    unbroken_hours: Value = 0.0
    daughters_keep_hours: bool = True


class Description(Schema):
    network: str
    time_unit: Annotated[str | float | None, PlainValidator(_unit_of_time)] = None
    transport: tuple[Route, ...] = ()
    noise: Noise = Noise(strength=0.0, species=())
    initial_sd: dict[str, Value] = {}
    growth: Growth | None = None
    differentiation: Differentiation | None = None
    signed: tuple[str, ...] = ()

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
        if self.differentiation:
            yield ("differentiation", "signal"), self.differentiation.signal

    def constants(self) -> Iterator[tuple[Keys, str | float]]:
        """Every place that must give a constant."""
        yield from ((("initial_sd", name), value) for name, value in self.initial_sd.items())
        for index, route in enumerate(self.transport):
            yield from _constants(("transport", index), route)
        yield from _constants((), self)


def _constants(keys: Keys, section: Schema) -> Iterator[tuple[Keys, str | float]]:
    for key, value in section:
        if isinstance(value, Schema):
            yield from _constants((*keys, key), value)
        elif type(section).model_fields[key].annotation is Any:
            yield (*keys, key), value
