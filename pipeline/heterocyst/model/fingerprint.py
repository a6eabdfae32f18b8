"""Computes short hashes that say whether two models, or two other values, mean the same.

The fingerprint of a model covers what it computes, and not its file's name, comments or layout. Ensembles store it, and
batches are joined by it. It includes the field names of the network's dataclasses and the wording of the model's
warnings, so changing those separates new batches from stored ones.
"""

import dataclasses
import hashlib
import json
import numbers
import re
from collections.abc import Mapping, Set
from pathlib import Path
from typing import Any

import numpy as np

from heterocyst.common.memo import cached_by_identity
from heterocyst.common.schema import Schema
from heterocyst.model.description.partition import with_default_partition
from heterocyst.model.description.schema import Description, Growth, Noise
from heterocyst.model.formulas.tree import Call
from heterocyst.model.model import Model
from heterocyst.model.network.network import Event, Network

# The fields of a Network that change no result
_NOT_MATHEMATICS = {"source", "sbml", "id", "name", "warnings", "event_lines"}
_HASHED_AS = {"per_cell_parameters": "held"}  # Stored fingerprints know this field of a Network by an older name.
# Stored fingerprints lack these keys, so they count only where they differ from their defaults.
_LATER_KEYS: dict[tuple[type, str], Any] = {
    (Event, "delay"): None,
    (Noise, "method"): "langevin",
    (Growth, "partition"): {},
    (Description, "observables"): {},
    (Description, "treatments"): {},
}


def fingerprint(value: Any) -> str:
    """Returns 16 hexadecimal digits that identify what the value means."""
    return hashlib.sha256(json.dumps(plain(value)).encode()).hexdigest()[:16]


def plain(value: Any) -> Any:
    """Returns the value as JSON would give it back, in one canonical form for values that mean the same."""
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
            return _mathematics(value)
        case Schema():
            # Order counts here. That of a parameter study's parameters lays out its runs, and that of traits
            # decides their random numbers.
            keys = ((name, each) for name, each in value if _counts(value, name))
            return {name: plain([*each.items()] if isinstance(each, dict) else each) for name, each in keys}
        case Mapping():
            return {str(name): plain(value[name]) for name in sorted(value, key=str)}
        case Set():
            return [*map(plain, sorted(value))]
    return plain(_fields(value)) if dataclasses.is_dataclass(value) else [*map(plain, value)]


def _mathematics(model: Model) -> list[Any]:
    network = model.network
    parts, description = _structure(network, model.description)
    # The formulas count, and not their values, because `b = 2*a` follows `a` until a condition gives b a number.
    initial = {**network.initial, **{network.starts_as.get(n, n): value for n, value in model.overrides.items()}}
    return [
        parts | {"initial": plain(initial)},
        description,
        plain(model.written_protocol),
        # Stored results repeat the warnings, so these count too, apart from the files and lines that they name.
        [re.sub(r" \(line \d+\)|\d+", "", warning.replace(network.source, "")) for warning in model.warnings],
    ]


@cached_by_identity
def _structure(network: Network, description: Description) -> list[Any]:
    """The plain forms of both, which all values of the parameters share."""
    parts = _fields(network) | {"parameters": {*network.parameters}}
    counted = {_HASHED_AS.get(name, name): part for name, part in parts.items() if name not in _NOT_MATHEMATICS}
    # A treatment counts only where it is applied, and there the protocol holds what it sets.
    description = with_default_partition(network, description).model_copy(update={"network": "", "treatments": {}})
    return [plain(counted), plain(description)]


def _fields(value: Any) -> dict[str, Any]:
    return {field.name: getattr(value, field.name) for field in dataclasses.fields(value) if _counts(value, field.name)}


def _counts(value: Any, key: str) -> bool:
    return (type(value), key) not in _LATER_KEYS or _LATER_KEYS[type(value), key] != getattr(value, key)
