"""What can be done with a model without simulating an ensemble: solve one cell, analyse its stability, export it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from heterocyst.api.ensembles import ModelOrFile, Protocol, as_model, load_model, under_protocol
from heterocyst.api.keywords import checked_keywords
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


@checked_keywords()
def cell(
    model: ModelOrFile = None, hours: float = 24, points: int = 97, *, engine: str = "vector", amounts: bool = False
) -> pd.DataFrame:
    """Solves the reaction network of one isolated cell accurately, without noise, growth or transport.

    Args:
        model: A model, or the path of a description or of an Antimony or SBML file. Such a file needs no description.
            The default is the 2016 model.
        hours: The time at which the solution ends, by default 24 h. If no description gives a `time_unit`, all times
            are in the unit of the file.
        points: The number of evenly spaced times from 0 to `hours`, by default 97.
        engine: What computes the rates: "vector" (the default), "roadrunner" or "reference". See `simulate`.
        amounts: Whether to give species as amounts. By default they are concentrations.

    Returns:
        A table with one row for each time. Its columns are `time`, every species, and every other value that changes
        or that an assignment rule sets.

    Example:
        >>> course = hc.cell(hours=40, points=3)
        >>> course[["time", "HetR"]].round(1).iloc[-1].tolist()
        [40.0, 21.5]
    """
    settings = Settings.parse(Document("cell", {"hours": hours, "engine": engine}))
    if not (isinstance(points, int) and 2 <= points <= limits.TIME_POINTS):
        raise HeterocystError(f"cell (points): should be a whole number from 2 to {limits.TIME_POINTS:,}.")
    if isinstance(model, str | Path):
        network, overrides = read_cell(Path(model)), {}
    else:
        model = model or load_model()
        network, overrides = model.network, dict(model.overrides)
    isolated = Model(network, Description(network=Path(network.source).name), overrides)
    return solve_cell(isolated, settings.hours, points, settings.engine, amounts)


def stability(model: ModelOrFile = None) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Finds the uniform steady states of a filament of vegetative cells, and analyses their linear stability.

    The filament has no ends, its cells neither grow nor differentiate, nothing is diluted, and no event fires.
    There is no noise, and every species is continuous, even with `method: ssa`. The steady states are those that a
    solver finds from seeded random starting points. If the network conserves a total, such as that of a protein's two
    forms, they have the total of its initial values.

    Args:
        model: A model, or a path as for `load_model`. The default is the 2016 model.

    Returns:
        Two tables. The first has the steady states, in the columns `state` (a number from 1), `variable` and `value`.
        The second is the dispersion relation, in the columns `state`, `wavenumber` (from 0 to π per cell), `chain`
        and `continuum`. The last two are the largest growth rate of a perturbation, per hour, in a chain of discrete
        cells and in its continuum approximation. A positive rate means that the state is unstable.

    Example:
        >>> states, dispersion = hc.stability()
        >>> dispersion.columns.tolist()
        ['state', 'wavenumber', 'chain', 'continuum']
    """
    from heterocyst.analysis.stability import stability as analyse

    return analyse(as_model(model))


@checked_keywords()
def export(
    model: ModelOrFile | Mapping[str, Model] = None,
    out: str | Path | None = None,
    *,
    protocol: Protocol = None,
    cells: int = 30,
    hours: float = 96,
    seed: int = 2016,
) -> dict[str, bytes]:
    """Exports a model for other tools: as SBML of one cell, as SBML of a filament, and as a COMBINE archive.

    The exported filament has a fixed number of cells. It leaves out noise, growth and division, which SBML cannot
    express, and its notes list all that it leaves out. Its cells are numbered from 1, so `c1_X` is at position 0.

    Args:
        model: A model, or a path as for `load_model`. The default is the 2016 model. Several models may be given by
            name, and each then gets a folder of its own.
        out: The folder to write the files to. By default they are only returned.
        protocol: Timed changes as for `simulate`, which become events of the filament. By default there are none.
        cells: The number of cells in the exported filament, by default 30.
        hours: The duration of the SED-ML experiment in the archive, by default 96 h.
        seed: The seed from which each cell's initial values and thresholds are drawn, by default 2016.

    Returns:
        The content of each file, by its name. With a protocol, `protocol.yaml` is among them.

    Example:
        >>> sorted(hc.export(out="exchange", cells=2))
        ['archive.omex', 'cell.xml', 'cell.yaml', 'filament.xml']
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


def export_conditions(config: Path, out: Path, settings: Mapping[str, Any]) -> None:
    """Exports each condition of a config. `settings` may replace the config's `cells`, `hours` and `seed`."""
    from heterocyst.config.study import load_study

    study = load_study([config])
    defaults = {"cells": study.config.exchange_cells, "hours": study.config.hours, "seed": study.config.seed}
    export(study.models, out, **{**defaults, **settings})
