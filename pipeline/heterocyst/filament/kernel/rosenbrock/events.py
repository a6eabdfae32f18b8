"""SBML's events, in each cell on its own: one at a time by priority, until no more are due."""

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
from heterocyst.filament.kernel.rosenbrock.event_queue import (
    DUE_TIME,
    FIRST_VALUE,
    NEVER,
    earliest_due,
    read_row,
    read_slot,
    take_firing,
    time_rounding,
    write_row,
    write_slot,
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
    at_most,
    count_true,
    first_true,
    inline,
    lane,
    positions,
    subroutine,
    where,
)
from heterocyst.filament.kernel.state import State, offset, record, time_at
from heterocyst.filament.memory.layout import (
    BAD_ASSIGNMENT,
    BAD_DELAY,
    BAD_PRIORITY,
    DONE,
    ENDLESS_EVENTS,
    FIRST_VARIABLE,
    MAX_EVENT_BIT,
    NEGATIVE_COUNT,
    QUEUE_FULL,
)
from heterocyst.filament.memory.records import Event, Solver

_MAX_CASCADE = 10_000  # events that fire in one cell at one time


@subroutine
def fire_events(state: State, solver: Solver, first: int, present: Lanes) -> int:
    """Takes in the triggers of these cells of the workspace, and fires what is due at each cell's own time."""
    run, now = state.run, _now(state, solver)
    cells, due_by = present & changed_triggers(state, solver, first), now + time_rounding(run)
    if run.rows.next_due:
        # Within a step, no firing is early unless it joins others. The integrator has yet to reach its due time.
        is_within = (now > time_at(run, run.clock.begins)) & (now < time_at(run, run.clock.ends))
        cells = cells | (present & (read_row(state, run.rows.next_due, first) <= where(is_within, now, due_by)))
    if not count_true(cells):
        return DONE
    fired = cells & ~cells
    for _ in range(_MAX_CASCADE + 2 * solver.events.count):
        status = _queue(state, solver, first, cells)
        if status != DONE:
            return status
        chosen = _choose(state, solver, first, cells, due_by)
        if not count_true(chosen >= 0.0):
            if run.rows.lowest_signal:  # a dip that an event makes may be over by the end of the step
                signal = get(solver.values, run.rows.signal - FIRST_VARIABLE)
                lowest = at_most(read_row(state, run.rows.lowest_signal, first), signal)
                write_row(state, run.rows.lowest_signal, first, fired, lowest)
            return DONE
        fired = fired | (chosen >= 0.0)
        for number in range(solver.events.count):
            if count_true(chosen == number):
                take_firing(state, solver, _event(solver, number), first, chosen == number, due_by)
                status = _execute(state, solver, first, number, chosen == number)
                if status != DONE:
                    return status
        set_inputs(state, solver)
        evaluate_switches(state, solver)
    return ENDLESS_EVENTS


@inline
def changed_triggers(state: State, solver: Solver, first: int) -> Lanes:
    """The cells of the workspace in which a trigger is not as it was. It fires nothing."""
    set_inputs(state, solver)
    evaluate_switches(state, solver)
    changed = positions(first) < 0
    for number in range(solver.events.count):
        was_true = read_row(state, state.run.rows.triggers + number, first) != 0.0
        changed = changed | ((_trigger(solver, number) != 0.0) ^ was_true)
    return changed


@inline
def _event(solver: Solver, number: int) -> Event:
    return record(events_at(solver.events.table), number)


@inline
def _now(state: State, solver: Solver) -> Lanes:
    return get(solver.values, state.run.counts.variables)


@inline
def _is_nan(values: Lanes) -> Lanes:
    return ~(values <= np.inf)


# The outputs of the switches; see engines/rosenbrock_system.py


@inline
def _trigger(solver: Solver, event: int) -> Lanes:
    return get(solver.switches.outputs, solver.roots.count + event)


@inline
def _priority(solver: Solver, event: int) -> Lanes:
    return _trigger(solver, solver.events.count + event)


@inline
def _value(solver: Solver, assignment: int) -> Lanes:
    return _priority(solver, solver.events.count + assignment)


@inline
def _scale(solver: Solver, assignment: int) -> Lanes:
    return _value(solver, solver.events.assignments + assignment)


@inline
def _delay(solver: Solver, event: int) -> Lanes:
    return _scale(solver, solver.events.assignments + event)


@inline
def _queue(state: State, solver: Solver, first: int, cells: Lanes) -> int:
    """Adds a firing where a trigger has turned true, and drops one that is not persistent where it is false."""
    for number in range(solver.events.count):
        event, trigger, last = _event(solver, number), _trigger(solver, number), state.run.rows.triggers + number
        rises = cells & (trigger != 0.0) & (read_row(state, last, first) == 0.0)
        write_row(state, last, first, cells, trigger)
        if not event.persistent:
            falls = cells & (trigger == 0.0)
            write_slot(state, solver, event, first, np.int64(0), DUE_TIME, falls, where(falls, NEVER, trigger))
        status = _add_firing(state, solver, first, number, rises) if count_true(rises) else DONE
        if status != DONE:
            state.run.failure.index = number
            return status
    return DONE


@inline
def _add_firing(state: State, solver: Solver, first: int, number: int, cells: Lanes) -> int:
    event, due = _event(solver, number), _now(state, solver)
    if event.has_delay:
        delay = _delay(solver, number)
        is_bad = cells & ~((delay >= -time_rounding(state.run)) & (delay < np.inf))
        if count_true(is_bad):
            state.run.failure.value = lane(delay, first_true(is_bad))
            return BAD_DELAY
        due = due + delay
    for slot in range(event.slots):
        here = cells & (read_slot(state, solver, event, first, slot, DUE_TIME) == NEVER)
        for item in range(event.slot_rows if count_true(here) else 0):
            values = due if item == DUE_TIME else _value(solver, event.first_assignment + item - FIRST_VALUE)
            write_slot(state, solver, event, first, slot, item, here, values)
        cells = cells & ~here
        if not count_true(cells):
            return DONE
    state.run.failure.value = event.slots
    return QUEUE_FULL


@inline
def _choose(state: State, solver: Solver, first: int, cells: Lanes, due_by: Lanes) -> Lanes:
    """The next event, or -1. Equal priorities fire in random order, and events without one in the file's order.

    It also brings the row of the next due times up to date.
    """
    # The key does not depend on the step, so that a run of another accuracy breaks ties alike.
    key = mix_key(mix_key(replicate_key(state.run), TIE_BREAK_STREAM), solver.events.tie_breaks + 1)
    best = best_tie_break = due_by * 0.0
    chosen, next_due = best - 1.0, best + NEVER
    for number in range(solver.events.count):
        event, priority = _event(solver, number), _priority(solver, number)
        due = earliest_due(state, solver, event, first, cells)
        tie_break = uniform_integers(state.cells, mix_key(key, number), first) * event.has_priority
        better = (chosen < 0.0) | (priority > best) | ((priority == best) & (tie_break > best_tie_break))
        better = (better | _is_nan(priority)) & cells & (due <= due_by)  # so that executing it reports the failure
        chosen, best, best_tie_break, next_due = (
            where(better, number, chosen),
            where(better, priority, best),
            where(better, tie_break, best_tie_break),
            at_most(next_due, due),
        )
    if state.run.rows.next_due:
        write_row(state, state.run.rows.next_due, first, cells, next_due)
    solver.events.tie_breaks += count_true(chosen >= 0.0) > 0
    return chosen


@inline
def _execute(state: State, solver: Solver, first: int, number: int, cells: Lanes) -> int:
    event = _event(solver, number)
    state.run.failure.index = number
    if count_true(cells & _is_nan(_priority(solver, number))):
        return BAD_PRIORITY
    solver.events.fired |= 1 << min(number, MAX_EVENT_BIT)
    for assignment in range(event.first_assignment, event.end):
        target = table(solver.events.targets)[assignment]
        value = get(solver.events.saved, assignment) if event.values_from_trigger else _value(solver, assignment)
        value = value * _scale(solver, assignment)
        if count_true(cells & (value * 0.0 != 0.0)):
            state.run.failure.suspect = target
            state.run.failure.value = lane(value, first_true(cells & (value * 0.0 != 0.0)))
            return BAD_ASSIGNMENT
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
