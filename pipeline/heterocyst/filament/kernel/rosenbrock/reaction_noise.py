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


@inline
def _noise(solver: Solver, row: int) -> Lanes:
    return get(solver.jacobian.outputs, solver.entries + solver.size - 1 + row)


@inline
def _room(state: State, solver: Solver, number: int, hours: Lanes, effect: Lanes) -> Lanes:
    """The draw that would about use a species up, once it is damped."""
    damping = relaxation_rate(solver, number) * hours * GAMMA + 1.0
    room = at_least(get(solver.values, number), 0.0) * damping * damping / magnitude(effect)
    return room + np.inf if record(state.variables, number).was_negative else room


@subroutine
def add_reaction_noise(state: State, solver: Solver, first: int, hours: Lanes, taken: Lanes) -> None:
    """Two solves with the step's own matrix give (1 - hJ/4)^-2, which conserves all that J does."""
    run, kicks, sd = state.run, stage_rows(solver, 0), sqrt(hours * state.run.noise.strength)
    solver.noise_draws += 1
    key, mask = mix_key(pair_key_for(run, REACTION_STREAM), solver.noise_draws), step_bit_mask(run)
    for number in range(solver.size):
        put(kicks, number, sd * 0.0)
    for number in range(run.counts.variables):
        row = record(state.variables, number).variance_row
        if row >= 0:
            draw = noise_increments(state.cells, mix_key(key, row), first, 1.0, mask) * sd
            effect = sqrt(_noise(solver, row))
            put(kicks, number, effect * clip_symmetrically(draw, _room(state, solver, number, hours, effect)))
    start = 0
    while start < run.counts.noise_terms:
        end = record(state.noise_terms, start).end
        draw = noise_increments(state.cells, mix_key(key, -2 - start), first, 1.0, mask) * sd
        for number in range(start, end):
            share = record(state.noise_terms, number)
            draw = clip_symmetrically(draw, _room(state, solver, share.variable, hours, _noise(solver, share.row)))
        for number in range(start, end):
            share = record(state.noise_terms, number)
            add(kicks, share.variable, _noise(solver, share.row) * draw)
        start = end
    solve(solver, kicks)
    solve(solver, kicks)
    scale = 1.0 / (hours * GAMMA)
    for number in range(run.counts.variables):
        variable, moved = record(state.variables, number), where(taken, get(kicks, number) * scale * scale, 0.0)
        add(solver.values, number, moved)
        add(solver.noise_sums, number, moved)
        variable.recent_noise = max(0.9 * variable.recent_noise, largest(magnitude(moved)))


@subroutine
def undo_undershoot(state: State, solver: Solver) -> None:
    """Turns back each reaction that noise has run past the end of a species, as far as it can be."""
    first = 0
    while first < state.run.counts.noise_terms:
        end = record(state.noise_terms, first).end
        turn = get(solver.values, solver.size - 1) * 0.0
        lowest, highest = turn - np.inf, turn + np.inf
        for number in range(first, end):
            share = record(state.noise_terms, number)
            if not record(state.variables, share.variable).was_negative:
                effect = _noise(solver, share.row)
                empty = get(solver.values, share.variable) / effect * -1.0
                lowest = where(effect > 0.0, at_least(lowest, empty), lowest)
                highest = where(effect < 0.0, at_most(highest, empty), highest)
        turn = where(lowest <= highest, at_most(at_least(turn, lowest), highest), 0.0)
        for number in range(first, end):
            share = record(state.noise_terms, number)
            add(solver.values, share.variable, where(turn != 0.0, turn * _noise(solver, share.row), 0.0))
        first = end
