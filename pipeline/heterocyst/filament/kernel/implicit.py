"""Diffusion by an implicit step, which is of second order and stable at any rate."""

import math
from typing import Any

from heterocyst.common.native import LANES
from heterocyst.filament.kernel.gates import exchange, solve_through_gates
from heterocyst.filament.kernel.lanes import (
    Pointer,
    add_to,
    count_true,
    load,
    neighbour_sum,
    positions,
    routine,
    spread,
    store,
)
from heterocyst.filament.kernel.memory import State, row, scratch


@routine
def add_diffusion(state: State, variable: Any, values: Pointer, share: float, pushes: Pointer, moved: Pointer) -> None:
    """Adds to `moved` what diffuses in a step, from `share` times the values, as `pushes` arrive evenly.

    Crank-Nicolson keeps the variance of noise exact. Without noise, two stages (SDIRK2) damp short waves.
    """
    count, rate = state.run.count, variable.diffusion * state.run.dt
    part = 0.5 if variable.noisy else 1 - math.sqrt(0.5)
    levels, later = scratch(state, 0), scratch(state, 1)
    for i in range(0, count, LANES):
        store(levels, i, load(values, i) * share + load(pushes, i) * part)
    _solve(state, variable, levels, part * state.run.dt)
    if not variable.noisy:
        for i in range(0, count, LANES):
            start = load(values, i) * share
            store(later, i, start + load(pushes, i) * part + (load(levels, i) - start) * ((1 - part) / part))
        _solve(state, variable, later, part * state.run.dt)
        for i in range(0, count, LANES):
            store(levels, i, load(levels, i) * (1 - part) + load(later, i) * part)
    # Beyond each end lies a ghost cell, which a closed end mirrors exactly.
    levels[count] = levels[count - 1] * (1 - variable.end_leak)
    before, here = spread(levels, levels[0] * (1 - variable.end_leak)), load(levels, 0)
    for i in range(0, count, LANES):
        after = load(levels, i + LANES)
        if variable.gates:
            add_to(moved, i, exchange(state, variable.gates, i, before, here, after) * state.run.dt)
        else:
            add_to(moved, i, (neighbour_sum(before, here, after) - here * 2.0) * rate)
        before, here = here, after


@routine
def _solve(state: State, variable: Any, levels: Pointer, hours: float) -> None:
    """The levels after a backward Euler step, by the Thomas algorithm."""
    if variable.gates:
        solve_through_gates(state, variable.gates, levels, hours)
        return
    rate, leak = variable.diffusion * hours, variable.end_leak
    last, ratios = state.run.count - 1, scratch(state, 2)
    level, inverse, settled = 0.0, 0.0, False
    for cell in range(last + 1):
        if cell == last or not settled:  # along a filament the pivots soon stop changing
            exits = (leak if cell == 0 else 1.0) + (leak if cell == last else 1.0)
            earlier, inverse = inverse, 1 / (1 + rate * (exits - rate * inverse))
            settled = cell > 0 and abs(inverse - earlier) <= 1e-15 * inverse
        level = levels[cell] * inverse + level * (rate * inverse)
        levels[cell], ratios[cell] = level, rate * inverse
    for cell in range(last - 1, -1, -1):
        level = levels[cell] + level * ratios[cell]
        levels[cell] = level


@routine
def borrow(state: State, variable: Any, values: Pointer) -> None:
    """A cell below zero takes from the nearest that have some, so that the total stays."""
    count, short = state.run.count, 0
    for i in range(0, count, LANES):
        short += count_true((load(values, i) < 0.0) & (positions(i) < count))
    debt = 0.0
    for sweep in range(state.run.step, state.run.step + 2 if short else 0):  # neither side always goes first
        for place in range(count):
            cell = place if sweep % 2 else count - 1 - place
            left = values[cell] + debt
            values[cell], debt = max(left, 0.0), min(left, 0.0)
            ahead = cell + sweep % 2  # the junction that the debt would cross next
            if variable.gates and (row(state, state.run.starts_row)[ahead] or not row(state, variable.gates)[ahead]):
                values[cell] += debt if sweep == state.run.step else 0.0
                debt = 0.0
