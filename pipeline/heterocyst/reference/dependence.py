"""Decides whether the firings and the continuous part of a model can be simulated one after the other."""

from heterocyst.reference.cells import Cells
from heterocyst.reference.network import TIME, Key


class Dependence:
    """Finds what firings change, what changes continuously, and what reads either. In doubt, a name counts as both.

    Attributes:
        watched: The triggers and switches that a firing may change.
        needs_solver: Whether anything but the time changes between firings.
        affects_step: Whether a firing may change how long a time step can be.
        is_separable: Whether the propensities change only at moments, and the continuous part ignores the firings.
    """

    def __init__(self, cells: Cells) -> None:
        network, description = cells.network, cells.description
        self._network, self._derived, growth = network, cells.derived, description.growth
        hops = [route for route in description.transport if cells.hops(route)]
        flows = [route for route in description.transport if not cells.hops(route)]
        effects = network.firing_directions.values()

        jumping = set(cells.counted).union(*effects, *((route.species, route.target) for route in hops))
        flowing = network.drifting.union(network.diluted, *((route.species, route.target) for route in flows))
        readings = {name for name, kind in description.readings.items() if kind == "age" or (kind == "size" and growth)}
        continuous = flowing | readings | {TIME}

        drifts = [*network.slow_drifts, *(route.rate for route in flows)]
        roles = [name for _, name in (*description.values(), *description.observed_names())]
        rates = [*(rate for _, rate in network.firing_directions), *(("amount", route.species) for route in hops)]
        factors = [*(route.rate for route in hops), *(key for each in effects for key in each.values())]
        triggers = [event.trigger for event in network.events]

        self.watched = [key for key in (*network.switches, *triggers) if self._reads([key]) & jumping]
        self.needs_solver = bool(flowing or growth or description.differentiation or description.death)
        self.affects_step = bool(self.watched or self._reads(drifts) & jumping)
        self.is_separable = not (
            (flowing | self._reads([*drifts, *roles, *factors])) & jumping
            or self._reads([*rates, *factors, *self.watched]) & continuous
            or (self.watched and self.needs_solver)
        )

    def _reads(self, keys: list[Key]) -> set[str]:
        """Returns all that these formulas read, also through derived constants and readings of the neighbours."""
        network, found, pending = self._network, set[str](), set[str]()
        pending = pending.union(*map(network.reads, keys))
        while pending:
            found.add(name := pending.pop())
            if name in network.description.neighbours:
                pending |= network.reads(network.description.neighbours[name]) - found
            elif name in self._derived:  # It reads the variables and the time as they were at the start.
                pending |= network.initial_dependencies[name] - found - {TIME, *network.variables}
        return found
