"""A filament as one plain SBML model: no noise, no growth, and differentiation as events."""

import dataclasses
import re
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from heterocyst.exchange.naming import JOINED, Naming, numbered
from heterocyst.exchange.protocol import omissions, reading_rules, step_events
from heterocyst.exchange.templates import render
from heterocyst.filament.layout import COMMIT_AT, RESET_AT
from heterocyst.filament.plan import Plan, room_for
from heterocyst.filament.settings import Settings
from heterocyst.filament.workshop import Workshop
from heterocyst.model.description import Route
from heterocyst.model.formula import Formula, add, call, multiply, names_in, negate
from heterocyst.model.model import Model


class PlainFilament:
    """Its cells start as those of replicate 0 of the seed do, with the same thresholds and traits."""

    def __init__(self, model: Model, cells: int, seed: int) -> None:
        self.model, self.cells, self._seed, self.naming = model, cells, seed, Naming(model)
        self._math = self.naming.math
        # The founders before any step. The fast stepper fires no event at time 0.
        waiting = dataclasses.replace(model, protocol=tuple(dataclasses.replace(s, at=1.0) for s in model.protocol))
        plan = Plan(waiting, Settings(cells=cells, seed=seed, hours=1))
        self._founders: np.ndarray = Workshop(waiting, "vector").filament(plan, 0, room_for(cells)).cells
        self._rows = plan.life.row_of
        self._changing = {
            n for phase in model.phases for n in self.naming.constants if phase.values[n] != model.values[n]
        }

    def ids_of(self, name: str) -> list[str]:
        return [numbered(self.naming.ids[name], cell) for cell in range(1, self.cells + 1)]

    def sbml(self) -> str:
        model, naming = self.model, self.naming
        species = self._starting_values(model.network.variables)
        own = self._starting_values(naming.per_cell[len(model.network.variables) :])
        own |= dict.fromkeys(self.ids_of(JOINED)[1:] * model.can_break, 1.0)
        constants = {naming.ids[name]: float(model.values[name]) for name in naming.constants}
        own |= {naming.ids[name]: constants.pop(naming.ids[name]) for name in sorted(self._changing)}
        return render(
            "filament.xml.jinja",
            name=model.network.name,
            left_out=["noise", "growth and division", *omissions(model, self.cells)],
            start=naming.start,
            cells=range(1, self.cells + 1),
            species=species,
            modifiers=lambda rate, changes: sorted((species.keys() & re.findall(r"<ci>(\w+)", rate)) - changes.keys()),
            constants=constants,
            parameters=own,
            rules=reading_rules(model, naming, self.cells),
            reactions=self._reactions(),
            fate=self._fate(),
            events=[*self._events()],
            steps=[*step_events(model, naming, self.cells, self._seed)],
        )

    def _starting_values(self, names: Sequence[str]) -> dict[str, float]:
        pairs = (zip(self.ids_of(name), self._founders[self._rows[name]].tolist(), strict=True) for name in names)
        return {id_: value for pair in pairs for id_, value in pair}

    def _reactions(self) -> list[tuple[str, dict[str, float], str]]:
        """Each with its id, what it changes by how much, and its rate."""
        model, network = self.model, self.model.wiring.network
        inside, constants = [], {*self.naming.constants} - self._changing
        for r in network.reactions:
            effects = {name: network.effect(r, name) for name in r.changes}
            fixed = {name: e for name, e in effects.items() if names_in(e) <= constants}
            if fixed:
                inside.append((f"r@_{r.id}", {f"c@_{n}": model.value(e) for n, e in fixed.items()}, self._math(r.rate)))
            inside += [  # a stoichiometry that changes moves into a rate law
                (f"r@x{k}_{r.id}", {f"c@_{name}": 1.0}, self._math(multiply(effect, r.rate)))
                for k, (name, effect) in enumerate(effects.items())
                if name not in fixed
            ]
        inside += [(f"r@_{name}", {f"c@_{name}": 1.0}, self._math(rule)) for name, rule in network.rate_rules.items()]
        reactions = [_stamp(reaction, cell) for cell in range(1, self.cells + 1) for reaction in inside]
        for number, route in enumerate(model.description.transport):
            reactions += self._transport(number, route)
        return reactions

    def _transport(self, number: int, route: Route) -> Iterator[tuple[str, dict[str, float], str]]:
        model, own = self.model, f"c@_{route.species}"
        rate, leak = map(model.wiring.formula, (route.rate, route.end_leak))
        theirs = self.naming.beside(rate)
        lower = rate if theirs == rate else call("piecewise", rate, call("lt", rate, theirs), theirs)
        source, target = (model.value(model.network.amount_per_value(name)) for name in (route.species, route.target))
        changes, loss = {own: -1.0, f"c#_{route.target}": source / target}, multiply(leak, rate, route.species)
        at_end = (f"leak{number}_@_#", {own: -1.0}, self._math(loss))
        for side, joined in ((-1, JOINED), (1, self.naming.beside(JOINED))):
            gate = joined if model.can_break else 1.0
            inside = [(f"move{number}_@_#", changes, self._math(multiply(gate, lower, route.species)))]
            inside += [(*at_end[:2], self._math(multiply(add(1.0, negate(gate)), loss)))] * model.can_break
            for cell in range(1, self.cells + 1):
                for reaction in inside if 1 <= cell + side <= self.cells else [at_end]:
                    yield _stamp(reaction, cell, cell + side)

    def _events(self) -> Iterator[dict[str, object]]:
        for event in self.model.wiring.network.events:
            assignments = {f"c@_{a.variable}": self._math(multiply(a.value, a.scale)) for a in event.assignments}
            priority = None if event.priority is None else self._math(event.priority)
            yield vars(event) | {"trigger": self._math(event.trigger), "priority": priority, "assignments": assignments}

    def _fate(self) -> dict[str, object] | None:
        fate = self.model.description.differentiation
        if fate is None or fate.signal is None:
            return None
        wiring, math = self.model.wiring, self._math
        signal, window = wiring.formula(fate.signal), wiring.formula(fate.unbroken_hours)
        reset_at: Formula = wiring.thresholds.get("reset_level", "<reset_at>")
        commit_at: Formula = wiring.thresholds.get("integral", "<commit_at>")
        return {
            "reset_at": self._founders[RESET_AT].tolist(),
            "commit_at": self._founders[COMMIT_AT].tolist(),
            "rates": {"integral": math(multiply("<above>", signal)), "hours": math("<above>")},
            "events": {
                "rises": (math(call("gt", signal, reset_at)), {"fate@_above": math(1.0)}),
                "falls": (
                    math(call("leq", signal, reset_at)),
                    {f"fate@_{word}": math(0.0) for word in ("above", "integral", "hours")},
                ),
                "commits": (
                    # Strictly above a hair over zero, so that a threshold of 0 still waits for the signal.
                    math(
                        call(
                            "and", call("gt", "<integral_so_far>", commit_at), call("gt", "<hours>", add(window, 1e-9))
                        )
                    ),
                    {f"c@_{fate.flag}": math(1.0)},
                ),
            },
        }


def _stamp(
    reaction: tuple[str, Mapping[str, float], str], cell: int, neighbour: int = 0
) -> tuple[str, dict[str, float], str]:
    id_, changes, rate = reaction
    stamped = {numbered(name, cell, neighbour): change for name, change in changes.items() if change}
    return numbered(id_, cell, neighbour), stamped, numbered(rate, cell, neighbour)
