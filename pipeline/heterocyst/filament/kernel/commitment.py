"""Commitment to becoming a heterocyst, and death."""

from heterocyst.common.native import LANES
from heterocyst.filament.kernel import random_numbers as draws
from heterocyst.filament.kernel.lineage import note_commitments, note_end, note_setbacks
from heterocyst.filament.kernel.simd import count_true, load, positions, routine, rule, spread, store, where
from heterocyst.filament.kernel.state import State, lowest_signals, move, offset, row, scratch, time_at
from heterocyst.filament.memory.layout import COMMIT_AT, FLAG, INTEGRAL, RESET_AT, STEPS_ABOVE


@rule
def differentiate(state: State, share_of_step: float) -> None:
    run, new = state.run, 0
    if run.signal_row:
        noting = run.id_row > 0 and time_at(run, run.begins) > 0  # a pre-culture's setbacks are not stored
        new = _by_signal(state, share_of_step, True) if noting else _by_signal(state, share_of_step, False)
    if run.chance_row:
        new += _by_chance(state)
    if new and run.id_row:
        note_commitments(state)


@rule
def _by_signal(state: State, share_of_step: float, noting: bool) -> int:
    """A cell commits once its signal has stayed above its reset level both far and long enough.

    `noting` is a constant at each call, so that only kept filaments pay for their record.
    """
    dt, unbroken_steps, count = state.run.dt, state.run.unbroken_steps, state.run.count
    signals, flags = row(state, state.run.signal_row), row(state, FLAG)
    integrals, clocks, lowest = row(state, INTEGRAL), row(state, STEPS_ABOVE), lowest_signals(state)
    reset_at, commit_at, new = row(state, RESET_AT), row(state, COMMIT_AT), 0
    for i in range(0, count, LANES):
        signal = load(signals, i)
        above = load(lowest, i) > load(reset_at, i)
        if noting and count_true(~above & (load(integrals, i) > 0.0)):
            note_setbacks(state, i)
        integral = where(above, load(integrals, i) + signal * dt, 0.0)
        store(integrals, i, integral)
        commits = above & (integral >= load(commit_at, i))
        if unbroken_steps:
            clock = where(above, load(clocks, i) + share_of_step, 0.0)
            store(clocks, i, clock)
            commits = commits & (clock >= unbroken_steps)
        if count_true(commits & (load(flags, i) == 0.0)):  # rare, and a masked store is slow on some processors
            new += count_true(commits & (load(flags, i) == 0.0) & (positions(i) < count))
            store(flags, i, where(commits, 1.0, load(flags, i)))
    return new


@routine
def _by_chance(state: State) -> int:
    run, flags, new, mask = state.run, row(state, FLAG), 0, draws.bits_of_step(state.run)
    chances, key, dt, count = row(state, run.chance_row), draws.pair_key_for(run, draws.COMMITMENT), run.dt, run.count
    for i in range(0, count, LANES):
        commits = draws.happens(flags, key, i, load(chances, i) * dt, mask)
        if count_true(commits):
            new += count_true(commits & (load(flags, i) == 0.0) & (positions(i) < count))
            store(flags, i, where(commits, 1.0, load(flags, i)))
    return new


@routine
def die(state: State) -> None:
    """The dead leave the filament, and the cell after each starts a new piece."""
    run, dying, deaths, mask = state.run, scratch(state, 0), 0, draws.bits_of_step(state.run)
    chances, key, dt, count = row(state, run.death_row), draws.pair_key_for(run, draws.DEATH), run.dt, run.count
    for i in range(0, count, LANES):
        deaths += count_true(draws.happens(dying, key, i, load(chances, i) * dt, mask))
    if not deaths:
        return
    for i in range(0, count, LANES):
        store(dying, i, where(draws.happens(dying, key, i, load(chances, i) * dt, mask), spread(dying, 1.0), 0.0))
    living, first = 0, 0  # cells from `first` on have not moved yet
    for cell in range(count + 1):
        if cell < count and not dying[cell]:
            continue
        if cell < count and run.id_row:
            note_end(state, cell, True)
        for number in range(run.lasting_rows if living < first else 0):
            move(offset(row(state, number), living), offset(row(state, number), first), cell - first)
        living, first = living + cell - first, cell + 1
        row(state, run.starts_row)[first] = 1.0
    run.count, run.rearranged = living, True
