"""Turns the settings of a protocol step into formulas that can be evaluated in each cell."""

import dataclasses
from typing import Any

from heterocyst.common.arithmetic import calculate
from heterocyst.common.errors import HeterocystError
from heterocyst.model.formulas.tree import Formula, add, divide, multiply, names_in, negate, substitute
from heterocyst.model.model import Model
from heterocyst.model.protocol.steps import Step


def formulas_of(model: Model, step: Step) -> dict[str, Formula]:
    """Returns the new value of each per-cell name that a step sets, as a formula of the cell's old values.

    As in a condition, the name that is being set stands for its old value, and any other name for its new one.
    """
    names = [name for name in step.changes if name in model.cell_state or name in model.per_cell_parameters]

    def formula(name: str, pending: tuple[str, ...]) -> Formula:
        if name in pending:
            raise HeterocystError(f"{step.place}: {' and '.join(pending)} are set from each other. Give one a number.")

        def look_up(other: str) -> _Term:
            if other != name and other in names:
                return _Term(formula(other, (*pending, name)))
            old = model.coupling.formula(other)
            derived_from = names_in(old).intersection(names, model.per_cell_parameters) - {name}
            return _Term(substitute(old, {source: formula(source, (*pending, name)) for source in derived_from}))

        setting = step.changes[name]
        return _Term.of(calculate(setting, look_up) if isinstance(setting, str) else setting)

    return {name: formula(name, ()) for name in names}


@dataclasses.dataclass
class _Term:
    """A formula with arithmetic operators, so that `calculate` builds a formula where it would compute a number."""

    formula: Formula
    __array_ufunc__ = None  # This makes NumPy's numbers leave their operators to this class.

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
