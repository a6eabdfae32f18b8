"""The ways in which people lay out counts. Each module's `fit` gives a Fit, or says why it has none."""

from collections.abc import Callable

from heterocyst.observations.layouts import (
    across,
    cells,
    columns,
    intervals,
    long,
    patterns,
    percent,
    rows,
    statistics,
    wide,
)
from heterocyst.observations.layouts.fit import Fit
from heterocyst.observations.options import Options
from heterocyst.observations.tables.table import Table

# Layouts of one rank may both fit, and then the user is asked. A table that holds whole filaments may
# also hold what was worked out from them, so an earlier rank counts before a later one.
RANKS: tuple[dict[str, Callable[[Table, Options], Fit | str]], ...] = (
    {"statistics": statistics.fit},
    {"cells": cells.fit, "patterns": patterns.fit},
    {
        "intervals": intervals.fit,
        "long": long.fit,
        "wide": wide.fit,
        "across": across.fit,
        "columns": columns.fit,
        "rows": rows.fit,
        "percent": percent.fit,
    },
)
