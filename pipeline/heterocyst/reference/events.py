"""Triggers the events of each cell, keeps their pending firings, and fires those that are due."""

import math

import numpy as np

from heterocyst.reference.cells import Cells, Pending
from heterocyst.reference.network import Event

# A firing is due this fraction of its time early, so that rounding does not separate what is simultaneous.
_DUE_TOLERANCE = 1e-10


def next_due(cells: Cells) -> float:
    """Returns the earliest time at which a pending firing of any cell is due, or infinity if there is none."""
    return min((firing.due for queue in cells.pending.values() for firing in queue), default=math.inf)


def update_pending(cells: Cells) -> None:
    """Adds a firing for each trigger that has turned true, and drops those that did not outlast their trigger."""
    for number, event in enumerate(cells.network.events):
        is_true, was_true = cells.now[event.trigger] != 0, cells.data["triggers"][:, number]
        for cell in np.flatnonzero(is_true & ~was_true).tolist():
            cells.pending.setdefault(cell, []).append(_triggered(cells, event, cell))
        for cell in np.flatnonzero(was_true & ~is_true).tolist() if not event.persistent else ():
            cells.pending[cell] = [firing for firing in cells.pending.get(cell, []) if firing.event is not event]
        was_true[:] = is_true


def _triggered(cells: Cells, event: Event, cell: int) -> Pending:
    delay = cells.now[event.delay][cell] / cells.description.per_hour if event.delay else 0.0
    if not -_DUE_TOLERANCE * abs(cells.time) <= delay < math.inf:
        cells.fail(event.name, f"the delay of {event.name} is {delay:g} h, but it must be finite and not negative.")
    due = cells.time + max(delay, 0)
    values = {name: cells.now[key][cell] for name, key in event.assignments.items()}
    return Pending(event, due, due - _DUE_TOLERANCE * max(abs(due), abs(cells.time)), values)


def fire_one_each(cells: Cells) -> Event | None:
    """Makes one firing in each cell that has any due. Returns one of their events, or None if nothing was due."""
    current, assigned, event = cells.now, dict[str, dict[int, float]](), None
    for cell, queue in cells.pending.items():
        if (index := _first_due(cells, cell)) is None:
            continue
        event, _, _, values = queue.pop(index)
        for name, key in event.assignments.items():
            assigned.setdefault(name, {})[cell] = values[name] if event.uses_trigger_values else current[key][cell]
    cells.pending = {cell: queue for cell, queue in cells.pending.items() if queue}
    if event is None:
        return None
    with cells.keeping_amounts():  # Species come first, since their values refer to the old volume.
        for name in sorted(assigned, key=lambda name: name not in cells.network.volumes):
            where, value = [*assigned[name]], np.zeros(len(cells))
            value[where] = [*assigned[name].values()]
            cells.write(name, value, where)
    cells.round_counts()
    cells.refresh()
    for name, volume in cells.network.volumes.items():
        if isinstance(volume, str) and (current[volume][cells.now[volume] == 0] != 0).any():
            cells.fail(name, f"the compartment of {name} has size 0, so its concentration is not finite.")
    return event


def _first_due(cells: Cells, cell: int) -> int | None:
    """Returns the place in a cell's queue of the due firing with the highest priority.

    Ties between events are broken at random. Events without a priority come last, in the order of the file. The firings
    of one event keep the order in which they were triggered.
    """
    ranks, seen = dict[int, tuple[float, ...]](), set[int]()
    for index, (event, _, earliest, _) in enumerate(cells.pending[cell]):
        if earliest <= cells.time and (number := cells.network.events.index(event)) not in seen:
            seen.add(number)
            if event.priority and math.isnan(cells.now[event.priority][cell]):
                cells.fail(event.name, f"the priority of {event.name} is not a number.")
            ranks[index] = (
                (1, cells.now[event.priority][cell], cells.random.random()) if event.priority else (0, -number)
            )
    return max(ranks, key=ranks.__getitem__, default=None)
