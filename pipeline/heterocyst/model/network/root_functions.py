"""Finds a network's root functions, whose zeros mark the points that an integrator must not step over."""

import math
import sys
from collections.abc import Iterator
from typing import NamedTuple

from heterocyst.model.formulas.derivative import differentiator
from heterocyst.model.formulas.tree import TIME, Call, Formula, add, call, divide, multiply, names_in, negate, parts_of
from heterocyst.model.network.network import Network
from heterocyst.model.network.turnover import may_be_negative

# Both are fractions of the time, which the integrator resolves to 1e-12.
# `time == T` holds for a hundred times that resolution, so that the integrator sees it.
_EQUALITY_WINDOW = 1e-10
# An inequality is shifted by a hundredth of that resolution, so that rounding does not decide it at T itself.
_MARGINS = {"gt": 1e-14, "leq": 1e-14, "geq": -1e-14, "lt": -1e-14}


class RootFunction(NamedTuple):
    """A formula whose root is where it changes between negative and not, or where its floor changes."""

    distance: Formula
    jumps: bool  # whether rates or triggers may jump at a root; otherwise it marks a possible peak or pole
    whole: bool = False  # whether every integer value is a root, and not only 0


def root_functions_of(network: Network) -> list[RootFunction]:
    """Returns the root functions of the rates and triggers. Those that mark a jump come first."""
    # A variable with a constant rate of change acts like the time, and one with none changes only in events.
    clocks = {TIME, *(name for name, drift in network.drifts.items() if drift != 0.0 and not network.varies(drift))}
    stepwise = {name for name, drift in network.drifts.items() if drift == 0.0}
    others = set(network.variables) - clocks - stepwise
    formulas = [*network.drifts.values(), *(widened(event.trigger) for event in network.events)]
    found = {
        root: None
        for part in parts_of(formulas)
        if network.varies(part)
        for root in _root_functions_at(part, part.names.isdisjoint(others))
        if network.varies(root.distance)
    }
    return sorted(found, key=lambda root: not root.jumps)


def widened(trigger: Formula) -> Formula:
    """Returns the trigger with its comparisons of the time made robust against rounding.

    `time == 5` or `5 - time == 0` then holds for long enough to be seen, and `time > 5` is reliably false at 5.
    """
    if not isinstance(trigger, Call) or TIME not in trigger.names:
        return trigger
    parts = [widened(part) for part in trigger.arguments]
    if margin := _MARGINS.get(trigger.operator):
        size = call("min", call("abs", parts[1]), sys.float_info.max)
        return call(trigger.operator, parts[0], add(parts[1], multiply(margin, size)))
    if trigger.operator not in ("eq", "neq"):
        return call(trigger.operator, *parts)
    equal = _just_equal(*parts)
    return equal if trigger.operator == "eq" else call("not", equal)


def _just_equal(left: Formula, right: Formula) -> Formula:
    """Returns a condition that holds from the time at which two sides cross, and for a short window after it."""
    difference = add(left, negate(right))
    slope = differentiator(TIME)(difference)
    if slope == 0.0:
        return call("eq", left, right)
    if isinstance(slope, float):
        past = difference if slope > 0 else negate(difference)
    else:
        past = call("piecewise", negate(difference), call("lt", slope, 0.0), difference)
    size = call("abs", multiply(slope, TIME))  # what the difference would gain in the whole time so far
    start, end = (multiply(fraction, size) for fraction in (_MARGINS["geq"], _EQUALITY_WINDOW))
    window = call("and", call("geq", past, start), call("leq", past, end))
    return call("or", window, call("eq", left, right)) if TIME in names_in(slope) else window  # It may be infinite.


def _root_functions_at(part: Call, of_time_alone: bool) -> Iterator[RootFunction]:
    """Yields the root functions that one operator needs. `of_time_alone` says that no other state enters it."""
    if part.operator in ("lt", "leq", "gt", "geq"):  # the centre of a window, such as abs(x - 5) < 0.01
        folded = (inner.arguments[0] for inner in parts_of(part.arguments) if inner.operator in ("abs", "power"))
        yield from (RootFunction(centre, jumps=False) for centre in folded if may_be_negative(centre))
    match part.operator, part.arguments:
        case (("lt" | "geq"), (a, b)):
            yield RootFunction(add(a, negate(b)), jumps=True)
        case (("gt" | "leq"), (a, b)):
            yield RootFunction(add(b, negate(a)), jumps=True)
        case (("eq" | "neq"), (a, b)):
            yield from (RootFunction(add(a, negate(b)), jumps=True), RootFunction(add(b, negate(a)), jumps=True))
        case "floor", (x,):
            yield RootFunction(x, jumps=True, whole=True)
        case "ceiling", (x,):
            yield RootFunction(negate(x), jumps=True, whole=True)
        case "divide", (_, bottom) if may_be_negative(bottom):
            yield RootFunction(bottom, jumps=False)
        case "plus", _ if of_time_alone:  # the centre of a pulse, such as time - 5
            yield RootFunction(part, jumps=False)
        case (("sin" | "cos" | "tan"), (angle,)) if of_time_alone:  # every quarter of a period
            yield RootFunction(divide(angle, math.pi / 2), jumps=False, whole=True)
