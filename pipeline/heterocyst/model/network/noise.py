"""Langevin noise, per hour and at strength 1. It belongs to reactions, so it conserves what they do."""

import functools
from dataclasses import dataclass

from heterocyst.model.formulas.tree import Formula, add, call, multiply
from heterocyst.model.network.network import Network
from heterocyst.model.network.turnover import turnover


@dataclass(frozen=True)
class ReactionNoise:
    # Reactions that change one species alone share one draw, with this variance.
    variances: dict[str, Formula]
    # Any other has a draw of its own, which moves each of its species by this many standard deviations.
    channels: list[dict[str, Formula]]

    @property
    def formulas(self) -> list[Formula]:
        return [
            *self.variances.values(),
            *(coefficient for channel in self.channels for coefficient in channel.values()),
        ]

    def variance(self, name: str) -> Formula:
        squares = (multiply(channel[name], channel[name]) for channel in self.channels if name in channel)
        return add(self.variances.get(name, 0.0), *squares)


@functools.lru_cache(16)
def reaction_noise(network: Network, noisy: tuple[str, ...], flag: str | None) -> ReactionNoise:
    """Of each reaction that changes one of the species `noisy`."""
    alone: dict[str, list[Formula]] = {name: [] for name in noisy}
    channels = []
    for reaction in network.reactions:
        effects = {name: network.effect(reaction, name) for name, change in reaction.changes.items() if change != 0.0}
        if effects.keys().isdisjoint(alone):
            continue
        firings = turnover(network, reaction, flag)
        if len(effects) == 1:
            ((name, effect),) = effects.items()
            alone[name].append(multiply(effect, effect, firings))
        else:
            channels.append({name: multiply(effect, call("root", firings)) for name, effect in effects.items()})
    return ReactionNoise({name: add(*terms) for name, terms in alone.items() if terms}, channels)
