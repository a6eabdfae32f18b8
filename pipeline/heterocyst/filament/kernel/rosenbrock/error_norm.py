"""The error of a step: the embedded estimate of RODAS4, in a weighted maximum norm."""

import numpy as np

from heterocyst.common.native import LANES
from heterocyst.filament.kernel.rosenbrock.negative_values import is_driven_negative
from heterocyst.filament.kernel.rosenbrock.rodas4 import STAGES, increment, relaxation_rate, stage_rows
from heterocyst.filament.kernel.rosenbrock.workspace import get, put, table
from heterocyst.filament.kernel.simd import (
    Lanes,
    at_least,
    at_most,
    count_true,
    inline,
    load,
    magnitude,
    subroutine,
    where,
)
from heterocyst.filament.kernel.state import State, record
from heterocyst.filament.memory.records import Solver

HUGE_ERROR = 1e300  # any larger one comes from a value that is not finite
_MIN_TOLERANCE = 1e-280  # so that nothing is divided by 0
_ROUNDING = 1e-14  # of the gross rate
_ROUNDING_DEPTH = 4  # rounding is passed along at least this many variables
_MAX_ROUNDING_GAIN = 1.0  # from one variable to the next, so that no cycle amplifies it
_TRANSIENT = 0.03  # of the response to noise or to transport, which need not be followed more closely
_FAST_TRANSIENT = 0.5  # the further part of the response to noise, for a variable that relaxes within the step
_FIRST_STEP = 1e-6  # of the filament's step
_SUSPECT_ERROR = 1e-3  # a variable with a smaller error is never named as the cause of a failure


@inline
def _tolerance(state: State, solver: Solver, number: int, size: Lanes, hours: Lanes) -> Lanes:
    variable, dt, rate = record(state.variables, number), state.run.clock.dt, relaxation_rate(solver, number)
    tolerance = (size + solver.tolerance * variable.peak) * solver.tolerance + _MIN_TOLERANCE
    # Terms that cancel leave rounding in proportion to their own size.
    tolerance = tolerance + get(solver.gross_rates, number) * hours / (rate * hours + 1.0) * _ROUNDING
    # A fast variable relaxes at once after a noise increment or a change of transport. That transient does not matter.
    tolerance = tolerance + (rate * hours / (rate * hours + 1.0) * _FAST_TRANSIENT + _TRANSIENT) * variable.recent_noise
    response = magnitude(get(solver.transport, number)) * dt / (rate * dt + 1.0)
    return tolerance + response * (rate * dt / (rate * dt + 1.0)) * _TRANSIENT


@subroutine
def propagate_rounding(state: State, solver: Solver, hours: Lanes) -> None:
    """Raises each gross rate to what the rounding of other variables within this step causes in it.

    A rate such as 1 - 1/(1 + x) is mostly rounding while x is tiny, and so is all that its product goes on to make.
    """
    variables, sparsity = state.run.counts.variables, solver.sparsity
    for _ in range(_ROUNDING_DEPTH):
        for entry in range(solver.entries):
            row, column = table(sparsity.entry_rows)[entry], table(sparsity.entry_columns)[entry]
            if column < variables:
                slope = magnitude(get(solver.jacobian.outputs, entry))
                gain = at_most(slope * hours / (relaxation_rate(solver, column) * hours + 1.0), _MAX_ROUNDING_GAIN)
                inherited = get(solver.gross_rates, column) * gain
                put(solver.gross_rates, row, at_least(get(solver.gross_rates, row), inherited))


@subroutine
def error_norm(state: State, solver: Solver, hours: Lanes, active: Lanes) -> Lanes:
    """The largest ratio of a variable's error to its tolerance. It is infinite where a value is not finite."""
    run = state.run
    worst, highest_score = hours * 0.0, hours * 0.0
    for number in range(run.counts.variables):
        variable, before = record(state.variables, number), get(solver.values, number)
        after = before + increment(solver, number)
        tolerance = _tolerance(state, solver, number, at_least(magnitude(before), magnitude(after)), hours)
        error = magnitude(get(stage_rows(solver, STAGES - 1), number))
        if not variable.was_negative:
            # A new undershoot of 0 is an error too, unless transport made it or the equations point there.
            is_legitimate = is_driven_negative(state, solver, number) | (get(solver.transport, number) < 0.0)
            error = at_least(error, where(is_legitimate, 0.0, at_most(before, after * -1.0)))
        if variable.peak == 0:  # a relative error means nothing at 0, so a tiny first step is accepted
            error = where(hours <= _FIRST_STEP * run.clock.dt, 0.0, error)
        error = where(after * 0.0 == 0.0, error / tolerance, np.inf)
        # A value that is not finite spreads to others. Its source is the first whose rate is not.
        score = where(
            load(state.outputs, number * LANES) * 0.0 == 0.0, where(error > HUGE_ERROR, HUGE_ERROR, error), np.inf
        )
        if count_true(active & (score > highest_score) & (score > _SUSPECT_ERROR)):
            run.failure.suspect = number
        worst, highest_score = at_least(worst, error), at_least(highest_score, score)
    return worst
