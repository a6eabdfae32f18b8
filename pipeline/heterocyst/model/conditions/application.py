"""Applies a condition to a model. A condition is a set of changed values or a whole protocol."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from heterocyst.common.errors import HeterocystError
from heterocyst.model.conditions.checks import check_protocol
from heterocyst.model.model import Changes, Model
from heterocyst.model.protocol.early_settings import split_early_settings
from heterocyst.model.protocol.steps import Step, parse_steps, start_of

Condition = Changes | Sequence[Mapping[str, Any]]  # changed values, or the steps of a protocol as written


def under_condition(base: Model, condition: Condition, place: str, line_of: Callable[..., str] | None = None) -> Model:
    """Returns the model with changed values, or with a protocol.

    Errors name `place`, or for a step of a protocol `line_of(index)` if that is given.
    """
    if isinstance(condition, Mapping):
        if "apply" in condition and "apply" not in base.network.initial:
            raise HeterocystError(
                f"{place}: `apply` belongs in a step, and a protocol is a list of steps. "
                f"Write `[{{at: {condition.get('at', 0)}, apply: {condition['apply']}}}]`."
            )
        return base.changed(condition, place)
    return with_protocol(base, parse_steps(condition, line_of or (lambda *_: place), base.treatments))


def with_scanned_values(base: Model, values: Changes, condition: Condition, place: str) -> Model:
    """Returns the model at one point of a parameter study, under a condition.

    The condition's formulas see `values`, and `values` replace what the condition gives all cells at the start.
    """

    def not_scanned(changes: Changes) -> Changes:
        return {name: value for name, value in changes.items() if name not in values}

    model = base.changed(values, place)
    if isinstance(condition, Mapping):
        return model.changed(not_scanned(condition), place)
    steps = parse_steps(condition, lambda *_: place, base.treatments)
    start = start_of(steps)
    for index, step in enumerate(steps):
        if step.at == start and step.cells is None:
            steps[index] = dataclasses.replace(step, changes=not_scanned(step.changes))
    return with_protocol(model, steps)


def replacement_warnings(base: Model, model: Model, place: str) -> list[str]:
    """Returns a warning if `model` has lost the protocol that `base` brought from an archive."""
    if not base.protocol or model.written_protocol == base.written_protocol:
        return []
    return [
        f"{place}: this replaces the protocol that came with the model, except for the values that it gives all "
        "cells at the start. To keep its steps, list them here too."
    ]


def with_protocol(model: Model, steps: Sequence[Step]) -> Model:
    """Returns the model with these steps in place of any protocol that it has, after checking them."""
    model = dataclasses.replace(model, protocol=tuple(steps), original=(model.overrides, tuple(steps)))
    remaining = []
    for index, (uniform, step) in enumerate(split_early_settings(model.network, model.description, steps)):
        if uniform:
            model = model.changed(uniform, step.place)
        starts_pre_culture = index == 0 and step.at < 0
        if step.changes or step.cut or starts_pre_culture:
            remaining.append(step)
    model = dataclasses.replace(model, protocol=tuple(remaining))
    check_protocol(model)
    return model
