"""Transport between neighbouring cells: explicit diffusion, and conversion of one species into another."""

from heterocyst.common.native import LANES
from heterocyst.filament.kernel.implicit_diffusion import add_diffusion, redistribute_negatives
from heterocyst.filament.kernel.junctions import convert_per_junction, diffuse_per_junction
from heterocyst.filament.kernel.simd import (
    Lanes,
    Pointer,
    add_to,
    add_to_cell,
    at_most,
    broadcast,
    count_true,
    fill_from,
    inline,
    load,
    load_left,
    load_right,
    magnitude,
    positions,
    store,
    subroutine,
    where,
)
from heterocyst.filament.kernel.state import State, changes_of, offset, reaction_changes_of, record, scratch, values_of
from heterocyst.filament.memory.records import Route, Variable


@inline
def add_conversion(state: State, start: int, cells: int, rows: Pointer, columns: int, hours: float) -> None:
    """Adds to `rows`, one for each variable, what turns into another species between these cells."""
    for number in range(state.run.counts.routes):
        route = record(state.routes, number)
        if route.source != route.target:
            _convert(state, route, offset(values_of(state, route.source), start), start, cells, rows, columns, hours)


@subroutine
def correct_conversion(state: State, with_reactions: bool, rows: Pointer) -> None:
    """A source changes during the step, and so does what leaves it. This makes conversion of second order."""
    run, shifts = state.run, scratch(state, 0)
    for source in range(run.counts.variables):
        if record(state.variables, source).diffusion > 0:  # its change is not known yet
            continue
        copied = False
        for number in range(run.counts.routes):
            route = record(state.routes, number)
            if route.source == source and route.target != source:
                for i in range(0, 0 if copied else run.count, LANES):
                    shift = load(changes_of(state, source), i)
                    store(shifts, i, shift + load(reaction_changes_of(state, source), i) if with_reactions else shift)
                _convert(state, route, shifts, 0, run.count, rows, run.capacity, run.clock.dt / 2)
                copied = True


@subroutine
def _convert(
    state: State, route: Route, values: Pointer, start: int, cells: int, rows: Pointer, columns: int, hours: float
) -> None:
    last, rate = state.run.count - 1, route.rate * hours
    sources, targets = offset(rows, route.source * columns), offset(rows, route.target * columns)
    if route.junction_row:
        convert_per_junction(state, route, values, start, cells, sources, targets, hours)
        return
    gain, mirrored, inner = rate * route.volume_ratio, route.mirrored, last - start
    left = where(positions(start) == 0, 0.0, load_left(values, 0))
    for i in range(0, cells, LANES):
        neighbours, left = left + where(positions(i) < inner, load_right(values, i), 0.0), load_left(values, i + LANES)
        here = load(values, i)
        add_to(sources, i, here * (-2 * rate))
        add_to(targets, i, (here + here if mirrored else neighbours) * gain)
    # An end cell has a leak in place of one neighbour.
    if start == 0 and not mirrored:
        add_to_cell(sources, 0, values[0] * rate * (1 - route.end_leak))
    if inner < cells and not mirrored:
        add_to_cell(sources, inner, values[inner] * rate * (1 - route.end_leak))


@inline
def apply_changes(state: State, flush_below: float) -> None:
    """Add each variable's change, together with its diffusion."""
    count = state.run.count
    for number in range(state.run.counts.dynamic):
        variable = record(state.variables, number)
        values, changes = values_of(state, number), changes_of(state, number)
        stages, signed = variable.stages, variable.signed != 0
        if variable.implicit:
            add_diffusion(state, variable, values, 1.0, changes, changes)
            lowest = broadcast(values, 0.0)
            for i in range(0, count, LANES):
                total = load(values, i) + load(changes, i)
                store(values, i, _flushed(total, True, flush_below))
                lowest = at_most(lowest, total)
            if not signed and count_true(lowest < 0.0):
                redistribute_negatives(state, variable, values)
        elif stages == 0:
            for i in range(0, count, LANES):
                store(values, i, _flushed(load(values, i) + load(changes, i), signed, flush_below))
        elif variable.junction_row:
            diffuse_per_junction(state, variable, values, changes)
            for i in range(0, count, LANES):
                store(values, i, _flushed(load(values, i), signed, flush_below))
        elif stages == 1:
            _rkl1_stage(state, variable, values, changes, 1, True, True, flush_below)
        else:
            _rkl1_stage(state, variable, values, changes, 1, True, False, flush_below)
            for stage in range(2, stages):
                _rkl1_stage(state, variable, values, changes, stage, False, False, flush_below)
            _rkl1_stage(state, variable, values, changes, stages, False, True, flush_below)


@inline
def _flushed(values: Lanes, signed: bool, flush_below: float) -> Lanes:
    """A concentration below zero becomes zero. So does a tiny one: subnormal numbers are slow."""
    return where((magnitude(values) if signed else values) < flush_below, 0.0, values)


@inline
def _rkl1_stage(
    state: State,
    variable: Variable,
    values: Pointer,
    changes: Pointer,
    stage: int,
    first: bool,
    last: bool,
    flush_below: float,
) -> None:
    """One stage of the Runge-Kutta-Legendre scheme RKL1 (Meyer, Balsara and Aslam 2014).

    s stages reach as far as s(s + 1)/2 Euler steps. `first` and `last` are constants at each
    call, so that each kind of stage gets a loop of its own.
    """
    count, signed, moves = state.run.count, variable.signed != 0, scratch(state, 0)
    weight = 2 * (2 * stage - 1) / (stage * variable.stages * (variable.stages + 1))
    momentum, rate = (stage - 1) / stage, variable.diffusion * state.run.clock.dt
    # Beyond each end lies a ghost cell, which a closed end mirrors exactly.
    fill_from(values, count, values[count - 1] * (1 - variable.end_leak))
    left = where(positions(0) == 0, values[0] * (1 - variable.end_leak), load_left(values, 0))
    for i in range(0, count, LANES):
        neighbours, left = left + load_right(values, i), load_left(values, i + LANES)
        here = load(values, i)
        move = (load(changes, i) + (neighbours - here * 2.0) * rate) * weight
        if not first:
            move = move + load(moves, i) * momentum
        if not last:
            store(moves, i, move)
        store(values, i, _flushed(here + move, signed, flush_below) if last else here + move)
