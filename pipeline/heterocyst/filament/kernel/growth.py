"""Growth of cells, and the dilution that it causes."""

import math

from heterocyst.common.native import LANES
from heterocyst.filament.kernel.division import divide, is_ready
from heterocyst.filament.kernel.molecules import binomial, molecules_in
from heterocyst.filament.kernel.random_numbers import (
    ALL_BITS,
    DILUTION_STREAM,
    key_for,
    mix_key,
    noise_increments,
)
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
    record,
    row,
    scratch,
    values_of,
)
from heterocyst.filament.memory.layout import (
    DIVIDE_AT,
    DONE,
    FLAG,
    GROWTH_STREAM,
    MAX_GROWTH_PER_UPDATE,
    RATE_TOO_HIGH,
    SIZE,
)

_SMALLEST_SIZE = 0.25  # of the initial size; a smaller cell does not shorten the step further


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
    if run.tile.tiling:  # its cells divide when they are next fetched
        run.tile.has_grown = True
        return DONE
    run.triggers.hold_division = run.triggers.read_size and dividing > 0
    return divide(state, dividing) if dividing and not run.triggers.hold_division else DONE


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
    """Returns how many cells are then ready to divide. Records are read first, as a store might alias them."""
    run, count, origin = state.run, state.run.count, state.run.tile.origin
    gain, sd, key = run.pending_growth.mean, math.sqrt(run.pending_growth.variance), key_for(run, GROWTH_STREAM)
    sizes, divide_at, flags, ratios = row(state, SIZE), row(state, DIVIDE_AT), row(state, FLAG), scratch(state, 0)
    has_own_gain, own_gains = run.rows.pending_growth, row(state, run.rows.pending_growth)
    dilutes, dilutes_steadily = run.growth.dilutes, run.growth.dilutes_steadily
    dividing, run.pending_growth.mean, run.pending_growth.variance = 0, 0.0, 0.0
    for i in range(0, count, LANES):
        size, threshold, flag = load(sizes, i), load(divide_at, i), load(flags, i)
        steady = size + gain
        grown = steady + noise_increments(sizes, key, origin + i, sd, ALL_BITS)
        if has_own_gain:
            own_gain = load(own_gains, i)
            steady, grown = steady + own_gain, where(own_gain > 0.0, grown + own_gain, size)
            store(own_gains, i, broadcast(sizes, 0.0))
        grows = (flag == 0.0) | (size < threshold)
        grown = where(grows, magnitude(grown), size)
        store(sizes, i, grown)
        if dilutes:
            diluted_to = steady if dilutes_steadily else size
            store(ratios, i, where(grows & (grown > 0.0), diluted_to / grown, 1.0))
        dividing += count_true(is_ready(grown, threshold, flag) & (positions(i) < count))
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
