"""Lists what can happen to single molecules with `noise.method: ssa`, and gives the propensity of each."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from heterocyst.reference.cells import Cells
from heterocyst.reference.network import Key


class Channel(NamedTuple):
    """One direction of a reaction or of a route, a leak, or the dilution of a species.

    Its propensity per hour is `factor`, which comes from the filament, times the network's formula `rate`.
    """

    name: str  # the reaction or the species, whose lines a message points at
    label: str
    rate: Key
    factor: np.ndarray | float
    effects: Sequence[tuple[str, int, np.ndarray | float]]  # a species, its cell's offset, and the molecules it gains


def channels(cells: Cells, grows: np.ndarray) -> list[Channel]:
    """Returns all channels, with their current factors. `grows` is 1 where the size may change."""
    network, description, now, found = cells.network, cells.description, cells.now, []
    per_molecule = 1 / cells.molecule
    for (reaction, law), stoichiometry in network.firing_directions.items():
        effects = [(name, 0, now[key]) for name, key in stoichiometry.items()]
        found.append(Channel(reaction, f"the reaction {reaction}", law, description.per_hour * per_molecule, effects))
    for route in description.transport:
        if not cells.hops(route):
            continue
        source, rate, starts = route.species, now[route.rate], cells.data["starts_piece"]
        junctions = np.zeros(len(cells) + 1)
        junctions[1:-1] = np.where(starts[1:], 0, np.minimum(rate[:-1], rate[1:]))
        label, amount, leaves = f"the transport of {source}", ("amount", source), (source, 0, -1.0)
        for offset, constant in (-1, junctions[:-1]), (1, junctions[1:]):
            found.append(Channel(source, label, amount, constant * per_molecule, [leaves, (route.target, offset, 1.0)]))
        if route.end_leak:
            leak = (1.0 * starts + cells.ends_piece) * now[route.end_leak] * rate
            found.append(Channel(source, label, amount, leak * per_molecule, [leaves]))
    if description.growth:
        for name in network.diluted:
            if name in cells.counted:
                loss = grows * now[description.growth.rate] / cells.data["size"] * per_molecule
                found.append(Channel(name, f"the dilution of {name}", ("amount", name), loss, [(name, 0, -1.0)]))
    return found


def propensities(cells: Cells, listed: list[Channel]) -> np.ndarray:
    """Returns the propensities per hour, with a row for each channel and a column for each cell."""
    return np.array([each.factor * cells.now[each.rate] for each in listed]).reshape(len(listed), len(cells))
