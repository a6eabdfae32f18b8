"""Renders equations as an LLVM function that works on whole vectors of cells."""

import functools
from typing import Any

from llvmlite import ir

from heterocyst.common.native import LANES
from heterocyst.engines.elementary import Elementary
from heterocyst.engines.equations import Equations
from heterocyst.model.formulas.tree import TIME, TRIGONOMETRY, Call, Formula, parts_of

_INDEX = ir.IntType(64)
_FUSE = ("contract",)  # allows fused multiply-add, and no other liberty
_INTRINSICS = {"abs": "fabs", "root": "sqrt", "floor": "floor", "ceiling": "ceil"}
_C_FUNCTIONS = {"power": "pow", "exp": "exp", "ln": "log", "log": "log10"} | {
    name: name.replace("arc", "a") for name in TRIGONOMETRY
}
_RELATIONS = {"eq": "==", "lt": "<", "leq": "<=", "gt": ">", "geq": ">="}


def rates_code(equations: Equations, precision: str, block: int) -> str:
    """The function `rates`, with the signature that engine.py gives."""
    real = ir.FloatType() if precision == "float32" else ir.DoubleType()
    module = ir.Module()
    signature = ir.FunctionType(_INDEX, [_INDEX, ir.DoubleType(), *[real.as_pointer()] * 3, _INDEX])
    function = ir.Function(module, signature, "rates")
    cells, time, constants, inputs, outputs, columns = function.args
    for pointer in (constants, inputs, outputs):
        pointer.add_attribute("noalias")
    entry, loop, done = (function.append_basic_block() for _ in range(3))
    builder = ir.IRBuilder(entry)
    # A power that is a whole number must be exactly that, if it is then rounded or compared.
    discontinuous = (
        part for part in parts_of(equations.outputs) if part.operator in ("floor", "ceiling", "neq", *_RELATIONS)
    )
    renderer = Renderer(builder, real, frozenset(parts_of(discontinuous)))

    def vector_at(rows: Any, row: int, length: Any) -> Any:
        address = builder.gep(rows, [builder.add(first, builder.mul(_INDEX(row), length))])
        return builder.bitcast(address, renderer.vector.as_pointer())

    renderer.values[TIME] = renderer.broadcast(builder.fptrunc(time, real))
    for index in range(len(equations.constants)):
        renderer.values[f"c{index}"] = renderer.broadcast(builder.load(builder.gep(constants, [_INDEX(index)])))
    builder.branch(loop)

    builder.position_at_end(loop)
    first = builder.phi(_INDEX)
    for row in range(len(equations.inputs)):
        renderer.values[f"x{row}"] = builder.load(vector_at(inputs, row, columns), align=4)
    for row, formula in enumerate(equations.outputs):
        builder.store(renderer.render(formula), vector_at(outputs, row, _INDEX(block)), align=4)
    following = builder.add(first, _INDEX(LANES))
    first.add_incoming(_INDEX(0), entry)
    first.add_incoming(following, builder.block)
    builder.cbranch(builder.icmp_signed("<", following, cells), loop, done)

    builder.position_at_end(done)
    builder.ret(_INDEX(1))
    return str(module)


class Renderer:
    """Emits the instructions of formulas, given the `values` of their names."""

    def __init__(self, builder: Any, real: Any, exact: frozenset[Call], lanes: int = LANES) -> None:
        self.builder, self.real, self._exact, self.lanes = builder, real, exact, lanes
        self.vector = ir.VectorType(real, lanes)
        self.zero, self.one = (ir.Constant(self.vector, [value] * lanes) for value in (0.0, 1.0))
        self.values: dict[Formula, Any] = {}

    def broadcast(self, scalar: Any) -> Any:
        lane = ir.IntType(32)
        single = self.builder.insert_element(self.zero, scalar, lane(0))
        return self.builder.shuffle_vector(single, single, ir.Constant(ir.VectorType(lane, self.lanes), None))

    def render(self, formula: Formula) -> Any:
        if formula not in self.values:
            assert isinstance(formula, Call)
            operator, parts = formula.operator, [*map(self.render, formula.arguments)]
            if hasattr(Elementary, operator) and isinstance(self.real, ir.FloatType) and formula not in self._exact:
                self.values[formula] = getattr(Elementary(self.builder, self._intrinsic), operator)(*parts)
            else:
                self.values[formula] = self._apply(operator, parts)
        return self.values[formula]

    def _apply(self, operator: str, parts: list[Any]) -> Any:
        builder = self.builder
        match operator:
            case "plus" | "times" | "divide":
                combine = {"plus": builder.fadd, "times": builder.fmul, "divide": builder.fdiv}[operator]
                return functools.reduce(lambda a, b: combine(a, b, flags=_FUSE), parts)
            case "minus":
                return builder.fneg(parts[0])
            case "min" | "max":
                return functools.reduce(lambda a, b: self._intrinsic(f"{operator}imum", a, b), parts)
            case "piecewise":
                result = parts[-1]
                for value, condition in reversed(list(zip(parts[:-1:2], parts[1::2], strict=True))):
                    result = builder.select(self._is_true(condition), value, result)
                return result
            case "and" | "or" | "xor":
                combine = {"and": builder.and_, "or": builder.or_, "xor": builder.xor}[operator]
                return self._number(functools.reduce(combine, map(self._is_true, parts)))
            case "not":
                return builder.select(self._is_true(parts[0]), self.zero, self.one)
            case "neq":
                return self._number(builder.fcmp_unordered("!=", *parts))
            case "factorial":
                return self._each_lane("tgamma", builder.fadd(parts[0], self.one))
        if operator in _RELATIONS:
            return self._number(builder.fcmp_ordered(_RELATIONS[operator], *parts))
        if operator in _INTRINSICS:
            return self._intrinsic(_INTRINSICS[operator], *parts)
        return self._each_lane(_C_FUNCTIONS[operator], *parts)

    def _is_true(self, number: Any) -> Any:
        return self.builder.fcmp_unordered("!=", number, self.zero)

    def _number(self, condition: Any) -> Any:
        return self.builder.select(condition, self.one, self.zero)

    def _call(self, name: str, *arguments: Any) -> Any:
        module = self.builder.module
        signature = ir.FunctionType(arguments[0].type, [argument.type for argument in arguments])
        return self.builder.call(module.globals.get(name) or ir.Function(module, signature, name), arguments)

    def _intrinsic(self, name: str, *vectors: Any) -> Any:
        return self._call(f"llvm.{name}.v{self.lanes}{self.real.intrinsic_name}", *vectors)

    def _each_lane(self, name: str, *vectors: Any) -> Any:
        """The C library has no vector forms."""
        name += "f" if isinstance(self.real, ir.FloatType) else ""
        result = self.zero
        for lane in map(ir.IntType(32), range(self.lanes)):
            value = self._call(name, *(self.builder.extract_element(vector, lane) for vector in vectors))
            result = self.builder.insert_element(result, value, lane)
        return result
