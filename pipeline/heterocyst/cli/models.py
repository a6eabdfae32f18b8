"""Commands that solve one cell of a model, and export a model."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import heterocyst as hc
from heterocyst.api.studies import parse_settings
from heterocyst.cli.options import (
    Changes,
    Engine,
    ModelFile,
    OutFolder,
    Protocol,
    chosen_model,
    print_table,
    text_option,
)
from heterocyst.common import limits
from heterocyst.common.errors import HeterocystError


def cell(
    file: Annotated[Path, Argument(metavar="FILE", help="An Antimony or SBML file, or a model's description.")],
    hours: Annotated[
        str,
        text_option(
            "H", "The time at which to end. It is in the model's own unit, unless a description has a time_unit."
        ),
    ],
    points: Annotated[
        int, Option(min=2, max=limits.TIME_POINTS, metavar="N", help="The number of evenly spaced times from 0 to H.")
    ],
    engine: Engine = None,
    amounts: Annotated[bool, Option("--amounts", help="Print species as amounts instead of concentrations.")] = False,
) -> None:
    """Solve one cell without noise, and print it as CSV."""
    print_table(hc.cell(file, points=points, amounts=amounts, **parse_settings(hours=hours, engine=engine)), 15)


def export(
    out: OutFolder = Path("results/exchange"),
    model: ModelFile = None,
    changes: Changes = None,
    protocol: Protocol = None,
    config: Annotated[
        Path | None,
        Option(
            metavar="FILE",
            help="Export each condition of this config instead of one model. The config then gives the defaults of "
            "--cells, --hours and --seed.",
        ),
    ] = None,
    cells: Annotated[
        int | None,
        Option(
            min=1, max=limits.EXPORTED_CELLS, metavar="N", help="The number of cells in the filament. [default: 30]"
        ),
    ] = None,
    hours: Annotated[
        str | None, text_option("H", "The duration of the archive's SED-ML experiment, in hours. [default: 96]")
    ] = None,
    seed: Annotated[
        str | None, text_option("S", "The seed for each cell's initial values and thresholds. [default: 2016]")
    ] = None,
) -> None:
    """Export a model for other tools.

    It is written as SBML of one cell, as SBML of a whole filament, and as a COMBINE archive.
    """
    from heterocyst.api.models import export_conditions

    if config and (model or changes or protocol):
        raise HeterocystError("--config names its own model and changes. Leave out --model, --set and --protocol.")
    settings = parse_settings(hours=hours, seed=seed) | ({"cells": cells} if cells else {})
    if config:
        export_conditions(config, out, settings)
    else:
        hc.export(chosen_model(model, changes), out, protocol=protocol, **settings)
