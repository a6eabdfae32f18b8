"""Builds the model of one condition at other parameter values, for scans and Sobol analyses."""

import re
from collections.abc import Mapping
from typing import Any

from heterocyst.common.arithmetic import names_in_text
from heterocyst.common.errors import HeterocystError, suggest
from heterocyst.common.shipped import PARAMETER_STUDY_CODE
from heterocyst.common.warnings import warn
from heterocyst.config.parameter_studies import Scan, Sobol
from heterocyst.config.study import Study
from heterocyst.model.conditions.application import with_scanned_values
from heterocyst.model.model import Model
from heterocyst.storage.key import Key

_STEP_VALUE = re.compile(r"step(\d+)\.(.+)")


class VariedCondition:
    """The condition that a scan or a Sobol analysis varies.

    A varied name is a parameter, or `step2.at` for the time of a protocol's second step, or `step2.NAME` for a value
    that this step sets. `keys` say where the section stands in the config.
    """

    def __init__(self, study: Study, section: Scan | Sobol, *keys: str) -> None:
        self.place = study.place(*keys)
        name = section.condition or study.names[0]
        if name not in study.names:
            raise HeterocystError(
                f"{study.place(*keys, 'condition')}: unknown condition {name!r}. {suggest(name, study.names)}"
            )
        self._base = study.bases[name]
        self.quantities, self.quantity = [*self._base.quantities], study.quantity_of(*keys)
        self._condition = study.changes_of(name)
        self.settings = study.config.settings(study.config.sweep_engine).model_copy(update={"keep": 0})
        # The condition counts by its content. The quantity and the time only select from a run's results.
        simulated = section.model_copy(update=dict.fromkeys(("condition", "quantity", "time")))
        self.key = Key.of(PARAMETER_STUDY_CODE, self._base, self.settings).with_inputs(
            condition=self._condition, section=simulated
        )
        varied = set(section.parameters)
        if isinstance(section, Scan):
            varied.update(*section.points)
        self._warn_if_overwritten(varied, study.models[name])

    def model(self, values: Mapping[str, float], place: str | None = None) -> Model:
        """Returns the condition's model at these values. An error names `place`, or else the section."""
        place = place or self.place
        condition = self._condition
        parameters = {}
        for name, value in values.items():
            match = _STEP_VALUE.fullmatch(name)
            if match and name not in self._base.values:
                condition = _with_step_value(condition, int(match[1]), match[2], value, f"{place}: {name}")
            else:
                parameters[name] = value
        return with_scanned_values(self._base, parameters, condition, place)

    def describe(self, values: Mapping[str, float]) -> str:
        """Returns the values as text for a message."""
        return ", ".join(f"{name} = {value:g}" for name, value in values.items())

    def _warn_if_overwritten(self, varied: set[str], model: Model) -> None:
        """Warns of each step that ends a pre-culture by replacing a varied value in all cells."""
        for step in model.protocol:
            if not (model.start < step.at <= 0 and step.cells is None):
                continue
            for name in sorted(varied.intersection(step.changes)):
                if name not in names_in_text(step.changes[name]):
                    warn(
                        f"{step.place}: it sets {name} again before anything is stored, so the values of "
                        f"{self.place} hold only in the pre-culture. To vary this step, name `stepN.{name}`, where N "
                        "is its number."
                    )


def _with_step_value(condition: Any, number: int, key: str, value: float, place: str) -> list[Any]:
    """Returns the protocol with the time of one step changed, if `key` is `at`, or else a value that it sets."""
    steps = [] if isinstance(condition, Mapping) else list(condition)
    if not 1 <= number <= len(steps):
        raise HeterocystError(f"{place}: the condition has {len(steps)} steps, which count from 1.")
    step = steps[number - 1]
    known = ["at", *(step.get("set") or {})]
    if key not in known:
        raise HeterocystError(f"{place}: that step has no {key!r}. {suggest(key, known)}")
    steps[number - 1] = {**step, "at": value} if key == "at" else {**step, "set": {**step["set"], key: value}}
    return steps
