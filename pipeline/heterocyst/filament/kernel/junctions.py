"""Transport where junctions differ: in a filament that has broken, or at a rate that is a rule."""

import math

from heterocyst.common.native import LANES
from heterocyst.filament.kernel.simd import (
    Lanes,
    Pointer,
    add_to,
    at_least,
    at_most,
    broadcast,
    inline,
    largest,
    load,
    store,
    subroutine,
    where,
)
from heterocyst.filament.kernel.state import State, pointer_to, record, row, scratch
from heterocyst.filament.memory.layout import DONE, MAX_DIFFUSION_NUMBER, MAX_NOISY_DIFFUSION_NUMBER, RATE_TOO_HIGH
from heterocyst.filament.memory.records import (
    JunctionRates,
    Route,
    Variable,
)

_gates_at = pointer_to(JunctionRates.dtype)
_MOST_STAGES = 40  # past it the implicit step is the cheaper


@inline
def starts_piece(state: State, first: int) -> Lanes:
    """True of the cell after the last, too."""
    return load(row(state, state.run.rows.piece_start), first) != 0.0


@subroutine
def update_junction_rates(state: State) -> int:
    """A junction takes the lower rate of its two cells. An end has a leak in its place."""
    run = state.run
    for number in range(run.tables.junction_rates.length):
        gate = record(_gates_at(run.tables.junction_rates.address), number)
        if not (gate.rule_row or run.rearranged):
            continue
        rates, most, is_rule = row(state, gate.rule_row), broadcast(state.cells, 0.0), gate.rule_row > 0
        starts, to_left, to_right = junction_rows(state, gate.junction_row)
        constant, leak = broadcast(rates, gate.rate), broadcast(rates, gate.end_leak)
        for i in range(0, run.count, LANES):
            own = before = after = constant
            if is_rule:
                own, before, after = load(rates, i), load(rates, i - 1), load(rates, i + 1)
            left = where(load(starts, i) > 0.0, own * leak, at_most(own, before))
            right = where(load(starts, i + 1) > 0.0, own * leak, at_most(own, after))
            store(to_left, i, left)
            store(to_right, i, right)
            most = at_least(most, left + right)
        rate = largest(most) / 2
        per_step = rate * run.clock.hours / run.clock.last_step * (1 - 1e-6)
        if per_step > gate.max_rate_times_step:
            run.failure.index, run.failure.too_long_by = gate.route, per_step / gate.max_rate_times_step
            return RATE_TOO_HIGH
        if gate.variable >= 0:
            variable = record(state.variables, gate.variable)
            stages = min((math.sqrt(1 + 8 * per_step / MAX_DIFFUSION_NUMBER) - 1) / 2, _MOST_STAGES)
            rough = variable.noisy != 0 and per_step > MAX_NOISY_DIFFUSION_NUMBER
            variable.diffusion, variable.stages = rate, math.ceil(stages)
            variable.implicit = gate.always_implicit != 0 or rough or stages == _MOST_STAGES
    return DONE


@inline
def junction_rows(state: State, gates: int) -> tuple[Pointer, Pointer, Pointer]:
    return row(state, state.run.rows.piece_start), row(state, gates), row(state, gates + 1)


@inline
def net_diffusion(rows: tuple[Pointer, Pointer, Pointer], first: int, left: Lanes, here: Lanes, right: Lanes) -> Lanes:
    """What diffusion brings to each cell of `here` in an hour."""
    starts, to_left, to_right = rows
    left, right = where(load(starts, first) == 0.0, left, 0.0), where(load(starts, first + 1) == 0.0, right, 0.0)
    return (left - here) * load(to_left, first) + (right - here) * load(to_right, first)


@subroutine
def diffuse_per_junction(state: State, variable: Variable, values: Pointer, changes: Pointer) -> None:
    """All stages of the scheme in transport.py."""
    moves, stages, rows = scratch(state, 0), variable.stages, junction_rows(state, variable.junction_row)
    count, dt = state.run.count, state.run.clock.dt
    for stage in range(1, stages + 1):
        weight, momentum = 2 * (2 * stage - 1) / (stage * stages * (stages + 1)), (stage - 1) / stage
        left = load(values, -1)
        for i in range(0, count, LANES):
            here = load(values, i)
            move = (load(changes, i) + net_diffusion(rows, i, left, here, load(values, i + 1)) * dt) * weight
            left = load(values, i + LANES - 1)
            if stage > 1:
                move = move + load(moves, i) * momentum
            store(moves, i, move)
            store(values, i, here + move)


@subroutine
def solve_tridiagonal(state: State, gates: int, levels: Pointer, hours: float) -> None:
    """The levels after a backward Euler step, by the Thomas algorithm."""
    starts, ratios = row(state, state.run.rows.piece_start), scratch(state, 2)
    level, ratio = 0.0, 0.0
    for cell in range(state.run.count):
        left, right = row(state, gates)[cell] * hours, row(state, gates + 1)[cell] * hours
        joined = 0.0 if starts[cell] else left
        inverse = 1 / (1 + left + right - joined * ratio)
        level, ratio = (levels[cell] + joined * level) * inverse, 0.0 if starts[cell + 1] else right * inverse
        levels[cell], ratios[cell] = level, ratio
    for cell in range(state.run.count - 2, -1, -1):
        level = levels[cell] + level * ratios[cell]
        levels[cell] = level


@subroutine
def convert_per_junction(
    state: State,
    route: Route,
    values: Pointer,
    start: int,
    cells: int,
    sources: Pointer,
    targets: Pointer,
    hours: float,
) -> None:
    for i in range(0, cells, LANES):
        left, right = (
            load(row(state, route.junction_row), start + i),
            load(row(state, route.junction_row + 1), start + i),
        )
        leaving = load(values, i) * (left + right)
        arriving = where(starts_piece(state, start + i), 0.0, load(values, i - 1) * left)
        arriving = arriving + where(starts_piece(state, start + i + 1), 0.0, load(values, i + 1) * right)
        if route.mirrored:
            leaving = arriving = load(values, i) * at_least(left, right) * 2.0
        add_to(sources, i, leaving * -hours)
        add_to(targets, i, arriving * (hours * route.volume_ratio))
