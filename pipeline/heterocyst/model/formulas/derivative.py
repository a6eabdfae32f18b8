"""Differentiates formulas symbolically, for Jacobians and for rateOf. A step function has the derivative 0."""

import functools
import math
from collections.abc import Callable

from heterocyst.model.formulas.tree import Call, Formula, add, call, divide, multiply, names_in, negate

_DIFFERENCE_STEP = 1e-6  # for a central difference, where it roughly balances truncation and rounding errors


def differentiator(name: str) -> Callable[[Formula], Formula]:
    """Returns a function that differentiates by `name`. It differentiates a shared subexpression only once."""

    @functools.cache
    def derivative(formula: Formula) -> Formula:
        if name not in names_in(formula):
            return 0.0
        if not isinstance(formula, Call):
            return 1.0
        parts = formula.arguments
        match formula.operator:
            case "piecewise":
                return call("piecewise", *(part if i % 2 else derivative(part) for i, part in enumerate(parts)))
            case "min" | "max":
                pieces = (piece for part in parts[:-1] for piece in (derivative(part), call("eq", part, formula)))
                return call("piecewise", *pieces, derivative(parts[-1]))
        factors = ((_partial(formula, i), derivative(part)) for i, part in enumerate(parts) if derivative(part) != 0.0)
        return add(*(multiply(outer, inner) for outer, inner in factors if outer != 0.0))

    return derivative


def _partial(formula: Call, index: int) -> Formula:
    """Returns the partial derivative of an operator by one of its arguments."""
    parts = formula.arguments
    x = parts[index]
    match formula.operator, index:
        case "plus", _:
            return 1.0
        case "minus", _:
            return -1.0
        case "times", _:
            return multiply(*parts[:index], *parts[index + 1 :])
        case "divide", 0:
            return divide(1.0, parts[1])
        case "divide", 1:
            return negate(divide(formula, x))
        case "power", 0:
            lower = parts[1] - 1 if isinstance(parts[1], float) else add(parts[1], -1.0)
            return multiply(parts[1], x if lower == 1.0 else call("power", x, lower))
        case "power", 1:
            return multiply(formula, call("ln", parts[0]))
    return _UNARY_DERIVATIVES[formula.operator](x, formula) if formula.operator in _UNARY_DERIVATIVES else 0.0


def _one_minus_square(x: Formula) -> Formula:
    return add(1.0, negate(multiply(x, x)))


def _factorial_derivative(x: Formula, _: Formula) -> Formula:
    """Returns a central difference, because MathML lacks the digamma function that the exact derivative needs."""
    above = call("factorial", add(x, _DIFFERENCE_STEP))
    below = call("factorial", add(x, -_DIFFERENCE_STEP))
    return divide(add(above, negate(below)), 2 * _DIFFERENCE_STEP)


# The derivative of each function of one argument, in terms of that argument x and the function's value y
_UNARY_DERIVATIVES: dict[str, Callable[[Formula, Formula], Formula]] = {
    "root": lambda x, y: divide(0.5, y),
    "abs": lambda x, y: call("piecewise", -1.0, call("lt", x, 0.0), 1.0),
    "exp": lambda x, y: y,
    "ln": lambda x, y: divide(1.0, x),
    "log": lambda x, y: divide(1 / math.log(10), x),
    "factorial": _factorial_derivative,
    "sin": lambda x, y: call("cos", x),
    "cos": lambda x, y: negate(call("sin", x)),
    "tan": lambda x, y: add(1.0, multiply(y, y)),
    "sinh": lambda x, y: call("cosh", x),
    "cosh": lambda x, y: call("sinh", x),
    "tanh": lambda x, y: _one_minus_square(y),
    "arcsin": lambda x, y: divide(1.0, call("root", _one_minus_square(x))),
    "arccos": lambda x, y: divide(-1.0, call("root", _one_minus_square(x))),
    "arctan": lambda x, y: divide(1.0, add(1.0, multiply(x, x))),
    "arcsinh": lambda x, y: divide(1.0, call("cosh", y)),
    "arccosh": lambda x, y: divide(1.0, call("sinh", y)),
    "arctanh": lambda x, y: divide(1.0, _one_minus_square(x)),
}
