"""Expresses, as formulas, the values that the filament and the network pass to each other.

A *per-cell parameter* is one that differs between cells. It becomes a variable that no equation changes, so that
daughters inherit it like any other. An *output* is a role of the description whose value differs between cells, such
as a growth rate that an assignment rule gives. It is evaluated for each cell after each time step.
"""

import dataclasses
import functools
from collections.abc import Collection, Mapping

from heterocyst.common.errors import HeterocystError
from heterocyst.model.description.initialisation import cell_state_names, names_differing_at_start
from heterocyst.model.description.partition import Partition, resolve_partition
from heterocyst.model.description.schema import Description, Trait
from heterocyst.model.formulas.rounding import tolerant
from heterocyst.model.formulas.tree import TIME, Formula, add, call, multiply, names_in, negate, substitute
from heterocyst.model.network.network import Network

# The keys of some outputs
SIGNAL, COMMITMENT, DEATH, GROWTH = "signal", "commitment", "death", "growth"
BORN = "<born>"  # the per-cell parameter that holds the time of a cell's birth


def draw_of(threshold: str) -> str:
    """Returns the name of the per-cell parameter that holds a cell's standard Gaussian number for this threshold."""
    return f"<{threshold}>"


class Coupling:
    """The network as it runs in a filament, and the formulas that the filament reads from it.

    Args:
        network: The network as its file defines it.
        description: The roles of its names.
        values: The initial value of every name, as far as all cells share it.
        overridden: The names whose initial value a condition has replaced.
        per_cell: The per-cell parameters that the description and the protocol call for.
        counted: The species that are whole numbers of molecules.
        set_early: The names that the protocol sets before the initial assignments.
        set_by_protocol: All names that the protocol sets.
    """

    def __init__(
        self,
        network: Network,
        description: Description,
        *,
        values: Mapping[str, float],
        overridden: Collection[str],
        per_cell: tuple[str, ...],
        counted: tuple[str, ...],
        set_early: Collection[str],
        set_by_protocol: Collection[str],
    ) -> None:
        if counted:
            ages = (name for name, kind in description.readings.items() if kind == "age")
            moving = {TIME, *ages, *(name for name, drift in network.drifts.items() if drift != 0.0)} - {*counted}
            network = network.rewritten(lambda formula, _: tolerant(formula, counted, moving))
        self._cell_network = network
        self._description = description
        self._per_cell = per_cell
        self._cell_state = cell_state_names(network, description)
        differing = names_differing_at_start(network, description, overridden, [*per_cell, *set_early])
        computed = [name for name in network.initial if name in differing and name not in overridden]
        # Whether the initial assignments must be evaluated for each initial cell separately
        self.initial_cells_differ = any(not names_in(network.initial[name]).isdisjoint(differing) for name in computed)
        # The formula of each derived constant that differs between cells
        self.derived_constants: dict[str, Formula] = {}
        # For each variable that those formulas read, the per-cell parameter that keeps its initial value
        self.recorded: dict[str, str] = {}
        self._expand_derived_constants(computed, differing, values)
        self._require_equal_compartments()
        # The formula of each threshold that can change during a cell's life
        self.thresholds = self._changing_thresholds(set_by_protocol)
        read = frozenset().union(*map(names_in, self.thresholds.values()))
        # The thresholds for which a cell keeps its Gaussian number
        self.draws = [key for key in ("division_size", "reset_level", "integral") if draw_of(key) in read]
        # The network with the per-cell parameters as its last variables
        self.network = self._with_per_cell_parameters()

    def formula(self, name: Formula) -> Formula:
        """Returns what a name stands for in a cell. A species is a concentration wherever the file means one."""
        network = self._cell_network
        formula = network.rules.get(name, network.in_formulas(name)) if isinstance(name, str) else name
        return substitute(formula, self.derived_constants)

    def typical_values(self, values: Mapping[str, float]) -> dict[str, float]:
        """Adds the per-cell parameters of our own making to the initial values, as they are in an average cell."""
        own = {BORN: values[TIME], **dict.fromkeys(map(draw_of, self.draws), 0.0)}
        return {**values, **own, **{copy: values[name] for name, copy in self.recorded.items()}}

    def varies(self, name: Formula) -> bool:
        """Returns whether the value of a name can differ between cells or change with time."""
        return not self._varying.isdisjoint(names_in(self.formula(name)))

    @functools.cached_property
    def _varying(self) -> frozenset[str]:
        return frozenset([TIME, *self._cell_state, *self._per_cell, *self.recorded.values()])

    @functools.cached_property
    def outputs(self) -> dict[str | int, Formula]:
        """The formula of each output. Its key is a role, a threshold, the number of a route or `neighbours:READING`."""
        return {key: self.formula(name) for key, name in self._output_names().items()} | {**self.thresholds}

    @functools.cached_property
    def partition(self) -> Partition:
        """What the daughters get of each variable of `network`, and which of those growth dilutes."""
        return resolve_partition(self._cell_network, self._description, self.exact_formula, self._per_cell)

    def exact_formula(self, name: str) -> Formula:
        """Returns `formula(name)` with each age written as a formula of the time."""
        return substitute(self.formula(name), self._ages)

    @property
    def _ages(self) -> dict[str, Formula]:
        """Each reading of the age as a formula of the time, which is exact within a step too."""
        return {name: add(TIME, negate(BORN)) for name, kind in self._description.readings.items() if kind == "age"}

    def name_of(self, output: str | int) -> str:
        """Returns the name by which the user knows an output, for messages."""
        return str(self._output_names().get(output, output))

    def _expand_derived_constants(self, computed: list[str], differing: set[str], values: Mapping[str, float]) -> None:
        """Writes out each derived constant that differs between cells in terms of per-cell parameters."""
        network = self._cell_network
        # In a derived constant, whatever changes by itself keeps the value that it had at the start.
        frozen = {TIME, *(name for name in network.initial if network.plain_name(name) in self._cell_state)}
        frozen -= {*self._per_cell}
        known: dict[str, Formula] = {
            name: f"<{name} at the start>" if name in differing else values[name] for name in frozen
        }
        for name in computed:
            if name not in frozen and name not in self._per_cell:
                known[name] = self.derived_constants[name] = substitute(network.initial[name], known)
        read = frozenset().union(*map(names_in, self.derived_constants.values()))
        self.recorded = {name: str(known[name]) for name in network.initial if name in frozen and known[name] in read}

    def _require_equal_compartments(self) -> None:
        volumes = (species.volume for species in self._cell_network.species.values())
        if sizes := self.derived_constants.keys() & frozenset().union(*map(names_in, volumes)):
            raise HeterocystError(
                f"{self._cell_network.source}: {min(sizes)} would give each cell a compartment of another size, "
                "through its initial assignment. Give it a number."
            )

    def _changing_thresholds(self, set_by_protocol: Collection[str]) -> dict[str, Formula]:
        """Returns the thresholds that can change while a cell lives. The cell keeps its place in their distribution."""
        growth, differentiation = self._description.growth, self._description.differentiation

        def can_change(*names: Formula) -> bool:
            sources = self._cell_network.dependencies(map(self.formula, names))
            return any(map(self.varies, names)) or not sources.isdisjoint(set_by_protocol)

        def threshold(key: str, trait: Trait) -> Formula:
            return call("abs", add(self.formula(trait.mean), multiply(self.formula(trait.sd), draw_of(key))))

        found = {}
        if growth and can_change(growth.division_size.mean, growth.division_size.sd):
            found["division_size"] = threshold("division_size", growth.division_size)
        if differentiation and (level := differentiation.reset_level):
            integral, per_level = differentiation.integral, differentiation.integral_per_reset_level
            if can_change(level.mean, level.sd, integral.mean, integral.sd, per_level):
                found["reset_level"] = threshold("reset_level", level)
                from_level = multiply(self.formula(per_level), found["reset_level"])
                found["integral"] = add(threshold("integral", integral), from_level)
        return found

    def _with_per_cell_parameters(self) -> Network:
        network, ages = self._cell_network, self._ages
        per_cell = (*self._per_cell, *map(draw_of, self.draws), *self.recorded.values())
        if ages:
            per_cell += (BORN,)
        if not per_cell:
            return network
        network = network.rewritten(lambda formula, _: substitute(substitute(formula, self.derived_constants), ages))
        return dataclasses.replace(network, variables=(*network.variables, *per_cell), per_cell_parameters=per_cell)

    def _output_names(self) -> dict[str | int, Formula]:
        """Returns what the description names for each output that is not a threshold."""
        description, variables = self._description, {*self.network.variables}
        differentiation, growth = description.differentiation, description.growth
        roles: dict[str | int, Formula | None] = {
            SIGNAL: None if description.signal in variables else description.signal,
            COMMITMENT: differentiation.chance if differentiation else None,
            DEATH: description.death.chance if description.death else None,
            GROWTH: growth.rate if growth and self.varies(growth.rate) else None,
        }
        roles |= {number: route.rate for number, route in enumerate(description.transport) if self.varies(route.rate)}
        for reading, source in description.neighbours.items():
            if self.formula(source) not in variables:
                roles[f"neighbours:{reading}"] = source
        return {key: name for key, name in roles.items() if name is not None}
