"""The reactions' noise after a step, damped as far as the reactions would have damped it during the step."""

import numpy as np

from heterocyst.filament.kernel.noise import clip_symmetrically
from heterocyst.filament.kernel.random_numbers import (
    REACTION_STREAM,
    mix_key,
    noise_increments,
    pair_key_for,
    step_bit_mask,
)
from heterocyst.filament.kernel.rosenbrock.rodas4 import GAMMA, relaxation_rate, stage_rows
from heterocyst.filament.kernel.rosenbrock.sparse_lu import solve
from heterocyst.filament.kernel.rosenbrock.workspace import add, get, put
from heterocyst.filament.kernel.simd import (
    Lanes,
    at_least,
    at_most,
    inline,
    largest,
    magnitude,
    sqrt,
    subroutine,
    where,
)
from heterocyst.filament.kernel.state import State, record
from heterocyst.filament.memory.records import Solver

_NOISE_MEMORY = 0.9  # the factor by which `recent_noise` decays in each step


@inline
def _noise_formula(solver: Solver, row: int) -> Lanes:
    return get(solver.jacobian.outputs, solver.entries + solver.size - 1 + row)


@inline
def _largest_increment(state: State, solver: Solver, number: int, hours: Lanes, coefficient: Lanes) -> Lanes:
    """The Wiener increment that would about use a species up, after damping."""
    damping = relaxation_rate(solver, number) * hours * GAMMA + 1.0
    limit = at_least(get(solver.values, number), 0.0) * damping * damping / magnitude(coefficient)
    return limit + np.inf if record(state.variables, number).was_negative else limit


@subroutine
def add_reaction_noise(state: State, solver: Solver, first: int, hours: Lanes, accepted: Lanes) -> None:
    """Two solves with the step's own matrix give (1 - hJ/4)^-2, which conserves all that J does."""
    run, increments, sd = state.run, stage_rows(solver, 0), sqrt(hours * state.run.noise.strength)
    solver.noise_draws += 1
    key, mask = mix_key(pair_key_for(run, REACTION_STREAM), solver.noise_draws), step_bit_mask(run)
    for number in range(solver.size):
        put(increments, number, sd * 0.0)
    for number in range(run.counts.variables):
        row = record(state.variables, number).variance_row
        if row >= 0:
            draw = noise_increments(state.cells, mix_key(key, row), first, 1.0, mask) * sd
            coefficient = sqrt(_noise_formula(solver, row))
            put(
                increments,
                number,
                coefficient * clip_symmetrically(draw, _largest_increment(state, solver, number, hours, coefficient)),
            )
    start = 0
    while start < run.counts.noise_terms:
        end = record(state.noise_terms, start).end
        draw = noise_increments(state.cells, mix_key(key, -2 - start), first, 1.0, mask) * sd
        for number in range(start, end):
            term = record(state.noise_terms, number)
            draw = clip_symmetrically(
                draw, _largest_increment(state, solver, term.variable, hours, _noise_formula(solver, term.row))
            )
        for number in range(start, end):
            term = record(state.noise_terms, number)
            add(increments, term.variable, _noise_formula(solver, term.row) * draw)
        start = end
    solve(solver, increments)
    solve(solver, increments)
    scale = 1.0 / (hours * GAMMA)
    for number in range(run.counts.variables):
        variable, moved = record(state.variables, number), where(accepted, get(increments, number) * scale * scale, 0.0)
        add(solver.values, number, moved)
        add(solver.noise_sums, number, moved)
        variable.recent_noise = max(_NOISE_MEMORY * variable.recent_noise, largest(magnitude(moved)))


@subroutine
def undo_undershoot(state: State, solver: Solver) -> None:
    """Reverses each reaction whose noise has accepted a species below 0, as far as the other species allow."""
    first = 0
    while first < state.run.counts.noise_terms:
        end = record(state.noise_terms, first).end
        extent = get(solver.values, solver.size - 1) * 0.0
        lowest, highest = extent - np.inf, extent + np.inf
        for number in range(first, end):
            term = record(state.noise_terms, number)
            if not record(state.variables, term.variable).was_negative:
                coefficient = _noise_formula(solver, term.row)
                empty = get(solver.values, term.variable) / coefficient * -1.0
                lowest = where(coefficient > 0.0, at_least(lowest, empty), lowest)
                highest = where(coefficient < 0.0, at_most(highest, empty), highest)
        extent = where(lowest <= highest, at_most(at_least(extent, lowest), highest), 0.0)
        for number in range(first, end):
            term = record(state.noise_terms, number)
            add(solver.values, term.variable, where(extent != 0.0, extent * _noise_formula(solver, term.row), 0.0))
        first = end
