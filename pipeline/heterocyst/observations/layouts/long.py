"""One bin of a histogram in each row: a column of lengths, and one of counts."""

import dataclasses

from heterocyst.observations.groups.collector import GroupCollector
from heterocyst.observations.groups.grouping import Grouping, fill_merged_labels
from heterocyst.observations.layouts.shared import detection
from heterocyst.observations.layouts.shared.histogram import add_column_histograms
from heterocyst.observations.layouts.shared.interpretation import Interpretation, Parts
from heterocyst.observations.options import Options
from heterocyst.observations.parsing.labels import NO_HEADING
from heterocyst.observations.tables.table import Column, Table


def detect(table: Table, options: Options) -> Interpretation | str:
    length = detection.length_column(table, options)
    if length is None:
        return "no column is headed like `length`"
    weights, size = detection.weight_columns(table, length, options), table.single("size")
    if not weights and is_one_unnamed_histogram(
        table, others := detection.numeric_neighbours(table, length, options).columns
    ):
        weights = others
    if not weights:
        return "no column is headed like `count`"
    counts = [column for column in weights if column.role == "counts"]
    if counts and len(counts) < len(weights):
        # Beside fractions, a constant column `n` is the sample size. Other counts are used in their place.
        if counts[0].header.casefold() == "n" and _is_constant(table, counts[0]):
            size, weights = counts[0], [column for column in weights if column not in counts]
        else:
            weights = counts
    if len(weights) > 1:
        cause = f"column {weights[0].number} seems to hold the same. Choose with --count-column."
        raise table.error(weights[1], cause)

    def add(grouping: Grouping, collector: GroupCollector) -> None:
        heights = dataclasses.replace(weights[0], heading=NO_HEADING)
        add_column_histograms(grouping, collector, table, length, [heights], size, is_padded=False)

    parts: Parts = {"lengths": [length, detection.upper_limits(table)], "counts": weights, "sample size": [size]}
    return Interpretation("one bin of a histogram in each row", parts, add, summed=[*weights, size])


def is_one_unnamed_histogram(table: Table, others: list[Column]) -> bool:
    """Whether the only other column has a header that names no group, such as `number of cells`."""
    named_elsewhere = table.with_role("condition") or table.heading.names
    return len(others) == 1 and others[0].heading.hours is None and bool(others[0].role or named_elsewhere)


def _is_constant(table: Table, column: Column) -> bool:
    """Whether every value equals one of its neighbours, as a sample size does and a count does not."""
    codes = fill_merged_labels(table, column).codes.tolist()
    return all(code in codes[max(at - 1, 0) : at] + codes[at + 1 : at + 2] for at, code in enumerate(codes))
