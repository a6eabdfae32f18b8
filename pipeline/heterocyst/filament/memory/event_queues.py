"""The layout of the queues of pending firings. Each event has its own, in the order in which they were triggered.

A slot of a queue is a row for the due time, and one for each value from the trigger time. The queue of a delayed event
lies in the rows that a cell hands to its daughters. Any other is empty between moments, and lies in the workspace.
"""

from collections.abc import Sequence

import numpy as np

from heterocyst.filament.memory import records
from heterocyst.model.network.network import Event


def event_table(events: Sequence[Event], room: int) -> np.ndarray:
    """A persistent event gets `room` slots. Any other loses its pending firing before it can be triggered again."""
    table = np.zeros(len(events), records.Event.dtype)
    for name in ("starts_true", "persistent", "values_from_trigger"):
        table[name] = [getattr(event, name) for event in events]
    table["has_priority"] = [event.priority is not None for event in events]
    table["has_delay"] = [event.delay is not None for event in events]
    assignments = np.array([len(event.assignments) for event in events], int)
    table["end"] = assignments.cumsum()
    table["first_assignment"] = table["end"] - assignments
    table["slots"] = np.where(table["persistent"], room, 1)
    table["slot_rows"] = 1 + assignments * table["values_from_trigger"]
    for has_delay in (False, True):
        rows = _rows(table, has_delay)
        table["queue"] += np.where(rows, rows.cumsum() - rows, 0)
    return table


def queue_rows(table: np.ndarray, has_delay: bool) -> int:
    """The rows that the queues of the events with a delay take, or those of the events without one."""
    return int(_rows(table, has_delay).sum())


def _rows(table: np.ndarray, has_delay: bool) -> np.ndarray:
    return table["slots"] * table["slot_rows"] * (table["has_delay"] == has_delay)
