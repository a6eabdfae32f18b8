"""Diffusion by an implicit step, which is of second order and stable at any rate."""

import math

from heterocyst.common.native import LANES
from heterocyst.filament.kernel.junctions import junction_rows, net_diffusion, solve_tridiagonal
from heterocyst.filament.kernel.simd import (
    Pointer,
    add_to,
    broadcast,
    count_true,
    lane,
    load,
    neighbour_sum,
    positions,
    store,
    subroutine,
    sum_from_left,
    sum_from_right,
    where,
)
from heterocyst.filament.kernel.state import State, row, scratch
from heterocyst.filament.memory.records import (
    Variable,
)

_NEGLIGIBLE = 1e-16
_CRANK_NICOLSON_GAMMA, _SDIRK2_GAMMA = 0.5, 1 - math.sqrt(0.5)  # the fraction of a step that a stage takes


@subroutine
def add_diffusion(
    state: State, variable: Variable, values: Pointer, weight: float, sources: Pointer, moved: Pointer
) -> None:
    """Adds to `moved` what diffuses in a step that starts from `weight` times the values, with constant `sources`.

    The method of Crank and Nicolson (1947) keeps the variance of noise exact. Without noise, the L-stable SDIRK2
    (Alexander 1977) damps short waves.
    """
    count, rate = state.run.count, variable.diffusion * state.run.clock.dt
    gamma = _CRANK_NICOLSON_GAMMA if variable.noisy else _SDIRK2_GAMMA
    levels, second_stage = scratch(state, 0), scratch(state, 1)
    for i in range(0, count, LANES):
        store(levels, i, load(values, i) * weight + load(sources, i) * gamma)
    _backward_euler(state, variable, levels, gamma * state.run.clock.dt)
    if not variable.noisy:
        for i in range(0, count, LANES):
            start = load(values, i) * weight
            store(second_stage, i, start + load(sources, i) * gamma + (load(levels, i) - start) * ((1 - gamma) / gamma))
        _backward_euler(state, variable, second_stage, gamma * state.run.clock.dt)
        for i in range(0, count, LANES):
            store(levels, i, load(levels, i) * (1 - gamma) + load(second_stage, i) * gamma)
    # Beyond each end lies a ghost cell, which a closed end mirrors exactly.
    levels[count] = levels[count - 1] * (1 - variable.end_leak)
    before, here = broadcast(levels, levels[0] * (1 - variable.end_leak)), load(levels, 0)
    for i in range(0, count, LANES):
        after = load(levels, i + LANES)
        if variable.junction_row:
            left, right = load(levels, i - 1), load(levels, i + 1)
            add_to(
                moved,
                i,
                net_diffusion(junction_rows(state, variable.junction_row), i, left, here, right) * state.run.clock.dt,
            )
        else:
            add_to(moved, i, (neighbour_sum(before, here, after) - here * 2.0) * rate)
        before, here = here, after


@subroutine
def _backward_euler(state: State, variable: Variable, levels: Pointer, hours: float) -> None:
    """The levels after a backward Euler step.

    In an endless chain they are two running sums with one ratio. Each end adds a tail that falls off by that ratio.
    """
    if variable.junction_row:
        solve_tridiagonal(state, variable.junction_row, levels, hours)
        return
    count, rate, mirror = state.run.count, variable.diffusion * hours, 1 - variable.end_leak
    scale = 2 / (1 + 2 * rate + math.sqrt(1 + 4 * rate))
    ratio, final, one = rate * scale, (count - 1) // LANES * LANES, broadcast(levels, 1.0)
    if ratio < _NEGLIGIBLE:
        return
    falling = sum_from_left(where(positions(0) == 0, one, 0.0), ratio)  # 1, ratio, ratio², ...
    rising = sum_from_right(where(positions(0) == LANES - 1, one, 0.0), ratio)
    carried = one * 0.0
    for i in range(0, count, LANES):
        sums = sum_from_left(load(levels, i) * scale, ratio) + carried * (falling * ratio)
        store(levels, i, sums)
        carried = broadcast(levels, lane(sums, LANES - 1))
    store(levels, count, one * 0.0)
    carried = one * 0.0
    for i in range(final, -1, -LANES):
        sums = sum_from_right(load(levels, i), ratio) + carried * (rising * ratio)
        store(levels, i, sums)
        carried = broadcast(levels, lane(sums, 0))
    # The tails make each ghost cell `mirror` times its end cell.
    own, other = 1 / ratio - mirror, math.pow(ratio, count - 1.0) * (ratio - mirror)
    at_left, at_right = (mirror - ratio) * levels[0], mirror * levels[count - 1]
    left = (own * at_left - other * at_right) / (own * own - other * other)
    right = (own * at_right - other * at_left) / (own * own - other * other)
    reach, step = min(count, int(math.log(_NEGLIGIBLE) / math.log(ratio)) + 1), math.pow(ratio, float(LANES))
    for i in range(0, reach, LANES):
        add_to(levels, i, falling * left)
        left *= step
    for i in range(0, reach, LANES):  # it may add to the spare columns that end the row before
        add_to(levels, count - LANES - i, rising * right)
        right *= step


@subroutine
def redistribute_negatives(state: State, variable: Variable, values: Pointer) -> None:
    """A cell below zero takes from the nearest that have some, so that the total stays."""
    count, short = state.run.count, 0
    for i in range(0, count, LANES):
        short += count_true((load(values, i) < 0.0) & (positions(i) < count))
    deficit = 0.0
    for sweep in range(
        state.run.clock.step, state.run.clock.step + 2 if short else 0
    ):  # neither side always goes first
        for place in range(count):
            cell = place if sweep % 2 else count - 1 - place
            left = values[cell] + deficit
            values[cell], deficit = max(left, 0.0), min(left, 0.0)
            ahead = cell + sweep % 2  # the junction that the deficit would cross next
            if variable.junction_row and (
                row(state, state.run.rows.piece_start)[ahead] or not row(state, variable.junction_row)[ahead]
            ):
                values[cell] += deficit if sweep == state.run.clock.step else 0.0
                deficit = 0.0
