"""The rows in which cells fire during a step, and the call of the model's compiled firing function."""

from typing import Any, NamedTuple

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from heterocyst.filament.kernel.simd import LanesType, Pointer, inline
from heterocyst.filament.kernel.state import State, offset, pointer_like, scratch, time_at
from heterocyst.filament.memory.layout import BAD_PROPENSITY, FIRST_FIRING_INPUT


class Reactor(NamedTuple):
    """What the firing function needs; see engines/firing_code.py."""

    constants: Pointer
    inputs: Pointer
    columns: int
    time: float  # the middle of the step


@inline
def firing_input(state: State, number: int) -> Pointer:
    """The flag if there is one, the variables with counted species in molecules, and the rates of the hops."""
    return scratch(state, FIRST_FIRING_INPUT + number)


@inline
def reactor_of(state: State) -> Reactor:
    run = state.run
    constants, middle = pointer_like(state.cells, run.firing_code.constants), (run.clock.begins + run.clock.ends) / 2
    return Reactor(constants, firing_input(state, 0), run.capacity, time_at(run, middle))


@intrinsic
def _call(_: Any, address: Any, constants: Any, inputs: Any, columns: Any, time: Any, fired: Any, uniform: Any) -> Any:
    channel = fired if isinstance(fired, LanesType) else types.int64
    result = types.Tuple([uniform, channel, uniform])

    def emit(context: Any, builder: Any, _: Any, values: Any) -> Any:
        returned = ir.LiteralStructType([value.type for value in (values[-1], *values[-2:])])
        kind = ir.FunctionType(returned, [value.type for value in values[1:]])
        found = builder.call(builder.inttoptr(values[0], kind.as_pointer()), values[1:])
        return context.make_tuple(builder, result, [builder.extract_value(found, k) for k in range(3)])

    return result(types.int64, constants, inputs, types.int64, types.float64, channel, uniform), emit


@inline
def fire(address: int, reactor: Reactor, cell: int, channel: Any, uniform: Any) -> tuple[Any, Any, Any]:
    """Fires a channel in one cell, or in each of a vector. Returns the total propensity, next channel and signal."""
    inputs = offset(reactor.inputs, cell)
    return _call(address, reactor.constants, inputs, reactor.columns, reactor.time, channel, uniform)


@inline
def bad_propensity(state: State, channel: int) -> int:
    state.run.failure.index = channel
    return BAD_PROPENSITY
