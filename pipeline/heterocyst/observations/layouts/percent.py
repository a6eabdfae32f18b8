"""The percentage of heterocysts, given directly or as numbers of cells, and optionally the mean interval."""

from dataclasses import dataclass

import numpy as np

from heterocyst.common.quantities import MEAN, PERCENT
from heterocyst.observations.groups.collector import GroupCollector
from heterocyst.observations.groups.grouping import Grouping
from heterocyst.observations.layouts.shared import detection, estimates
from heterocyst.observations.layouts.shared.interpretation import Interpretation, Parts
from heterocyst.observations.options import Options
from heterocyst.observations.parsing import values
from heterocyst.observations.parsing.headers import LENGTH_ROLES, mentions_percentage
from heterocyst.observations.parsing.labels import NO_HEADING, Heading
from heterocyst.observations.tables.table import Column, Table, group_numbers


@dataclass(frozen=True)
class _Measure:
    """A column of percentages or means, with the column of its deviations."""

    quantity: str
    column: Column
    deviation: Column | None
    heading: Heading = NO_HEADING


def detect(table: Table, options: Options) -> Interpretation | str:
    if options.layout is None and detection.length_column(table, options):
        return "it has a column of intervals"
    counts = _counts(table)
    measures = _measures(table, options, counted=bool(counts))
    if not counts and not measures:
        return "no column is headed like `% heterocysts`, and none like `heterocysts` beside `total cells`"
    size = None if counts else next(iter(table.with_role("cells", "size", "counts")), None)
    others = [c for c in table.with_role("other cells") if counts and c.is_numeric and not _holds_percentages(c)]

    def add(grouping: Grouping, collector: GroupCollector) -> None:
        found, total = _heterocysts_and_cells(counts, others) if counts else (None, None)
        collector.notes += [f"{c.name!r} are counted among all cells, but not as heterocysts" for c in others]
        collector.notes += [
            f"the numbers under {c.name!r} are taken as labels of groups; if they count cells, head them `other cells`"
            for c in detection.unknown_numbers(table, options)
            if counts and c in grouping.labels
        ]
        read = [estimates.read(m.quantity, m.column, m.deviation, size, collector) for m in measures]
        for key, rows in grouping:
            if found is not None and total is not None:
                estimates.add_counts(collector.new_group(key), found[rows], total[rows])
            for measure, each in zip(measures, read, strict=True):
                if np.isfinite(each.values[rows]).any():
                    estimates.add_values(
                        collector.new_group(key.with_heading(measure.heading)), measure.quantity, each, rows
                    )

    parts: Parts = {
        **{name: [column] for name, column in counts.items()},
        "other cells": others,
        "percentages": [m.column for m in measures if m.quantity == PERCENT],
        "mean interval": [m.column for m in measures if m.quantity == MEAN],
        "deviations": [m.deviation for m in measures],
        "sample size": [size],
    }
    summed = [column for columns in parts.values() for column in columns] if counts else []
    held = {
        "the percentage of heterocysts": counts or parts["percentages"],
        "the mean interval": parts["mean interval"],
    }
    meaning = " and ".join(words for words, columns in held.items() if columns)
    return Interpretation(f"{meaning} in each row", parts, add, pooled=("replicate",), summed=summed)


def _holds_percentages(column: Column) -> bool:
    return column.mostly(
        lambda text: "%" in text or values.OUT_OF.fullmatch(text) or values.WITH_SPREAD.fullmatch(text)
    )


def _counts(table: Table) -> dict[str, Column]:
    """Returns the columns of heterocysts, vegetative cells and all cells, if at least two are present."""
    total = table.single("cells") or (
        table.single("size") or table.single("counts") if table.with_role("heterocysts") else None
    )
    found = {
        "heterocysts": table.single("heterocysts"),
        "vegetative cells": table.single("vegetative"),
        "all cells": total,
    }
    counts = {name: column for name, column in found.items() if column and not _holds_percentages(column)}
    return counts if len(counts) > 1 else {}


def _heterocysts_and_cells(counts: dict[str, Column], others: list[Column]) -> tuple[np.ndarray, np.ndarray]:
    read = {name: column.read(values.whole_number) for name, column in counts.items()}
    other = sum(column.read(values.whole_number) for column in others)
    cells = read["all cells"] if "all cells" in read else sum(read.values()) + other
    found = read["heterocysts"] if "heterocysts" in read else cells - read["vegetative cells"] - other
    rest = cells - found - read.get("vegetative cells", cells - found)
    # A total may also show that the other cells were counted among the vegetative ones.
    wrong = (found < 0) | (found + other > cells) | ((rest != 0) & (rest != other))
    if wrong.any():
        raise counts["all cells"].error(
            int(wrong.argmax()), "this total does not match the cells beside it. Correct it."
        )
    return found, np.asarray(cells)


def _measures(table: Table, options: Options, counted: bool) -> list[_Measure]:
    titled = mentions_percentage(table.title) or options.layout == "percent"
    quantities: dict[Column, str] = dict.fromkeys(table.with_role("mean"), MEAN)
    percentages = [*table.with_role("percent"), *filter(_holds_percentages, table.with_role("heterocysts"))]
    if not percentages and not counted and not detection.bin_columns(table)[2:]:
        percentages = table.with_role(
            "percentages", "fractions", "frequency", *(("average", "heterocysts", "value") if titled else ())
        )
    if percentages or counted:
        quantities |= dict.fromkeys(table.with_role("average"), MEAN)  # beside a percentage, it is the mean interval
    quantities |= dict.fromkeys([] if counted else percentages, PERCENT)
    named = [] if quantities or counted else _named_columns(table, options, titled)
    quantities |= dict.fromkeys(named, PERCENT)
    measures = []
    for column, quantity in quantities.items():
        following = table.columns[table.columns.index(column) + 1 :]
        own = [
            c
            for c in following[
                : next((at for at, c in enumerate(following) if c in quantities or c in percentages), None)
            ]
            if c.role in ("spread", "error")
        ]
        deviation = min(own, key=lambda c: c.role != "error", default=None)
        measures.append(_Measure(quantity, column, deviation, column.heading if column in named else NO_HEADING))
    return measures


def _named_columns(table: Table, options: Options, titled: bool) -> list[Column]:
    """Returns columns headed only by a strain or a time, if something shows that they hold percentages."""
    columns = [
        c
        for c in table.with_role(None)
        if c.header and (c.is_numeric or _holds_percentages(c)) and not detection.is_requested_label(c, options)
    ]
    if (detection.bin_columns(table)[2:] and not titled) or (table.with_role(*LENGTH_ROLES, "distance") and not titled):
        return []
    marked = [column for column in columns if column.mostly(lambda text: "%" in text or values.OUT_OF.fullmatch(text))]
    keys = [
        column.codes
        for column in table.with_role("time", "condition")
        if column.role == "time" or not column.is_numeric
    ]
    one_for_each = (
        keys and all(key.all() for key in keys) and group_numbers(keys, len(table.rows)).max() + 1 == len(table.rows)
    )
    whole = all(
        not (column.numbers % 1 > 0).any() and np.nanmax(column.numbers, initial=0) <= 100 for column in columns
    )
    timed = all(column.heading.hours is not None for column in columns)
    return marked or (
        columns if titled or (one_for_each and whole and (timed or not table.with_role("condition"))) else []
    )
