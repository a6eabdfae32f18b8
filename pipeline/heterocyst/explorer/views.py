"""The requests that the page sends, and the JSON and files that answer them."""

import functools
import json
from collections.abc import Callable, Mapping
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field

import heterocyst as hc
from heterocyst.api.exploration.catalogue import CatalogueEntry
from heterocyst.api.exploration.samples import compare_sample
from heterocyst.api.exploration.scenario import Scenario
from heterocyst.common.arithmetic import names_in_text
from heterocyst.common.errors import HeterocystError
from heterocyst.common.quantities import MEAN
from heterocyst.common.schema import Count, Number, Schema, Whole
from heterocyst.common.tables import to_csv
from heterocyst.config.names import ITALICS, label_of
from heterocyst.config.quantity_choice import informative_quantities
from heterocyst.model.sbml.parameter_notes import parameter_notes
from heterocyst.observations.samples import Sample
from heterocyst.storage.reader import column_for

_CACHED_SCENARIOS = 8


class Treatment(Schema):
    """A treatment that the user added."""

    at: Number
    """The time at which it is applied, in hours."""
    name: str
    """Its name in the model's description."""


class Controls(Schema):
    """The state of the page's menus, sliders, and lists of treatments and steps."""

    model: Whole = 0
    """The position of the model in the catalogue."""
    condition: str
    """The name of one of the model's conditions."""
    changes: dict[str, Number] = {}
    """The parameters whose sliders were moved, with their values."""
    steps: Annotated[list[Any], Field(max_length=100)] = []
    """The timed steps that the user added, written as in a protocol."""
    treatments: Annotated[list[Treatment], Field(max_length=100)] = []
    """The treatments that the user added. They come before any steps at the same time."""


class ViewRequest(Schema):
    """What the page asks to be shown or saved."""

    controls: Controls
    """What to simulate."""
    replicates: Count = 1
    """The least number of filaments. The config's number is never exceeded."""
    with_player: bool = False
    """Whether to send the recording of one filament too."""
    upload: str | None = None
    """The key of the uploaded counts to compare with."""
    sample: Whole = 0
    """The position of the sample in those counts."""
    time: Number = 0
    """The time that is shown, in hours."""
    quantity: str = MEAN
    """The pattern statistic or the observable that is plotted over time."""
    pinned: Controls | None = None
    """The controls of the result that was pinned for comparison."""
    pinned_replicates: Count = 1
    """The number of filaments in the pinned result."""
    name: str = "simulated"
    """What the figure's legend calls the result."""
    pinned_name: str = "pinned"
    """What the figure's legend calls the pinned result."""
    sample_name: str | None = None
    """What the figure's legend calls the uploaded counts."""
    colour: str | None = None
    """The variable that colours the filament in the figure."""


class Views:
    """Answers requests. The last few scenarios are cached, so that further replicates add to those already there."""

    def __init__(self, catalogue: list[CatalogueEntry]) -> None:
        self.catalogue = catalogue
        self._cached_scenario = functools.lru_cache(_CACHED_SCENARIOS)(self._new_scenario)

    def scenario(self, controls: Controls) -> Scenario:
        return self._cached_scenario(controls.model_dump_json())

    def view(
        self, request: ViewRequest, sample: Sample | None, check: Callable[[], None] = lambda: None
    ) -> dict[str, Any]:
        """Everything that the page draws, for all times. `check` raises an exception if it is no longer wanted."""
        scenario = self.scenario(request.controls)
        ensemble = scenario.ensemble(request.replicates, check)
        check()
        histograms = _lists_by(hc.histograms(ensemble), "time_h", "interval", "fraction")
        view = {
            "replicates": ensemble.provenance["settings"]["replicates"],
            "warnings": ensemble.provenance["warnings"],
            "times": ensemble.times.tolist(),
            "marks": scenario.marks,
            "statistics": _lists_by(hc.statistics(ensemble), "quantity", "value", "standard_error"),
            "histograms": [histograms.get(time, [[], []]) for time in ensemble.times],
        }
        if request.with_player and (recording := scenario.recording(ensemble)):
            view["recording"] = recording
        return view | ({"comparison": _comparison(sample, ensemble, request.time)} if sample else {})

    def download(self, name: str, request: ViewRequest, sample: Sample | None) -> bytes:
        """The content of one of the files that the page can save."""
        scenario = self.scenario(request.controls)
        ensemble = scenario.ensemble(request.replicates)
        match name:
            case "statistics.csv":
                return to_csv(hc.statistics(ensemble)).encode()
            case "config.yaml":
                return scenario.config(ensemble.provenance["settings"]["replicates"]).encode()
            case "model.xml":
                return scenario.sbml()
        from heterocyst.api.exploration.figure import figure_file  # slow to import, and seldom needed

        pinned = self.scenario(request.pinned) if request.pinned else None
        return figure_file(
            ensemble,
            pinned.ensemble(request.pinned_replicates) if pinned else None,
            sample,
            request.time,
            request.quantity,
            format=name.removeprefix("figure."),
            names=(request.name, request.pinned_name),
            marks=scenario.marks,
            pinned_marks=pinned.marks if pinned else (),
            colour=request.colour,
            sample_name=request.sample_name,
        )

    def _new_scenario(self, text: str) -> Scenario:
        controls = Controls(**json.loads(text))
        if controls.model >= len(self.catalogue):
            raise HeterocystError(f"there are only {len(self.catalogue)} models.")
        treatments = [(each.at, each.name) for each in controls.treatments]
        entry = self.catalogue[controls.model]
        return Scenario(entry, controls.condition, controls.changes, controls.steps, treatments)


def describe(entry: CatalogueEntry) -> dict[str, Any]:
    """What the page needs for the menus and sliders of one model."""
    meanings, shown = parameter_notes(entry.base.network.sbml), informative_quantities(entry.base)
    return {
        "name": entry.base.network.name or entry.file.stem,
        "key": entry.key,
        "note": entry.note,
        "hours": entry.sampling.hours,
        "replicates": entry.sampling.replicates,
        "variables": entry.base.network.variables,
        "colours": [*map(column_for, entry.base.network.variables)],
        "flag": entry.base.description.flag,
        "quantities": [
            {"name": name, "label": entry.base.quantities[name], "formula": entry.base.observables.get(name)}
            for name in shown
        ],
        "quantity": MEAN if MEAN in shown else shown[0],
        "parameters": [
            {"name": name, "default": value} | dict(zip(("meaning", "unit"), meanings.get(name, ("", "")), strict=True))
            for name, value in entry.base.parameters.items()
        ],
        "treatments": [
            {"name": name, "effect": _effect(entry.base, changes)} for name, changes in entry.base.treatments.items()
        ],
        "conditions": [
            {
                "name": name,
                "label": ITALICS.sub(r"\1", entry.labels.get(name, "")) or label_of(name, {}),
                "values": [*model.parameters.values()],
                "steps": [step.in_words() for step in model.protocol],
                "fingerprint": entry.fingerprint(name),
            }
            for name, model in entry.conditions.items()
        ],
    }


def _effect(model: hc.Model, changes: Mapping[str, str]) -> str:
    """Says what a treatment sets. A parameter keeps its new value, while a variable goes on changing."""
    notes, parts = parameter_notes(model.network.sbml), []
    for name, value in changes.items():
        meaning, unit = notes.get(name, ("", ""))
        words = [name, meaning and f"({meaning})", "to", value, "" if names_in_text(value) else unit]
        parts.append(" ".join(filter(None, [*words, "from then on" if name in model.parameters else "once"])))
    return f"In all cells, this sets {', and '.join(parts)}."


def _comparison(sample: Sample, ensemble: hc.Ensemble, time: float) -> dict[str, Any]:
    try:
        table, histogram = compare_sample(sample, ensemble, time)
    except HeterocystError as error:
        return {"error": str(error)}
    numbers = table.select_dtypes("number")
    row = {name: values[0] for name, values in zip(numbers, _lists(numbers, *numbers), strict=True)}
    return row | {"histogram": _lists(histogram, "interval", "measured")}


def _lists_by(table: pd.DataFrame, key: str, *columns: str) -> dict[Any, list[list[float | None]]]:
    """The columns for each value of `key`. Splitting arrays is several times quicker than splitting the table."""
    whole = [_with_nulls(table[name]) for name in columns]
    return {name: [each[rows].tolist() for each in whole] for name, rows in table.groupby(key).indices.items()}


def _lists(table: pd.DataFrame, *columns: str) -> list[list[float | None]]:
    return [_with_nulls(table[name]).tolist() for name in columns]


def _with_nulls(column: pd.Series) -> np.ndarray:
    """JSON has no NaN or infinity, so these become null."""
    values = column.to_numpy(object, copy=True)
    values[~np.isfinite(column.to_numpy(float))] = None
    return values
