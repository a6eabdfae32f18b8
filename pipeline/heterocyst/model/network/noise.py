"""Derives the noise terms of the chemical Langevin equation (Gillespie 2000), per hour and at strength 1.

Noise belongs to reactions and not to species, so it conserves whatever the reactions conserve.
"""

import functools
from dataclasses import dataclass

from heterocyst.model.formulas.tree import Formula, add, call, multiply
from heterocyst.model.network.network import Network
from heterocyst.model.network.turnover import turnover


@dataclass(frozen=True)
class ReactionNoise:
    """The noise of a network's reactions."""

    # All reactions that change only one species share one Gaussian number. This is their variance, by species.
    variances: dict[str, Formula]
    # Any other reaction has a Gaussian number of its own. These are its coefficients, by species.
    channels: list[dict[str, Formula]]

    @property
    def formulas(self) -> list[Formula]:
        return [
            *self.variances.values(),
            *(coefficient for channel in self.channels for coefficient in channel.values()),
        ]

    def variance(self, name: str) -> Formula:
        """Returns the total variance that a species gains per hour."""
        squares = (multiply(channel[name], channel[name]) for channel in self.channels if name in channel)
        return add(self.variances.get(name, 0.0), *squares)


@functools.lru_cache(16)
def reaction_noise(network: Network, noisy: tuple[str, ...], flag: str | None) -> ReactionNoise:
    """Returns the noise of the reactions that change one of the species in `noisy`."""
    single_species: dict[str, list[Formula]] = {name: [] for name in noisy}
    channels = []
    for reaction in network.reactions:
        effects = {name: network.effect(reaction, name) for name, change in reaction.changes.items() if change != 0.0}
        if effects.keys().isdisjoint(single_species):
            continue
        firings = turnover(network, reaction, flag)
        if len(effects) == 1:
            ((name, effect),) = effects.items()
            single_species[name].append(multiply(effect, effect, firings))
        else:
            channels.append({name: multiply(effect, call("root", firings)) for name, effect in effects.items()})
    return ReactionNoise({name: add(*terms) for name, terms in single_species.items() if terms}, channels)
