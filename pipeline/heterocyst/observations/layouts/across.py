"""Lengths as headers, and a histogram in each row."""

import numpy as np

from heterocyst.observations.groups.collector import Tally
from heterocyst.observations.groups.grouping import Grouping
from heterocyst.observations.layouts.fit import Fit
from heterocyst.observations.layouts.shared import detection as clues
from heterocyst.observations.layouts.shared.histogram import Entry, add_histogram, parts_of, sample_size
from heterocyst.observations.options import Options
from heterocyst.observations.parsing import values
from heterocyst.observations.tables.table import Column, Table


def fit(table: Table, options: Options) -> Fit | str:
    columns = clues.bin_columns(table)
    if len(columns) < 3 or clues.length_column(table, options):
        return "the headers are not lengths"
    try:
        bins = [values.bin_of(column.header) for column in columns]
    except values.BadCell as fault:
        raise table.error(columns[0], str(fault)) from None
    if options.layout is None:
        if bins[0].longest + 1 < bins[1].shortest or bins[1].longest + 1 < bins[2].shortest:
            return "the headers are not consecutive lengths"
        if clues.counts_from_one(columns) and table.having("filament") and not are_histograms(table, columns):
            return "each row is one filament's intervals"
    size = table.one("size", "counts")

    def add(grouping: Grouping, tally: Tally) -> None:
        parts = parts_of(grouping, len(table.rows))
        for key, rows in grouping:
            entries = [
                Entry(b, column, row, parts[row]) for row in rows for b, column in zip(bins, columns, strict=True)
            ]
            add_histogram(tally, key, entries, sample_size(size.of(rows)) if size and len(rows) == 1 else None)

    return Fit("a histogram in each row", {"lengths": columns, "sample size": [size]}, add, totals_below=True)


def are_histograms(table: Table, columns: list[Column]) -> bool:
    """Beyond doubt, where the headers 1, 2, 3 might only number the intervals."""
    series = np.array([column.numbers for column in columns]).T
    add_up = any(np.allclose(size.numbers, np.nansum(series, axis=1)) for size in table.having("counts"))
    shares = any(column.holds(lambda text: "%" in text).any() for column in columns)
    return (
        bool(table.having("length")) or add_up or shares or clues.look_like_histograms(list(series[:1000]), table.title)
    )
