"""The formulas by which a cell's counted species jump, where nothing continuous follows the counts."""

import functools
from collections.abc import Mapping
from dataclasses import dataclass

from heterocyst.engines.equations import Equations, equations_of
from heterocyst.model.formulas.tree import Formula, add, call, divide, multiply, negate, substitute
from heterocyst.model.network.jumps import jumps
from heterocyst.model.network.network import Network


@dataclass(frozen=True)
class FiringSystem:
    """The channels are the reactions, and then each hop to the left and to the right.

    `changes` has a row for each channel, one for the arrival of each hop, and a last one that changes nothing. A row
    gives the change in molecules of some inputs, by their numbers.
    """

    # Whether each reaction can fire, each channel's propensity, and the signal. A counted input is in molecules.
    equations: Equations
    changes: tuple[tuple[tuple[int, Formula], ...], ...]
    reactions: int

    @functools.cached_property
    def changed(self) -> list[int]:
        return sorted({number for row in self.changes for number, _ in row})

    @property
    def matrix(self) -> list[Formula]:
        """`changes` in full, row after row, with a column for each input that is `changed`."""
        return [row.get(number, 0.0) for row in map(dict, self.changes) for number in self.changed]

    @property
    def signature(self) -> str:
        """Equal for systems that compile to the same code."""
        return repr((self.equations.signature, [[number for number, _ in row] for row in self.changes]))


@functools.lru_cache(16)
def build_firing_system(
    network: Network,
    counted: tuple[str, ...],
    flag: str | None,
    strength: Formula,
    hops: tuple[tuple[str, str], ...],
    signal: Formula,
) -> FiringSystem:
    """`hops` has the source and the target of each. Their rates to either side are the last inputs."""
    channels = jumps(network, counted, flag).channels
    values = {name: multiply(name, divide(strength, network.amount_per_value(name))) for name in counted}
    hop_rates = {f"<hop {number} {side}>": source for number, (source, _) in enumerate(hops) for side in "LR"}
    inputs = (*([flag] if flag else []), *network.variables, *hop_rates)
    conditions = [_is_possible(channel.changes) for channel in channels]
    propensities = [divide(substitute(channel.rate, values), strength) for channel in channels]
    propensities += [multiply(rate, source) for rate, source in hop_rates.items()]
    changes = [
        *(channel.changes for channel in channels),
        *({source: -1.0} for source in hop_rates.values()),
        *({target: 1.0} for _, target in hops),
        {},
    ]
    return FiringSystem(
        equations_of(inputs, [*conditions, *propensities, as_written(substitute(signal, values))]),
        tuple(tuple((inputs.index(name), change) for name, change in row.items()) for row in changes),
        len(channels),
    )


def _is_possible(changes: Mapping[str, Formula]) -> Formula:
    """Whether a firing would leave no count below 0."""
    taken = {name: change for name, change in changes.items() if not (isinstance(change, float) and change > 0)}
    return call("and", *(call("geq", name, negate(change)) for name, change in taken.items())) if taken else 1.0


def as_written(formula: Formula) -> Formula:
    """Keeps its factors from being regrouped, which could move it across a threshold that it equals."""
    return call("max", formula, formula)


@functools.lru_cache(16)
def recombined_drifts(network: Network, counted: tuple[str, ...], flag: str | None) -> Equations:
    """The drifts as the sum of the continuous part and the channels, to be verified as those of an engine are."""
    parts = jumps(network, counted, flag)
    drifts = [
        add(drift, *(multiply(c.effects[name], c.rate) for c in parts.channels if name in c.effects))
        for name, drift in parts.continuous.drifts.items()
    ]
    return equations_of((*([flag] if flag else []), *network.variables), drifts)
