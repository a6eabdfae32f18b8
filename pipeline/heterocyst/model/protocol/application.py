"""What a protocol means for a model. Whatever can be wrong with it before it runs is found here."""

import dataclasses
import math
import numbers
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

from heterocyst.common.arithmetic import calculate, names_in_text
from heterocyst.common.errors import HeterocystError
from heterocyst.model.description.checks import coupling_problems, names_at_the_start, names_while_running
from heterocyst.model.description.initialisation import with_early_settings
from heterocyst.model.formulas.tree import Formula, add, divide, multiply, names_in, negate, substitute
from heterocyst.model.protocol.steps import Step

if TYPE_CHECKING:
    from heterocyst.model.model import Model


def with_protocol(model: "Model", steps: Sequence[Step]) -> "Model":
    """In place of any protocol that the model has."""
    model = dataclasses.replace(model, protocol=tuple(steps), _given=(model.overrides, tuple(steps)))
    model, steps = with_early_settings(model, steps)
    kept = (step for index, step in enumerate(steps) if step.changes or step.cut or (index == 0 and step.at < 0))
    model = dataclasses.replace(model, protocol=tuple(kept))
    for step in model.protocol:
        try:
            problems = [problem for name in step.changes for problem in _problems(model, step, name)]
        except HeterocystError as error:
            problems = [str(error)]
        if problems:
            raise HeterocystError(*(f"{step.place}: {problem}" for problem in problems))
    if problems := list(dict.fromkeys(_mosaic_problems(model))):
        raise HeterocystError(*problems)
    differing = {*model.of_cells, *model.coupling.recorded.values()}
    for step, before in zip(model.protocol, (model, *model.phases), strict=False):
        formulas = formulas_of(model, step)
        # Any other value can only be checked in each cell, when the step happens.
        unknown = {name for name, f in formulas.items() if name in model.description.traits or names_in(f) & differing}
        before.after({name: value for name, value in step.changes.items() if name not in unknown}, step.place)
        differing |= formulas.keys()
    return model


def protocol_warnings(model: "Model") -> Iterator[str]:
    network, late = model.network, {name for step in model.protocol for name in step.changes.keys() - step.early}
    if not (stepped := late.intersection(network.variables) - network.dynamic):
        return
    for name in sorted(names_while_running(network, model.description) - model.of_cells - {*model.overrides}):
        if sources := network.behind([name]) & stepped:
            yield (
                f"{network.source}: {name} is worked out once from {min(sources)}, which events may change, and so it "
                f"does not follow the protocol either. If it should, write the rule `{name} := ...`."
            )


def formulas_of(model: "Model", step: Step) -> dict[str, Formula]:
    """The new value of each name that cells have their own of, from the cells' old values.

    As in a condition, a name's own value is its old one, and any other's its new one.
    """
    names = [name for name in step.changes if name in model.of_cells or name in model.held]

    def formula(name: str, waiting: tuple[str, ...]) -> Formula:
        if name in waiting:
            raise HeterocystError(f"{step.place}: {' and '.join(waiting)} are set from each other. Give one a number.")

        def look_up(other: str) -> _Term:
            if other != name and other in names:
                return _Term(formula(other, (*waiting, name)))
            old = model.coupling.formula(other)
            derived_from = names_in(old).intersection(names, model.held) - {name}
            return _Term(substitute(old, {source: formula(source, (*waiting, name)) for source in derived_from}))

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


def _problems(model: "Model", step: Step, name: str) -> Iterator[str]:
    """Apart from those of the value that it is set to."""
    network, description, given = model.network, model.description, step.changes[name]
    model.require_settable(name)
    for source in sorted(sources := names_in_text(given)):
        if name in model.of_cells:
            model.require_settable(source)
        else:
            model.require_readable(name, source)
    value = 0.0 if sources else calculate(given, float) if isinstance(given, str) else given
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        yield f"{name} is set to {given!r:.60}. Give a finite number."
    if name in description.readings or (name in description.traits and not description.traits[name].inherited):
        yield f"the filament sets {name} anew in each cell, so this would not last. Set another parameter."
    elif name not in model.of_cells:
        only_at_the_start = names_at_the_start(network, description) - names_while_running(network, description)
        if name in only_at_the_start and name not in step.early:
            yield f"{name} only says how the filament starts. Set it in the first step."
        if name in network.behind(species.volume for species in network.species.values()):
            yield f"{name} changes the size of a compartment, which a step cannot. Write an event in the network."
        if name in network.starts_as:
            yield f"{name} lies in a compartment that changes size, where a step can only set a variable."


def _mosaic_problems(model: "Model") -> Iterator[str]:
    """A held constant cannot follow its initial assignment, so what that reads must stay as it starts."""
    network, description = model.network, model.description
    changing = {name for step in model.protocol for name in step.changes.keys() - step.early}
    changing -= {*network.variables, description.flag}
    changing |= {*description.readings, *(name for name, trait in description.traits.items() if not trait.inherited)}
    for step in model.protocol:
        for name in sorted(set(step.changes).intersection(model.held) - model.of_cells):
            yield from (f"{step.place}: {cause}" for cause in coupling_problems(network, description, name))
            sources = set() if name in model.overrides else network.behind([network.initial[name]])
            for source in sorted(sources & changing):
                yield (
                    f"{step.place}: {name} is worked out from {source}, which changes, and it would follow that only "
                    f"in some cells. Give {name} a number in the first step."
                )
