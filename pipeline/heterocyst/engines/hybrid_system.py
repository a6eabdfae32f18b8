"""The formulas of the general path of the exact method, in which counted and continuous species affect each other.

The continuous part goes to the Rosenbrock integrator, with the integral of the total propensity as one more variable.
"""

from dataclasses import dataclass, replace
from itertools import accumulate
from typing import NamedTuple

from heterocyst.engines.equations import Equations, equations_of
from heterocyst.engines.firing_system import as_written
from heterocyst.engines.rosenbrock_system import RosenbrockSystem, system_of
from heterocyst.model.description.coupling import COMMITMENT, DEATH, GROWTH
from heterocyst.model.formulas.tree import TIME, Formula, add, call, divide, multiply, names_in, parts_of
from heterocyst.model.model import Model
from heterocyst.model.network.root_functions import RootFunction, root_functions_of
from heterocyst.model.network.turnover import may_be_negative

AVERAGED = COMMITMENT, DEATH, GROWTH  # the outputs of which a step gives the mean, and not the last value
_HAZARD, _DILUTION = "<hazard>", "<dilution>"
_ALMOST = 1 - 1e-9  # so that rounding does not keep the last molecule from reacting


class _Channel(NamedTuple):
    propensity: Formula  # per hour
    changes: dict[str, Formula]  # of the values in the cell that fires


@dataclass(frozen=True)
class HybridSystem:
    """After the time, the inputs are the hazard and each cell's rates: left and right for each hop, then dilution."""

    continuous: RosenbrockSystem
    jumps: Equations  # the propensity of each channel, then the size of each change, then the signal, then AVERAGED
    tables: dict[str, list[int]]  # see `Channels` in memory/records.py
    is_still: bool  # nothing changes between firings


def hybrid_system(model: Model) -> HybridSystem:
    network, description = model.jumps.continuous, model.description
    channels, rates = _channels(model)
    total = add(*(call("piecewise", each.propensity, call("gt", each.propensity, 0.0), 0.0) for each in channels))
    drifts = {**network.drifts, TIME: 1.0, _HAZARD: total}
    inputs = (*([description.flag] if description.flag else []), *drifts, *rates)
    moving = {TIME, *continuous_variables(model)}
    changes = [change for channel in channels for change in channel.changes.items()]
    signal = model.coupling.formula(description.signal) if description.signal else 0.0
    followed = [as_written(signal), *(model.coupling.outputs.get(role, 0.0) for role in AVERAGED)]
    propensities = [channel.propensity for channel in channels]
    roots = root_functions(model, [*propensities, *followed])
    return HybridSystem(
        continuous=system_of(network, inputs, drifts, drifts.keys() - moving, roots),
        jumps=equations_of(inputs, [*propensities, *(size for _, size in changes), *followed]),
        tables={
            "starts": [0, *accumulate(len(channel.changes) for channel in channels)],
            "targets": [network.variables.index(name) for name, _ in changes],
            "guarded": [name not in (*model.counted, *description.signed) for name, _ in changes],
        },
        is_still=moving == {TIME} and not roots and TIME not in names_in(add(total, *followed)),
    )


def continuous_variables(model: Model) -> set[str]:
    """The variables that change between firings: by their drift, by transport or by dilution."""
    routes = [route for route in model.description.transport if not model.is_hop(route)]
    return {name for name, drift in model.jumps.continuous.drifts.items() if drift != 0.0}.union(
        *((route.species, route.target) for route in routes), model.coupling.partition.diluted
    ) - {*model.counted}


def _channels(model: Model) -> tuple[list[_Channel], list[str]]:
    """The reactions, then each hop to the left and to the right, then dilution. Also the names of the cells' rates."""
    network, strength = model.coupling.network, model.coupling.formula(model.description.noise.strength)

    def loss(name: str, rate: str) -> _Channel:
        molecule = divide(strength, network.amount_per_value(name))
        return _Channel(divide(multiply(rate, name), molecule), {name: multiply(-1.0, molecule)})

    channels = []
    for channel in model.jumps.channels:
        changes = {name: multiply(effect, strength) for name, effect in channel.effects.items()}
        enough = [
            call("geq", add(name, multiply(_ALMOST, changes[name])), 0.0)
            for name, change in channel.changes.items()
            if name in model.counted and not (isinstance(change, float) and change > 0)
        ]
        propensity = divide(channel.rate, strength)
        for condition in enough:
            propensity = call("piecewise", propensity, condition, 0.0)
        channels.append(_Channel(propensity, changes))
    hops = [route for route in model.description.transport if model.is_hop(route)]
    sources = {f"<hop {number} {side}>": hop.species for number, hop in enumerate(hops) for side in ("left", "right")}
    channels += [loss(name, rate) for rate, name in sources.items()]
    channels += [loss(name, _DILUTION) for name in model.coupling.partition.diluted if name in model.counted]
    return channels, [*sources, _DILUTION]


def root_functions(model: Model, formulas: list[Formula]) -> list[RootFunction]:
    """Those that can change between firings: of the network, and of these formulas as if they were rates too.

    The zero of a power or of a magnitude is one more, since it may be the centre of a narrow peak.
    """
    network, moving = model.jumps.continuous, {TIME, *continuous_variables(model)}
    integrals = {f"<integral {number}>": formula for number, formula in enumerate(formulas)}
    rules = {**network.rate_rules, **integrals}
    roots = root_functions_of(replace(network, variables=(*network.variables, *integrals), rate_rules=rules))
    folded = (part.arguments[0] for part in parts_of(formulas) if part.operator in ("power", "abs"))
    roots += [RootFunction(centre, jumps=False) for centre in folded if may_be_negative(centre)]
    return [root for root in dict.fromkeys(roots) if names_in(root.distance) & moving]
