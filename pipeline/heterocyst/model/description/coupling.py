"""How the filament and the network talk to each other, as formulas.

A parameter that differs between cells is *held*: it becomes a variable that no equation changes, and so daughters
inherit it like any other. A role of the description that differs between cells is an *output*, which is worked out
for each cell after each step.
"""

import dataclasses
import functools
from typing import TYPE_CHECKING

from heterocyst.common.arithmetic import names_in_text
from heterocyst.common.errors import HeterocystError
from heterocyst.model.description.initialisation import individual_names
from heterocyst.model.description.schema import Trait
from heterocyst.model.formulas.tree import TIME, Formula, add, call, multiply, names_in, negate, substitute

if TYPE_CHECKING:
    from heterocyst.model.model import Model

SIGNAL, COMMITMENT, DEATH, GROWTH = "signal", "commitment", "death", "growth"
BORN = "<born>"  # the held time of a cell's birth


def held_names(model: "Model") -> tuple[str, ...]:
    """Readings, traits, and what a protocol sets in some cells, or where the cells already differ."""
    held = dict.fromkeys([*model.description.readings, *model.description.traits])
    while model.protocol:
        individual = individual_names(model, held)
        more = {
            name: None
            for step in model.protocol
            for name, value in step.changes.items()
            if name not in held and name not in model.of_cells and name in model.network.initial
            if step.cells is not None or not individual.isdisjoint([name, *names_in_text(value)]) or name in step.early
        }
        if not more:
            break
        held |= more
    return tuple(held)


def draw_of(threshold: str) -> str:
    """The held name of the standard Gaussian that a cell keeps for this threshold."""
    return f"<{threshold}>"


class Coupling:
    def __init__(self, model: "Model") -> None:
        self._model, network = model, model.network
        self.followers: dict[str, Formula] = {}  # the derived constants that differ between cells
        self.recorded: dict[str, str] = {}  # the held name that keeps a founder's value for them, by variable
        self._find_followers()
        self._changed = {name for step in model.protocol for name in step.changes}
        self.thresholds = self._thresholds()
        names = frozenset().union(*map(names_in, self.thresholds.values()))
        self.draws = [key for key in ("division_size", "reset_level", "integral") if draw_of(key) in names]
        self.network = network
        # As a formula of the time, an age is exact within a step too.
        ages = {name: add(TIME, negate(BORN)) for name, kind in model.description.readings.items() if kind == "age"}
        if held := (*model.held, *map(draw_of, self.draws), *self.recorded.values(), *[BORN] * bool(ages)):
            network = network.rewritten(lambda formula, _: substitute(substitute(formula, self.followers), ages))
            self.network = dataclasses.replace(network, variables=(*network.variables, *held), held=held)

    def _find_followers(self) -> None:
        model, network = self._model, self._model.network
        individual = individual_names(model, model.held)
        derived = [name for name in network.initial if name in individual and not model.is_overridden(name)]
        self.founders_differ = any(not names_in(network.initial[name]).isdisjoint(individual) for name in derived)
        # In a derived constant, whatever changes by itself keeps the value that it had at the start.
        frozen = {TIME, *(n for n in network.initial if network.plain_name(n) in model.of_cells)} - {*model.held}
        known: dict[str, Formula] = {n: f"<{n} at the start>" if n in individual else model.values[n] for n in frozen}
        for name in derived:
            if name not in frozen and name not in model.held:
                known[name] = self.followers[name] = substitute(network.initial[name], known)
        read = frozenset().union(*map(names_in, self.followers.values()))
        self.recorded = {name: str(known[name]) for name in network.initial if name in frozen and known[name] in read}
        volumes = (species.volume for species in network.species.values())
        if sizes := self.followers.keys() & frozenset().union(*map(names_in, volumes)):
            raise HeterocystError(
                f"{network.source}: {min(sizes)} would give each cell a compartment of another size, through its "
                "initial assignment. Give it a number."
            )

    def formula(self, name: Formula) -> Formula:
        """What a name stands for in a cell: a concentration, where the file means one."""
        network = self._model.network
        formula = network.rules.get(name, network.in_formulas(name)) if isinstance(name, str) else name
        return substitute(formula, self.followers)

    def varies(self, name: Formula) -> bool:
        own = [TIME, *self._model.of_cells, *self._model.held, *self.recorded.values()]
        return not names_in(self.formula(name)).isdisjoint(own)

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
