"""One model on its own."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from heterocyst.api.ensembles import Protocol, load_model, under_protocol
from heterocyst.common import limits
from heterocyst.common.errors import HeterocystError
from heterocyst.common.outputs import write_outputs
from heterocyst.common.yamlfile import Document
from heterocyst.config.names import slug
from heterocyst.filament.ensemble.single_cell import solve_cell
from heterocyst.filament.settings import Settings
from heterocyst.model.description.schema import Description
from heterocyst.model.loading import read_cell
from heterocyst.model.model import Model

Given = Model | str | Path | None


def cell(
    model: Given = None, hours: float = 24, points: int = 97, *, engine: str = "vector", amounts: bool = False
) -> pd.DataFrame:
    """One cell without noise, solved accurately: `time`, every species, and every other value that changes.

    A file needs no description. Without one that gives a `time_unit`, its times are in its own unit.
    """
    settings = Settings.parse(Document("cell", {"hours": hours, "engine": engine}))
    if not (isinstance(points, int) and 2 <= points <= limits.TIME_POINTS):
        raise HeterocystError(f"cell (points): should be a whole number from 2 to {limits.TIME_POINTS:,}.")
    if isinstance(model, str | Path):
        network, overrides = read_cell(Path(model)), {}
    else:
        model = model or load_model()
        network, overrides = model.network, dict(model.overrides)
    alone = Model(network, Description(network=Path(network.source).name), overrides)
    return solve_cell(alone, settings.hours, points, settings.engine, amounts)


def stability(model: Given = None) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The uniform steady states, and for each the largest growth rate per hour by wavenumber."""
    from heterocyst.analysis.stability import stability as analyse

    return analyse(as_model(model))


def export(
    model: Given | Mapping[str, Model] = None,
    out: str | Path | None = None,
    *,
    protocol: Protocol = None,
    cells: int = 30,
    hours: float = 96,
    seed: int = 2016,
) -> dict[str, bytes]:
    """A model as SBML, as a filament in plain SBML and as a COMBINE archive, by file name.

    With `out` they are also written to that folder. Several models by name get a folder each.
    """
    from heterocyst.exchange.archive import exported_files

    settings = Settings.parse(Document("export", {"cells": cells, "hours": hours, "seed": seed}))
    if settings.cells > limits.EXPORTED_CELLS:
        raise HeterocystError(f"export (cells): more than the limit of {limits.EXPORTED_CELLS:,}.")
    models = (
        {f"{slug(name)}/": each for name, each in model.items()}
        if isinstance(model, Mapping)
        else {"": as_model(model)}
    )
    files = {
        folder + name: content
        for folder, each in models.items()
        for name, content in exported_files(
            under_protocol(each, protocol), settings.cells, settings.hours, settings.seed
        ).items()
    }
    if out is not None:
        write_outputs(Path(out), files)
    return files


def as_model(model: Given) -> Model:
    return model if isinstance(model, Model) else load_model(model)
