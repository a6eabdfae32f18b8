"""Access to the Rosenbrock integrator's workspace: rows of one vector of cells, and tables, each at an address."""

import numpy as np

from heterocyst.common.native import LANES
from heterocyst.filament.kernel.simd import Lanes, Pointer, at_least, inline, load, store
from heterocyst.filament.kernel.state import State, call_engine, pointer_to, record
from heterocyst.filament.memory.records import Event, Solver

reals, table, events_at = (pointer_to(np.dtype(kind)) for kind in (np.float64, np.int64, Event.dtype))


@inline
def get(address: int, row: int) -> Lanes:
    return load(reals(address), row * LANES)


@inline
def put(address: int, row: int, values: Lanes) -> None:
    store(reals(address), row * LANES, values)


@inline
def add(address: int, row: int, values: Lanes) -> None:
    put(address, row, get(address, row) + values)


@inline
def set_input(state: State, number: int, values: Lanes) -> Lanes:
    """Sets an input, and returns it. It is cut off at 0, unless the variable's own equation has gone below 0."""
    if number < state.run.counts.variables and not record(state.variables, number).was_negative:
        values = at_least(values, 0.0)
    store(state.inputs, (state.run.counts.has_flag + number) * LANES, values)
    return values


@inline
def set_inputs(state: State, solver: Solver) -> None:
    for number in range(solver.size):
        set_input(state, number, get(solver.values, number))


@inline
def _evaluate(state: State, function: int, constants: Pointer, outputs: Pointer) -> bool:
    return call_engine(function, LANES, 0.0, constants, state.inputs, outputs, LANES) == 1


@inline
def evaluate_rates(state: State) -> bool:
    return _evaluate(state, state.run.engine.address, state.constants, state.outputs)


@inline
def evaluate_jacobian(state: State, solver: Solver) -> None:
    _evaluate(state, solver.jacobian.address, reals(solver.jacobian.constants), reals(solver.jacobian.outputs))


@inline
def evaluate_switches(state: State, solver: Solver) -> None:
    _evaluate(state, solver.switches.address, reals(solver.switches.constants), reals(solver.switches.outputs))
