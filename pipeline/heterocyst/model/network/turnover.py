"""Derives how often a reaction fires in either direction, which is what its noise depends on."""

import functools
from collections.abc import Collection, Iterator

from heterocyst.common.errors import UnsupportedError
from heterocyst.model.formulas.tree import (
    Call,
    Formula,
    add,
    call,
    divide,
    evaluate,
    multiply,
    names_in,
    negate,
    parts_of,
)
from heterocyst.model.network.network import Network, Reaction

_Directions = tuple[Formula, Formula]  # forward and backward
_SIGN_FOLLOWS_ARGUMENTS = {"plus", "times", "divide", "root", "min", "tanh"}
_NEVER_NEGATIVE = {"exp", "abs", "cosh", "eq", "neq", "lt", "leq", "gt", "geq", "and", "or", "xor", "not"}


def turnover(network: Network, reaction: Reaction, flag: str | None) -> Formula:
    """Returns the forward plus the backward rate of a reaction whose rate law is forward minus backward."""
    if not reaction.reversible:
        return call("abs", reaction.rate)

    def gross(formula: Formula) -> Formula:
        difference = _as_difference(formula, network, reaction, flag)
        if difference is None:
            return call("abs", formula)
        parts = difference.arguments
        match difference.operator:
            case "minus":
                return gross(parts[0])
            case "plus":
                return add(*map(gross, parts))
            case "times":
                return multiply(*map(gross, parts))
            case "divide":
                return call("divide", *map(gross, parts))
        return call("piecewise", *(part if i % 2 else gross(part) for i, part in enumerate(parts)))

    return gross(reaction.rate)


def directions(network: Network, reaction: Reaction, flag: str | None) -> _Directions:
    """Returns the forward and the backward rate of a reaction. One that does not occur is the number 0."""
    if not reaction.reversible:
        return reaction.rate, 0.0
    falling = {*_falling_factors(network, reaction.rate)}

    def split(formula: Formula) -> _Directions:
        if isinstance(formula, Call) and formula.operator == "minus":
            return split(formula.arguments[0])[::-1]
        difference = _as_difference(formula, network, reaction, flag, falling)
        if difference is None:
            return _by_sign(formula, flag)
        parts = difference.arguments
        match difference.operator:
            case "plus":
                forward, backward = zip(*map(split, parts), strict=True)
                return add(*forward), add(*backward)
            case "times":
                return functools.reduce(_product, map(split, parts))
            case "divide" if split(parts[1])[1] == 0.0:
                first, second = (rate if rate == 0.0 else divide(rate, parts[1]) for rate in split(parts[0]))
                return first, second
            case "divide":
                return _product(split(parts[0]), _by_sign(divide(1.0, parts[1]), flag))
        forward, backward = zip(*((part, part) if i % 2 else split(part) for i, part in enumerate(parts)), strict=True)
        return _piecewise(forward), _piecewise(backward)

    return split(reaction.rate)


def _falling_factors(network: Network, law: Formula) -> Iterator[Formula]:
    """Yields each factor like X - 1 in X*(X - 1), which counts pairs of molecules and is not a backward rate."""

    def factors(formula: Formula) -> list[Formula]:
        if isinstance(formula, Call) and formula.operator in ("times", "divide", "minus"):
            parts = formula.arguments if formula.operator == "times" else formula.arguments[:1]
            return [factor for part in parts for factor in factors(part)]
        return [formula]

    for product in map(factors, parts_of([law])):
        for factor in product:
            if isinstance(factor, Call) and factor.operator == "plus":
                terms = [term for term in factor.arguments if network.varies(term)]
                if len(terms) == 1 and not _is_subtracted(terms[0]):
                    varying = [part for part in factors(terms[0]) if network.varies(part)]
                    if len(varying) == 1 and varying[0] in product:
                        yield factor


def _as_difference(
    formula: Formula, network: Network, reaction: Reaction, flag: str | None, falling: Collection[Formula] = ()
) -> Call | None:
    """Returns a part of a rate law if it holds both directions, and raises an error if they cannot be told apart."""

    def is_difference(formula: Formula) -> bool:
        # A factor like (1 - heterocyst) or (1 - efficiency) scales both directions alike.
        scales = not network.varies(formula) and (network.varies(reaction.rate) or flag in names_in(formula))
        return may_be_negative(formula) and not scales and formula not in falling

    if not isinstance(formula, Call) or not is_difference(formula):
        return None
    parts = formula.arguments
    match formula.operator:
        case "minus" | "piecewise":
            return formula
        case "plus" if not any(map(_is_subtracted, parts)) or names_in(formula) & reaction.participants:
            return formula
        case "times" if sum(map(is_difference, parts)) <= 1:
            return formula
        case "divide" if not is_difference(parts[1]):
            return formula
    left, right = (_side(reaction, sign) for sign in (-1, 1))
    raise UnsupportedError(
        f"{network.source}: the two directions of the reversible reaction {reaction.id} cannot be told apart "
        "in its rate law, and its noise needs both. Write it as two irreversible reactions, "
        f"`{f'{left} => {right}'.lstrip()}; FORWARD_RATE` and `{f'{right} => {left}'.lstrip()}; BACKWARD_RATE`, or as "
        "the first alone if it only runs forward (`=>` in Antimony; `->` is reversible)."
    )


def _side(reaction: Reaction, sign: int) -> str:
    """Returns what a reaction consumes (-1) or produces (1), in Antimony."""
    terms = []
    for name, change in reaction.changes.items():
        if isinstance(change, float):
            terms += [name if sign * change == 1 else f"{sign * change:g} {name}"] * (sign * change > 0)
        elif _is_subtracted(change) == (sign < 0):
            terms.append(" ".join([*sorted(names_in(change)), name]))
    return " + ".join(terms)


def _by_sign(formula: Formula, flag: str | None) -> _Directions:
    """Returns the positive and the negative part of a term or factor that holds only one direction at a time."""
    if not may_be_negative(formula):
        return formula, 0.0
    if names_in(formula) <= {flag}:
        values = [evaluate(formula, dict.fromkeys(names_in(formula), value).__getitem__) for value in (0.0, 1.0)]
        if min(values) >= 0 or max(values) <= 0:
            return (formula, 0.0) if min(values) >= 0 else (0.0, negate(formula))
    return call("max", formula, 0.0), call("max", negate(formula), 0.0)


def _product(first: _Directions, second: _Directions) -> _Directions:
    def sum_of_products(others: _Directions) -> Formula:
        return add(*(multiply(*pair) for pair in zip(first, others, strict=True) if 0.0 not in pair))

    return sum_of_products(second), sum_of_products(second[::-1])


def _piecewise(parts: tuple[Formula, ...]) -> Formula:
    return call("piecewise", *parts) if any(value != 0.0 for value in parts[::2]) else 0.0


def _is_subtracted(term: Formula) -> bool:
    if isinstance(term, Call):
        return term.operator == "minus" or (
            term.operator in ("times", "divide") and any(map(_is_subtracted, term.arguments))
        )
    return isinstance(term, float) and term < 0


def may_be_negative(formula: Formula) -> bool:
    """Returns whether a formula can be negative although species and parameters are not."""
    if not isinstance(formula, Call):
        return isinstance(formula, float) and formula < 0
    operator, parts = formula.operator, formula.arguments
    if operator == "max":
        return all(map(may_be_negative, parts))
    if operator == "power":
        return may_be_negative(parts[0])
    if operator == "piecewise":
        return any(map(may_be_negative, parts[::2]))
    if operator in _SIGN_FOLLOWS_ARGUMENTS:
        return any(map(may_be_negative, parts))
    return operator not in _NEVER_NEGATIVE
