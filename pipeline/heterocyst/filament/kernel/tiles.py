"""Copies a tile of a long filament into a short one that fits the cache, and back. See filament/runtime/tiles.py."""

from typing import Any

from heterocyst.common.native import LANES
from heterocyst.filament.kernel.division import count_mothers, divide
from heterocyst.filament.kernel.random_numbers import begin_step
from heterocyst.filament.kernel.simd import Pointer, inline, load, store, subroutine
from heterocyst.filament.kernel.state import State, move_items, offset, pointer_like, pointer_to, record, row
from heterocyst.filament.memory.layout import COMMIT_AT, GENERATION, INTEGRAL, SIZE, STEPS_ABOVE
from heterocyst.filament.memory.records import Run, TileBounds, Tiling, Variable

_tiling_at, _variables_at = pointer_to(Tiling.dtype), pointer_to(Variable.dtype)
_run_at, _bounds_at = pointer_to(Run.dtype), pointer_to(TileBounds.dtype)


@inline
def tiling_of(state: State) -> Any:
    return record(_tiling_at(state.run.tile.tiling), 0)


@inline
def _whole(state: State) -> Run:
    return record(_run_at(tiling_of(state).run), 0)


@inline
def _bounds(state: State, tile: int) -> TileBounds:
    return record(_bounds_at(tiling_of(state).bounds), tile)


@inline
def _whole_row(state: State, number: int, start: int) -> Pointer:
    return offset(pointer_like(state.cells, tiling_of(state).cells), number * _whole(state).capacity + start)


@inline
def _is_copied(state: State, number: int, first_of_steps: int) -> bool:
    """Division moves every row. Growth needs the first rows, and the steps those from `first_of_steps` on."""
    run = state.run
    if number == STEPS_ABOVE and run.clocks_are_zero:
        return False
    first = SIZE if run.schedule.growth_steps else first_of_steps
    return tiling_of(state).divides != 0 or (number >= first and number != GENERATION)


@subroutine
def _copy(target: Pointer, source: Pointer, items: int) -> None:
    """From right to left, as the tiles go, so that the processor's prefetching sees one stream in each row."""
    for i in range(items - LANES, -1, -LANES):
        store(target, i, load(source, i))
    move_items(target, source, items % LANES)


@subroutine
def fetch_tile(state: State, tile: int) -> None:
    """Makes the tile and its halos the filament of this run, and divides the cells that are ready."""
    run, tiling, whole = state.run, tiling_of(state), _whole(state)
    start, end, halo = _bounds(state, tile).start, _bounds(state, tile + 1).start, tiling.halo
    left, right = min(halo, start), min(halo, whole.count - end)
    first, length = start - left, left + end - start  # without the right halo
    head_start, head_end = _bounds(state, tiling.first).start - halo, _bounds(state, tiling.first).target
    in_head = max(0, min(head_end - first, length))
    for number in range(run.rows.inherited):
        if _is_copied(state, number, COMMIT_AT):
            cells, edge = row(state, number), offset(pointer_like(state.cells, tiling.edge), number * halo)
            head = offset(pointer_like(state.cells, tiling.head), number * (head_end - head_start))
            move_items(cells, offset(head, first - head_start), in_head)
            _copy(offset(cells, in_head), _whole_row(state, number, first + in_head), length - in_head)
            move_items(offset(cells, length), edge, right)
            move_items(edge, offset(cells, left), halo)  # for the tile to the left, which is next
    begin_step(run, whole.clock.step)
    run.pending_growth.mean, run.pending_growth.variance = whole.pending_growth.mean, whole.pending_growth.variance
    run.count, run.tile.has_grown = length + right, False
    run.tile.origin = _bounds(state, tile).target - left
    if tiling.divides:
        run.tile.origin -= count_mothers(state, 0, left)
        divide(state, count_mothers(state, 0, run.count))
    # What has been checked must not depend on which tiles a thread did before.
    for number in range(run.counts.variables):
        record(state.variables, number).checked_squares = record(
            _variables_at(tiling.variables), number
        ).checked_squares


@subroutine
def return_tile(state: State, tile: int) -> None:
    run, tiling, bounds = state.run, tiling_of(state), _bounds(state, tile)
    first, length = bounds.target - run.tile.origin, _bounds(state, tile + 1).target - bounds.target
    bounds.mothers = count_mothers(state, first, first + length) if run.tile.has_grown else 0
    for number in range(run.rows.inherited):
        if _is_copied(state, number, INTEGRAL):
            _copy(_whole_row(state, number, bounds.target), offset(row(state, number), first), length)
    for number in range(run.counts.variables):  # a second copy of the variables gathers the largest
        gathered = record(_variables_at(tiling.variables), run.counts.variables + number)
        gathered.checked_squares = max(gathered.checked_squares, record(state.variables, number).checked_squares)
