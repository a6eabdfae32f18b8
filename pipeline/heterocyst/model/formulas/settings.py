"""Turns settings such as `X: X / 2` into formulas that can be evaluated in each cell."""

import dataclasses
from collections.abc import Callable, Collection, Mapping
from typing import Any

from heterocyst.common.arithmetic import calculate
from heterocyst.common.errors import HeterocystError
from heterocyst.model.formulas.tree import Formula, add, divide, multiply, names_in, negate, substitute


def new_values(
    settings: Mapping[str, Any], old_value: Callable[[str], Formula], followed: Callable[[str], Collection[str]]
) -> dict[str, Formula]:
    """Returns the new value of each name that is set, as a formula of the old values.

    The name that is being set stands for its old value, and any other name that is set for its new one.

    Args:
        settings: A number or a text for each name.
        old_value: Gives the formula that a name stands for.
        followed: Gives the names whose new values count in that formula.
    """

    def formula(name: str, pending: tuple[str, ...]) -> Formula:
        if name in pending:
            raise HeterocystError(f"{' and '.join(pending)} are set from each other. Give one a number.")

        def look_up(other: str) -> _Term:
            if other != name and other in settings:
                return _Term(formula(other, (*pending, name)))
            old = old_value(other)
            derived_from = names_in(old).intersection(settings, followed(other)) - {name}
            return _Term(substitute(old, {source: formula(source, (*pending, name)) for source in derived_from}))

        setting = settings[name]
        return _Term.of(calculate(setting, look_up) if isinstance(setting, str) else setting)

    return {name: formula(name, ()) for name in settings}


@dataclasses.dataclass
class _Term:
    """A formula with arithmetic operators, so that `calculate` builds a formula where it would compute a number."""

    formula: Formula
    __array_ufunc__ = None  # This makes NumPy's numbers leave their operators to this class.

    @staticmethod
    def of(value: Any) -> Formula:
        if isinstance(value, str):
            raise HeterocystError(f"cannot calculate with the text {value!r:.60}. Remove its quotes.")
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
