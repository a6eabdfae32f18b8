"""The requests of the view for the user's own data, and the JSON that answers them."""

import base64
import math
import re
from collections.abc import Sequence
from typing import Annotated, Any

import pandas as pd
from pydantic import Field

from heterocyst.api.exploration.catalogue import CatalogueEntry
from heterocyst.api.exploration.data.controls import ROLES, options_on_offer
from heterocyst.api.exploration.data.explanation import adjusted_sliders, candidate_sliders, plain_condition
from heterocyst.api.exploration.data.inputs import suggested_control
from heterocyst.api.exploration.data.records import DataFile, Reading
from heterocyst.api.exploration.data.result import Result
from heterocyst.common import limits
from heterocyst.common.quantities import quantity_labels
from heterocyst.common.schema import Number, Schema, Whole
from heterocyst.explorer.tabs import Tab
from heterocyst.observations.samples import Sample

_NO_LEVELS = "{} was read with options of its own, so any levels that were measured in its cells are not used."
_MOST_SAMPLES = 500  # in one menu
_ROLES_ON_OFFER = [{"role": role, "label": label} for role, label in ({"": "automatic"} | ROLES).items()]
Texts = Annotated[dict[str, Annotated[str, Field(max_length=10_000)]], Field(max_length=200)]


class FileRequest(Schema):
    """A file of the tab, and any corrections to how it is read."""

    id: str
    """The id of the file."""
    options: Texts | None = None
    """The options as they were typed, which replace the earlier ones."""
    roles: Texts | None = None
    """The roles that were chosen, by header, which replace the earlier ones."""


class ContrastRequest(Schema):
    """The arguments of `contrast`."""

    control: str
    """The name of the control."""
    paired: bool | None = None
    """Whether replicates with the same name form pairs."""
    include_zeros: bool = False
    """Whether adjacent heterocysts count as intervals of 0."""


class ExplainRequest(Schema):
    """The arguments of `explain`."""

    control: str
    """The name of the control."""
    model: Whole = 0
    """The position of the model in the catalogue."""
    parameters: list[str] | None = None
    """The parameters to try. By default, all are tried."""
    time: Number | None = None
    """The time of the counts in hours, if they do not give one."""


def state_of(tab: Tab) -> dict[str, Any]:
    """The tab's files, how each was read, and their strains."""
    strains, read = tab.data.inputs.strains, tab.data.read.values()
    return {
        "key": tab.key,
        "revision": tab.data.revision,
        "files": [_file(tab, *each) for each in read],
        "strains": strains,
        "control": suggested_control(strains) or next(iter(strains), None),
        "simulated": any(file.is_simulated for file, _ in read),
        "mostFiles": limits.PAGE_FILES,
    }


def result_of(tab: Tab, result: Result) -> dict[str, Any]:
    """What a comparison and an explanation both show."""
    attrs = result.table.attrs
    return {
        "control": attrs["control"],
        "sentences": result.sentences,
        "columns": [*result.table],
        "rows": [[*row.values()] for row in records(result.table)],
        "labels": quantity_labels(),
        "figure": data_url("image/svg+xml", result.file("figure.svg")),
        "notes": [tab.data.named(each) for each in attrs["notes"] if each not in attrs["warnings"]],
        "warnings": [*dict.fromkeys(map(tab.data.named, [*tab.data.warnings, *attrs["warnings"]]))],
        "methods": result.methods,
        "command": result.command,
        "simulated": result.is_simulated,
    }


def explanation_of(tab: Tab, result: Result, entry: CatalogueEntry) -> dict[str, Any]:
    """Adds each strain's verdict, samples and candidates, with the values of the sliders."""
    table, shown, strains = result.table, result_of(tab, result), list[dict[str, Any]]()
    for name, sentences in table.attrs["verdicts"].items():
        adjusted, rows = adjusted_sliders(table, name, entry), records(table[table["condition"] == name])
        changes = [candidate_sliders(row["parameter"], row["value"]) for row in rows]
        advice = table.attrs["advice"][name]
        strains.append(
            {
                "name": name,
                "control": table.attrs["controls"][name],
                "adjusted": adjusted,
                "verdict": " ".join(each for each in sentences if each not in advice),
                "next": " ".join(each for each in sentences if each in advice) or None,
                "upload": f"{tab.key}/strain/{name}",
                "samples": listed_samples(tab.data.inputs.samples_of(name)),
                "candidates": [row | {"changes": adjusted | each} for row, each in zip(rows, changes, strict=True)],
            }
        )
    shown["notes"] += [_NO_LEVELS.format(name) for name in tab.data.inputs.converted]
    return shown | {
        "sentences": [table.attrs["adjustment"]],
        "model": tab.model,
        "condition": plain_condition(entry),
        "adjusted": strains[0]["adjusted"],
        "strains": strains,
    }


def records(table: pd.DataFrame) -> list[dict[Any, Any]]:
    """JSON has no NaN or infinity, so these become null."""
    return [
        {name: None if isinstance(value, float) and not math.isfinite(value) else value for name, value in row.items()}
        for row in table.to_dict("records")
    ]


def listed_samples(samples: Sequence[Sample]) -> list[dict[str, Any]]:
    return [{"name": each.name, "time": each.time_h if each.time_h >= 0 else None} for each in samples[:_MOST_SAMPLES]]


def data_url(media_type: str, content: bytes) -> str:
    return f"data:{media_type};base64,{base64.b64encode(content).decode()}"


def _capitalised(sentence: str) -> str:
    """A sentence may start with the user's name for a file or a strain, so only a plain word is changed."""
    return sentence[0].upper() + sentence[1:] if re.match(r"[a-z]+:? ", sentence) else sentence


def _file(tab: Tab, file: DataFile, reading: Reading) -> dict[str, Any]:
    def shown(message: str) -> str:
        return _capitalised(tab.data.named(message.removeprefix(f"{file.path}: ")))

    return {
        "id": file.id,
        "name": file.name,
        "bytes": file.size,
        "kind": file.kind,
        "simulated": file.is_simulated,
        "options": file.options,
        "roles": file.roles,
        "error": reading.error and tab.data.named(reading.error),
        "choices": {},
        "notes": [*map(shown, reading.notes)],
        "warnings": [*map(shown, reading.warnings)],
        "upload": f"{tab.key}/file/{file.id}",
        "samples": listed_samples(reading.samples),
        "optionsOnOffer": options_on_offer(file.sheets) if file.kind == "counts" else [],
        "rolesOnOffer": _ROLES_ON_OFFER if file.kind == "counts" else [],
        **reading.details,
    }
