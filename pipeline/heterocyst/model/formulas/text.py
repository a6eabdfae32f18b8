"""Reads a formula from text in the notation of Antimony. It never executes the text."""

import ast
import itertools
import math
import re
from collections.abc import Callable, Collection

from heterocyst.common.errors import HeterocystError, suggest
from heterocyst.model.formulas.tree import TRIGONOMETRY, Formula, add, call, multiply, negate, within_limits

_MAX_CHARACTERS = 1000  # A longer text could exhaust the stack of Python's parser.
_TOKEN = re.compile(
    r"(?P<number>(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)|(?P<name>[A-Za-z_]\w*(?:\.[A-Za-z_]\w*)?)"
    r"|&&|\|\||\*\*|[<>=!]=|[-+*/^(),<>!]|(?P<stray>\S)",
    re.ASCII,
)
# As in Antimony, ! binds as tightly as a minus sign, while the word `not` takes a whole comparison.
_IN_PYTHON = {"^": "**", "&&": "and", "||": "or", "!": "~", "and": "and", "or": "or", "not": "not"}
_RELATIONS = {ast.Eq: "eq", ast.NotEq: "neq", ast.Lt: "lt", ast.LtE: "leq", ast.Gt: "gt", ast.GtE: "geq"}
_ARITHMETIC: dict[type, Callable[[Formula, Formula], Formula]] = {
    ast.Add: add,
    ast.Sub: lambda a, b: add(a, negate(b)),
    ast.Mult: multiply,
    ast.Div: lambda a, b: call("divide", a, b),
    ast.Pow: lambda a, b: call("power", a, b),
}
# The operator of each function of one argument. As in Antimony, log is the natural logarithm.
_UNARY = {"sqrt": "root", "log": "ln", "log10": "log", "ceil": "ceiling"} | {
    name: name for name in ("abs", "exp", "ln", "floor", "ceiling", "factorial", *TRIGONOMETRY)
}
_OTHERS = {
    "log2": "one argument",
    "pow": "a base and an exponent",
    "min": "two or more values. The least x of all cells is quantile(x, 0)",
    "max": "two or more values. The greatest x of all cells is quantile(x, 1)",
    "piecewise": "values, each followed by its condition, and then the value for all other cases",
}


def parse_formula(text: str, own_functions: Collection[str] = ()) -> Formula:
    """Returns the formula in a text. A call of one of `own_functions` has that name as its operator."""
    if len(text) > _MAX_CHARACTERS:
        raise HeterocystError(f"the formula is longer than the limit of {_MAX_CHARACTERS} characters. Shorten it.")
    unreadable = HeterocystError(
        f"cannot read {text!r:.80}. Write numbers, names and functions with + - * / ^ and ( ), the comparisons "
        "== != < <= > >=, and the words and, or and not."
    )
    # Python's parser sees only placeholders, so that a name such as `lambda` is a name like any other.
    atoms: dict[str, Formula] = {}
    tokens = []
    for token in _TOKEN.finditer(text):
        if token["stray"]:
            raise unreadable
        if token[0] in _IN_PYTHON or not token.lastgroup:
            tokens.append(_IN_PYTHON.get(token[0], token[0]))
        else:
            tokens.append(f"_{len(atoms)}")
            atoms[tokens[-1]] = token["name"] or float(token["number"])

    def read(node: ast.expr) -> Formula:
        match node:
            case ast.Name():
                return atoms[node.id]
            case ast.BinOp():
                return _ARITHMETIC[type(node.op)](read(node.left), read(node.right))
            case ast.UnaryOp(op=ast.Not() | ast.Invert()):
                return call("not", read(node.operand))
            case ast.UnaryOp():
                return negate(read(node.operand)) if isinstance(node.op, ast.USub) else read(node.operand)
            case ast.BoolOp():
                return call("and" if isinstance(node.op, ast.And) else "or", *map(read, node.values))
            case ast.Compare():
                sides = itertools.pairwise(map(read, [node.left, *node.comparators]))
                links = [call(_RELATIONS[type(op)], *pair) for op, pair in zip(node.ops, sides, strict=True)]
                return call("and", *links) if len(links) > 1 else links[0]
            case ast.Call(func=ast.Name(id=atom), keywords=[]) if isinstance(name := atoms[atom], str):
                return _function(name, [*map(read, node.args)], own_functions)
        raise unreadable

    try:
        return within_limits(read(ast.parse(" ".join(tokens), mode="eval").body))
    except (SyntaxError, RecursionError, MemoryError):
        raise unreadable from None


def _function(name: str, arguments: list[Formula], own_functions: Collection[str]) -> Formula:
    match name, arguments:
        case _, [_] if name in _UNARY:
            return call(_UNARY[name], *arguments)
        case "log2", [x]:
            return call("divide", call("ln", x), math.log(2))
        case "pow", [_, _]:
            return call("power", *arguments)
        case "min" | "max", [_, _, *_]:
            return call(name, *arguments)
        case "piecewise", [_, _, _, *more] if len(more) % 2 == 0:
            return call(name, *arguments)
        case _ if name in own_functions:
            return call(name, *arguments)
        case _ if name in _UNARY or name in _OTHERS:
            raise HeterocystError(f"{name} takes {_OTHERS.get(name, 'one argument')}.")
    raise HeterocystError(f"unknown function {name!r}. {suggest(name, [*own_functions, *_UNARY, *_OTHERS])}")
