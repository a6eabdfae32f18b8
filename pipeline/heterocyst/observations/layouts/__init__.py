"""The ways in which people lay out counts. Each module's `fit` gives a Interpretation, or says why it has none."""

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
from heterocyst.observations.layouts.fit import Interpretation
from heterocyst.observations.options import Options
from heterocyst.observations.tables.table import Table

# Layouts of one rank may both fit, and then the user is asked. A table that holds whole filaments may
# also hold what was worked out from them, so an earlier rank counts before a later one.
RANKS: tuple[dict[str, Callable[[Table, Options], Interpretation | str]], ...] = (
    {"statistics": statistics.detect},
    {"cells": cells.detect, "patterns": patterns.detect},
    {
        "intervals": intervals.detect,
        "long": long.detect,
        "wide": wide.detect,
        "across": across.detect,
        "columns": columns.detect,
        "rows": rows.detect,
        "percent": percent.detect,
    },
)
