"""The function that compares a lab's strains with a control."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from heterocyst.analysis.contrast.details import details_of
from heterocyst.analysis.contrast.table import contrast_samples
from heterocyst.api.counts import (
    Columns,
    Counts,
    documents_reading_options,
    read_counts,
    reading_options,
    with_messages,
)
from heterocyst.api.keywords import checked_keywords
from heterocyst.common.errors import HeterocystError
from heterocyst.common.outputs import write_outputs
from heterocyst.common.tables import to_csv
from heterocyst.observations.options import Layout, Options, Values
from heterocyst.observations.samples import Observations

_DOTS_PER_INCH = 300


@checked_keywords()
@documents_reading_options
def contrast(
    counts: Counts | Sequence[Counts],
    control: str,
    *,
    out: str | Path | None = None,
    paired: bool | None = None,
    include_zeros: bool = False,
    layout: Layout | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    columns: Columns | None = None,
    interval_column: str | None = None,
    count_column: str | None = None,
    pattern_column: str | None = None,
    time_column: str | None = None,
    heterocyst_type: str | None = None,
    heterocyst_low: str | None = None,
    heterocyst_high: str | None = None,
    threshold: float | None = None,
    by: str | Sequence[str] | None = None,
    where: Mapping[str, str | float] | None = None,
    values: Values | None = None,
    sample_size: int | None = None,
    shortest: int | None = None,
    longest: int | None = None,
    pooled_from: int | None = None,
) -> pd.DataFrame:
    """Tests how each strain in a lab's counts differs from a control, with the biological replicate as the unit.

    It also tests whether each strain's spacing is more regular than chance would give, and says so on standard error.

    Args:
        counts: A DataFrame, or the path of a file that `observed` reads, or a list of them. In a list, a file
            that names no strain is named after its strain.
        control: The name of the strain with which the others are compared.
        out: A folder in which to write the tables, a figure and a methods paragraph. By default, nothing is written.
        paired: Whether replicates with the same name form pairs. By default they do if they are experiments,
            batches or dates that the strain shares with the control.
        include_zeros: Whether adjacent heterocysts count as intervals of 0 in the mean, variance and skewness, and as
            even intervals in `even_percent`. By default they do not.
        {reading options}

    Returns:
        A table with a row for each strain but the control, each time and each statistic, named by `condition`,
        `group` (any further labels), `time_h` and `quantity`. `difference` is `mean` minus `control_mean`, and
        `lower` and `upper` are its 95% confidence interval. `p_value` is from the t test that `test` and `paired`
        name, on `replicates` and `control_replicates` values. `p_adjusted` is adjusted for all rows by Holm's method.
        `attrs["methods"]` is the methods paragraph. `attrs["regularity"]` and `attrs["replicates"]` hold the columns
        of two further tables, for `pd.DataFrame`.

    Example:
        >>> import pandas as pd
        >>> counts = pd.DataFrame({"strain": ["WT"] * 3 + ["patS"] * 3, "culture": list("abcdef")})
        >>> counts["% heterocysts"] = [8.1, 9.4, 8.6, 17.2, 21.0, 18.9]
        >>> hc.contrast(counts, control="WT")[["condition", "difference", "lower", "upper", "p_value"]].round(3)
          condition  difference  lower   upper  p_value
        0      patS      10.333   6.14  14.527    0.006
    """
    options = reading_options("contrast", locals())
    if paired not in (None, True, False):
        raise HeterocystError(f"contrast (paired): give True, False or None, not {paired!r}.")
    sources: Sequence[Any] = counts if isinstance(counts, list | tuple) else [counts]
    read = [read_counts(each, options, combine_replicates=True) for each in sources]
    simulated = [_by_simulated_filament(*each, options) for each in zip(sources, read, strict=True)]
    read = [again or first for again, first in zip(simulated, read, strict=True)]
    files = {name: each.samples for name, each in zip(_short_names(sources), read, strict=True)}
    table, details, messages = contrast_samples(files, str(control), paired, include_zeros, all(simulated))
    table.attrs = details.as_attrs()
    notes = [note for each in read for note in each.notes] + messages.notes
    with_messages(table, notes, [warning for each in read for warning in each.warnings] + messages.warnings)
    if out is not None:
        write_outputs(Path(out), _files(table))
    return table


def _by_simulated_filament(source: Counts, read: Observations, options: Options) -> Observations | None:
    """Reads a table of simulated filaments again, with each as a replicate, since they are independent.

    Only in such a table does the reader pass over a column `replicate`. For any other, this returns None.
    """
    if options.columns or isinstance(source, Observations) or any(s.replicates or not s.patterns for s in read.samples):
        return None
    try:
        return read_counts(source, options.model_copy(update={"columns": {"replicate": ("replicate",)}}), True)
    except HeterocystError:  # there is no such column
        return None


def _short_names(sources: Sequence[Counts]) -> list[str]:
    """Returns what tells the files apart: their names, or else their folders', as for the `cells.csv` of `trace`."""
    paths = [
        Path(each if isinstance(each, str | os.PathLike) else f"table{number}").absolute()
        for number, each in enumerate(sources, 1)
    ]
    for names in ([path.stem for path in paths], [path.parent.name for path in paths], [*map(str, paths)]):
        if len(set(names)) == len(names) > 0:
            return names
    raise HeterocystError("contrast: give at least one file of counts, and each only once.")


def _files(table: pd.DataFrame) -> dict[str, bytes]:
    from heterocyst.api.drawings.comparisons import draw_contrast
    from heterocyst.figures.style import rendered, styled

    details = details_of(table)
    tables = {"contrast": table, "regularity": details.regularity, "replicates": details.replicates}
    files = {f"{name}.csv": to_csv(each).encode() for name, each in tables.items()}
    with styled():
        picture = draw_contrast(table)
        files |= {f"contrast.{kind}": rendered(picture, kind, _DOTS_PER_INCH) for kind in ("png", "pdf", "svg")}
    return files | {"methods.txt": f"{details.methods}\n".encode()}
