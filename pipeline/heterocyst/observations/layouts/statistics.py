"""One statistic in each row, as `statistics` and `observed` write them."""

import math

from heterocyst.common.quantities import MEAN, PERCENT
from heterocyst.observations.groups.collector import Tally
from heterocyst.observations.groups.grouping import Grouping
from heterocyst.observations.layouts.fit import Fit, Parts
from heterocyst.observations.options import Options
from heterocyst.observations.parsing import values
from heterocyst.observations.parsing.headers import role_of
from heterocyst.observations.tables.table import Table


def fit(table: Table, options: Options) -> Fit | str:
    quantity, value = table.one("quantity"), table.one("value")
    if quantity is None or value is None:
        return "it lacks the columns `quantity` and `value`"
    unknown = [c for c in table.having(None) if any(word in c.header.casefold() for word in ("error", "deviation"))]
    deviation = next(iter(table.having("error") or table.having("spread")), None)

    def add(grouping: Grouping, tally: Tally) -> None:
        numbers = value.read(_optional)
        errors = deviation.read(_optional) if deviation else numbers * math.nan
        for key, rows in grouping:
            statistics = tally.group(key).statistics
            for row in rows:
                name = {"percent": PERCENT, "mean": MEAN}.get(
                    role_of(quantity.text(row)) or "", quantity.text(row).casefold()
                )
                if name in statistics:
                    raise quantity.error(row, f"{name} appears twice in this group. Keep one.")
                statistics[name] = numbers[row], errors[row]

    parts: Parts = {"quantities": [quantity], "values": [value], "errors": [deviation], "other measures": unknown}
    return Fit("one statistic in each row", parts, add)


def _optional(text: str) -> float:
    return values.number(text) if text else math.nan
