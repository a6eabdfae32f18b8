"""Commitment to becoming a heterocyst, and death."""

from heterocyst.common.native import LANES
from heterocyst.filament.kernel.lineage import record_commitments, record_end, record_setback, record_setbacks
from heterocyst.filament.kernel.random_numbers import (
    ALL_BITS,
    COMMITMENT_STREAM,
    DEATH_STREAM,
    bernoulli,
    key_for,
    pair_key_for,
    step_bit_mask,
)
from heterocyst.filament.kernel.simd import (
    Lanes,
    broadcast,
    count_true,
    inline,
    lane,
    load,
    pick,
    positions,
    store,
    subroutine,
    where,
)
from heterocyst.filament.kernel.state import State, lowest_signals, move_items, offset, row, scratch, time_at
from heterocyst.filament.memory.layout import COMMIT_AT, FLAG, INTEGRAL, RESET_AT, STEPS_ABOVE

_ROUNDING = 1e-9  # of a clock that adds up many stretches
_JUST_BELOW = 1 - 1e-11  # so that three molecules of 0.1 are not above a reset level of 0.3


@inline
def commit_cells(state: State, step_fraction: float) -> None:
    run, new = state.run, 0
    if run.firings.follows_signal:
        _commit_by_followed_signal(state)
        new = 1  # some may have committed within the step
    elif run.rows.signal:
        records_setbacks = (
            run.rows.cell_id > 0 and time_at(run, run.clock.begins) > 0
        )  # a pre-culture's setbacks are not stored
        new = (
            _commit_by_signal(state, step_fraction, True)
            if records_setbacks
            else _commit_by_signal(state, step_fraction, False)
        )
    if run.rows.commitment_rate:
        new += _commit_by_chance(state)
    if new and run.rows.cell_id:
        record_commitments(state)


@inline
def _commit_by_signal(state: State, step_fraction: float, records_setbacks: bool) -> int:
    """A cell commits once its signal has stayed above its reset level both far and long enough.

    `records_setbacks` is a constant at each call, so that only kept filaments pay for their record.
    """
    dt, unbroken_steps, count = state.run.clock.dt, state.run.differentiation.unbroken_steps, state.run.count
    signals, flags = row(state, state.run.rows.signal), row(state, FLAG)
    integrals, clocks, lowest = row(state, INTEGRAL), row(state, STEPS_ABOVE), lowest_signals(state)
    reset_at, commit_at, new = row(state, RESET_AT), row(state, COMMIT_AT), 0
    for i in range(0, count, LANES):
        signal = load(signals, i)
        above = load(lowest, i) > load(reset_at, i)
        if records_setbacks and count_true(~above & (load(integrals, i) > 0.0)):
            record_setbacks(state, i)
        integral = where(above, load(integrals, i) + signal * dt, 0.0)
        store(integrals, i, integral)
        commits = above & (integral >= load(commit_at, i))
        if unbroken_steps:
            clock = where(above, load(clocks, i) + step_fraction, 0.0)
            store(clocks, i, clock)
            commits = commits & (clock >= unbroken_steps)
        if count_true(commits & (load(flags, i) == 0.0)):  # rare, and a masked store is slow on some processors
            new += count_true(commits & (load(flags, i) == 0.0) & (positions(i) < count))
            store(flags, i, where(commits, 1.0, load(flags, i)))
    return new


@subroutine
def commit_at_once(state: State) -> None:
    """Commits the cells that need no further time, now that an event has changed a signal or a threshold."""
    run, flags = state.run, row(state, FLAG)
    for i in range(0, run.count, LANES):
        above = load(row(state, run.rows.signal), i) > load(row(state, RESET_AT), i)
        far_enough = load(row(state, INTEGRAL), i) >= load(row(state, COMMIT_AT), i)
        long_enough = load(row(state, STEPS_ABOVE), i) >= run.differentiation.unbroken_steps
        store(flags, i, where(above & far_enough & long_enough, 1.0, load(flags, i)))
    if run.rows.cell_id:
        record_commitments(state)


@inline
def follow_signal(state: State, cell: int, signal: float, hours: float) -> None:
    """Takes in a stretch within a step for which a cell's signal had this value."""
    run, integrals, clocks = state.run, row(state, INTEGRAL), row(state, STEPS_ABOVE)
    above = signal * _JUST_BELOW > row(state, RESET_AT)[cell]
    if pick(above, 0.0, integrals[cell]) > 0:
        _end_rise(state, cell)
    integrals[cell] += pick(above, signal * hours, 0.0)
    if run.differentiation.unbroken_steps:
        clocks[cell] += pick(above, hours * run.clock.last_step / run.clock.hours, 0.0)


@inline
def follow_signals(state: State, first: int, signals: Lanes, hours: Lanes) -> None:
    """The same for a vector of cells."""
    run, integrals, clocks = state.run, row(state, INTEGRAL), row(state, STEPS_ABOVE)
    above = signals * _JUST_BELOW > load(row(state, RESET_AT), first)
    if count_true(~above & (load(integrals, first) > 0.0)):
        for cell in range(first, min(first + LANES, run.count)):
            follow_signal(state, cell, lane(signals, cell - first), 0.0)
    hours = where(above, hours, 0.0)
    store(integrals, first, load(integrals, first) + signals * hours)
    if run.differentiation.unbroken_steps:
        store(clocks, first, load(clocks, first) + hours * (run.clock.last_step / run.clock.hours))


@subroutine
def _end_rise(state: State, cell: int) -> None:
    """The signal has fallen to the reset level. A cell that had got far enough by then still commits."""
    run = state.run
    if lane(_is_ready(state, cell), 0):
        row(state, FLAG)[cell] = 1.0
    elif run.rows.cell_id and time_at(run, run.clock.ends) > 0:
        record_setback(state, cell, run.differentiation.exact_unbroken_steps)
    row(state, INTEGRAL)[cell] = row(state, STEPS_ABOVE)[cell] = 0.0


@inline
def _is_ready(state: State, first: int) -> Lanes:
    integral, needed = load(row(state, INTEGRAL), first), state.run.differentiation.exact_unbroken_steps
    long_enough = load(row(state, STEPS_ABOVE), first) >= needed * (1 - _ROUNDING)
    return (integral > 0.0) & (integral >= load(row(state, COMMIT_AT), first)) & long_enough


@subroutine
def _commit_by_followed_signal(state: State) -> None:
    flags = row(state, FLAG)
    for i in range(0, state.run.count, LANES):
        store(flags, i, where(_is_ready(state, i), 1.0, load(flags, i)))


@subroutine
def _commit_by_chance(state: State) -> int:
    run, flags, new = state.run, row(state, FLAG), 0
    rates, dt, count = row(state, run.rows.commitment_rate), run.clock.dt, run.count
    key, mask = _key_and_mask(state, COMMITMENT_STREAM)
    for i in range(0, count, LANES):
        commits = bernoulli(flags, key, i, load(rates, i) * dt, mask)
        if count_true(commits):
            new += count_true(commits & (load(flags, i) == 0.0) & (positions(i) < count))
            store(flags, i, where(commits, 1.0, load(flags, i)))
    return new


@inline
def _key_and_mask(state: State, stream: int) -> tuple[int, int]:
    """The halves of a halved step share a draw, which suits only small chances. One firing can give a large one."""
    run = state.run
    if run.firings.check:
        return key_for(run, stream), ALL_BITS
    return pair_key_for(run, stream), step_bit_mask(run)


@subroutine
def remove_dead_cells(state: State) -> None:
    """The dead leave the filament, and the cell after each starts a new piece."""
    run, dying, deaths = state.run, scratch(state, 0), 0
    rates, dt, count = row(state, run.rows.death_rate), run.clock.dt, run.count
    key, mask = _key_and_mask(state, DEATH_STREAM)
    for i in range(0, count, LANES):
        deaths += count_true(bernoulli(dying, key, i, load(rates, i) * dt, mask))
    if not deaths:
        return
    for i in range(0, count, LANES):
        store(dying, i, where(bernoulli(dying, key, i, load(rates, i) * dt, mask), broadcast(dying, 1.0), 0.0))
    living, first = 0, 0  # cells from `first` on have not moved yet
    for cell in range(count + 1):
        if cell < count and not dying[cell]:
            continue
        if cell < count and run.rows.cell_id:
            record_end(state, cell, True)
        for number in range(run.rows.inherited if living < first else 0):
            move_items(offset(row(state, number), living), offset(row(state, number), first), cell - first)
        living, first = living + cell - first, cell + 1
        row(state, run.rows.piece_start)[first] = 1.0
    run.count, run.rearranged = living, True
