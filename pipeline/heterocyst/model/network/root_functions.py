"""The places in a network's formulas that a step must not pass unseen."""

import math
import sys
from collections.abc import Iterator
from typing import NamedTuple

from heterocyst.model.formulas.tree import TIME, Call, Formula, add, call, divide, multiply, names_in, negate, parts_of
from heterocyst.model.network.network import Network
from heterocyst.model.network.turnover import may_be_negative

_EQUALITY_WINDOW = 1e-10  # of the time; a hundred times what a step resolves
_MARGINS = {"gt": 1e-14, "leq": 1e-14, "geq": -1e-14, "lt": -1e-14}  # a hundredth of it


class RootFunction(NamedTuple):
    """It is passed where `distance` changes between negative and not, or if `whole`, where its floor changes."""

    distance: Formula
    jumps: bool  # rates or triggers may jump there; elsewhere a peak or a pole may hide
    whole: bool = False


def root_functions_of(network: Network) -> list[RootFunction]:
    """Those that jump come first."""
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
    """`time == 5` holds for a moment that is long enough to be seen, and rounding does not decide `time > 5` at 5."""
    if not isinstance(trigger, Call) or TIME not in trigger.names:
        return trigger
    parts = [widened(part) for part in trigger.arguments]
    if margin := _MARGINS.get(trigger.operator):
        size = call("min", call("abs", parts[1]), sys.float_info.max)
        return call(trigger.operator, parts[0], add(parts[1], multiply(margin, size)))
    if trigger.operator != "eq":
        return call(trigger.operator, *parts)
    clock, due = sorted(parts, key=lambda part: TIME not in names_in(part))
    return call(
        "and",
        widened(call("geq", clock, due)),
        call("leq", clock, add(due, multiply(_EQUALITY_WINDOW, call("abs", due)))),
    )


def _root_functions_at(part: Call, of_time_alone: bool) -> Iterator[RootFunction]:
    if part.operator in ("lt", "leq", "gt", "geq"):  # the centre of a window, such as abs(x - 5) < 0.01
        folded = (inner.arguments[0] for inner in parts_of(part.arguments) if inner.operator in ("abs", "power"))
        yield from (RootFunction(centre, False) for centre in folded if may_be_negative(centre))
    match part.operator, part.arguments:
        case (("lt" | "geq"), (a, b)):
            yield RootFunction(add(a, negate(b)), True)
        case (("gt" | "leq"), (a, b)):
            yield RootFunction(add(b, negate(a)), True)
        case (("eq" | "neq"), (a, b)):
            yield from (RootFunction(add(a, negate(b)), True), RootFunction(add(b, negate(a)), True))
        case "floor", (x,):
            yield RootFunction(x, True, True)
        case "ceiling", (x,):
            yield RootFunction(negate(x), True, True)
        case "divide", (_, bottom) if may_be_negative(bottom):
            yield RootFunction(bottom, False)
        case "plus", _ if of_time_alone:  # the centre of a pulse, such as time - 5
            yield RootFunction(part, False)
        case (("sin" | "cos" | "tan"), (angle,)) if of_time_alone:
            yield RootFunction(divide(angle, math.pi / 2), False, True)
