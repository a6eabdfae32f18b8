"""A fingerprint of any value. Of a model it covers what it computes, and not its file's name, comments or layout."""

import dataclasses
import hashlib
import json
import numbers
import re
from collections.abc import Mapping, Set
from pathlib import Path
from typing import Any

import numpy as np

from heterocyst.common.schema import Schema
from heterocyst.model.formulas.tree import Call
from heterocyst.model.model import Model

_NOT_MATHEMATICS = {"source", "sbml", "id", "name", "warnings"}


def fingerprint(value: Any) -> str:
    return hashlib.sha256(json.dumps(plain(value)).encode()).hexdigest()[:16]


def plain(value: Any) -> Any:
    """As JSON would give it back, in one form for values that mean the same."""
    match value:
        case None | int() | str():
            return value
        case Call():
            return [value.operator, *map(plain, value.arguments)]
        case np.ndarray() | np.generic():
            return plain(value.tolist())
        case float():
            return int(value) if value.is_integer() else value
        case Path() | numbers.Number():
            return str(value)
        case Model():
            return plain(_mathematics(value))
        case Schema():
            # Here order counts: that of a search's parameters lays out its runs, and that of traits their draws.
            return {name: plain([*each.items()] if isinstance(each, dict) else each) for name, each in value}
        case Mapping():
            return {str(name): plain(value[name]) for name in sorted(value, key=str)}
        case Set():
            return [*map(plain, sorted(value))]
    return plain(_fields(value)) if dataclasses.is_dataclass(value) else [*map(plain, value)]


def _mathematics(model: Model) -> tuple[Any, ...]:
    network = model.network
    # Formulas, and not their values: `b = 2*a` follows `a`, until a condition gives b a number.
    initial = {**network.initial, **{network.starts_as.get(n, n): value for n, value in model.overrides.items()}}
    parts = _fields(network) | {"initial": initial, "parameters": {*network.parameters}}
    return (
        {name: part for name, part in parts.items() if name not in _NOT_MATHEMATICS},
        model.description.model_copy(update={"network": ""}),
        model.written_protocol,
        # Stored results repeat the warnings, so these count too, but for the places that they name.
        [re.sub(r"\d+", "", warning.replace(network.source, "")) for warning in model.warnings],
    )


def _fields(value: Any) -> dict[str, Any]:
    return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
