"""Warns if the model's own equations take a species below 0 that its description treats as a concentration."""

from collections.abc import Iterator, Sequence

import numpy as np

from heterocyst.model.description.checks import never_negative
from heterocyst.model.model import Model

_ROUNDING = 1e-4  # of the highest value of a species; numerical error may take it this far below 0


def negative_levels(model: Model, values: Sequence[np.ndarray]) -> dict[str, float]:
    """The lowest value of each species with noise or transport that is clearly below 0.

    `values` has an array for each time, with a row for each variable and a column for each cell.
    """
    description, lowest = model.description, np.min([each.min(axis=1, initial=0) for each in values], axis=0)
    if not (lowest < 0).any():
        return {}
    highest = np.max([each.max(axis=1, initial=0) for each in values], axis=0)
    names = {*description.noise.species}.union(*((route.species, route.target) for route in description.transport))
    names &= never_negative(model.network, description)
    return {
        name: float(lowest[row])
        for row, name in enumerate(model.network.variables)
        if name in names and lowest[row] < -_ROUNDING * highest[row]
    }


def negative_level_warnings(model: Model, lowest: dict[str, float]) -> Iterator[str]:
    if lowest:
        name = min(lowest)
        yield (
            f"{model.network.source}: the model itself takes {name} below 0, to {lowest[name]:.3g} in a trial run. "
            "Check that no production rate is negative, as it may be if a fraction is above 1, and that nothing "
            f"removes {name} when there is none. If it may be negative, list it under `signed` in the description."
        )
