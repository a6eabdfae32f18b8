"""The number of cells of each type: in a row for each type, or in Cell Counter's columns `Type 1` and `Type 2`."""

import re

import numpy as np

from heterocyst.common.quantities import PERCENT
from heterocyst.observations.groups.collector import GroupCollector
from heterocyst.observations.groups.grouping import Grouping
from heterocyst.observations.layouts.shared import cell_types, detection, estimates
from heterocyst.observations.layouts.shared.interpretation import Interpretation, Parts
from heterocyst.observations.options import Options
from heterocyst.observations.parsing import values
from heterocyst.observations.parsing.headers import normalise_header
from heterocyst.observations.tables.table import Column, Table, group_numbers

_COUNTER = re.compile(r"(?:type|counter) ?(\d{1,2})")
_HYPERSTACK_POSITION = re.compile(r"[czt] pos")


def detect(table: Table, options: Options) -> Interpretation | str:
    counters = [c for c in table.columns if _COUNTER.fullmatch(normalise_header(c.header)) and c.is_numeric]
    if len(counters) > 1 and not any(c.is_named and c.role != "heterocysts" for c in counters):
        return _in_columns(table, counters, options)
    shares = table.with_role("percentages", "fractions")
    found = cell_types.numbers_by_type(table, options)
    if (
        len(shares) == 1
        and (not found or table.with_role("spread", "error"))
        and not table.with_role("cell", "position", "x")
        and (kind := next((column for column in table.columns if column.mostly(cell_types.is_known)), None))
    ):
        return _as_percentages(table, kind, shares[0])
    if found and (options.layout or cell_types.are_totals(table, found)):
        return _in_rows(table, found, options)
    return "it does not give the number of cells of each type"


def _in_rows(table: Table, found: cell_types.NumbersByType, options: Options) -> Interpretation:
    kind, number, is_heterocyst = found

    def add(grouping: Grouping, collector: GroupCollector) -> None:
        cell_types.require_known(kind, options)
        cells, fields = number.read(values.whole_number), detection.filament_numbers(table)
        for key, rows in grouping:
            if is_heterocyst[rows].all():
                raise kind.error(rows[0], "this group has no row for the vegetative cells. Add it.")
            own = group_numbers([fields[rows]], len(rows))
            heterocysts = np.bincount(own, cells[rows] * is_heterocyst[rows])
            estimates.add_counts(collector.new_group(key), heterocysts, np.bincount(own, cells[rows]))

    parts: Parts = {"cell types": [kind], "numbers of cells": [number]}
    return Interpretation("the number of cells of one type in each row", parts, add, pooled=("replicate",))


def _as_percentages(table: Table, kind: Column, shares: Column) -> Interpretation:
    is_heterocyst = kind.matches(values.HETEROCYST.fullmatch)
    deviation, size = next(iter(table.with_role("error") or table.with_role("spread")), None), table.single("counts")

    def add(grouping: Grouping, collector: GroupCollector) -> None:
        read = estimates.read(PERCENT, shares, deviation, size, collector)
        for key, rows in grouping:
            if not np.isfinite(read.values[rows[is_heterocyst[rows]]]).any():
                raise kind.error(rows[0], "this group has no percentage of heterocysts. Add it.")
            estimates.add_values(collector.new_group(key), PERCENT, read, rows[is_heterocyst[rows]])

    parts: Parts = {"cell types": [kind], "percentages": [shares], "deviations": [deviation], "sample size": [size]}
    return Interpretation("the percentage of one type of cell in each row", parts, add, pooled=("replicate",))


def _in_columns(table: Table, counters: list[Column], options: Options) -> Interpretation:
    mark = normalise_header(options.heterocyst_type or "")
    named = [c for c in counters if c.is_named or mark in (normalise_header(c.header), re.sub(r"\D", "", c.header))]
    used = [column for column in counters if np.nansum(column.numbers)]
    if not named and (mark or len(used) != 2):
        cause = f"which of {', '.join(c.name for c in used)} counts the heterocysts? Name it with --heterocyst-type."
        raise table.error(counters[0], cause)
    marked = named or [min(used, key=lambda column: np.nansum(column.numbers))]

    def add(grouping: Grouping, collector: GroupCollector) -> None:
        if not named:
            collector.warnings.append(
                f"{marked[0].name!r} is taken to count the heterocysts, because it is the rarer type; "
                "--heterocyst-type settles it"
            )
        heterocysts, cells = (np.sum([c.read(values.whole_number) for c in own], axis=0) for own in (marked, counters))
        for key, rows in grouping:
            estimates.add_counts(collector.new_group(key), heterocysts[rows], cells[rows])

    places = [c for c in table.columns if _HYPERSTACK_POSITION.fullmatch(normalise_header(c.header))]
    parts: Parts = {"heterocysts": marked, "other cells": [c for c in counters if c not in marked], "images": places}
    return Interpretation("the number of cells of each type", parts, add, pooled=("replicate",), summed=counters)
