"""Diffusion by an implicit step, which is of second order and stable at any rate."""

import math

from heterocyst.common.native import LANES
from heterocyst.filament.kernel.junctions import junction_rows, net_diffusion, solve_tridiagonal
from heterocyst.filament.kernel.simd import (
    Pointer,
    add_to,
    broadcast,
    count_true,
    fill_from,
    lane,
    load,
    load_left,
    load_right,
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
    if variable.junction_row:
        rows, dt = junction_rows(state, variable.junction_row), state.run.clock.dt
        for i in range(0, count, LANES):
            add_to(moved, i, net_diffusion(rows, i, load_left(levels, i), load(levels, i), load_right(levels, i)) * dt)
        return
    # Beyond each end lies a ghost cell, which a closed end mirrors exactly.
    fill_from(levels, count, levels[count - 1] * (1 - variable.end_leak))
    left = where(positions(0) == 0, levels[0] * (1 - variable.end_leak), load_left(levels, 0))
    for i in range(0, count, LANES):
        curvature = left + load_right(levels, i) - load(levels, i) * 2.0
        left = load_left(levels, i + LANES)
        add_to(moved, i, curvature * rate)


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
    # What one vector carries into the next is summed apart, so that the vectors need not wait for each other.
    carried, decay = one * 0.0, ratio**LANES
    for i in range(0, count, LANES):
        sums = sum_from_left(load(levels, i) * scale, ratio)
        store(levels, i, sums + carried * (falling * ratio))
        carried = carried * decay + lane(sums, LANES - 1)
    fill_from(levels, count, 0.0)
    carried = one * 0.0
    for i in range(final, -1, -LANES):
        sums = sum_from_right(load(levels, i), ratio)
        store(levels, i, sums + carried * (rising * ratio))
        carried = carried * decay + lane(sums, 0)
    # The tails make each ghost cell `mirror` times its end cell.
    reach, remainder = 0, 1.0
    while reach < final and remainder > _NEGLIGIBLE:
        reach, remainder = reach + LANES, remainder * decay
    in_final = sum_from_right(where(positions(final) == count - 1, one, 0.0), ratio)
    own, other = 1 / ratio - mirror, remainder * lane(in_final, 0) * (ratio - mirror)
    at_left, at_right = (mirror - ratio) * levels[0], mirror * levels[count - 1]
    inverse = 1 / (own * own - other * other)
    left, right = (own * at_left - other * at_right) * inverse, (own * at_right - other * at_left) * inverse
    add_to(levels, final, in_final * right)
    right *= lane(in_final, 0) * ratio
    for i in range(0, reach + 1, LANES):
        add_to(levels, i, falling * left)
        if i < final:
            add_to(levels, final - LANES - i, rising * right)
        left, right = left * decay, right * decay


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
