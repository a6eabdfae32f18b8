"""Gillespie's (1977) direct method, for cells that exchange no molecules.

The cells of a vector fire side by side, each on its own clock. The last few to reach the end of the step go on alone.
"""

from heterocyst.common.native import LANES
from heterocyst.filament.kernel.commitment import follow_signal, follow_signals
from heterocyst.filament.kernel.simd import (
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
from heterocyst.filament.kernel.state import State
from heterocyst.filament.memory.layout import DONE

_FEW_CELLS = 2  # so few are quicker one by one


@subroutine
def fire_uncoupled(state: State) -> int:
    run, reactor, key = state.run, reactor_of(state), stream_key(state.run)
    dt, count, nothing, per_cell = run.clock.dt, run.count, run.firing_code.nothing, 1 / run.count
    for first in range(0, count, LANES):
        active, now = positions(first) < count, broadcast(state.cells, 0.0)
        fired, per_hour = now + nothing, min(LANES, count - first) * per_cell / dt
        while count_true(active) > _FEW_CELLS:
            exponentials, uniforms = draw_lanes(run, key)
            total, channel, signal = fire(run.firing_code.vector, reactor, first, fired, uniforms)
            if count_true(total != total):
                return bad_propensity(state, int(lane(channel, first_true(total != total))))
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
                    return status
        while count_true(active):
            one = first_true(active)
            status = _fire_alone(state, reactor, first + one, int(lane(fired, one)), lane(now, one))
            if status != DONE:
                return status
            active = active & (positions(0) > one)
    return DONE


@inline
def _fire_alone(state: State, reactor: Reactor, cell: int, channel: int, now: float) -> int:
    """Fires the channel, and whatever follows in this cell until the end of the step."""
    run, status = state.run, DONE
    dt, function, follows_signal = run.clock.dt, run.firing_code.scalar, run.firings.follows_signal
    while status == DONE:
        exponential, uniform = draw(run)
        total, channel, signal = fire(function, reactor, cell, channel, uniform)
        if total != total:
            return bad_propensity(state, channel)
        then = now + exponential / total
        if follows_signal:
            follow_signal(state, cell, signal, min(then, dt) - now)
        if then >= dt:
            break
        now, status = then, count_firings(state, channel, 1, (cell + then / dt) / run.count)
    return status
