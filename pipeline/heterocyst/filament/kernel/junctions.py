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

_junction_rates_at = pointer_to(JunctionRates.dtype)
_MAX_STAGES = 40  # with more, the implicit step is cheaper
_ROUNDING = 1e-6  # of a rate in single precision


@inline
def starts_piece(state: State, first: int) -> Lanes:
    """Whether each cell of a vector is the first of a piece. That is true of the place after the last cell, too."""
    return load(row(state, state.run.rows.piece_start), first) != 0.0


@subroutine
def update_junction_rates(state: State) -> int:
    """A junction takes the lower rate of its two cells. An end has a leak in its place."""
    run = state.run
    for number in range(run.tables.junction_rates.length):
        junctions = record(_junction_rates_at(run.tables.junction_rates.address), number)
        if not (junctions.rule_row or run.rearranged):
            continue
        rates, most, is_rule = row(state, junctions.rule_row), broadcast(state.cells, 0.0), junctions.rule_row > 0
        starts, to_left, to_right = junction_rows(state, junctions.junction_row)
        constant, leak = broadcast(rates, junctions.rate), broadcast(rates, junctions.end_leak)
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
        per_step = rate * run.clock.hours / run.clock.last_step * (1 - _ROUNDING)
        if per_step > junctions.max_rate_times_step:
            run.failure.index, run.failure.too_long_by = junctions.route, per_step / junctions.max_rate_times_step
            return RATE_TOO_HIGH
        if junctions.variable >= 0:
            variable = record(state.variables, junctions.variable)
            stages = min((math.sqrt(1 + 8 * per_step / MAX_DIFFUSION_NUMBER) - 1) / 2, _MAX_STAGES)
            oscillates = variable.noisy != 0 and per_step > MAX_NOISY_DIFFUSION_NUMBER
            variable.diffusion, variable.stages = rate, math.ceil(stages)
            variable.implicit = junctions.always_implicit != 0 or oscillates or stages == _MAX_STAGES
    return DONE


@inline
def junction_rows(state: State, junction_row: int) -> tuple[Pointer, Pointer, Pointer]:
    return row(state, state.run.rows.piece_start), row(state, junction_row), row(state, junction_row + 1)


@inline
def net_diffusion(rows: tuple[Pointer, Pointer, Pointer], first: int, left: Lanes, here: Lanes, right: Lanes) -> Lanes:
    """What diffusion brings to each cell of `here` in an hour."""
    starts, to_left, to_right = rows
    left, right = where(load(starts, first) == 0.0, left, 0.0), where(load(starts, first + 1) == 0.0, right, 0.0)
    return (left - here) * load(to_left, first) + (right - here) * load(to_right, first)


@subroutine
def diffuse_per_junction(state: State, variable: Variable, values: Pointer, changes: Pointer) -> None:
    """All stages of RKL1, as in transport.py."""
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
def solve_tridiagonal(state: State, junction_row: int, levels: Pointer, hours: float) -> None:
    """The levels after a backward Euler step, by the Thomas algorithm."""
    starts, ratios = row(state, state.run.rows.piece_start), scratch(state, 2)
    level, ratio = 0.0, 0.0
    for cell in range(state.run.count):
        left, right = row(state, junction_row)[cell] * hours, row(state, junction_row + 1)[cell] * hours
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
