"""The next-subvolume method (Elf and Ehrenberg 2004), for cells between which molecules hop.

Each cell knows the time and the channel of its next firing. The earliest fires, and only the cells that it changes
draw again.
"""

import math

import numpy as np

from heterocyst.filament.kernel.commitment import follow_signal
from heterocyst.filament.kernel.simd import subroutine
from heterocyst.filament.kernel.ssa.firings import count_firings
from heterocyst.filament.kernel.ssa.hops import is_end, queue_rows
from heterocyst.filament.kernel.ssa.queue import build, earliest, empty_queue, put_time, reschedule
from heterocyst.filament.kernel.ssa.random_stream import draw
from heterocyst.filament.kernel.ssa.reactor import bad_propensity, fire, reactor_of
from heterocyst.filament.kernel.state import State, cast_to, scratch
from heterocyst.filament.memory.layout import CHANGED_AT, DONE, HELD_SIGNAL, NEXT_CHANNEL

_as_integers = cast_to(np.dtype(np.int64))


@subroutine
def fire_coupled(state: State) -> int:
    run, reactor, status = state.run, reactor_of(state), DONE
    dt, function, first_hop = run.clock.dt, run.firing_code.scalar, run.firing_code.reactions
    first_arrival, per_hour = first_hop + 2 * run.tables.hops.length, 1 / dt
    channels = _as_integers(scratch(state, NEXT_CHANNEL))
    signals, changed_at = scratch(state, HELD_SIGNAL), scratch(state, CHANGED_AT)
    queue = empty_queue(queue_rows(state), run.count)
    for cell in range(run.count):
        exponential, uniform = draw(run)
        total, channels[cell], signals[cell] = fire(function, reactor, cell, run.firing_code.nothing, uniform)
        if math.isnan(total):
            return bad_propensity(state, channels[cell])
        changed_at[cell] = 0.0
        put_time(queue, cell, exponential / total)
    build(queue)
    now, cell = earliest(queue)
    while now < dt and status == DONE:
        channel = channels[cell]
        status = count_firings(state, channel, 1, now * per_hour)
        while True:  # once for the cell, and once more for a neighbour at which a molecule arrives
            exponential, uniform = draw(run)
            total, channels[cell], signal = fire(function, reactor, cell, channel, uniform)
            if math.isnan(total):
                return bad_propensity(state, channels[cell])
            reschedule(queue, cell, now + exponential / total)
            if signal != signals[cell]:  # A signal that is not followed is always 0.
                follow_signal(state, cell, signals[cell], now - changed_at[cell])
                signals[cell], changed_at[cell] = signal, now
            hop, to_right = (channel - first_hop) >> 1, (channel - first_hop) & 1
            if not first_hop <= channel < first_arrival or is_end(state, cell + to_right):
                break
            cell, channel = cell + 2 * to_right - 1, first_arrival + hop
        now, cell = earliest(queue)
    for cell in range(run.count if run.firings.follows_signal else 0):
        follow_signal(state, cell, signals[cell], dt - changed_at[cell])
    return status
