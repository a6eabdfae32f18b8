"""What a model with counted species asks of the kernel, as far as its formulas tell."""

from heterocyst.engines.firing_system import FiringSystem, build_firing_system
from heterocyst.model.description.schema import Route
from heterocyst.model.formulas.tree import TIME, Formula, names_in
from heterocyst.model.model import Model


def hops_of(model: Model) -> list[Route]:
    return [route for route in model.description.transport if model.is_hop(route)]


def counted_signal(model: Model) -> Formula:
    """The signal for commitment if it reads a count, so that it must be followed at each firing; otherwise 0."""
    signal = model.coupling.formula(model.description.signal or 0.0)
    return 0.0 if names_in(signal).isdisjoint(model.counted) else signal


def has_flows(model: Model) -> bool:
    """Whether a continuous variable has an equation or is transported."""
    drifts = model.jumps.continuous.drifts.values()
    return any(drift != 0.0 for drift in drifts) or len(hops_of(model)) < len(model.description.transport)


def is_quick(model: Model) -> bool:
    """Whether kernel/ssa can run it: there is no event, and nothing continuous follows the counts."""
    jumps, counted = model.jumps, set(model.counted)
    moved = [*(channel.changes for channel in jumps.channels), *((r.species, r.target) for r in hops_of(model))]
    feeds_back = any(names_in(drift) & counted for drift in jumps.continuous.drifts.values())
    return all(map(counted.issuperset, moved)) and not (feeds_back or model.network.events)


def only_jumps(model: Model) -> bool:
    """Whether nothing but firings happens between the steps of the protocol. Any time step is then exact."""
    description = model.description
    if not model.counted or description.growth or description.flag or description.neighbours or model.coupling.outputs:
        return False
    reads_time = any(TIME in names_in(channel.rate) for channel in model.jumps.channels)
    return is_quick(model) and not (description.death or has_flows(model) or reads_time)


def firing_system(model: Model) -> FiringSystem:
    coupling, description = model.coupling, model.description
    hops = tuple((route.species, route.target) for route in hops_of(model))
    strength = coupling.formula(description.noise.strength)
    return build_firing_system(coupling.network, model.counted, description.flag, strength, hops, counted_signal(model))
