"""SBML's events, in each cell on its own: one at a time by priority, until no more are triggered."""

import numpy as np

from heterocyst.common.native import LANES
from heterocyst.filament.kernel.molecules import is_negative_count, whole_molecules
from heterocyst.filament.kernel.random_numbers import (
    ROUNDING_STREAM,
    TIE_BREAK_STREAM,
    mix_key,
    replicate_key,
    uniform_integers,
)
from heterocyst.filament.kernel.rosenbrock.workspace import (
    evaluate_switches,
    events_at,
    get,
    put,
    reals,
    set_inputs,
    table,
)
from heterocyst.filament.kernel.simd import (
    Lanes,
    Pointer,
    at_most,
    count_true,
    inline,
    load,
    positions,
    store,
    subroutine,
    where,
)
from heterocyst.filament.kernel.state import State, offset, record, row, values_of
from heterocyst.filament.memory.layout import (
    DONE,
    ENDLESS_EVENTS,
    FIRST_VARIABLE,
    MAX_EVENT_BIT,
    NEGATIVE_COUNT,
    NOT_FINITE,
)
from heterocyst.filament.memory.records import Solver

_MAX_CASCADE = 10_000  # events that fire in one cell at one time


@inline
def triggers_of(state: State, event: int) -> Pointer:
    """The row that says whether the event's trigger was true when it was last evaluated."""
    return values_of(state, 2 * state.run.counts.variables + 1 + event)


@subroutine
def fire_events(state: State, solver: Solver, first: int, present: Lanes) -> int:
    fired = present & ~present
    for attempt in range(_MAX_CASCADE + 2 * solver.events.count):
        set_inputs(state, solver)
        evaluate_switches(state, solver)
        if not _queue(state, solver, first, present):
            if attempt and state.run.rows.lowest_signal:  # a dip that an event makes may be over by the end of the step
                lowest, signal = row(state, state.run.rows.lowest_signal), state.run.rows.signal - FIRST_VARIABLE
                store(lowest, first, at_most(load(lowest, first), where(fired, get(solver.values, signal), np.inf)))
            return DONE
        chosen = _choose(state, solver, first)
        fired = fired | (chosen >= 0.0)
        for number in range(solver.events.count):
            status = _execute(state, solver, first, number, chosen == number) if count_true(chosen == number) else DONE
            if status != DONE:
                return status
    return ENDLESS_EVENTS


@inline
def changed_triggers(state: State, solver: Solver, first: int) -> Lanes:
    """The cells of the workspace in which a trigger is not as it was. It fires nothing."""
    set_inputs(state, solver)
    evaluate_switches(state, solver)
    changed = positions(first) < 0
    for number in range(solver.events.count):
        is_true = get(solver.switches.outputs, solver.roots.count + number) != 0.0
        changed = changed | (is_true ^ (load(triggers_of(state, number), first) != 0.0))
    return changed


@inline
def _value(solver: Solver, assignment: int) -> Lanes:
    return get(solver.switches.outputs, solver.roots.count + 2 * solver.events.count + assignment)


@inline
def _queue(state: State, solver: Solver, first: int, present: Lanes) -> bool:
    """Returns whether any event is waiting."""
    waiting = False
    for number in range(solver.events.count):
        event, trigger = (
            record(events_at(solver.events.table), number),
            get(solver.switches.outputs, solver.roots.count + number),
        )
        true, pending = trigger != 0.0, get(solver.events.pending, number)
        rises = true & (load(triggers_of(state, number), first) == 0.0) & present
        store(triggers_of(state, number), first, trigger)
        pending = where(rises, pending + 1.0, pending)
        put(solver.events.pending, number, pending if event.persistent else where(true, pending, 0.0))
        for assignment in range(event.first_assignment, event.end):
            put(
                solver.events.saved,
                assignment,
                where(rises, _value(solver, assignment), get(solver.events.saved, assignment)),
            )
        waiting |= count_true(get(solver.events.pending, number) > 0.0) > 0
    return waiting


@inline
def _choose(state: State, solver: Solver, first: int) -> Lanes:
    """The next event. Equal priorities fire in random order, and events without one in the file's order."""
    solver.events.tie_breaks += 1  # not the step, so that a run of another accuracy breaks ties alike
    key = mix_key(mix_key(replicate_key(state.run), TIE_BREAK_STREAM), solver.events.tie_breaks)
    best = best_tie_break = get(solver.events.pending, 0) * 0.0
    chosen = best - 1.0
    for number in range(solver.events.count):
        priority = get(solver.switches.outputs, solver.roots.count + solver.events.count + number)
        tie_break = uniform_integers(state.cells, mix_key(key, number), first)
        tie_break = tie_break * record(events_at(solver.events.table), number).has_priority
        better = (chosen < 0.0) | (priority > best) | ((priority == best) & (tie_break > best_tie_break))
        better = better & (get(solver.events.pending, number) > 0.0)
        chosen, best, best_tie_break = (
            where(better, number, chosen),
            where(better, priority, best),
            where(better, tie_break, best_tie_break),
        )
    return chosen


@inline
def _execute(state: State, solver: Solver, first: int, number: int, cells: Lanes) -> int:
    event = record(events_at(solver.events.table), number)
    state.run.failure.index = number
    solver.events.fired |= 1 << min(number, MAX_EVENT_BIT)
    put(
        solver.events.pending,
        number,
        where(cells, get(solver.events.pending, number) - 1.0, get(solver.events.pending, number)),
    )
    for assignment in range(event.first_assignment, event.end):
        target = table(solver.events.targets)[assignment]
        value = get(solver.events.saved, assignment) if event.values_from_trigger else _value(solver, assignment)
        value = value * _value(solver, solver.events.assignments + assignment)
        if count_true(cells & (value * 0.0 != 0.0)):
            state.run.failure.index = target
            return NOT_FINITE
        record(state.variables, target).was_negative |= count_true(cells & (value < 0.0)) > 0
        put(solver.values, target, where(cells, value, get(solver.values, target)))
        if record(state.variables, target).molecule > 0 and not _round_counts(state, solver, first, target):
            return NEGATIVE_COUNT
    return DONE


@subroutine
def _round_counts(state: State, solver: Solver, first: int, variable: int) -> bool:
    """Whole numbers of molecules stay as they are. Returns whether none is negative."""
    run, values = state.run, offset(reals(solver.values), variable * LANES)
    molecule = record(state.variables, variable).molecule
    run.random.roundings += 1
    key = mix_key(mix_key(replicate_key(run), ROUNDING_STREAM), run.random.roundings)
    for cell in range(min(LANES, run.count - first)):
        if is_negative_count(values[cell] / molecule):
            run.failure.index, run.failure.value = variable, values[cell] / molecule
            return False
        values[cell] = abs(whole_molecules(values[cell], molecule, mix_key(key, cell)))
    return True
