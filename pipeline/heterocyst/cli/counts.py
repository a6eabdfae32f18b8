"""The commands that summarise a lab's own counts and compare them with simulations."""

import inspect
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import heterocyst as hc
from heterocyst.cli.options import named_folders, print_table, text_option
from heterocyst.common.flags import as_document, pairs
from heterocyst.observations.option_help import OPTION_HELP

File = Annotated[Path, Argument(metavar="FILE", help="The counts, as a CSV, TSV, xlsx, xls or ods file.")]
Measures = Annotated[
    list[str] | None,
    text_option(
        "HEADER=NAME", "This column measures this name or observable of the model. This option can be repeated."
    ),
]
Time = Annotated[str | None, text_option("H", "The counts were taken at H hours. Use this if the file gives no time.")]
_DIGITS, _TIDY_DIGITS = 10, 15  # a tidy table has more, so that reading it again gives the same statistics
_REPEATABLE = ("columns", "by", "where")


def takes_reading_options(command: Any) -> Any:
    """Replaces `**reading` in a command's signature with the options for reading counts, so that Typer sees them."""
    *own, _ = inspect.signature(command).parameters.values()
    for name, (typed, meaning) in OPTION_HELP.items():
        texts = typed, meaning + " This option can be repeated." * (name in _REPEATABLE)
        kind: Any = list[str] | None if name in _REPEATABLE else str | None
        command.__annotations__[name] = annotation = Annotated[kind, text_option(*texts)]
        own.append(inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation))
    command.__signature__ = inspect.Signature(own)
    return command


def parse_reading_options(reading: dict[str, Any]) -> dict[str, Any]:
    from heterocyst.observations.options import Options

    by = [name.strip() for entry in reading["by"] or () for name in entry.split(",")]
    options = reading | {
        "columns": reading["columns"] or None,
        "by": by or None,
        "where": pairs("--where", reading["where"]),
    }
    Options.parse(as_document(**options))  # checked here too, so that an error names the flag
    return options


@takes_reading_options
def observed(
    file: File,
    include_zeros: Annotated[
        bool,
        Option(
            "--include-zeros",
            help="Count adjacent heterocysts as intervals of 0 in the mean, variance and skewness, and as even "
            "intervals in `even_percent`.",
        ),
    ] = False,
    tidy: Annotated[
        bool, Option("--tidy", help="Print the counts as they were understood, in the tidy format, and no statistics.")
    ] = False,
    **reading: Any,
) -> None:
    """Print the pattern statistics of a lab's counts as CSV.

    The layout of the table is detected. Notes on how it was read go to standard error.
    """
    table = hc.observed(file, include_zeros=include_zeros, tidy=tidy, **parse_reading_options(reading))
    print_table(table, _TIDY_DIGITS if tidy else _DIGITS)


@takes_reading_options
def compare(
    file: File,
    ensembles: Annotated[
        list[str],
        Argument(
            metavar="[NAME=]DIR...",
            help="The folders of the ensembles. Name each after its strain, or put NAME= in front.",
        ),
    ],
    out: Annotated[Path | None, Option(metavar="DIR", help="Also write the table and a figure to this folder.")] = None,
    match: Annotated[
        list[str] | None,
        text_option(
            "LABEL=NAME", "Compare the counts that have this label with this ensemble. This option can be repeated."
        ),
    ] = None,
    time: Time = None,
    measures: Measures = None,
    scale: Annotated[bool, Option("--scale", help="Estimate an unknown scale of the measured levels.")] = False,
    background: Annotated[
        bool, Option("--background", help="Estimate an unknown background of the measured levels.")
    ] = False,
    **reading: Any,
) -> None:
    """Compare a lab's counts and measured levels with simulated ensembles, and print the result as CSV.

    Each sample gets the distance between its histogram and the simulated one, and both values of each statistic.
    """
    from heterocyst.observations.matching import Source

    hours = Source.parse(as_document(file=str(file), time_h=time)).time_h
    folders, renamed = named_folders(ensembles), pairs("--match", match)
    options: dict[str, Any] = parse_reading_options(reading) | {"measures": pairs("--measures", measures) or None}
    print_table(
        hc.compare(file, folders, match=renamed, time=hours, out=out, scale=scale, background=background, **options)
    )
