"""The command that compares a lab's strains with a control."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import heterocyst as hc
from heterocyst.cli.counts import parse_reading_options, takes_reading_options
from heterocyst.cli.options import print_table

Files = Annotated[
    list[Path],
    Argument(
        metavar="FILE...",
        help="The counts, in any form that `observed` reads. Of several files, one that names no strain is named "
        "after its strain.",
    ),
]
Control = Annotated[str, Option(metavar="NAME", help="The strain with which the others are compared.")]


@takes_reading_options
def contrast(
    files: Files,
    control: Control,
    out: Annotated[
        Path | None,
        Option(metavar="DIR", help="Also write the tables, a figure and a methods paragraph to this folder."),
    ] = None,
    paired: Annotated[
        bool | None,
        Option(
            "--paired/--unpaired",
            help="Say whether replicates with the same name form pairs. By default they do if they are experiments, "
            "batches or dates that the strain shares with the control.",
        ),
    ] = None,
    include_zeros: Annotated[
        bool, Option("--include-zeros", help="Count adjacent heterocysts as intervals of 0, as `observed` does.")
    ] = False,
    **reading: Any,
) -> None:
    """Test how each strain in a lab's counts differs from a control, and print the result as CSV.

    The biological replicate is the unit of each test. Whether each strain's spacing is more regular than chance
    would give is said on standard error.
    """
    options = parse_reading_options(reading)
    print_table(hc.contrast(files, control, out=out, paired=paired, include_zeros=include_zeros, **options))
