"""One run of like cells in each row, with its type and its length, in the order of the filament."""

import numpy as np

from heterocyst.common import limits
from heterocyst.observations.groups.collector import GroupCollector
from heterocyst.observations.groups.grouping import Grouping
from heterocyst.observations.layouts.shared import cell_types, detection
from heterocyst.observations.layouts.shared.interpretation import Interpretation, Parts
from heterocyst.observations.options import Options
from heterocyst.observations.parsing import values
from heterocyst.observations.tables.table import Table, group_numbers, group_rows

_MIN_FRACTION_ALTERNATING = 0.9  # of the steps from row to row; in a table of single cells, few change the type


def detect(table: Table, options: Options) -> Interpretation | str:
    if (found := cell_types.numbers_by_type(table, options)) is None:
        return "it lacks a column of cell types beside one of numbers of cells"
    kind, length, is_heterocyst = found
    filaments = detection.filament_numbers(table)
    serial = [c for c in table.with_role(None) if c.is_row_numbering]
    order = next((c for c in (*table.with_role("position"), *serial) if c.is_numeric), None)
    if order and order.is_row_numbering:  # a new filament starts where the numbering restarts
        filaments = group_numbers([filaments, np.cumsum(order.numbers == order.numbers[0])], len(filaments))
    if options.layout is None and length.role != "run":
        changes = np.diff(is_heterocyst)[np.diff(filaments) == 0]
        if cell_types.are_totals(table, found) or not len(changes) or changes.mean() < _MIN_FRACTION_ALTERNATING:
            return "the types do not alternate along a filament"

    def add(grouping: Grouping, collector: GroupCollector) -> None:
        cell_types.require_known(kind, options)
        sizes = np.ones(len(is_heterocyst), int)  # a single heterocyst needs no length
        given = (length.codes > 0) | ~is_heterocyst
        sizes[given] = length.take(given).read(values.whole_number)
        if not table.with_role("filament") and not order and options.layout is None:
            collector.warnings.append(
                "no column names the filament, so consecutive runs are taken to lie in one; name it with "
                "--columns filament=HEADER, or confirm with --layout runs"
            )
        for key, rows in grouping:
            patterns = []
            for own in (rows[part] for part in group_rows([filaments[rows]], len(rows))):
                if sizes[own].sum() > limits.LONGEST_INTERVAL:
                    raise length.error(own[0], f"this filament is past the limit of {limits.LONGEST_INTERVAL:,} cells.")
                ordered = own[np.argsort(order.numbers[own], kind="stable")] if order else own
                patterns.append("".join("VH"[int(is_heterocyst[row])] * sizes[row] for row in ordered))
            collector.new_group(key).add_patterns(patterns)

    parts: Parts = {"cell types": [kind], "run lengths": [length], "order": [order]}
    return Interpretation("one run of cells in each row", parts, add, pooled=("replicate",))
