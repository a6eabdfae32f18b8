"""The stepping loop, and its one entry point as a C function."""

from typing import Any

import numpy as np
from numba import cfunc, from_dtype, types

from heterocyst.common.quantities import BREAK, HETEROCYST, VEGETATIVE
from heterocyst.filament.kernel.commitment import commit_at_once, commit_cells, remove_dead_cells
from heterocyst.filament.kernel.division import count_mothers, divide, initialise_cells
from heterocyst.filament.kernel.euler_maruyama import euler_maruyama_step
from heterocyst.filament.kernel.growth import grow
from heterocyst.filament.kernel.hybrid.step import hybrid_step
from heterocyst.filament.kernel.molecules import round_counts
from heterocyst.filament.kernel.partition import reset_commitment
from heterocyst.filament.kernel.random_numbers import REST_OF_STEP, begin_step, key_for, pair_key_for
from heterocyst.filament.kernel.readings import update_readings
from heterocyst.filament.kernel.rosenbrock.splitting import reinitialise_rosenbrock, rosenbrock_step
from heterocyst.filament.kernel.simd import OPTIONS, Pointer, inline, subroutine
from heterocyst.filament.kernel.ssa.step import ssa_step
from heterocyst.filament.kernel.state import State, observe, offset, record, row
from heterocyst.filament.kernel.tiles import fetch_tile, return_tile, tiling_of
from heterocyst.filament.kernel.triggers import fire_gathered, fire_triggered, reinitialise_euler
from heterocyst.filament.memory.layout import (
    ADVANCE,
    ADVANCE_TILES,
    DONE,
    FIRE_GATHERED,
    FLAG,
    INITIALISE,
    REINITIALISE,
    ROUND_COUNTS,
)
from heterocyst.filament.memory.records import (
    NoiseTerm,
    Route,
    Run,
    Solver,
    Variable,
)

_FLUSH_MARGIN = 1e8  # times the smallest normal number, so that products do not become subnormal either


@inline
def _commit_and_grow(state: State) -> int:
    """Moves the clock on, after a step or the part of one that a protocol cuts off. Then cells commit and grow."""
    run, status = state.run, DONE
    step_fraction, is_over = run.clock.ends - run.clock.begins, run.clock.ends == 1
    if is_over:
        begin_step(run, run.clock.step + 1)
    else:
        run.random.step_key, run.random.pair_key = key_for(run, REST_OF_STEP), pair_key_for(run, REST_OF_STEP)
    run.clock.begins = 0.0 if is_over else run.clock.ends
    if run.differentiation.enabled and not run.tile.is_stepped:
        commit_cells(state, step_fraction)
    if run.growth.division_size_varies:
        status = update_readings(state)
    if run.schedule.growth_steps and status == DONE and not run.tile.has_grown:
        status = grow(state, is_over)
    return status


@inline
def _finish_step(state: State, letters: Pointer, ends: Pointer) -> int:
    """Death, readings and sampling."""
    run, status = state.run, DONE
    if run.rows.death_rate:
        remove_dead_cells(state)
    if run.rows.piece_start and run.count:
        status = update_readings(state)
    if _is_sampled(run) and run.task == ADVANCE:
        _sample(state, letters, ends)
    return status


@inline
def _is_sampled(run: Run) -> bool:
    return (
        (run.clock.step % run.schedule.sample_steps == 0 or run.clock.step == run.clock.last_step)
        and run.clock.step > 0
        and run.clock.begins == 0
    )


@subroutine
def _sample(state: State, letters: Pointer, ends: Pointer) -> None:
    run, flags, starts = state.run, row(state, FLAG), row(state, state.run.rows.piece_start)
    letters, length = offset(letters, ends[run.samples]), run.count
    if run.can_break:
        length = 0
        for cell in range(run.count):
            if cell and starts[cell]:
                letters[length] = BREAK
                length += 1
            letters[length] = HETEROCYST if flags[cell] else VEGETATIVE
            length += 1
    else:
        for cell in range(length):
            letters[cell] = HETEROCYST if flags[cell] else VEGETATIVE
    ends[run.samples + 1] = ends[run.samples] + length
    run.samples += 1


def kernel_code(precision: str, rosenbrock: bool = False, ssa: bool = False) -> str:
    """The LLVM code of the C function `kernel`, which does the run's `task` and returns a status of layout.py."""
    flush_below = float(np.finfo(precision).tiny) * _FLUSH_MARGIN

    @inline
    def euler_step(state: State, solver: Solver) -> int:
        status = euler_maruyama_step(state, flush_below)
        if state.run.triggers.enabled and status == DONE:
            status = fire_triggered(state, solver, np.bool_(True))
        return status

    explicit_step = inline(lambda state, solver: ssa_step(state, flush_below)) if ssa else euler_step
    implicit_step = hybrid_step if ssa else rosenbrock_step
    step = implicit_step if rosenbrock else explicit_step
    does_nothing = inline(lambda state, solver: DONE)
    reinitialise = reinitialise_rosenbrock if rosenbrock else does_nothing if ssa else reinitialise_euler
    fire = fire_gathered if rosenbrock and not ssa else does_nothing

    @subroutine
    def take_in_changes(state: State, solver: Solver) -> int:
        """After values have jumped, and the readings have been updated."""
        status = reinitialise(state, solver)
        if rosenbrock and state.run.rows.piece_start and status == DONE:  # an event may have fired
            status = update_readings(state)
        return status

    @subroutine
    def fire_and_divide(state: State, solver: Solver) -> int:
        """Events see that cells have reached their division size, and may still change which of them divide."""
        run, status = state.run, update_readings(state)
        if status == DONE:
            status = take_in_changes(state, solver)
        run.triggers.hold_division = False
        if run.rows.signal:
            reset_commitment(state)
            commit_at_once(state)
        return divide(state, count_mothers(state, np.int64(0), run.count)) if status == DONE else status

    @subroutine
    def advance(state: State, solver: Solver, letters: Pointer, ends: Pointer) -> int:
        run, status = state.run, DONE
        while status == DONE and run.clock.step < run.schedule.until:
            status = step(state, solver) if run.count and not run.tile.is_stepped else DONE
            if status == DONE:
                status = _commit_and_grow(state)
            if run.triggers.hold_division and status == DONE:
                status = fire_and_divide(state, solver)
            if status == DONE:
                status = _finish_step(state, letters, ends)
            if run.partition.has_acted and run.count and status == DONE:
                status, run.partition.has_acted = take_in_changes(state, solver), False
                if run.rows.signal:
                    reset_commitment(state)
            elif run.triggers.read_filament and run.count and status == DONE:
                status = take_in_changes(state, solver)
            if status == DONE and run.task == ADVANCE and _is_sampled(run):  # after any event that a division set off
                observe(state)
            if run.clock.ends < 1:
                break
        return status

    def kernel(
        runs: Any, variables: Any, routes: Any, noise_terms: Any, cells: Any, constants: Any, inputs: Any,
        outputs: Any, letters: Any, ends: Any, solvers: Any,
    ) -> int:  # fmt: skip
        run, solver, status = record(runs, 0), record(solvers, 0), DONE
        state = State(run, variables, routes, noise_terms, cells, constants, inputs, outputs)
        if run.task == FIRE_GATHERED:
            return fire(state, solver)
        if run.task == INITIALISE:
            begin_step(run, run.clock.step)
            step_key, run.random.step_key = (
                run.random.step_key,
                run.random.pair_key,
            )  # so that a halved run has the same initial cells
            initialise_cells(state, run.count)
            run.random.step_key = step_key
        if run.task < ADVANCE and run.rows.piece_start and run.count:
            status = update_readings(state)
            status = status if run.task == REINITIALISE else DONE  # the protocol may still correct a bad rate
        if run.task == REINITIALISE and run.count and status == DONE:
            status = take_in_changes(state, solver)
            if _is_sampled(run):
                run.samples -= 1
                _sample(state, letters, ends)
                observe(state)
        if run.task == ROUND_COUNTS:
            round_counts(state)
        if run.task == ADVANCE:
            status = advance(state, solver, letters, ends)
        if run.task == ADVANCE_TILES and not (rosenbrock or ssa):
            number = tiling_of(state).end
            while number > tiling_of(state).first and status == DONE:
                number -= 1
                fetch_tile(state, number)
                status = advance(state, solver, letters, ends)
                return_tile(state, number)
        return status

    kinds: tuple[Any, ...] = (
        Run.dtype,
        Variable.dtype,
        Route.dtype,
        NoiseTerm.dtype,
        *[precision] * 4,
        "u1",
        "i8",
        Solver.dtype,
    )
    signature = types.int64(*(types.CPointer(from_dtype(np.dtype(kind))) for kind in kinds))
    compiled = cfunc(signature, **OPTIONS)(kernel)
    return compiled.inspect_llvm().replace(compiled.native_name, "kernel")
