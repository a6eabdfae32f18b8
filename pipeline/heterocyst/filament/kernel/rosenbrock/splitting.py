"""One step of a filament by balanced operator splitting (compare Speth, Green, MacNamara and Strang 2013).

Transport is predicted, the cells react under it, and transport is corrected. Each part sees the other as a constant
source, so a steady state is exact however fast both are.
"""

import numpy as np

from heterocyst.common.native import LANES
from heterocyst.filament.kernel.growth import add_dilution
from heterocyst.filament.kernel.implicit_diffusion import add_diffusion, redistribute_negatives
from heterocyst.filament.kernel.noise import add_junction_noise
from heterocyst.filament.kernel.rosenbrock.events import fire_events
from heterocyst.filament.kernel.rosenbrock.integration import integrate_cells, step_sizes
from heterocyst.filament.kernel.rosenbrock.rodas4 import linearise, relaxation_rate
from heterocyst.filament.kernel.rosenbrock.workspace import evaluate_rates, get, put, set_inputs
from heterocyst.filament.kernel.simd import Lanes, at_most, broadcast, inline, load, positions, store, subroutine, where
from heterocyst.filament.kernel.state import (
    State,
    changes_of,
    pad_inputs,
    reaction_changes_of,
    record,
    row,
    scratch,
    time_at,
    values_of,
)
from heterocyst.filament.kernel.transport import add_conversion, correct_conversion
from heterocyst.filament.memory.layout import DONE, ENGINE_FAILED, FLAG
from heterocyst.filament.memory.records import Solver


@inline
def reinitialise_rosenbrock(state: State, solver: Solver) -> int:
    """Fires events and predicts the reactions' changes, at the start and after a protocol has changed something."""
    for cell in range(state.run.count if step_sizes(state)[0] == 0 else 0):
        step_sizes(state)[cell] = state.run.clock.dt
    _clear_changes(state)
    return _react(state, solver, False)


@inline
def _clear_changes(state: State) -> None:
    for number in range(state.run.counts.variables):
        for i in range(0, state.run.count, LANES):
            store(changes_of(state, number), i, broadcast(state.cells, 0.0))


@inline
def rosenbrock_step(state: State, solver: Solver) -> int:
    predict_transport(state)
    status = _react(state, solver, True)
    if status == DONE:
        correct_transport(state)
    return status


@inline
def predict_transport(state: State) -> None:
    """Fills the rows of changes with what transport and dilution will do in this step."""
    run, sources = state.run, scratch(state, 3)
    _clear_changes(state)
    for number in range(run.counts.routes):
        route = record(state.routes, number)
        record(state.variables, route.target).was_negative |= record(state.variables, route.source).was_negative
    add_conversion(state, 0, run.count, changes_of(state, 0), run.capacity, run.clock.dt)
    if run.growth.dilutes_steadily:
        add_dilution(state)
    add_junction_noise(state)
    correct_conversion(state, True, changes_of(state, 0))
    for number in range(run.counts.variables):
        variable, changes = record(state.variables, number), changes_of(state, number)
        if variable.implicit:
            for i in range(0, run.count, LANES):
                store(sources, i, load(changes, i) + load(reaction_changes_of(state, number), i))
            add_diffusion(state, variable, values_of(state, number), 1.0, sources, changes)
    for i in range(0, run.count if run.rows.lowest_signal else 0, LANES):
        store(row(state, run.rows.lowest_signal), i, broadcast(state.cells, np.inf))


@inline
def correct_transport(state: State) -> None:
    """Transports what the prediction did not know of, which the reactions have left in the rows of changes."""
    run = state.run
    correct_conversion(state, False, values_of(state, 0))
    for number in range(run.counts.variables):
        variable, values = record(state.variables, number), values_of(state, number)
        if variable.implicit:
            add_diffusion(state, variable, values, 0.0, changes_of(state, number), values)
            if variable.noisy and not variable.was_negative:
                redistribute_negatives(state, variable, values)
    for i in range(0, run.count if run.rows.lowest_signal else 0, LANES):
        lowest = row(state, run.rows.lowest_signal)
        store(lowest, i, at_most(load(lowest, i), load(row(state, run.rows.signal), i)))


@inline
def _predict_changes(state: State, solver: Solver) -> int:
    """Estimates what the reactions would have added in a step before the first, from the rates at the start."""
    set_inputs(state, solver)
    linearise(state, solver, broadcast(state.cells, 0.0))
    if not evaluate_rates(state):
        return ENGINE_FAILED
    for number in range(state.run.counts.variables):
        change = load(state.outputs, number * LANES) / (relaxation_rate(solver, number) + 1 / state.run.clock.dt)
        put(solver.drift_sums, number, where(change * 0.0 == 0.0, change, 0.0))
    return DONE


@subroutine
def _react(state: State, solver: Solver, time_passes: bool) -> int:
    """Integrates the reactions under the transport in the rows of changes, and leaves there what was not predicted."""
    run = state.run
    pad_inputs(state)
    for first in range(0, run.count, LANES):
        solver.noise_draws = 0
        present = positions(first) < run.count
        load_cells(state, solver, first, present)
        status = fire_events(state, solver, first, present) if solver.events.count else DONE
        if status == DONE:
            status = integrate_cells(state, solver, first, present) if time_passes else _predict_changes(state, solver)
        if status != DONE:
            return status
        store_cells(state, solver, first)
    return DONE


@inline
def load_cells(state: State, solver: Solver, first: int, present: Lanes) -> None:
    """Puts one vector of cells into the workspace, at the time at which the step begins."""
    run, zero = state.run, broadcast(state.cells, 0.0)
    store(state.inputs, 0, load(row(state, FLAG), first))
    put(solver.values, run.counts.variables, zero + time_at(run, run.clock.begins))
    for number in range(run.counts.variables):
        put(solver.values, number, load(values_of(state, number), first))
        transported = where(present, load(changes_of(state, number), first), 0.0)
        put(solver.transport, number, transported * (1 / run.clock.dt))
        put(solver.drift_sums, number, zero)
        put(solver.noise_sums, number, zero)


@inline
def store_cells(state: State, solver: Solver, first: int) -> None:
    """Takes one vector of cells out of the workspace, at the end of the step."""
    run = state.run
    for number in range(run.counts.variables):
        store(values_of(state, number), first, get(solver.values, number))
        reacted = get(solver.drift_sums, number) - get(solver.transport, number) * run.clock.dt
        residual = reacted + get(solver.noise_sums, number) - load(reaction_changes_of(state, number), first)
        # A variable that its own reactions hold in place would at once undo a correction.
        store(changes_of(state, number), first, residual / (relaxation_rate(solver, number) * run.clock.dt + 1.0))
        store(reaction_changes_of(state, number), first, reacted)
