"""Copies a tile of a long filament into a short one that fits the cache, and back. See filament/runtime/tiles.py."""

from typing import Any

from heterocyst.filament.kernel.simd import Pointer, inline, subroutine
from heterocyst.filament.kernel.state import State, move_items, offset, pointer_like, pointer_to, record, row
from heterocyst.filament.memory.layout import COMMIT_AT, GENERATION, INTEGRAL, STEPS_ABOVE
from heterocyst.filament.memory.records import (
    Tiling,
    Variable,
)

_tiling_at, _variables_at = pointer_to(Tiling.dtype), pointer_to(Variable.dtype)


@inline
def tiling_of(state: State) -> Any:
    return record(_tiling_at(state.run.tile.tiling), 0)


@inline
def _whole_row(state: State, number: int, start: int) -> Pointer:
    tiling = tiling_of(state)
    return offset(pointer_like(state.cells, tiling.cells), number * tiling.capacity + start)


@inline
def _is_used(state: State, number: int) -> bool:
    return number != GENERATION and (number != STEPS_ABOVE or state.run.differentiation.unbroken_steps > 0)


@subroutine
def fetch_tile(state: State, start: int) -> None:
    run, tiling = state.run, tiling_of(state)
    end, halo = min(start + tiling.width, tiling.end), tiling.halo
    left, right = min(halo, start), min(halo, tiling.count - end)
    run.tile.origin, run.count = start - left, left + end - start + right
    for number in range(COMMIT_AT, run.rows.inherited):
        if _is_used(state, number):
            cells, edges = row(state, number), offset(pointer_like(state.cells, tiling.edges), 2 * halo * number)
            move_items(cells, edges, left)
            move_items(offset(cells, left), _whole_row(state, number, start), end - start)
            beyond = offset(edges, halo) if end == tiling.end else _whole_row(state, number, end)
            move_items(offset(cells, left + end - start), beyond, right)
            move_items(edges, offset(cells, left + end - start - halo), halo if end < tiling.end else 0)  # for the next
    # What has been checked must not depend on which tiles a thread did before.
    for number in range(run.counts.variables):
        record(state.variables, number).checked_squares = record(
            _variables_at(tiling.variables), number
        ).checked_squares


@subroutine
def return_tile(state: State, start: int) -> None:
    run, tiling = state.run, tiling_of(state)
    for number in range(INTEGRAL, run.rows.inherited):
        if _is_used(state, number):
            cells = offset(row(state, number), start - run.tile.origin)
            move_items(_whole_row(state, number, start), cells, min(tiling.width, tiling.end - start))
    for number in range(run.counts.variables):  # a second copy of the variables gathers the largest
        gathered = record(_variables_at(tiling.variables), run.counts.variables + number)
        gathered.checked_squares = max(gathered.checked_squares, record(state.variables, number).checked_squares)
