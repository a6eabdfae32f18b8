"""How the filament and the network talk to each other, as formulas.

A parameter that differs between cells is *held*: it becomes a variable that no equation changes, and so daughters
inherit it like any other. A role of the description that differs between cells is an *output*, which is worked out
for each cell after each step.
"""

import dataclasses
import functools
from typing import TYPE_CHECKING

from heterocyst.common.arithmetic import names_in_text
from heterocyst.model.description import Trait
from heterocyst.model.formula import TIME, Formula, add, call, divide, multiply, names_in, substitute

if TYPE_CHECKING:
    from heterocyst.model.model import Model

SIGNAL, COMMITMENT, DEATH, GROWTH = "signal", "commitment", "death", "growth"


def held_names(model: "Model") -> tuple[str, ...]:
    """Readings, traits, and what a protocol sets in some cells, or from what it has set in some."""
    held = dict.fromkeys([*model.description.readings, *model.description.traits])
    while True:
        more = {
            name: None
            for step in model.protocol
            for name, value in step.changes.items()
            if name not in held and name not in model.of_cells
            if step.cells is not None or model.network.behind(names_in_text(value)) & held.keys()
        }
        if not more:
            return tuple(held)
        held |= more


def draw_of(threshold: str) -> str:
    """The held name of the standard Gaussian that a cell keeps for this threshold."""
    return f"<{threshold}>"


class Wiring:
    def __init__(self, model: "Model") -> None:
        self._model, network = model, model.network
        # What initial assignments work out from held names follows them, in each cell.
        self._followers: dict[str, Formula] = {}
        self.starts: dict[str, Formula] = {}  # of the variables that start from them
        known: dict[str, Formula] = {n: model.values[n] for n in (TIME, *model.of_cells) if n not in model.held}
        fixed = {*model.held, *(network.starts_as.get(name, name) for name in model.overrides)}
        for name, start in network.initial.items() if model.held else ():
            if name not in fixed and names_in(formula := substitute(start, known)) & {*model.held}:
                known[name] = (self.starts if name in model.of_cells else self._followers)[name] = formula
        self._changed = {name for step in model.protocol for name in step.changes}
        self.thresholds = self._thresholds()
        names = frozenset().union(*map(names_in, self.thresholds.values()))
        self.draws = [key for key in ("division_size", "reset_level", "integral") if draw_of(key) in names]
        self.network = network
        if held := (*model.held, *map(draw_of, self.draws)):
            network = network.rewritten(lambda formula, _: substitute(formula, self._followers))
            self.network = dataclasses.replace(network, variables=(*network.variables, *held), held=held)

    def formula(self, name: Formula) -> Formula:
        """What a name stands for in a cell: a concentration, where the file means one."""
        network = self._model.network
        if isinstance(name, str) and name in network.starts_as:
            return divide(name, network.species[name].volume)
        return substitute(substitute(name, network.rules), self._followers)

    def varies(self, name: Formula) -> bool:
        return not names_in(self.formula(name)).isdisjoint([TIME, *self._model.of_cells, *self._model.held])

    @functools.cached_property
    def outputs(self) -> dict[str | int, Formula]:
        """By role, by threshold, by the number of a route, or by `neighbours:` and a reading."""
        return {key: self.formula(name) for key, name in self._roles().items()} | {**self.thresholds}

    def name_of(self, output: str | int) -> str:
        """As the user knows it."""
        return str(self._roles().get(output, output))

    def _roles(self) -> dict[str | int, Formula]:
        description = self._model.description
        fate, growth, rows = description.differentiation, description.growth, {*self.network.variables}
        roles: dict[str | int, Formula | None] = {
            SIGNAL: None if description.signal in rows else description.signal,
            COMMITMENT: fate.chance if fate else None,
            DEATH: description.death.chance if description.death else None,
            GROWTH: growth.rate if growth and self.varies(growth.rate) else None,
        }
        roles |= {number: route.rate for number, route in enumerate(description.transport) if self.varies(route.rate)}
        for reading, source in description.neighbours.items():
            if self.formula(source) not in rows:
                roles[f"neighbours:{reading}"] = source
        return {key: name for key, name in roles.items() if name is not None}

    def _thresholds(self) -> dict[str, Formula]:
        """Those that move while a cell lives. It then keeps its place in their distribution."""
        growth, fate = self._model.description.growth, self._model.description.differentiation

        def moves(*names: Formula) -> bool:
            sources = self._model.network.behind(map(self.formula, names))
            return any(map(self.varies, names)) or not sources.isdisjoint(self._changed)

        def drawn(key: str, trait: Trait) -> Formula:
            return call("abs", add(self.formula(trait.mean), multiply(self.formula(trait.sd), draw_of(key))))

        found = {}
        if growth and moves(growth.division_size.mean, growth.division_size.sd):
            found["division_size"] = drawn("division_size", growth.division_size)
        if fate and (level := fate.reset_level):
            per_level = fate.integral_per_reset_level
            if moves(level.mean, level.sd, fate.integral.mean, fate.integral.sd, per_level):
                reset = found["reset_level"] = drawn("reset_level", level)
                found["integral"] = add(drawn("integral", fate.integral), multiply(self.formula(per_level), reset))
        return found
