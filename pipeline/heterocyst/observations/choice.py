"""Chooses the layout of a table and reads it. If two layouts fit, it raises an error that asks the user."""

import math
from collections.abc import Sequence

from heterocyst.common.errors import HeterocystError
from heterocyst.common.quantities import MEAN, PERCENT
from heterocyst.observations.groups.collector import GroupCollector
from heterocyst.observations.groups.conversion import stated_statistics
from heterocyst.observations.groups.grouping import Grouping
from heterocyst.observations.groups.records import Group
from heterocyst.observations.layouts import detector
from heterocyst.observations.layouts.shared.interpretation import Interpretation
from heterocyst.observations.layouts.shared.level_columns import with_levels
from heterocyst.observations.options import LAYOUT_PRIORITIES, Options
from heterocyst.observations.parsing import values
from heterocyst.observations.parsing.headers import LENGTH_ROLES
from heterocyst.observations.tables.summaries import rows_without_unlabelled_total
from heterocyst.observations.tables.table import Column, Table
from heterocyst.observations.unused import warn_of_columns

_COUNTED = (*LENGTH_ROLES, "percent", "mean", "heterocysts", "pattern", "positions", "clusters", "type", "quantity")
_MAX_NAMED_COLUMNS = 12
_MAX_PREVIEWED_GROUPS = 4


class AmbiguousLayoutError(HeterocystError):
    """More than one layout fits a table. `choices` describes the result of each, by the layout's name."""

    def __init__(self, place: str, choices: dict[str, str]) -> None:
        self.question, self.choices = f"{place}: this can be read in more than one way. Choose one.", choices
        super().__init__(self.question + "".join(f"\n  --layout {name}: {text}" for name, text in choices.items()))


class UnknownLayoutError(HeterocystError):
    """Nothing in the table looks like counts. `place` is its row of headers, if it has one."""

    def __init__(self, message: str = "", place: str = "") -> None:
        super().__init__(message)
        self.place = place


def read_table(table: Table, options: Options) -> GroupCollector:
    """Returns the groups of a table, with notes on how it was read."""
    interpretations, results, errors = _detect(table, options), {}, []
    for name, interpretation in interpretations.items():
        try:
            results[name] = _read(name, interpretation, table, options)
        except HeterocystError as error:
            errors.append(error)
    if not results:
        raise errors[0]
    if len(interpretations) > 1:
        # An error does not rule a layout out: it may be the right layout, with a typing mistake in one cell.
        choices = {name: f"{each.meaning}; {_preview(results.get(name))}" for name, each in interpretations.items()}
        raise AmbiguousLayoutError(table.sheet.place(table.header_row), choices)
    return next(iter(results.values()))


def _detect(table: Table, options: Options) -> dict[str, Interpretation]:
    """Returns the layouts that fit, from the first priority at which any does."""
    if table.with_role("level") and options.layout in (None, "wide") and not table.with_role(*_COUNTED):
        return {"wide": with_levels(table, None)}
    # People also call a table with a histogram in each row long or wide.
    asked = {options.layout, "across"} if options.layout in ("long", "wide") else {options.layout}
    candidates = [name for name in LAYOUT_PRIORITIES if options.layout is None or name in asked]
    rejections: dict[str, Interpretation | str] = {}
    for priority in sorted({*LAYOUT_PRIORITIES.values()}):
        answers = {name: detector(name)(table, options) for name in candidates if LAYOUT_PRIORITIES[name] == priority}
        if fitting := {name: answer for name, answer in answers.items() if isinstance(answer, Interpretation)}:
            return {name: with_levels(table, each) for name, each in fitting.items()}
        rejections |= answers
    for column in table.with_role("distance"):
        if any(word in column.header.casefold() for word in ("interval", "length", "distance", "spacing", "gap")):
            raise table.error(column, values.NOT_IN_CELLS)
    reasons = "".join(f"\n  not {name}: {reason}" for name, reason in rejections.items())
    place = table.sheet.place(table.header_row)
    raise UnknownLayoutError(
        f"{place}: found no column of counts. Give it the header `interval` or "
        f"`pattern`, or name it with --columns interval=HEADER (or --interval-column), or with another role such "
        f"as count, pattern or type.{reasons}",
        place,
    )


def _read(name: str, interpretation: Interpretation, table: Table, options: Options) -> GroupCollector:
    collector = GroupCollector(options)
    if summed := [column for column in interpretation.summed if column]:
        others = [column for column in table.columns if column not in summed]
        kept = rows_without_unlabelled_total(table, others, summed, collector)
        if not kept.all():
            # Naming the layout would silence its warnings, so that is done only if it no longer fits otherwise.
            rest = table.take(kept)
            if isinstance(again := detector(name)(rest, options), Interpretation):
                shorter = _read(name, with_levels(rest, again), rest, options)
            else:
                shorter = read_table(rest, options.model_copy(update={"layout": name}))
            shorter.extend(collector)
            return shorter
    grouping = Grouping(table, options, interpretation.used, interpretation.pooled)
    interpretation.add(grouping, collector)
    for group in collector.groups:
        group.key = group.key.with_heading(table.heading)
    parts = {**interpretation.parts, "time": [grouping.time], "groups": grouping.labels}
    parts["replicates"] = grouping.replicates
    collector.layouts.append(name)
    collector.parts |= {column.name: part for part, columns in parts.items() for column in columns if column}
    collector.notes[:0] = [
        f"read as {interpretation.meaning} (--layout {name})",
        "; ".join(f"{part}: {_names(columns)}" for part, columns in parts.items() if any(columns)),
        *_notes_on_unused(interpretation, grouping, options),
    ]
    is_pattern = not any(options.level_role(text) for c in table.columns for text in _names_in(c))
    warn_of_columns(grouping, list(interpretation.ignored), options, collector, is_pattern)
    return collector


def _names_in(column: Column) -> list[str]:
    return column.texts if column.role == "quantity" else [column.header]


def _notes_on_unused(interpretation: Interpretation, grouping: Grouping, options: Options) -> list[str]:
    notes = []
    others = [*grouping.left_out, *interpretation.ignored]
    if left_out := [column for column in others if not options.level_role(column.header)]:
        notes.append(
            f"not used: {_names(left_out)}; rows that differ only there belong to one group (--by chooses the groups)"
        )
    if grouping.empty:
        notes.append(f"left out, because they hold no values: {_names(grouping.empty)}")
    return notes


def _names(columns: Sequence[Column | None]) -> str:
    names = list(dict.fromkeys(repr(column.name) for column in columns if column))
    return ", ".join(names if len(names) <= _MAX_NAMED_COLUMNS else [*names[:3], f"... {names[-1]}"])


def _preview(collector: GroupCollector | None) -> str:
    """Describes what a layout would give, so that the user can recognise the right one."""
    if collector is None:
        return "but then a cell has an error, which that option will show"
    shown = collector.groups[:_MAX_PREVIEWED_GROUPS]
    return ", ".join(map(_preview_group, shown)) + ", ..." * (len(collector.groups) > len(shown))


def _preview_group(group: Group) -> str:
    name = " ".join([*group.key.labels.values(), *([] if math.isnan(group.key.hours) else [f"{group.key.hours:g} h"])])
    if PERCENT in (stated := stated_statistics(group)):
        return f"{name} has {stated[PERCENT].value:.3g}% heterocysts".strip()
    if MEAN in stated:
        return f"{name} has mean {stated[MEAN].value:.3g}".strip()
    weights = {bin_: weight for bin_, weight in group.histogram().items() if bin_.longest > 0}
    total = sum(weight * bin_.midpoint for bin_, weight in weights.items())
    return f"{name} has mean {total / (sum(weights.values()) or math.nan):.3g}".strip()
