"""The Euler-Maruyama integrator for the chemical Langevin equation (Gillespie 2000; Kloeden and Platen 1992)."""

import math

from heterocyst.common.native import LANES
from heterocyst.filament.kernel.noise import add_correlated_noise, add_junction_noise
from heterocyst.filament.kernel.random_numbers import (
    ALL_BITS,
    WEYL_STRIDE,
    increments_of,
    pair_key_for,
    step_bit_mask,
    weyl_sequence,
)
from heterocyst.filament.kernel.simd import Lanes, broadcast, count_true, inline, largest, load, sqrt, store
from heterocyst.filament.kernel.state import (
    State,
    changes_of,
    evaluate_engine,
    input_row,
    offset,
    output,
    pad_inputs,
    record,
)
from heterocyst.filament.kernel.stiffness import check_step
from heterocyst.filament.kernel.transport import add_conversion, apply_changes, correct_conversion
from heterocyst.filament.memory.layout import DONE, ENGINE_FAILED, FIRST_VARIABLE_STREAM, NOT_FINITE

_UNCHECKED = -1  # a status: a variable changes faster than at any check for stiffness so far
_CHECKED_RANGE = 4  # a check covers squared changes of up to this many times those that it saw
_NEGLIGIBLE_CHANGE = 0.01  # of a variable's peak; so small a change cannot hide an error that matters
_OVERFLOW_MARGIN = 8.0  # squared changes within this factor of overflow count as not finite


@inline
def euler_maruyama_step(state: State, flush_below: float) -> int:
    """One step. It checks for stiffness every few hours, and whenever a variable changes faster than ever before."""
    run = state.run
    pad_inputs(state)
    check = run.clock.step % run.schedule.check_steps == 0 or run.clock.step == run.clock.last_step - 1
    if check:  # the blocks take turns
        run.failure.suspect = (
            run.clock.step // run.schedule.check_steps % ((run.count - 1) // run.engine.block + 1) * run.engine.block
        )
    status = _UNCHECKED
    while status == _UNCHECKED:
        status = check_step(state, run.failure.suspect) if check else DONE
        if status == DONE:
            status = _react(state)
        check = True
    if status == DONE:
        if run.counts.routes:
            add_junction_noise(state)
            correct_conversion(state, False, changes_of(state, 0))
        apply_changes(state, flush_below)
    return status


@inline
def _react(state: State) -> int:
    run, start = state.run, 0
    while start < run.count:
        cells = min(run.engine.block, run.count - start)
        if not evaluate_engine(state, cells, offset(input_row(state, 0), start), run.capacity):
            return ENGINE_FAILED
        add_conversion(state, start, cells, state.outputs, run.engine.block, 1.0)
        status = DONE
        for number in range(run.counts.dynamic):
            if not _store_change(state, number, start, cells):
                run.failure.suspect, status = start, _UNCHECKED
                if math.isnan(record(state.variables, number).checked_squares):
                    return NOT_FINITE
        if status != DONE:
            return status
        if run.counts.noise_terms:
            add_correlated_noise(state, start, cells)
        start += cells
    return DONE


@inline
def _store_change(state: State, number: int, start: int, cells: int) -> bool:
    """Returns whether the change is of a size that has been checked, and so also finite."""
    run, variable = state.run, record(state.variables, number)
    if variable.variance_row < 0 or not run.noise.sd > 0:
        drift, changes, dt = output(state, number), offset(changes_of(state, number), start), run.clock.dt
        squares = broadcast(changes, 0.0)
        for i in range(0, cells, LANES):
            change = load(drift, i) * dt
            store(changes, i, change)
            squares = squares + change * change
    elif run.random.halved:
        squares = _store_noisy_change(state, number, start, cells, step_bit_mask(run))
    else:  # a loop of its own, in which the mask costs nothing
        squares = _store_noisy_change(state, number, start, cells, ALL_BITS)
    if count_true(squares <= variable.checked_squares) == LANES:
        return True
    variable.checked_squares = max(_CHECKED_RANGE * largest(squares), (_NEGLIGIBLE_CHANGE * variable.peak) ** 2)
    if count_true(squares * _OVERFLOW_MARGIN < math.inf) < LANES:
        run.failure.index, variable.checked_squares = number, math.nan
    return False


@inline
def _store_noisy_change(state: State, number: int, start: int, cells: int, mask: int) -> Lanes:
    """Returns the sum of the squared changes in each lane."""
    run, drift, changes = state.run, output(state, number), offset(changes_of(state, number), start)
    variance = output(state, run.counts.variables + record(state.variables, number).variance_row)
    key, sd, dt = pair_key_for(run, FIRST_VARIABLE_STREAM + 2 * number), run.noise.sd, run.clock.dt
    sequence, squares = weyl_sequence(key, run.tile.origin + start), broadcast(changes, 0.0)
    for i in range(0, cells, LANES):
        draw = increments_of(changes, key, sequence, sd, mask)
        change = load(drift, i) * dt + sqrt(load(variance, i)) * draw
        store(changes, i, change)
        sequence, squares = sequence + WEYL_STRIDE, squares + change * change
    return squares
