"""The reaction network of one cell, as plain data with no tie to libSBML."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass

from heterocyst.model.formula import TIME, Formula, add, divide, evaluate, multiply, names_in


@dataclass(frozen=True)
class Species:
    """In formulas, a species' name stands for its amount if `in_amounts`, else its concentration."""

    volume: Formula
    in_amounts: bool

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
class Network:
    """Assignment rules and functions are written out in every formula here."""

    source: str
    sbml: str
    id: str
    name: str
    variables: tuple[str, ...]  # what is integrated over time
    parameters: tuple[str, ...]  # global and local ones that are given as a number
    species: Mapping[str, Species]
    initial: Mapping[str, Formula]  # at time 0, for every name without an assignment rule
    rules: Mapping[str, Formula]  # assignment rules
    rate_rules: Mapping[str, Formula]
    reactions: tuple[Reaction, ...]
    units: Mapping[str, str]
    warnings: tuple[str, ...]  # about what the file says and the network lacks

    def amount_per_value(self, name: str) -> Formula:
        return self.species[name].amount_per_value if name in self.species else 1.0

    def effect(self, reaction: Reaction, name: str) -> Formula:
        """By how much one unit of the reaction changes the variable."""
        return divide(reaction.changes[name], self.amount_per_value(name))

    @functools.cached_property
    def drifts(self) -> dict[str, Formula]:
        """The time derivative of each variable."""
        return {
            name: add(
                self.rate_rules.get(name, 0.0),
                *(multiply(self.effect(r, name), r.rate) for r in self.reactions if name in r.changes),
            )
            for name in self.variables
        }

    def varies(self, formula: Formula) -> bool:
        return not names_in(formula).isdisjoint([TIME, *self.variables])

    def initial_values(self, overrides: Mapping[str, float] | None = None) -> dict[str, float]:
        """Every value at time 0. Initial assignments see the overrides."""
        values = {TIME: 0.0, **(overrides or {})}
        for name, formula in self.initial.items():  # in an order where each needs only earlier ones
            if name not in values:
                values[name] = evaluate(formula, values.__getitem__)
        return values
