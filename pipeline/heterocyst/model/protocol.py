"""What a protocol means for a model. Whatever can be wrong with it before it runs is found here."""

import dataclasses
import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from heterocyst.common.arithmetic import calculate, names_in_text
from heterocyst.common.errors import HeterocystError, suggest
from heterocyst.model.checks import names_at_the_start, names_while_running, wiring_problems
from heterocyst.model.formula import Formula, add, divide, multiply, negate
from heterocyst.model.steps import Step, start_of

if TYPE_CHECKING:
    from heterocyst.model.model import Model


def with_protocol(model: "Model", steps: Sequence[Step]) -> "Model":
    """Parameters that are set in all cells before anything else happens become a plain condition."""
    model = dataclasses.replace(model, _given=(model.overrides, tuple(steps)))
    steps, start = [*steps], start_of(steps)
    for index, step in enumerate(steps):
        if step.at != start or step.cells is not None:
            break
        rest = {name: value for name, value in step.changes.items() if name in model.of_cells}
        model = model.changed({name: value for name, value in step.changes.items() if name not in rest}, step.place)
        steps[index] = dataclasses.replace(step, changes=rest)
        if rest:
            break
    kept = (step for index, step in enumerate(steps) if step.changes or step.cut or (index == 0 and start < 0))
    model = dataclasses.replace(model, protocol=tuple(kept))
    trial = model
    for step in model.protocol:
        trial = _tried(trial, step)
        formulas_of(model, step)
    if problems := list(dict.fromkeys(_mosaic_problems(model))):
        raise HeterocystError(*problems)
    return model


def formulas_of(model: "Model", step: Step) -> dict[str, Formula]:
    """The new value of each name that cells have their own of, from the cells' old values.

    As in a condition, a name's own value is its old one, and any other's its new one.
    """
    names = [name for name in step.changes if name in model.of_cells or name in model.held]

    def formula(name: str, waiting: tuple[str, ...]) -> Formula:
        if name in waiting:
            raise HeterocystError(f"{step.place}: {' and '.join(waiting)} are set from each other. Give one a number.")

        def look_up(other: str) -> _Term:
            is_new = other != name and other in names
            return _Term(formula(other, (*waiting, name)) if is_new else model.wiring.formula(other))

        given = step.changes[name]
        return _Term.of(calculate(given, look_up) if isinstance(given, str) else given)

    return {name: formula(name, ()) for name in names}


@dataclasses.dataclass
class _Term:
    """With it, arithmetic gives a formula."""

    formula: Formula
    __array_ufunc__ = None  # so that NumPy's numbers leave their operators to us

    @staticmethod
    def of(value: Any) -> Formula:
        return value.formula if isinstance(value, _Term) else float(value)

    def __add__(self, other: Any) -> "_Term":
        return _Term(add(self.formula, self.of(other)))

    def __mul__(self, other: Any) -> "_Term":
        return _Term(multiply(self.formula, self.of(other)))

    def __truediv__(self, other: Any) -> "_Term":
        return _Term(divide(self.formula, self.of(other)))

    def __rtruediv__(self, other: Any) -> "_Term":
        return _Term(divide(self.of(other), self.formula))

    def __neg__(self) -> "_Term":
        return _Term(negate(self.formula))

    def __sub__(self, other: Any) -> "_Term":
        return self + -other

    def __rsub__(self, other: Any) -> "_Term":
        return -self + other

    __radd__, __rmul__ = __add__, __mul__


def _tried(model: "Model", step: Step) -> "Model":
    """With the step's parameters changed, as if in all cells."""
    try:
        of_state = {name for name in step.changes if _follows_the_cell(model, step, name)}
        problems = [problem for name in step.changes for problem in _problems(model, step, name, name in of_state)]
    except HeterocystError as error:
        problems = [str(error)]
    if problems:
        raise HeterocystError(*(f"{step.place}: {problem}" for problem in problems))
    fixed = {name: value for name, value in step.changes.items() if name not in of_state}
    model.changed(fixed, step.place)
    return model.changed({name: value for name, value in fixed.items() if name not in model.of_cells}, step.place)


def _follows_the_cell(model: "Model", step: Step, name: str) -> bool:
    """Then its value can only be checked when the step happens."""
    sources = names_in_text(step.changes[name])
    return name in model.description.traits or (name in model.of_cells and not sources.isdisjoint(model.of_cells))


def _problems(model: "Model", step: Step, name: str, of_state: bool) -> Iterator[str]:
    network, description, given = model.network, model.description, step.changes[name]
    if name in description.readings or (name in description.traits and not description.traits[name].inherited):
        yield f"the filament sets {name} anew in each cell, so this would not last. Set another parameter."
    elif of_state:
        for source in sorted(names_in_text(given) - network.initial.keys()):
            yield f"unknown parameter {source!r}. {suggest(source, network.initial)}"
        value = calculate(given, lambda *_: 1.0) if isinstance(given, str) else given
        if not isinstance(value, int | float) or not (names_in_text(given) or math.isfinite(value)):
            yield f"{name} is set to {given!r:.60}. Give a finite number."
    elif name not in model.of_cells:
        if name in names_at_the_start(network, description) - names_while_running(network, description):
            yield f"{name} only says how the filament starts. Set it in the first step, and in all cells."
        if name in network.behind(species.volume for species in network.species.values()):
            yield f"{name} changes the size of a compartment, which a step cannot. Write an event in the network."


def _mosaic_problems(model: "Model") -> Iterator[str]:
    network, held = model.network, set(model.held)
    changed = {name for step in model.protocol for name in step.changes} - model.of_cells
    for step in model.protocol:
        for name in changed.intersection(step.changes):
            if name in held:
                yield from (f"{step.place}: {cause}" for cause in wiring_problems(network, model.description, name))
            sources = set() if name in model.overrides else network.behind([network.initial[name]])
            for source in sorted(sources & (held | changed if name in held else held)):
                yield (
                    f"{step.place}: {name} is worked out from {source}, and only one of them is the same in all "
                    f"cells. Give {name} a number in the first step."
                )
