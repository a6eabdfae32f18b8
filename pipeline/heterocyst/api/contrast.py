"""The function that compares a lab's strains with a control."""

import functools
from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd

from heterocyst.analysis.contrast.details import details_of
from heterocyst.analysis.contrast.table import contrast_samples
from heterocyst.api.counts import (
    Columns,
    documents_reading_options,
    read_counts,
    reading_options,
    with_messages,
)
from heterocyst.api.keywords import checked_keywords
from heterocyst.api.strain_files import StrainCounts, read_strain_files
from heterocyst.common.errors import HeterocystError
from heterocyst.common.outputs import write_outputs
from heterocyst.common.tables import to_csv
from heterocyst.observations.options import Layout, Values

_DOTS_PER_INCH = 300


@checked_keywords()
@documents_reading_options
def contrast(
    counts: StrainCounts,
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
            that names no strain is named after its strain. In a mapping, each key stands for the file's name.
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
    read = read_strain_files("contrast", counts, options, functools.partial(read_counts, combine_replicates=True))
    table, details, messages = contrast_samples(read.samples, str(control), paired, include_zeros, read.is_simulated)
    table.attrs = details.as_attrs()
    with_messages(table, read.notes + messages.notes, read.warnings + messages.warnings)
    if out is not None:
        write_outputs(Path(out), contrast_files(table))
    return table


def contrast_files(table: pd.DataFrame) -> dict[str, bytes]:
    """Returns the files that `out` gets, by name."""
    from heterocyst.api.drawings.comparisons import draw_contrast
    from heterocyst.figures.style import rendered, styled

    details = details_of(table)
    tables = {"contrast": table, "regularity": details.regularity, "replicates": details.replicates}
    files = {f"{name}.csv": to_csv(each).encode() for name, each in tables.items()}
    with styled():
        picture = draw_contrast(table)
        files |= {f"contrast.{kind}": rendered(picture, kind, _DOTS_PER_INCH) for kind in ("png", "pdf", "svg")}
    return files | {"methods.txt": f"{details.methods}\n".encode()}
