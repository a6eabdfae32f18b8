"""Heterocysts counted as single, double and triple ones, beside the number of all cells or of vegetative cells."""

import re

import numpy as np

from heterocyst.observations.groups.collector import GroupCollector
from heterocyst.observations.groups.grouping import Grouping
from heterocyst.observations.layouts.shared import detection, estimates
from heterocyst.observations.layouts.shared.interpretation import Interpretation, Parts
from heterocyst.observations.options import Options
from heterocyst.observations.parsing import values
from heterocyst.observations.parsing.headers import normalise_header, role_of
from heterocyst.observations.tables.table import Column, Table, group_rows

_SIZES = {"singl|isolated": 1, "doubl|pair": 2, "tripl": 3, "quadrupl": 4}
_OPEN_ENDED = re.compile(r"[+>≥]|or more|multiple", re.IGNORECASE)


def detect(table: Table, options: Options) -> Interpretation | str:
    columns, size = _cluster_columns(table), table.single("cluster size")
    count = table.single("counts", "frequency", "heterocysts") if size else None
    if not count and (not columns or table.with_role("heterocysts", "percent", "length", "interval", "pattern")):
        return "no columns are headed like `single heterocysts` and `double heterocysts`"
    total = table.single("cells") or table.single("vegetative") or table.single("size")
    if total is None:
        cause = "clusters give no percentage of heterocysts without the number of cells. Add a column `total cells`."
        raise table.error(size or columns[0], cause)

    def add(grouping: Grouping, collector: GroupCollector) -> None:
        if size and count:
            heterocysts = _heterocysts([(count, size.read(lambda text: values.bin_of(text).shortest))], collector)
            _warn_if_open_ended(size.texts, collector)
            units = detection.filament_numbers(table)
        else:
            heterocysts = _heterocysts([(column, _size(table, column)) for column in columns], collector)
            _warn_if_open_ended([column.header for column in columns if np.nansum(column.numbers)], collector)
            units = np.arange(len(table.rows))
        stated = (total.forward_filled() if size else total).read(values.whole_number)
        for key, rows in grouping:
            parts = [rows[part] for part in group_rows([units[rows], stated[rows]], len(rows))]
            found = np.array([heterocysts[part].sum() for part in parts])
            cells = stated[[part[0] for part in parts]] + found * (total.role == "vegetative")
            if (found > cells).any():
                raise total.error(parts[(found > cells).argmax()][0], "there are more heterocysts. Correct it.")
            estimates.add_counts(collector.new_group(key), found, cells)

    parts: Parts = {"clusters": [size, count] if count else columns, "cells": [total]}
    summed = [] if count else [*columns, total]
    return Interpretation("clusters of heterocysts", parts, add, pooled=("replicate",), summed=summed)


def _cluster_columns(table: Table) -> list[Column]:
    """Bare headers such as `double` may name mutants, so they count only beside `single` and a number of cells."""
    bare = [c for c in table.with_role(None) if c.is_numeric and role_of(f"{c.header} heterocysts") == "clusters"]
    is_series = len(bare) + len(table.with_role("clusters")) > 1 and table.with_role("cells", "vegetative")
    found = [*table.with_role("clusters"), *(bare if is_series else [])]
    return [*found, *(c for c in table.with_role(None) if found and re.fullmatch(r"[>≥]? ?[2-9]\+?", c.header))]


def _size(table: Table, column: Column) -> int:
    """Returns the number of heterocysts in each cluster that the column counts."""
    header = column.header.casefold()
    if found := re.search(r"(>?) ?([1-9])", header):
        return int(found[2]) + bool(found[1])
    worded = (size for word, size in _SIZES.items() if re.search(word, header))
    return next(worded, 2 if "multiple" in header else _cluster_columns(table).index(column) + 1)


def _heterocysts(counts: list[tuple[Column, int | np.ndarray]], collector: GroupCollector) -> np.ndarray:
    """Adds up the heterocysts in each row. A column counts clusters, unless its header says that it counts cells."""
    read = [column.read(lambda text: values.whole_number(text or "0")) for column, _ in counts]
    of_cells = [_counts_cells(column) for column, _ in counts]
    unclear = [
        (column, each % size)
        for (column, size), each, cells in zip(counts, read, of_cells, strict=True)
        if not cells and (each * (size - 1)).any()
    ]
    stated = any(c.is_named or re.search(r"(?i)cluster|group|pairs|lets", c.header) for c, _ in unclear)
    if unclear and not stated and not any(rest.any() for _, rest in unclear) and collector.options.layout is None:
        collector.warnings.append(
            f"{unclear[0][0].name!r} is taken to count clusters, and not their cells; confirm with --layout clusters, "
            "or name each column that counts cells with --columns heterocysts=HEADER"
        )
    weights = [1 if cells else size for (_, size), cells in zip(counts, of_cells, strict=True)]
    return np.sum([each * weight for each, weight in zip(read, weights, strict=True)], axis=0)


def _counts_cells(column: Column) -> bool:
    worded = re.search(r"\b(cells|in)\b", normalise_header(column.header)) and not column.is_named
    return column.role == "heterocysts" or bool(worded)


def _warn_if_open_ended(texts: list[str], collector: GroupCollector) -> None:
    if (found := next(filter(_OPEN_ENDED.search, texts), None)) and collector.options.layout is None:
        collector.warnings.append(
            f"the clusters under {found!r} are counted at their smallest size, so the percentage may be too low; "
            "give each size its own column, or confirm with --layout clusters"
        )
