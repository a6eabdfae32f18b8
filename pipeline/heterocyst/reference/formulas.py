"""Reads and builds the formulas of libSBML. No function here changes its arguments."""

import functools
import itertools
from collections.abc import Callable, Iterator
from typing import Any

import libsbml

Formula = Any  # a libsbml.ASTNode
# The two sides of a relation count as equal if they differ by less than this fraction of their terms.
RELATION_TOLERANCE = 1e-11
# A number of molecules counts as whole if it differs from that by less than this fraction.
COUNT_TOLERANCE = 1e-9


def build(kind: int, *arguments: Formula | str | float) -> Formula:
    """Returns an operator applied to formulas, ids and numbers."""
    node = libsbml.ASTNode(kind)
    for argument in arguments:
        node.addChild(as_formula(argument))
    return node


def as_formula(value: Formula | str | float) -> Formula:
    if isinstance(value, str):
        node = libsbml.ASTNode(libsbml.AST_NAME)
        node.setName(value)
    elif isinstance(value, int | float):
        node = libsbml.ASTNode(libsbml.AST_REAL)
        node.setValue(float(value))
    else:
        node = value.deepCopy()
    return node


plus = functools.partial(build, libsbml.AST_PLUS, 0.0)
minus = functools.partial(build, libsbml.AST_MINUS)
times = functools.partial(build, libsbml.AST_TIMES)
divide = functools.partial(build, libsbml.AST_DIVIDE)
absolute = functools.partial(build, libsbml.AST_FUNCTION_ABS)


def children(node: Formula) -> list[Formula]:
    return [node.getChild(index) for index in range(node.getNumChildren())]


def parts(node: Formula) -> Iterator[Formula]:
    """Yields a formula and all its subexpressions."""
    yield node
    for child in children(node):
        yield from parts(child)


def replaced(node: Formula, replace: Callable[[Formula], Formula | None]) -> Formula:
    """Returns a copy with `replace` applied to each part, from the leaves up. Where that gives None, the part stays."""
    copy = node.deepCopy()
    for index, child in enumerate(children(node)):
        copy.replaceChild(index, replaced(child, replace), True)
    replacement = replace(copy)
    return copy if replacement is None else replacement.deepCopy()


def as_number(condition: Formula) -> Formula:
    """Returns a formula that is 1 where the condition holds, and otherwise 0."""
    return build(libsbml.AST_FUNCTION_PIECEWISE, 1.0, condition, 0.0)


def _size(node: Formula) -> Formula:
    """Returns the size of the terms that may cancel in a formula, to which its rounding error is in proportion."""
    kind, arguments = node.getType(), children(node)
    if kind in (libsbml.AST_PLUS, libsbml.AST_MINUS):
        return plus(*map(_size, arguments))
    if kind == libsbml.AST_FUNCTION_REM:
        return _size(arguments[0])
    if kind == libsbml.AST_DIVIDE:
        return divide(_size(arguments[0]), absolute(arguments[1]))
    if kind == libsbml.AST_TIMES and any(each.getNumChildren() for each in arguments):
        return plus(
            *(
                times(_size(each), *map(absolute, arguments[:index] + arguments[index + 1 :]))
                for index, each in enumerate(arguments)
                if each.getNumChildren()
            )
        )
    return absolute(node)


def tolerant_relation(kind: int, left: Formula, right: Formula) -> Formula:
    """Returns a relation in which sides that differ only by rounding are equal, so `time == 0.3` holds at 3 × 0.1."""
    close = build(
        libsbml.AST_RELATIONAL_LT, absolute(minus(left, right)), times(RELATION_TOLERANCE, _size(minus(left, right)))
    )
    if kind in (libsbml.AST_RELATIONAL_EQ, libsbml.AST_RELATIONAL_GEQ, libsbml.AST_RELATIONAL_LEQ):
        return build(libsbml.AST_LOGICAL_OR, build(kind, left, right), close)
    return build(libsbml.AST_LOGICAL_AND, build(kind, left, right), build(libsbml.AST_LOGICAL_NOT, close))


def tolerant_operator(node: Formula) -> Formula | None:
    """Returns a relation, a floor or a ceiling that tolerates rounding, or None for any other operator."""
    kind, arguments = node.getType(), children(node)
    if node.isRelational():
        relations = (tolerant_relation(kind, *sides) for sides in itertools.pairwise(arguments))
        return build(libsbml.AST_LOGICAL_AND, *relations)
    if sign := {libsbml.AST_FUNCTION_FLOOR: 1, libsbml.AST_FUNCTION_CEILING: -1}.get(kind):
        return build(kind, plus(arguments[0], times(sign * RELATION_TOLERANCE, absolute(arguments[0]))))
    return None


def factors(node: Formula) -> list[Formula]:
    """Returns the factors of a product, or of the numerator of a fraction."""
    if node.getType() == libsbml.AST_TIMES:
        return [factor for child in children(node) for factor in factors(child)]
    is_negation = node.getType() == libsbml.AST_MINUS and node.getNumChildren() == 1
    return factors(node.getChild(0)) if is_negation or node.getType() == libsbml.AST_DIVIDE else [node]


def forward_plus_backward(node: Formula, is_net_rate: Callable[[Formula], bool]) -> Formula:
    """Returns a reversible rate law with its difference turned into a sum.

    `is_net_rate` distinguishes that difference from a factor such as 1 - flag.
    """
    kind, arguments = node.getType(), children(node)
    gross = functools.partial(forward_plus_backward, is_net_rate=is_net_rate)
    if kind in (libsbml.AST_PLUS, libsbml.AST_MINUS) and is_net_rate(node):
        return plus(*map(gross, arguments))
    if kind == libsbml.AST_TIMES:
        return times(1.0, *map(gross, arguments))
    if kind == libsbml.AST_DIVIDE:
        return divide(gross(arguments[0]), absolute(arguments[1]))
    if kind == libsbml.AST_FUNCTION_PIECEWISE:
        return build(kind, *(part if index % 2 else gross(part) for index, part in enumerate(arguments)))
    return absolute(node)
