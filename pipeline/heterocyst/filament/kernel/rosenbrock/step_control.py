"""Takes a vector of cells across one step of the filament, each cell in as many steps as it needs."""

from heterocyst.filament.kernel.rosenbrock.events import fire_events
from heterocyst.filament.kernel.rosenbrock.reaction_noise import add_reaction_noise, undo_undershoot
from heterocyst.filament.kernel.rosenbrock.rodas4 import (
    allow_negative_values,
    attempt_step,
    error_norm,
    increment,
    linearise,
)
from heterocyst.filament.kernel.rosenbrock.root_finding import CLEAR, JUMPED, REACH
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
    sqrt,
    store,
    subroutine,
    where,
)
from heterocyst.filament.kernel.state import State, record, time_at, values_of
from heterocyst.filament.memory.layout import DONE, ENGINE_FAILED, MAX_RATE_TIMES_STEP, NOT_FINITE, TOO_FAST
from heterocyst.filament.memory.records import Solver

_MOST_ATTEMPTS = 5_000_000
_MOST_STALLS = 5_000  # attempts too short to move the clock
_RESOLUTION = 1e-12  # of a switch, as a share of the time


@inline
def step_sizes(state: State) -> Pointer:
    """What each cell will try next."""
    return values_of(state, 2 * state.run.counts.variables)


@subroutine
def integrate_cells(state: State, solver: Solver, first: int, present: Lanes) -> int:
    run = state.run
    start, end = time_at(run, run.clock.begins), time_at(run, run.clock.ends)
    # A long step leaves out the spread of fast species. So before a state is stored, the steps grow short.
    settling = run.noise.strength > 0 and (
        (run.clock.step + 1) % run.schedule.keep_steps == 0 or run.clock.step + 1 == run.clock.last_step
    )
    # A switch is found to `finest`. Where switches keep coming, as on a sliding surface, that grows to `coarsest`.
    resolution, coarsest = _RESOLUTION * max(end, -start), run.clock.dt * solver.tolerance**0.25 / 2
    wanted = where(present, load(step_sizes(state), first), run.clock.dt)
    zero = wanted * 0.0
    done, calm_since, finest = zero, zero, zero + resolution / 1000
    active, hunting, stalls = present, zero > 1.0, 0
    for _ in range(_MOST_ATTEMPTS):
        set_inputs(state, solver)
        fastest, left = linearise(state, solver, zero), run.clock.dt - done
        hours = at_most(wanted, at_least(left * 0.5, MAX_RATE_TIMES_STEP / fastest)) if settling else wanted
        last = hours >= left
        hours = where(active, at_most(hours, left), run.clock.dt)
        if not attempt_step(state, solver, hours):
            return ENGINE_FAILED
        error, reach = error_norm(state, solver, hours, active), get(solver.roots.rows, REACH)
        sound, crossed, shortest = error <= 1.0, reach < CLEAR, at_least(finest, resolution)
        if allow_negative_values(state, solver, active & sound & ~crossed):
            continue
        jumped = get(solver.roots.rows, JUMPED) > 0.0
        through = crossed & (hours <= shortest) & (sound | (jumped & (error < 1e300)))
        taken = active & (through | (sound & ~crossed))

        following = hours * at_most(at_least(0.9 / sqrt(sqrt(error)), 0.1), 100.0)
        following = where(taken, where(hours < wanted, at_least(following, wanted), following), following)
        # A jump is safe to come close to at once, but a pole is not.
        reach = reach * where(jumped, 0.999, zero + 0.8)
        short_of_it = hours * at_least(at_most(reach, where(hunting, 0.5, zero + 1.0)), 1e-4)
        hunting = active & crossed & (hours > shortest)
        following = where(hunting, at_least(at_most(short_of_it, hours * 0.999), shortest), following)
        wanted = where(active, at_most(where(through, shortest * 4.0, following), run.clock.dt), wanted)
        done = where(taken, done + hours, done)
        calm = (done > calm_since + coarsest) & (finest < coarsest / 100)
        finest = where(calm, resolution / 1000, where(hunting, at_most(finest * 1.25, coarsest), finest))
        calm_since = where(calm, done, calm_since)

        if count_true(taken):
            _take(state, solver, taken)
            put(
                solver.values,
                run.counts.variables,
                where(taken, where(last, end, done + start), get(solver.values, run.counts.variables)),
            )
            if run.noise.strength > 0:
                add_reaction_noise(state, solver, first, hours, taken)
            status = fire_events(state, solver, first, present) if solver.events.count else DONE
            if status != DONE:
                return status
        active = active & ~(taken & (last | (done >= run.clock.dt)))
        if not count_true(active):
            if settling:
                undo_undershoot(state, solver)
                wanted = zero + run.clock.dt
            store(step_sizes(state), first, wanted)
            return DONE
        stalls += count_true(active & (wanted < magnitude(done + start) * 1e-15)) > 0
        if stalls > _MOST_STALLS or count_true(active & (wanted < 1e-150)):
            run.failure.index = run.failure.suspect
            return NOT_FINITE
    run.failure.index = run.failure.suspect
    return TOO_FAST


@inline
def _take(state: State, solver: Solver, taken: Lanes) -> None:
    for number in range(state.run.counts.variables):
        variable, gain = record(state.variables, number), where(taken, increment(solver, number), 0.0)
        values = get(solver.values, number) + gain
        put(solver.values, number, where(magnitude(values) < 1e-290, 0.0, values))  # subnormal numbers are slow
        add(solver.drift_sums, number, gain)
        variable.peak = max(variable.peak, largest(magnitude(values)))
