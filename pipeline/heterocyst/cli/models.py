"""Commands for one model."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import heterocyst as hc
from heterocyst.cli.options import (
    Changes,
    ModelFile,
    OutFolder,
    Protocol,
    chosen_model,
    print_table,
    text_option,
)
from heterocyst.common import limits
from heterocyst.common.flags import as_document


def cell(
    file: Annotated[Path, Argument(metavar="FILE", help="Antimony, SBML, or a description.")],
    hours: Annotated[str, text_option("H", "In the model's own unit, unless its description has a time_unit.")],
    points: Annotated[int, Option(min=2, max=limits.TIME_POINTS, metavar="N", help="Rows, from 0 to H.")],
    engine: Annotated[str | None, text_option("roadrunner|vector|reference", "[default: vector]")] = None,
    amounts: Annotated[bool, Option("--amounts", help="Amounts, not concentrations.")] = False,
) -> None:
    """Solve one cell accurately, without noise, and print it as CSV."""
    from heterocyst.filament.settings import Settings

    settings = Settings.parse(as_document(hours=hours, engine=engine))
    print_table(hc.cell(file, settings.hours, points, engine=settings.engine, amounts=amounts), 15)


def export(
    out: OutFolder = Path("results/exchange"),
    model: ModelFile = None,
    changes: Changes = None,
    protocol: Protocol = None,
    config: Annotated[Path | None, Option(metavar="FILE", help="Export each of its conditions, not one model.")] = None,
    cells: Annotated[
        int | None, Option(min=1, max=limits.EXPORTED_CELLS, metavar="N", help="In the filament. [default: 30]")
    ] = None,
    hours: Annotated[str | None, text_option("H", "For the SED-ML. [default: 96]")] = None,
    seed: Annotated[str | None, text_option("S", "For each cell's start and thresholds. [default: 2016]")] = None,
) -> None:
    """Write a model as SBML, as a filament in plain SBML, and as a COMBINE archive."""
    from heterocyst.common.errors import HeterocystError
    from heterocyst.config.study import load_study
    from heterocyst.filament.settings import Settings

    options = as_document(hours=hours, seed=seed)
    if config and (model or changes or protocol):
        raise HeterocystError("--config names its own model and changes. Leave out --model, --set and --protocol.")
    if config:
        study = load_study([config])
        options.data = {"hours": study.config.hours, "seed": study.config.seed} | options.data
        cells = cells or study.config.exchange_cells
    settings = Settings.parse(options)
    models = study.models if config else chosen_model(model, changes)
    hc.export(models, out, protocol=protocol, cells=cells or 30, hours=settings.hours, seed=settings.seed)
