"""Defines formulas as trees of numbers, names, and calls of a small set of MathML operators.

Truth values are the numbers 0 and 1. mathml.py reduces the rest of MathML to these operators.
"""

import functools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from heterocyst.common import limits
from heterocyst.common.errors import HeterocystError
from heterocyst.common.pickling import without_caches

TIME = "<time>"  # not a valid SBML id, so no name can clash with it
RATE_OF = "rate_of"  # an operator only until network/normalisation.py writes it out
AVOGADRO = 6.02214179e23  # as SBML Level 3 defines it
_MAX_FACTORIAL = 170  # The factorial of the next integer overflows a double.
TOO_DEEP = f"a formula is nested deeper than the limit of {limits.FORMULA_DEPTH}. Simplify it."


@dataclass(frozen=True)
class Call:
    """An operator applied to arguments. It is immutable, so it caches what is known about its whole tree."""

    operator: str
    arguments: tuple["Formula", ...]

    __getstate__ = without_caches

    def __deepcopy__(self, _: Any) -> "Call":
        return self  # Copying a deep tree would exhaust the stack.

    def __hash__(self) -> int:
        return self._hash

    @functools.cached_property
    def _hash(self) -> int:
        return hash((self.operator, self.arguments))

    @functools.cached_property
    def names(self) -> frozenset[str]:
        return frozenset().union(*map(names_in, self.arguments))

    @functools.cached_property
    def depth(self) -> int:
        return 1 + max(part.depth if isinstance(part, Call) else 0 for part in (0.0, *self.arguments))

    @functools.cached_property
    def terms(self) -> int:
        """The number of nodes in the tree, with a shared subexpression counted each time that it occurs."""
        return 1 + sum(part.terms if isinstance(part, Call) else 1 for part in self.arguments)


Formula: TypeAlias = float | str | Call


def call(operator: str, *arguments: Formula) -> Call:
    return Call(operator, arguments)


def add(*terms: Formula) -> Formula:
    return _combine("plus", 0.0, terms)


def multiply(*factors: Formula) -> Formula:
    return _combine("times", 1.0, factors)


def divide(top: Formula, bottom: Formula) -> Formula:
    return top if bottom == 1.0 else call("divide", top, bottom)


def negate(formula: Formula) -> Formula:
    return -formula if isinstance(formula, float) else call("minus", formula)


def _combine(operator: str, neutral: float, parts: tuple[Formula, ...]) -> Formula:
    """Returns one flat sum or product, without neutral elements."""
    flat: list[Formula] = []
    for part in parts:
        if isinstance(part, Call) and part.operator == operator:
            flat += part.arguments
        elif part != neutral:
            flat.append(part)
    if len(flat) > 1:
        return call(operator, *flat)
    return flat[0] if flat else neutral


def names_in(formula: Formula) -> frozenset[str]:
    """Returns the names that a formula reads, among them TIME."""
    if isinstance(formula, Call):
        return formula.names
    return frozenset([formula] if isinstance(formula, str) else [])


def substitute(formula: Formula, replacements: Mapping[str, Formula]) -> Formula:
    """Returns the formula with names replaced by formulas, which are not searched for names in turn."""
    if isinstance(formula, str):
        return replacements.get(formula, formula)
    if isinstance(formula, Call) and not replacements.keys().isdisjoint(formula.names):
        return call(formula.operator, *(substitute(part, replacements) for part in formula.arguments))
    return formula


def parts_of(formulas: Iterable[Formula]) -> Iterator[Call]:
    """Yields each distinct call in the formulas once, after the calls within it."""
    seen: set[Call] = set()

    def visit(formula: Formula) -> Iterator[Call]:
        if isinstance(formula, Call) and formula not in seen:
            seen.add(formula)
            for part in formula.arguments:
                yield from visit(part)
            yield formula

    for formula in formulas:
        yield from visit(formula)


def within_limits(formula: Formula) -> Formula:
    """Returns the formula, or raises an error if it is too deep or too large."""
    if isinstance(formula, Call) and formula.depth > limits.FORMULA_DEPTH:
        raise HeterocystError(TOO_DEEP)
    if isinstance(formula, Call) and formula.terms > limits.FORMULA_TERMS:
        raise HeterocystError(
            f"written out, a formula has more than the limit of {limits.FORMULA_TERMS:,} terms. Simplify it."
        )
    return formula


def _piecewise(*parts: Any) -> Any:
    result = parts[-1]
    for value, condition in zip(parts[-3::-2], parts[-2::-2], strict=True):
        result = np.where(condition, value, result)
    return result


def _factorial(number: float) -> float:
    if number > _MAX_FACTORIAL:
        return math.inf
    return math.gamma(number + 1) if number > -1 else math.nan


def _fold(function: Callable[[Any, Any], Any]) -> Callable[..., Any]:
    return lambda *parts: functools.reduce(function, parts)


_ARITHMETIC, _DOUBLE = frozenset(["plus", "times", "minus", "divide", "power"]), np.dtype(float)
TRIGONOMETRY = tuple(f"{arc}{name}{h}" for arc in ("", "arc") for name in ("sin", "cos", "tan") for h in ("", "h"))
OPERATORS: dict[str, Any] = {
    "plus": _fold(np.add),
    "times": _fold(np.multiply),
    "min": _fold(np.minimum),
    "max": _fold(np.maximum),
    "minus": np.negative,  # a - b is a + (-b)
    "divide": np.divide,
    "power": np.power,
    "root": np.sqrt,
    "abs": np.abs,
    "exp": np.exp,
    "ln": np.log,
    "log": np.log10,
    "floor": np.floor,
    "ceiling": np.ceil,
    "factorial": np.vectorize(_factorial, [float]),
    "piecewise": _piecewise,  # value, condition, ..., otherwise
    "eq": np.equal,
    "neq": np.not_equal,
    "lt": np.less,
    "leq": np.less_equal,
    "gt": np.greater,
    "geq": np.greater_equal,
    "and": _fold(np.logical_and),
    "or": _fold(np.logical_or),
    "xor": _fold(np.logical_xor),
    "not": np.logical_not,
} | {name: getattr(np, name) for name in TRIGONOMETRY}


def evaluate(formula: Formula, value_of: Callable[[str], float]) -> float:
    """Returns the value of a formula, given a function that returns the value of each name."""
    if isinstance(formula, Call):
        return float(evaluate_all([formula], value_of)[0])
    return value_of(formula) if isinstance(formula, str) else formula


def evaluate_all(formulas: Iterable[Formula], value_of: Callable[[str], Any]) -> list[Any]:
    """Returns the values of formulas, whose names may stand for arrays. A shared part is evaluated once."""
    known: dict[Call, Any] = {}
    with np.errstate(all="ignore"):
        return [_value(value_of, known, formula) for formula in formulas]


def _value(value_of: Callable[[str], Any], known: dict[Call, Any], formula: Formula) -> Any:
    """As a closure it would refer to itself, and keep all its arrays until the next garbage collection."""
    if not isinstance(formula, Call):
        return value_of(formula) if isinstance(formula, str) else formula
    if (found := known.get(formula)) is None:
        found = OPERATORS[formula.operator](*map(functools.partial(_value, value_of, known), formula.arguments))
        if formula.operator not in _ARITHMETIC or getattr(found, "dtype", None) is not _DOUBLE:
            found = 1.0 * found  # a truth value or an integer becomes a real number
        known[formula] = found
    return found
