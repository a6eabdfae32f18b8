"""Records the birth, commitment and end of every cell of a kept filament."""

import math
from typing import Any

from heterocyst.common.native import LANES
from heterocyst.filament.kernel.simd import inline, subroutine
from heterocyst.filament.kernel.state import State, lowest_signals, pointer_to, record, row, time_at
from heterocyst.filament.memory.layout import COMMIT_AT, FLAG, INTEGRAL, LINEAGE, RESET_AT, STEPS_ABOVE

_lineage_at = pointer_to(LINEAGE)


@inline
def _entry(state: State, cell: int) -> Any:
    return record(_lineage_at(state.run.tables.lineage.address), int(row(state, state.run.rows.cell_id)[cell]))


@inline
def record_birth(state: State, cell: int, is_initial: bool) -> None:
    """A daughter still has her mother's id."""
    run, ids = state.run, row(state, state.run.rows.cell_id)
    parent = -1 if is_initial else int(ids[cell])
    if not is_initial:
        record_end(state, cell, False)
    ids[cell] = run.tables.lineage.length
    run.tables.lineage.length += 1
    entry = _entry(state, cell)
    entry.parent, entry.born = parent, math.nan if is_initial else time_at(run, run.clock.begins)
    entry.left, entry.right, entry.ended, entry.committed = -1, -1, math.nan, math.nan


@inline
def record_end(state: State, cell: int, died: bool) -> None:
    entry = _entry(state, cell)
    entry.ended, entry.died = time_at(state.run, state.run.clock.begins), died


@subroutine
def record_setbacks(state: State, first: int) -> None:
    """In one vector of cells, before those whose signal has fallen lose their integral."""
    for cell in range(first, min(first + LANES, state.run.count)):
        if lowest_signals(state)[cell] <= row(state, RESET_AT)[cell]:
            record_setback(state, cell, state.run.differentiation.unbroken_steps)


@inline
def record_setback(state: State, cell: int, unbroken_steps: float) -> None:
    integral = row(state, INTEGRAL)[cell]
    if integral > 0 and not row(state, FLAG)[cell]:
        progress = integral / row(state, COMMIT_AT)[cell]
        if unbroken_steps:
            progress = min(progress, row(state, STEPS_ABOVE)[cell] / unbroken_steps)
        entry = _entry(state, cell)
        entry.lost = max(entry.lost, min(progress, 1.0))


@subroutine
def record_commitments(state: State) -> None:
    """Each new heterocyst's time, and its distances to the older ones of its piece."""
    run, flags, now = state.run, row(state, FLAG), time_at(state.run, state.run.clock.begins)
    for to_right in range(2):
        between = -1
        for place in range(run.count):
            cell = place if to_right else run.count - 1 - place
            if run.rows.piece_start and row(state, run.rows.piece_start)[cell + 1 - to_right]:
                between = -1
            if flags[cell]:
                entry = _entry(state, cell)
                if not math.isnan(entry.committed):
                    between = 0
                    continue
                if to_right:
                    entry.left, entry.committed = between, now
                else:
                    entry.right = between
            between += between >= 0
