"""Events under Euler-Maruyama. All triggers are tested between steps, and only the cells in which one changes fire.

Those cells are gathered into one vector in double precision, and handed to the kernel of the Rosenbrock integrator. So
SBML's rules of firing are written and compiled only once.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from heterocyst.common.native import LANES
from heterocyst.filament.kernel.lineage import record_setback
from heterocyst.filament.kernel.readings import update_readings
from heterocyst.filament.kernel.rosenbrock.events import fire_events
from heterocyst.filament.kernel.rosenbrock.workspace import get, put, reals, table
from heterocyst.filament.kernel.simd import broadcast, count_true, inline, load, positions, store, subroutine
from heterocyst.filament.kernel.state import (
    State,
    call_engine,
    input_row,
    offset,
    pointer_like,
    record,
    row,
    time_at,
    values_of,
)
from heterocyst.filament.memory.layout import (
    DONE,
    DRIVEN_NEGATIVE,
    FIRE_GATHERED,
    FIRST_VARIABLE,
    FLAG,
    INTEGRAL,
    NOT_FINITE,
    RESET_AT,
    STEPS_ABOVE,
)
from heterocyst.filament.memory.records import Solver


@inline
def reinitialise_euler(state: State, solver: Solver) -> int:
    """Fires events at the start, and after values have jumped."""
    if not state.run.triggers.enabled:
        return DONE
    return fire_triggered(state, solver, np.bool_(False))  # not a literal, for each of which Numba would compile anew


@subroutine
def fire_triggered(state: State, solver: Solver, is_step_ending: bool) -> int:
    """At the end of the step that is being taken, or else at the moment that the clock shows."""
    run, test, chosen = state.run, state.run.triggers.test, table(state.run.triggers.chosen)
    run.triggers.time = time_at(run, run.clock.ends if is_step_ending else run.clock.begins)
    constants, changed = pointer_like(state.cells, test.constants), pointer_like(state.cells, test.outputs)
    waiting, has_fired, status = np.int64(0), False, DONE
    for block in range((run.count - 1) // test.block + 1):
        start = block * test.block
        cells, inputs = min(test.block, run.count - start), offset(input_row(state, 0), start)
        call_engine(test.address, cells, run.triggers.time, constants, inputs, changed, run.capacity)
        for i in range(0, cells, LANES):
            for cell in range(i, min(i + LANES, cells) if count_true(load(changed, i) != 0.0) else i):
                if changed[cell] != 0.0:
                    chosen[waiting], has_fired = start + cell, True
                    waiting += 1
                if waiting == LANES:
                    status, waiting = _fire_chosen(state, solver, waiting), np.int64(0)
                    if status != DONE:
                        return status
    if waiting:
        status = _fire_chosen(state, solver, waiting)
    if has_fired and run.rows.piece_start and not is_step_ending and status == DONE:
        status = update_readings(state)
    return status


@subroutine
def _fire_chosen(state: State, solver: Solver, cells: int) -> int:
    run, chosen, gathered = state.run, table(state.run.triggers.chosen), reals(state.run.triggers.cells)
    for number in range(FLAG, run.rows.inherited):
        for lane in range(cells):
            gathered[number * LANES + lane] = row(state, number)[chosen[lane]]
    task, count, capacity = run.task, run.count, run.capacity
    run.task, run.count, run.capacity = FIRE_GATHERED, cells, LANES
    status = _call_kernel(run.triggers.kernel, run, state.variables, gathered, reals(run.triggers.inputs), solver)
    run.task, run.count, run.capacity = task, count, capacity
    for lane in range(cells if status == DONE else 0):
        cell, signal = chosen[lane], gathered[run.rows.signal * LANES + lane]
        # The signal may be back above its reset level by the end of the next step.
        if run.rows.signal and signal < row(state, run.rows.signal)[cell] and signal <= row(state, RESET_AT)[cell]:
            if run.rows.cell_id and run.triggers.time > 0:
                record_setback(state, cell, run.differentiation.unbroken_steps)
            row(state, INTEGRAL)[cell] = row(state, STEPS_ABOVE)[cell] = 0.0
        for number in range(FIRST_VARIABLE, run.rows.inherited):
            row(state, number)[cell] = gathered[number * LANES + lane]
        for number in range(run.counts.dynamic):
            value = values_of(state, number)[cell]
            if not math.isfinite(value) or (value < 0 and not record(state.variables, number).signed):
                run.failure.index = number
                return DRIVEN_NEGATIVE if math.isfinite(value) else NOT_FINITE
    return status


@inline
def fire_gathered(state: State, solver: Solver) -> int:
    """The part of the Rosenbrock integrator's kernel."""
    run = state.run
    store(state.inputs, 0, load(row(state, FLAG), 0))
    put(solver.values, run.counts.variables, broadcast(state.cells, run.triggers.time))
    for number in range(run.counts.variables):
        record(state.variables, number).was_negative |= record(state.variables, number).signed  # so none is cut off
        put(solver.values, number, load(values_of(state, number), 0))
    status = fire_events(state, solver, 0, positions(0) < run.count)
    for number in range(run.counts.variables):
        store(values_of(state, number), 0, get(solver.values, number))
    return status


@intrinsic
def _call_kernel(_: Any, address: Any, run: Any, variables: Any, cells: Any, inputs: Any, solver: Any) -> Any:
    """Calls `kernel` of loop.py with the arrays that events need."""

    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        (address, run, variables, cells, inputs, solver), none = values, ir.IntType(8).as_pointer()(None)
        arguments = [run, variables, none, none, cells, none, inputs, none, none, none, solver]
        kind = ir.FunctionType(ir.IntType(64), [each.type for each in arguments])
        return builder.call(builder.inttoptr(address, kind.as_pointer()), arguments)

    return types.int64(types.int64, run, variables, cells, inputs, solver), emit
