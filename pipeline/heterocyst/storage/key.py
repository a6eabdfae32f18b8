"""The key of a stored result, which covers everything that it depends on. The result is stale once its key changes."""

import dataclasses
import functools
from collections.abc import Iterator, Mapping, Sequence
from importlib.metadata import version
from typing import Any, Self

from heterocyst.common.schema import Schema
from heterocyst.common.shipped import SIMULATION_CODE, source_digest
from heterocyst.filament.settings import Settings
from heterocyst.model.fingerprint import fingerprint, plain
from heterocyst.model.model import Model

OTHER_MODEL = "the model or its parameters have changed"
OTHER_CODE = "heterocyst itself has changed"
OTHER_LIBRARIES = "a library that computed it has changed"
# For each part of the package, the libraries whose version can change its results
_LIBRARIES = {
    "model": ("antimony", "python-libsbml", "numpy"),
    "engines": ("libroadrunner", "numba", "llvmlite"),
    "reference": ("libroadrunner", "scipy"),
    "analysis": ("numpy", "pandas", "scipy"),
    "observations": ("python-calamine", "xlrd"),
    "inference": ("cma", "salib", "scikit-learn"),
}
_version = functools.cache(version)


@dataclasses.dataclass(frozen=True)
class Key:
    """What a result depends on, as JSON. The parts are kept apart so that a message can name the changed one."""

    settings: dict[str, Any]
    model: str
    inputs: dict[str, str]
    code: str
    libraries: dict[str, str]

    @classmethod
    def of(cls, code: Sequence[str], model: Any, settings: Schema, ignoring: Sequence[str] = ()) -> Self:
        """`code` lists the files and folders of the package that are used. Settings in `ignoring` are left out."""
        counted = {name: value for name, value in plain(settings).items() if name not in ignoring}
        libraries = {name: _version(name) for part in code for name in _LIBRARIES.get(part, ())}
        return cls(counted, fingerprint(model), {}, source_digest(*code), libraries)

    @classmethod
    def of_ensemble(cls, model: Model, settings: Settings) -> Self:
        return cls.of(SIMULATION_CODE, model, settings)

    def with_inputs(self, **inputs: Any) -> Self:
        """A copy that also depends on these values."""
        return dataclasses.replace(self, inputs=self.inputs | {name: fingerprint(x) for name, x in inputs.items()})

    @property
    def fingerprints(self) -> dict[str, Any]:
        """The parts that an ensemble stores beside its settings."""
        return {"model": self.model, "code": self.code, "libraries": self.libraries}

    def differences(self, stored: Mapping[str, Any]) -> Iterator[str]:
        """Describes each way in which this key differs from a stored one."""
        for part, kind in ("settings", "setting"), ("inputs", "input"):
            given = plain(stored.get(part, {}))
            for name, value in plain(getattr(self, part)).items():
                if given.get(name) != value:
                    yield f"the {kind} `{name}` has changed"
        for part, reason in ("model", OTHER_MODEL), ("code", OTHER_CODE), ("libraries", OTHER_LIBRARIES):
            if stored.get(part) != getattr(self, part):
                yield reason
