"""Selects what a figure of a contrast shows. A group is one strain at one time."""

import functools
import textwrap

import numpy as np
import pandas as pd

from heterocyst.analysis.contrast.details import Details
from heterocyst.common.warnings import warn
from heterocyst.figures.canvas import request

NEEDED_COLUMNS = ("condition", "group", "time_h", "quantity", "p_adjusted", "test", "replicates", "control_replicates")
_MAX_STRAINS, _MAX_COMPARISONS = 40, 72  # More would not be legible on a page.
_MAX_NAME_LINES = 4
# The axes reach twice as far as this quantile of each group's intervals, so that an outlier cannot flatten the rest.
_BULK_QUANTILE, _AXIS_REACH = 0.9, 2


class Groups:
    """The rows of a contrast, which may be a selection, and the data of the groups that they compare.

    Each table gains the column `facet`, which names the time and any other labels within which strains are compared.
    """

    def __init__(self, table: pd.DataFrame, details: Details) -> None:
        control, replicates, measurements = details.control, details.replicates, details.measurements
        self.control, self.include_zeros = control, details.include_zeros
        table = _within_limits(table)
        self.strains: list[str] = [control, *table["condition"].unique()]
        self.table = _with_facet(table.sort_values(["group", "time_h"], kind="stable"))
        self.facets: list[str] = [*self.table["facet"].unique()]
        compared = self.table[["condition", "facet"]]
        shown = pd.concat([compared, compared.assign(condition=control)]).drop_duplicates()
        self.replicates = _with_facet(replicates.dropna(subset="value")).merge(shown)
        self.measurements = _with_facet(measurements[measurements["weight"] > 0]).merge(shown)

    @functools.cached_property
    def longest_shown(self) -> int:
        """The longest interval that the axes show."""
        by_group = self.measurements.groupby(["condition", "facet"])
        bulk = max(
            np.quantile(rows["interval"], _BULK_QUANTILE, weights=rows["weight"], method="inverted_cdf")
            for _, rows in by_group
        )
        return int(min(self.measurements["interval"].max(), _AXIS_REACH * max(bulk, 10)))


def _within_limits(table: pd.DataFrame) -> pd.DataFrame:
    comparisons = table.groupby(["condition", "group", "time_h"], sort=False, dropna=False).ngroup()
    is_shown = (table["condition"].factorize()[0] < _MAX_STRAINS) & (comparisons < _MAX_COMPARISONS)
    if not is_shown.all():
        warn(
            f"The figure shows only the first {comparisons[is_shown].nunique()} of {comparisons.nunique()} comparisons "
            "with the control. Choose others with --where, or give `draw_contrast` a selection of the rows."
        )
    return table[is_shown]


def _with_facet(table: pd.DataFrame) -> pd.DataFrame:
    times = ("" if np.isnan(time) else f"{time:g} h" for time in table["time_h"])
    facets = [", ".join(filter(None, parts)) for parts in zip(table["group"], times, strict=True)]
    with_facet = table.assign(facet=pd.Series(facets, table.index, str), condition=table["condition"].astype(str))
    with_facet.attrs = {}  # pandas would copy them at each step
    return with_facet


def rows_of(table: pd.DataFrame, strain: str, facet: str) -> pd.DataFrame:
    return table[(table["condition"] == strain) & (table["facet"] == facet)]


def name_text(name: str, width: int, lines: int = _MAX_NAME_LINES) -> str:
    """Returns the caller's label, or else the name in lines of this width. A very long one loses its middle."""
    if name in request().look.labels:
        return request().look.labels[name]
    text = " ".join("".join(each if each.isprintable() else " " for each in name).split())
    if len(wrapped := textwrap.wrap(text, width)) <= lines:
        return "\n".join(wrapped)
    kept = width * lines - 1
    text = text if len(text) <= kept + 1 else f"{text[: kept // 2]}…{text[kept // 2 - kept :]}"
    return "\n".join(text[start : start + width].strip() for start in range(0, len(text), width))
