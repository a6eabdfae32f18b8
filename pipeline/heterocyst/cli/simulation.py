"""Commands for one ensemble."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from heterocyst.cli.options import (
    Changes,
    ModelFile,
    OutFolder,
    Protocol,
    Threads,
    as_document,
    chosen_model,
    cores,
    print_table,
    print_text,
    text_option,
)
from heterocyst.common.errors import HeterocystError
from heterocyst.common.progress import progress_bar

Folders = Annotated[list[Path], Argument(metavar="DIR...", help="An ensemble, or its batches.")]
Times = Annotated[list[float] | None, Option("--time", metavar="H", help="Only this time. Repeatable.")]


def simulate(
    out: OutFolder,
    model: ModelFile = None,
    changes: Changes = None,
    protocol: Protocol = None,
    engine: Annotated[str | None, text_option("roadrunner|vector", "[default: vector]")] = None,
    replicates: Annotated[str | None, text_option("N", "Filaments. [default: 192]")] = None,
    cells: Annotated[str | None, text_option("N", "Cells at the start. [default: 150]")] = None,
    hours: Annotated[str | None, text_option("H", "[default: 96]")] = None,
    every: Annotated[str | None, text_option("H", "Hours between stored patterns. [default: 1]")] = None,
    seed: Annotated[str | None, text_option("S", "[default: 2016]")] = None,
    threads: Threads = None,
    step: Annotated[str | None, text_option("H", "The longest time step. [default: 0.025]")] = None,
    keep: Annotated[str | None, text_option("N", "Filaments that keep whole states. [default: 4, if small]")] = None,
    keep_every: Annotated[str | None, text_option("H", "Hours between kept states. [default: 0.5]")] = None,
    first_replicate: Annotated[str | None, text_option("N", "Where a further batch starts. [default: 0]")] = None,
) -> None:
    """Simulate one ensemble of filaments."""
    from heterocyst.filament.settings import Settings
    from heterocyst.filament.simulation import Simulation
    from heterocyst.storage.writer import write_to_folder

    options = as_document(
        engine=engine, replicates=replicates, cells=cells, hours=hours, every=every, seed=seed, step=step,
        keep=keep, keep_every=keep_every, first_replicate=first_replicate,
    )  # fmt: skip
    settings = Settings.parse(options)
    simulation = Simulation(chosen_model(model, changes, protocol), settings)
    simulation.measure()
    with progress_bar("Simulating", settings.replicates) as advance:
        write_to_folder(simulation, simulation.replicates(cores(threads), advance), out)


def statistics(folders: Folders) -> None:
    """Print an ensemble's pattern statistics as CSV."""
    from heterocyst.analysis.statistics import statistics as tabulate
    from heterocyst.storage.reader import open_folders

    print_table(tabulate(open_folders(folders)))


def patterns(folders: Folders, times: Times = None) -> None:
    """Print an ensemble as CSV, with one filament in each row."""
    from heterocyst.storage.reader import open_folders
    from heterocyst.storage.tables import pattern_rows

    print_text(pattern_rows(open_folders(folders), times))


def cells(
    folders: Folders,
    times: Times = None,
    states: Annotated[bool, Option("--states", help="Add sizes and variables, for the kept filaments only.")] = False,
) -> None:
    """Print an ensemble as CSV, with one cell in each row."""
    from heterocyst.storage.reader import open_folders
    from heterocyst.storage.tables import cell_rows, state_rows

    print_text((state_rows if states else cell_rows)(open_folders(folders), times))


def lineage(
    folders: Folders,
    cell: Annotated[int | None, Option(metavar="ID", help="The states of this cell and its ancestors instead.")] = None,
    replicate: Annotated[int | None, Option(metavar="N", help="[default: all kept; the first for one cell]")] = None,
    summary: Annotated[bool, Option("--statistics", help="The statistics of single cells instead.")] = False,
) -> None:
    """Print the family tree of the kept filaments as CSV."""
    from heterocyst.analysis.single_cells import cell_statistics
    from heterocyst.storage.reader import open_folders

    if summary and (cell, replicate) != (None, None):
        raise HeterocystError("--statistics is of all kept filaments. Leave out --cell and --replicate.")
    ensemble = open_folders(folders)
    if summary:
        print_table(cell_statistics(ensemble))
    else:
        print_table(ensemble.lineage(replicate) if cell is None else ensemble.history(cell, replicate), 7)
