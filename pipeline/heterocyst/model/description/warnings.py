"""Warns of what can run, but is probably not what a model's author means.

The wording of these warnings is part of a model's fingerprint.
"""

import math
from collections.abc import Callable, Iterator

from heterocyst.model.description.schema import SECONDS_IN, Description
from heterocyst.model.formulas.tree import TIME, Formula, names_in, parts_of
from heterocyst.model.network.network import Network

# A noise strength within this factor of what the declared unit of substance implies is taken to be deliberate.
_NOISE_MISMATCH_FACTOR = 10
_FEWEST_MOLECULES = 0.01  # A positive initial value of fewer molecules suggests a wrong unit.


def model_warnings(network: Network, description: Description, value: Callable[[Formula], float]) -> Iterator[str]:
    """Yields the warnings about a network and its description. `value` gives a formula's initial value."""
    yield from network_warnings(network)
    if description.time_unit is None:
        yield from time_unit_warnings(network, "its rates are read as per hour")
    yield from _size_equality_warnings(network, description)
    yield from _rate_unit_warnings(network, description)
    yield from _substance_unit_warnings(network, description, value)
    yield from _lost_value_warnings(network, description, value)
    if description.growth and description.growth.dilutes and network.species.keys().isdisjoint(network.variables):
        yield f"{network.source}: growth dilutes species, and this model has none that changes. Declare its species."
    yield from _frozen_role_warnings(network, description)


def _lost_value_warnings(
    network: Network, description: Description, value: Callable[[Formula], float]
) -> Iterator[str]:
    """Warns of an initial value that is rounded to 0 molecules in nearly every cell."""
    strength = value(description.noise.strength)
    for name in description.noise.counted if strength else ():
        molecules = value(name) * value(network.amount_per_value(name)) / strength
        if 0 < molecules < _FEWEST_MOLECULES:
            yield (
                f"{network.source}: {name} starts at {molecules:.3g} molecules, so nearly every cell gets none. One "
                f"molecule is the amount {strength:g}, which is the strength of the noise. Check that and the size of "
                f"the compartment, or start {name} at 0."
            )


def _frozen_role_warnings(network: Network, description: Description) -> Iterator[str]:
    for name in dict.fromkeys(name for _, name in description.values() if isinstance(name, str)):
        constants = names_in(network.rules.get(name, name)).difference(network.variables)
        if sources := network.dependencies(constants).intersection(network.variables):
            yield (
                f"{network.source}: {name} is worked out once, from the starting value of {min(sources)}, and does "
                "not follow it later. Give it a number, if that is meant."
            )


def network_warnings(network: Network) -> Iterator[str]:
    """Yields the warnings that need no description."""
    yield from network.warnings
    for event in network.events:
        if any(part.operator == "eq" and TIME in part.names for part in parts_of([event.trigger])):
            yield (
                f"{network.source}: {event.id} waits for the time to equal a value. It fires at that moment here, "
                "but other simulators may step over it, and then give other results. Write >= in place of ==."
            )


def time_unit_warnings(network: Network, consequence: str) -> Iterator[str]:
    """Warns if the file declares another unit of time than the hour, and says what follows from that."""
    seconds = network.units.seconds
    if seconds and not math.isclose(seconds, SECONDS_IN["hour"]):
        unit = next((word for word, length in SECONDS_IN.items() if math.isclose(seconds, length)), None)
        yield (
            f"{network.source}: it declares time in {f'{unit}s' if unit else f'units of {seconds:g} s'}, but "
            f"{consequence}. Say which is meant in the description: `time_unit: {unit or f'{seconds:g}'}` "
            "or `time_unit: hour`."
        )


def _size_equality_warnings(network: Network, description: Description) -> Iterator[str]:
    sizes = {name for name, kind in description.readings.items() if kind == "size"}
    for event in network.events if sizes else ():
        if any(part.operator == "eq" and part.names & sizes for part in parts_of([event.trigger])):
            yield (
                f"{network.source}: {event.id} waits for a cell's size to equal a value, which a step may pass over. "
                "Write >= in place of ==."
            )


def _rate_unit_warnings(network: Network, description: Description) -> Iterator[str]:
    rates = [route.rate for route in description.transport] + ([description.growth.rate] if description.growth else [])
    in_network = frozenset().union(*map(names_in, network.drifts.values()))
    for name in dict.fromkeys(rates):
        if network.per_hour != 1 and name in in_network:
            yield (
                f"{network.source}: the description reads {name} per hour, but the network has its own time_unit. "
                f"Give the description a rule of its own, such as `{name}_per_hour := {network.per_hour:g}*{name}`."
            )


def _substance_unit_warnings(
    network: Network, description: Description, value: Callable[[Formula], float]
) -> Iterator[str]:
    """Warns if the noise strength, which is the amount that one molecule is, contradicts the declared unit.

    A model with a volume of 1 folds the real volume into the strength, and is left alone unless its strength is a plain
    1.
    """
    role = description.noise.strength
    strength = value(role)
    for name in description.noise.species:
        molecules, volume = network.units.molecules.get(name), network.species[name].volume
        if not molecules or not strength or 1 / _NOISE_MISMATCH_FACTOR < strength * molecules < _NOISE_MISMATCH_FACTOR:
            continue
        if role == 1.0 or (names_in(volume) <= {*network.initial, *network.rules} and value(volume) != 1):
            yield (
                f"{network.source}: the noise does not follow the declared unit of substance. Its strength of "
                f"{strength:g} makes one unit of {name} {1 / strength:.3g} molecules, but the unit holds "
                f"{molecules:.3g}. For the noise of real molecules, set the strength to {1 / molecules:.4g}."
            )
            return
