"""Makes formulas of counted species tolerate rounding, so that three molecules of 0.1 are 0.3, and not more."""

import functools
from collections.abc import Collection

from heterocyst.model.formulas.tree import Call, Formula, add, call, multiply, negate

_TOLERANCE = 1e-11  # of the terms that are compared
_LARGEST = 1e300  # An infinite term must not make the tolerance infinite.


def tolerant(formula: Formula, counted: Collection[str], moving: Collection[str]) -> Formula:
    """Rewrites each relation, floor and ceiling that reads a counted species and none of the names in `moving`."""

    @functools.cache
    def rewrite(part: Formula) -> Formula:
        if not isinstance(part, Call) or part.names.isdisjoint(counted):
            return part
        rewritten = call(part.operator, *map(rewrite, part.arguments))
        return _with_tolerance(rewritten) if part.names.isdisjoint(moving) else rewritten

    return rewrite(formula)


def _with_tolerance(part: Call) -> Formula:
    slack = multiply(_TOLERANCE, call("min", add(*map(_size, part.arguments)), _LARGEST))
    *first, last = part.arguments
    match part.operator:
        case "gt" | "leq" | "floor":
            return call(part.operator, *first, add(last, slack))
        case "geq" | "lt" | "ceiling":
            return call(part.operator, *first, add(last, negate(slack)))
        case "eq" | "neq":
            return call("leq" if part.operator == "eq" else "gt", call("abs", add(*first, negate(last))), slack)
    return part


def _size(formula: Formula) -> Formula:
    """Returns the sum of the magnitudes of its terms."""
    if isinstance(formula, Call) and formula.operator in ("plus", "minus"):
        return add(*map(_size, formula.arguments))
    return call("abs", formula)
