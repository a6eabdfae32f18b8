"""Noise that moves matter from one place to another, and so conserves it.

Where a draw could take more than there is, it is cut alike in both directions, which keeps its mean at 0.
"""

import math
from typing import Any

from heterocyst.common.native import LANES
from heterocyst.filament.kernel import draws
from heterocyst.filament.kernel.gates import starts_piece
from heterocyst.filament.kernel.lanes import (
    Lanes,
    add_to,
    at_least,
    at_most,
    load,
    magnitude,
    positions,
    routine,
    rule,
    spread,
    sqrt,
    store,
    where,
)
from heterocyst.filament.kernel.memory import State, changes_of, output, record, row, scratch, values_of


@rule
def _stock(state: State, number: int, first: int) -> Lanes:
    return at_least(load(values_of(state, number), first) + load(changes_of(state, number), first), 0.0)


@rule
def within(draw: Lanes, room: Lanes) -> Lanes:
    return at_least(at_most(draw, room), room * -1.0)


@routine
def add_shared_noise(state: State, start: int, cells: int) -> None:
    """Of reactions that change several species, in a block whose engine outputs are at hand."""
    run, first = state.run, 0
    while first < run.shares:
        end, key = record(state.shares, first).end, draws.absorb(draws.key_for(run, draws.CHANNELS), first)
        for i in range(0, cells, LANES):
            draw = draws.increments(state.cells, key, start + i, run.noise_sd)
            for number in range(first, end):
                share = record(state.shares, number)
                if not record(state.variables, share.variable).signed:
                    size = magnitude(load(output(state, run.variables + share.row), i))
                    draw = within(draw, _stock(state, share.variable, start + i) / size)
            for number in range(first, end):
                share = record(state.shares, number)
                moved = draw * load(output(state, run.variables + share.row), i)
                add_to(changes_of(state, share.variable), start + i, moved)
        first = end


@rule
def _is_end(state: State, route: Any, first: int, side: int) -> Lanes:
    if route.gates:
        return starts_piece(state, first + (side > 0))
    return positions(first) == (0 if side < 0 else state.run.count - 1)


@routine
def add_junction_noise(state: State) -> None:
    """Each flow, to the left and to the right, has a draw that leaves one cell and enters the next."""
    run, flows = state.run, scratch(state, 0)
    for number in range(2 * run.routes):
        route, side = record(state.routes, number // 2), number % 2 * 2 - 1
        if not route.noisy:
            continue
        source, target = record(state.variables, route.source), record(state.variables, route.target)
        key = draws.absorb(draws.key_for(run, draws.JUNCTIONS), number)
        sd = math.sqrt(run.strength * run.dt * (1.0 if route.gates else route.rate) / source.volume)
        for i in range(0, run.count, LANES):
            at_end = _is_end(state, route, i, side)
            size = at_least(load(values_of(state, route.source), i), 0.0)
            if route.gates:
                size = size * load(row(state, route.gates + number % 2), i)
            else:
                size = size * where(at_end, route.end_leak, spread(flows, 1.0))
            draw = sqrt(size) * draws.increments(flows, key, i, sd)
            # What diffuses can borrow from its neighbours instead.
            if not source.implicit:
                draw = within(draw, _stock(state, route.source, i))
            if not target.implicit:
                draw = where(at_end, draw, within(draw, _stock(state, route.target, i + side) * (1 / route.gain)))
            store(flows, i, where(positions(i) < run.count, draw, 0.0))
        for i in range(0, run.count, LANES):
            arriving = where(_is_end(state, route, i, -side), 0.0, load(flows, i - side))
            add_to(changes_of(state, route.source), i, load(flows, i) * -1.0)
            add_to(changes_of(state, route.target), i, where(positions(i) < run.count, arriving, 0.0) * route.gain)
