"""Birth, growth and division of cells."""

import math

from heterocyst.common.native import LANES
from heterocyst.filament.kernel import draws
from heterocyst.filament.kernel.draws import gaussian
from heterocyst.filament.kernel.lanes import count_true, load, magnitude, positions, rule, store, where
from heterocyst.filament.kernel.memory import State, move, offset, record, row, values_of
from heterocyst.filament.layout import (
    COMMIT_AT,
    DIVIDE_AT,
    DONE,
    FLAG,
    GENERATION,
    OUT_OF_ROOM,
    RESET_AT,
    SIZE,
    STEPS_ABOVE,
)


@rule
def found(state: State, cells: int) -> None:
    """The filament at time 0."""
    run = state.run
    for cell in range(cells):
        row(state, SIZE)[cell] = abs(run.initial_size + run.initial_size_sd * gaussian(run, draws.INITIAL_SIZE, cell))
        row(state, FLAG)[cell] = run.initial_flag
        _draw_traits(state, cell)
        for number in range(run.variables):
            variable = record(state.variables, number)
            value = variable.initial
            if variable.initial_sd > 0:
                value += variable.initial_sd * gaussian(run, draws.VARIABLES + 2 * number + 1, cell)
            values_of(state, number)[cell] = value if variable.signed else abs(value)
            variable.was_negative |= values_of(state, number)[cell] < 0


@rule
def _draw_traits(state: State, cell: int) -> None:
    run = state.run
    divide_at = abs(run.division_size + run.division_size_sd * gaussian(run, draws.DIVISION_SIZE, cell))
    reset_at = abs(run.reset_level + run.reset_level_sd * gaussian(run, draws.RESET_LEVEL, cell))
    integral = abs(run.integral + run.integral_sd * gaussian(run, draws.INTEGRAL_NEEDED, cell))
    row(state, DIVIDE_AT)[cell] = divide_at
    row(state, RESET_AT)[cell] = reset_at
    row(state, COMMIT_AT)[cell] = integral + run.integral_per_reset_level * reset_at


@rule
def grow(state: State) -> int:
    """Growth over the last `growth_steps` steps, then division."""
    run = state.run
    hours = run.growth_steps * run.dt
    gain, sd, key = run.growth_rate * hours, math.sqrt(run.growth_noise * hours), draws.key_for(run, draws.GROWTH)
    sizes, divide_at, flags = row(state, SIZE), row(state, DIVIDE_AT), row(state, FLAG)
    dividing = 0
    for i in range(0, run.count, LANES):
        size = load(sizes, i)
        growing = (load(flags, i) == 0.0) | (size < load(divide_at, i))
        store(sizes, i, where(growing, magnitude(size + gain + draws.increments(sizes, key, i, sd)), size))
        dividing += _ready_to_divide(state, i, run.count)
    if run.count + dividing + 2 * LANES > run.capacity:
        return OUT_OF_ROOM
    _divide_all(state, dividing)
    return DONE


@rule
def _ready_to_divide(state: State, first: int, end: int) -> int:
    """How many of the cells in one vector, short of `end`."""
    large = load(row(state, SIZE), first) >= load(row(state, DIVIDE_AT), first)
    return count_true(large & (load(row(state, FLAG), first) == 0.0) & (positions(first) < end))


@rule
def _divide_all(state: State, dividing: int) -> None:
    """One sweep from the far end, in which each cell moves once however many divide."""
    end = state.run.count  # cells from here on have moved
    first = (end - 1) // LANES * LANES
    state.run.count += dividing
    while dividing:
        while not _ready_to_divide(state, first, end):
            first -= LANES
        mother = min(end, first + LANES) - 1
        while _ready_to_divide(state, first, mother) == _ready_to_divide(state, first, end):
            mother -= 1
        for number in range(state.run.lasting_rows):
            cells = offset(row(state, number), mother)
            move(offset(cells, dividing), cells, end - mother)
            cells[dividing - 1] = cells[0]
        dividing -= 1
        _make_daughters(state, mother + dividing)
        end = mother


@rule
def _make_daughters(state: State, first: int) -> None:
    """Of two copies of their mother."""
    run, sizes = state.run, row(state, SIZE)
    share = run.daughter_share
    if run.daughter_share_sd > 0:
        share = min(abs(share + run.daughter_share_sd * gaussian(run, draws.DAUGHTER_SHARE, first)), 1.0)
    sizes[first] *= share
    sizes[first + 1] *= 1 - share
    for cell in range(first, first + 2):
        row(state, GENERATION)[cell] += 1
        row(state, STEPS_ABOVE)[cell] *= run.daughters_keep_hours
        _draw_traits(state, cell)
