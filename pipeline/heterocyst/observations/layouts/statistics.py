"""One statistic in each row, as `statistics` and `observed` write them."""

from heterocyst.common.quantities import MEAN, PERCENT, QUANTITIES
from heterocyst.observations.groups.collector import GroupCollector
from heterocyst.observations.groups.grouping import Grouping
from heterocyst.observations.layouts.shared.interpretation import Interpretation, Parts
from heterocyst.observations.layouts.shared.stated import StatedValues
from heterocyst.observations.options import Options
from heterocyst.observations.parsing.headers import role_of
from heterocyst.observations.samples import INTERVAL_COUNT
from heterocyst.observations.tables.table import Table


def detect(table: Table, options: Options) -> Interpretation | str:
    quantity = table.single("quantity")
    value = table.single("value") or (quantity and table.single("average"))
    if quantity is None or value is None:
        return "it lacks the columns `quantity` and `value`"
    unknown = [c for c in table.with_role(None) if any(word in c.header.casefold() for word in ("error", "deviation"))]
    deviation = next(iter(table.with_role("error") or table.with_role("spread")), None)
    stated = StatedValues(value, deviation, next(iter(table.with_role("counts", "size")), None))

    def add(grouping: Grouping, collector: GroupCollector) -> None:
        for key, rows in grouping:
            by_name: dict[str, list[int]] = {}
            for row in rows:
                text = quantity.text(row)
                name = text if options.level_role(text) else _usual_name(text)
                if name in by_name and name in QUANTITIES and deviation and not options.level_role(text):
                    raise quantity.error(row, f"{name} appears twice in this group. Keep one.")
                by_name.setdefault(name, []).append(row)
            collector.new_group(key).statistics = {name: stated.at(own) for name, own in by_name.items()}
        if any(map(options.level_role, quantity.texts)):
            stated.warn_if_size_is_missing(collector)

    parts: Parts = {"quantities": [quantity], "values": [value], "errors": stated.error_columns}
    return Interpretation("one statistic in each row", parts, add, ignored=unknown)


def _usual_name(text: str) -> str:
    own = text.casefold() if text.casefold() in (*QUANTITIES, INTERVAL_COUNT) else text
    return {"percent": PERCENT, "mean": MEAN}.get(role_of(text) or "", own)
