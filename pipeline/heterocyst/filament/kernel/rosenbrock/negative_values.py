"""Tells a variable whose own equation takes it below 0 from one that a step has only undershot."""

from heterocyst.common.native import LANES
from heterocyst.filament.kernel.rosenbrock.rodas4 import STAGES, increment, stage_rows
from heterocyst.filament.kernel.rosenbrock.workspace import get
from heterocyst.filament.kernel.simd import Lanes, at_least, count_true, inline, load, subroutine
from heterocyst.filament.kernel.state import State, record
from heterocyst.filament.memory.records import Solver


@inline
def is_driven_negative(state: State, solver: Solver, number: int) -> Lanes:
    """Whether the attempt ends at or below 0 with a rate that is still negative there."""
    last_point = get(solver.values, number) + increment(solver, number) - get(stage_rows(solver, STAGES - 1), number)
    at_zero = last_point <= 0.0
    return at_zero & (load(state.outputs, number * LANES) + at_least(get(solver.transport, number), 0.0) < 0.0)


@subroutine
def allow_negative_values(state: State, solver: Solver, accurate: Lanes) -> bool:
    """From now on, rates see the negative values of each variable that its equation takes below zero."""
    found = False
    for number in range(state.run.counts.variables):
        variable = record(state.variables, number)
        if not variable.was_negative and count_true(accurate & is_driven_negative(state, solver, number)):
            variable.was_negative, found = 1, True
    return found
