"""Updates the readings, which the filament gives the network, and the rules that the filament takes from it."""

import math

from heterocyst.common.native import LANES
from heterocyst.filament.kernel.junctions import starts_piece, update_junction_rates
from heterocyst.filament.kernel.simd import (
    Pointer,
    as_real,
    at_least,
    at_most,
    broadcast,
    count_true,
    inline,
    load,
    positions,
    store,
    subroutine,
    where,
)
from heterocyst.filament.kernel.state import (
    State,
    call_engine,
    input_row,
    offset,
    pad_inputs,
    pointer_like,
    pointer_to,
    record,
    row,
    time_at,
)
from heterocyst.filament.memory.layout import (
    BAD_OUTPUT,
    DIVIDE_AT,
    DONE,
    FLAG,
    OF_AGE,
    OF_GENERATION,
    OF_NEIGHBOURS,
    OF_POSITION,
    OF_SIZE,
    OF_TO_END,
)
from heterocyst.filament.memory.records import (
    Output,
    Reading,
)

_readings_at, _outputs_at = pointer_to(Reading.dtype), pointer_to(Output.dtype)
_ROUNDING = 1e-4  # per hour; a rate that is less negative than this counts as 0


@subroutine
def update_readings(state: State) -> int:
    """The table has the neighbours' means last, since they may be of other readings, or of rules of those."""
    run, status, evaluated = state.run, DONE, False
    starts = row(state, run.rows.piece_start)
    starts[0] = starts[run.count] = 1.0
    for number in range(run.tables.readings.length):
        reading = record(_readings_at(run.tables.readings.address), number)
        if reading.kind != OF_NEIGHBOURS:
            _read_own(state, reading)
            continue
        if reading.source_row > run.rows.piece_start and not evaluated:
            _evaluate_roles(state)
            evaluated = True
        _read_neighbours(state, row(state, reading.source_row), row(state, reading.row))
    if run.tables.outputs.length:
        status = _evaluate_roles(state)
    if status == DONE:
        status = update_junction_rates(state)
    run.rearranged = False
    return status


@inline
def _read_own(state: State, reading: Reading) -> None:
    run, source, target = state.run, row(state, reading.source_row), row(state, reading.row)
    count, now = run.count, time_at(run, run.clock.begins)
    if reading.kind == OF_AGE:
        for i in range(0, count, LANES):
            store(target, i, now - load(source, i))
    elif reading.kind == OF_SIZE and run.triggers.hold_division:
        # A cell that is about to divide shows its division size, unless that has fallen below what it showed before.
        for i in range(0, count, LANES):
            size, most = load(source, i), at_least(load(row(state, DIVIDE_AT), i), load(target, i))
            store(target, i, where(load(row(state, FLAG), i) == 0.0, at_most(size, most), size))
    elif reading.kind == OF_SIZE or reading.kind == OF_GENERATION:
        for i in range(0, count if run.rearranged or reading.kind == OF_SIZE else 0, LANES):
            store(target, i, load(source, i))
    elif run.rearranged:
        _count_along(state, target, reading.kind)


@inline
def _count_along(state: State, target: Pointer, kind: int) -> None:
    """Each piece writes past its end, and the next one overwrites that."""
    starts, first = row(state, state.run.rows.piece_start), 0
    while first < state.run.count:
        end = first + 1
        while not count_true(starts_piece(state, end)):
            end += LANES
        while not starts[end]:
            end += 1
        for i in range(0, end - first, LANES):
            left = as_real(target, positions(i))
            right = (end - first - 1) - left
            if kind == OF_POSITION:
                store(target, first + i, left)
            elif kind == OF_TO_END:
                store(target, first + i, where(left < right, left, right))
            else:  # The kernel cannot raise an error for a reading that it does not compute.
                store(target, first + i, broadcast(target, math.nan))
        first = end


@inline
def _read_neighbours(state: State, source: Pointer, target: Pointer) -> None:
    for i in range(0, state.run.count, LANES):
        no_left, no_right = starts_piece(state, i), starts_piece(state, i + 1)
        total = where(no_left, 0.0, load(source, i - 1)) + where(no_right, 0.0, load(source, i + 1))
        store(target, i, where(no_left | no_right, total, total * 0.5))


@subroutine
def _evaluate_roles(state: State) -> int:
    run, status, now = state.run, DONE, time_at(state.run, state.run.clock.begins)
    constants, found = pointer_like(state.cells, run.roles.constants), pointer_like(state.cells, run.roles.outputs)
    pad_inputs(state)
    for block in range((run.count - 1) // run.roles.block + 1):
        start = block * run.roles.block
        cells = min(run.roles.block, run.count - start)
        call_engine(run.roles.address, cells, now, constants, offset(input_row(state, 0), start), found, run.capacity)
        for number in range(run.tables.outputs.length):
            output, source = (
                record(_outputs_at(run.tables.outputs.address), number),
                offset(found, number * run.roles.block),
            )
            target, floor = offset(row(state, output.row), start), broadcast(found, -math.inf if output.signed else 0.0)
            lowest, total = broadcast(found, math.inf), broadcast(found, 0.0)
            for i in range(0, cells, LANES):
                values = load(source, i)
                lowest, total = at_most(lowest, values), values * 0.0 + total  # which is NaN if any is not finite
                store(target, i, at_least(values, floor))
            if count_true((lowest > floor - _ROUNDING) & (total == 0.0)) < LANES:
                run.failure.index, status = number, BAD_OUTPUT
    return status
