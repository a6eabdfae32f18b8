"""Checks the treatments of a description, whether or not any protocol applies them."""

import math
from collections.abc import Iterator
from typing import Any

from heterocyst.common.arithmetic import calculate, names_in_text
from heterocyst.common.errors import HeterocystError
from heterocyst.common.yamlfile import Document
from heterocyst.model.model import Model


def treatment_problems(model: Model, document: Document) -> Iterator[str]:
    """Yields what would be wrong in any step. What depends on the time or on other steps is checked in the protocol."""
    for treatment, changes in model.description.treatments.items():
        place = document.place("treatments", treatment)
        if not treatment.strip():
            yield f"{place}: a treatment needs a name. Give it one."
        if not changes:
            yield f"{place}: it changes nothing. Give it values, such as `{{name: 0}}`, or remove it."
        for name, setting in changes.items():
            try:
                _check_setting(model, name, setting)
            except HeterocystError as error:
                yield f"{document.place('treatments', treatment, name)}: {error}"


def _check_setting(model: Model, name: str, setting: Any) -> None:
    model.require_settable(name)
    description = model.description
    if name in description.readings:
        raise HeterocystError(f"the filament sets {name} in each cell, so this would not last. Set another parameter.")
    if sources := sorted(names_in_text(setting)):
        for source in sources:
            model.require_settable(source)
        return
    value = calculate(setting, float) if isinstance(setting, str) else None
    if not isinstance(value, float) or not math.isfinite(value):
        raise HeterocystError(f"{name} is set to {setting!r:.60}. Give a finite number.")
    if value < 0 and name in model.non_negative:
        raise HeterocystError(f"{name} must not be negative. Correct it, or list it under `signed`.")
