"""Evaluates the simple arithmetic that settings may hold, such as `0.1 * a_p`. It never executes the text."""

import ast
import operator
from collections.abc import Callable
from typing import Any

import numpy as np

from heterocyst.common.errors import HeterocystError

_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.USub: operator.neg,
}
_MAX_CHARACTERS = 500  # A longer text could exhaust the stack of Python's parser.


def calculate(text: str, look_up: Callable[..., Any]) -> Any:
    """Returns the value of `text`. `look_up(name, *arguments)` gives the value of each name or call."""
    unreadable = HeterocystError(f"cannot read {text!r:.80}. Write a number, or names with + - * / and ( ).")

    def value(node: ast.expr) -> Any:
        match node:
            case ast.Constant(value=str() as words):
                return words
            case ast.Constant(value=int() | float() as number) if not isinstance(number, bool):
                return np.float64(number)
            case ast.Name() | ast.Attribute():
                return look_up(ast.unparse(node))
            case ast.Call(func=ast.Name(id=name), keywords=[]):
                return look_up(name, *map(value, node.args))
            case ast.BinOp() if type(node.op) in _OPERATORS:
                return _OPERATORS[type(node.op)](value(node.left), value(node.right))
            case ast.UnaryOp() if type(node.op) in _OPERATORS:
                return _OPERATORS[type(node.op)](value(node.operand))
        raise unreadable

    if len(text) > _MAX_CHARACTERS:
        raise unreadable
    try:
        with np.errstate(all="ignore"):
            return value(ast.parse(text.strip(), mode="eval").body)
    except (SyntaxError, ValueError, TypeError, OverflowError, RecursionError):
        raise unreadable from None


def names_in_text(value: Any) -> set[str]:
    """Returns the names that `calculate` would look up. A value that is not text has none."""
    names: set[str] = set()

    def note(name: str, *_: Any) -> Any:
        names.add(name)
        return np.float64(1)

    if isinstance(value, str):
        calculate(value, note)
    return names
