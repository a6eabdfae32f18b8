"""The exponential Euler method (see Hochbruck and Ostermann 2010), as factors of the drift and of the variance.

A variable's own relaxation is followed exactly within a step. That lets Euler-Maruyama take a species that decays
quickly, and is of second order for one that drives itself.
"""

from collections.abc import Collection

from heterocyst.model.description.schema import Description
from heterocyst.model.formulas.derivative import differentiator
from heterocyst.model.formulas.tree import Formula, add, call, divide, multiply, names_in, negate
from heterocyst.model.network.network import Network

STEP = "<step>"  # the name of a constant: the length of the step in hours
_MAX_GROWTH = 0.5  # of -z; the rational approximation does not hold for faster growth


def eligible_variables(network: Network, description: Description) -> tuple[str, ...]:
    """The variables that exchange nothing with another variable or cell, so that no conserved sum is disturbed."""
    coupled = {name for reaction in network.reactions if len(reaction.changes) > 1 for name in reaction.changes}
    coupled |= {name for route in description.transport for name in (route.species, route.target)}
    return tuple(name for name, drift in network.drifts.items() if name not in coupled and name in names_in(drift))


def step_factors(network: Network, exponential: Collection[str]) -> dict[str, tuple[Formula, Formula]]:
    """For the drift and for the variance: (1 - exp(-z))/z and the same of 2z, where z is the relaxation in a step."""
    found = {}
    for name in exponential:
        z = multiply(negate(STEP), differentiator(name)(network.drifts[name]))
        z = multiply(0.5, add(z, -_MAX_GROWTH, call("abs", add(z, _MAX_GROWTH))))  # max(z, -_MAX_GROWTH)
        series = add(1.0, multiply(z, add(0.5, multiply(z, add(1 / 6, multiply(1 / 24, z))))))
        factor = divide(series, add(1.0, multiply(z, series)))
        found[name] = factor, multiply(factor, add(1.0, multiply(-0.5, z, factor)))
    return found
