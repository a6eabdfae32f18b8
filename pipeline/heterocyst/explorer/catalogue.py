"""The models that the page offers, with their conditions."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from heterocyst.common.shipped import STUDY
from heterocyst.common.yamlfile import Document
from heterocyst.config.names import ITALICS, label_of
from heterocyst.config.study import Study, is_config, load_study
from heterocyst.filament.settings import Sampling
from heterocyst.model.model import Model
from heterocyst.model.sbml.parameter_notes import parameter_notes


@dataclasses.dataclass(frozen=True)
class Offer:
    file: Path
    base: Model  # as its file has it
    conditions: dict[str, Model]
    sampling: Sampling
    labels: Mapping[str, str]

    def described(self) -> dict[str, Any]:
        meanings = parameter_notes(self.base.network.sbml)
        return {
            "name": self.base.network.name or self.file.stem,
            "hours": self.sampling.hours,
            "replicates": self.sampling.replicates,
            "variables": self.base.network.variables,
            "flag": self.base.description.flag,
            "parameters": [
                {"name": name, "usual": value}
                | dict(zip(("meaning", "unit"), meanings.get(name, ("", "")), strict=True))
                for name, value in self.base.parameters.items()
            ],
            "conditions": [
                {
                    "name": name,
                    "label": ITALICS.sub(r"\1", self.labels.get(name, "")) or label_of(name, {}),
                    "values": [*model.parameters.values()],
                    "steps": [step.in_words() for step in model.protocol],
                }
                for name, model in self.conditions.items()
            ],
        }


def offers(file: Path | None) -> list[Offer]:
    """Of a config or a model; by default, of the shipped ones."""
    if file is None:
        return [offer for name in ("config.yaml", "configs/2022.yaml") for offer in _of(load_study([STUDY / name]))]
    if is_config(file):
        return _of(load_study([file]))
    return _of(Study(Document(str(file), {"model": str(file), "conditions": {"as written": {}}}), []))


def _of(study: Study) -> list[Offer]:
    sampling = Sampling(**study.config.model_dump(include={*Sampling.model_fields}))
    found: dict[Path, Offer] = {}
    for name in study.names:
        file, base = study.other_files.get(name, study.model_files)[0].resolve(), study.bases[name]
        offer = Offer(file, dataclasses.replace(base, overrides={}), {}, sampling, study.config.labels)
        found.setdefault(file, offer).conditions[name] = study.models[name]
    return [*found.values()]
