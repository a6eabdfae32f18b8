"""Classifies the names of the user's SBML, and makes a copy of that SBML in which libRoadRunner only evaluates.

The copy keeps the reactions and assignment rules. Whatever would change a value (events, initial assignments, rate
rules) becomes the rate law of a new reaction without species, which is read by a key such as ("start", "X").
libRoadRunner gives the rates of reactions many times faster than any other values.
"""

import itertools
import math
from collections.abc import Container, Hashable, Iterable
from dataclasses import dataclass
from typing import Any

import libsbml

from heterocyst.common.errors import UnsupportedError
from heterocyst.model.description.schema import COPY, SPLIT, Description
from heterocyst.reference import formulas as f
from heterocyst.reference.formulas import Formula

Key = Hashable  # a name, a number of the description, or a tuple
TIME = "<time>"
_STEPWISE = (libsbml.AST_FUNCTION_FLOOR, libsbml.AST_FUNCTION_CEILING, libsbml.AST_FUNCTION_QUOTIENT)


@dataclass(frozen=True)
class Event:
    """An SBML event, with each of its formulas given by a key."""

    name: str
    trigger: Key
    priority: Key | None
    delay: Key | None  # in the network's unit of time
    assignments: dict[str, Key]
    initial_value: bool
    persistent: bool
    uses_trigger_values: bool


class Network:
    """The names of a network, classified, and the SBML that evaluates its formulas.

    A cell stores one number for each of `names`. For a species that is its amount, unless a rate rule prescribes its
    concentration.
    """

    def __init__(self, sbml: str, source: str, description: Description) -> None:
        self.source, self.description = source, description
        self._document = libsbml.readSBMLFromString(sbml)
        self._document.setLevelAndVersion(3, 2, False)
        self._model = model = self._document.getModel()
        self._new_ids = (name for number in itertools.count() if (name := f"_r{number}_") not in sbml)
        self.ids: dict[Key, str] = {}  # the id of the reaction whose rate gives each key's value
        self.switches: list[Key] = []  # values that jump when a trigger may change, or a formula of the time jumps
        self.switches_read_time = False  # whether any of them reads the time or an age
        self._local_names: dict[str, str] = {}
        self._reads: dict[Key, set[str]] = {}
        self._make_global()
        self._classify()
        for element in self._with_formulas():
            element.setMath(f.replaced(element.getMath(), self._without_rate_of))
        self._find_dependencies()
        self.initial_dependencies = {
            name: self.names_in(start.getMath()) for name, start in self._initial_assignments.items()
        }
        self.in_rates = set().union(*(self.names_in(law.getMath()) for law in self._laws.values()))
        self.events = [self._event(number, event) for number, event in enumerate(model.getListOfEvents())]
        for element in [*self._rules.values(), *self._rate_rules.values(), *self._laws.values()]:
            element.setMath(f.replaced(element.getMath(), self._track_time_switches))
            element.setMath(f.replaced(element.getMath(), self._tolerant_of_counts))
        self.drifts = [self._add_output(("drift", name), self._drift(name)) for name in self.variables]
        self.channels = {} if description.noise.counted else dict(self._channels())
        self._find_partition()
        if description.noise.counted:
            self._prepare_firings()
        for name, start in self._initial_assignments.items():
            self._add_output(("start", name), start.getMath())
        for name in dict.fromkeys([*self._rules, *self.volumes]):
            self._add_output(name, name)
        self.inputs = self._convert_to_inputs()
        self.sbml = libsbml.writeSBMLToString(self._document)

    def scale(self, name: str) -> Key:
        """Returns the factor that turns what a name means in a formula into the number that a cell stores."""
        return self.volumes[name] if name in self.concentrations and name not in self.with_rate_rule else 1.0

    def names_in(self, formula: Formula | str) -> set[str]:
        """Returns the `names` that a formula reads, also through rules and reactions, and TIME if it reads that."""
        if not isinstance(formula, str):
            found = {TIME for part in f.parts(formula) if part.getType() == libsbml.AST_NAME_TIME}
            ids = {part.getName() for part in f.parts(formula) if part.getType() == libsbml.AST_NAME}
            return found.union(*(self.names_in(self._local_names.get(each, each)) for each in ids))
        return self._dependencies.get(formula, {formula} & self.numbers.keys())

    def reads(self, key: Key) -> set[str]:
        """Returns the `names` that the value of a key depends on, and TIME if it depends on that."""
        return self.names_in(key) if isinstance(key, str) else self._reads.get(key, set())

    def _make_global(self) -> None:
        """Makes local parameters and named stoichiometries global, and writes out function calls."""
        model = self._model
        self._stoichiometry: dict[str, dict[str, list[Formula]]] = {}  # by reaction and species
        for reaction in model.getListOfReactions():
            law = reaction.getKineticLaw()
            while law is not None and law.getNumLocalParameters():
                local = law.removeLocalParameter(0)
                new = self._parameter(next(self._new_ids), local.getValue())
                self._local_names[new] = f"{reaction.getId()}.{local.getId()}"
                law.renameSIdRefs(local.getId(), new)
            terms = self._stoichiometry[reaction.getId()] = {}
            for sign, references in (-1.0, reaction.getListOfReactants()), (1.0, reaction.getListOfProducts()):
                for reference in references:
                    count = reference.getStoichiometry() if reference.isSetStoichiometry() else 1.0
                    if reference.isSetId():
                        name = reference.getId()
                        reference.unsetId()
                        count = self._parameter(name, count)
                    reference.setConstant(True)
                    reference.setStoichiometry(1.0)
                    terms.setdefault(reference.getSpecies(), []).append((sign, count))
        for element in self._with_formulas():
            element.setMath(f.replaced(element.getMath(), self._without_function))

    def _classify(self) -> None:
        """Finds the variables, the kinds of species and the number that the file gives each name."""
        model = self._model
        rules = [rule for rule in model.getListOfRules() if rule.isSetMath()]
        self._rules = {rule.getVariable(): rule for rule in rules if rule.isAssignment()}
        self._rate_rules = {rule.getVariable(): rule for rule in rules if rule.isRate()}
        self._initial_assignments = {
            each.getSymbol(): each for each in model.getListOfInitialAssignments() if each.isSetMath()
        }
        self._laws = {r.getId(): r.getKineticLaw() for r in model.getListOfReactions() if r.isSetKineticLaw()}
        self.with_rate_rule = set(self._rate_rules)
        numbers = {c.getId(): c.getSize() if c.isSetSize() else 1.0 for c in model.getListOfCompartments()}
        for parameter in model.getListOfParameters():
            name = self._local_names.get(parameter.getId(), parameter.getId())
            numbers[name] = parameter.getValue()
        self.volumes: dict[str, Key] = {}  # by species
        self.concentrations: set[str] = set()  # the species that stand for a concentration in a formula
        self.given_as_amount, self.boundary, floating = set[str](), set[str](), []
        for species in model.getListOfSpecies():
            name, compartment = species.getId(), model.getCompartment(species.getCompartment())
            is_point = compartment.getSpatialDimensionsAsDouble() == 0 and not compartment.isSetSize()
            self.volumes[name] = 1.0 if is_point else compartment.getId()
            if not (is_point or species.getHasOnlySubstanceUnits()):
                self.concentrations.add(name)
            if species.isSetInitialAmount():
                self.given_as_amount.add(name)
            numbers[name] = species.getInitialAmount() if name in self.given_as_amount else math.nan
            if species.isSetInitialConcentration():
                numbers[name] = species.getInitialConcentration()
            if species.getBoundaryCondition():
                self.boundary.add(name)
            elif not species.getConstant():
                floating.append(name)
        assigned = [a.getVariable() for event in model.getListOfEvents() for a in event.getListOfEventAssignments()]
        self.numbers = {name: number for name, number in numbers.items() if name not in self._rules}  # in the file
        self.variables = [n for n in dict.fromkeys([*floating, *self._rate_rules, *assigned]) if n in self.numbers]
        self.names = list(dict.fromkeys([*self.variables, *self.numbers]))

    def _find_partition(self) -> None:
        """Finds what the daughters get of each name that is not simply copied, and which species growth dilutes."""
        growth = self.description.growth
        species = [name for name in self.variables if name in self.volumes and name not in self.boundary]
        amounts = [name for name in species if self._model.getSpecies(name).getHasOnlySubstanceUnits()]
        self.partition = rules = dict.fromkeys(amounts, SPLIT) | growth.partition if growth else {}
        kept = {name for name, rule in rules.items() if rule == SPLIT or (name in amounts and rule != COPY)}
        self.diluted = [name for name in species if name not in kept] if growth and growth.dilutes else []

    def _find_dependencies(self) -> None:
        """Finds what each rule, reaction and concentration reads."""
        reads = {
            name: {
                TIME if p.getType() == libsbml.AST_NAME_TIME else p.getName()
                for p in f.parts(e.getMath())
                if p.isName()
            }
            for name, e in (self._rules | self._laws).items()
        }
        self._dependencies: dict[str, set[str]] = {}

        def dependencies(name: str) -> set[str]:
            name = self._local_names.get(name, name)
            if name not in self._dependencies:
                self._dependencies[name] = found = {name} & {TIME, *self.numbers}
                for other in reads.get(name, {self.scale(name)} - {1.0}):
                    found |= dependencies(other)
            return self._dependencies[name]

        for name in [*reads, *self.numbers]:
            dependencies(name)

    def _with_formulas(self) -> list[Any]:
        """Returns every SBML element that holds a formula."""
        model = self._model
        elements = [*model.getListOfRules(), *model.getListOfInitialAssignments()]
        elements += [reaction.getKineticLaw() for reaction in model.getListOfReactions()]
        for event in model.getListOfEvents():
            elements += [event.getTrigger(), event.getPriority(), event.getDelay(), *event.getListOfEventAssignments()]
        return [element for element in elements if element is not None and element.isSetMath()]

    def _without_function(self, node: Formula) -> Formula | None:
        if node.getType() != libsbml.AST_FUNCTION:
            return None
        function = self._model.getFunctionDefinition(node.getName())
        if "Derivative" in function.getAnnotationString():  # Tools wrote rateOf like this before SBML had it.
            return f.build(libsbml.AST_FUNCTION_RATE_OF, node.getChild(0))
        arguments = {function.getArgument(index).getName(): child for index, child in enumerate(f.children(node))}
        body = f.replaced(
            function.getBody(), lambda p: arguments.get(p.getName()) if p.getType() == libsbml.AST_NAME else None
        )
        return f.replaced(body, self._without_function)

    def _without_rate_of(self, node: Formula) -> Formula | None:
        if node.getType() != libsbml.AST_FUNCTION_RATE_OF:
            return None
        name = node.getChild(0).getName()
        if name in self._rules:
            raise UnsupportedError(f"{self.source}: the reference engine has no rate of {name}, which a rule sets.")
        rate, volume = self._drift(name), self.scale(name)
        if volume != 1.0:
            rate = f.divide(f.minus(rate, f.times(name, f.build(libsbml.AST_FUNCTION_RATE_OF, volume))), volume)
        return f.replaced(rate, self._without_rate_of)

    def _without_rule(self, node: Formula) -> Formula | None:
        if node.getType() != libsbml.AST_NAME or node.getName() not in self._rules:
            return None
        return f.replaced(self._rules[node.getName()].getMath(), self._without_rule)

    def _track_time_switches(self, node: Formula) -> Formula | None:
        jumps = node.isRelational() or node.getType() in (*_STEPWISE, libsbml.AST_FUNCTION_REM)
        return self._track_switches(node) if jumps and self._reads_time(node) else None

    def _tolerant_of_counts(self, node: Formula) -> Formula | None:
        """Three molecules of 0.1 are 0.3, although their product is a little more."""
        replacement = f.tolerant_operator(node) if self.description.noise.counted else None
        reads_count = replacement is not None and not self.names_in(node).isdisjoint(self.description.noise.counted)
        return replacement if reads_count and not self._reads_time(node) else None

    def _reads_time(self, node: Formula) -> bool:
        names = self.names_in(node)
        for _ in self.initial_dependencies:  # A derived constant may read an age, through a chain of others.
            constants = names - {*self.variables}
            names = names.union(*(self.initial_dependencies.get(name, set()) - {TIME} for name in constants))
        return TIME in names or any(self.description.readings.get(name) == "age" for name in names)

    def _track_switches(self, node: Formula) -> Formula | None:
        """Adds a switch for each jump of this operator, so that no step passes over a short pulse.

        For a relation, it returns a replacement that tolerates rounding.
        """
        kind, jumps, relations = node.getType(), [], []
        if kind in _STEPWISE:
            jumps = [node]
        elif kind == libsbml.AST_FUNCTION_REM:
            jumps = [f.build(libsbml.AST_FUNCTION_FLOOR, f.divide(*f.children(node)))]
        elif node.isRelational():
            equality = kind in (libsbml.AST_RELATIONAL_EQ, libsbml.AST_RELATIONAL_NEQ)
            for sides in itertools.pairwise(f.children(node)):
                relations.append(f.tolerant_relation(kind, *sides))
                kinds = (libsbml.AST_RELATIONAL_GEQ, libsbml.AST_RELATIONAL_LEQ) if equality else (kind,)
                jumps += [f.as_number(f.tolerant_relation(each, *sides)) for each in kinds]
        for jump in jumps:
            self.switches_read_time |= self._reads_time(node)
            self.switches.append(self._add_output(("switch", len(self.switches)), jump))
        return f.build(libsbml.AST_LOGICAL_AND, *relations) if relations else None

    def _event(self, number: int, event: Any) -> Event:
        def optional(part: str, element: Any) -> Key | None:
            is_given = element is not None and element.isSetMath()
            return self._add_output((part, number), element.getMath()) if is_given else None

        trigger = event.getTrigger()
        condition = f.as_number(f.replaced(f.replaced(trigger.getMath(), self._without_rule), self._track_switches))
        assignments = {a.getVariable(): a.getMath() for a in event.getListOfEventAssignments() if a.isSetMath()}
        return Event(
            event.getId() or f"event {number + 1}",
            self._add_output(("trigger", number), condition),
            optional("priority", event.getPriority()),
            optional("delay", event.getDelay()),
            {name: self._add_output(("assignment", number, name), value) for name, value in assignments.items()},
            trigger.getInitialValue(),
            trigger.getPersistent(),
            event.getUseValuesFromTriggerTime(),
        )

    def _effect(self, reaction: str, name: str) -> Formula | None:
        """Returns by how much one firing of a reaction changes the amount of a species, or None if it does not."""
        terms, species = self._stoichiometry[reaction].get(name, []), self._model.getSpecies(name)
        if name in self.boundary or name not in self.variables:
            return None
        if not any(isinstance(count, str) for _, count in terms) and not sum(sign * count for sign, count in terms):
            return None
        factor = species.getConversionFactor() or self._model.getConversionFactor() or 1.0
        return f.times(factor, f.plus(*(f.times(*term) for term in terms)))

    def _effects(self, reaction: str) -> dict[str, Formula]:
        species = self._stoichiometry[reaction]
        return {name: effect for name in species if (effect := self._effect(reaction, name)) is not None}

    def _drift(self, name: str, without: Container[str] = ()) -> Formula:
        """Returns the rate of change of a variable, leaving out the reactions `without`."""
        if name in self._rate_rules:
            return self._rate_rules[name].getMath()
        effects = {reaction: self._effect(reaction, name) for reaction in self._laws if reaction not in without}
        return f.plus(*(f.times(effect, reaction) for reaction, effect in effects.items() if effect is not None))

    def _channels(self) -> Iterable[tuple[Key, dict[str, Key]]]:
        """Yields, for each noisy reaction, the keys of its gross rate and of its effect on each species."""
        for reaction, effects in self._noisy_reactions().items():
            keys = {name: self._add_output(("effect", reaction, name), effect) for name, effect in effects.items()}
            yield self._add_output(("gross", reaction), self._gross_rate(reaction)), keys

    def _noisy_reactions(self) -> dict[str, dict[str, Formula]]:
        """Returns the effects of each reaction that changes a species listed under `noise`."""
        effects = {reaction: self._effects(reaction) for reaction in self._laws}
        return {reaction: each for reaction, each in effects.items() if each.keys() & self.description.noise.species}

    def _gross_rate(self, reaction: str) -> Formula:
        """Returns the sum of the forward and backward rates of a reaction."""
        if not self._model.getReaction(reaction).getReversible():
            return f.absolute(reaction)
        law = f.replaced(self._laws[reaction].getMath(), self._without_rule)
        # A difference is one of two directions if it reads variables or, in a law without any, the reaction's species.
        names = self.names_in(law) & {*self.variables} or self._stoichiometry[reaction].keys()
        falling = self._falling_factors(law) if self.description.noise.counted else set()
        return f.forward_plus_backward(
            law,
            lambda part: libsbml.formulaToL3String(part) not in falling and not self.names_in(part).isdisjoint(names),
        )

    def _falling_factors(self, law: Formula) -> set[str]:
        """Returns each factor like X - 1 in X*(X - 1), as text."""

        def varying(formula: Formula) -> list[str]:
            parts = (part for part in f.factors(formula) if self.names_in(part) & {TIME, *self.variables})
            return [*map(libsbml.formulaToL3String, parts)]

        return {
            libsbml.formulaToL3String(factor)
            for product in f.parts(law)
            for factor in f.factors(product)
            if factor.getType() == libsbml.AST_MINUS and not varying(factor.getChild(1))
            if len(first := varying(factor.getChild(0))) == 1 and first[0] in varying(product)
        }

    def _prepare_firings(self) -> None:
        """Adds the formulas that exact noise needs: the rate of each direction, the other drifts, and the amounts."""
        noise, firing = self.description.noise, self._noisy_reactions()
        # The effect on each species, by the reaction and the key of its rate in one direction
        self.firing_directions: dict[tuple[str, Key], dict[str, Key]] = {}
        for reaction, effects in firing.items():
            rates = {1.0: f.as_formula(reaction)}
            if self._model.getReaction(reaction).getReversible():
                gross = self._gross_rate(reaction)  # forward + backward, while the law is forward - backward
                rates = {s: f.times(0.5, f.absolute(f.plus(gross, f.times(s, reaction)))) for s in (1.0, -1.0)}
            for sign, rate in rates.items():
                signed = {name: f.times(sign, effect) for name, effect in effects.items()}
                for name in (name for name in signed if name in noise.counted):
                    after = f.plus(self._amount(name), f.times(noise.strength, f.plus(signed[name], 0.5)))
                    rate = f.build(
                        libsbml.AST_FUNCTION_PIECEWISE, 0.0, f.build(libsbml.AST_RELATIONAL_LT, after, 0.0), rate
                    )
                keys = {name: self._add_output(("effect", reaction, sign, name), each) for name, each in signed.items()}
                self.firing_directions[reaction, self._add_output(("rate", reaction, sign), rate)] = keys
        self.slow_drifts = [self._add_output(("slow drift", n), self._drift(n, firing)) for n in self.variables]
        self.drifting = self.with_rate_rule.union(*(self._effects(each) for each in self._laws if each not in firing))
        for name in dict.fromkeys([*noise.counted, *(route.species for route in self.description.transport)]):
            self._add_output(("amount", name), self._amount(name))
        self.non_negative = self.volumes.keys() - self.description.signed

    def _amount(self, name: str) -> Formula:
        return f.times(name, self.volumes[name] if name in self.concentrations else 1.0)

    def _convert_to_inputs(self) -> list[str]:
        """Leaves only assignment rules in the SBML, and returns the parameter that sets each of `names`."""
        model, inputs = self._model, {name: each for each, name in self._local_names.items()}
        for element in [*model.getListOfSpecies(), *model.getListOfCompartments()]:
            name = element.getId()
            element.setConstant(False)
            if name in self.volumes:
                element.setBoundaryCondition(True)
                element.setHasOnlySubstanceUnits(name not in self.concentrations)
            if name in self.numbers:
                inputs[name] = self._parameter(next(self._new_ids), 1.0)
                rule = model.createAssignmentRule()
                rule.setVariable(name)
                rule.setMath(f.divide(inputs[name], self.scale(name)))
        for parameter in model.getListOfParameters():
            parameter.setConstant(False)
            parameter.setValue(1.0)
        for index in reversed(range(model.getNumRules())):
            if model.getRule(index).isRate() or not model.getRule(index).isSetMath():
                model.removeRule(index)
        for unused in (
            model.getListOfEvents(),
            model.getListOfInitialAssignments(),
            model.getListOfFunctionDefinitions(),
        ):
            unused.clear()
        return [inputs.get(name, name) for name in self.names]

    def _add_output(self, key: Key, formula: Formula | str | float) -> Key:
        """Adds a reaction without species whose rate is this formula, to be read by `key`."""
        reaction, self.ids[key] = self._model.createReaction(), next(self._new_ids)
        reaction.setId(self.ids[key])
        reaction.setReversible(True)
        self._reads[key] = self.names_in(f.as_formula(formula)) if self.description.noise.counted else set()
        reaction.createKineticLaw().setMath(f.as_formula(formula))
        return key

    def _parameter(self, name: str, value: float) -> str:
        parameter = self._model.createParameter()
        parameter.setId(name)
        parameter.setValue(value)
        parameter.setConstant(False)
        return name
