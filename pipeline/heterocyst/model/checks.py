"""What must hold between a network, its description and its values. Each check yields problems."""

import math
from collections.abc import Iterator, Mapping

from heterocyst.common.errors import HeterocystError, suggest
from heterocyst.common.yamlfile import Document
from heterocyst.model.description import Description
from heterocyst.model.formula import Call, evaluate, evaluate_all, names_in
from heterocyst.model.network import Network
from heterocyst.model.noise import reaction_noise


def role_problems(network: Network, description: Description, document: Document) -> Iterator[str]:
    flag = description.flag
    if not network.variables:
        yield f"{network.source}: nothing in this model changes over time. Add a species and a reaction."
    for keys, name in description.variables():
        if name not in network.variables:
            yield (
                f"{document.place(*keys)}: {name!r} is not a species that reactions or a rate rule change "
                f"in {network.source}. {suggest(name, network.variables)}"
            )
    fixed = {name: name for name in network.initial} | dict(network.rules)
    constants = [n for n, formula in fixed.items() if not (network.varies(formula) or flag in names_in(formula))]
    signed = ((("signed",), name) for name in description.signed if name not in network.variables)
    for keys, value in [*description.constants(), *signed]:
        if isinstance(value, str) and value not in constants:
            yield (
                f"{document.place(*keys)}: {value!r} is not a constant of {network.source}. {suggest(value, constants)}"
            )
    free = [name for name in network.initial if name not in network.variables]
    if flag is not None and flag not in free:
        yield (
            f"{document.place('differentiation', 'flag')}: {flag!r} is not a parameter of {network.source} "
            f"that has a value, and no rule or event. {suggest(flag, free)}"
        )
    if description.differentiation and (signal := description.differentiation.signal) in network.starts_as:
        yield (
            f"{document.place('differentiation', 'signal')}: {signal} lies in a compartment that changes size, "
            f"where a signal can only be an amount. Declare it `substanceOnly`, or add a variable that follows it."
        )
    routes = [(route.species, route.target) for route in description.transport]
    for index, route in enumerate(routes):
        if route in routes[:index]:
            yield f"{document.place('transport', index)}: this route of {route[0]} appears twice. Keep one."
    yield from _noise_problems(network, description, document)


def _noise_problems(network: Network, description: Description, document: Document) -> Iterator[str]:
    for index, name in enumerate(description.noise.species):
        place = document.place("noise", "species", index)
        if name in description.noise.species[:index]:
            yield f"{place}: {name} appears twice. Keep one."
        if name in network.rate_rules:
            yield f"{place}: noise comes from reactions, but {name} has a rate rule. Write it as reactions."
        elif name in network.variables and name not in network.species:
            yield f"{place}: noise comes from reactions, but {name} is not a species. Leave it out."
        try:
            reaction_noise(network, (name,), description.flag)
        except HeterocystError as error:
            yield from error.problems


def names_in_roles(network: Network, description: Description) -> frozenset[str]:
    roles = (network.rules.get(name, name) for _, name in description.constants() if isinstance(name, str))
    return frozenset().union(*map(names_in, roles))


def names_in_use(network: Network, description: Description) -> frozenset[str]:
    """Those that a run reads after its start, directly or through a value that is worked out from them."""
    formulas = [*network.drifts.values(), *network.event_formulas]
    used = names_in_roles(network, description).union(*map(names_in, formulas))
    for name, formula in reversed(list(network.initial.items())):
        if name in used and name not in network.variables:
            used |= names_in(formula)
    return used


def _never_negative(network: Network, description: Description) -> frozenset[str]:
    """A negative value here is more likely a slip than meant, unless the file itself gives one."""
    in_rates = frozenset().union(*(names_in(reaction.rate) for reaction in network.reactions))
    meant = {name for name, value in network.initial_values().items() if not 0 <= value < math.inf}
    one_way = (r.rate for r in network.reactions if not r.reversible and r.changes)
    factors = {
        part for rate in one_way if isinstance(rate, Call) and rate.operator == "times" for part in rate.arguments
    }
    meant -= {name for name in meant if name in factors and name not in network.variables}
    unsigned = (in_rates | network.species.keys()) - meant | names_in_roles(network, description)
    return unsigned - set(description.signed) - network.rate_rules.keys()


def value_problems(network: Network, description: Description, values: Mapping[str, float]) -> list[str]:
    def value(name: str | float) -> float:
        return evaluate(network.rules.get(name, name) if isinstance(name, str) else name, values.__getitem__)

    roles = [name for _, name in description.constants()]
    unsigned = _never_negative(network, description)
    problems = [
        f"{name} is {value(name):g}, but it must be finite and not negative. Correct it"
        + ("." if name in roles else ", or list it under `signed` in the description.")
        for name in dict.fromkeys([*(name for name in network.initial if name in unsigned), *roles])
        if not 0 <= value(name) < math.inf
    ]
    if description.flag and values[description.flag] not in (0, 1):
        problems.append(f"the flag {description.flag} is {values[description.flag]:g}. Set it to 0 or 1.")
    if growth := description.growth:
        if value(growth.division_size.mean) == 0:
            problems.append(f"the division size ({growth.division_size.mean}) is 0. Make it positive.")
        if not 0 < value(growth.daughter_share.mean) < 1:
            problems.append(f"the daughter's share ({growth.daughter_share.mean}) must lie between 0 and 1.")
    drifts = evaluate_all(network.drifts.values(), values.__getitem__)
    return problems or [
        f"the rate of change of {name} is not finite at the start. Look for a division by zero."
        for name, drift in zip(network.variables, drifts, strict=True)
        if not math.isfinite(drift) and not network.events  # one may mend it at time 0
    ]
