"""A fingerprint of what a model computes, whatever its file's name, comments, notes and layout."""

import dataclasses
import hashlib
import json
import re
from typing import Any

from heterocyst.model.model import Model

_NO_MATHEMATICS = {"source", "sbml", "id", "name", "warnings", "parameters", "initial", "held"}


def fingerprint(model: Model) -> str:
    network = model.network
    parts = (
        {key: value for key, value in _plain(network).items() if key not in _NO_MATHEMATICS},
        {name: float(value) for name, value in model.values.items()},
        model.description.model_dump(exclude={"network"}, exclude_defaults=True),
        model.written_protocol,
        # Stored results repeat the warnings, so these count too, but for the places that they name.
        [re.sub(r"\d+", "", warning.replace(network.source, "")) for warning in model.warnings],
    )
    return hashlib.sha256(json.dumps(parts, default=_plain, sort_keys=True).encode()).hexdigest()[:16]


def _plain(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
    return sorted(value) if isinstance(value, frozenset) else dict(value)
