"""Gives the drift and the noise of the state between two moments.

The state has a column for each cell, and a row for each variable and then for each name in CONTINUOUS.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from heterocyst.reference.cells import CONTINUOUS, Cells

SIZE, INTEGRAL, CLOCK, COMMITMENT_WAIT, DEATH_WAIT, FIRING_WAIT = range(-len(CONTINUOUS), 0)
_ALL, _BUT_LAST, _BUT_FIRST = slice(None), slice(None, -1), slice(1, None)
_MAX_NOISE_FRACTION = 0.9  # Noise changes a species by at most this fraction in one step.


class Process(NamedTuple):
    """A flow or a reaction. Each unit of it adds `effect` to a row of the state, in the cells `where`."""

    rate: np.ndarray
    effects: list[tuple[int, slice, np.ndarray | float]]  # row, where, effect


def get_state(cells: Cells) -> np.ndarray:
    return np.concatenate(
        [cells.data["values"][:, : len(cells.network.variables)].T, [cells.data[name] for name in CONTINUOUS]]
    )


def set_state(cells: Cells, time: float, state: np.ndarray) -> None:
    cells.time, cells.data["values"][:, : len(state) + SIZE] = time, state[:SIZE].T
    for name, row in zip(CONTINUOUS, state[SIZE:], strict=True):
        cells.data[name] = row
    cells.refresh()


def drift(cells: Cells, state: np.ndarray, above: np.ndarray, grows: np.ndarray) -> np.ndarray:
    """Returns the deterministic rate of change of the state, per hour.

    `above` says whether each cell's signal is above its reset level, and `grows` is 1 where the size may change.
    """
    description, now, change = cells.description, cells.now, np.zeros(state.shape)
    # Reactions and rate rules
    for row, key in enumerate(cells.network.slow_drifts if cells.counted else cells.network.drifts):
        change[row] = description.per_hour * now[key]
    # Transport
    for flow in _flows(cells, state, noisy_only=False):
        _add(change, flow, flow.rate)
    # Growth and dilution
    if growth := description.growth:
        change[SIZE] = grows * now[growth.rate]
        if growth.dilutes:
            rows = _diluted(cells)
            change[rows] -= state[rows] * change[SIZE] / state[SIZE]
    # Commitment and death
    if differentiation := description.differentiation:
        if differentiation.signal is not None:
            change[INTEGRAL], change[CLOCK] = above * now[differentiation.signal], above
        if differentiation.chance is not None:
            change[COMMITMENT_WAIT] = np.where(cells.is_heterocyst, 0, -now[differentiation.chance])
    if description.death:
        change[DEATH_WAIT] = -now[description.death.chance]
    return change


def has_langevin_noise(cells: Cells) -> bool:
    return bool(cells.description.noise.species) and not cells.description.noise.counted


def is_noisy(cells: Cells) -> bool:
    noise, growth = cells.description.noise, cells.description.growth
    return bool(
        (has_langevin_noise(cells) and cells.now[noise.strength].any()) or (growth and cells.now[growth.noise].any())
    )


def noise(cells: Cells, state: np.ndarray, hours: float, expected: np.ndarray) -> np.ndarray:
    """Returns the noise increments of the chemical Langevin equation (Gillespie 2000) for one step.

    `expected` is the state at the end of the step without noise.
    """
    description, now = cells.description, cells.now
    processes = [*_flows(cells, state, noisy_only=True)] if description.noise.from_transport else []
    for gross, effects in cells.network.channels.items():
        rate = description.per_hour * now[gross]
        processes.append(Process(rate, [(cells.column[name], _ALL, now[key]) for name, key in effects.items()]))
    variance = now[description.noise.strength][0] * hours
    increments = [np.sqrt(variance * np.abs(rate)) * cells.random.standard_normal(len(rate)) for rate, _ in processes]
    # Noise that could take a species below 0 is left out in either direction, which keeps means and conserved sums.
    species = [name in cells.network.volumes for name in cells.network.variables] + [False] * len(CONTINUOUS)
    largest_change = np.where(np.c_[species] & (expected >= 0), _MAX_NOISE_FRACTION * expected, np.inf)
    while True:
        change = np.zeros(state.shape)
        for process, increment in zip(processes, increments, strict=True):
            _add(change, process, increment)
        if not (too_far := np.abs(change) > largest_change).any():
            return change
        for process, increment in zip(processes, increments, strict=True):
            for row, where, _ in process.effects:
                increment[too_far[row, where]] = 0


def add_growth_noise(cells: Cells, state: np.ndarray, hours: float, grows: np.ndarray) -> None:
    """Adds one step's noise to the sizes in `state`, and dilutes the species to match."""
    if growth := cells.description.growth:
        spread = np.sqrt(cells.now[growth.noise] * hours) * grows * (cells.now[growth.rate] > 0)
        size = np.abs(state[SIZE] + spread * cells.random.standard_normal(len(cells)))
        if growth.dilutes:
            state[_diluted(cells)] *= state[SIZE] / size
        state[SIZE] = size


def _flows(cells: Cells, state: np.ndarray, noisy_only: bool) -> Iterator[Process]:
    """Yields, for each route, the amounts that move right, move left and leak out in an hour."""
    network, now, starts = cells.network, cells.now, cells.data["starts_piece"]
    noisy = cells.description.noise.species

    def per_amount(name: str, where: slice) -> np.ndarray | float:
        is_concentration = name in network.with_rate_rule and name in network.concentrations
        return 1 / now[network.volumes[name]][where] if is_concentration else 1.0

    for route in cells.description.transport:
        if cells.hops(route) or (noisy_only and {route.species, route.target}.isdisjoint(noisy)):
            continue
        source, target, rate = cells.column[route.species], cells.column[route.target], now[route.rate]
        amount = state[source] / per_amount(route.species, _ALL)
        junction = np.where(starts[1:], 0, np.minimum(rate[:-1], rate[1:]))
        for here, there in (_BUT_LAST, _BUT_FIRST), (_BUT_FIRST, _BUT_LAST):
            effects = [
                (source, here, -per_amount(route.species, here)),
                (target, there, per_amount(route.target, there)),
            ]
            yield Process(junction * amount[here], effects)
        if route.end_leak:
            leak = (1.0 * starts + cells.ends_piece) * now[route.end_leak] * rate * amount
            yield Process(leak, [(source, _ALL, -per_amount(route.species, _ALL))])


def _add(change: np.ndarray, process: Process, units: np.ndarray) -> None:
    for row, where, effect in process.effects:
        change[row, where] += effect * units


def _diluted(cells: Cells) -> list[int]:
    """Returns the rows of the continuous species that growth dilutes."""
    return [cells.column[name] for name in cells.network.diluted if name not in cells.counted]
