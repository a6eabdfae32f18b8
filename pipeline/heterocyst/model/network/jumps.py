"""Divides a network into the reactions that fire one at a time and the rest, which stays continuous."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass, replace

from heterocyst.common.errors import UnsupportedError
from heterocyst.model.formulas.tree import Formula, divide, names_in, negate
from heterocyst.model.network.network import Network, Reaction
from heterocyst.model.network.turnover import directions


@dataclass(frozen=True)
class Channel:
    """One direction of a reaction that fires. Its propensity is `rate` divided by the strength of the noise."""

    reaction: str
    backward: bool
    rate: Formula  # in amount per hour
    changes: Mapping[str, Formula]  # A firing changes the amount of each species by this times the strength,
    effects: Mapping[str, Formula]  # and its value by this times the strength.

    @property
    def label(self) -> str:
        """Its name in messages."""
        return f"the backward direction of {self.reaction}" if self.backward else self.reaction


@dataclass(frozen=True)
class Jumps:
    """A network in which some species are whole numbers of molecules."""

    counted: tuple[str, ...]
    channels: tuple[Channel, ...]
    continuous: Network  # the network without the reactions that fire


@functools.lru_cache(16)
def jumps(network: Network, counted: tuple[str, ...], flag: str | None) -> Jumps:
    """Returns the channels of the reactions that change one of the species in `counted`, and the other reactions."""
    channels, continuous = [], []
    for reaction in network.reactions:
        changes = {name: change for name, change in reaction.changes.items() if change != 0.0}
        if changes.keys().isdisjoint(counted):
            continuous.append(reaction)
            continue
        _require_constant_stoichiometry(network, reaction, counted, flag)
        for backward, rate in zip((False, True), directions(network, reaction, flag), strict=True):
            if rate != 0.0:
                signed = {name: negate(change) if backward else change for name, change in changes.items()}
                effects = {name: divide(change, network.amount_per_value(name)) for name, change in signed.items()}
                channels.append(Channel(reaction.id, backward, rate, signed, effects))
    return Jumps(counted, tuple(channels), replace(network, reactions=tuple(continuous)))


def _require_constant_stoichiometry(
    network: Network, reaction: Reaction, counted: tuple[str, ...], flag: str | None
) -> None:
    for name, change in reaction.changes.items():
        if name in counted and (network.varies(change) or flag in names_in(change)):
            raise UnsupportedError(
                f"{network.source}: the stoichiometry of {name} in {reaction.id} can change or differ between cells, "
                f"but `method: ssa` needs a constant whole number. Give it one, or leave {name} out of `noise`."
            )
