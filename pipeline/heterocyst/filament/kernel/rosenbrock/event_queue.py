"""The pending firings of one event in a vector of cells, laid out as memory/event_queues.py says.

The occupied slots come first, and a free slot has an infinite due time.
"""

import numpy as np

from heterocyst.filament.kernel.rosenbrock.workspace import get, put
from heterocyst.filament.kernel.simd import (
    Lanes,
    at_least,
    at_most,
    count_true,
    inline,
    load,
    positions,
    store,
    subroutine,
    where,
)
from heterocyst.filament.kernel.state import State, row, time_at
from heterocyst.filament.memory.records import Event, Run, Solver

DUE_TIME, FIRST_VALUE = np.arange(2)  # the rows of a slot; not literals, for each of which Numba would compile anew
NEVER = np.inf
# Due times that differ by less than this fraction of the time are the same. It is a hundred times the tolerance of the
# root finding that gave the trigger time.
_SAME_TIME = 1e-10
_SHORTEST_WAIT = 1e-30  # hours


@inline
def read_row(state: State, number: int, first: int) -> Lanes:
    return load(row(state, number), first)


@inline
def write_row(state: State, number: int, first: int, cells: Lanes, values: Lanes) -> None:
    """The other cells of the vector may be at another time, and keep what they have."""
    store(row(state, number), first, where(cells, values, read_row(state, number, first)))


@inline
def time_rounding(run: Run) -> float:
    """In hours, how far apart two times in this step may be and still count as the same."""
    span = abs(run.clock.step) + abs(run.clock.first_step) + 1
    return _SAME_TIME * span * run.clock.hours / run.clock.last_step


@inline
def next_stop(state: State, solver: Solver, first: int) -> tuple[Lanes, Lanes]:
    """The next due time within this step, and the hours until it. One that is all but at the end waits for the end."""
    run, now = state.run, get(solver.values, state.run.counts.variables)
    due = read_row(state, run.rows.next_due, first) if run.rows.next_due else now + NEVER
    due = where(due < time_at(run, run.clock.ends) - time_rounding(run), due, NEVER)
    return due, at_least(due - now, _SHORTEST_WAIT)


@subroutine
def read_slot(state: State, solver: Solver, event: Event, first: int, slot: int, item: int) -> Lanes:
    number = event.queue + slot * event.slot_rows + item
    if event.has_delay:
        return read_row(state, state.run.rows.queues + number, first)
    return get(solver.events.queues, number)


@subroutine
def write_slot(
    state: State, solver: Solver, event: Event, first: int, slot: int, item: int, cells: Lanes, values: Lanes
) -> None:
    number = event.queue + slot * event.slot_rows + item
    if event.has_delay:
        write_row(state, state.run.rows.queues + number, first, cells, values)
    else:
        put(solver.events.queues, number, where(cells, values, get(solver.events.queues, number)))


@subroutine
def earliest_due(state: State, solver: Solver, event: Event, first: int, cells: Lanes) -> Lanes:
    """It is right only in these cells."""
    earliest = read_slot(state, solver, event, first, np.int64(0), DUE_TIME)
    for slot in range(1, event.slots):
        due = read_slot(state, solver, event, first, slot, DUE_TIME)
        if not count_true(cells & (due < NEVER)):
            break
        earliest = at_most(earliest, due)
    return earliest


@inline
def take_firing(state: State, solver: Solver, event: Event, first: int, cells: Lanes, due_by: Lanes) -> None:
    """Removes each cell's oldest firing that is due, and leaves its values in the workspace's `saved` rows."""
    shifting = positions(first) < 0  # the cells whose firing has been found, so that the later ones move up
    for slot in range(event.slots):
        due = read_slot(state, solver, event, first, slot, DUE_TIME)
        if not count_true(cells & (due < NEVER)):
            break
        found = cells & ~shifting & (due <= due_by)
        for item in range(event.slot_rows):
            values = read_slot(state, solver, event, first, slot, item)
            if item != DUE_TIME:
                saved = event.first_assignment + item - FIRST_VALUE
                put(solver.events.saved, saved, where(found, values, get(solver.events.saved, saved)))
            if slot:
                write_slot(state, solver, event, first, slot - 1, item, shifting, values)
        shifting = shifting | found
        write_slot(state, solver, event, first, slot, DUE_TIME, shifting, where(shifting, NEVER, due))
