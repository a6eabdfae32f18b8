"""Takes a vector of cells across one step of the filament, each cell in as many Rosenbrock steps as it needs."""

from heterocyst.filament.kernel.rosenbrock.error_norm import HUGE_ERROR, error_norm, propagate_rounding
from heterocyst.filament.kernel.rosenbrock.event_queue import next_stop
from heterocyst.filament.kernel.rosenbrock.events import fire_events
from heterocyst.filament.kernel.rosenbrock.negative_values import allow_negative_values
from heterocyst.filament.kernel.rosenbrock.reaction_noise import add_reaction_noise, undo_undershoot
from heterocyst.filament.kernel.rosenbrock.rodas4 import attempt_step, increment, linearise
from heterocyst.filament.kernel.rosenbrock.root_finding import (
    STEP_AFTER_ROOT,
    adapt_to_chattering,
    has_jump,
    has_root,
    step_towards_root,
    tolerance_limits,
)
from heterocyst.filament.kernel.rosenbrock.step_control import limit_before_kept_state, next_step_size
from heterocyst.filament.kernel.rosenbrock.workspace import add, get, put, set_inputs
from heterocyst.filament.kernel.simd import (
    Lanes,
    Pointer,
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
from heterocyst.filament.kernel.state import State, record, time_at, values_of
from heterocyst.filament.memory.layout import DONE, ENGINE_FAILED, NOT_FINITE, TOO_FAST
from heterocyst.filament.memory.records import Run, Solver

MAX_ATTEMPTS = 5_000_000
_USUAL_ATTEMPTS = 10_000  # in one step of the filament; more may mean that the steps are following rounding
_MAX_STALLS = 5_000  # attempts that are too short to move the clock
_CLOCK_ROUNDING = 1e-15  # of the time
_MIN_STEP = 1e-150  # hours
_FLUSH_BELOW = 1e-290  # smaller values become 0, as subnormal numbers are slow


@inline
def step_sizes(state: State) -> Pointer:
    """The row of the step that each cell will try next."""
    return values_of(state, 2 * state.run.counts.variables)


@subroutine
def integrate_cells(state: State, solver: Solver, first: int, present: Lanes) -> int:
    """Integrates the values in the workspace, of the cells from `first` on. `present` marks lanes that hold a cell."""
    run, dt = state.run, state.run.clock.dt
    start, end = time_at(run, run.clock.begins), time_at(run, run.clock.ends)
    resolves_noise = run.noise.strength > 0 and _ends_in_kept_state(run)
    resolution, least_tolerance, most_tolerance = tolerance_limits(solver, start, end, dt)
    proposed = where(present, load(step_sizes(state), first), dt)
    zero = proposed * 0.0
    elapsed, chatter_tolerance, reset_at = zero, zero + least_tolerance, zero
    active, overshot, stalls = present, zero > 1.0, 0
    for attempts in range(MAX_ATTEMPTS):
        set_inputs(state, solver)
        fastest_rate, left = linearise(state, solver, zero), dt - elapsed
        hours = limit_before_kept_state(proposed, left, fastest_rate) if resolves_noise else proposed
        due, until_due = next_stop(state, solver, first)
        hours = at_most(hours, until_due)
        is_last = hours >= left
        hours = where(active, at_most(hours, left), dt)
        if not attempt_step(state, solver, hours):
            return ENGINE_FAILED

        solver.propagates_rounding |= attempts > _USUAL_ATTEMPTS
        if solver.propagates_rounding:
            propagate_rounding(state, solver, hours)
        error, tolerance = error_norm(state, solver, hours, active), at_least(chatter_tolerance, resolution)
        if allow_negative_values(state, solver, active & (error <= 1.0) & ~has_root(solver)):
            continue
        accepted, overshot, proposed = judge_attempt(solver, hours, error, active, overshot, proposed, tolerance, dt)
        elapsed = where(accepted, elapsed + hours, elapsed)
        chatter_tolerance, reset_at = adapt_to_chattering(
            chatter_tolerance, reset_at, elapsed, overshot, least_tolerance, most_tolerance
        )

        if count_true(accepted):
            time = where(is_last, end, where(hours >= until_due, due, elapsed + start))
            accept_attempt(state, solver, accepted, time)
            if run.noise.strength > 0:
                add_reaction_noise(state, solver, first, hours, accepted)
            status = fire_events(state, solver, first, present) if solver.events.count else DONE
            if status != DONE:
                return status
        active = active & ~(accepted & (is_last | (elapsed >= dt)))
        if not count_true(active):
            if resolves_noise:
                undo_undershoot(state, solver)
                proposed = zero + dt
            store(step_sizes(state), first, proposed)
            return DONE
        stuck, stalls = is_stuck(active, proposed, elapsed + start, stalls)
        if stuck:
            run.failure.index = run.failure.suspect
            return NOT_FINITE
    run.failure.index = run.failure.suspect
    return TOO_FAST


@inline
def judge_attempt(
    solver: Solver, hours: Lanes, error: Lanes, active: Lanes, overshot: Lanes, proposed: Lanes, tolerance: Lanes,
    dt: float,
) -> tuple[Lanes, Lanes, Lanes]:  # fmt: skip
    """Which cells accept the attempt, which overshot a root by more than `tolerance`, and the steps to try next."""
    accurate, crossed = error <= 1.0, has_root(solver)
    # The error estimate means nothing across a jump, so there any finite step within the tolerance is accepted.
    passes_root = crossed & (hours <= tolerance) & (accurate | (has_jump(solver) & (error < HUGE_ERROR)))
    accepted = active & (passes_root | (accurate & ~crossed))
    towards_root = step_towards_root(solver, hours, overshot, tolerance)
    overshot = active & crossed & (hours > tolerance)
    following = where(overshot, towards_root, next_step_size(hours, error, accepted, proposed))
    following = at_most(where(passes_root, tolerance * STEP_AFTER_ROOT, following), dt)
    return accepted, overshot, where(active, following, proposed)


@inline
def is_stuck(active: Lanes, proposed: Lanes, time: Lanes, stalls: int) -> tuple[bool, int]:
    """Whether the steps have become too short to go on, and the new count of those that did not move the clock."""
    stalls += count_true(active & (proposed < magnitude(time) * _CLOCK_ROUNDING)) > 0
    return stalls > _MAX_STALLS or count_true(active & (proposed < _MIN_STEP)) > 0, stalls


@inline
def _ends_in_kept_state(run: Run) -> bool:
    following = run.clock.step + 1
    return following % run.schedule.keep_steps == 0 or following == run.clock.last_step


@inline
def accept_attempt(state: State, solver: Solver, accepted: Lanes, time: Lanes) -> None:
    variables = state.run.counts.variables
    for number in range(variables):
        variable, change = record(state.variables, number), where(accepted, increment(solver, number), 0.0)
        values = get(solver.values, number) + change
        put(solver.values, number, where(magnitude(values) < _FLUSH_BELOW, 0.0, values))
        add(solver.drift_sums, number, change)
        variable.peak = max(variable.peak, largest(magnitude(values)))
    put(solver.values, variables, where(accepted, time, get(solver.values, variables)))
