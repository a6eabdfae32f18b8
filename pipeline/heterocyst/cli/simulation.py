"""Commands for one ensemble."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import heterocyst as hc
from heterocyst.cli.options import (
    Changes,
    ModelFile,
    OutFolder,
    Protocol,
    Threads,
    chosen_model,
    print_table,
    print_text,
    text_option,
)
from heterocyst.common.errors import HeterocystError
from heterocyst.common.flags import as_document
from heterocyst.common.native import cores

Folders = Annotated[list[Path], Argument(metavar="DIR...", help="An ensemble, or its batches.")]
Times = Annotated[list[float] | None, Option("--time", metavar="H", help="Only this time. Repeatable.")]


def simulate(
    out: OutFolder,
    model: ModelFile = None,
    changes: Changes = None,
    protocol: Protocol = None,
    engine: Annotated[str | None, text_option("roadrunner|vector|reference", "[default: vector]")] = None,
    replicates: Annotated[str | None, text_option("N", "Filaments. [default: 192]")] = None,
    cells: Annotated[str | None, text_option("N", "Cells at the start. [default: 150]")] = None,
    hours: Annotated[str | None, text_option("H", "[default: 96]")] = None,
    every: Annotated[str | None, text_option("H", "Hours between stored patterns. [default: 1]")] = None,
    seed: Annotated[str | None, text_option("S", "[default: 2016]")] = None,
    threads: Threads = None,
    step: Annotated[str | None, text_option("H", "The longest time step. [default: 0.025]")] = None,
    integrator: Annotated[str | None, text_option("auto|euler|rosenbrock", "[default: auto]")] = None,
    keep: Annotated[str | None, text_option("N", "Filaments that keep whole states. [default: 4, if small]")] = None,
    keep_every: Annotated[str | None, text_option("H", "Hours between kept states. [default: 0.5]")] = None,
    first_replicate: Annotated[str | None, text_option("N", "Where a further batch starts. [default: 0]")] = None,
) -> None:
    """Simulate one ensemble of filaments."""
    from heterocyst.filament.settings import Settings

    options = as_document(
        engine=engine,
        replicates=replicates,
        cells=cells,
        hours=hours,
        every=every,
        seed=seed,
        step=step,
        integrator=integrator,
        keep=keep,
        keep_every=keep_every,
        first_replicate=first_replicate,
    )
    settings = Settings.parse(options).model_dump()  # here, so that an error names the flag
    hc.simulate(chosen_model(model, changes), protocol=protocol, out=out, threads=cores(threads), **settings)


def statistics(folders: Folders) -> None:
    """Print an ensemble's pattern statistics as CSV."""
    print_table(hc.statistics(hc.open_ensemble(*folders)))


def patterns(folders: Folders, times: Times = None) -> None:
    """Print an ensemble as CSV, with one filament in each row."""
    from heterocyst.storage.tables import pattern_rows

    print_text(pattern_rows(hc.open_ensemble(*folders), times))


def cells(
    folders: Folders,
    times: Times = None,
    states: Annotated[bool, Option("--states", help="Add sizes and variables, for the kept filaments only.")] = False,
) -> None:
    """Print an ensemble as CSV, with one cell in each row."""
    from heterocyst.storage.tables import cell_rows, state_rows

    print_text((state_rows if states else cell_rows)(hc.open_ensemble(*folders), times))


def lineage(
    folders: Folders,
    cell: Annotated[int | None, Option(metavar="ID", help="The states of this cell and its ancestors instead.")] = None,
    replicate: Annotated[int | None, Option(metavar="N", help="[default: all kept; the first for one cell]")] = None,
    summary: Annotated[bool, Option("--statistics", help="The statistics of single cells instead.")] = False,
) -> None:
    """Print the family tree of the kept filaments as CSV."""
    if summary and (cell, replicate) != (None, None):
        raise HeterocystError("--statistics is of all kept filaments. Leave out --cell and --replicate.")
    ensemble = hc.open_ensemble(*folders)
    if summary:
        print_table(hc.cell_statistics(ensemble))
    else:
        print_table(ensemble.lineage(replicate) if cell is None else ensemble.history(cell, replicate), 7)
