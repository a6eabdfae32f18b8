"""The reaction network of one cell, as plain data with no tie to libSBML."""

import functools
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from heterocyst.model.formulas.tree import TIME, Formula, add, divide, evaluate, evaluate_all, multiply, names_in


@dataclass(frozen=True)
class Species:
    """In formulas, a species' name stands for its amount if `in_amounts`, else its concentration."""

    volume: Formula
    in_amounts: bool
    boundary: bool = False

    @property
    def amount_per_value(self) -> Formula:
        return 1.0 if self.in_amounts else self.volume


@dataclass(frozen=True)
class Reaction:
    id: str
    rate: Formula
    reversible: bool
    participants: frozenset[str]
    changes: Mapping[str, Formula]  # the net stoichiometry of each species that it changes


@dataclass(frozen=True)
class Assignment:
    """The variable becomes value × scale. The scale is a volume, and is always that of the moment."""

    variable: str
    value: Formula
    scale: Formula = 1.0


@dataclass(frozen=True)
class Event:
    id: str
    trigger: Formula
    starts_true: bool  # then it does not fire at time 0
    persistent: bool  # it still runs if another event makes its trigger false first
    values_from_trigger: bool  # and not from after the events that run before it
    priority: Formula | None
    assignments: tuple[Assignment, ...]


@dataclass(frozen=True)
class Units:
    """What the file declares."""

    labels: Mapping[str, str]  # such as nM, by species
    seconds: float | None  # in the unit of time
    molecules: Mapping[str, float]  # in the unit of substance, by species


@dataclass(frozen=True)
class Network:
    """Assignment rules and functions are written out in every formula here."""

    source: str
    sbml: str
    id: str
    name: str
    variables: tuple[str, ...]  # what reactions, rate rules and events change
    parameters: tuple[str, ...]  # global and local ones that are given as a number
    species: Mapping[str, Species]
    initial: Mapping[str, Formula]  # at time 0, for every name without an assignment rule
    rules: Mapping[str, Formula]  # assignment rules
    rate_rules: Mapping[str, Formula]
    reactions: tuple[Reaction, ...]
    events: tuple[Event, ...]
    units: Units
    warnings: tuple[str, ...]  # about what the file says and the network lacks
    # Where the file means a concentration and we keep the amount: the name of that concentration at time 0
    starts_as: Mapping[str, str] = field(default_factory=dict)
    per_hour: float = 1.0  # the file's units of time in one of ours
    held: tuple[str, ...] = ()  # the last of the variables, if the filament sets them; see coupling.py

    def __hash__(self) -> int:
        return hash(self.sbml)

    def amount_per_value(self, name: str) -> Formula:
        return self.species[name].amount_per_value if name in self.species else 1.0

    def in_formulas(self, name: str) -> Formula:
        """What the file means by a name: a concentration, even where we keep the amount."""
        return divide(name, self.species[name].volume) if name in self.starts_as else name

    @staticmethod
    def plain_name(name: str) -> str:
        """The species, if `name` is its starting concentration."""
        return name.strip("[]")

    @functools.cached_property
    def dynamic(self) -> frozenset[str]:
        """The variables that may change between events."""
        floating = (name for name in self.variables if name in self.species and not self.species[name].boundary)
        return frozenset([*floating, *self.rate_rules])

    def effect(self, reaction: Reaction, name: str) -> Formula:
        """By how much one unit of the reaction changes the variable."""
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
        conditions = [formula for event in self.events for formula in (event.trigger, event.priority or 0.0)]
        return conditions + [f for event in self.events for a in event.assignments for f in (a.value, a.scale)]

    def varies(self, formula: Formula) -> bool:
        return not names_in(formula).isdisjoint([TIME, *self.variables])

    def behind(self, formulas: Iterable[Formula]) -> frozenset[str]:
        """The names in these, and all that the constants among them are worked out from."""
        names = frozenset[str]().union(*map(names_in, formulas))
        for name, start in reversed([*self.initial.items()]) if names else ():
            if name in names and self.plain_name(name) not in self.variables:
                names |= names_in(start)
        return names

    def initial_values(self, overrides: Mapping[str, float] | None = None) -> dict[str, float]:
        """Every value at the start. Initial assignments see the overrides, which may include the time."""
        values = {TIME: 0.0, **{self.starts_as.get(name, name): value for name, value in (overrides or {}).items()}}
        for name, formula in self.initial.items():  # in an order where each needs only earlier ones
            if name not in values:
                values[name] = evaluate(formula, values.__getitem__)
        return values

    def concentrations(self, values: Mapping[str, Any], names: Iterable[str]) -> list[Any]:
        """From values or arrays of them. What is no species, or has no volume, stays as it is."""
        return self._converted(values, names, True, divide)

    def amounts(self, values: Mapping[str, Any], names: Iterable[str]) -> list[Any]:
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
        """With every formula put through `rewrite`, which is also told whose it is."""

        def each(formulas: Mapping[str, Formula]) -> dict[str, Formula]:
            return {name: rewrite(formula, name) for name, formula in formulas.items()}

        def event(e: Event) -> Event:
            assignments = (
                Assignment(a.variable, rewrite(a.value, e.id), rewrite(a.scale, e.id)) for a in e.assignments
            )
            priority = None if e.priority is None else rewrite(e.priority, e.id)
            return replace(e, trigger=rewrite(e.trigger, e.id), priority=priority, assignments=tuple(assignments))

        return replace(
            self,
            species={name: replace(s, volume=rewrite(s.volume, name)) for name, s in self.species.items()},
            initial=each(self.initial),
            rules=each(self.rules),
            rate_rules=each(self.rate_rules),
            reactions=tuple(replace(r, rate=rewrite(r.rate, r.id), changes=each(r.changes)) for r in self.reactions),
            events=tuple(map(event, self.events)),
        )
