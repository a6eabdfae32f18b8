"""Changes a model so that `verify` can run it within its budget and compare it cell by cell."""

import dataclasses
from collections.abc import Iterable
from typing import Any

import numpy as np

from heterocyst.model.conditions.application import with_protocol
from heterocyst.model.description.schema import Description
from heterocyst.model.model import Model
from heterocyst.model.protocol.steps import Cells, Step

_SPARE_CELLS = 4  # to the right of the last position that a protocol names


def fewer_cells(model: Model, cells: int, most: int) -> int:
    """The number of cells to simulate: at most `most`, unless the protocol names a position beyond that."""
    if (last := last_position(model)) < 0:
        return min(cells, most)
    return cells if model.description.death else min(cells, max(most, last + 1 + _SPARE_CELLS))


def without_randomness(model: Model, cells: int) -> Model:
    """Sets every standard deviation, noise and chance to 0. A random percentage of cells becomes evenly spaced."""

    def spaced(chosen: Cells, first: int) -> Cells:
        if isinstance(chosen, tuple):
            return chosen
        count = int(np.ceil((cells - first) * chosen / 100))
        return tuple(first + int((number + 0.5) * (cells - first) / count) for number in range(count))

    def zeroed(section: Any) -> Any:
        if not isinstance(section, dict):
            return section
        return {
            key: 0.0 if key in ("sd", "chance", "noise") and not isinstance(value, dict) else zeroed(value)
            for key, value in section.items()
        }

    described = model.description.model_dump(exclude_unset=True, exclude={"noise", "initial_sd", "death"})
    described |= {key: zeroed(described[key]) for key in ("growth", "differentiation", "traits") if key in described}
    if growth := model.description.growth:  # Its names are the user's, and may well be `noise`.
        described["growth"]["partition"] = growth.partition
    steps = [
        dataclasses.replace(step, cells=None if step.cells is None else spaced(step.cells, 0), cut=spaced(step.cut, 1))
        for step in _steps(model)
    ]
    return _rebuilt(model, steps, Description.model_validate(described))


def made_unequal(model: Model, names: Iterable[str], cells: int, time: float, factor: float) -> Model:
    """Adds a step that multiplies these variables by the factor in every fifth cell, starting with the second."""
    changes = {name: f"{factor!r} * {name}" for name in names}
    if not changes:
        return model
    return _rebuilt(model, [*_steps(model), Step(time, changes, tuple(range(1, cells, 5)) or (0,), place="verify")])


def can_be_joined(model: Model) -> bool:
    """Whether the pieces of one long filament are independent replicates."""
    return not model.can_break and all(step.cells is None for step in _steps(model))


def joined(model: Model, cells: int, replicates: int) -> Model:
    """Adds a step that cuts a filament of `cells` × `replicates` cells into its replicates at the start."""
    cut = Step(model.start, {}, cut=tuple(range(cells, cells * replicates, cells)), place="verify")
    return _rebuilt(model, [*_steps(model), cut])


def with_times_scaled(model: Model, factor: float) -> Model:
    """Multiplies the time of each step of the protocol by the factor."""
    return _rebuilt(model, [dataclasses.replace(step, at=round(factor * step.at, 12)) for step in _steps(model)])


def last_position(model: Model) -> int:
    """The highest position of a cell that the protocol names, or -1 if it names none."""
    named = (each for step in _steps(model) for each in (step.cells, step.cut) if isinstance(each, tuple))
    return max((position for each in named for position in each), default=-1)


def _steps(model: Model) -> tuple[Step, ...]:
    return model.as_written[1]


def _rebuilt(model: Model, steps: Iterable[Step], description: Description | None = None) -> Model:
    plain = Model(model.network, description or model.description, model.as_written[0])
    return with_protocol(plain, sorted(steps, key=lambda step: step.at))
