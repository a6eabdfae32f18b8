"""Checks that a network, its description and its values fit together. Each check gives a list of messages."""

import graphlib
import math
from collections.abc import Container, Iterator, Mapping

from heterocyst.common.errors import HeterocystError, suggest
from heterocyst.common.memo import cached_by_identity
from heterocyst.common.yamlfile import Document, Keys
from heterocyst.model.description.initialisation import starting_order
from heterocyst.model.description.partition import names_read
from heterocyst.model.description.schema import Description, may_vary
from heterocyst.model.formulas.tree import TIME, Call, Formula, evaluate, evaluate_all, names_in
from heterocyst.model.network.jumps import jumps
from heterocyst.model.network.network import Network
from heterocyst.model.network.noise import reaction_noise

_INSTEAD_OF_SETTING = {
    "flag": "Let it set another variable to 1, and make that the `signal`, with `reset_level` 0.5 and `integral` 0.",
    "reading": "Let the event set a variable of its own.",
    "trait": "Let the event set a variable of its own, which starts at the trait's value.",
}
_ROUNDING = 1e-12  # of a delay that is meant to be 0


def role_problems(network: Network, description: Description, document: Document) -> Iterator[str]:
    """Yields a message for each name in the description that cannot have its role. `document` gives the lines."""
    if not network.variables:
        yield f"{network.source}: nothing in this model changes over time. Add a species and a reaction."
    yield from _name_problems(network, description, document)
    if description.flag is not None and (problem := _why_not_settable(network, description.flag, "flag")):
        yield f"{document.place('differentiation', 'flag')}: {problem}"
    yield from _reading_and_trait_problems(network, description, document)
    yield from _neighbour_problems(network, description, document)
    if (signal := description.signal) in network.starts_as:
        yield (
            f"{document.place('differentiation', 'signal')}: {signal} lies in a compartment that changes size, "
            f"where a signal can only be an amount. Declare it `substanceOnly`, or add a variable that follows it."
        )
    routes = [(route.species, route.target) for route in description.transport]
    for index, route in enumerate(routes):
        if route in routes[:index]:
            yield f"{document.place('transport', index)}: this route of {route[0]} appears twice. Keep one."
    yield from _noise_problems(network, description, document)


def _name_problems(network: Network, description: Description, document: Document) -> Iterator[str]:
    """Finds names that the network lacks, or that are variables where a constant is needed, or the reverse."""
    for keys, name in description.variables():
        if name not in network.variables:
            yield (
                f"{document.place(*keys)}: {name!r} is not a species that reactions or a rate rule change "
                f"in {network.source}. {suggest(name, network.variables)}"
            )
    known = list(dict.fromkeys([*network.initial, *network.rules]))
    constants = [name for name in known if not _varies(network, description, name)]
    for keys, value in [*description.values(), *description.observed_names()]:
        if not isinstance(value, str) or value in constants or (keys[0] == "traits" and value == keys[1]):
            continue
        if not (may_vary(keys) or keys[-1] in ("signal", "neighbours")):
            yield (
                f"{document.place(*keys)}: {value!r} is not a constant of {network.source}. {suggest(value, constants)}"
            )
        elif value not in known:
            yield (
                f"{document.place(*keys)}: {value!r} is not a species, a rule or a constant of {network.source}. "
                f"{suggest(value, known)}"
            )
    for name in description.signed:
        if name not in network.initial and name not in constants:
            place = document.place("signed")
            yield f"{place}: {name!r} is not a constant of {network.source}. {suggest(name, constants)}"


def _varies(network: Network, description: Description, name: Formula) -> bool:
    formula = _formula(network, name)
    per_cell = network.dependencies([formula]) & {*description.readings, *description.traits}
    return network.varies(formula) or description.flag in names_in(formula) or bool(per_cell)


def _formula(network: Network, name: Formula) -> Formula:
    return network.rules.get(name, name) if isinstance(name, str) else name


def _why_not_settable(network: Network, name: str, role: str) -> str | None:
    """The filament sets the flag, the readings and the traits, so nothing in the network may."""
    source = network.source
    if name in network.initial and name not in network.variables:
        return None
    if events := [event for event in network.events if any(a.variable == name for a in event.assignments)]:
        return (
            f"the event {network.label(events[0])} of {source} sets {name}, but only the filament may set a "
            f"{role}. {_INSTEAD_OF_SETTING[role]}"
        )
    if name in network.rules or name in network.variables:
        cause = "a rule" if name in network.rules or name in network.rate_rules else "its reactions"
        return (
            f"{source} gives {name} its value by {cause}, but only the filament may set a {role}. Use a parameter "
            "that has a plain value."
        )
    known = [each for each in network.parameters if each not in network.variables]
    return f"{name!r} is not a parameter of {source} that has a value. {suggest(name, known)}"


def _reading_and_trait_problems(network: Network, description: Description, document: Document) -> Iterator[str]:
    for section, names in (("readings", description.readings), ("traits", description.traits)):
        for name in names:
            place = document.place(section, name)
            if problem := _why_not_settable(network, name, section.removesuffix("s")):
                yield f"{place}: {problem}"
            elif name == description.flag or (section == "traits" and name in description.readings):
                yield f"{place}: the filament already sets {name} in another role. Keep one."
            elif name in network.dependencies(species.volume for species in network.species.values()):
                yield f"{place}: {name} would change the size of a compartment. Use `dilutes` under `growth` instead."
            elif section == "readings" and names[name] == "size" and not description.growth:
                yield f"{place}: cells have a size only if the description has `growth`. Add it; its rate may be 0."


def _neighbour_problems(network: Network, description: Description, document: Document) -> Iterator[str]:
    for name, source in description.neighbours.items():
        if others := network.dependencies([_formula(network, source)]) & description.neighbours.keys():
            yield (
                f"{document.place('readings', name)}: {source} depends on {min(others)}, which is itself read from "
                "the neighbours. Read a species in its place."
            )
            return
    try:
        starting_order(network, description)
    except graphlib.CycleError as error:
        name = min(description.neighbours.keys() & error.args[1])
        yield (
            f"{document.place('readings', name)}: the start of {description.neighbours[name]} is worked out from "
            f"{name}, which is read from that same start in the neighbours. Start it from another value."
        )


def per_cell_problems(network: Network, description: Description, name: str) -> Iterator[str]:
    """Yields the reasons why a parameter must have the same value in all cells."""
    for keys, value in description.values():
        if not may_vary(keys) and name in network.dependencies([_formula(network, value)]):
            yield (
                f"{name} gives {'.'.join(map(str, keys))} in the description, which is the same for the whole "
                "filament. Set it in all cells."
            )


def _noise_problems(network: Network, description: Description, document: Document) -> Iterator[str]:
    for index, name in enumerate(description.noise.species):
        place = document.place("noise", "species", index)
        if name in description.noise.species[:index]:
            yield f"{place}: {name} appears twice. Keep one."
        if name in network.rate_rules:
            yield f"{place}: noise comes from reactions, but {name} has a rate rule. Write it as reactions."
        elif name in network.variables and name not in network.species:
            yield f"{place}: noise comes from reactions, but {name} is not a species. Leave it out."
        elif name in description.noise.counted and name in description.signed:
            yield f"{place}: `method: ssa` counts the molecules of {name}, so it cannot be `signed`. Keep one."
        try:
            (jumps if description.noise.counted else reaction_noise)(network, (name,), description.flag)
        except HeterocystError as error:
            yield from error.problems


def _only_initialises(description: Description, keys: Keys) -> bool:
    """Returns whether this entry of the description concerns only the initial cells."""
    inherited = keys[0] == "traits" and description.traits[str(keys[1])].inherited
    return inherited or keys[0] == "initial_sd" or keys[1] == "initial_size"


def names_at_the_start(network: Network, description: Description) -> frozenset[str]:
    """Returns the names that determine the state of the initial cells."""
    roles = (_formula(network, name) for keys, name in description.values() if _only_initialises(description, keys))
    return network.dependencies([*roles, *(network.initial[name] for name in network.variables)])


def names_while_running(network: Network, description: Description) -> frozenset[str]:
    """Returns the names that a run reads after its start, directly or through derived constants."""
    places = [*description.values(), *description.observed_names()]
    names = [*(name for keys, name in places if not _only_initialises(description, keys)), *names_read(description)]
    roles = (_formula(network, name) for name in names)
    return network.dependencies([*roles, *network.drifts.values(), *network.event_formulas])


@cached_by_identity
def _constant_roles(network: Network, description: Description) -> tuple[Formula, ...]:
    """Returns the description's constant values that must not be negative. The kernel checks those that vary."""
    signed = {("traits", name, "mean") for name in description.signed}
    roles = (name for keys, name in description.values() if keys not in signed)
    return tuple(name for name in roles if name in description.traits or not _varies(network, description, name))


@cached_by_identity
def never_negative(network: Network, description: Description) -> frozenset[str]:
    """Returns the names for which a negative value is more likely a mistake than meant.

    These are the species, the names in rate laws and the description's constants, unless the file itself makes them
    negative or the description lists them as `signed`.
    """
    in_rates = frozenset().union(*(names_in(reaction.rate) for reaction in network.reactions))
    negative_in_file = {name for name, value in network.initial_values().items() if not 0 <= value < math.inf}
    # A negative constant factor would make an irreversible reaction run backwards, so the file cannot mean that.
    irreversible = (r.rate for r in network.reactions if not r.reversible and r.changes)
    factors = {
        part for rate in irreversible if isinstance(rate, Call) and rate.operator == "times" for part in rate.arguments
    }
    negative_in_file -= factors.difference(network.variables)
    from_time = {TIME}  # The time is negative in a pre-culture.
    for name, formula in network.initial.items():
        if not from_time.isdisjoint(names_in(formula)):
            from_time.add(name)
    roles = _constant_roles(network, description)
    in_roles = frozenset().union(*(names_in(_formula(network, name)) for name in roles))
    names = ((in_rates | network.species.keys()) - negative_in_file - from_time) | in_roles
    names |= {*description.noise.counted}
    return names - set(description.signed) - network.rate_rules.keys()


def value_problems(
    network: Network, description: Description, values: Mapping[str, float], unchecked: Container[str] = ()
) -> list[str]:
    """Returns a message for each value that is out of its range, apart from the names in `unchecked`."""

    def value(name: Formula) -> float:
        return evaluate(_formula(network, name), values.__getitem__)

    roles = _constant_roles(network, description)
    non_negative = never_negative(network, description)
    problems = [
        f"{name} is {value(name):g}, but it must be finite and not negative. Correct it"
        + ("." if name in roles else ", or list it under `signed` in the description.")
        for name in dict.fromkeys([*(name for name in network.initial if name in non_negative), *roles])
        if name not in unchecked and not 0 <= value(name) < math.inf
    ]
    for event in network.events:
        if event.delay is None or _varies(network, description, event.delay):
            continue
        if (
            not any(name in unchecked for name in names_in(event.delay))
            and not -_ROUNDING <= value(event.delay) < math.inf
        ):
            problems.append(
                f"the delay of the event {network.label(event)} is {value(event.delay):g} h, but it "
                "must be finite and not negative."
            )
    if description.flag and values[description.flag] not in (0, 1):
        problems.append(f"the flag {description.flag} is {values[description.flag]:g}. Set it to 0 or 1.")
    if growth := description.growth:
        if growth.division_size.mean in roles and value(growth.division_size.mean) == 0:
            problems.append(f"the division size ({growth.division_size.mean}) is 0. Make it positive.")
        if not 0 < value(growth.daughter_share.mean) < 1:
            problems.append(f"the mean of daughter_share ({growth.daughter_share.mean}) must lie between 0 and 1.")
    if description.noise.counted and value(description.noise.strength):
        problems += _stoichiometry_problems(network, description.noise.counted, values)
    return problems


def _stoichiometry_problems(network: Network, counted: Container[str], values: Mapping[str, float]) -> Iterator[str]:
    for reaction in network.reactions:
        for name in filter(counted.__contains__, reaction.changes):
            change = evaluate(reaction.changes[name], values.__getitem__)
            if not (math.isfinite(change) and math.isclose(change, round(change))):
                yield (
                    f"{reaction.id} changes {name} by {change:g} molecules, but `method: ssa` needs a whole number. "
                    f"Scale the reaction's stoichiometry and its rate, or leave {name} out of `noise`."
                )


def rate_problems(network: Network, description: Description, values: Mapping[str, float]) -> list[str]:
    """Returns a message for each variable whose initial rate of change is not finite."""
    drifts = evaluate_all(network.drifts.values(), values.__getitem__)
    return [
        f"the rate of change of {name} is not finite at the start. Look for a division by zero."
        for name, drift in zip(network.variables, drifts, strict=True)
        if not math.isfinite(drift) and not network.events  # An event may correct it at time 0.
        if names_in(network.drifts[name]).isdisjoint([*description.readings, *description.traits])
    ]
