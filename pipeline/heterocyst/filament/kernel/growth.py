"""Birth, growth and division of cells."""

import math

from heterocyst.common.native import LANES
from heterocyst.filament.kernel.lineage import record_birth
from heterocyst.filament.kernel.molecules import binomial, molecules_in
from heterocyst.filament.kernel.partition import apply_formulas, finish_partition, newborn_marks, split_values
from heterocyst.filament.kernel.random_numbers import (
    ALL_BITS,
    DILUTION_STREAM,
    gaussian,
    key_for,
    mix_key,
    noise_increments,
)
from heterocyst.filament.kernel.readings import update_readings
from heterocyst.filament.kernel.simd import (
    Lanes,
    add_to,
    at_least,
    broadcast,
    count_true,
    inline,
    largest,
    load,
    magnitude,
    positions,
    store,
    subroutine,
    where,
)
from heterocyst.filament.kernel.state import (
    State,
    changes_of,
    move_items,
    offset,
    pointer_to,
    record,
    row,
    scratch,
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
    GROWTH_STREAM,
    INITIAL_SIZE_STREAM,
    INTEGRAL_STREAM,
    MAX_GROWTH_PER_UPDATE,
    OUT_OF_CAPACITY,
    RATE_TOO_HIGH,
    RESET_AT,
    RESET_LEVEL_STREAM,
    SIZE,
    STEPS_ABOVE,
)
from heterocyst.filament.memory.records import (
    Trait,
)

_SMALLEST_SIZE = 0.25  # of the initial size; a smaller cell does not shorten the step further
_traits_at = pointer_to(Trait.dtype)


@inline
def initialise_cells(state: State, cells: int) -> None:
    """Draws the cells that a filament starts with."""
    run = state.run
    for cell in range(cells):
        row(state, SIZE)[cell] = abs(
            run.growth.initial_size + run.growth.initial_size_sd * gaussian(run, INITIAL_SIZE_STREAM, cell)
        )
        row(state, FLAG)[cell] = run.differentiation.initial_flag
        for number in range(run.counts.variables):
            variable = record(state.variables, number)
            value = variable.initial
            if variable.initial_sd > 0:
                value += variable.initial_sd * gaussian(run, FIRST_VARIABLE_STREAM + 2 * number + 1, cell)
            values_of(state, number)[cell] = value if variable.signed else abs(value)
            variable.was_negative |= values_of(state, number)[cell] < 0
        _initialise_newborn(state, cell, True)
    run.rearranged = True


@subroutine
def _initialise_newborn(state: State, cell: int, is_initial: bool) -> None:
    run = state.run
    if run.rows.cell_id:
        record_birth(state, cell, is_initial)
    if run.rows.birth_time:
        row(state, run.rows.birth_time)[cell] = time_at(run, run.clock.begins)
    for number in range(run.tables.traits.length):
        trait = record(_traits_at(run.tables.traits.address), number)
        if is_initial or not trait.inherited:
            value = trait.mean + trait.sd * gaussian(run, trait.stream, cell)
            row(state, trait.row)[cell] = value if trait.signed else abs(value)
    divide_at = abs(run.growth.division_size + run.growth.division_size_sd * gaussian(run, DIVISION_SIZE_STREAM, cell))
    reset_at = abs(
        run.differentiation.reset_level + run.differentiation.reset_level_sd * gaussian(run, RESET_LEVEL_STREAM, cell)
    )
    integral = abs(
        run.differentiation.integral + run.differentiation.integral_sd * gaussian(run, INTEGRAL_STREAM, cell)
    )
    row(state, DIVIDE_AT)[cell] = divide_at
    row(state, RESET_AT)[cell] = reset_at
    row(state, COMMIT_AT)[cell] = integral + run.differentiation.integral_per_reset_level * reset_at


@inline
def grow(state: State, step_is_over: bool) -> int:
    """Growth adds up over a few steps, or until a state is stored. Then the cells lengthen, and divide."""
    run = state.run
    run.pending_growth.mean += run.growth.rate * run.clock.dt
    if run.growth.rate > 0 or run.rows.growth_rate:
        run.pending_growth.variance += run.growth.noise * run.clock.dt
    is_stored = (
        run.clock.step % run.schedule.sample_steps == 0
        or run.clock.step % run.schedule.keep_steps == 0
        or run.clock.step == run.clock.last_step
    )
    due = (
        not step_is_over
        or run.clock.step % run.schedule.growth_steps == 0
        or is_stored
        or run.clock.step == run.schedule.protocol_step
    )
    if run.rows.growth_rate:
        due = _accumulate_growth(state) or due
        if run.failure.too_long_by > 1:
            run.failure.index = -1
            return RATE_TOO_HIGH
    if not due:
        return DONE
    if run.growth.dilutes and not run.growth.dilutes_steadily:
        _lose_molecules(state)
    dividing = _lengthen(state)
    if dividing and run.partition.enabled:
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


@subroutine
def _lose_molecules(state: State) -> None:
    """Dilution of counted species by the pending growth. Each molecule stays with the chance size / (size + gain)."""
    run, sizes = state.run, row(state, SIZE)
    for number in range(run.counts.dynamic):
        variable, values = record(state.variables, number), values_of(state, number)
        key = mix_key(key_for(run, DILUTION_STREAM), number)
        for cell in range(run.count if variable.diluted and variable.molecule > 0 else 0):
            gain = row(state, run.rows.pending_growth)[cell] if run.rows.pending_growth else run.pending_growth.mean
            if row(state, FLAG)[cell] == 0 or sizes[cell] < row(state, DIVIDE_AT)[cell]:
                molecules = molecules_in(values[cell], variable.molecule)
                lost = binomial(molecules, gain / (sizes[cell] + gain), mix_key(key, cell))
                values[cell] = (molecules - lost) * variable.molecule


@subroutine
def _accumulate_growth(state: State) -> bool:
    """Adds up growth at a rate that is a rule. Returns whether any cell has grown too much to wait longer."""
    run, gains, rates = state.run, row(state, state.run.rows.pending_growth), row(state, state.run.rows.growth_rate)
    fastest = most = broadcast(gains, 0.0)
    dt, count, smallest = run.clock.dt, run.count, broadcast(gains, run.growth.initial_size * _SMALLEST_SIZE)
    for i in range(0, count, LANES):
        per_size = where(positions(i) < count, 1.0 / at_least(load(row(state, SIZE), i), smallest), 0.0)
        gain = load(rates, i) * dt
        store(gains, i, load(gains, i) + gain)
        fastest, most = at_least(fastest, gain * per_size), at_least(most, load(gains, i) * per_size)
    run.failure.too_long_by = largest(fastest) / (2 * MAX_GROWTH_PER_UPDATE)
    return largest(most) > MAX_GROWTH_PER_UPDATE


@inline
def _lengthen(state: State) -> int:
    """Returns how many cells are then ready to divide."""
    run = state.run
    gain, sd, key = run.pending_growth.mean, math.sqrt(run.pending_growth.variance), key_for(run, GROWTH_STREAM)
    sizes, ratios = row(state, SIZE), scratch(state, 0)
    dividing, run.pending_growth.mean, run.pending_growth.variance = 0, 0.0, 0.0
    for i in range(0, run.count, LANES):
        size = load(sizes, i)
        steady = size + gain
        grown = steady + noise_increments(sizes, key, i, sd, ALL_BITS)
        if run.rows.pending_growth:
            own_gain = load(row(state, run.rows.pending_growth), i)
            steady, grown = steady + own_gain, where(own_gain > 0.0, grown + own_gain, size)
            store(row(state, run.rows.pending_growth), i, broadcast(sizes, 0.0))
        grows = _may_grow(state, i)
        grown = where(grows, magnitude(grown), size)
        store(sizes, i, grown)
        if run.growth.dilutes:
            diluted_to = steady if run.growth.dilutes_steadily else size
            store(ratios, i, where(grows & (grown > 0.0), diluted_to / grown, 1.0))
        dividing += _ready_to_divide(state, i, run.count)
    for number in range(run.counts.dynamic if run.growth.dilutes else 0):
        for i in range(0, run.count if _dilutes_smoothly(state, number) else 0, LANES):
            store(values_of(state, number), i, load(values_of(state, number), i) * load(ratios, i))
    return dividing


@inline
def _dilutes_smoothly(state: State, number: int) -> bool:
    return record(state.variables, number).diluted != 0 and record(state.variables, number).molecule == 0


@inline
def _may_grow(state: State, first: int) -> Lanes:
    is_small = load(row(state, SIZE), first) < load(row(state, DIVIDE_AT), first)
    return (load(row(state, FLAG), first) == 0.0) | is_small


@subroutine
def add_dilution(state: State) -> None:
    """Dilution as a steady flow. A jump after each step would take a species across a threshold again and again."""
    run, sizes = state.run, row(state, SIZE)
    for i in range(0, run.count, LANES):
        gain = _growth_rates(state, i) * run.clock.dt
        fraction = where(_may_grow(state, i) & (gain > 0.0), gain / (load(sizes, i) + gain), 0.0)
        for number in range(run.counts.dynamic):
            if _dilutes_smoothly(state, number):
                add_to(changes_of(state, number), i, load(values_of(state, number), i) * fraction * -1.0)


@inline
def dilution_rates(state: State, first: int) -> Lanes:
    """The rate at which each molecule is lost, from the size in the middle of the step."""
    rates = _growth_rates(state, first)
    sizes = load(row(state, SIZE), first) + rates * (state.run.clock.dt / 2)
    return where(_may_grow(state, first) & (rates > 0.0), rates / sizes, 0.0)


@inline
def _growth_rates(state: State, first: int) -> Lanes:
    run = state.run
    return (
        load(row(state, run.rows.growth_rate), first)
        if run.rows.growth_rate
        else broadcast(state.cells, run.growth.rate)
    )


@inline
def _ready_to_divide(state: State, first: int, end: int) -> int:
    """How many of the cells in one vector, short of `end`."""
    large = load(row(state, SIZE), first) >= load(row(state, DIVIDE_AT), first)
    return count_true(large & (load(row(state, FLAG), first) == 0.0) & (positions(first) < end))


@inline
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
        for number in range(state.run.rows.inherited):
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
        fraction = min(abs(fraction + run.growth.daughter_share_sd * gaussian(run, DAUGHTER_SHARE_STREAM, first)), 1.0)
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
