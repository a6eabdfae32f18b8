"""Gillespie's (1977) direct method, for cells that exchange no molecules.

The cells of a vector fire side by side, each on its own clock, until only a few have yet to reach the end of the step.
Those few from all vectors then take turns, so that the processor can work on one while it waits for another.
"""

from typing import NamedTuple

import numpy as np

from heterocyst.common.native import LANES
from heterocyst.filament.kernel.commitment import follow_signal, follow_signals
from heterocyst.filament.kernel.simd import (
    Pointer,
    at_most,
    broadcast,
    count_true,
    first_true,
    inline,
    lane,
    positions,
    subroutine,
    where,
)
from heterocyst.filament.kernel.ssa.firings import count_firings
from heterocyst.filament.kernel.ssa.random_stream import draw, draw_lanes, stream_key
from heterocyst.filament.kernel.ssa.reactor import Reactor, bad_propensity, fire, reactor_of
from heterocyst.filament.kernel.state import State, cast_to, scratch
from heterocyst.filament.memory.layout import DONE

_FEW_CELLS = 4  # so few are quicker one by one
_as_integers = cast_to(np.dtype(np.int64))


class _Unfinished(NamedTuple):
    """A list of cells, with the channel that each fires next and the time at which it does."""

    cells: Pointer
    channels: Pointer
    times: Pointer


@inline
def fire_uncoupled(state: State) -> int:
    unfinished = _Unfinished(_as_integers(scratch(state, 0)), _as_integers(scratch(state, 1)), scratch(state, 2))
    status, length = _fire_in_vectors(state, unfinished)
    return _fire_in_turn(state, unfinished, length) if status == DONE else status


@subroutine
def _fire_in_vectors(state: State, unfinished: _Unfinished) -> tuple[int, int]:
    """Returns a status and the length of the list. This counts as the first half of the step's work."""
    run, reactor, key, length = state.run, reactor_of(state), stream_key(state.run), 0
    dt, count, nothing, per_cell = run.clock.dt, run.count, run.firing_code.nothing, 0.5 / run.count
    for first in range(0, count, LANES):
        active, now = positions(first) < count, broadcast(state.cells, 0.0)
        fired, per_hour = now + nothing, min(LANES, count - first) * per_cell / dt
        while count_true(active) > _FEW_CELLS:
            exponentials, uniforms = draw_lanes(run, key)
            total, channel, signal = fire(run.firing_code.vector, reactor, first, fired, uniforms)
            if count_true(total != total):
                return bad_propensity(state, int(lane(channel, first_true(total != total)))), 0
            then = now + exponentials / total
            if run.firings.follows_signal:
                follow_signals(state, first, signal, where(active, at_most(then, dt) - now, 0.0))
            active, now = active & (then < dt), then
            fired = where(active, channel, nothing)
            if count_true(active):  # The first cell's channel stands for all, as the tally only serves to name one.
                one = first_true(active)
                done = first * per_cell + lane(now, one) * per_hour
                status = count_firings(state, int(lane(fired, one)), count_true(active), done)
                if status != DONE:
                    return status, 0
        for place in range(length, length + _FEW_CELLS):  # as many each time, for the sake of branch prediction
            one = first_true(active) % LANES
            unfinished.cells[place], unfinished.channels[place] = first + one, int(lane(fired, one))
            unfinished.times[place] = lane(now, one)
            length += count_true(active) > 0
            active = active & (positions(0) > one)
    return DONE, length


@subroutine
def _fire_in_turn(state: State, unfinished: _Unfinished, length: int) -> int:
    reactor, dt, status = reactor_of(state), state.run.clock.dt, DONE
    cells, channels, times = unfinished.cells, unfinished.channels, unfinished.times
    while length > 1:
        kept = 0
        for place in range(length):
            cell = cells[place]
            status, channel, now = _fire_once(state, reactor, cell, channels[place], times[place])
            if status != DONE:
                return status
            cells[kept], channels[kept], times[kept] = cell, channel, now
            kept += now < dt
        length = kept
    cell, channel, now = cells[0], channels[0], times[0] if length else dt
    while now < dt and status == DONE:  # the last cell needs no list
        status, channel, now = _fire_once(state, reactor, cell, channel, now)
    return status


@inline
def _fire_once(state: State, reactor: Reactor, cell: int, fired: int, now: float) -> tuple[int, int, float]:
    """Returns a status, and the channel and the time of the cell's next firing."""
    run, dt = state.run, state.run.clock.dt
    exponential, uniform = draw(run)
    total, channel, signal = fire(run.firing_code.scalar, reactor, cell, fired, uniform)
    if total != total:
        return bad_propensity(state, channel), channel, now
    then = now + exponential / total
    if run.firings.follows_signal:
        follow_signal(state, cell, signal, min(then, dt) - now)
    return count_firings(state, channel, then < dt, 0.5 + 0.5 * now / dt), channel, then
