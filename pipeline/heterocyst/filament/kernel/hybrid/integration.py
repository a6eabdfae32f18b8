"""Takes a vector of cells from firing to firing. Each Rosenbrock step is aimed at the next zero of the hazard."""

import numpy as np

from heterocyst.common.native import LANES
from heterocyst.filament.kernel.hybrid.following import follow, followed_values, is_followed
from heterocyst.filament.kernel.hybrid.jumps import busiest_channel, evaluate_jumps, fire, hazard_row
from heterocyst.filament.kernel.rosenbrock.error_norm import error_norm
from heterocyst.filament.kernel.rosenbrock.event_queue import next_stop
from heterocyst.filament.kernel.rosenbrock.events import changed_triggers, fire_events
from heterocyst.filament.kernel.rosenbrock.integration import (
    MAX_ATTEMPTS,
    accept_attempt,
    is_stuck,
    judge_attempt,
    step_sizes,
)
from heterocyst.filament.kernel.rosenbrock.negative_values import allow_negative_values
from heterocyst.filament.kernel.rosenbrock.rodas4 import (
    STAGES,
    attempt_step,
    increment,
    linearise,
    relaxation_rate,
    stage_rows,
)
from heterocyst.filament.kernel.rosenbrock.root_finding import adapt_to_chattering, has_root, tolerance_limits
from heterocyst.filament.kernel.rosenbrock.workspace import add, evaluate_rates, get, put, table
from heterocyst.filament.kernel.simd import (
    Lanes,
    at_least,
    at_most,
    count_true,
    inline,
    largest,
    load,
    magnitude,
    store,
    subroutine,
    where,
)
from heterocyst.filament.kernel.state import State, time_at
from heterocyst.filament.memory.layout import BAD_PROPENSITY, DONE, ENGINE_FAILED, NOT_FINITE, TOO_FAST
from heterocyst.filament.memory.records import Solver

# What is asked of the cells: to fire as they go; to find their next firing or event, and change nothing but the
# workspace; or to go to a time before which they are known not to fire.
FIRE, LOOK_AHEAD, CATCH_UP = np.arange(3)  # not literals, for each of which Numba would compile a function anew

_HAZARD_TOLERANCE = 10  # times the solver's. What the hazard misses 0 by is carried over to the next firing.
_LEAST_HAZARD = 1e-4  # a step that adds less need not be more accurate
_SHORTEST_WAIT = 1e-30  # hours
_BISECTION = 0.5


@subroutine
def advance(
    state: State, solver: Solver, first: int, cells: Lanes, elapsed: Lanes, until: float, task: int
) -> tuple[int, Lanes, Lanes]:
    """Advances these cells of the workspace from `elapsed` to `until`, both in hours since the step began.

    Returns a status, the hours that each cell has reached, and which cells have stopped just short of a firing.
    """
    run, dt, row, is_still = state.run, state.run.clock.dt, hazard_row(state), solver.channels.is_still
    start, end = time_at(run, run.clock.begins), time_at(run, run.clock.ends)
    resolution, least_tolerance, most_tolerance = tolerance_limits(solver, start, end, dt)
    slack, follows = _HAZARD_TOLERANCE * solver.tolerance, is_followed(state) and task != LOOK_AHEAD
    proposed, zero = where(cells, load(step_sizes(state), first), dt), elapsed * 0.0
    chatter_tolerance, reset_at, retry = zero + least_tolerance, elapsed, zero + np.inf
    active, overshot, due, attempts, stalls = cells & (elapsed < until), zero > 1.0, zero > 1.0, 0, 0
    hazard_limits = zero > 1.0  # the cells whose steps are kept short by a propensity, and not by a variable
    while count_true(active):
        status, total = evaluate_jumps(state, solver, active)
        if status != DONE:
            return status, elapsed, due
        hazard, left, before = get(solver.values, row), until - elapsed, followed_values(solver)
        wait = where(total > 0.0, at_least(hazard * -1.0 / total, _SHORTEST_WAIT), np.inf)
        due_time, until_due = next_stop(state, solver, first)
        longest = at_most(left, until_due)
        if is_still:
            wait = zero + np.inf if task == CATCH_UP else wait
            hours, accepted = at_most(wait, longest), active
            gain = total * hours
        else:
            linearise(state, solver, zero)
            if task == CATCH_UP:
                wait = zero + np.inf
            elif count_true(active & (wait < longest * 2.0)):
                wait = _corrected_wait(state, solver, total, wait, at_most(proposed, longest))
            hours = where(active, at_most(at_most(at_most(proposed, wait), retry), longest), dt)
            if not attempt_step(state, solver, hours):
                return ENGINE_FAILED, elapsed, due
            gain, tolerance = increment(solver, row), at_least(chatter_tolerance, resolution)
            of_variables = error_norm(state, solver, hours, active)
            error = at_least(of_variables, _hazard_error(solver, row, gain, slack))
            hazard_limits = (hazard_limits | (error > 1.0)) & (of_variables <= 1.0)
            if allow_negative_values(state, solver, active & (error <= 1.0) & ~has_root(solver)):
                continue
            accepted, overshot, proposed = judge_attempt(
                solver, hours, error, active, overshot, proposed, tolerance, dt
            )
            if task != CATCH_UP:  # a step that went past a firing is repeated up to the secant's zero
                late = accepted & (gain > at_least(hazard * -1.0, 0.0) + slack)
                fraction = at_most(hazard * -1.0 / gain, where(retry < np.inf, _BISECTION, zero + 1.0))
                accepted, retry = accepted & ~late, where(late, at_least(hours * fraction, _SHORTEST_WAIT), np.inf)
            chatter_tolerance, reset_at = adapt_to_chattering(
                chatter_tolerance, reset_at, elapsed, overshot, least_tolerance, most_tolerance
            )

        elapsed = where(accepted, where(hours >= left, until, at_most(elapsed + hours, until)), elapsed)
        is_due = accepted & (hours >= until_due)
        time = where(elapsed >= dt, end, where(is_due, due_time, elapsed + start))
        add(solver.values, row, where(accepted, gain, 0.0))
        ripe = accepted & (get(solver.values, row) >= where(hours >= wait, -slack, zero))
        if is_still:
            put(solver.values, row - 1, where(accepted, time, get(solver.values, row - 1)))
        else:
            accept_attempt(state, solver, accepted, time)
        if (follows and not is_still) or (task == FIRE and not is_still and count_true(ripe)):
            status, total = evaluate_jumps(state, solver, accepted)
        if follows:
            follow(state, solver, first, accepted, before, hours)

        if task == LOOK_AHEAD:
            due, active = due | ripe, active & ~(ripe | is_due)
            if solver.events.count and not is_still:
                active = active & ~changed_triggers(state, solver, first)
        elif status == DONE and count_true(accepted):
            if task == FIRE and count_true(ripe):
                work_done = first + count_true(cells) * largest(where(ripe, elapsed, 0.0)) / dt
                status, attempts = fire(state, solver, ripe, total, work_done / run.count)[0], 0
            if status == DONE and solver.events.count:
                status = fire_events(state, solver, first, cells)
        active, attempts = active & (elapsed < until), attempts + 1
        stuck, stalls = is_stuck(active, proposed, time, stalls)
        if status == DONE and stuck:
            slowest = active & (proposed * -1.0 >= largest(where(active, proposed * -1.0, -np.inf)))
            if count_true(slowest & hazard_limits):  # it has a pole
                run.failure.index, status = busiest_channel(solver, slowest), BAD_PROPENSITY
        if status == DONE and (stuck or attempts > MAX_ATTEMPTS):
            run.failure.index, status = run.failure.suspect, NOT_FINITE if stuck else TOO_FAST
        if status != DONE:
            return status, elapsed, due
    if task != LOOK_AHEAD:
        store(step_sizes(state), first, where(cells, proposed, load(step_sizes(state), first)))
    return DONE, elapsed, due


@inline
def _corrected_wait(state: State, solver: Solver, total: Lanes, wait: Lanes, longest: Lanes) -> Lanes:
    """The time to the next firing to second order, so that one step nearly always reaches it."""
    hours, mean, is_evaluated = at_most(wait, longest), total, False
    for entry in range(solver.entries):
        if table(solver.sparsity.entry_rows)[entry] == hazard_row(state):
            is_evaluated = is_evaluated or evaluate_rates(state)
            column = table(solver.sparsity.entry_columns)[entry]
            drift = load(state.outputs, column * LANES) + get(solver.transport, column)
            # On average over the wait, a slow variable has moved half of its way and a fast one has relaxed.
            shift = drift * hours / (relaxation_rate(solver, column) * hours + 2.0)
            mean = mean + get(solver.jacobian.outputs, entry) * shift
    factor = total / mean
    return where((factor > 0.5) & (factor < 2.0), wait * factor, wait)


@inline
def _hazard_error(solver: Solver, row: int, gain: Lanes, tolerance: float) -> Lanes:
    """It is relative to what the step adds, so that rare firings are as accurate as frequent ones."""
    error = magnitude(get(stage_rows(solver, STAGES - 1), row)) / ((magnitude(gain) + _LEAST_HAZARD) * tolerance)
    return where(error * 0.0 == 0.0, error, np.inf)
