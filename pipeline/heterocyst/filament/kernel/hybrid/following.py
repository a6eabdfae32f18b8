"""Follows what the filament reads from its cells within a step: the signal, and three rates of which it needs means."""

from heterocyst.common.native import LANES
from heterocyst.filament.kernel.commitment import follow_signals
from heterocyst.filament.kernel.hybrid.jumps import followed_value
from heterocyst.filament.kernel.simd import Lanes, add_to, broadcast, inline, store, subroutine, where
from heterocyst.filament.kernel.state import State, row
from heterocyst.filament.memory.records import Solver

Followed = tuple[Lanes, Lanes, Lanes, Lanes]
_HIGH = 1e300  # a signal that is above any reset level


@inline
def is_followed(state: State) -> bool:
    rows = state.run.rows
    return rows.signal + rows.commitment_rate + rows.death_rate + rows.growth_rate > 0


@inline
def followed_values(solver: Solver) -> Followed:
    """The signal, and then the rates in the order of AVERAGED in engines/hybrid_system.py."""
    return followed_value(solver, 0), followed_value(solver, 1), followed_value(solver, 2), followed_value(solver, 3)


@inline
def clear_means(state: State) -> None:
    _clear(state, state.run.rows.commitment_rate)
    _clear(state, state.run.rows.death_rate)
    _clear(state, state.run.rows.growth_rate)


@inline
def _clear(state: State, number: int) -> None:
    for first in range(0, state.run.count if number else 0, LANES):
        store(row(state, number), first, broadcast(state.cells, 0.0))


@subroutine
def follow(state: State, solver: Solver, first: int, cells: Lanes, before: Followed, hours: Lanes) -> None:
    """Takes in one step of these cells by the trapezoidal rule. The signal is tested at both of its ends."""
    after, rows = followed_values(solver), state.run.rows
    if state.run.firings.follows_signal:
        halves = where(cells, hours * 0.5, 0.0)
        follow_signals(state, first, where(cells, before[0], _HIGH), halves)
        follow_signals(state, first, where(cells, after[0], _HIGH), halves)
    _add_to_mean(state, rows.commitment_rate, first, cells, before[1] + after[1], hours)
    _add_to_mean(state, rows.death_rate, first, cells, before[2] + after[2], hours)
    _add_to_mean(state, rows.growth_rate, first, cells, before[3] + after[3], hours)


@inline
def _add_to_mean(state: State, number: int, first: int, cells: Lanes, both: Lanes, hours: Lanes) -> None:
    if number:
        add_to(row(state, number), first, where(cells & (both > 0.0), both * hours * (0.5 / state.run.clock.dt), 0.0))
