"""An SBML document to a Network."""

import contextlib
import functools
import graphlib
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from heterocyst.common.errors import HeterocystError, UnsupportedError
from heterocyst.model.formula import Formula, add, divide, multiply, names_in, negate, substitute
from heterocyst.model.mathml import Function, read_formula, within_limits
from heterocyst.model.network import Network, Reaction, Species
from heterocyst.model.sbml import open_document, read_sbml
from heterocyst.model.units import unit_labels


def read_network(path: Path) -> Network:
    sbml, warnings = read_sbml(path)
    document = open_document(sbml, str(path))
    return _Translator(document.getModel(), str(path)).network(sbml, warnings)


class _Translator:
    def __init__(self, model: Any, source: str) -> None:
        self.model, self.source = model, source
        self.function = functools.cache(self._function)
        self.initial: dict[str, Formula | None] = {}  # None where the file gives no value
        self.rules: dict[str, Formula] = {}
        self.rate_rules: dict[str, Formula] = {}
        self.rates: dict[str, Formula] = {}
        self.species: dict[str, Species] = {}
        self.parameters: list[str] = []

    def network(self, sbml: str, warnings: list[str]) -> Network:
        self._read_values()
        reactions = [self._read_reaction(reaction) for reaction in self.model.getListOfReactions()]
        self._read_rules()
        # A reaction's id in a formula stands for its rate, just as if a rule defined it.
        defined = self._write_out(self.rules | self.rates)

        def expand(formula: Formula, place: str) -> Formula:
            with self._at(place):
                return within_limits(substitute(formula, defined))

        initial = {name: expand(value, name) for name, value in self._known_values(reactions).items()}
        floating = [s.getId() for s in self.model.getListOfSpecies() if self._floats(s.getId())]
        network = Network(
            source=self.source,
            sbml=sbml,
            id=self.model.getId(),
            name=self.model.getName() or self.model.getId(),
            variables=tuple(dict.fromkeys([*floating, *self.rate_rules])),
            parameters=tuple(
                name for name in self.parameters if isinstance(initial.get(name), float) and name not in self.rate_rules
            ),
            species={name: Species(expand(s.volume, name), s.in_amounts) for name, s in self.species.items()},
            initial={name: initial[name] for name in self._in_order(initial)},
            rules={name: defined[name] for name in self.rules},
            rate_rules={name: expand(rule, name) for name, rule in self.rate_rules.items()},
            reactions=tuple(
                Reaction(
                    r.id,
                    defined[r.id],
                    r.reversible,
                    r.participants,
                    {name: expand(change, r.id) for name, change in r.changes.items() if self._floats(name)},
                )
                for r in reactions
            ),
            units=unit_labels(self.model),
            warnings=tuple(warnings),
        )
        self._refuse_changing_structure(network)
        return network

    @contextlib.contextmanager
    def _at(self, place: str) -> Iterator[None]:
        try:
            yield
        except HeterocystError as error:
            raise type(error)(f"{self.source}, in {place}: {error}") from None

    def _formula(self, element: Any, place: str) -> Formula:
        with self._at(place):
            if element is None or not element.isSetMath():
                raise HeterocystError("the formula is missing. Give it one, or remove it.")
            return within_limits(read_formula(element.getMath(), self.function))

    def _function(self, name: str) -> Function:
        definition = self.model.getFunctionDefinition(name)
        if definition is None or definition.getBody() is None:
            raise HeterocystError(f"the function {name} has no formula. Define it.")
        if "sbml.org/annotations/" in definition.getAnnotationString():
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
            self.species[species.getId()] = Species(volume, in_amounts)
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
        self.rates[name] = substitute(rate, local)
        changes: dict[str, Formula] = {}
        for references, consumed in ((reaction.getListOfReactants(), True), (reaction.getListOfProducts(), False)):
            for reference in references:
                species = self.model.getSpecies(reference.getSpecies())
                factor = species.getConversionFactor() or self.model.getConversionFactor() or 1.0
                change = multiply(self._stoichiometry(reference, name), factor)
                changes[species.getId()] = add(
                    changes.get(species.getId(), 0.0), negate(change) if consumed else change
                )
        return Reaction(name, self.rates[name], reaction.getReversible(), frozenset(changes), changes)

    def _stoichiometry(self, reference: Any, reaction: str) -> Formula:
        if reference.isSetStoichiometryMath():
            return self._formula(reference.getStoichiometryMath(), f"a stoichiometry of {reaction}")
        value = None if math.isnan(reference.getStoichiometry()) else reference.getStoichiometry()
        if value is not None and not reference.isSetId():
            return value
        name = reference.getId() or f"the stoichiometry of {reference.getSpecies()} in {reaction}"
        self.initial[name] = value
        return name

    def _read_rules(self) -> None:
        # Level 3 Version 2 gives an assignment or a rule without a formula no effect.
        for assignment in self.model.getListOfInitialAssignments():
            if assignment.isSetMath():
                name = assignment.getSymbol()
                self.initial[name] = self._formula(assignment, f"the initial value of {name}")
        for rule in self.model.getListOfRules():
            if rule.isSetMath():
                name = rule.getVariable()
                rules = self.rate_rules if rule.isRate() else self.rules
                rules[name] = self._formula(rule, f"the rule for {name}")

    def _floats(self, name: str) -> bool:
        species = self.model.getSpecies(name)
        return not (species.getBoundaryCondition() or species.getConstant() or name in self.rules)

    def _known_values(self, reactions: list[Reaction]) -> dict[str, Formula]:
        given = {name: value for name, value in self.initial.items() if name not in self.rules}
        known = {name: value for name, value in given.items() if value is not None}
        formulas = [*known.values(), *self.rules.values(), *self.rate_rules.values(), *self.rates.values()]
        formulas += [change for reaction in reactions for change in reaction.changes.values()]
        formulas += [species.amount_per_value for species in self.species.values()]
        needed = set(self.species).union(self.rate_rules, *map(names_in, formulas))
        if missing := [name for name in given if name not in known and name in needed]:
            raise HeterocystError(
                *(f"{self.source}: {name} has no value. Give it one, or check its spelling." for name in missing)
            )
        return known

    def _in_order(self, formulas: dict[str, Formula]) -> list[str]:
        needs = {name: sorted(names_in(formula) & formulas.keys()) for name, formula in formulas.items()}
        try:
            return list(graphlib.TopologicalSorter(needs).static_order())
        except graphlib.CycleError as error:
            cycle = " -> ".join(error.args[1])
            raise HeterocystError(f"{self.source}: {cycle} are defined by each other. Break the cycle.") from None

    def _write_out(self, formulas: dict[str, Formula]) -> dict[str, Formula]:
        written: dict[str, Formula] = {}
        for name in self._in_order(formulas):
            with self._at(name):
                written[name] = within_limits(substitute(formulas[name], written))
        return written

    def _refuse_changing_structure(self, network: Network) -> None:
        for compartment in self.model.getListOfCompartments():
            name = compartment.getId()
            if network.varies(network.rules.get(name, name)):
                raise UnsupportedError(
                    f"{self.source}: compartments that change in size are not supported ({name}). "
                    "Keep it constant and add dilution as a reaction."
                )
        for reaction in network.reactions:
            if any(map(network.varies, reaction.changes.values())):
                raise UnsupportedError(
                    f"{self.source}: stoichiometry that changes is not supported ({reaction.id}). "
                    "Split the reaction, and move the factor into a rate law."
                )
