"""Commands for a lab's own counts."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Context, Option

import heterocyst as hc
from heterocyst.cli.options import as_document, named_folders, pairs, print_table, text_option

File = Annotated[Path, Argument(metavar="FILE", help="CSV, TSV, xlsx, xls or ods.")]
Layout = Annotated[str | None, text_option("NAME", "Where two readings fit; the message names them.")]
HeterocystType = Annotated[str | None, text_option("LABEL", "With a row for each cell: what marks a heterocyst.")]
Sheet = Annotated[str | None, text_option("NAME", "Read only this sheet of a workbook.")]
Encoding = Annotated[str | None, text_option("NAME", "Of text that is neither Unicode nor Windows-1252.")]
Column = Annotated[str | None, text_option("HEADER", "Where it cannot be recognised.")]
By = Annotated[list[str] | None, text_option("HEADER", "Group by these columns only. Repeatable, or with commas.")]
Where = Annotated[list[str] | None, text_option("HEADER=LABEL", "Keep only these groups. Repeatable.")]
Values = Annotated[str | None, text_option("counts|fractions|percentages", "What a histogram holds.")]
SampleSize = Annotated[str | None, text_option("N", "Intervals behind each histogram that is not in counts.")]
Shortest = Annotated[str | None, text_option("N", "The source reports no shorter interval; 1 if it omits 0.")]
Longest = Annotated[str | None, text_option("N", "The source reports no longer interval.")]
PooledFrom = Annotated[str | None, text_option("N", "This bin also holds all longer intervals.")]


def _reading_options(context: Context) -> dict[str, Any]:
    from heterocyst.observations.options import Options

    options = {key: context.params[key] for key in Options.model_fields}
    by = [name.strip() for entry in options["by"] or () for name in entry.split(",")]
    options |= {"by": by or None, "where": pairs("--where", options["where"])}
    Options.parse(as_document(**options))  # so that an error names the flag
    return options


def observed(
    context: Context, file: File,
    include_zeros: Annotated[bool, Option("--include-zeros", help="Count intervals of 0 in the moments.")] = False,
    by: By = None, where: Where = None, shortest: Shortest = None, longest: Longest = None,
    pooled_from: PooledFrom = None, values: Values = None, sample_size: SampleSize = None, layout: Layout = None,
    interval_column: Column = None, count_column: Column = None, pattern_column: Column = None,
    time_column: Column = None, heterocyst_type: HeterocystType = None, sheet: Sheet = None, encoding: Encoding = None,
) -> None:  # fmt: skip
    """Print the statistics of a lab's counts as CSV."""
    print_table(hc.observed(file, include_zeros=include_zeros, **_reading_options(context)))


def compare(
    context: Context, file: File,
    ensembles: Annotated[list[str], Argument(metavar="[NAME=]DIR...", help="Each named after its strain.")],
    out: Annotated[Path | None, Option(metavar="DIR", help="Also write the table and a figure here.")] = None,
    match: Annotated[list[str] | None, text_option("LABEL=NAME", "Which ensemble a label means. Repeatable.")] = None,
    time: Annotated[str | None, text_option("H", "Of a file that gives none.")] = None,
    by: By = None, where: Where = None, shortest: Shortest = None, longest: Longest = None,
    pooled_from: PooledFrom = None, values: Values = None, sample_size: SampleSize = None, layout: Layout = None,
    interval_column: Column = None, count_column: Column = None, pattern_column: Column = None,
    time_column: Column = None, heterocyst_type: HeterocystType = None, sheet: Sheet = None, encoding: Encoding = None,
) -> None:  # fmt: skip
    """Print how far measured histograms and percentages are from simulated ones, and draw them together."""
    from heterocyst.observations.matching import Source

    hours = Source.parse(as_document(file=str(file), time_h=time)).time_h
    folders, renamed = named_folders(ensembles), pairs("--match", match)
    print_table(hc.compare(file, folders, match=renamed, time=hours, out=out, **_reading_options(context)))
