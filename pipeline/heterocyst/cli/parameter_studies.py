"""Commands that run many sets of parameters. After an interruption, each goes on where it was."""

from pathlib import Path
from typing import Annotated

from typer import Argument

import heterocyst as hc
from heterocyst.cli.options import OutFolder, Threads, named_folders, print_table, text_option
from heterocyst.common.progress import say

ConfigFile = Annotated[Path, Argument(metavar="CONFIG")]
Name = Annotated[str | None, text_option("NAME", "Only this one. [default: all]")]


def scan(config: ConfigFile, out: OutFolder, name: Name = None, threads: Threads = None) -> None:
    """Run a config's `scans`, to a table and a figure each."""
    for each in _names(config, "scans", name):
        hc.scan(config, name=each, out=out, threads=threads)
        say(f"Wrote {out / f'{each}.csv'} and its figure.")


def sobol(config: ConfigFile, out: OutFolder, name: Name = None, threads: Threads = None) -> None:
    """Work out a config's `sobol` indices."""
    for each in _names(config, "sobol", name):
        print_table(hc.sobol(config, name=each, out=out, threads=threads), 3)


def fit(config: ConfigFile, out: OutFolder, threads: Threads = None) -> None:
    """Calibrate parameters to observations. Run it again to resume."""
    print_table(hc.fit(config, out=out, threads=threads).determination, 5)


def infer(config: ConfigFile, out: OutFolder, threads: Threads = None) -> None:
    """Find what observations say about parameters. Run it again to resume."""
    print_table(hc.infer(config, out=out, threads=threads).summary, 4)


def choose(
    folders: Annotated[list[str], Argument(metavar="[NAME=]DIR...", help="What `infer` wrote, with `leave_out`.")],
) -> None:
    """Print which model predicts left-out counts best."""
    print_table(hc.choose(named_folders(folders)), 4)


def _names(config: Path, kind: str, name: str | None) -> list[str | None]:
    """All are checked before any runs. With none, the search itself says so."""
    from heterocyst.api.parameter_studies import searches_in
    from heterocyst.config.study import load_study

    return [name] if name else [each for key, each in searches_in(load_study([config])) if key == kind] or [None]
