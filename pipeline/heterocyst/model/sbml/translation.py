"""Translates an SBML document into a Network."""

import functools
import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from heterocyst.common.errors import HeterocystError, UnsupportedError
from heterocyst.common.files import read_text
from heterocyst.model.formulas.mathml import Function, read_formula
from heterocyst.model.formulas.tree import (
    RATE_OF,
    Formula,
    add,
    call,
    divide,
    multiply,
    names_in,
    negate,
    substitute,
    within_limits,
)
from heterocyst.model.network.network import Assignment, Event, Network, Reaction, Species
from heterocyst.model.network.normalisation import located, normalised
from heterocyst.model.sbml.antimony_checks import RANDOM_REMEDY
from heterocyst.model.sbml.document import open_document, read_sbml
from heterocyst.model.sbml.source_lines import unnamed_event_lines
from heterocyst.model.sbml.submodels import flattened
from heterocyst.model.sbml.units import declared_units


def read_network(path: Path, flag: str | None = None, text: str | None = None) -> Network:
    """Reads an Antimony or SBML file, or its `text`. `flag` names the parameter that differentiation changes."""
    text = read_text(path) if text is None else text
    sbml, warnings = read_sbml(path, text)
    sbml = flattened(sbml, str(path))
    document = open_document(sbml, str(path))
    network = _Translator(document.getModel(), str(path)).network(sbml, warnings)
    return normalised(replace(network, event_lines=unnamed_event_lines(text, path) if network.events else {}), flag)


class _Translator:
    """Collects the parts of a Network from a libSBML model."""

    def __init__(self, model: Any, source: str) -> None:
        self.model, self.source = model, source
        self.function = functools.cache(self._function)
        self.initial: dict[str, Formula | None] = {}  # None where the file gives no value
        self.rules: dict[str, Formula] = {}
        self.rate_rules: dict[str, Formula] = {}
        self.species: dict[str, Species] = {}
        self.parameters: list[str] = []

    def network(self, sbml: str, warnings: list[str]) -> Network:
        self._read_values()
        self._read_rules()
        reactions = [self._read_reaction(reaction) for reaction in self.model.getListOfReactions()]
        self._read_initial_assignments()
        events = tuple(self._read_events())
        warnings = [*warnings, *self._assume_sizes()]
        floating = [s.getId() for s in self.model.getListOfSpecies() if self._is_floating(s.getId())]
        assigned = [assignment.variable for event in events for assignment in event.assignments]
        network = Network(
            source=self.source,
            sbml=sbml,
            id=self.model.getId(),
            name=self.model.getName() or self.model.getId(),
            variables=tuple(dict.fromkeys([*floating, *self.rate_rules, *assigned])),
            parameters=tuple(self.parameters),
            species=self.species,
            initial={n: value for n, value in self.initial.items() if value is not None and n not in self.rules},
            rules=self.rules,
            rate_rules=self.rate_rules,
            reactions=tuple(reactions),
            events=events,
            units=declared_units(self.model),
            warnings=tuple(warnings),
        )
        self._require_values(network)
        return network

    def _formula(self, element: Any, place: str) -> Formula:
        with located(self.source, place):
            if element is None or not element.isSetMath():
                raise HeterocystError("the formula is missing. Give it one, or remove it.")
            return within_limits(read_formula(element.getMath(), self.function))

    def _function(self, name: str) -> Function:
        """Returns the arguments and the body of a function definition."""
        definition = self.model.getFunctionDefinition(name)
        if definition is None or definition.getBody() is None:
            raise HeterocystError(f"the function {name} has no formula. Define it.")
        # Before SBML had them, tools wrote these as functions whose formula is only a stand-in.
        annotation = definition.getAnnotationString()
        if "sbml.org/annotations/symbols" in annotation and "Derivative" in annotation:
            return ("x",), call(RATE_OF, "x")
        if "sbml.org/annotations/distribution" in annotation:
            raise UnsupportedError(f"distributions are not supported ({name}). {RANDOM_REMEDY}")
        if "sbml.org/annotations/symbols" in annotation:
            raise UnsupportedError(f"the function {name} is defined by an annotation. Write it out.")
        arguments = (definition.getArgument(index) for index in range(definition.getNumArguments()))
        return tuple(a.getName() for a in arguments), read_formula(definition.getBody(), self.function)

    def _read_values(self) -> None:
        for compartment in self.model.getListOfCompartments():
            self.initial[compartment.getId()] = compartment.getSize() if compartment.isSetSize() else None
        for parameter in self.model.getListOfParameters():
            self._read_parameter(parameter.getId(), parameter)
        for species in self.model.getListOfSpecies():
            compartment = self.model.getCompartment(species.getCompartment())
            point = compartment.getSpatialDimensionsAsDouble() == 0 and not compartment.isSetSize()
            volume = 1.0 if point else compartment.getId()
            in_amounts = point or species.getHasOnlySubstanceUnits()
            value = None
            if species.isSetInitialAmount():
                value = divide(species.getInitialAmount(), 1.0 if in_amounts else volume)
            elif species.isSetInitialConcentration():
                value = multiply(species.getInitialConcentration(), volume if in_amounts else 1.0)
            self.species[species.getId()] = Species(volume, in_amounts, species.getBoundaryCondition())
            self.initial[species.getId()] = value

    def _read_parameter(self, name: str, parameter: Any) -> None:
        self.initial[name] = parameter.getValue() if parameter.isSetValue() else None
        self.parameters.append(name)

    def _read_reaction(self, reaction: Any) -> Reaction:
        name, law = reaction.getId(), reaction.getKineticLaw()
        rate = self._formula(law, f"the rate law of {name}")
        # Local parameters become `reaction.parameter`, which no SBML id can be.
        local = {}
        for parameter in law.getListOfLocalParameters() if law.getLevel() > 2 else law.getListOfParameters():
            local[parameter.getId()] = f"{name}.{parameter.getId()}"
            self._read_parameter(local[parameter.getId()], parameter)
        terms: dict[str, list[Formula]] = {}
        for references, consumed in ((reaction.getListOfReactants(), True), (reaction.getListOfProducts(), False)):
            for reference in references:
                species = self.model.getSpecies(reference.getSpecies())
                factor = species.getConversionFactor() or self.model.getConversionFactor() or 1.0
                change = multiply(self._stoichiometry(reference, name), factor)
                terms.setdefault(species.getId(), []).append(negate(change) if consumed else change)
        changes = {species: _net_stoichiometry(parts) for species, parts in terms.items() if self._is_floating(species)}
        return Reaction(name, substitute(rate, local), reaction.getReversible(), frozenset(terms), changes)

    def _stoichiometry(self, reference: Any, reaction: str) -> Formula:
        if reference.isSetStoichiometryMath():
            return self._formula(reference.getStoichiometryMath(), f"a stoichiometry of {reaction}")
        value = None if math.isnan(reference.getStoichiometry()) else reference.getStoichiometry()
        if value is not None and not reference.isSetId():
            return value
        name = reference.getId() or f"the stoichiometry of {reference.getSpecies()} in {reaction}"
        self.initial[name] = value
        return name

    def _read_initial_assignments(self) -> None:
        # Level 3 Version 2 gives an assignment, a rule or a trigger without a formula no effect.
        for assignment in self.model.getListOfInitialAssignments():
            if assignment.isSetMath():
                name = assignment.getSymbol()
                self.initial[name] = self._formula(assignment, f"the initial value of {name}")

    def _read_rules(self) -> None:
        for rule in self.model.getListOfRules():
            if rule.isSetMath():
                name = rule.getVariable()
                rules = self.rate_rules if rule.isRate() else self.rules
                rules[name] = self._formula(rule, f"the rule for {name}")

    def _read_events(self) -> Iterator[Event]:
        for number, event in enumerate(self.model.getListOfEvents(), 1):
            name, trigger, priority = event.getId() or f"event {number}", event.getTrigger(), event.getPriority()
            if trigger is None or not trigger.isSetMath():
                continue
            yield Event(
                id=name,
                trigger=self._formula(trigger, f"the trigger of {name}"),
                starts_true=trigger.getInitialValue(),
                persistent=trigger.getPersistent(),
                values_from_trigger=event.getUseValuesFromTriggerTime(),
                priority=self._formula(priority, name) if priority is not None and priority.isSetMath() else None,
                assignments=tuple(
                    Assignment(assignment.getVariable(), self._formula(assignment, name))
                    for assignment in event.getListOfEventAssignments()
                    if assignment.isSetMath()
                ),
                delay=self._delay(event.getDelay(), name),
            )

    def _delay(self, delay: Any, event: str) -> Formula | None:
        formula = self._formula(delay, f"the delay of {event}") if delay is not None and delay.isSetMath() else 0.0
        return None if formula == 0.0 else formula

    def _assume_sizes(self) -> Iterator[str]:
        """Gives each compartment without a size the size 1, as other simulators do, and yields a warning.

        If everything is in concentrations, the size cancels.
        """
        ruled = self.rules.keys() | self.rate_rules.keys()
        for name in dict.fromkeys(species.amount_per_value for species in self.species.values()):
            if isinstance(name, str) and self.initial[name] is None and name not in ruled:
                self.initial[name] = 1.0
                yield f"{self.source}: the compartment {name} has no size, so 1 is assumed. Give it one."

    def _is_floating(self, name: str) -> bool:
        """Returns whether reactions can change this species."""
        species = self.model.getSpecies(name)
        return not (species.getBoundaryCondition() or species.getConstant() or name in self.rules)

    def _require_values(self, network: Network) -> None:
        formulas = [*network.initial.values(), *network.rules.values(), *network.rate_rules.values()]
        formulas += [formula for r in network.reactions for formula in (r.rate, *r.changes.values())]
        formulas += [*network.event_formulas, *(species.amount_per_value for species in self.species.values())]
        needed = set(self.species).union(network.variables, *map(names_in, formulas))
        if missing := [n for n in self.initial if n in needed and n not in network.initial and n not in self.rules]:
            raise HeterocystError(
                *(f"{self.source}: {name} has no value. Give it one, or check its spelling." for name in missing)
            )


def _net_stoichiometry(changes: list[Formula]) -> Formula:
    """Adds up a species' stoichiometries in one reaction, so that a catalyst's is the number 0."""
    numbers = [change for change in changes if isinstance(change, float)]
    return sum(numbers) if len(numbers) == len(changes) else add(*changes)
