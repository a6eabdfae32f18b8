"""One condition of a study at other values, as scans and Sobol indices need it."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from heterocyst.analysis.patterns import pattern_sums
from heterocyst.common.arithmetic import names_in_text
from heterocyst.common.errors import HeterocystError, suggest
from heterocyst.common.shipped import SEARCH_CODE
from heterocyst.common.warnings import warn
from heterocyst.config.parameter_studies import Scan, Sobol
from heterocyst.config.study import Study
from heterocyst.filament.ensemble.simulation import Simulation
from heterocyst.model.conditions.application import with_scanned_values
from heterocyst.model.model import Model
from heterocyst.storage.key import Key

_OF_STEP = re.compile(r"step(\d+)\.(.+)")


class Variation:
    """A name is a parameter; or `step2.at` for the time of a step, and `step2.NAME` for what it sets."""

    def __init__(self, study: Study, section: Scan | Sobol, *keys: str) -> None:
        self.place, name = study.place(*keys), section.condition or study.names[0]
        if name not in study.names:
            raise HeterocystError(
                f"{study.place(*keys, 'condition')}: unknown condition {name!r}. {suggest(name, study.names)}"
            )
        self._base, self._condition = study.bases[name], study.changes_of(name)
        self.settings = study.config.settings(study.config.sweep_engine).model_copy(update={"keep": 0})
        search = section.model_copy(update=dict.fromkeys(("condition", "quantity", "time")))
        self.key = Key.of(SEARCH_CODE, self._base, self.settings).with_inputs(condition=self._condition, search=search)
        self._warn_if_replaced({*section.parameters}.union(*getattr(section, "points", ())), study.models[name])

    def _warn_if_replaced(self, names: set[str], model: Model) -> None:
        warn(
            *(
                f"{step.place}: it sets {name} again before anything is stored, so the values of {self.place} hold "
                f"only in the pre-culture. To vary this step, name `stepN.{name}`, where N is its number."
                for step in model.protocol
                if model.start < step.at <= 0 and step.cells is None
                for name in sorted(names.intersection(step.changes))
                if name not in names_in_text(step.changes[name])
            )
        )

    def model(self, values: Mapping[str, float], place: str | None = None) -> Model:
        place, condition, parameters = place or self.place, self._condition, {}
        for name, value in values.items():
            if (found := _OF_STEP.fullmatch(name)) and name not in self._base.values:
                condition = _with_step(condition, int(found[1]), found[2], value, f"{place}: {name}")
            else:
                parameters[name] = value
        return with_scanned_values(self._base, parameters, condition, place)

    def describe(self, values: Mapping[str, float]) -> str:
        return ", ".join(f"{name} = {value:g}" for name, value in values.items())


def _with_step(condition: Any, number: int, key: str, value: float, place: str) -> list[Any]:
    steps = [] if isinstance(condition, Mapping) else [*condition]
    if not 1 <= number <= len(steps):
        raise HeterocystError(f"{place}: the condition has {len(steps)} steps, which count from 1.")
    step = steps[number - 1]
    known = ["at", *(step.get("set") or {})]
    if key not in known:
        raise HeterocystError(f"{place}: that step has no {key!r}. {suggest(key, known)}")
    steps[number - 1] = {**step, "at": value} if key == "at" else {**step, "set": {**step["set"], key: value}}
    return steps


def sums_of(simulation: Simulation) -> np.ndarray:
    """By replicate, time and SUMS."""
    filaments = map(simulation.replicate, range(simulation.settings.replicates))
    return np.array([pattern_sums(filament.fates, filament.ends) for filament in filaments])
