"""Renders a firing system as an LLVM function, for one cell or for a vector of cells.

    total, channel, signal = fire(constants, inputs, columns of inputs, time, fired, uniform)

It applies the row `fired` of the changes to the inputs, and chooses the next channel by the direct method (Gillespie
1977). If a propensity is negative or not finite, the total is NaN and the channel is that one. The matrix of changes
follows the constants. A channel is an integer for one cell, and a real number in a vector.
"""

import functools
import itertools
import math
from typing import Any

from llvmlite import ir

from heterocyst.engines.firing_system import FiringSystem
from heterocyst.engines.vector_code import Renderer
from heterocyst.model.formulas.tree import TIME, Call

_INDEX, _REAL = ir.IntType(64), ir.DoubleType()
_ROUNDING = 1e-9  # of the total propensity plus one per hour; a propensity that is less negative counts as 0


def firing_code(system: FiringSystem, lanes: int) -> str:
    return str(_FiringFunction(system, lanes).module)


class _FiringFunction:
    def __init__(self, system: FiringSystem, lanes: int) -> None:
        self._system, self._lanes, self.module = system, lanes, ir.Module()
        real, channel = (_REAL, _INDEX) if lanes == 1 else [ir.VectorType(_REAL, lanes)] * 2
        arguments = [*[_REAL.as_pointer()] * 2, _INDEX, _REAL, channel, real]
        self._result = ir.LiteralStructType([real, channel, real])
        function = ir.Function(self.module, ir.FunctionType(self._result, arguments), "fire")
        self._constants, self._inputs, self._columns, time, fired, uniform = function.args
        for pointer in (self._constants, self._inputs):
            pointer.add_attribute("noalias")
        self._b = b = ir.IRBuilder(function.append_basic_block())
        self._renderer = renderer = Renderer(b, _REAL, frozenset(), lanes)
        renderer.values[TIME] = renderer.broadcast(time)
        for number in range(len(system.equations.constants)):
            renderer.values[f"c{number}"] = self._constant(_INDEX(number))
        for number in range(len(system.equations.inputs)):
            renderer.values[f"x{number}"] = b.load(self._input(number), align=8)
        for number in system.changed:
            renderer.values[f"x{number}"] = count = b.fadd(renderer.values[f"x{number}"], self._change(fired, number))
            b.store(count, self._input(number), align=8)
        *propensities, signal = map(renderer.render, system.equations.outputs[system.reactions :])
        for number, condition in enumerate(system.equations.outputs[: system.reactions]):
            if isinstance(condition, Call):
                is_possible = b.fcmp_ordered("!=", renderer.render(condition), renderer.zero)
                propensities[number] = b.select(is_possible, propensities[number], renderer.zero)
        self._choose(propensities or [renderer.zero], b.bitcast(uniform, renderer.vector), signal)

    def _constant(self, place: Any) -> Any:
        return self._renderer.broadcast(self._b.load(self._b.gep(self._constants, [place])))

    def _input(self, number: int) -> Any:
        b = self._b
        return b.bitcast(
            b.gep(self._inputs, [b.mul(_INDEX(number), self._columns)]), self._renderer.vector.as_pointer()
        )

    def _real(self, number: float) -> Any:
        return ir.Constant(self._renderer.vector, [float(number)] * self._lanes)

    def _change(self, fired: Any, number: int) -> Any:
        """One cell looks it up. In a vector, that would be slower than comparing with each row that has it."""
        b, system, change = self._b, self._system, self._renderer.zero
        width, top = len(system.changed), len(system.equations.constants) + system.changed.index(number)
        if self._lanes == 1:
            return self._constant(b.add(b.mul(fired, _INDEX(width)), _INDEX(top)))
        for row, changes in enumerate(system.changes):
            if number in dict(changes):
                is_fired = b.fcmp_ordered("==", fired, self._real(row))
                change = b.select(is_fired, self._constant(_INDEX(top + row * width)), change)
        return change

    def _choose(self, propensities: list[Any], uniform: Any, signal: Any) -> None:
        b, zero, mask = self._b, self._renderer.zero, ir.IntType(self._lanes)
        total, channel = self._search(propensities, uniform)
        lowest = functools.reduce(lambda x, y: b.select(b.fcmp_ordered("<", x, y), x, y), propensities)
        all_fine = b.icmp_signed("==", b.bitcast(self._is_fine(lowest, total, zero), mask), mask(-1))
        with b.if_then(all_fine, likely=True):
            self._return(total, channel, signal)
        clipped = [b.select(b.fcmp_ordered("<", each, zero), zero, each) for each in propensities]
        total, channel = self._search(clipped, uniform)
        floor = b.fmul(b.fadd(total, self._renderer.one), self._real(-_ROUNDING))
        floor = b.select(b.fcmp_ordered("uno", floor, floor), self._real(-math.inf), floor)
        fine_so_far = [*itertools.accumulate((self._is_fine(each, each, floor) for each in propensities), b.and_)]
        is_fine, first_bad = self._is_fine(lowest, total, floor), self._count(fine_so_far[:-1])
        channel = b.select(is_fine if self._lanes > 1 else b.bitcast(is_fine, mask), channel, first_bad)
        self._return(b.select(is_fine, total, self._real(math.nan)), channel, signal)

    def _search(self, propensities: list[Any], uniform: Any) -> tuple[Any, Any]:
        """The total and the channel. The sums never decrease, so a channel without propensity cannot be chosen."""
        b = self._b
        *sums, total = itertools.accumulate(propensities, b.fadd)
        target = b.fmul(uniform, total)
        channel = self._count([b.fcmp_ordered("<=", each, target) for each in sums])
        return b.fadd(total, self._renderer.zero), channel  # A total of -0 would give a negative wait.

    def _is_fine(self, lowest: Any, highest: Any, floor: Any) -> Any:
        b = self._b
        return b.and_(b.fcmp_ordered(">=", lowest, floor), b.fcmp_ordered("<", highest, self._real(math.inf)))

    def _count(self, conditions: list[Any]) -> Any:
        """How many are true, given that the true ones come first."""
        b = self._b
        if self._lanes == 1:
            ones = (b.zext(b.bitcast(each, ir.IntType(1)), _INDEX) for each in conditions)
            return functools.reduce(b.add, ones, _INDEX(0))
        count = self._renderer.zero
        for number, condition in enumerate(conditions, 1):
            count = b.select(condition, self._real(number), count)
        return count

    def _return(self, *values: Any) -> None:
        result = ir.Constant(self._result, None)
        for place, value in enumerate(values):
            result = self._b.insert_value(result, self._b.bitcast(value, self._result.elements[place]), place)
        self._b.ret(result)
