"""The values that each parameter may take in a mutant, and their prior probabilities."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from heterocyst.model.model import Model

NEAR_FACTOR = 1.3
FACTORS = (0, 1 / 10, 1 / 4, 1 / 2, 2, 3.5, 7, 16)  # that are tried first, beside the near ones
DECADES = tuple(10.0**power for power in range(-6, 7))  # that are tried first for a parameter that is 0
_LINEAR_BELOW = 0.03  # the factor below which an axis is linear, so that it includes 0
_GRID_POINTS = 400
_LOSS_PROBABILITY = 0.1
# The absolute logarithm of a factor has a gamma distribution, whose median is a threefold change.
_SHAPE, _SCALE = 3, 0.42
_MINOR_WEIGHT = 0.2  # of a parameter that is 0, or that sets only a spread or the initial state
_MINOR_KEYS = {"sd", "noise", "initial_sd", "initial_size"}


@dataclass(frozen=True)
class Axis:
    """The values of one parameter from 0 to `last`, with a coordinate that is logarithmic above `knee`."""

    control_value: float
    knee: float
    last: float

    @classmethod
    def around(cls, value: float) -> "Axis":
        return cls(value, _LINEAR_BELOW * value, max(FACTORS) * value)

    def coordinate(self, value: float) -> float:
        return math.log1p(value / self.knee)

    def value(self, coordinate: float) -> float:
        return rounded(self.knee * math.expm1(coordinate))

    def prior(self) -> tuple[np.ndarray, np.ndarray]:
        """Returns a grid of coordinates, and the probability of each. The first stands for the value 0."""
        grid = np.linspace(0, self.coordinate(self.last), _GRID_POINTS)
        if not self.control_value:
            return grid, np.append(0, np.full(len(grid) - 1, 1 / (len(grid) - 1)))
        factors = _LINEAR_BELOW * np.expm1(grid[1:])
        change = np.abs(np.log(factors))
        density = change ** (_SHAPE - 1) * np.exp(-change / _SCALE) * (1 + _LINEAR_BELOW / factors)
        return grid, np.append(_LOSS_PROBABILITY, (1 - _LOSS_PROBABILITY) * density / density.sum())


def towards_refusals(accepted: Sequence[float], refused: Sequence[float]) -> Iterator[float]:
    """Yields the value half-way between each refused value and an accepted neighbour, as at the end of a fraction."""
    values = sorted({*accepted, *refused} - {0})
    for low, high in itertools.pairwise(values):
        if (low in refused) != (high in refused):
            yield rounded((low + high) / 2)


def prior_weights(model: Model, names: Sequence[str]) -> dict[str, float]:
    """Returns how likely a mutation is to change each parameter, relative to a rate or a threshold."""
    network, description = model.network, model.description
    roles = [*description.values(), *description.observed_names()]
    major = [name for keys, name in roles if _MINOR_KEYS.isdisjoint(keys)]
    formulas = [network.rules.get(name, name) if isinstance(name, str) else name for name in major]
    used = network.dependencies([*formulas, *network.drifts.values(), *network.event_formulas])
    return {name: 1.0 if name in used and model.parameters[name] else _MINOR_WEIGHT for name in names}


def rounded(value: float) -> float:
    """Returns a value that is short enough to be reported exactly."""
    return float(f"{value:.4g}") + 0.0
