"""What both paths of the exact method need for molecules that hop between cells."""

import numpy as np

from heterocyst.common.native import LANES
from heterocyst.filament.kernel.simd import Pointer, broadcast, inline, load, store
from heterocyst.filament.kernel.ssa.reactor import firing_input
from heterocyst.filament.kernel.state import State, cast_to, pointer_to, record, row
from heterocyst.filament.memory.records import Route

_hops_at, _as_integers = pointer_to(Route.dtype), cast_to(np.dtype(np.int64))


@inline
def hop_at(state: State, number: int) -> Route:
    return record(_hops_at(state.run.tables.hops.address), number)


@inline
def hop_rates(state: State, number: int) -> Pointer:
    """Each hop has a row for the left and one for the right."""
    return firing_input(state, state.run.counts.has_flag + state.run.counts.variables + number)


@inline
def queue_rows(state: State) -> Pointer:
    return _as_integers(hop_rates(state, 2 * state.run.tables.hops.length))


@inline
def set_hop_rates(state: State) -> None:
    """Each molecule's rate of hopping to the left, and to the right."""
    count = state.run.count
    for number in range(2 * state.run.tables.hops.length):
        hop, to_right, rates = hop_at(state, number // 2), number % 2, hop_rates(state, number)
        junctions = row(state, hop.junction_row + to_right)
        for i in range(0, count, LANES):
            store(rates, i, load(junctions, i) if hop.junction_row else broadcast(rates, hop.rate))
        if not hop.junction_row:
            rates[to_right * (count - 1)] *= hop.end_leak


@inline
def is_end(state: State, junction: int) -> bool:
    """Whether a piece ends to the left of this cell. A molecule that hops there is lost."""
    run = state.run
    return row(state, run.rows.piece_start)[junction] != 0 if run.can_break else not 0 < junction < run.count
