"""SBML's events, in each cell on its own: one at a time by priority, until no more are triggered."""

from typing import Any

import numpy as np

from heterocyst.filament.kernel.random_numbers import TIE_BREAK_STREAM, mix_key, replicate_key, uniform_integers
from heterocyst.filament.kernel.rosenbrock.workspace import evaluate_switches, events_at, get, put, set_inputs, table
from heterocyst.filament.kernel.simd import Lanes, Pointer, at_most, count_true, inline, load, store, subroutine, where
from heterocyst.filament.kernel.state import State, record, row, values_of
from heterocyst.filament.memory.layout import DONE, ENDLESS_EVENTS, FIRST_VARIABLE, NOT_FINITE

_MOST_AT_ONE_TIME = 10_000


@inline
def triggers_of(state: State, event: int) -> Pointer:
    """Whether its trigger was true when last seen."""
    return values_of(state, 2 * state.run.variables + 1 + event)


@subroutine
def fire_events(state: State, solver: Any, first: int, present: Lanes) -> int:
    fired = present & ~present
    for attempt in range(_MOST_AT_ONE_TIME + 2 * solver.events):
        set_inputs(state, solver)
        evaluate_switches(state, solver)
        if not _queue(state, solver, first, present):
            if attempt and state.run.lowest_row:  # a dip that an event makes may be over by the end of the step
                lowest, signal = row(state, state.run.lowest_row), state.run.signal_row - FIRST_VARIABLE
                store(lowest, first, at_most(load(lowest, first), where(fired, get(solver.values, signal), np.inf)))
            return DONE
        chosen = _choose(state, solver, first)
        fired = fired | (chosen >= 0.0)
        for number in range(solver.events):
            if count_true(chosen == number) and not _execute(state, solver, number, chosen == number):
                return NOT_FINITE
    return ENDLESS_EVENTS


@inline
def _value(solver: Any, assignment: int) -> Lanes:
    return get(solver.switch_outputs, solver.guards + 2 * solver.events + assignment)


@inline
def _queue(state: State, solver: Any, first: int, present: Lanes) -> bool:
    """Returns whether any event is waiting."""
    waiting = False
    for number in range(solver.events):
        event, trigger = (
            record(events_at(solver.event_table), number),
            get(solver.switch_outputs, solver.guards + number),
        )
        true, pending = trigger != 0.0, get(solver.pending, number)
        rises = true & (load(triggers_of(state, number), first) == 0.0) & present
        store(triggers_of(state, number), first, trigger)
        pending = where(rises, pending + 1.0, pending)
        put(solver.pending, number, pending if event.persistent else where(true, pending, 0.0))
        for assignment in range(event.first_assignment, event.end):
            put(solver.saved, assignment, where(rises, _value(solver, assignment), get(solver.saved, assignment)))
        waiting |= count_true(get(solver.pending, number) > 0.0) > 0
    return waiting


@inline
def _choose(state: State, solver: Any, first: int) -> Lanes:
    """Lots decide between equal priorities, and the file's order between events without one."""
    solver.choices += 1  # and not the step, so that a run of other accuracy draws the same lots
    key = mix_key(mix_key(replicate_key(state.run), TIE_BREAK_STREAM), solver.choices)
    best = best_lot = get(solver.pending, 0) * 0.0
    chosen = best - 1.0
    for number in range(solver.events):
        priority = get(solver.switch_outputs, solver.guards + solver.events + number)
        lot = uniform_integers(state.cells, mix_key(key, number), first)
        lot = lot * record(events_at(solver.event_table), number).has_priority
        better = (chosen < 0.0) | (priority > best) | ((priority == best) & (lot > best_lot))
        better = better & (get(solver.pending, number) > 0.0)
        chosen, best, best_lot = (
            where(better, number, chosen),
            where(better, priority, best),
            where(better, lot, best_lot),
        )
    return chosen


@inline
def _execute(state: State, solver: Any, number: int, cells: Lanes) -> bool:
    """Returns whether all that it assigns is finite."""
    event = record(events_at(solver.event_table), number)
    state.run.culprit = number
    put(solver.pending, number, where(cells, get(solver.pending, number) - 1.0, get(solver.pending, number)))
    for assignment in range(event.first_assignment, event.end):
        target = table(solver.targets)[assignment]
        value = get(solver.saved, assignment) if event.values_from_trigger else _value(solver, assignment)
        value = value * _value(solver, solver.assignments + assignment)
        if count_true(cells & (value * 0.0 != 0.0)):
            state.run.culprit = target
            return False
        record(state.variables, target).was_negative |= count_true(cells & (value < 0.0)) > 0
        put(solver.values, target, where(cells, value, get(solver.values, target)))
    return True
