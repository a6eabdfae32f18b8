"""The values that a filament starts with, where initial assignments give each cell its own."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from heterocyst.model.conditions.step_formulas import formulas_of
from heterocyst.model.description.initialisation import starting_order
from heterocyst.model.formulas.tree import TIME, evaluate_all
from heterocyst.model.model import Model
from heterocyst.model.protocol.steps import Step


class InitialValues:
    """`drawn` has each cell's traits and own readings. `spreads` has what `initial_sd` adds to each variable."""

    def __init__(self, model: Model, count: int, drawn: Mapping[str, Any], spreads: Mapping[str, Any]) -> None:
        self._model, self._count, self._drawn, self._spreads = model, count, drawn, spreads
        self._order = starting_order(model.network, model.description)
        self._settings: dict[str, np.ndarray] = {}  # NaN in the cells that no early setting has reached

    def set_early(self, step: Step, where: np.ndarray) -> dict[str, np.ndarray]:
        """Returns the values that the step gives those cells."""
        values, network = self.values(), self._model.network
        formulas = {name: formula for name, formula in formulas_of(self._model, step).items() if name in step.early}
        found = zip(formulas, evaluate_all(formulas.values(), values.__getitem__), strict=True)
        new = {name: np.broadcast_to(value, self._count)[where] for name, value in found}
        for name, value in new.items():
            self._settings.setdefault(network.starts_as.get(name, name), np.full(self._count, np.nan))[where] = value
        return new

    def values(self) -> dict[str, Any]:
        """By name, a number or one for each cell."""
        model = self._model
        values: dict[str, Any] = {TIME: model.start}
        for name in self._order:
            values[name] = self._value(name, values)
            if name in self._settings:
                values[name] = np.where(np.isnan(self._settings[name]), values[name], self._settings[name])
        return values | {row: values[name] for name, row in model.coupling.recorded.items()}

    def _value(self, name: str, values: Mapping[str, Any]) -> Any:
        model, network = self._model, self._model.network
        if source := model.description.neighbours.get(name):
            (found,) = evaluate_all([network.rules.get(source, network.in_formulas(source))], values.__getitem__)
            return _mean_of_neighbours(np.broadcast_to(found, self._count))
        if name in self._drawn:
            return self._drawn[name]
        formula = model.values[name] if model.is_overridden(name) else network.initial[name]
        (value,) = evaluate_all([formula], values.__getitem__)
        variable = network.plain_name(name)
        if variable not in self._spreads or name in network.starts_as:  # an amount follows its concentration
            return value
        spread = value + self._spreads[variable]
        return np.where((value >= 0) & (variable in network.species), np.abs(spread), spread)


def _mean_of_neighbours(values: np.ndarray) -> np.ndarray:
    if len(values) == 1:
        return np.zeros(1)
    mirrored = np.pad(values, 1, "reflect")
    return (mirrored[:-2] + mirrored[2:]) / 2
