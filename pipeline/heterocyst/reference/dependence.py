"""Decides whether the firings and the continuous part of a model can be simulated one after the other."""

from heterocyst.reference.cells import Cells
from heterocyst.reference.network import TIME, Key


class Dependence:
    """Finds what firings change, what changes continuously, and what reads either. In doubt, a name does."""

    def __init__(self, cells: Cells) -> None:
        network, description = cells.network, cells.description
        self._network, self._derived = network, cells.derived
        growth, routes = description.growth, description.transport
        hops, flows = [r for r in routes if cells.hops(r)], [r for r in routes if not cells.hops(r)]
        diluted = {*network.diluted}
        jumps = {*cells.counted, *(name for each in network.firing_directions.values() for name in each)}
        jumps |= {name for route in hops for name in (route.species, route.target)}
        moves = network.drifting | (diluted - {*cells.counted})
        moves |= {name for route in flows for name in (route.species, route.target)}
        changing = ("age", "size") if growth else ("age",)
        continuous = moves | {TIME} | {name for name, kind in description.readings.items() if kind in changing}

        roles = [
            name for place, name in (*description.values(), *description.observed_names()) if place[0] != "readings"
        ]
        factors = [route.rate for route in hops] + [
            k for each in network.firing_directions.values() for k in each.values()
        ]
        rates = [rate for _, rate in network.firing_directions] + [("amount", route.species) for route in hops]
        # These take their value from another cell, or are computed again by `refresh`.
        indirect = {name for name in (*description.neighbours, *self._derived) if self._reads([name]) & jumps}

        # Whether the rates of the continuous part, or any thresholds, follow the counts.
        self.has_feedback = bool(moves & jumps or self._reads([*network.slow_drifts, *roles]) & jumps)
        # Whether anything but the time has to be integrated.
        self.needs_solver = bool(moves or growth or description.differentiation or description.death)
        # The triggers and switches that a firing may change
        keys = (*network.switches, *(event.trigger for event in network.events))
        self.watched = watched = [key for key in keys if self._reads([key]) & jumps]
        self.is_separable = not (
            self.has_feedback
            or indirect
            or diluted & {*cells.counted}
            or self._reads(factors) & jumps
            or self._reads([*rates, *factors, *watched]) & continuous
            or (watched and self.needs_solver)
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
