"""Defines the reaction network of one cell as plain data, with no tie to libSBML.

The field names of these dataclasses are part of a model's fingerprint, which ensembles store.
"""

import functools
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from heterocyst.common.pickling import without_caches
from heterocyst.model.formulas.tree import TIME, Formula, add, divide, evaluate, evaluate_all, multiply, names_in


@dataclass(frozen=True)
class Species:
    """A species. In formulas, its name stands for its amount if `in_amounts`, and otherwise its concentration."""

    volume: Formula
    in_amounts: bool
    boundary: bool = False

    @property
    def amount_per_value(self) -> Formula:
        """The factor that turns what the species' name stands for into an amount."""
        return 1.0 if self.in_amounts else self.volume


@dataclass(frozen=True)
class Reaction:
    """A reaction, whose `rate` is in amount per unit of time."""

    id: str
    rate: Formula
    reversible: bool
    participants: frozenset[str]  # its reactants and products
    changes: Mapping[str, Formula]  # the net stoichiometry of each species that it changes


@dataclass(frozen=True)
class Assignment:
    """An event assignment, which sets the variable to value × scale.

    The scale is a volume that turns a concentration into an amount. It is always evaluated when the event fires, even
    if the value is from the trigger time.
    """

    variable: str
    value: Formula
    scale: Formula = 1.0


@dataclass(frozen=True)
class Event:
    """An SBML event."""

    id: str
    trigger: Formula
    starts_true: bool  # SBML's initialValue: if it is true, the event does not fire at time 0.
    persistent: bool  # whether it still fires if its trigger turns false first
    values_from_trigger: bool  # whether its values are computed when its trigger turns true, and not when it fires
    priority: Formula | None
    assignments: tuple[Assignment, ...]
    delay: Formula | None = None  # in the same unit as the time in these formulas; None if it fires at once


@dataclass(frozen=True)
class Units:
    """The units that the file declares. They are used for labels and warnings, and nothing is converted."""

    labels: Mapping[str, str]  # such as nM, by species
    seconds: float | None  # in the unit of time
    molecules: Mapping[str, float]  # in the unit of substance, by species


@dataclass(frozen=True)
class Network:
    """The reaction network of one cell. Assignment rules and functions are written out in all its formulas.

    A *variable* is a name that reactions, a rate rule or an event change. A name that is no variable and has no
    assignment rule is a *constant*, and a *derived* constant if it has an initial assignment.
    """

    source: str  # the path of its file, for messages
    sbml: str
    id: str
    name: str
    variables: tuple[str, ...]
    parameters: tuple[str, ...]  # global and local ones that are given as a number
    species: Mapping[str, Species]
    initial: Mapping[str, Formula]  # at time 0, for every name without an assignment rule
    rules: Mapping[str, Formula]  # assignment rules
    rate_rules: Mapping[str, Formula]
    reactions: tuple[Reaction, ...]
    events: tuple[Event, ...]
    units: Units
    warnings: tuple[str, ...]  # about what the file says and the network lacks
    # In a compartment that changes size, the variable X is an amount even if the file means a concentration.
    # This gives the key in `initial` of such a species' initial concentration, which is `[X]`.
    starts_as: Mapping[str, str] = field(default_factory=dict)
    per_hour: float = 1.0  # the number of the file's units of time in an hour
    per_cell_parameters: tuple[str, ...] = ()  # the last of the variables; see description/coupling.py
    event_lines: Mapping[str, int] = field(default_factory=dict)  # of the events whose ids Antimony made up

    __getstate__ = without_caches

    def __hash__(self) -> int:
        return hash(self.sbml)

    def label(self, event: Event) -> str:
        """Returns what messages call an event: its id, with its line if the file gives it no name."""
        return f"{event.id} (line {self.event_lines[event.id]})" if event.id in self.event_lines else event.id

    def amount_per_value(self, name: str) -> Formula:
        return self.species[name].amount_per_value if name in self.species else 1.0

    def in_formulas(self, name: str) -> Formula:
        """Returns what the file means by a name: a concentration, even where the variable is an amount."""
        return divide(name, self.species[name].volume) if name in self.starts_as else name

    @staticmethod
    def plain_name(name: str) -> str:
        """Returns `X` for the initial concentration `[X]`, and any other name as it is."""
        return name.strip("[]")

    @functools.cached_property
    def dynamic(self) -> frozenset[str]:
        """The variables that may change between events."""
        floating = (name for name in self.variables if name in self.species and not self.species[name].boundary)
        return frozenset([*floating, *self.rate_rules])

    def effect(self, reaction: Reaction, name: str) -> Formula:
        """Returns by how much one unit of the reaction changes the variable."""
        return divide(reaction.changes[name], self.amount_per_value(name))

    @functools.cached_property
    def drifts(self) -> dict[str, Formula]:
        """The time derivative of each variable."""
        terms = {name: [self.rate_rules.get(name, 0.0)] for name in self.variables}
        for reaction in self.reactions:
            for name in reaction.changes:
                terms[name].append(multiply(self.effect(reaction, name), reaction.rate))
        return {name: add(*parts) for name, parts in terms.items()}

    @property
    def event_formulas(self) -> list[Formula]:
        """The triggers, priorities, delays and assigned values of all events."""
        conditions = [formula for event in self.events for formula in (event.trigger, event.priority or 0.0)]
        conditions += [event.delay for event in self.events if event.delay is not None]
        return conditions + [f for event in self.events for a in event.assignments for f in (a.value, a.scale)]

    def varies(self, formula: Formula) -> bool:
        """Returns whether a formula reads a variable or the time."""
        return not names_in(formula).isdisjoint([TIME, *self.variables])

    def dependencies(self, formulas: Iterable[Formula]) -> frozenset[str]:
        """Returns the names in these formulas, and all that the derived constants among them are computed from."""
        names = frozenset[str]().union(*map(names_in, formulas))
        for name, start in reversed([*self.initial.items()]) if names else ():
            if name in names and self.plain_name(name) not in self.variables:
                names |= names_in(start)
        return names

    def initial_values(self, overrides: Mapping[str, float] | None = None) -> dict[str, float]:
        """Returns every initial value. Initial assignments see the overrides, which may include the time."""
        values = {TIME: 0.0, **{self.starts_as.get(name, name): value for name, value in (overrides or {}).items()}}
        for name, formula in self.initial.items():  # Each needs only earlier ones.
            if name not in values:
                values[name] = evaluate(formula, values.__getitem__)
        return values

    def concentrations(self, values: Mapping[str, Any], names: Iterable[str]) -> list[Any]:
        """Returns the concentrations of these species, from values or arrays of them.

        A name that is no species, or whose volume is not among the values, is returned as it is.
        """
        return self._converted(values, names, True, divide)

    def amounts(self, values: Mapping[str, Any], names: Iterable[str]) -> list[Any]:
        """Returns the amounts of these species, in the same way as `concentrations`."""
        return self._converted(values, names, False, multiply)

    def _converted(
        self, values: Mapping[str, Any], names: Iterable[str], from_amounts: bool, convert: Callable[..., Formula]
    ) -> list[Any]:
        def formula(name: str) -> Formula:
            species = self.species.get(name)
            if species and species.in_amounts == from_amounts and all(n in values for n in names_in(species.volume)):
                return convert(name, species.volume)
            return name

        return evaluate_all(map(formula, names), values.__getitem__)

    def rewritten(self, rewrite: Callable[[Formula, str], Formula]) -> "Network":
        """Returns a copy with `rewrite(formula, id)` in place of each formula. The id is that of its owner."""

        def each(formulas: Mapping[str, Formula]) -> dict[str, Formula]:
            return {name: rewrite(formula, name) for name, formula in formulas.items()}

        def event(e: Event) -> Event:
            assignments = (
                Assignment(a.variable, rewrite(a.value, e.id), rewrite(a.scale, e.id)) for a in e.assignments
            )
            priority, delay = (None if part is None else rewrite(part, e.id) for part in (e.priority, e.delay))
            trigger = rewrite(e.trigger, e.id)
            return replace(e, trigger=trigger, priority=priority, delay=delay, assignments=tuple(assignments))

        return replace(
            self,
            species={name: replace(s, volume=rewrite(s.volume, name)) for name, s in self.species.items()},
            initial=each(self.initial),
            rules=each(self.rules),
            rate_rules=each(self.rate_rules),
            reactions=tuple(replace(r, rate=rewrite(r.rate, r.id), changes=each(r.changes)) for r in self.reactions),
            events=tuple(map(event, self.events)),
        )
