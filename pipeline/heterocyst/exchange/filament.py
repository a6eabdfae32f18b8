"""Exports a filament as one plain SBML model, without noise or growth, and with differentiation as events."""

import dataclasses
import re
from collections.abc import Iterator, Sequence

import numpy as np

from heterocyst.exchange.events import Events
from heterocyst.exchange.naming import (
    ABOVE,
    CLOCK,
    COMMIT_INTEGRAL,
    INTEGRAL,
    JOINED,
    NEXT_STEP,
    RESET_LEVEL,
    Naming,
    numbered,
)
from heterocyst.exchange.protocol import StepAssignments, omissions, reading_rules, without_missing_cells
from heterocyst.exchange.templates import render
from heterocyst.filament.memory.kernel_setup import KernelSetup, Method, room_for
from heterocyst.filament.memory.layout import COMMIT_AT, RESET_AT
from heterocyst.filament.runtime.factory import FilamentFactory
from heterocyst.filament.settings import Settings
from heterocyst.model.description.schema import Route
from heterocyst.model.formulas.mathml import write_math
from heterocyst.model.formulas.tree import Formula, add, call, multiply, names_in, negate
from heterocyst.model.model import Model

_Reaction = tuple[str, dict[str, float], str]  # its id, the stoichiometry by species id, and its rate as MathML


class FilamentExport:
    """The SBML model of a filament with a fixed number of cells.

    Its cells start as those of replicate 0 of the seed do, after the steps at the start and before any event.
    """

    def __init__(self, model: Model, cells: int, seed: int) -> None:
        self.left_out, model = [*omissions(model, cells)], without_missing_cells(_continuous(model), cells)
        self.model, self.cells, self.naming = model, cells, Naming(model)
        self._math, self._steps = self.naming.math, StepAssignments(model, self.naming, cells, seed)
        settings = Settings(cells=cells, seed=seed, hours=1, engine="roadrunner")  # which works in double precision
        setup = KernelSetup(model, settings, Method(ignores_events=True))
        self._initial_cells: np.ndarray = FilamentFactory(model, "roadrunner").filament(setup, 0, room_for(cells)).cells
        self._rows = setup.optional_rows.row_of | {RESET_LEVEL: RESET_AT, COMMIT_INTEGRAL: COMMIT_AT}
        start_phases = [
            phase for step, phase in zip(model.protocol, model.phases, strict=True) if step.at == model.start
        ]
        self._start_phase = start_phases[-1] if start_phases else model
        assigned = {id_ for assignments in self._steps.assignments.values() for id_ in assignments}
        self._fixed = [name for name in self.naming.constants if self.naming.ids[name] not in assigned]

    def ids_of(self, name: str) -> list[str]:
        """Returns the id that a name has in each cell."""
        return [f"c{cell}_{name}" for cell in range(1, self.cells + 1)]

    def sbml(self) -> str:
        model, naming, cells = self.model, self.naming, range(1, self.cells + 1)
        species = self._starting_values(model.network.variables)
        rules = reading_rules(model, naming, self.cells)
        signal = model.description.signal
        rates: dict[str, Formula] = (
            {INTEGRAL: multiply(ABOVE, model.coupling.formula(signal)), CLOCK: ABOVE} if signal else {}
        )
        events = Events(model, naming, self._steps.assignments)
        return render(
            "filament.xml.jinja",
            name=model.network.name,
            left_out=["noise", "growth and division", *self.left_out],
            start=naming.start,
            cells=cells,
            species=species,
            modifiers=lambda rate, changes: sorted((species.keys() & re.findall(r"<ci>(\w+)", rate)) - changes.keys()),
            constants={naming.ids[name]: float(self._start_phase.values[name]) for name in self._fixed},
            parameters=self._changing_parameters(),
            rules={id_: write_math(rule, {}) for id_, rule in rules.items()},
            rate_rules={naming.ids[name]: self._math(rate) for name, rate in rates.items()},
            reactions=self._reactions(),
            steps=[*events.of_protocol()],
            events=[*events.of_cell()],
        )

    def _changing_parameters(self) -> dict[str, float]:
        """Returns the initial value, by id, of each parameter that is not constant."""
        model, naming, cells = self.model, self.naming, range(1, self.cells + 1)
        found = self._starting_values(naming.per_cell[len(model.network.variables) :])
        found |= {naming.ids[n]: float(self._start_phase.values[n]) for n in naming.constants if n not in self._fixed}
        if model.can_break:
            found |= {naming.id(JOINED, cell): float(cell - 1 not in self._steps.first_cells) for cell in cells[1:]}
        if model.description.signal:
            found |= self._starting_values([RESET_LEVEL, COMMIT_INTEGRAL])
            found |= {naming.id(name, cell): 0.0 for name in (ABOVE, INTEGRAL, CLOCK) for cell in cells}
        if self._steps.assignments:
            found[naming.ids[NEXT_STEP]] = float(min(self._steps.assignments))
        return found

    def _starting_values(self, names: Sequence[str]) -> dict[str, float]:
        rows = {name: self._initial_cells[self._rows[name]].tolist() for name in names}
        return {self.naming.id(name, cell): value for name, row in rows.items() for cell, value in enumerate(row, 1)}

    def _reactions(self) -> list[_Reaction]:
        """Returns the reactions within all cells, and those of transport between them."""
        model, network, ids = self._start_phase, self.model.coupling.network, self.naming.ids
        inside, constants = [], {*self._fixed}
        for r in network.reactions:
            effects = {name: network.effect(r, name) for name in r.changes}
            fixed = {name: e for name, e in effects.items() if names_in(e) <= constants}
            if fixed:
                inside.append((f"r@_{r.id}", {ids[n]: model.value(e) for n, e in fixed.items()}, self._math(r.rate)))
            inside += [  # A stoichiometry that can change becomes a factor of a rate law.
                (f"r@x{k}_{r.id}", {ids[name]: 1.0}, self._math(multiply(effect, r.rate)))
                for k, (name, effect) in enumerate(effects.items())
                if name not in fixed
            ]
        inside += [(f"r@_{name}", {ids[name]: 1.0}, self._math(rule)) for name, rule in network.rate_rules.items()]
        reactions = [_for_cell(reaction, cell) for cell in range(1, self.cells + 1) for reaction in inside]
        for number, route in enumerate(model.description.transport):
            reactions += self._transport(number, route)
        return reactions

    def _transport(self, number: int, route: Route) -> Iterator[_Reaction]:
        """Yields the reactions that move a species to each neighbour, or out of an end of the filament."""
        model, own = self._start_phase, self.naming.ids[route.species]
        rate, leak = map(model.coupling.formula, (route.rate, route.end_leak))
        neighbour_rate = self.naming.in_neighbour(rate)
        lower = (
            rate
            if neighbour_rate == rate
            else call("piecewise", rate, call("lt", rate, neighbour_rate), neighbour_rate)
        )
        source, target = (model.value(model.network.amount_per_value(name)) for name in (route.species, route.target))
        changes = {own: -1.0, self.naming.ids[f"{route.target}#"]: source / target}
        loss = multiply(leak, rate, route.species)
        at_end = (f"leak{number}_@_#", {own: -1.0}, self._math(loss))
        for side, joined in ((-1, JOINED), (1, self.naming.in_neighbour(JOINED))):
            gate = joined if model.can_break else 1.0
            inside = [(f"move{number}_@_#", changes, self._math(multiply(gate, lower, route.species)))]
            if model.can_break:  # A junction that is cut leaks like an end.
                inside.append((*at_end[:2], self._math(multiply(add(1.0, negate(gate)), loss))))
            for cell in range(1, self.cells + 1):
                for reaction in inside if 1 <= cell + side <= self.cells else [at_end]:
                    yield _for_cell(reaction, cell, cell + side)


def _continuous(model: Model) -> Model:
    """Returns the model without counted species, so that its cells start from values that are not rounded."""
    if not model.counted:
        return model
    noise = model.description.noise.model_copy(update={"species": ()})
    return dataclasses.replace(model, description=model.description.model_copy(update={"noise": noise}))


def _for_cell(reaction: _Reaction, cell: int, neighbour: int = 0) -> _Reaction:
    """Returns the reaction with these cell numbers in place of its placeholders."""
    id_, changes, rate = reaction
    stoichiometry = {numbered(name, cell, neighbour): change for name, change in changes.items() if change}
    return numbered(id_, cell, neighbour), stoichiometry, numbered(rate, cell, neighbour)
