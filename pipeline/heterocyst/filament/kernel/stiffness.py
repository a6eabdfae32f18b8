"""Stiffness detection for Euler-Maruyama during a run. A trial cannot foresee all that noise does."""

from heterocyst.common.native import LANES
from heterocyst.filament.kernel.simd import (
    Pointer,
    add_to,
    broadcast,
    count_true,
    inline,
    largest,
    load,
    magnitude,
    store,
    subroutine,
    where,
)
from heterocyst.filament.kernel.state import (
    State,
    changes_of,
    evaluate_engine,
    input_row,
    offset,
    output,
    record,
    scratch,
    values_of,
)
from heterocyst.filament.memory.layout import DONE, DRIVEN_NEGATIVE, ENGINE_FAILED, MAX_RATE_TIMES_STEP, TOO_FAST

_MAX_LOCAL_ERROR = 0.1  # a smaller one may soon decay, which only an estimate of the global error can tell
_PERTURBATION = 0.01  # of a value, for a finite difference
_MIN_SCALE, _TINY = 0.01, 1e-25  # a value counts as at least this fraction of the largest, and as never quite 0


@subroutine
def check_step(state: State, start: int) -> int:
    """Checks the local error and the relaxation rates in the block of cells from `start`, and returns a status."""
    run = state.run
    cells = min(run.engine.block, run.count - start)
    _copy_inputs(state, start, cells)
    if not evaluate_engine(state, cells, state.inputs, run.engine.block):
        return ENGINE_FAILED
    for number in range(run.counts.dynamic):
        run.failure.index = number
        values, drifts = offset(values_of(state, number), start), output(state, number)
        for i in range(0, cells, LANES):
            store(changes_of(state, number), i, load(drifts, i))  # free between steps
            add_to(_input(state, number), i, load(drifts, i) * run.clock.dt)
            held = (load(values, i) == 0.0) & (load(drifts, i) < 0.0)
            if count_true(held) and not record(state.variables, number).signed:
                return DRIVEN_NEGATIVE
    if not evaluate_engine(state, cells, state.inputs, run.engine.block):
        return ENGINE_FAILED
    for number in range(run.counts.dynamic):
        error = _local_error(state, number, cells)
        is_exponential = record(state.variables, number).max_rate_times_step > MAX_RATE_TIMES_STEP
        if error > _MAX_LOCAL_ERROR and not is_exponential:
            run.failure.index, run.failure.too_long_by = number, (error / _MAX_LOCAL_ERROR) ** 0.5
            return TOO_FAST
    _copy_inputs(state, start, cells)
    for number in range(run.counts.dynamic):
        rate = _relaxation_rate(state, number, cells)
        if rate < 0:
            return ENGINE_FAILED
        most = record(state.variables, number).max_rate_times_step
        if rate * run.clock.dt > most:
            run.failure.index, run.failure.too_long_by = number, rate * run.clock.dt / most
            return TOO_FAST
        for i in range(0, cells, LANES):
            store(_input(state, number), i, load(values_of(state, number), start + i))
    return DONE


@inline
def _input(state: State, number: int) -> Pointer:
    return offset(state.inputs, (state.run.counts.has_flag + number) * state.run.engine.block)


@inline
def _local_error(state: State, number: int, cells: int) -> float:
    """The difference between Euler's and Heun's step, as a fraction of the variable's magnitude."""
    errors = scratch(state, 0)
    for i in range(0, cells, LANES):
        store(
            errors, i, (load(output(state, number), i) - load(changes_of(state, number), i)) * (state.run.clock.dt / 2)
        )
    return _largest_in(errors, cells) / max(
        record(state.variables, number).peak, _largest_in(_input(state, number), cells)
    )


@inline
def _copy_inputs(state: State, start: int, cells: int) -> None:
    for number in range(state.run.counts.variables + state.run.counts.has_flag):
        for i in range(0, cells, LANES):
            store(state.inputs, number * state.run.engine.block + i, load(input_row(state, number), start + i))


@inline
def _largest_in(row: Pointer, cells: int) -> float:
    """In magnitude, passing over NaN."""
    most = broadcast(row, 0.0)
    for i in range(0, cells, LANES):
        sizes = magnitude(load(row, i))
        most = where(sizes > most, sizes, most)
    return largest(most)


@inline
def _relaxation_rate(state: State, number: int, cells: int) -> float:
    """The largest magnitude of the Jacobian's diagonal entry, by finite differences; -1 if the engine fails.

    A jump in a rate law looks steep over one perturbation but not over the next, so the smaller difference counts.
    """
    values, drifts = _input(state, number), output(state, number)
    earlier, dt = changes_of(state, number), state.run.clock.dt
    perturbations, derivatives = scratch(state, 0), scratch(state, 1)
    scale, steepest = _largest_in(values, cells), 0.0
    for i in range(0, cells, LANES):
        size = magnitude(load(values, i)) + magnitude(load(earlier, i)) * dt + (_MIN_SCALE * scale + _TINY)
        store(perturbations, i, size * _PERTURBATION)
    for attempt in range(2):
        for i in range(0, cells, LANES):
            store(values, i, load(values, i) + load(perturbations, i))
        if not evaluate_engine(state, cells, state.inputs, state.run.engine.block):
            return -1.0
        for i in range(0, cells, LANES):
            derivative = magnitude(load(drifts, i) - load(earlier, i)) / load(perturbations, i)
            if attempt:
                derivative = where(derivative < load(derivatives, i), derivative, load(derivatives, i))
            store(derivatives, i, derivative)
            store(earlier, i, load(drifts, i))
        steepest = _largest_in(derivatives, cells)
        if steepest * dt <= record(state.variables, number).max_rate_times_step:
            break
    return steepest
