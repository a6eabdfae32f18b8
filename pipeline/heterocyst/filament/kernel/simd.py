"""A Numba type for a vector of LANES cells, so that the kernel is SIMD code by construction.

Vectors take Python's operators, with one another or with a number, much as NumPy arrays do.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import njit, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from heterocyst.common.native import LANES, has_wide_registers, processor

Lanes: TypeAlias = Any
Pointer: TypeAlias = Any

# With no runtime and no exceptions, the machine code needs nothing but the C library. `_nrt` is an option of Numba's
# decorators that has no public name. If Numba drops it, compiling fails with an error that names it.
OPTIONS = {"_nrt": False, "error_model": "numpy"}
inline: Callable[[Any], Any] = njit(forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, **OPTIONS)
# Too large to copy into each caller
subroutine: Callable[[Any], Any] = njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, **OPTIONS)

_LANE = ir.IntType(32)


class LanesType(types.Type):
    def __init__(self, element: Any) -> None:
        self.element = element
        super().__init__(f"lanes({element})")


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: LanesType) -> None:
        super().__init__(manager, kind, ir.VectorType(manager[kind.element].get_value_type(), LANES))


_MASK, _BITS, _WORDS = LanesType(types.boolean), LanesType(types.uint32), LanesType(types.uint64)


def _lane_numbers(numbers: Any) -> Any:
    return ir.Constant(ir.VectorType(_LANE, LANES), list(numbers))


def _as_lanes(context: Any, builder: Any, value: Any, given: Any, wanted: LanesType) -> Any:
    if isinstance(given, LanesType):
        return value
    blank = ir.Constant(context.get_value_type(wanted), None)
    single = builder.insert_element(blank, context.cast(builder, value, given, wanted.element), _LANE(0))
    return builder.shuffle_vector(single, single, _lane_numbers([0] * LANES))


def _common(*kinds: Any) -> Any:
    vectors = {kind for kind in kinds if isinstance(kind, LanesType)}
    return vectors.pop() if len(vectors) == 1 else None


def _define(symbol: Any, for_reals: str | None, for_integers: str | None) -> None:
    """Give an operator the IRBuilder methods of these names, or this comparison."""
    compares = for_reals is not None and not for_reals.isalpha()

    @type_callable(symbol)
    def _type(_: Any) -> Any:
        return lambda a, b: _common(a, b) and (_MASK if compares else _common(a, b))

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = _common(*signature.args)
        a, b = (_as_lanes(context, builder, *pair, kind) for pair in zip(values, signature.args, strict=True))
        if not isinstance(kind.element, types.Float):
            return builder.icmp_unsigned(for_reals, a, b) if compares else getattr(builder, str(for_integers))(a, b)
        if compares:
            return (builder.fcmp_unordered if for_reals == "!=" else builder.fcmp_ordered)(for_reals, a, b)
        return getattr(builder, str(for_reals))(a, b, flags=("contract",))

    for operands in ((LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType)):
        lower_builtin(symbol, *operands)(lower)


for _definition in (
    (operator.add, "fadd", "add"),
    (operator.sub, "fsub", "sub"),
    (operator.mul, "fmul", "mul"),
    (operator.truediv, "fdiv", None),
    (operator.and_, None, "and_"),
    (operator.or_, None, "or_"),
    (operator.xor, None, "xor"),
    (operator.rshift, None, "lshr"),
    (operator.lt, "<", None),
    (operator.le, "<=", None),
    (operator.gt, ">", None),
    (operator.ge, ">=", None),
    (operator.eq, "==", None),
    (operator.ne, "!=", None),
):
    _define(*_definition)


@type_callable(operator.invert)
def _type_of_not(_: Any) -> Any:
    return lambda mask: _MASK if mask == _MASK else None


lower_builtin(operator.invert, LanesType)(lambda _, builder, __, values: builder.not_(values[0]))


def _primitive(result: Any, arguments: tuple[Any, ...], emit: Callable[..., Any]) -> Any:
    """What an intrinsic returns. `emit(context, builder, *values)` writes its instructions."""
    return result(*arguments), lambda context, builder, _, values: emit(context, builder, *values)


def _llvm(builder: Any, name: str, result: Any, vector: Any) -> Any:
    suffix = f"v{vector.type.count}{vector.type.element.intrinsic_name}"
    kind = ir.FunctionType(result, [vector.type])
    return builder.call(builder.module.declare_intrinsic(f"llvm.{name}.{suffix}", fnty=kind), [vector])


def _vector_at(context: Any, builder: Any, kind: LanesType, pointer: Any, index: Any) -> Any:
    return builder.bitcast(builder.gep(pointer, [index]), context.get_value_type(kind).as_pointer())


@intrinsic
def load(_: Any, row: Pointer, first: Any) -> Lanes:
    kind = LanesType(row.dtype)
    return _primitive(kind, (row, types.intp), lambda c, b, *place: b.load(_vector_at(c, b, kind, *place), align=4))


def _shifted_load(distance: int) -> Any:
    def typed(_: Any, row: Pointer, first: Any) -> Lanes:
        kind = LanesType(row.dtype)

        def emit(context: Any, builder: Any, pointer: Any, index: Any) -> Any:
            def load_at(as_kind: LanesType, shift: int) -> Any:
                place = builder.add(index, index.type(shift))
                return builder.load(_vector_at(context, builder, as_kind, pointer, place), align=4)

            if not has_wide_registers():
                return load_at(kind, distance)
            # An unaligned load would straddle two cache lines. LLVM has its quickest shift for integers only.
            bits, start = _BITS if row.dtype == types.float32 else _WORDS, distance // LANES * LANES
            lanes = _lane_numbers(range(distance - start, distance - start + LANES))
            shifted = builder.shuffle_vector(load_at(bits, start), load_at(bits, start + LANES), lanes)
            return builder.bitcast(shifted, context.get_value_type(kind))

        return _primitive(kind, (row, types.intp), emit)

    return intrinsic(typed)


# The left or the right neighbour of each cell that `load` would give. They are quickest if they come before it.
load_left, load_right = _shifted_load(-1), _shifted_load(1)


@intrinsic
def store(_: Any, row: Pointer, first: Any, values: Lanes) -> Any:
    def emit(context: Any, builder: Any, pointer: Any, index: Any, vector: Any) -> Any:
        builder.store(vector, _vector_at(context, builder, values, pointer, index), align=4)
        return context.get_dummy_value()

    return _primitive(types.none, (row, types.intp, LanesType(row.dtype)), emit)


@intrinsic
def broadcast(_: Any, like: Pointer, number: Any) -> Lanes:
    """The number in every lane, in the precision of `like`."""
    kind = LanesType(like.dtype)
    return _primitive(kind, (like, number), lambda c, b, _, value: _as_lanes(c, b, value, number, kind))


@intrinsic
def where(_: Any, mask: Lanes, yes: Lanes, no: Lanes) -> Lanes:
    kind = _common(yes, no)

    def emit(context: Any, builder: Any, chosen: Any, a: Any, b: Any) -> Any:
        return builder.select(
            chosen, _as_lanes(context, builder, a, yes, kind), _as_lanes(context, builder, b, no, kind)
        )

    return _primitive(kind, (mask, yes, no), emit)


@intrinsic
def sqrt(_: Any, values: Lanes) -> Lanes:
    return _primitive(values, (values,), lambda _, b, x: _llvm(b, "sqrt", x.type, x))


@intrinsic
def magnitude(_: Any, values: Lanes) -> Lanes:
    return _primitive(values, (values,), lambda _, b, x: _llvm(b, "fabs", x.type, x))


@intrinsic
def floor(_: Any, values: Lanes) -> Lanes:
    return _primitive(values, (values,), lambda _, b, x: _llvm(b, "floor", x.type, x))


@inline
def add_to(row: Pointer, first: int, amounts: Lanes) -> None:
    store(row, first, load(row, first) + amounts)


@inline
def fill_from(row: Pointer, cell: int, number: float) -> None:
    """Sets a cell and the rest of its vector. A store of anything but a whole vector would stall the next load."""
    first = cell & -LANES
    store(row, first, where(positions(first) < cell, load(row, first), number))


@inline
def add_to_cell(row: Pointer, cell: int, amount: float) -> None:
    """It too stores a whole vector."""
    first = cell & -LANES
    add_to(row, first, where(positions(first) == cell, broadcast(row, amount), 0.0))


@inline
def at_least(values: Lanes, lowest: Lanes) -> Lanes:
    """NaN in `values` stays; NaN in `lowest` is passed over."""
    return where(values < lowest, lowest, values)


@inline
def at_most(values: Lanes, highest: Lanes) -> Lanes:
    return where(values > highest, highest, values)


@intrinsic
def largest(_: Any, values: Lanes) -> Any:
    """The largest of the lanes that hold a number."""
    return _primitive(values.element, (values,), lambda _, b, x: _llvm(b, "vector.reduce.fmax", x.type.element, x))


@intrinsic
def count_true(_: Any, mask: Lanes) -> Any:
    return _primitive(types.uint16, (mask,), lambda _, b, x: b.ctpop(b.bitcast(x, ir.IntType(LANES))))


@intrinsic
def first_true(_: Any, mask: Lanes) -> Any:
    def emit(_: Any, builder: Any, lanes: Any) -> Any:
        bits = builder.zext(builder.bitcast(lanes, ir.IntType(LANES)), ir.IntType(64))
        return builder.cttz(bits, ir.IntType(1)(False))

    return _primitive(types.int64, (mask,), emit)


def _ones_in_fields(bits: int) -> Any:
    def emit(_: Any, builder: Any, values: Any) -> Any:
        fields = builder.bitcast(values, ir.VectorType(ir.IntType(bits), LANES * _LANE.width // bits))
        return builder.bitcast(_llvm(builder, "ctpop", fields.type, fields), values.type)

    return intrinsic(lambda _, integers: _primitive(_BITS, (_BITS,), emit))


# Each field of 8, 16 or 32 bits is replaced by its count of ones.
_ones_in_bytes, count_ones_in_halves, _ones_in_lanes = map(_ones_in_fields, (8, 16, 32))
_COUNTS_ONES = "+avx512vpopcntdq" in processor()[2]


@inline
def count_ones(integers: Lanes) -> Lanes:
    """Without an instruction for it, a product adds up the bytes' counts more quickly than LLVM would."""
    return _ones_in_lanes(integers) if _COUNTS_ONES else (_ones_in_bytes(integers) * 0x01010101) >> 24


@intrinsic
def positions(_: Any, first: Any) -> Lanes:
    """first, first + 1, ..., as 32-bit integers."""

    def emit(context: Any, builder: Any, value: Any) -> Any:
        return builder.add(_as_lanes(context, builder, value, first, _BITS), _lane_numbers(range(LANES)))

    return _primitive(_BITS, (first,), emit)


@intrinsic
def counters(_: Any, first: Any) -> Lanes:
    """The same as 64-bit integers."""

    def emit(context: Any, builder: Any, value: Any) -> Any:
        firsts = _as_lanes(context, builder, value, first, _WORDS)
        return builder.add(firsts, ir.Constant(firsts.type, list(range(LANES))))

    return _primitive(_WORDS, (first,), emit)


def _same_bits(for_lanes: Any, for_number: Any) -> Any:
    def typed(_: Any, values: Any) -> Any:
        kind = for_lanes if isinstance(values, LanesType) else for_number
        return _primitive(kind, (values,), lambda c, b, x: b.bitcast(x, c.get_value_type(kind)))

    return intrinsic(typed)


# Between double precision and 64-bit integers, for a vector or for one number
to_bits, from_bits = _same_bits(_WORDS, types.int64), _same_bits(LanesType(types.float64), types.float64)


@intrinsic
def pick(_: Any, condition: Any, yes: Any, no: Any) -> Any:
    """`where` for one number. It keeps LLVM from making a branch, which the processor could not predict."""

    def emit(_: Any, builder: Any, *values: Any) -> Any:
        chosen = builder.select(*values)
        chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
        return chosen

    return _primitive(yes, (types.boolean, yes, yes), emit)


@intrinsic
def as_real(_: Any, like: Pointer, integers: Lanes) -> Lanes:
    kind = LanesType(like.dtype)
    return _primitive(kind, (like, integers), lambda c, b, _, x: b.sitofp(x, c.get_value_type(kind)))


@intrinsic
def from_left(_: Any, before: Lanes, here: Lanes) -> Lanes:
    """The left neighbour of each lane of `here`, given the vector before it."""
    lanes = _lane_numbers(range(LANES - 1, 2 * LANES - 1))
    return _primitive(here, (before, here), lambda _, builder, a, b: builder.shuffle_vector(a, b, lanes))


@intrinsic
def from_right(_: Any, here: Lanes, after: Lanes) -> Lanes:
    lanes = _lane_numbers(range(1, LANES + 1))
    return _primitive(here, (here, after), lambda _, builder, a, b: builder.shuffle_vector(a, b, lanes))


def _running_sum(forward: bool) -> Any:
    """The prefix sum of Sklansky (1960): in groups of 2, 4, ... lanes, the second half takes the first half's sum."""
    order = range(LANES) if forward else range(LANES - 1, -1, -1)

    def typed(_: Any, values: Lanes, ratio: Any) -> Lanes:
        def emit(context: Any, builder: Any, total: Any, number: Any) -> Any:
            power = weights = _as_lanes(context, builder, number, ratio, values)
            for half in (2**k for k in range(LANES.bit_length() - 1)):
                takes = ir.Constant(ir.VectorType(ir.IntType(1), LANES), [bool(k & half) for k in order])
                lanes = _lane_numbers(order[k - k % half - 1 if k & half else k] for k in order)
                factors = builder.select(takes, weights, ir.Constant(total.type, None))
                taken = builder.fmul(builder.shuffle_vector(total, total, lanes), factors, flags=("contract",))
                total = builder.fadd(total, taken, flags=("contract",))
                weights, power = (
                    builder.select(takes, builder.fmul(weights, power), weights),
                    builder.fmul(power, power),
                )
            return total

        return _primitive(values, (values, ratio), emit)

    return intrinsic(typed)


# In each lane, its own value plus `ratio` times the result in the lane to its left, or to its right
sum_from_left, sum_from_right = _running_sum(True), _running_sum(False)


@intrinsic
def lane(_: Any, values: Lanes, number: Any) -> Any:
    return _primitive(values.element, (values, types.int32), lambda _, builder, x, k: builder.extract_element(x, k))
