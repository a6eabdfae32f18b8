"""One statistic in each row, as `statistics` and `observed` write them."""

import math

from heterocyst.common.quantities import MEAN, PERCENT
from heterocyst.observations.groups.collector import GroupCollector
from heterocyst.observations.groups.grouping import Grouping
from heterocyst.observations.groups.records import Statistic
from heterocyst.observations.layouts.shared.interpretation import Interpretation, Parts
from heterocyst.observations.options import Options
from heterocyst.observations.parsing import values
from heterocyst.observations.parsing.headers import role_of
from heterocyst.observations.tables.table import Table


def detect(table: Table, options: Options) -> Interpretation | str:
    quantity, value = table.single("quantity"), table.single("value")
    if quantity is None or value is None:
        return "it lacks the columns `quantity` and `value`"
    unknown = [c for c in table.with_role(None) if any(word in c.header.casefold() for word in ("error", "deviation"))]
    deviation = next(iter(table.with_role("error") or table.with_role("spread")), None)

    def add(grouping: Grouping, collector: GroupCollector) -> None:
        numbers = value.read(_optional)
        errors = deviation.read(_optional) if deviation else numbers * math.nan
        for key, rows in grouping:
            statistics = collector.new_group(key).statistics
            for row in rows:
                name = {"percent": PERCENT, "mean": MEAN}.get(
                    role_of(quantity.text(row)) or "", quantity.text(row).casefold()
                )
                if name in statistics:
                    raise quantity.error(row, f"{name} appears twice in this group. Keep one.")
                statistics[name] = [Statistic(numbers[row], errors[row])]

    parts: Parts = {"quantities": [quantity], "values": [value], "errors": [deviation]}
    return Interpretation("one statistic in each row", parts, add, ignored=unknown)


def _optional(text: str) -> float:
    return values.number(text) if text else math.nan
