"""Noise that moves matter from one place to another, and so conserves it.

Where a draw could take more than there is, it is clipped symmetrically, which keeps its mean at 0.
"""

import math

from heterocyst.common.native import LANES
from heterocyst.filament.kernel.junctions import starts_piece
from heterocyst.filament.kernel.random_numbers import (
    JUNCTION_STREAM,
    REACTION_STREAM,
    WEYL_STRIDE,
    increments_of,
    mix_key,
    noise_increments,
    pair_key_for,
    step_bit_mask,
    two_increments_of,
    weyl_sequence,
)
from heterocyst.filament.kernel.simd import (
    Lanes,
    add_to,
    at_least,
    at_most,
    broadcast,
    from_left,
    from_right,
    inline,
    load,
    load_right,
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
    run = state.run
    for number in range(run.counts.routes):
        route = record(state.routes, number)
        if not route.noisy:
            continue
        key = mix_key(pair_key_for(run, JUNCTION_STREAM), number)
        variance = run.noise.strength * run.clock.dt / record(state.variables, route.source).volume
        if route.junction_row or not record(state.variables, route.target).implicit:
            for side in range(-1, 2, 2):
                _add_flow_noise(state, route, side, mix_key(key, side), math.sqrt(variance))
        elif route.source == route.target:
            _add_diffusion_noise(state, route, key, math.sqrt(variance * route.rate))
        else:
            _add_conversion_noise(state, route, key, math.sqrt(variance * route.rate))


@inline
def _add_diffusion_noise(state: State, route: Route, key: int, sd: float) -> None:
    """Nothing is clipped, so one draw with the variance of both flows gives the net flow across a junction."""
    values, changes, last = values_of(state, route.source), changes_of(state, route.source), state.run.count - 1
    leak, mask = route.end_leak, step_bit_mask(state.run)
    before = sqrt(at_least(broadcast(values, values[0] * leak), 0.0)) * noise_increments(values, key, -LANES, sd, mask)
    sequence = weyl_sequence(key, 0)
    for i in range(0, last + 1, LANES):
        right, here = at_least(load_right(values, i), 0.0), at_least(load(values, i), 0.0)
        size = where(positions(i) < last, here + right, here * leak)
        to_right = sqrt(size) * increments_of(values, key, sequence, sd, mask)
        add_to(changes, i, from_left(before, to_right) - to_right)
        before, sequence = to_right, sequence + WEYL_STRIDE


@inline
def _add_conversion_noise(state: State, route: Route, key: int, sd: float) -> None:
    """Both flows in one pass, which is possible if the target sets no limit to them."""
    values, leaving = values_of(state, route.source), changes_of(state, route.source)
    arriving, last, mask = changes_of(state, route.target), state.run.count - 1, step_bit_mask(state.run)
    clips, volume_ratio = not record(state.variables, route.source).implicit, route.volume_ratio
    sequence, at_end = weyl_sequence(key, 0), math.sqrt(route.end_leak)
    left_before = right_before = arrived = zero = broadcast(values, 0.0)
    for i in range(0, last + 1, LANES):
        left, right = two_increments_of(values, key, sequence, sd, mask)
        size = sqrt(at_least(load(values, i), 0.0))
        if i == 0 or i + LANES > last:
            left = where(positions(i) == 0, left * at_end, left)
            right = where(positions(i) == last, right * at_end, right)
            size = where(positions(i) <= last, size, 0.0)
        left, right = left * size, right * size
        if clips:
            available = at_least(load(values, i) + load(leaving, i), 0.0)
            left = clip_symmetrically(left, available)
            right = clip_symmetrically(right, available - left)
        store(leaving, i, load(leaving, i) - left - right)
        if i:  # the vector before has waited for what this one sends to the left
            add_to(arriving, i - LANES, (arrived + from_right(left_before, left)) * volume_ratio)
        arrived, left_before, right_before = from_left(right_before, right), left, right
        sequence = sequence + WEYL_STRIDE
    add_to(arriving, last & -LANES, (arrived + from_right(left_before, zero)) * volume_ratio)


@inline
def _add_flow_noise(state: State, route: Route, side: int, key: int, sd: float) -> None:
    """The flow to the left (-1) or the right (1). Records are read before the loops, as a store might alias them."""
    run, flows, count, per_junction = state.run, scratch(state, 0), state.run.count, route.junction_row != 0
    source, target = record(state.variables, route.source), record(state.variables, route.target)
    values, leaving = values_of(state, route.source), changes_of(state, route.source)
    rates, rate, volume_ratio = row(state, route.junction_row + (side > 0)), route.rate, route.volume_ratio
    target_values, arriving, leak = (
        values_of(state, route.target),
        changes_of(state, route.target),
        broadcast(flows, route.end_leak * rate),
    )
    drawn = scratch(state, 1)  # `flows` is without what leaks from the ends
    # A species that diffuses implicitly is not clipped; see `redistribute_negatives`.
    clips_source, clips_target, mask = not source.implicit, not target.implicit, step_bit_mask(run)
    for i in range(0, count, LANES):
        at_end = starts_piece(state, i + (side > 0)) if per_junction else positions(i) == (0 if side < 0 else count - 1)
        size = at_least(load(values, i), 0.0) * (load(rates, i) if per_junction else where(at_end, leak, rate))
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
