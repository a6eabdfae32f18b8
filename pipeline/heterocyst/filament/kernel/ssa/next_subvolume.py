"""The next-subvolume method (Elf and Ehrenberg 2004), for cells between which molecules hop.

Each cell knows the time and the channel of its next firing. The earliest fires, and only the cells that it changes
draw again.
"""

import math

import numpy as np

from heterocyst.filament.kernel.commitment import follow_signal
from heterocyst.filament.kernel.simd import inline, subroutine
from heterocyst.filament.kernel.ssa.firings import count_firings
from heterocyst.filament.kernel.ssa.queue import build, earliest, empty_queue, put_time, reschedule
from heterocyst.filament.kernel.ssa.random_stream import draw
from heterocyst.filament.kernel.ssa.reactor import Reactor, bad_propensity, fire, firing_input, reactor_of
from heterocyst.filament.kernel.state import State, cast_to, row, scratch
from heterocyst.filament.memory.layout import CHANGED_AT, DONE, HELD_SIGNAL, NEXT_CHANNEL

_as_integers = cast_to(np.dtype(np.int64))


@subroutine
def fire_coupled(state: State) -> int:
    run, reactor, status = state.run, reactor_of(state), DONE
    dt, first_hop, hops = run.clock.dt, run.firing_code.reactions, run.tables.hops.length
    channels = _as_integers(scratch(state, NEXT_CHANNEL))
    queue = empty_queue(_as_integers(firing_input(state, run.firing_code.inputs)), run.count)
    for cell in range(run.count):
        then = _fire_cell(state, reactor, cell, run.firing_code.nothing, 0.0)
        if math.isnan(then):
            return bad_propensity(state, channels[cell])
        put_time(queue, cell, then)
    build(queue)
    now, cell = earliest(queue)
    while now < dt and status == DONE:
        channel = channels[cell]
        status = count_firings(state, channel, 1, now / dt)
        while True:  # once for the cell, and once more for a neighbour at which a molecule arrives
            _follow_held_signal(state, cell, now)
            then = _fire_cell(state, reactor, cell, channel, now)
            if math.isnan(then):
                return bad_propensity(state, channels[cell])
            reschedule(queue, cell, then)
            hop, to_right = (channel - first_hop) >> 1, (channel - first_hop) & 1
            if not 0 <= hop < hops or _is_end(state, cell + to_right):
                break
            cell, channel = cell + 2 * to_right - 1, first_hop + 2 * hops + hop
        now, cell = earliest(queue)
    for cell in range(run.count):
        _follow_held_signal(state, cell, dt)
    return status


@inline
def _fire_cell(state: State, reactor: Reactor, cell: int, channel: int, now: float) -> float:
    """Returns the time of the cell's next firing, or NaN for a bad propensity."""
    exponential, uniform = draw(state.run)
    total, channel, signal = fire(state.run.firing_code.scalar, reactor, cell, channel, uniform)
    _as_integers(scratch(state, NEXT_CHANNEL))[cell] = channel
    if state.run.firings.follows_signal:
        scratch(state, HELD_SIGNAL)[cell], scratch(state, CHANGED_AT)[cell] = signal, now
    return now + exponential / total


@inline
def _follow_held_signal(state: State, cell: int, now: float) -> None:
    if state.run.firings.follows_signal:
        follow_signal(state, cell, scratch(state, HELD_SIGNAL)[cell], now - scratch(state, CHANGED_AT)[cell])


@inline
def _is_end(state: State, junction: int) -> bool:
    """Whether a piece ends to the left of this cell. A molecule that hops there is lost."""
    run = state.run
    return row(state, run.rows.piece_start)[junction] != 0 if run.can_break else not 0 < junction < run.count
