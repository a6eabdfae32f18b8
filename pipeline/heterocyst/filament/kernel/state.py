"""The kernel's view of a filament's memory: pointers, the rows of the array of cells, and the call of an engine."""

from typing import Any, NamedTuple

from llvmlite import ir
from numba import from_dtype, types
from numba.extending import intrinsic

from heterocyst.filament.kernel.simd import Pointer, fill_from, inline
from heterocyst.filament.memory.layout import FIRST_VARIABLE
from heterocyst.filament.memory.records import (
    Run,
)


class State(NamedTuple):
    """The arrays are those of memory/records.py, then the cells, and then the three of the engine."""

    run: Run
    variables: Pointer
    routes: Pointer
    noise_terms: Pointer
    cells: Pointer
    constants: Pointer
    inputs: Pointer
    outputs: Pointer


@intrinsic
def offset(_: Any, pointer: Pointer, items: Any) -> Pointer:
    return pointer(pointer, types.intp), lambda _, builder, __, values: builder.gep(values[0], values[1:])


@intrinsic
def record(_: Any, records: Pointer, number: Any) -> Any:
    """records[number], as a reference and not a copy."""
    return records.dtype(records, types.intp), lambda _, builder, __, values: builder.gep(values[0], values[1:])


def pointer_to(dtype: Any) -> Any:
    """Makes a function from an address to a pointer."""
    pointer = types.CPointer(from_dtype(dtype))

    def cast(_: Any, address: Any) -> Any:
        return pointer(types.int64), lambda context, b, _, x: b.inttoptr(x[0], context.get_value_type(pointer))

    return intrinsic(cast)


def cast_to(dtype: Any) -> Any:
    """Makes a function that reads the memory at a pointer as another type."""
    pointer = types.CPointer(from_dtype(dtype))

    def cast(_: Any, other: Pointer) -> Any:
        return pointer(other), lambda context, b, _, x: b.bitcast(x[0], context.get_value_type(pointer))

    return intrinsic(cast)


@intrinsic
def pointer_like(_: Any, like: Pointer, address: Any) -> Pointer:
    return like(like, types.int64), lambda _, builder, __, values: builder.inttoptr(values[1], values[0].type)


@intrinsic
def move_items(_: Any, target: Pointer, source: Pointer, items: Any) -> Any:
    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        pointers = [builder.bitcast(pointer, ir.IntType(8).as_pointer()) for pointer in values[:2]]
        size = builder.mul(values[2], values[2].type(target.dtype.bitwidth // 8))
        memmove = builder.module.declare_intrinsic("llvm.memmove", [value.type for value in (*pointers, size)])
        builder.call(memmove, [*pointers, size, ir.IntType(1)(False)])  # not volatile
        return context.get_dummy_value()

    return types.none(target, source, types.intp), emit


@intrinsic
def call_engine(
    _: Any, address: Any, cells: Any, time: Any, constants: Any, inputs: Any, outputs: Any, columns: Any
) -> Any:
    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        kind = ir.FunctionType(ir.IntType(64), [value.type for value in values[1:]])
        return builder.call(builder.inttoptr(values[0], kind.as_pointer()), values[1:])

    return types.int64(types.int64, types.int64, types.float64, constants, inputs, outputs, types.int64), emit


@intrinsic
def _call_observer(_: Any, address: Any, run: Any, variables: Pointer, cells: Pointer) -> Any:
    def emit(context: Any, builder: Any, __: Any, values: Any) -> Any:
        kind = ir.FunctionType(ir.VoidType(), [value.type for value in values[1:]])
        builder.call(builder.inttoptr(values[0], kind.as_pointer()), values[1:])
        return context.get_dummy_value()

    return types.none(types.int64, run, variables, cells), emit


@inline
def observe(state: State) -> None:
    if state.run.observer.address:
        _call_observer(state.run.observer.address, state.run, state.variables, state.cells)


@inline
def time_at(run: Run, step_fraction: float) -> float:
    """The time in hours. It is rounded once, so that an event at a stored time falls on the right side of it."""
    return (run.clock.step + step_fraction) * run.clock.hours / run.clock.last_step


@inline
def row(state: State, number: int) -> Pointer:
    return offset(state.cells, number * state.run.capacity)


@inline
def values_of(state: State, variable: int) -> Pointer:
    return row(state, FIRST_VARIABLE + variable)


@inline
def lowest_signals(state: State) -> Pointer:
    """Each cell's lowest signal in the last step, as far as the integrator has seen it."""
    return row(state, state.run.rows.lowest_signal if state.run.rows.lowest_signal else state.run.rows.signal)


@inline
def reaction_changes_of(state: State, variable: int) -> Pointer:
    """What the reactions added in the step before. Only the Rosenbrock integrator has these rows."""
    return values_of(state, state.run.counts.variables + variable)


@inline
def changes_of(state: State, variable: int) -> Pointer:
    return row(state, state.run.rows.inherited + variable)


@inline
def scratch(state: State, number: int) -> Pointer:
    return changes_of(state, state.run.counts.variables + number)


@inline
def output(state: State, number: int) -> Pointer:
    return offset(state.outputs, number * state.run.engine.block)


@inline
def input_row(state: State, number: int) -> Pointer:
    """The rows that an engine reads lie together: the flag if there is one, then the variables."""
    return values_of(state, number - state.run.counts.has_flag)


@inline
def pad_inputs(state: State) -> None:
    """Lanes past the end copy the last cell, so that their rates are finite if its own are."""
    count = state.run.count
    for number in range(state.run.counts.variables + state.run.counts.has_flag):
        values = input_row(state, number)
        fill_from(values, count, values[count - 1])


@inline
def evaluate_engine(state: State, cells: int, inputs: Pointer, columns: int) -> bool:
    run = state.run
    return (
        call_engine(
            run.engine.address, cells, time_at(run, run.clock.begins), state.constants, inputs, state.outputs, columns
        )
        == 1
    )
