"""Reads formulas from libSBML's syntax trees, and writes them as MathML text."""

import itertools
import math
from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Any

import libsbml

from heterocyst.common import limits
from heterocyst.common.errors import HeterocystError, UnsupportedError
from heterocyst.model.formulas.tree import (
    AVOGADRO,
    OPERATORS,
    RATE_OF,
    TIME,
    TOO_DEEP,
    Formula,
    add,
    call,
    divide,
    multiply,
    negate,
    substitute,
    within_limits,
)

# Nodes are told apart by type, never by name: a user's function may be called anything.
_NAME_OF_TYPE = {
    getattr(libsbml, constant): constant.removeprefix(prefix).lower()
    for prefix in ("AST_FUNCTION_", "AST_RELATIONAL_", "AST_LOGICAL_")
    for constant in dir(libsbml)
    if constant.startswith(prefix)
} | {
    libsbml.AST_PLUS: "plus",
    libsbml.AST_MINUS: "minus",
    libsbml.AST_TIMES: "times",
    libsbml.AST_DIVIDE: "divide",
    libsbml.AST_POWER: "power",
}
_CONSTANTS: dict[int, Formula] = {
    libsbml.AST_CONSTANT_E: math.e,
    libsbml.AST_CONSTANT_PI: math.pi,
    libsbml.AST_CONSTANT_TRUE: 1.0,
    libsbml.AST_CONSTANT_FALSE: 0.0,
    libsbml.AST_NAME_AVOGADRO: AVOGADRO,
    libsbml.AST_NAME_TIME: TIME,
}
_RECIPROCALS = {"sec": "cos", "csc": "sin", "cot": "tan", "sech": "cosh", "csch": "sinh", "coth": "tanh"}
_RELATIONS = ("eq", "neq", "lt", "leq", "gt", "geq")
_REMEDIES = {"delay": "Replace the delay by a chain of intermediate species."}

Function = tuple[tuple[str, ...], Formula]  # a function definition's arguments and body


def read_formula(node: Any, functions: Callable[[str], Function], depth: int = 0) -> Formula:
    """Returns the formula of a libSBML node, with the definitions that `functions` gives written out."""
    if depth > limits.FORMULA_DEPTH:
        raise HeterocystError(TOO_DEEP)
    kind = node.getType()
    if kind in _CONSTANTS:
        return _CONSTANTS[kind]
    if kind == libsbml.AST_REAL_E:  # libSBML multiplies by a power of ten, which changes the last digit.
        return float(Decimal(repr(node.getMantissa())).scaleb(node.getExponent()))
    if node.isNumber():
        return float(node.getValue())
    if kind == libsbml.AST_NAME:
        return node.getName()
    if kind in (libsbml.AST_PLUS, libsbml.AST_MINUS, libsbml.AST_TIMES):
        return _read_chain(node, lambda part: read_formula(part, functions, depth + 1))
    arguments = [read_formula(part, functions, depth + 1) for part in _children(node)]
    if kind == libsbml.AST_FUNCTION:
        names, body = functions(node.getName())
        return within_limits(substitute(body, dict(zip(names, arguments, strict=True))))
    return _in_basic_operators(_NAME_OF_TYPE.get(kind, node.getName()), arguments)


def _children(node: Any) -> list[Any]:
    return [node.getChild(index) for index in range(node.getNumChildren())]


def _read_chain(node: Any, read: Callable[[Any], Formula]) -> Formula:
    """Reads a chain such as a + b - c + ... without recursion, since libSBML nests it as deep as it is long."""
    product = node.getType() == libsbml.AST_TIMES
    links = (libsbml.AST_TIMES,) if product else (libsbml.AST_PLUS, libsbml.AST_MINUS)
    parts: list[Formula] = []
    while node is not None and node.getType() in links:
        children = _children(node)
        subtract = node.getType() == libsbml.AST_MINUS
        node = None if len(children) < 2 else children.pop(0)
        parts += [negate(read(child)) if subtract else read(child) for child in reversed(children)]
    if node is not None:
        parts.append(read(node))
    return (multiply if product else add)(*reversed(parts))


def _in_basic_operators(name: str, arguments: list[Formula]) -> Formula:
    """Returns a call of a MathML function in terms of the operators in `OPERATORS`."""
    match name, arguments:
        case "log", [base, x]:
            return call("log", x) if base == 10.0 else divide(call("ln", x), call("ln", base))
        case "root", [degree, x]:
            return call("root", x) if degree == 2.0 else call("power", x, divide(1.0, degree))
        case _, [x] if name in _RECIPROCALS:
            return divide(1.0, call(_RECIPROCALS[name], x))
        case _, [x] if name.startswith("arc") and name[3:] in _RECIPROCALS:
            return call(f"arc{_RECIPROCALS[name[3:]]}", divide(1.0, x))
        case "quotient", [a, b]:
            ratio = divide(a, b)
            return call("piecewise", call("ceiling", ratio), call("lt", ratio, 0.0), call("floor", ratio))
        case "rem", [a, b]:
            return add(a, negate(multiply(b, _in_basic_operators("quotient", arguments))))
        case "implies", [a, b]:
            return call("or", call("not", a), b)
        case "and" | "or" | "xor", [] | [_]:
            return call("neq", arguments[0], 0.0) if arguments else float(name == "and")
        case "piecewise", _ if len(arguments) % 2 == 0:
            return _in_basic_operators(name, [*arguments, math.nan])
        case "piecewise" | "min" | "max", [only]:
            return only
        case _, _ if name in _RELATIONS and len(arguments) != 2:
            return _in_basic_operators("and", [call(name, a, b) for a, b in itertools.pairwise(arguments)])
        case _, [_, *_] if name in OPERATORS or name == RATE_OF:
            return call(name, *arguments)
    remedy = _REMEDIES.get(name, "Write the formula without it.")
    raise UnsupportedError(f"the function {name} is not supported. {remedy}")


def write_math(formula: Formula, renamed: Mapping[Any, str]) -> str:
    """Returns a formula as a MathML element. `renamed` gives the id of each name, and of any call that has one."""
    return f'<math xmlns="http://www.w3.org/1998/Math/MathML">{_write(formula, renamed)}</math>'


def _write(formula: Formula, renamed: Mapping[Any, str]) -> str:
    if formula == TIME:
        return '<csymbol definitionURL="http://www.sbml.org/sbml/symbols/time">time</csymbol>'
    if isinstance(formula, float):
        return _write_number(formula)
    if isinstance(formula, str) or formula in renamed:
        return f"<ci>{renamed.get(formula, formula)}</ci>"
    parts = [_write(part, renamed) for part in formula.arguments]
    if formula.operator != "piecewise":
        return f"<apply><{formula.operator}/>{''.join(parts)}</apply>"
    pieces = "".join(f"<piece>{a}{b}</piece>" for a, b in zip(parts[:-1:2], parts[1::2], strict=True))
    return f"<piecewise>{pieces}<otherwise>{parts[-1]}</otherwise></piecewise>"


def _write_number(number: float) -> str:
    if math.isnan(number):
        return "<notanumber/>"
    if math.isinf(number):
        return "<infinity/>" if number > 0 else "<apply><minus/><infinity/></apply>"
    return f"<cn>{Decimal(repr(number)):f}</cn>"
