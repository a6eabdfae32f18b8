"""Steps that write models."""

from typing import Any

import heterocyst as hc
from heterocyst.common.files import write_file
from heterocyst.common.schema import Count, Positive, Schema, Whole
from heterocyst.common.shipped import SIMULATION_CODE
from heterocyst.model.conditions.application import under_condition
from heterocyst.storage.key import Key
from heterocyst.workflow.steps.base import OfModel

EXPORTED = ("cell.xml", "cell.yaml", "filament.xml", "archive.omex")


class _WritesDescription(OfModel):
    """A step that writes out the description, and so depends on its treatments even where none is applied."""

    def key(self) -> Key:
        treatments = self.changed_model.treatments if self.model else {}
        return super().key().with_inputs(treatments=treatments)


class ConvertModel(_WritesDescription):
    """Writes the description and the validated SBML."""

    code = ("model", "exchange", "api/study_model.py")
    writes = 2

    def run(self) -> None:
        from heterocyst.api.study_model import description_and_sbml

        for path, text in zip(self.out, description_and_sbml(self.changed_model, self.out[1].name), strict=False):
            write_file(path, text)


class Variant(Schema):
    """The model under one condition."""

    folder: str
    """The name of the folder that it is exported to."""
    changes: dict[str, float] = {}
    """Values that replace those in the model's file."""
    protocol: list[dict[str, Any]] = []
    """The steps of its protocol."""


class ExportModels(_WritesDescription):
    """Writes cell.xml, cell.yaml, filament.xml and archive.omex into each variant's folder."""

    code = ("exchange", "api/models.py", "workflow/steps/models.py", *SIMULATION_CODE)
    variants: tuple[Variant, ...] = ()
    cells: Count = 30
    hours: Positive = 96
    seed: Whole = 2016

    def run(self) -> None:
        variants = {variant.folder: variant for variant in self.variants}
        for folder in dict.fromkeys(path.parent for path in self.out):
            variant = variants.get(folder.name, Variant(folder=folder.name))
            model = under_condition(self.changed_model.with_parameters(variant.changes), variant.protocol, folder.name)
            for name, content in hc.export(model, cells=self.cells, hours=self.hours, seed=self.seed).items():
                if folder / name in self.out:
                    write_file(folder / name, content)
