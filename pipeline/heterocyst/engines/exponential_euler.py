"""Exponential Euler, as formulas: a variable's own relaxation is followed exactly within a step.

It lets the fast stepper take a species that decays quickly, and is of second order for one that drives itself.
"""

from collections.abc import Collection

from heterocyst.model.description.schema import Description
from heterocyst.model.formulas.derivative import differentiator
from heterocyst.model.formulas.tree import Formula, add, call, divide, multiply, names_in, negate
from heterocyst.model.network.network import Network

STEP = "<step>"  # a constant: its length in hours


def eligible_variables(network: Network, description: Description) -> tuple[str, ...]:
    """The variables that exchange nothing with another variable or cell, so that no sum can suffer."""
    shared = {name for reaction in network.reactions if len(reaction.changes) > 1 for name in reaction.changes}
    shared |= {name for route in description.transport for name in (route.species, route.target)}
    return tuple(name for name, drift in network.drifts.items() if name not in shared and name in names_in(drift))


def step_factors(network: Network, exponential: Collection[str]) -> dict[str, tuple[Formula, Formula]]:
    """For the drift and for the variance: (1 - exp(-z))/z and the same of 2z, where z is the relaxation in a step."""
    found = {}
    for name in exponential:
        z = multiply(negate(STEP), differentiator(name)(network.drifts[name]))
        z = multiply(0.5, add(z, -0.5, call("abs", add(z, 0.5))))  # at least -0.5: faster growth is beyond the series
        top = add(1.0, multiply(z, add(0.5, multiply(z, add(1 / 6, multiply(1 / 24, z))))))
        factor = divide(top, add(1.0, multiply(z, top)))
        found[name] = factor, multiply(factor, add(1.0, multiply(-0.5, z, factor)))
    return found
