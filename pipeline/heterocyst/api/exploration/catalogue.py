"""The models that the page offers, with their conditions."""

import contextlib
import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from heterocyst.common.errors import HeterocystError
from heterocyst.common.shipped import STUDY
from heterocyst.common.yamlfile import Document
from heterocyst.config.study import Study, is_config, load_study
from heterocyst.filament.memory.kernel_setup import KernelSetup
from heterocyst.filament.runtime.budget import budget
from heterocyst.filament.settings import Sampling, Settings
from heterocyst.model.fingerprint import fingerprint
from heterocyst.model.loading import read_model
from heterocyst.model.model import Model

_SHIPPED_CONFIGS = ("config.yaml", "configs/2022.yaml")
_FINGERPRINT_DIGITS = 8
# For a model without a config: the cells that a filament may reach, and how its run is shortened to stay below that
_MOST_CELLS, _MOST_HALVINGS, _LEAST_TIMES = 20_000, 12, 24


@dataclasses.dataclass(frozen=True)
class CatalogueEntry:
    """One model, with its conditions and the settings that they are simulated with."""

    file: Path
    base: Model  # without any change to its parameters
    conditions: dict[str, Model]
    sampling: Sampling
    labels: Mapping[str, str]
    observables: Mapping[str, str]  # those that the config adds to the model's own
    key: str  # the name by which a shared state finds the model
    note: str = ""  # what the page says about the settings

    def fingerprint(self, condition: str) -> str:
        """A short hash of all that decides the results of a condition, apart from the page's controls."""
        parts = [self.conditions[condition], self.base.treatments, self.sampling]
        return fingerprint(parts)[:_FINGERPRINT_DIGITS]


def read_catalogue(file: Path | None) -> list[CatalogueEntry]:
    """The models of a config, or the model in a file. By default they are those of the shipped configs."""
    if file is None:
        return [entry for name in _SHIPPED_CONFIGS for entry in _entries_of(load_study([STUDY / name]))]
    if is_config(file):
        return _entries_of(load_study([file]))
    times = _times_for(read_model(file))
    (entry,) = _entries_of(
        Study(Document(str(file), {"model": str(file), "conditions": {"as written": {}}} | times), [])
    )
    if entry.sampling.hours == (usual := Sampling().hours):
        return [entry]
    note = (
        f"This model is simulated for {entry.sampling.hours:g} h, because the usual {usual:g} h would take too long. "
        "To choose the hours and the cells yourself, start the page with a config."
    )
    return [dataclasses.replace(entry, note=note)]


def _times_for(model: Model) -> dict[str, float]:
    """Halves the default hours until a run is within the limits and its filament stays short, if that can be done."""
    usual = Sampling()
    for halvings in range(_MOST_HALVINGS + 1):
        hours = usual.hours / 2**halvings
        every = min(usual.every, hours / _LEAST_TIMES)
        times: dict[str, Any] = {"hours": hours, "every": every, "keep_every": min(usual.keep_every, every)}
        with contextlib.suppress(HeterocystError):
            budget(setup := KernelSetup(model, Settings(**times)))
            if setup.cells_at(hours) <= _MOST_CELLS:
                return times
    return {}


def _entries_of(study: Study) -> list[CatalogueEntry]:
    sampling = Sampling(**study.config.model_dump(include={*Sampling.model_fields}))
    found: dict[Path, CatalogueEntry] = {}
    for name in study.names:
        file, base = study.other_files.get(name, study.model_files)[0].resolve(), study.bases[name]
        plain = dataclasses.replace(base, overrides={}, protocol=())
        namesakes = sum(other.stem == file.stem for other in found)
        key = f"{file.stem} ({namesakes + 1})" if namesakes else file.stem
        entry = CatalogueEntry(file, plain, {}, sampling, study.config.labels, study.observables_of(name), key)
        found.setdefault(file, entry).conditions[name] = study.models[name]
    return [*found.values()]
