"""Warns of what can run, but is probably not what a model's author means.

The wording of these warnings is part of a model's fingerprint.
"""

import math
from collections.abc import Callable, Container, Iterator

from heterocyst.common.arithmetic import names_in_text
from heterocyst.model.description.partition import settings_of, split_names
from heterocyst.model.description.schema import SECONDS_IN, Description
from heterocyst.model.formulas.derivative import differentiator
from heterocyst.model.formulas.tree import TIME, Formula, add, names_in, negate, parts_of
from heterocyst.model.network.network import Event, Network

# A noise strength within this factor of what the declared unit of substance implies is taken to be deliberate.
_NOISE_MISMATCH_FACTOR = 10
_FEWEST_MOLECULES = 0.01  # A positive initial value of fewer molecules suggests a wrong unit.


def model_warnings(network: Network, description: Description, value: Callable[[Formula], float]) -> Iterator[str]:
    """Yields the warnings about a network and its description. `value` gives a formula's initial value."""
    yield from network_warnings(network, description.noise.counted)
    if description.time_unit is None:
        yield from time_unit_warnings(network, "its rates are read as per hour")
    yield from _size_equality_warnings(network, description)
    yield from _kept_amount_warnings(network, description)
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


def network_warnings(network: Network, counted: Container[str] = ()) -> Iterator[str]:
    """Yields the warnings that need no description, apart from which species are `counted`."""
    yield from network.warnings
    for event in network.events:
        for name in _continuous_in_equalities(network, event, counted)[:1]:
            yield (
                f"{_subject(network, event)} waits for {name} to equal a value, but {name} changes continuously and "
                "may pass it unseen. Write >= or <= in place of ==."
            )
        differences = [each for each in _equalities(event) if TIME in names_in(each)]
        if any(TIME in names_in(differentiator(TIME)(each)) for each in differences):
            yield (
                f"{_subject(network, event)} waits for an equality that is not linear in the time. It may not fire, "
                "above all where the two sides touch without crossing. Write >= or <= in place of ==."
            )
        elif differences:
            yield (
                f"{_subject(network, event)} waits for the time to equal a value. It fires at that moment here, "
                "but other simulators may step over it, and then give other results. Write >= in place of ==."
            )


def _subject(network: Network, event: Event) -> str:
    return f"{network.source}: {network.label(event)}"


def _equalities(event: Event) -> list[Formula]:
    """Returns the difference of the two sides of each equality in an event's trigger."""
    sides = (part.arguments for part in parts_of([event.trigger]) if part.operator == "eq")
    return [add(left, negate(right)) for left, right in sides]


def _continuous_in_equalities(network: Network, event: Event, counted: Container[str]) -> list[str]:
    """Returns the variables that move continuously through an equality of a trigger which does not read the time."""
    differences = [each for each in _equalities(event) if TIME not in names_in(each)]
    moving = (name for name, drift in network.drifts.items() if drift != 0.0 and name not in counted)
    return [name for name in moving if any(differentiator(name)(each) != 0.0 for each in differences)]


def _kept_amount_warnings(network: Network, description: Description) -> Iterator[str]:
    """Warns if a pending firing would undo what division does to a value that the daughters share or scale."""
    scaled = (name for name, entry in settings_of(description).items() if name in names_in_text(entry))
    verbs = dict.fromkeys(split_names(network, description), "splits") | dict.fromkeys(scaled, "changes")
    for event in (each for each in network.events if each.delay is not None and each.values_from_trigger):
        values = (a.value for a in event.assignments)
        if read := [name for value in values for name in verbs if name in names_in(value)]:
            yield (
                f"{_subject(network, event)} keeps a value of {read[0]} from the time of its trigger, but division "
                f"{verbs[read[0]]} {read[0]}. If a cell divides during the delay, both daughters use their mother's "
                "whole value. Set `fromTrigger = false` (useValuesFromTriggerTime in SBML) to use each daughter's own."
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
        if any(names_in(each) & sizes for each in _equalities(event)):
            yield (
                f"{_subject(network, event)} waits for a cell's size to equal a value, which a step may pass over. "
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
