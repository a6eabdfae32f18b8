"""One cell in each row, as people and image analysis tools write it. The rows may be in any order.

`columns` finds what each column holds, `fields` the image that each row is from, `order` the filaments of a field, and
`types` the heterocysts among them.
"""

import collections
import functools

import numpy as np

from heterocyst.observations.groups.collector import GroupCollector
from heterocyst.observations.groups.grouping import Grouping
from heterocyst.observations.layouts.cells import columns as cell_columns
from heterocyst.observations.layouts.cells.columns import CellColumns, split_rows
from heterocyst.observations.layouts.cells.fields import Fields
from heterocyst.observations.layouts.cells.order import Ordering
from heterocyst.observations.layouts.cells.types import Types, find_types
from heterocyst.observations.layouts.shared.interpretation import Interpretation, Parts
from heterocyst.observations.layouts.shared.stated import optional_numbers
from heterocyst.observations.options import Options
from heterocyst.observations.parsing.values import is_type
from heterocyst.observations.samples import MeasuredCells
from heterocyst.observations.tables.table import Table, row_list

_MIN_SORTED_HETEROCYSTS = 3  # so many in a row at one end, and no others, suggest rows that were sorted by type


def detect(table: Table, options: Options) -> Interpretation | str:
    levels = table.with_role("cell level")
    has_types = not levels or _may_have_types(table, options)
    types = find_types(table, options) if has_types else Types(levels[0], lambda _: False)
    if types is None:
        return "no column holds the type of each cell"
    columns = cell_columns.find(table, types.column, options)
    parts: Parts = {
        "cell types": [types.column] * has_types,
        "levels": levels,
        "order": [columns.order, *columns.coordinates],
        "filaments": columns.only_read(columns.filaments),
        "images": columns.only_read([*columns.images, columns.slice]),
        "frames": columns.only_read([columns.frame, columns.elapsed]),
    }
    add = functools.partial(_add, columns, types, has_types)
    return Interpretation("one cell in each row", parts, add, pooled=("replicate",), ignored=columns.unused)


def _may_have_types(table: Table, options: Options) -> bool:
    asked = options.heterocyst_type or options.heterocyst_low or options.heterocyst_high
    return bool(asked or table.with_role("type", "heterocysts") or any(c.mostly(is_type) for c in table.columns))


def _add(columns: CellColumns, types: Types, has_types: bool, grouping: Grouping, collector: GroupCollector) -> None:
    levels = {column.header: optional_numbers(column) for column in columns.table.with_role("cell level")}
    fields = Fields(columns, collector)
    ordering = Ordering(columns, fields)
    is_heterocyst = types.read(collector)
    is_sorted = False
    for key, rows in fields.groups(grouping):
        patterns, group = [], collector.new_group(key)
        for field in split_rows(rows, fields.numbers):
            if columns.coordinates and not columns.is_position:  # linking allows for the size of heterocysts
                types.estimate(field, is_heterocyst)
            filaments = ordering.filaments(field, is_heterocyst)
            types.classify(filaments, ordering.points, is_heterocyst)
            patterns += [_pattern(is_heterocyst[cells]) for cells in filaments]
            group.measured += [
                MeasuredCells(
                    {name: each[cells] for name, each in levels.items()}, is_heterocyst[cells] if has_types else None
                )
                for cells in filaments
                if levels
            ]
        is_sorted |= any(map(_looks_sorted, patterns))
        if has_types:
            group.add_patterns(patterns)
    ordering.report(collector)
    types.report(is_heterocyst, bool(columns.coordinates), collector)
    if is_sorted and not columns.coordinates and not columns.is_position:
        collector.warnings.append(
            "all heterocysts of a filament come together at one end, as if the rows were sorted by type; if they were, "
            "add each cell's coordinates or its `position` along the filament"
        )
    if types.parse and collector.options.threshold is not None:
        collector.warnings.append("--threshold is not used without --heterocyst-low or --heterocyst-high")
    _warn_of_unused(columns, types, collector)


def _pattern(is_heterocyst: np.ndarray) -> str:
    return is_heterocyst.tobytes().translate(bytes.maketrans(b"\0\1", b"VH")).decode()


def _looks_sorted(pattern: str) -> bool:
    run = "H" * _MIN_SORTED_HETEROCYSTS
    return "V" in pattern and (
        (pattern.startswith(run) and "VH" not in pattern) or (pattern.endswith(run) and "HV" not in pattern)
    )


def _warn_of_unused(columns: CellColumns, types: Types, collector: GroupCollector) -> None:
    for column in columns.unused:
        if column.header == "warning" and column.texts:  # from `heterocyst trace`
            marked = np.flatnonzero(column.codes)
            causes = collections.Counter(cause for row in marked.tolist() for cause in column.text(row).split("; "))
            listed = ", ".join(f"{cause}: {count}" for cause, count in causes.most_common(5))
            collector.warnings.append(
                f"the column 'warning' marks {row_list(column.rows[marked])} ({listed}), and they are read as they "
                "stand; check them in the overlay, correct them, and clear those entries"
            )
        elif cell_columns.may_name_groups(column) and not types.is_repeated_in(column):
            collector.warnings.append(
                f"cells that differ in {column.name!r} ({', '.join(column.texts[:3]):.60}) are pooled; settle it with "
                f"--columns and one of the roles condition, filament, image or ignore, as in 'ignore={column.name}'"
            )
