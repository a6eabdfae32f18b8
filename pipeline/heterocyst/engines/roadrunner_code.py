"""Equations as SBML for a few cells side by side, and the code that hands libRoadRunner a block of them."""

import collections
import dataclasses
import functools
import itertools
import math
from collections.abc import Iterable
from typing import Any

from llvmlite import ir

from heterocyst.engines.equations import Equations
from heterocyst.model.formulas.mathml import write_math
from heterocyst.model.formulas.tree import Call, Formula, add, call, divide, multiply, negate

_STIRLING_DIVISORS = 12, -360, 1260, -1680, 1188  # of 1/n, 1/n³, ... in the series for ln n!
_STIRLING_SHIFT = 12  # the series is accurate for large n, so it is taken this much further on
_LONG_FORMULA = 12  # terms


def block_sbml(equations: Equations, cells: int) -> str:
    """Row r of the state is input r of each cell, and its rate of change is output r."""
    equations = dataclasses.replace(equations, outputs=tuple(map(_without_factorial, equations.outputs)))
    rows = [f"x{row:06}" for row in range(max(len(equations.inputs), len(equations.outputs)))]
    # Render one cell and stamp it out: `@` stands for the cell's number.
    names: dict[Formula, str] = {f"x{number}": f"{row}_@" for number, row in enumerate(rows)}
    parameters, rules = [f"{row}_@" for row in rows], []
    for index, part in enumerate(_common_subexpressions(equations)):
        rules.append(f'<assignmentRule variable="s{index}_@">{write_math(part, names)}</assignmentRule>')
        names[part] = f"s{index}_@"
        parameters.append(names[part])
    for row, output in itertools.zip_longest(rows, equations.outputs, fillvalue=0.0):
        rules.append(f'<rateRule variable="{row}_@">{write_math(output, names)}</rateRule>')

    def stamp(texts: Iterable[str]) -> str:
        return "".join(text.replace("@", f"{cell:03}") for text in texts for cell in range(cells))

    changing = stamp(f'<parameter id="{name}" value="0" constant="false"/>' for name in parameters)
    constants = "".join(f'<parameter id="c{i}" value="1" constant="true"/>' for i in range(len(equations.constants)))
    return (
        '<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2"><model id="block">'
        f"<listOfParameters>{changing}{constants}</listOfParameters><listOfRules>{stamp(rules)}</listOfRules>"
        "</model></sbml>"
    )


def caller_code(inputs: int, outputs: int, width: int, block: int) -> str:
    """The function `rates` of engine.py, `width` cells at a time. Its constants are the method and its object."""
    index, real = ir.IntType(64), ir.DoubleType()
    reals, module = real.as_pointer(), ir.Module()
    function = ir.Function(
        module, ir.FunctionType(index, [index, real, index.as_pointer(), reals, reals, index]), "rates"
    )
    cells, time, constants, given, found, columns = function.args
    entry, loop, done = (function.append_basic_block() for _ in range(3))
    builder = ir.IRBuilder(entry)
    state, rates = (builder.alloca(real, max(inputs, outputs) * width) for _ in range(2))
    address, instance = (builder.load(builder.gep(constants, [index(k)])) for k in range(2))
    method = builder.inttoptr(address, ir.FunctionType(ir.VoidType(), [index, real, reals, reals]).as_pointer())
    builder.branch(loop)

    def at(rows: Any, offset: Any) -> Any:
        return builder.bitcast(builder.gep(rows, [offset]), ir.VectorType(real, width).as_pointer())

    builder.position_at_end(loop)
    first = builder.phi(index)
    for row in range(inputs):
        values = builder.load(at(given, builder.add(first, builder.mul(index(row), columns))), align=8)
        builder.store(values, at(state, index(row * width)), align=8)
    builder.call(method, [instance, time, state, rates])
    for row in range(outputs):
        values = builder.load(at(rates, index(row * width)), align=8)
        builder.store(values, at(found, builder.add(first, index(row * block))), align=8)
    following = builder.add(first, index(width))
    first.add_incoming(index(0), entry)
    first.add_incoming(following, loop)
    builder.cbranch(builder.icmp_signed("<", following, cells if width > 1 else index(1)), loop, done)

    builder.position_at_end(done)
    builder.ret(index(1))
    return str(module)


@functools.lru_cache(4096)
def _without_factorial(formula: Formula) -> Formula:
    """Replaces each factorial by Stirling's series for the gamma function, as libRoadRunner truncates the argument."""
    if not isinstance(formula, Call):
        return formula
    parts = [*map(_without_factorial, formula.arguments)]
    if formula.operator != "factorial":
        return call(formula.operator, *parts)
    n = add(parts[0], float(_STIRLING_SHIFT))
    series = (divide(1 / d, call("power", n, 2.0 * k + 1)) for k, d in enumerate(_STIRLING_DIVISORS))
    logarithm = add(multiply(add(n, 0.5), call("ln", n)), negate(n), math.log(2 * math.pi) / 2, *series)
    return call(
        "exp", add(logarithm, negate(call("ln", multiply(*(add(parts[0], k + 1.0) for k in range(_STIRLING_SHIFT))))))
    )


def _common_subexpressions(equations: Equations) -> list[Call]:
    """Long parts that occur more than once, innermost first. libRoadRunner computes a rule once."""
    uses: collections.Counter[Call] = collections.Counter()

    def visit(formula: Formula) -> None:
        if isinstance(formula, Call):
            if formula not in uses:
                for part in formula.arguments:
                    visit(part)
            uses[formula] += 1

    for output in equations.outputs:
        visit(output)
    return [part for part, count in uses.items() if count > 1 and part.terms > _LONG_FORMULA]
