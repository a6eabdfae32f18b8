"""Commands for a lab's own counts."""

import inspect
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import heterocyst as hc
from heterocyst.cli.options import named_folders, print_table, text_option
from heterocyst.common.flags import as_document, pairs
from heterocyst.observations.wording import READING

File = Annotated[Path, Argument(metavar="FILE", help="CSV, TSV, xlsx, xls or ods.")]
_REPEATABLE = ("by", "where")


def _takes_reading_options(command: Any) -> Any:
    """In place of its `**reading`."""
    *own, _ = inspect.signature(command).parameters.values()
    for name, (typed, meaning) in READING.items():
        texts = typed, meaning + " Repeatable." * (name in _REPEATABLE)
        kind: Any = list[str] | None if name in _REPEATABLE else str | None
        command.__annotations__[name] = annotation = Annotated[kind, text_option(*texts)]
        own.append(inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation))
    command.__signature__ = inspect.Signature(own)
    return command


def _checked(reading: dict[str, Any]) -> dict[str, Any]:
    from heterocyst.observations.options import Options

    by = [name.strip() for entry in reading["by"] or () for name in entry.split(",")]
    options = reading | {"by": by or None, "where": pairs("--where", reading["where"])}
    Options.parse(as_document(**options))  # so that an error names the flag
    return options


@_takes_reading_options
def observed(
    file: File,
    include_zeros: Annotated[bool, Option("--include-zeros", help="Count intervals of 0 in the moments.")] = False,
    **reading: Any,
) -> None:
    """Print the statistics of a lab's counts as CSV."""
    print_table(hc.observed(file, include_zeros=include_zeros, **_checked(reading)))


@_takes_reading_options
def compare(
    file: File,
    ensembles: Annotated[list[str], Argument(metavar="[NAME=]DIR...", help="Each named after its strain.")],
    out: Annotated[Path | None, Option(metavar="DIR", help="Also write the table and a figure here.")] = None,
    match: Annotated[list[str] | None, text_option("LABEL=NAME", "Which ensemble a label means. Repeatable.")] = None,
    time: Annotated[str | None, text_option("H", "Of a file that gives none.")] = None,
    **reading: Any,
) -> None:
    """Print how far measured histograms and percentages are from simulated ones, and draw them together."""
    from heterocyst.observations.matching import Source

    hours = Source.parse(as_document(file=str(file), time_h=time)).time_h
    folders, renamed = named_folders(ensembles), pairs("--match", match)
    print_table(hc.compare(file, folders, match=renamed, time=hours, out=out, **_checked(reading)))
