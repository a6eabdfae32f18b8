"""One step of a filament whose counted and continuous species affect each other.

Without hops, the cells of a vector fire independently. With hops, a queue orders the firings of all cells, as in the
next-subvolume method (Elf and Ehrenberg 2004). Each cell looks ahead to its next firing without keeping the state that
it finds there, so it can still take in a molecule that arrives earlier.
"""

import numpy as np

from heterocyst.common.native import LANES
from heterocyst.filament.kernel.growth import dilution_rates
from heterocyst.filament.kernel.hybrid.following import clear_means
from heterocyst.filament.kernel.hybrid.integration import CATCH_UP, FIRE, LOOK_AHEAD, advance
from heterocyst.filament.kernel.hybrid.jumps import draw, evaluate_jumps, fire, hazard_row, move
from heterocyst.filament.kernel.rosenbrock.events import fire_events
from heterocyst.filament.kernel.rosenbrock.splitting import (
    correct_transport,
    load_cells,
    predict_transport,
    store_cells,
)
from heterocyst.filament.kernel.rosenbrock.workspace import add, get, put
from heterocyst.filament.kernel.simd import (
    Lanes,
    Pointer,
    at_least,
    at_most,
    broadcast,
    inline,
    lane,
    load,
    positions,
    store,
    subroutine,
    where,
)
from heterocyst.filament.kernel.ssa.hops import hop_at, hop_rates, is_end, queue_rows, set_hop_rates
from heterocyst.filament.kernel.ssa.queue import Queue, build, earliest, empty_queue, put_time, reschedule
from heterocyst.filament.kernel.ssa.reactor import firing_input
from heterocyst.filament.kernel.state import State, pad_inputs, record, scratch, time_at, values_of
from heterocyst.filament.memory.layout import DONE, DUE, ELAPSED, HAZARD, QUEUE_ROWS
from heterocyst.filament.memory.records import Solver

_RESOLUTION = 1e-15  # of the time


@inline
def hybrid_step(state: State, solver: Solver) -> int:
    run, status = state.run, DONE
    predict_transport(state)
    pad_inputs(state)
    set_hop_rates(state)
    for first in range(0, run.count if run.growth.dilutes else 0, LANES):
        store(_dilution_rates(state), first, dilution_rates(state, first))
    clear_means(state)
    if run.tables.hops.length:
        status = _fire_in_order(state, solver)
    for first in range(0, run.count, LANES):
        if status != DONE:
            return status
        if run.tables.hops.length:
            elapsed, task = _resume(state, solver, first), CATCH_UP
        else:
            elapsed, task, status = broadcast(state.cells, 0.0), FIRE, _begin(state, solver, first)
        if status == DONE:
            status = advance(state, solver, first, positions(first) < run.count, elapsed, run.clock.dt, task)[0]
        store_cells(state, solver, first)
    if status == DONE:
        correct_transport(state)
    return status


@inline
def _dilution_rates(state: State) -> Pointer:
    """The quick path's rows for its inputs are free."""
    return firing_input(state, 0)


@subroutine
def _load(state: State, solver: Solver, first: int) -> None:
    """The cells' own rates, which hold throughout the step, are the last inputs."""
    cells, hops = positions(first) < state.run.count, 2 * state.run.tables.hops.length
    load_cells(state, solver, first, cells)
    for number in range(hops + state.run.growth.dilutes):
        rates = load(hop_rates(state, number) if number < hops else _dilution_rates(state), first)
        store(state.inputs, (state.run.counts.has_flag + solver.size + number) * LANES, where(cells, rates, 0.0))


@inline
def _begin(state: State, solver: Solver, first: int) -> int:
    """Waiting times have no memory, so each step draws them afresh."""
    cells = positions(first) < state.run.count
    _load(state, solver, first)
    put(solver.values, hazard_row(state), broadcast(state.cells, 0.0))
    draw(state, solver, cells)
    return fire_events(state, solver, first, cells) if solver.events.count else DONE


@inline
def _sums(state: State, number: int) -> Pointer:
    """The rows that keep the workspace's two sums for each variable. They follow the queue."""
    return hop_rates(state, 2 * state.run.tables.hops.length + QUEUE_ROWS + number)


@subroutine
def _suspend(state: State, solver: Solver, first: int, elapsed: Lanes) -> None:
    """Takes the cells out of the workspace within the step."""
    store(scratch(state, ELAPSED), first, elapsed)
    store(scratch(state, HAZARD), first, get(solver.values, hazard_row(state)))
    for number in range(state.run.counts.dynamic):
        store(values_of(state, number), first, get(solver.values, number))
        store(_sums(state, 2 * number), first, get(solver.drift_sums, number))
        store(_sums(state, 2 * number + 1), first, get(solver.noise_sums, number))


@subroutine
def _resume(state: State, solver: Solver, first: int) -> Lanes:
    """Puts them back, and returns the hours of the step that each has done."""
    cells = positions(first) < state.run.count
    elapsed = where(cells, load(scratch(state, ELAPSED), first), 0.0)
    _load(state, solver, first)
    add(solver.values, state.run.counts.variables, elapsed)
    put(solver.values, hazard_row(state), where(cells, load(scratch(state, HAZARD), first), 0.0))
    for number in range(state.run.counts.dynamic):
        put(solver.drift_sums, number, where(cells, load(_sums(state, 2 * number), first), 0.0))
        put(solver.noise_sums, number, where(cells, load(_sums(state, 2 * number + 1), first), 0.0))
    return elapsed


@subroutine
def _fire_in_order(state: State, solver: Solver) -> int:
    """Does all firings of the step. Each cell is left at the last time at which it or a neighbour fired."""
    run, queue, zero = state.run, empty_queue(queue_rows(state), state.run.count), broadcast(state.cells, 0.0)
    for first in range(0, run.count, LANES):
        status = _begin(state, solver, first)
        _suspend(state, solver, first, zero)
        if status != DONE:
            return status
        status, times = _look_ahead(state, solver, first, positions(first) < run.count, zero)
        if status != DONE:
            return status
        for cell in range(first, min(first + LANES, run.count)):
            put_time(queue, cell, lane(times, cell - first))
    build(queue)
    while True:
        time, cell = earliest(queue)
        if time > run.clock.dt:
            return DONE
        status = _fire_cell(state, solver, queue, cell)
        if status != DONE:
            return status


@inline
def _fire_cell(state: State, solver: Solver, queue: Queue, cell: int) -> int:
    """Brings a cell to its time in the queue. Its neighbours come along, which costs nothing more in a vector."""
    run, first, receiver, time = state.run, max(cell - 1, 0), -1, abs(scratch(state, DUE)[cell])
    cells, changed = positions(first) < min(cell + 2, run.count), positions(first) == cell
    status, elapsed, _ = advance(state, solver, first, cells, _resume(state, solver, first), time, CATCH_UP)
    if status == DONE and scratch(state, DUE)[cell] > 0:
        status, total = evaluate_jumps(state, solver, changed)
        if status == DONE:
            status, channel = fire(state, solver, changed, total, time / run.clock.dt)
            receiver = _deliver(state, solver, first, cell, channel - solver.channels.reactions)
        if status == DONE and solver.events.count:
            status = fire_events(state, solver, first, cells)
    if status != DONE:
        return status
    _suspend(state, solver, first, elapsed)
    changed = changed | (positions(first) == receiver)
    status, times = _look_ahead(state, solver, first, changed, elapsed)
    reschedule(queue, cell, lane(times, cell - first))
    if receiver >= 0:
        reschedule(queue, receiver, lane(times, receiver - first))
    return status


@inline
def _deliver(state: State, solver: Solver, first: int, cell: int, number: int) -> int:
    """If a hop has fired, which is then the `number`th of their channels, gives its molecule to the neighbour."""
    if not 0 <= number < 2 * state.run.tables.hops.length or is_end(state, cell + number % 2):
        return -1
    hop, receiver = hop_at(state, number // 2), cell + number % 2 * 2 - 1
    size = record(state.variables, hop.target).molecule
    size = size if size > 0 else record(state.variables, hop.source).molecule * hop.volume_ratio
    move(state, solver, hop.target, where(positions(first) == receiver, broadcast(state.cells, size), 0.0))
    return receiver


@inline
def _look_ahead(state: State, solver: Solver, first: int, cells: Lanes, elapsed: Lanes) -> tuple[int, Lanes]:
    """Returns a status, and when each of these cells will fire or trigger an event; infinity if not in this step.

    The queue rounds its times, so a row keeps them too. There the time of an event is negative.
    """
    run, dt = state.run, state.run.clock.dt
    status, times, fires = advance(state, solver, first, cells, elapsed, dt, LOOK_AHEAD)
    soonest = elapsed + _RESOLUTION * (abs(time_at(run, run.clock.begins)) + dt)  # so that the clock moves
    times = where(fires, times, where(times < dt, at_most(at_least(times, soonest), dt), np.inf))
    due = scratch(state, DUE)
    store(due, first, where(cells, where(fires, times, times * -1.0), load(due, first)))
    return status, times
