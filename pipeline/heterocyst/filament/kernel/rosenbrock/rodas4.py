"""One attempt at a step of RODAS4 (Hairer and Wanner 1996): linearly implicit, L-stable, of order 4."""

from typing import Any

import numpy as np

from heterocyst.common.native import LANES
from heterocyst.filament.kernel.rosenbrock.root_finding import note_crossings, note_sides
from heterocyst.filament.kernel.rosenbrock.sparse_lu import factorise, solve
from heterocyst.filament.kernel.rosenbrock.workspace import (
    add,
    evaluate_jacobian,
    evaluate_rates,
    evaluate_switches,
    get,
    put,
    set_input,
    table,
)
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
from heterocyst.filament.memory.records import (
    Solver,
)

GAMMA, STAGES = 0.25, 6
_A5 = (1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950)
# Row s of each weighs the earlier stages: in the point where stage s is taken, and in its right-hand side
_POINTS = np.array([
    (0, 0, 0, 0, 0),
    (1.544, 0, 0, 0, 0),
    (0.9466785280815826, 0.2557011698983284, 0, 0, 0),
    (3.314825187068521, 2.896124015972201, 0.9986419139977817, 0, 0),
    (*_A5, 0),
    (*_A5, 1),
]).ravel()  # fmt: skip
_SIDES = np.array([
    (0, 0, 0, 0, 0),
    (-5.6688, 0, 0, 0, 0),
    (-2.430093356833875, -0.2063599157091915, 0, 0, 0),
    (-0.1073529058151375, -9.594562251023355, -20.47028614809616, 0, 0),
    (7.496443313967647, -10.24680431464352, -33.99990352819905, 11.70890893206160, 0),
    (8.083246795921522, -7.981132988064893, -31.52159432874371, 16.31930543123136, -6.058818238834054),
]).ravel()  # fmt: skip
_TIMES = np.array([0, 0.386, 0.21, 0.63, 1, 1])

_ROUNDING = 1e-14
_SLACK = 0.03


@inline
def stage_rows(solver: Solver, stage: int) -> int:
    return solver.stages + stage * solver.size * LANES * 8


@inline
def _weighted_sum(solver: Solver, weights: Any, stage: int, number: int, total: Lanes) -> Lanes:
    for earlier in range(stage):
        total = total + get(stage_rows(solver, earlier), number) * weights[5 * stage + earlier]
    return total


@inline
def increment(solver: Solver, number: int) -> Lanes:
    """What the last attempt would add to a variable."""
    return _weighted_sum(solver, _POINTS, STAGES - 1, number, get(stage_rows(solver, STAGES - 1), number))


@inline
def relaxation_rate(solver: Solver, number: int) -> Lanes:
    """How fast a variable's own rate answers to it."""
    return magnitude(get(solver.diagonal, number))


@inline
def _is_self_damping(solver: Solver, number: int) -> Lanes:
    return get(solver.diagonal, number) < 0.0


@subroutine
def linearise(state: State, solver: Solver, zero: Lanes) -> Lanes:
    """Puts -J, at the inputs, into `matrix`. Returns the fastest relaxation."""
    evaluate_jacobian(state, solver)
    for slot in range(table(solver.sparsity.starts)[solver.size]):
        put(solver.matrix, slot, zero)
    for number in range(state.run.counts.variables):
        gross = get(solver.jacobian.outputs, solver.entries + number)
        put(solver.gross_rates, number, where(gross < np.inf, gross, 0.0))
        put(solver.diagonal, number, zero)
    fastest = zero
    for entry in range(solver.entries):
        row, column = table(solver.sparsity.entry_rows)[entry], table(solver.sparsity.entry_columns)[entry]
        slope, value = get(solver.jacobian.outputs, entry), get(solver.values, column)
        slope = where(slope * 0.0 == 0.0, slope, 0.0)  # a root is infinitely steep at 0
        put(solver.jacobian.outputs, entry, slope)
        if column < state.run.counts.variables:
            add(solver.gross_rates, row, magnitude(slope * value))
        if row == column:
            put(solver.diagonal, row, slope)
            fastest = at_least(fastest, magnitude(slope))
    for entry in range(solver.entries):
        slope, column = get(solver.jacobian.outputs, entry), table(solver.sparsity.entry_columns)[entry]
        if column < state.run.counts.variables and not record(state.variables, column).was_negative:
            slope = where(_is_self_damping(solver, column) | (get(solver.values, column) >= 0.0), slope, 0.0)
        put(solver.matrix, table(solver.sparsity.entry_slots)[entry], slope * -1.0)
    return fastest


@subroutine
def attempt_step(state: State, solver: Solver, hours: Lanes) -> bool:
    """Fills the stages, and notes any switch that they pass. Returns whether the engine worked."""
    inverse, zero = 1.0 / hours, hours * 0.0
    factorise(solver, inverse * (1 / GAMMA))
    for stage in range(STAGES):
        in_debt = False
        for number in range(solver.size):
            point = get(solver.values, number) + _weighted_sum(solver, _POINTS, stage, number, zero)
            debt = point - set_input(state, number, point)
            put(solver.scratch, number, debt)
            in_debt |= count_true(debt < 0.0) > 0
        if solver.roots.count:
            evaluate_switches(state, solver)
        if stage:
            note_crossings(solver, _TIMES[stage])
        else:
            note_sides(solver, zero)
        if not evaluate_rates(state):
            return False
        rows = stage_rows(solver, stage)
        for number in range(solver.size):
            drift = load(state.outputs, number * LANES) + get(solver.transport, number)
            put(rows, number, drift + _weighted_sum(solver, _SIDES, stage, number, zero) * inverse)
        if in_debt:
            _continue_below_zero(solver, rows)
        solve(solver, rows)
    if solver.roots.count:
        for number in range(solver.size):
            set_input(state, number, get(solver.values, number) + increment(solver, number))
        evaluate_switches(state, solver)
        note_crossings(solver, 1.0)
    return True


@inline
def _continue_below_zero(solver: Solver, rows: int) -> None:
    """Rate laws saw 0 for a debt. Where that leads back to 0, they go on in a straight line, without a kink."""
    for entry in range(solver.entries):
        column = table(solver.sparsity.entry_columns)[entry]
        debt = get(solver.scratch, column)
        if count_true(debt < 0.0):
            answer = where(_is_self_damping(solver, column), get(solver.jacobian.outputs, entry) * debt, 0.0)
            add(rows, table(solver.sparsity.entry_rows)[entry], answer)


@inline
def _allowed(state: State, solver: Solver, number: int, size: Lanes, hours: Lanes) -> Lanes:
    variable, dt, rate = record(state.variables, number), state.run.clock.dt, relaxation_rate(solver, number)
    allowed = (size + solver.tolerance * variable.peak) * solver.tolerance + 1e-280
    # Terms that cancel leave rounding in proportion to their own size.
    allowed = allowed + get(solver.gross_rates, number) * hours / (rate * hours + 1.0) * _ROUNDING
    # A fast variable settles at once after a kick, and on the flow of this step. How it gets there means nothing.
    allowed = allowed + (rate * hours / (rate * hours + 1.0) * 0.5 + _SLACK) * variable.recent_noise
    settled = magnitude(get(solver.transport, number)) * dt / (rate * dt + 1.0)
    return allowed + settled * (rate * dt / (rate * dt + 1.0)) * _SLACK


@subroutine
def error_norm(state: State, solver: Solver, hours: Lanes, active: Lanes) -> Lanes:
    """The worst over the variables, as a share of what is allowed; infinite where a value is not finite."""
    run = state.run
    worst, most = hours * 0.0, hours * 0.0
    for number in range(run.counts.variables):
        variable, before = record(state.variables, number), get(solver.values, number)
        after = before + increment(solver, number)
        allowed = _allowed(state, solver, number, at_least(magnitude(before), magnitude(after)), hours)
        error = magnitude(get(stage_rows(solver, STAGES - 1), number))
        if not variable.was_negative:
            # A new debt is an error too, unless transport made it or the equations point there.
            excused = is_driven_negative(state, solver, number) | (get(solver.transport, number) < 0.0)
            error = at_least(error, where(excused, 0.0, at_most(before, after * -1.0)))
        if variable.peak == 0:  # nothing is right relative to 0, so a first tiny step is taken on trust
            error = where(hours <= 1e-6 * run.clock.dt, 0.0, error)
        error = where(after * 0.0 == 0.0, error / allowed, np.inf)
        # A value that is not finite spreads to others. Its source is the first whose rate is not.
        blame = where(load(state.outputs, number * LANES) * 0.0 == 0.0, where(error > 1e300, 1e300, error), np.inf)
        if count_true(active & (blame > most) & (blame > 1e-3)):
            run.failure.suspect = number
        worst, most = at_least(worst, error), at_least(most, blame)
    return worst


@inline
def is_driven_negative(state: State, solver: Solver, number: int) -> Lanes:
    """Whether the attempt ends at or below 0 with a rate that is still negative there."""
    last_point = get(solver.values, number) + increment(solver, number) - get(stage_rows(solver, STAGES - 1), number)
    at_zero = last_point <= 0.0
    return at_zero & (load(state.outputs, number * LANES) + at_least(get(solver.transport, number), 0.0) < 0.0)


@subroutine
def allow_negative_values(state: State, solver: Solver, sound: Lanes) -> bool:
    """From now on, rates see the negative values of each variable that its equation takes below zero."""
    found = False
    for number in range(state.run.counts.variables):
        variable = record(state.variables, number)
        if not variable.was_negative and count_true(sound & is_driven_negative(state, solver, number)):
            variable.was_negative, found = 1, True
    return found
