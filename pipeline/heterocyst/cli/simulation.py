"""Commands that simulate one ensemble and print what it holds."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import heterocyst as hc
from heterocyst.api.studies import parse_settings
from heterocyst.cli.options import (
    Changes,
    Engine,
    Integrator,
    ModelFile,
    Observables,
    OutFolder,
    Protocol,
    Step,
    Threads,
    chosen_model,
    chosen_observables,
    print_table,
    print_text,
    text_option,
)
from heterocyst.common.errors import HeterocystError
from heterocyst.common.native import cores

Folders = Annotated[
    list[Path], Argument(metavar="DIR...", help="The folder of an ensemble, or one folder for each of its batches.")
]
Times = Annotated[
    list[float] | None,
    Option("--time", metavar="H", help="Print only this time, in hours. May be repeated. [default: all stored times]"),
]


def simulate(
    out: OutFolder,
    model: ModelFile = None,
    changes: Changes = None,
    protocol: Protocol = None,
    observables: Observables = None,
    engine: Engine = None,
    replicates: Annotated[str | None, text_option("N", "The number of filaments. [default: 192]")] = None,
    cells: Annotated[str | None, text_option("N", "The number of cells that each starts with. [default: 150]")] = None,
    hours: Annotated[str | None, text_option("H", "The time at which to end, in hours. [default: 96]")] = None,
    every: Annotated[
        str | None, text_option("H", "The hours between two stored patterns of cell types. [default: 1]")
    ] = None,
    seed: Annotated[str | None, text_option("S", "The seed of the random numbers. [default: 2016]")] = None,
    threads: Threads = None,
    step: Step = None,
    integrator: Integrator = None,
    keep: Annotated[
        str | None,
        text_option(
            "N",
            "The number of filaments for which every variable of every cell is stored. "
            "[default: 4, or 0 if these states would be very large]",
        ),
    ] = None,
    keep_every: Annotated[
        str | None, text_option("H", "The hours between two stored states of the kept filaments. [default: 0.5]")
    ] = None,
    first_replicate: Annotated[
        str | None, text_option("N", "The number of the first replicate, for adding a batch. [default: 0]")
    ] = None,
) -> None:
    """Simulate one ensemble of filaments."""
    settings = parse_settings(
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
    chosen = chosen_model(model, changes).with_observables(chosen_observables(observables), "--observable")
    hc.simulate(chosen, protocol=protocol, out=out, threads=cores(threads), **settings)


def statistics(folders: Folders) -> None:
    """Print an ensemble's pattern statistics and observables as CSV."""
    print_table(hc.statistics(hc.open_ensemble(*folders)))


def patterns(folders: Folders, times: Times = None) -> None:
    """Print an ensemble as CSV, with one filament in each row."""
    from heterocyst.storage.tables import pattern_rows

    print_text(pattern_rows(hc.open_ensemble(*folders), times))


def cells(
    folders: Folders,
    times: Times = None,
    states: Annotated[
        bool, Option("--states", help="Print only the kept filaments, with each cell's size and variables.")
    ] = False,
) -> None:
    """Print an ensemble as CSV, with one cell in each row."""
    from heterocyst.storage.tables import cell_rows, state_rows

    print_text((state_rows if states else cell_rows)(hc.open_ensemble(*folders), times))


def lineage(
    folders: Folders,
    cell: Annotated[
        int | None, Option(metavar="ID", help="Print the states of this cell and its ancestors instead of the tree.")
    ] = None,
    replicate: Annotated[
        int | None,
        Option(metavar="N", help="Print only this kept filament. [default: all of them, or the first with --cell]"),
    ] = None,
    summary: Annotated[
        bool, Option("--statistics", help="Print the statistics of single cells instead of the tree.")
    ] = False,
) -> None:
    """Print the lineage tree of the kept filaments as CSV."""
    if summary and (cell, replicate) != (None, None):
        raise HeterocystError("--statistics covers all kept filaments. Leave out --cell and --replicate.")
    ensemble = hc.open_ensemble(*folders)
    if summary:
        print_table(hc.cell_statistics(ensemble))
    else:
        print_table(ensemble.lineage(replicate) if cell is None else ensemble.history(cell, replicate), 7)
