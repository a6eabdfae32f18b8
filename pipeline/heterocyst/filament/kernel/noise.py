"""Noise that moves matter from one place to another, and so conserves it.

Where a draw could take more than there is, it is clipped symmetrically, which keeps its mean at 0.
"""

import math

from heterocyst.common.native import LANES
from heterocyst.filament.kernel.junctions import starts_piece
from heterocyst.filament.kernel.random_numbers import (
    JUNCTION_STREAM,
    REACTION_STREAM,
    mix_key,
    noise_increments,
    pair_key_for,
    step_bit_mask,
)
from heterocyst.filament.kernel.simd import (
    Lanes,
    add_to,
    at_least,
    at_most,
    broadcast,
    inline,
    load,
    magnitude,
    positions,
    sqrt,
    store,
    subroutine,
    where,
)
from heterocyst.filament.kernel.state import State, changes_of, output, record, row, scratch, values_of
from heterocyst.filament.memory.records import (
    Route,
)


@inline
def _available(state: State, number: int, first: int) -> Lanes:
    return at_least(load(values_of(state, number), first) + load(changes_of(state, number), first), 0.0)


@inline
def clip_symmetrically(draw: Lanes, limit: Lanes) -> Lanes:
    return at_least(at_most(draw, limit), limit * -1.0)


@subroutine
def add_correlated_noise(state: State, start: int, cells: int) -> None:
    """Adds the noise of reactions that change several species, in the block that the engine has just evaluated."""
    run, first, mask = state.run, 0, step_bit_mask(state.run)
    while first < run.counts.noise_terms:
        end, key = record(state.noise_terms, first).end, mix_key(pair_key_for(run, REACTION_STREAM), first)
        for i in range(0, cells, LANES):
            draw = noise_increments(state.cells, key, run.tile.origin + start + i, run.noise.sd, mask)
            for number in range(first, end):
                term = record(state.noise_terms, number)
                if not record(state.variables, term.variable).signed:
                    size = magnitude(load(output(state, run.counts.variables + term.row), i))
                    draw = clip_symmetrically(draw, _available(state, term.variable, start + i) / size)
            for number in range(first, end):
                term = record(state.noise_terms, number)
                moved = draw * load(output(state, run.counts.variables + term.row), i)
                add_to(changes_of(state, term.variable), start + i, moved)
        first = end


@subroutine
def add_junction_noise(state: State) -> None:
    """Each flow, to the left and to the right, has a draw that leaves one cell and enters the next."""
    for number in range(2 * state.run.counts.routes):
        route = record(state.routes, number // 2)
        if route.noisy and route.junction_row:
            _add_flow_noise(state, route, number, True)
        elif route.noisy:
            _add_flow_noise(state, route, number, False)


@inline
def _add_flow_noise(state: State, route: Route, number: int, per_junction: bool) -> None:
    """`per_junction` is a constant at each call. Records are read before the loops, as a store might alias them."""
    run, flows, side, count = state.run, scratch(state, 0), number % 2 * 2 - 1, state.run.count
    source, target = record(state.variables, route.source), record(state.variables, route.target)
    key, volume_ratio = mix_key(pair_key_for(run, JUNCTION_STREAM), number), route.volume_ratio
    sd = math.sqrt(run.noise.strength * run.clock.dt * (1.0 if per_junction else route.rate) / source.volume)
    values, leaving, rates = (
        values_of(state, route.source),
        changes_of(state, route.source),
        row(state, route.junction_row + number % 2),
    )
    target_values, arriving, leak = (
        values_of(state, route.target),
        changes_of(state, route.target),
        broadcast(flows, route.end_leak),
    )
    drawn = scratch(state, 1)  # `flows` is without what leaks from the ends
    # A species that diffuses implicitly is not clipped; see `redistribute_negatives`.
    clips_source, clips_target, mask = not source.implicit, not target.implicit, step_bit_mask(run)
    for i in range(0, count, LANES):
        at_end = starts_piece(state, i + (side > 0)) if per_junction else positions(i) == (0 if side < 0 else count - 1)
        size = at_least(load(values, i), 0.0) * (load(rates, i) if per_junction else where(at_end, leak, 1.0))
        draw = sqrt(size) * noise_increments(flows, key, i, sd, mask)
        if clips_source:
            draw = clip_symmetrically(draw, at_least(load(values, i) + load(leaving, i), 0.0))
        if clips_target:
            available = at_least(load(target_values, i + side) + load(arriving, i + side), 0.0)
            draw = where(at_end, draw, clip_symmetrically(draw, available * (1 / volume_ratio)))
        store(flows, i, where(at_end, 0.0, draw))
        store(drawn, i, draw)
    flows[-1] = 0.0  # a spare column of the row before
    store(flows, count, broadcast(flows, 0.0))
    for i in range(0, count, LANES):
        store(leaving, i, load(leaving, i) - load(drawn, i))
        add_to(arriving, i, load(flows, i - side) * volume_ratio)
