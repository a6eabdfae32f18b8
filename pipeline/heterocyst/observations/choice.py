"""The one place that chooses a layout for a table. Where two fit, it asks."""

import math
from collections.abc import Sequence

from heterocyst.common.errors import HeterocystError
from heterocyst.common.quantities import PERCENT
from heterocyst.observations.groups.collector import Group, GroupCollector
from heterocyst.observations.groups.grouping import Grouping
from heterocyst.observations.layouts import RANKS
from heterocyst.observations.layouts.fit import Interpretation
from heterocyst.observations.options import Options
from heterocyst.observations.parsing import values
from heterocyst.observations.tables.summaries import rows_without_unlabelled_total
from heterocyst.observations.tables.table import Column, Table


class TwoReadings(HeterocystError):
    def __init__(self, place: str, choices: dict[str, str]) -> None:
        self.question, self.choices = f"{place}: this can be read in more than one way. Choose one.", choices
        super().__init__(self.question + "".join(f"\n  --layout {name}: {text}" for name, text in choices.items()))


class UnknownLayoutError(HeterocystError):
    """Nothing in the table looks like counts."""


def read_table(table: Table, options: Options) -> GroupCollector:
    fits, readings, faults = _fits(table, options), {}, []
    for name, fit in fits.items():
        try:
            readings[name] = _read(name, fit, table, options)
        except HeterocystError as fault:
            faults.append(fault)
    if not readings:
        raise faults[0]
    if len(fits) > 1:
        # That one reading has a fault may be a slip in the right one, so it does not decide.
        choices = {name: f"{fit.meaning}; {_preview(readings.get(name))}" for name, fit in fits.items()}
        raise TwoReadings(table.sheet.place(table.header_row), choices)
    return next(iter(readings.values()))


def _fits(table: Table, options: Options) -> dict[str, Interpretation]:
    # A histogram in each row also answers to the names of the other two.
    asked = {options.layout, "across"} if options.layout in ("long", "wide") else {options.layout}
    rejections: dict[str, Interpretation | str] = {}
    for rank in RANKS:
        offers = {name: fit(table, options) for name, fit in rank.items() if options.layout is None or name in asked}
        if fits := {name: offer for name, offer in offers.items() if isinstance(offer, Interpretation)}:
            return fits
        rejections |= offers
    for column in table.with_role("distance"):
        if any(word in column.header.casefold() for word in ("interval", "length", "distance", "spacing", "gap")):
            raise table.error(column, values.NOT_IN_CELLS)
    reasons = "".join(f"\n  not {name}: {reason}" for name, reason in rejections.items())
    raise UnknownLayoutError(
        f"{table.sheet.place(table.header_row)}: found no column of counts that it knows. Head it `interval` or "
        f"`pattern`, or name it with --interval-column, --count-column or --pattern-column.{reasons}"
    )


def _read(name: str, fit: Interpretation, table: Table, options: Options) -> GroupCollector:
    collector = GroupCollector(options)
    if fit.may_end_with_totals:
        measures = [
            column
            for part, columns in fit.parts.items()
            for column in columns
            if column and (part != "lengths" or name == "across")
        ]
        kept = rows_without_unlabelled_total(
            table, [c for c in table.columns if c not in measures], measures, collector.notes
        )
        if not kept.all():
            shorter = read_table(table.take(kept), options.model_copy(update={"layout": name}))
            shorter.notes += collector.notes
            return shorter
    grouping = Grouping(table, options, fit.used, fit.pooled)
    fit.add(grouping, collector)
    for group in collector.groups:
        group.key = group.key.with_heading(table.heading)
    parts = {**fit.parts, "time": [grouping.time], "groups": grouping.labels}
    said = [
        f"{part}: {_names(columns)}" for part, columns in parts.items() if any(columns) and part != "other measures"
    ]
    left_out = [*grouping.left_out, *fit.parts.get("other measures", ())]
    about = [f"read as {fit.meaning} (--layout {name})", "; ".join(said)]
    if left_out:
        about.append(f"left out, so rows are pooled over them (--by chooses the groups): {_names(left_out)}")
    collector.notes[:0] = about
    return collector


def _names(columns: Sequence[Column | None]) -> str:
    names = list(dict.fromkeys(repr(column.name) for column in columns if column))
    return ", ".join(names if len(names) <= 12 else [*names[:3], f"... {names[-1]}"])


def _preview(collector: GroupCollector | None) -> str:
    if collector is None:
        return "but then a cell has a fault, which that option will show"
    return ", ".join(map(_mean, collector.groups[:4])) + ", ..." * (len(collector.groups) > 4)


def _mean(group: Group) -> str:
    name = " ".join([*group.key.labels.values(), *([] if math.isnan(group.key.hours) else [f"{group.key.hours:g} h"])])
    if PERCENT in group.statistics:
        return f"{name} has {group.statistics[PERCENT][0]:.3g}% heterocysts".strip()
    weights = {bin_: weight for bin_, weight in group.bins.items() if bin_.longest > 0}
    total = sum(
        weight * (b.shortest if math.isinf(b.longest) else (b.shortest + b.longest) / 2)
        for b, weight in weights.items()
    )
    return f"{name} has mean {total / (sum(weights.values()) or math.nan):.3g}".strip()
