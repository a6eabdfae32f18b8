"""Finds what passes from cell to cell through a reading of the neighbours.

Readings are updated only between steps, so each passage is rounded up to the end of a step, and that lateness adds up.
"""

from typing import NamedTuple

from heterocyst.common.memo import cached_by_identity
from heterocyst.model.description.coupling import COMMITMENT
from heterocyst.model.formulas.tree import Formula, names_in
from heterocyst.model.model import Model

_LATENESS = 1e-3  # that a whole number of steps may add to a delay, as a fraction of it
_ROUNDING = 1e-11

_Node = str | int  # a name, or the number of an event
_Causes = dict[_Node, set[_Node]]


class Relay(NamedTuple):
    """All that lies on a cycle of causes from a reading of the neighbours back to it."""

    reading: str
    causes: set[_Node]  # all that the reading depends on, whether on a cycle or not
    events: list[int]  # their numbers
    delays: list[Formula]  # the constant ones, if every cycle has one
    is_timed: bool  # whether those alone set its pace


@cached_by_identity
def relays(model: Model) -> list[Relay]:
    """One for each reading of the neighbours that depends on itself."""
    coupling, network, found = model.coupling, model.coupling.network, []
    if not model.description.neighbours:
        return []
    causes, continuous = _causes(model)
    for reading in model.description.neighbours:
        cycle = {node for node in _all_causes(reading, causes) if reading in _all_causes(node, causes)}
        events = {number: event for number, event in enumerate(network.events) if number in cycle}
        delays = {number: event.delay for number, event in events.items() if event.delay is not None}
        constant = {n: delay for n, delay in delays.items() if not (coupling.varies(delay) or network.varies(delay))}
        if reading in _all_causes(reading, {node: direct for node, direct in causes.items() if node not in constant}):
            constant = {}
        is_timed = bool(constant) and constant == delays and cycle.isdisjoint(continuous)
        if cycle:
            found.append(Relay(reading, _all_causes(reading, causes), [*events], [*constant.values()], is_timed))
    return found


def delays_of(relay: Relay, model: Model) -> set[float]:
    """In hours, in all phases."""
    return {phase.value(delay) for phase in (model, *model.phases) for delay in relay.delays}


def is_whole_steps(delay: float, dt: float) -> bool:
    """Whether it ends with a step, or so shortly before that the rest does not matter."""
    return delay > 0 and -delay * (1 - _ROUNDING) % dt <= _LATENESS * delay


def _causes(model: Model) -> tuple[_Causes, set[_Node]]:
    """What each name and event directly depends on, and the names that something other than an event changes."""
    coupling, description = model.coupling, model.description
    formulas: dict[_Node, list[Formula]] = {name: [f] for name, f in coupling.network.drifts.items() if f != 0.0}
    for route in description.transport:
        for name in (route.species, route.target):
            formulas.setdefault(name, []).extend([route.species, coupling.formula(route.rate)])
    if description.flag:
        roles = (coupling.outputs.get(role, 0.0) for role in (COMMITMENT, "reset_level", "integral"))
        formulas[description.flag] = [coupling.formula(description.signal or 0.0), *roles]
    continuous = {*formulas, *coupling.partition.diluted}
    formulas |= {reading: [coupling.formula(source)] for reading, source in description.neighbours.items()}
    for number, event in enumerate(coupling.network.events):
        formulas[number] = [event.trigger, event.delay or 0.0, *(each.value for each in event.assignments)]
    causes: _Causes = {node: set().union(*map(names_in, read)) for node, read in formulas.items()}
    for number, event in enumerate(coupling.network.events):
        for assignment in event.assignments:
            causes.setdefault(assignment.variable, set()).add(number)
    return causes, continuous


def _all_causes(node: _Node, causes: _Causes) -> set[_Node]:
    found, waiting = set[_Node](), [node]
    while waiting:
        new = causes.get(waiting.pop(), set()) - found
        found |= new
        waiting += new
    return found
