"""One attempt at a step of RODAS4 (Hairer and Wanner 1996): linearly implicit, L-stable, of order 4."""

from typing import Any

import numpy as np

from heterocyst.common.native import LANES
from heterocyst.filament.kernel.rosenbrock.root_finding import begin_root_search, detect_roots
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
_BYTES = 8  # of a number in the workspace
_A5 = (1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950)
# The coefficients, with Hairer and Wanner's names. Row s weighs the earlier stages: of _A in the point at which
# stage s is evaluated, and of _C in its right-hand side.
_A = np.array([
    (0, 0, 0, 0, 0),
    (1.544, 0, 0, 0, 0),
    (0.9466785280815826, 0.2557011698983284, 0, 0, 0),
    (3.314825187068521, 2.896124015972201, 0.9986419139977817, 0, 0),
    (*_A5, 0),
    (*_A5, 1),
]).ravel()  # fmt: skip
_C = np.array([
    (0, 0, 0, 0, 0),
    (-5.6688, 0, 0, 0, 0),
    (-2.430093356833875, -0.2063599157091915, 0, 0, 0),
    (-0.1073529058151375, -9.594562251023355, -20.47028614809616, 0, 0),
    (7.496443313967647, -10.24680431464352, -33.99990352819905, 11.70890893206160, 0),
    (8.083246795921522, -7.981132988064893, -31.52159432874371, 16.31930543123136, -6.058818238834054),
]).ravel()  # fmt: skip
_NODES = np.array([0, 0.386, 0.21, 0.63, 1, 1])


@inline
def stage_rows(solver: Solver, stage: int) -> int:
    return solver.stages + stage * solver.size * LANES * _BYTES


@inline
def _weighted_sum(solver: Solver, weights: Any, stage: int, number: int, total: Lanes) -> Lanes:
    for earlier in range(stage):
        total = total + get(stage_rows(solver, earlier), number) * weights[(STAGES - 1) * stage + earlier]
    return total


@inline
def increment(solver: Solver, number: int) -> Lanes:
    """What the last attempt would add to a variable."""
    return _weighted_sum(solver, _A, STAGES - 1, number, get(stage_rows(solver, STAGES - 1), number))


@inline
def relaxation_rate(solver: Solver, number: int) -> Lanes:
    """The magnitude of a variable's diagonal entry of the Jacobian."""
    return magnitude(get(solver.diagonal, number))


@inline
def _is_self_damping(solver: Solver, number: int) -> Lanes:
    return get(solver.diagonal, number) < 0.0


@subroutine
def linearise(state: State, solver: Solver, zero: Lanes) -> Lanes:
    """Puts -J, at the inputs, into `matrix`. Returns the largest relaxation rate."""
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
        derivative, value = get(solver.jacobian.outputs, entry), get(solver.values, column)
        derivative = where(derivative * 0.0 == 0.0, derivative, 0.0)  # a square root is infinitely steep at 0
        put(solver.jacobian.outputs, entry, derivative)
        if column < state.run.counts.variables:
            add(solver.gross_rates, row, magnitude(derivative * value))
        if row == column:
            put(solver.diagonal, row, derivative)
            fastest = at_least(fastest, magnitude(derivative))
    for entry in range(solver.entries):
        derivative, column = get(solver.jacobian.outputs, entry), table(solver.sparsity.entry_columns)[entry]
        if column < state.run.counts.variables and not record(state.variables, column).was_negative:
            derivative = where(_is_self_damping(solver, column) | (get(solver.values, column) >= 0.0), derivative, 0.0)
        put(solver.matrix, table(solver.sparsity.entry_slots)[entry], derivative * -1.0)
    return fastest


@subroutine
def attempt_step(state: State, solver: Solver, hours: Lanes) -> bool:
    """Fills the stages, and detects any root that they cross. Returns whether the engine worked."""
    inverse, zero = 1.0 / hours, hours * 0.0
    factorise(solver, inverse * (1 / GAMMA))
    for stage in range(STAGES):
        undershoots = False
        for number in range(solver.size):
            point = get(solver.values, number) + _weighted_sum(solver, _A, stage, number, zero)
            undershoot = point - set_input(state, number, point)
            put(solver.scratch, number, undershoot)
            undershoots |= count_true(undershoot < 0.0) > 0
        if solver.roots.count:
            evaluate_switches(state, solver)
        if stage:
            detect_roots(solver, _NODES[stage])
        else:
            begin_root_search(solver, zero)
        if not evaluate_rates(state):
            return False
        rows = stage_rows(solver, stage)
        for number in range(solver.size):
            drift = load(state.outputs, number * LANES) + get(solver.transport, number)
            put(rows, number, drift + _weighted_sum(solver, _C, stage, number, zero) * inverse)
        if undershoots:
            _continue_below_zero(solver, rows)
        solve(solver, rows)
    if solver.roots.count:
        for number in range(solver.size):
            set_input(state, number, get(solver.values, number) + increment(solver, number))
        evaluate_switches(state, solver)
        detect_roots(solver, 1.0)
    return True


@inline
def _continue_below_zero(solver: Solver, rows: int) -> None:
    """Rate laws saw 0 in place of an undershoot. Where it leads back to 0, they are extrapolated to avoid a kink."""
    for entry in range(solver.entries):
        column = table(solver.sparsity.entry_columns)[entry]
        undershoot = get(solver.scratch, column)
        if count_true(undershoot < 0.0):
            correction = where(_is_self_damping(solver, column), get(solver.jacobian.outputs, entry) * undershoot, 0.0)
            add(rows, table(solver.sparsity.entry_rows)[entry], correction)
