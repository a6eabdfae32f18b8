"""Rewrites a network as its file gives it into plain differential equations in its variables."""

import contextlib
import functools
import graphlib
from collections.abc import Iterator, Mapping
from dataclasses import replace

from heterocyst.common.errors import HeterocystError, UnsupportedError
from heterocyst.model.formulas.derivative import differentiator
from heterocyst.model.formulas.tree import (
    RATE_OF,
    TIME,
    Call,
    Formula,
    add,
    call,
    divide,
    multiply,
    names_in,
    substitute,
    within_limits,
)
from heterocyst.model.network.network import Network


def normalised(network: Network, flag: str | None) -> Network:
    """Returns the network with rules and rateOf written out, and its initial values in an order of evaluation.

    `flag` is the parameter that differentiation changes, which may change the size of a compartment.
    """
    network = _with_rules_expanded(network)
    network = _in_amounts_where_volumes_change(network, flag)
    network = _without_rate_of(network)
    initial = {name: network.initial[name] for name in _topological_order(network.initial, network.source)}
    parameters = (n for n in network.parameters if isinstance(initial.get(n), float) and n not in network.rate_rules)
    return replace(network, initial=initial, parameters=tuple(parameters))


def in_hours(network: Network, per_hour: float) -> Network:
    """Returns the network with its time in hours, given that its own time advances by `per_hour` in an hour."""
    if per_hour == 1:
        return network
    network = network.rewritten(lambda formula, _: substitute(formula, {TIME: multiply(per_hour, TIME)}))
    return replace(
        network,
        rate_rules={name: multiply(per_hour, rule) for name, rule in network.rate_rules.items()},
        reactions=tuple(replace(r, rate=multiply(per_hour, r.rate)) for r in network.reactions),
        events=tuple(e if e.delay is None else replace(e, delay=divide(e.delay, per_hour)) for e in network.events),
        per_hour=per_hour,
    )


@contextlib.contextmanager
def located(source: str, place: str) -> Iterator[None]:
    """Adds the file and the place in it to any error that is raised in the block."""
    try:
        yield
    except HeterocystError as error:
        raise type(error)(f"{source}, in {place}: {error}") from None


def _substituted(network: Network, replacements: Mapping[str, Formula]) -> Network:
    def rewrite(formula: Formula, place: str) -> Formula:
        with located(network.source, place):
            return within_limits(substitute(formula, replacements))

    return network.rewritten(rewrite)


def _topological_order(formulas: Mapping[str, Formula], source: str) -> list[str]:
    needs = {name: sorted(names_in(formula) & formulas.keys()) for name, formula in formulas.items()}
    try:
        return list(graphlib.TopologicalSorter(needs).static_order())
    except graphlib.CycleError as error:
        cycle = " -> ".join(error.args[1])
        raise HeterocystError(f"{source}: {cycle} are defined by each other. Break the cycle.") from None


def _with_rules_expanded(network: Network) -> Network:
    # A reaction's id in a formula stands for its rate, just as if a rule defined it.
    formulas = {**network.rules, **{reaction.id: reaction.rate for reaction in network.reactions}}
    written: dict[str, Formula] = {}
    for name in _topological_order(formulas, network.source):
        with located(network.source, name):
            written[name] = within_limits(substitute(formulas[name], written))
    return _substituted(network, written)


def _in_amounts_where_volumes_change(network: Network, flag: str | None) -> Network:
    """Makes the species in compartments that change size amounts.

    An amount stays as it is when its compartment grows or jumps, so its equation needs no dilution term.
    """
    volumes = {
        name: species.volume
        for name, species in network.species.items()
        if (network.varies(species.volume) or flag in names_in(species.volume))
        and not (species.in_amounts or name in network.rules)
    }
    if not volumes:
        return network
    concentrations: dict[str, Formula] = {}
    try:
        for name in _topological_order(volumes, network.source):
            concentrations[name] = call("divide", name, substitute(volumes[name], concentrations))
    except HeterocystError:
        raise UnsupportedError(
            f"{network.source}: a compartment whose size is a rule of the concentrations within it is not "
            "supported, as that is an algebraic rule. Write its size from amounts, or as a rate rule."
        ) from None
    starts_as = {name: f"[{name}]" for name in volumes}
    initial = {starts_as.get(name, name): substitute(start, starts_as) for name, start in network.initial.items()}
    initial |= {name: substitute(multiply(name, volume), starts_as) for name, volume in volumes.items()}
    network = _substituted(network, concentrations)
    volumes = {name: network.species[name].volume for name in volumes}
    rate_rules = {
        name: add(multiply(volumes[name], rule), multiply(concentrations[name], call(RATE_OF, volumes[name])))
        for name, rule in network.rate_rules.items()
        if name in volumes
    }
    return replace(
        network,
        species={**network.species, **{name: replace(network.species[name], in_amounts=True) for name in volumes}},
        initial=initial,
        rate_rules={**network.rate_rules, **rate_rules},
        events=tuple(
            replace(e, assignments=tuple(replace(a, scale=volumes.get(a.variable, 1.0)) for a in e.assignments))
            for e in network.events
        ),
        starts_as=starts_as,
    )


def _without_rate_of(network: Network) -> Network:
    """Replaces each rateOf(f) by the time derivative of f, using the chain rule."""
    pending: list[str] = []

    def rate(name: str) -> Formula:
        if name in pending:
            raise HeterocystError(f"the rate of {name} depends on itself through rateOf. Break the cycle.")
        pending.append(name)
        found = resolved(network.drifts[name]) if name != TIME else 1.0
        pending.pop()
        return found

    @functools.cache
    def resolved(formula: Formula) -> Formula:
        if not isinstance(formula, Call):
            return formula
        parts = tuple(map(resolved, formula.arguments))
        if formula.operator != RATE_OF:
            return formula if parts == formula.arguments else call(formula.operator, *parts)
        changing = (name for name in (*network.variables, TIME) if name in names_in(parts[0]))
        return within_limits(add(*(multiply(differentiator(name)(parts[0]), rate(name)) for name in changing)))

    def rewrite(formula: Formula, place: str) -> Formula:
        with located(network.source, place):
            return within_limits(resolved(formula))

    return network.rewritten(rewrite)
