"""The cells that a filament starts with, and those that are born by division."""

from heterocyst.common.native import LANES
from heterocyst.filament.kernel.lineage import record_birth
from heterocyst.filament.kernel.partition import apply_formulas, finish_partition, newborn_marks, split_values
from heterocyst.filament.kernel.random_numbers import (
    gaussian,
)
from heterocyst.filament.kernel.readings import update_readings
from heterocyst.filament.kernel.simd import (
    Lanes,
    broadcast,
    count_true,
    inline,
    load,
    positions,
    store,
    subroutine,
)
from heterocyst.filament.kernel.state import (
    State,
    move_items,
    offset,
    pointer_to,
    record,
    row,
    time_at,
    values_of,
)
from heterocyst.filament.memory.layout import (
    COMMIT_AT,
    DAUGHTER_SHARE_STREAM,
    DIVIDE_AT,
    DIVISION_SIZE_STREAM,
    DONE,
    FIRST_VARIABLE_STREAM,
    FLAG,
    GENERATION,
    INITIAL_SIZE_STREAM,
    INTEGRAL_STREAM,
    OUT_OF_CAPACITY,
    RESET_AT,
    RESET_LEVEL_STREAM,
    SIZE,
    STEPS_ABOVE,
)
from heterocyst.filament.memory.records import (
    Run,
    Trait,
)

_traits_at = pointer_to(Trait.dtype)


@subroutine
def _draw(run: Run, mean: float, sd: float, stream: int, cell: int) -> float:
    return mean + sd * gaussian(run, stream, run.tile.origin + cell) if sd else mean


@inline
def initialise_cells(state: State, cells: int) -> None:
    """Draws the cells that a filament starts with."""
    run = state.run
    for cell in range(cells):
        size = _draw(run, run.growth.initial_size, run.growth.initial_size_sd, INITIAL_SIZE_STREAM, cell)
        row(state, SIZE)[cell], row(state, FLAG)[cell] = abs(size), run.differentiation.initial_flag
        for number in range(run.counts.variables):
            variable, stream = record(state.variables, number), FIRST_VARIABLE_STREAM + 2 * number + 1
            value = _draw(run, variable.initial, variable.initial_sd, stream, cell)
            values_of(state, number)[cell] = value if variable.signed else abs(value)
            if values_of(state, number)[cell] < 0:  # it is only ever set, so threads can share the record
                variable.was_negative = True
        _initialise_newborn(state, cell, True)
    run.rearranged = True


@subroutine
def _initialise_newborn(state: State, cell: int, is_initial: bool) -> None:
    run, fate = state.run, state.run.differentiation
    if run.rows.cell_id:
        record_birth(state, cell, is_initial)
    if run.rows.birth_time:
        row(state, run.rows.birth_time)[cell] = time_at(run, run.clock.begins)
    for number in range(run.tables.traits.length):
        trait = record(_traits_at(run.tables.traits.address), number)
        if is_initial or not trait.inherited:
            value = _draw(run, trait.mean, trait.sd, trait.stream, cell)
            row(state, trait.row)[cell] = value if trait.signed else abs(value)
    divide_at = abs(_draw(run, run.growth.division_size, run.growth.division_size_sd, DIVISION_SIZE_STREAM, cell))
    reset_at = abs(_draw(run, fate.reset_level, fate.reset_level_sd, RESET_LEVEL_STREAM, cell))
    integral = abs(_draw(run, fate.integral, fate.integral_sd, INTEGRAL_STREAM, cell))
    row(state, DIVIDE_AT)[cell] = divide_at
    row(state, RESET_AT)[cell] = reset_at
    row(state, COMMIT_AT)[cell] = integral + fate.integral_per_reset_level * reset_at


@inline
def is_ready(sizes: Lanes, divide_at: Lanes, flags: Lanes) -> Lanes:
    return (sizes >= divide_at) & (flags == 0.0)


@inline
def _ready_to_divide(state: State, first: int, end: int) -> int:
    """How many of the cells in one vector, short of `end`."""
    sizes, divide_at, flags = row(state, SIZE), row(state, DIVIDE_AT), row(state, FLAG)
    return count_true(
        is_ready(load(sizes, first), load(divide_at, first), load(flags, first)) & (positions(first) < end)
    )


@subroutine
def count_mothers(state: State, first: int, end: int) -> int:
    """How many cells from `first` up to `end` are ready to divide."""
    mothers = 0
    for i in range(first, end, LANES):
        mothers += _ready_to_divide(state, i, end)
    return mothers


@subroutine
def divide(state: State, dividing: int) -> int:
    """Divides the cells that are ready, which are this many, and returns a status."""
    run = state.run
    if run.partition.enabled:
        status, dividing = _prepare_mothers(state)
        if status != DONE:
            return status
    if run.count + dividing + 2 * LANES > run.capacity or (
        run.rows.cell_id and run.tables.lineage.length + 2 * dividing > run.tables.lineage_capacity
    ):
        return OUT_OF_CAPACITY
    _divide_all(state, dividing)
    return finish_partition(state) if dividing and run.partition.enabled else DONE


@subroutine
def _prepare_mothers(state: State) -> tuple[int, int]:
    """Applies the partition's formulas. The cells are counted again, as new readings may move a division size."""
    run, dividing = state.run, 0
    status = update_readings(state) if run.partition.of_mother and run.rows.piece_start else DONE
    for first in range(0, run.count, LANES):
        for cell in range(first, min(first + LANES, run.count) if _ready_to_divide(state, first, run.count) else 0):
            if status == DONE and _ready_to_divide(state, cell, cell + 1):
                status = apply_formulas(state, cell) if run.partition.of_mother else DONE
                dividing += 1
    for i in range(0, min(run.count + dividing, run.capacity), LANES):
        store(newborn_marks(state), i, broadcast(state.cells, 0.0))
    return status, dividing


@inline
def _divide_all(state: State, dividing: int) -> None:
    """One sweep from the far end, in which each cell moves once however many divide."""
    end = state.run.count  # cells from here on have moved
    first = (end - 1) // LANES * LANES
    sizes, divide_at, flags = row(state, SIZE), row(state, DIVIDE_AT), row(state, FLAG)
    state.run.count += dividing
    while dividing:
        while not _ready_to_divide(state, first, end):
            first -= LANES
        mother = min(end, first + LANES) - 1
        while not is_ready(sizes[mother], divide_at[mother], flags[mother]):
            mother -= 1
        for number in range(state.run.rows.inherited):
            if number != STEPS_ABOVE or not state.run.clocks_are_zero:
                cells = offset(row(state, number), mother)
                move_items(offset(cells, dividing), cells, end - mother)
                cells[dividing - 1] = cells[0]
        dividing -= 1
        _make_daughters(state, mother + dividing)
        end = mother


@inline
def _make_daughters(state: State, first: int) -> None:
    """Turns two copies of a mother into her daughters."""
    run, sizes = state.run, row(state, SIZE)
    fraction = run.growth.daughter_share
    if run.growth.daughter_share_sd > 0:
        fraction = min(abs(_draw(run, fraction, run.growth.daughter_share_sd, DAUGHTER_SHARE_STREAM, first)), 1.0)
    if run.rows.pole:  # 1 where the older pole is on the right
        poles = row(state, run.rows.pole)
        fraction = 1 - fraction if poles[first] else fraction
        poles[first], poles[first + 1] = 0.0, 1.0
    if run.rows.piece_start:
        row(state, run.rows.piece_start)[first + 1], run.rearranged = 0.0, True
    if run.partition.enabled:
        split_values(state, first, fraction)
        newborn_marks(state)[first] = newborn_marks(state)[first + 1] = 1.0
    sizes[first] *= fraction
    sizes[first + 1] *= 1 - fraction
    for cell in range(first, first + 2):
        row(state, GENERATION)[cell] += 1
        row(state, STEPS_ABOVE)[cell] *= run.differentiation.daughters_keep_hours
        _initialise_newborn(state, cell, False)
