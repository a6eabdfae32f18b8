"""Lengths as headers, and a histogram in each row."""

import numpy as np

from heterocyst.observations.groups.collector import GroupCollector
from heterocyst.observations.groups.grouping import Grouping
from heterocyst.observations.layouts.shared import detection
from heterocyst.observations.layouts.shared.bins import are_rounded
from heterocyst.observations.layouts.shared.histogram import Entry, Histogram, add_histograms, pooled_units, sample_size
from heterocyst.observations.layouts.shared.interpretation import Interpretation
from heterocyst.observations.options import Options
from heterocyst.observations.parsing import values
from heterocyst.observations.tables.table import Column, Table

_SAMPLE_ROWS = 1000  # how many rows are tested for the shape of a histogram


def detect(table: Table, options: Options) -> Interpretation | str:
    columns = detection.bin_columns(table)
    if len(columns) < 3 or detection.length_column(table, options):
        return "the headers are not lengths"
    try:
        bins = [values.bin_of(detection.bin_header(column)) for column in columns]
    except values.CellError as error:
        raise table.error(columns[0], str(error)) from None
    if options.layout is None:
        if bins[0].longest + 1 < bins[1].shortest or bins[1].longest + 1 < bins[2].shortest:
            return "the headers are not consecutive lengths"
        if (
            detection.are_numbered_from_one(columns)
            and table.with_role("filament", "image")
            and not are_histograms(table, columns)
        ):
            return "each row is one filament's intervals"
    size = table.single("size", "counts")

    def add(grouping: Grouping, collector: GroupCollector) -> None:
        parts, is_rounded = pooled_units(grouping, len(table.rows)), are_rounded(bins, columns[0], collector)
        if detection.are_numbered_from_one(columns) and not _are_marked_as_histograms(table, columns):
            detection.warn_if_shape_decided([c.numbers for c in columns], table.title, "rows", collector)
        histograms = []
        for key, rows in grouping:
            entries = [
                Entry(b, column, row, parts[row]) for row in rows for b, column in zip(bins, columns, strict=True)
            ]
            own_size = sample_size(size.take(rows)) if size and len(rows) == 1 else None
            histograms.append(Histogram(key, entries, own_size))
        add_histograms(collector, histograms, is_rounded)

    return Interpretation(
        "a histogram in each row", {"lengths": columns, "sample size": [size]}, add, summed=[*columns, size]
    )


def are_histograms(table: Table, columns: list[Column]) -> bool:
    """Whether the rows are clearly histograms. The headers 1, 2, 3 could otherwise just number the intervals."""
    series = np.array([column.numbers for column in columns]).T
    return _are_marked_as_histograms(table, columns) or detection.look_like_histograms(
        list(series[:_SAMPLE_ROWS]), table.title
    )


def _are_marked_as_histograms(table: Table, columns: list[Column]) -> bool:
    sums = np.nansum([column.numbers for column in columns], axis=0)
    add_up = any(np.allclose(size.numbers, sums) for size in table.with_role("counts"))
    percentages = any(column.matches(lambda text: "%" in text).any() for column in columns)
    return bool(table.with_role("length")) or add_up or percentages
