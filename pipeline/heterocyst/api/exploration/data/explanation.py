"""Runs `explain` on the user's files, and gives each candidate as values of the page's sliders."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from heterocyst.api.ensembles import load_model
from heterocyst.api.explanation.request import Request
from heterocyst.api.exploration.catalogue import CatalogueEntry
from heterocyst.api.exploration.data.counts import options_of
from heterocyst.api.exploration.data.inputs import Inputs
from heterocyst.api.exploration.data.records import Flags
from heterocyst.api.exploration.data.result import Result
from heterocyst.common.shipped import DEFAULT_MODEL
from heterocyst.inference.explanation.results import parameter_of


@dataclass(frozen=True)
class Question:
    """One call of `explain`, which can be sent to another process."""

    paths: list[Path]
    flags: Flags
    control: str
    model: Path
    request: Request
    command: str
    is_simulated: bool

    def __call__(self, progress: Callable[[float, str], None]) -> Result:
        from heterocyst.api.explain import explain_counts  # imports SciPy, which the sliders do not need
        from heterocyst.api.explanation.details import details_of
        from heterocyst.api.explanation.drawing import draw_explanation

        model, options = load_model(self.model), options_of(self.flags)
        table = explain_counts(self.paths, self.control, model, progress, options, **self.request.model_dump())
        return Result(table, draw_explanation, details_of(table).summary, self.command, self.is_simulated)


def question_of(
    inputs: Inputs, control: str, entry: CatalogueEntry, parameters: list[str] | None, time: float | None
) -> Question:
    """The filaments start with as many cells as those that the sliders show."""
    request = Request.of(entry.base, parameters=parameters, time=time, cells=entry.sampling.cells)
    flags = {
        "model": _model_word(entry.file),
        "parameters": ",".join(request.parameters or ()),
        "time": request.time is not None and repr(request.time),
        "cells": request.cells != Request().cells and request.cells,
        "out": "explanation",
    }
    given = (("control", control), *((name, str(value)) for name, value in flags.items() if value))
    command = inputs.command("explain", given)
    return Question(inputs.paths, inputs.flags, control, entry.file, request, command, inputs.is_simulated)


def plain_condition(entry: CatalogueEntry) -> str:
    """Returns the condition that is nearest to the model as it is written."""
    return min(entry.conditions, key=lambda name: (len(entry.conditions[name].protocol), len(_undone(entry, name))))


def adjusted_sliders(table: pd.DataFrame, strain: str, entry: CatalogueEntry) -> dict[str, float]:
    """Returns the values that turn the plain condition into this strain's adjusted control."""
    return _undone(entry, plain_condition(entry)) | table.attrs["adjusted"][strain]


def candidate_sliders(candidate: str, value: float | None) -> dict[str, float]:
    """Returns the value that turns the adjusted control into a candidate. `none` has no value."""
    return {} if value is None else {parameter_of(candidate): value}


def _model_word(file: Path) -> str:
    """Returns the value of `--model`. A shipped model goes by its name, which holds on any computer."""
    if file == DEFAULT_MODEL.resolve():
        return ""
    return file.stem if file.parent == DEFAULT_MODEL.resolve().parent and file.suffix == ".yaml" else str(file)


def _undone(entry: CatalogueEntry, condition: str) -> dict[str, float]:
    values = entry.conditions[condition].parameters
    return {name: value for name, value in entry.base.parameters.items() if values[name] != value}
