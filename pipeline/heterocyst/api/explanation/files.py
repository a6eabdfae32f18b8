"""Makes the files that `explain` writes: its tables, its figure, its text, and a config of the best candidates."""

import math
from typing import Any

import pandas as pd
import yaml

from heterocyst.api.explanation.details import Details, details_of
from heterocyst.api.explanation.drawing import draw_explanation
from heterocyst.common.tables import to_csv
from heterocyst.exchange.cell import cell_sbml, description_yaml
from heterocyst.inference.explanation.results import NONE, parameter_of
from heterocyst.model.model import Model

_FORMATS = ("png", "pdf", "svg")
FILE_NAMES = (
    *(f"explanation.{ending}" for ending in ("csv", *_FORMATS)),
    *("adjustment.csv", "measurements.csv", "predictions.csv", "summary.txt", "methods.txt"),
    *("config.yaml", "model.yaml", "model.xml"),
)
_DOTS_PER_INCH = 300
_CANDIDATES_IN_CONFIG = 3  # of each strain
_MAX_STRAIN_CHARACTERS, _MAX_PARAMETER_CHARACTERS = 50, 40  # in the name of a condition
_HEADING = """\
# The model as adjusted to the control, and the best candidates of each strain.
# See them with: heterocyst explore THIS_FILE
# Run them in a study with: snakemake --cores all --configfile THIS_FILE
"""


def explanation_files(table: pd.DataFrame, model: Model) -> dict[str, bytes]:
    """Returns each of FILE_NAMES. The folder has its own copy of the model, so that it can be moved or sent."""
    from heterocyst.figures.style import rendered, styled

    details = details_of(table)
    texts = {
        "explanation.csv": to_csv(table),
        "adjustment.csv": to_csv(_adjustment(details, model)),
        "measurements.csv": to_csv(details.measured),
        "predictions.csv": to_csv(details.predicted),
        "summary.txt": "\n\n".join(details.summary) + "\n",
        "methods.txt": f"{details.methods}\n",
        "config.yaml": _HEADING + yaml.safe_dump(_config(table, details, model), sort_keys=False, allow_unicode=True),
        "model.yaml": description_yaml(model, "model.xml"),
        "model.xml": cell_sbml(model),
    }
    with styled():
        picture = draw_explanation(table)
        pictures = {f"explanation.{kind}": rendered(picture, kind, _DOTS_PER_INCH) for kind in _FORMATS}
    return {name: text.encode() for name, text in texts.items()} | pictures


def _adjustment(details: Details, model: Model) -> pd.DataFrame:
    rows = [
        (control, name, model.values[name], value, value / model.values[name] if model.values[name] else math.nan)
        for control in dict.fromkeys(details.controls.values())
        for name, value in details.adjusted[control].items()
    ]
    return pd.DataFrame(rows, columns=["condition", "parameter", "model_value", "value", "factor"])


def _config(table: pd.DataFrame, details: Details, model: Model) -> dict[str, Any]:
    conditions: dict[str, Any] = {}

    def add(strain: str, suffix: str, changes: dict[str, float]) -> None:
        name = " ".join("".join(each if each.isprintable() else " " for each in strain).split())
        name = f"{name[:_MAX_STRAIN_CHARACTERS]}, {suffix[-_MAX_PARAMETER_CHARACTERS:]}"
        if name.casefold() in map(str.casefold, conditions):
            name += f" ({len(conditions) + 1})"
        values = details.adjusted[strain] | changes
        steps = [{"at": model.start, "set": values}] * bool(values) + model.written_protocol
        conditions[name] = steps if model.protocol else values

    for control in dict.fromkeys(details.controls.values()):
        add(control, "adjusted", {})
    best: Any = table.groupby("condition", sort=False).head(_CANDIDATES_IN_CONFIG)
    for row in best[best["parameter"] != NONE].itertuples():
        add(row.condition, row.parameter, {parameter_of(row.parameter): float(row.value)})
    sampling = details.settings | {"hours": math.ceil(details.measured["time_h"].max())}
    return {"model": "model.yaml", **sampling, "engine": "vector", "conditions": conditions}
