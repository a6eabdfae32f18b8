"""Derives from an observable's formula how an unknown scale and background of a signal change its value."""

import math
from collections.abc import Callable
from typing import NamedTuple

from heterocyst.model.formulas.tree import Call, Formula, names_in
from heterocyst.model.observables.parsing import Aggregate, Observables

# For each aggregate, the power of the scale in it, and how many times it holds the background
_OF_AGGREGATES = {
    "mean": (1, 1),
    "quantile": (1, 1),
    "sd": (1, 0),
    "variance": (2, 0),
    "sum": (1, math.nan),
    "correlation": (0, 0),
    "count": (0, 0),
}


class Response(NamedTuple):
    """If the signal x becomes s·x + b, the value y becomes s**power·y + shift·b."""

    signal: Formula | None = None
    power: float = 0
    shift: float = 0


class NotLinearError(Exception):
    """The observable does not change in that way."""


Unknowns = Callable[[Formula], tuple[bool, bool]]  # whether a signal has an unknown scale, and an unknown background


def response(name: str, observables: Observables, unknowns: Unknowns, of_cells: bool) -> Response:
    """Returns that of an observable. If it is computed from measured cells, any formula of a signal is affected too."""
    formula, aggregates, outside = observables.parsed[name]

    def of(part: Formula) -> Response:
        if isinstance(part, Call):
            return _combined(part, [*map(of, part.arguments)])
        if isinstance(part, str) and part in aggregates and aggregates[part].sample.value not in outside:
            return _of_aggregate(aggregates[part], unknowns, of_cells)
        if isinstance(part, str) and part in observables.parsed:
            return response(part, observables, unknowns, of_cells)
        return Response()

    found = of(formula)
    if found.power not in (0, 1, 2) or math.isnan(found.shift):
        raise NotLinearError
    return found


def _of_aggregate(aggregate: Aggregate, unknowns: Unknowns, of_cells: bool) -> Response:
    value, subset = aggregate.sample.value, aggregate.sample.subset
    within = names_in(subset) | (names_in(value) if isinstance(value, Call) else set())
    if of_cells and any(any(unknowns(name)) for name in within):
        raise NotLinearError
    power, shift = _OF_AGGREGATES[aggregate.function]
    is_fraction = isinstance(value, Call) and value.operator == "neq"
    if is_fraction or not power or not any(unknowns(value)):
        return Response()
    return Response(value, power, shift if unknowns(value)[1] else 0)


def _combined(formula: Call, parts: list[Response]) -> Response:
    signals = {part.signal for part in parts if part.power}
    if not signals:
        return Response()
    if len(signals) > 1:
        raise NotLinearError
    signal, first, operator = signals.pop(), parts[0], formula.operator
    powers, shifts = [part.power for part in parts], [part.shift for part in parts]
    numbers = [each for each in formula.arguments if isinstance(each, float)]
    if operator == "minus":
        return first._replace(shift=-first.shift)
    if operator == "plus" and len(set(powers)) == 1:
        return Response(signal, first.power, sum(shifts))
    if operator == "times" and (len(numbers) == len(parts) - 1 or not any(shifts)):
        return Response(signal, sum(powers), sum(shifts) * math.prod(numbers))
    if operator == "divide" and ((first.power and numbers) or not any(shifts)):
        return Response(signal, powers[0] - powers[1], first.shift and first.shift / (numbers[0] or math.nan))
    if operator in ("power", "root") and not any(shifts) and not any(powers[1:]) and (numbers or operator == "root"):
        return Response(signal, first.power * (numbers[0] if numbers else 0.5))
    raise NotLinearError
