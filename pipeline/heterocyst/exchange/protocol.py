"""Turns a protocol and the readings into assignments and rules of an exported filament. Ids count cells from 1."""

import dataclasses
from collections.abc import Iterator

import numpy as np

from heterocyst.common.errors import HeterocystError
from heterocyst.exchange.naming import CLOCK, ELAPSED, INTEGRAL, JOINED, Naming
from heterocyst.filament.runtime.interventions import cells_of
from heterocyst.model.conditions.step_formulas import formulas_of
from heterocyst.model.formulas.tree import Formula, add, call, multiply, names_in, negate, substitute, within_limits
from heterocyst.model.model import Model
from heterocyst.model.protocol.steps import Cells, Step


def without_missing_cells(model: Model, cells: int) -> Model:
    """Returns the model without the positions in its protocol that lie past the last cell."""

    def kept(chosen: Cells) -> Cells:
        return tuple(position for position in chosen if position < cells) if isinstance(chosen, tuple) else chosen

    steps = (dataclasses.replace(s, cells=s.cells and kept(s.cells), cut=kept(s.cut)) for s in model.protocol)
    return dataclasses.replace(model, protocol=tuple(steps))


class StepAssignments:
    """Merges the steps at each time into one simultaneous assignment, so that no event can come between them."""

    def __init__(self, model: Model, naming: Naming, cells: int, seed: int) -> None:
        self._model, self._naming, self._cells, self._seed = model, naming, cells, seed
        self._rules = reading_rules(model, naming, cells)
        self._assigned: dict[str, Formula] = {}  # by id, from the values before the first step of this time
        self.assignments: dict[float, dict[str, Formula]] = {}  # by time, after the start
        self.first_cells = {0}  # the first cell of each piece at the start
        pieces = {0}
        for number, step in enumerate(model.protocol):
            where, cut = cells_of(step, cells, (seed, 0, number))
            pieces |= {*cut}
            if step.at == model.start:  # The initial values include this step.
                self.first_cells = {*pieces}
                continue
            self._assigned = self.assignments.setdefault(step.at, {})
            self._set_constants(model.phases[number - 1] if number else model, model.phases[number])
            try:
                self._set_in_cells(step, (where + 1).tolist())
            except HeterocystError as error:
                raise HeterocystError(f"{step.place}: with the other steps of its time and {error}") from None
            if len(cut):
                self._cut((cut + 1).tolist(), sorted(pieces))

    def _set_constants(self, before: Model, after: Model) -> None:
        changed = (name for name in self._naming.constants if _differ(before.values[name], after.values[name]))
        self._assigned |= {self._naming.ids[name]: float(after.values[name]) for name in changed}

    def _set_in_cells(self, step: Step, cells: list[int]) -> None:
        network, description, id_of = self._model.network, self._model.description, self._naming.id
        formulas = formulas_of(self._model, step)
        if description.signal and description.flag in formulas:  # This resets a heterocyst's integral and clock.
            formulas |= {name: multiply(name, add(1.0, negate(description.flag))) for name in (INTEGRAL, CLOCK)}
        self._assigned |= {
            id_of(name, cell): self._after_earlier_steps(f, cell) for name, f in formulas.items() for cell in cells
        }
        for name in (name for name in formulas if name in network.starts_as):  # from a concentration to an amount
            amount = multiply(name, network.species[name].volume)
            self._assigned |= {id_of(name, cell): self._after_earlier_steps(amount, cell) for cell in cells}

    def _cut(self, cells: list[int], first_cells: list[int]) -> None:
        """Cuts the junctions left of these cells, and updates the readings of positions."""
        self._assigned |= {self._naming.id(JOINED, cell): 0.0 for cell in cells}
        lengths = np.diff([*first_cells, self._cells])
        for name, kind in self._model.description.own_readings.items():
            if kind.along_piece:
                values = enumerate(np.concatenate([kind.along_piece(length) for length in lengths]), 1)
                self._assigned |= {self._naming.id(name, cell): float(value) for cell, value in values}

    def _after_earlier_steps(self, formula: Formula, cell: int) -> Formula:
        """Returns a cell's formula in terms of the values before the first step at this time."""
        return within_limits(self._with_assigned_values(self._naming.in_cell(formula, cell)))

    def _with_assigned_values(self, formula: Formula) -> Formula:
        ids = names_in(formula)
        readings = {id_: self._with_assigned_values(self._rules[id_]) for id_ in ids if id_ in self._rules}
        return substitute(formula, readings | {id_: self._assigned[id_] for id_ in ids if id_ in self._assigned})


def _differ(one: float, other: float) -> bool:
    return not np.array_equal(one, other, equal_nan=True)


def reading_rules(model: Model, naming: Naming, cells: int) -> dict[str, Formula]:
    """Returns an assignment rule, by id, for each reading that changes in a filament that does not grow."""
    rules = {}
    for cell in range(1, cells + 1):
        for name, kind in model.description.own_readings.items():
            if model.description.readings[name] == "age":
                rules[naming.id(name, cell)] = naming.in_cell(ELAPSED, cell)
            elif not (kind.needs_growth_to_change or kind.along_piece):
                raise HeterocystError(f"{model.network.source}: an exported filament cannot keep {name} up to date.")
        for name, source in model.description.neighbours.items():
            rules[naming.id(name, cell)] = _neighbour_mean(model, naming, model.coupling.formula(source), cell, cells)
    return rules


def _neighbour_mean(model: Model, naming: Naming, source: Formula, cell: int, cells: int) -> Formula:
    others = [other for other in (cell - 1, cell + 1) if 1 <= other <= cells]
    joined = [naming.id(JOINED, max(cell, other)) if model.can_break else 1.0 for other in others]
    total = add(*(multiply(gate, naming.in_cell(source, other)) for gate, other in zip(joined, others, strict=True)))
    return call("divide", total, call("piecewise", 2.0, call("gt", add(*joined), 1.0), 1.0))


def omissions(model: Model, cells: int) -> Iterator[str]:
    """Yields a phrase for each feature of the model that the export leaves out, apart from noise and growth."""
    description = model.description
    if model.counted:
        yield f"the counting of molecules (of {', '.join(model.counted)})"
    if description.differentiation and description.differentiation.chance is not None:
        yield "commitment by chance"
    if description.death:
        yield "death"
    if description.growth:
        if description.growth.dilutes:
            yield "dilution"
        if names := [name for name, kind in description.own_readings.items() if kind.needs_growth_to_change]:
            yield f"the change of {', '.join(names)} with growth"
    named = [
        max(each) for step in model.protocol for each in (step.cells, step.cut) if isinstance(each, tuple) and each
    ]
    if max(named, default=0) >= cells:
        yield f"what the protocol does to positions past {cells - 1}"
