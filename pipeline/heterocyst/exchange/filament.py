"""A filament as one plain SBML model: no noise, no growth, and differentiation as events."""

import functools
import re
from collections.abc import Iterator, Mapping

import numpy as np

from heterocyst.exchange.templates import render
from heterocyst.filament.layout import COMMIT_AT, FIRST_VARIABLE, RESET_AT
from heterocyst.filament.plan import Plan
from heterocyst.filament.settings import Settings
from heterocyst.filament.simulation import Simulation
from heterocyst.model.formula import TIME, Formula, call, multiply, names_in
from heterocyst.model.mathml import write_math
from heterocyst.model.model import Model


class PlainFilament:
    """Its cells start as those of replicate 0 of the seed do, with the same thresholds.

    Ids are `p_NAME` for a parameter and `c3_NAME` for a value of cell 3, so none can clash.
    """

    def __init__(self, model: Model, cells: int, seed: int) -> None:
        self.model, self.cells = model, cells
        plan = Plan(model, Settings(cells=cells, seed=seed, hours=1))  # the fast stepper fires no event at time 0
        self._founders: np.ndarray = Simulation(model, plan.settings).filament(plan=plan).cells
        flag = model.description.flag
        per_cell = [*model.network.variables, *([flag] if flag else [])]
        self._constants = [name for name in model.values if name not in (TIME, *per_cell)]
        self._names = {
            name: f"p_{name}" if name.isidentifier() else f"l{k}_{re.sub(r'[^A-Za-z0-9]', '_', name)}"
            for k, name in enumerate(self._constants)
        }
        # Formulas are written once, with @ for the cell's number and # for its neighbour's.
        self._names |= {name: f"c@_{name}" for name in per_cell}

    def ids_of(self, name: str) -> list[str]:
        return [f"c{cell}_{name}" for cell in range(1, self.cells + 1)]

    def sbml(self) -> str:
        model, network = self.model, self.model.network
        starts = zip(network.variables, self._founders[FIRST_VARIABLE:], strict=True)
        species = {id_: float(x) for name, row in starts for id_, x in zip(self.ids_of(name), row, strict=True)}
        return render(
            "filament.xml.jinja",
            name=network.name,
            cells=range(1, self.cells + 1),
            species=species,
            modifiers=lambda rate, changes: sorted((species.keys() & re.findall(r"<ci>(\w+)", rate)) - changes.keys()),
            constants={self._names[name]: float(model.values[name]) for name in self._constants},
            reactions=self._reactions(),
            fate=self._fate(),
            events=[*self._events()],
        )

    def _math(self, formula: Formula) -> str:
        return write_math(formula, self._names)

    def _reactions(self) -> list[tuple[str, dict[str, float], str]]:
        """Each with its id, what it changes by how much, and its rate."""
        model, network = self.model, self.model.network
        inside = []
        for r in network.reactions:
            effects = {name: network.effect(r, name) for name in r.changes}
            fixed = {name: e for name, e in effects.items() if names_in(e) <= {*self._constants}}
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
            rate, leak = (network.rules.get(value, value) for value in (route.rate, route.end_leak))
            source, target = (model.value(network.amount_per_value(name)) for name in (route.species, route.target))
            changes = {f"c@_{route.species}": -1.0, f"c#_{route.target}": source / target}
            move = (f"move{number}_@_#", changes, self._math(multiply(rate, route.species)))
            loss = (f"leak{number}_@_#", {f"c@_{route.species}": -1.0}, self._math(multiply(leak, rate, route.species)))
            reactions += [
                _stamp(move if 1 <= neighbour <= self.cells else loss, cell, neighbour)
                for cell in range(1, self.cells + 1)
                for neighbour in (cell - 1, cell + 1)
            ]
        return reactions

    def _events(self) -> Iterator[dict[str, object]]:
        for event in self.model.network.events:
            assignments = {f"c@_{a.variable}": self._math(multiply(a.value, a.scale)) for a in event.assignments}
            priority = None if event.priority is None else self._math(event.priority)
            yield vars(event) | {"trigger": self._math(event.trigger), "priority": priority, "assignments": assignments}

    def _fate(self) -> dict[str, object] | None:
        fate = self.model.description.differentiation
        if fate is None:
            return None
        # The flag and the signal are the model's names; the rest belongs to the rule of commitment.
        own = {f"<{word}>": f"fate@_{word}" for word in ("above", "integral", "hours", "reset_at", "commit_at")}
        math = functools.partial(write_math, renamed=self._names | own)
        window = self.model.value(fate.unbroken_hours)
        return {
            "flag": fate.flag,
            "initial_flag": self.model.value(fate.flag),
            "reset_at": self._founders[RESET_AT].tolist(),
            "commit_at": self._founders[COMMIT_AT].tolist(),
            "rates": {"integral": math(multiply("<above>", fate.signal)), "hours": math("<above>")},
            "events": {
                "rises": (math(call("gt", fate.signal, "<reset_at>")), {"fate@_above": math(1.0)}),
                "falls": (
                    math(call("leq", fate.signal, "<reset_at>")),
                    {f"fate@_{word}": math(0.0) for word in ("above", "integral", "hours")},
                ),
                "commits": (
                    # Strictly above a hair over zero, so that a threshold of 0 still waits for the signal.
                    math(call("and", call("gt", "<integral>", "<commit_at>"), call("gt", "<hours>", window + 1e-9))),
                    {f"c@_{fate.flag}": math(1.0)},
                ),
            },
        }


def _stamp(
    reaction: tuple[str, Mapping[str, float], str], cell: int, neighbour: int = 0
) -> tuple[str, dict[str, float], str]:
    def numbered(text: str) -> str:
        return text.replace("@", str(cell)).replace("#", str(neighbour))

    id_, changes, rate = reaction
    return numbered(id_), {numbered(name): change for name, change in changes.items() if change}, numbered(rate)
