"""The models that the page offers, with their conditions."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path

from heterocyst.common.shipped import STUDY
from heterocyst.common.yamlfile import Document
from heterocyst.config.study import Study, is_config, load_study
from heterocyst.filament.settings import Sampling
from heterocyst.model.fingerprint import fingerprint
from heterocyst.model.model import Model

_SHIPPED_CONFIGS = ("config.yaml", "configs/2022.yaml")
_FINGERPRINT_DIGITS = 8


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
    return _entries_of(Study(Document(str(file), {"model": str(file), "conditions": {"as written": {}}}), []))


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
