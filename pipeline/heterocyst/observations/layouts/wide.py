"""A column of lengths, and a histogram in each column beside it."""

import numpy as np

from heterocyst.observations.groups.collector import GroupCollector
from heterocyst.observations.groups.grouping import Grouping
from heterocyst.observations.layouts import long
from heterocyst.observations.layouts.shared import detection
from heterocyst.observations.layouts.shared.histogram import add_column_histograms
from heterocyst.observations.layouts.shared.interpretation import Interpretation, Parts
from heterocyst.observations.options import Options
from heterocyst.observations.parsing.headers import WEIGHT_ROLES
from heterocyst.observations.tables.table import Table


def detect(table: Table, options: Options) -> Interpretation | str:
    length = detection.length_column(table, options)
    if length is None:
        return "no column is headed like `length`"
    histograms = detection.numeric_neighbours(table, length, options).columns
    if options.layout == "wide":
        histograms = [
            *(histograms or [c for c in detection.unknown_numbers(table, options) if c is not length]),
            *table.with_role(*WEIGHT_ROLES),
        ]
    elif detection.weight_columns(table, length, options) or long.is_one_unnamed_histogram(table, histograms):
        return "it has one column of counts"
    if not histograms:
        return "no other column holds a number for each length"
    size = table.single("size")
    sums = np.nansum([column.numbers for column in histograms], axis=0)
    if size and np.allclose(np.nan_to_num(size.numbers), sums):  # a total of each row, and no sample size
        size = None

    def add(grouping: Grouping, collector: GroupCollector) -> None:
        add_column_histograms(grouping, collector, table, length, histograms, size)
        if detection.may_number_rows(length):
            detection.warn_if_shape_decided([c.numbers for c in histograms], table.title, "columns", collector)

    parts: Parts = {"lengths": [length, detection.upper_limits(table)], "histograms": histograms, "sample size": [size]}
    return Interpretation("a histogram in each column", parts, add, summed=[*histograms, size])
