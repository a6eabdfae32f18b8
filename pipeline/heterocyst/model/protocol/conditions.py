"""Conditions: a set of changed values, or a whole protocol."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from heterocyst.model.model import Changes, Model
from heterocyst.model.protocol.application import with_protocol
from heterocyst.model.protocol.steps import parse_steps, start_of

Condition = Changes | Sequence[Mapping[str, Any]]  # or a protocol


def under_condition(base: Model, condition: Condition, place: str, line_of: Callable[..., str] | None = None) -> Model:
    """`line_of(index)` is where a step of a protocol was written."""
    if isinstance(condition, Mapping):
        return base.changed(condition, place)
    return with_protocol(base, parse_steps(condition, line_of or (lambda *_: place)))


def with_scanned_values(base: Model, values: Changes, condition: Condition, place: str) -> Model:
    """The condition's formulas see the values, and the values replace what it gives all cells at the start."""

    def rest(changes: Changes) -> Changes:
        return {name: value for name, value in changes.items() if name not in values}

    model = base.changed(values, place)
    if isinstance(condition, Mapping):
        return model.changed(rest(condition), place)
    steps = parse_steps(condition, lambda *_: place)
    first = [step.at == start_of(steps) and step.cells is None for step in steps]
    return with_protocol(
        model,
        [dataclasses.replace(s, changes=rest(s.changes)) if f else s for s, f in zip(steps, first, strict=True)],
    )
