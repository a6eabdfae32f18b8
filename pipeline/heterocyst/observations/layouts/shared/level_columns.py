"""Reads the columns that are named after a model's observables, alone or beside the counts of any layout."""

from heterocyst.observations.groups.collector import GroupCollector
from heterocyst.observations.groups.grouping import Grouping
from heterocyst.observations.layouts.shared.interpretation import Interpretation, Parts
from heterocyst.observations.layouts.shared.stated import StatedValues
from heterocyst.observations.parsing.units import split_brackets
from heterocyst.observations.tables.table import Column, Table

_MEANING = "one measured quantity in each column"


def with_levels(table: Table, counts: Interpretation | None) -> Interpretation:
    """Returns the interpretation of a table's counts, if it has any, extended by its columns of levels."""
    counts = counts or Interpretation(_MEANING, {}, lambda *_: None, pooled=("replicate",))
    levels = [_with_errors(table, column, counts.used) for column in table.with_role("level")]
    unknown = [c for c in table.with_role(None) if c not in counts.used and _is_measured(c)] if levels else []

    def add(grouping: Grouping, collector: GroupCollector) -> None:
        counts.add(grouping, collector)
        for key, rows in grouping if levels else ():
            collector.new_group(key).statistics = {each.value.header: each.at(rows) for each in levels}
        for each in levels:
            each.warn_if_size_is_missing(collector)
        collector.warnings += [
            f"the column {column.name!r} is not used, because the model has no observable of that name; say what it "
            "holds with `measures` or --columns"
            for column in unknown
        ]

    errors = [column for each in levels for column in each.error_columns]
    parts: Parts = counts.parts | {"levels": [each.value for each in levels], "their errors": errors}
    return Interpretation(counts.meaning, parts, add, counts.pooled, [*counts.ignored, *unknown], counts.summed)


def _with_errors(table: Table, level: Column, used: list[Column]) -> StatedValues:
    """An error belongs to the level whose name it carries. One with a plain header belongs to the level before it."""
    levels = table.with_role("level")

    def owner(column: Column) -> Column:
        if (column.role or "").startswith("level "):
            named = [each for each in levels if split_brackets(each.header)[0] in column.header]
            return max(named, key=lambda each: len(each.header), default=column)
        return next((each for each in reversed(levels) if each.number < column.number), levels[0])

    def own(*roles: str) -> Column | None:
        return next((c for role in roles for c in table.with_role(role) if c not in used and owner(c) is level), None)

    shared_size = next((column for column in table.with_role("counts", "size") if column not in used), None)
    deviation = own("level error", "error", "level spread", "spread")
    return StatedValues(level, deviation, own("level size", "counts", "size") or shared_size)


def _is_measured(column: Column) -> bool:
    """Whether most of its numbers differ. Those of a label, such as a dose, come again at each time."""
    return bool(column.header) and column.is_numeric and 2 * len(column.texts) > column.has_value.sum()
