"""The propensities of one vector of cells in the workspace, and the firing of their channels.

A cell's *hazard* is the integral of its total propensity, less an exponential random number. The cell fires when that
reaches 0 (Salis and Kaznessis 2005).
"""

from heterocyst.common.native import LANES
from heterocyst.filament.kernel.rosenbrock.workspace import add, get, put, reals, set_inputs, table
from heterocyst.filament.kernel.simd import (
    Lanes,
    at_least,
    at_most,
    broadcast,
    count_true,
    floor,
    inline,
    largest,
    magnitude,
    subroutine,
    where,
)
from heterocyst.filament.kernel.ssa.firings import count_firings
from heterocyst.filament.kernel.ssa.random_stream import draw_lanes, stream_key
from heterocyst.filament.kernel.state import State, call_engine, record
from heterocyst.filament.memory.layout import BAD_PROPENSITY, DONE
from heterocyst.filament.memory.records import Solver

_ROUNDING = 1e-9  # of a propensity, against 1 plus the total; and of a species, against what a firing takes of it


@inline
def hazard_row(state: State) -> int:
    """In the workspace, it follows the variables and the time."""
    return state.run.counts.variables + 1


@subroutine
def evaluate_jumps(state: State, solver: Solver, cells: Lanes) -> tuple[int, Lanes]:
    """Evaluates the propensities, the changes and the signal. Returns a status and the total propensity."""
    channels, total = solver.channels, broadcast(state.cells, 0.0)
    set_inputs(state, solver)
    jumps, lowest = channels.function, total
    call_engine(jumps.address, LANES, 0.0, reals(jumps.constants), state.inputs, reals(jumps.outputs), LANES)
    for channel in range(channels.count):
        propensity = get(jumps.outputs, channel)
        total, lowest = total + at_least(propensity, 0.0), at_most(lowest, propensity)
    least = where(total * 0.0 == 0.0, (total + 1.0) * -_ROUNDING, -1.0)
    for channel in range(channels.count if count_true(cells & ((total * 0.0 != 0.0) | (lowest < least))) else 0):
        propensity = get(jumps.outputs, channel)
        if count_true(cells & ((propensity * 0.0 != 0.0) | (propensity < least))):
            state.run.failure.index = channel
            return BAD_PROPENSITY, total
    return DONE, total


@subroutine
def busiest_channel(solver: Solver, cells: Lanes) -> int:
    """The one with the highest propensity in any of these cells."""
    busiest, highest = 0, 0.0
    for channel in range(solver.channels.count):
        propensity = largest(where(cells, get(solver.channels.function.outputs, channel), 0.0))
        if propensity > highest:
            busiest, highest = channel, propensity
    return busiest


@inline
def followed_value(solver: Solver, number: int) -> Lanes:
    """The signal, or one of the rates that follow it among the outputs."""
    channels = solver.channels
    return get(channels.function.outputs, channels.count + table(channels.starts)[channels.count] + number)


@inline
def draw(state: State, solver: Solver, cells: Lanes) -> Lanes:
    """Lowers the hazard of these cells by an exponential number, and returns a uniform number for each."""
    exponentials, uniforms = draw_lanes(state.run, stream_key(state.run))
    add(solver.values, hazard_row(state), where(cells, exponentials * -1.0, 0.0))
    return uniforms


@subroutine
def fire(state: State, solver: Solver, cells: Lanes, total: Lanes, work_done: float) -> tuple[int, int]:
    """Fires a channel in each of these cells, by the direct method of Gillespie (1977).

    The propensities must be up to date. Returns a status, and the last channel that fired or else -1.
    """
    channels, fired = solver.channels, -1
    left, cells = draw(state, solver, cells) * total, cells & (total > 0.0)
    running = total * 0.0
    for channel in range(channels.count):
        running = running + at_least(get(channels.function.outputs, channel), 0.0)
        chosen = cells & (running >= left)
        if count_true(chosen):
            cells = cells & ~chosen
            fired = channel if _apply_changes(state, solver, channel, chosen) else -1
            status = count_firings(state, channel, count_true(chosen), work_done)
            if status != DONE:
                return status, fired
    return DONE, fired


@inline
def _apply_changes(state: State, solver: Solver, channel: int, cells: Lanes) -> bool:
    """A firing for which a continuous species does not suffice does nothing, as if its propensity were 0."""
    channels, firing = solver.channels, cells
    first, end, targets = table(channels.starts)[channel], table(channels.starts)[channel + 1], table(channels.targets)
    for change in range(first, end):
        if table(channels.guarded)[change]:
            size, values = get(channels.function.outputs, channels.count + change), get(solver.values, targets[change])
            firing = firing & ((size >= 0.0) | (values + size >= magnitude(size) * -_ROUNDING))
    if count_true(cells & ~firing):
        state.run.firings.stopped = channel + 1
    for change in range(first, end):
        move(
            state, solver, targets[change], where(firing, get(channels.function.outputs, channels.count + change), 0.0)
        )
    return count_true(firing) > 0


@inline
def move(state: State, solver: Solver, number: int, sizes: Lanes) -> None:
    """Changes a variable by a jump. A counted species stays a whole number of molecules, free of rounding."""
    variable, values = record(state.variables, number), get(solver.values, number) + sizes
    if variable.molecule > 0:
        values = floor(values * (1 / variable.molecule) + 0.5) * variable.molecule
    put(solver.values, number, values)
    add(solver.noise_sums, number, sizes)
    variable.peak = max(variable.peak, largest(where(sizes != 0.0, magnitude(values), 0.0)))
