"""The ways in which people lay out counts in a table. Each module here converts one layout to tidy records.

To add a layout, write `layouts/NAME.py` and add `NAME` to `LAYOUT_PRIORITIES` in `../options.py`. The name then
works as `--layout NAME`, in configs and in Python. `statistics.py` is a short module to copy from.

The module needs one function, `detect(table: Table, options: Options) -> Interpretation | str`. The table has one
row of headers; titles and labelled totals have been removed. Each column has a `role`, which `parsing/headers.py`
derives from its header, or None if the header is unknown.

- If the table does not have this layout, `detect` returns the reason, as a clause such as "no column is headed like
  `count`". Users see it if no layout fits. It must not accept other layouts' tables, because the user has to
  choose whenever two layouts fit. If `options.layout` is set, the user has chosen, so it should not insist on
  further evidence.
- Otherwise it returns an `Interpretation`, which lists the columns that it reads and holds a function `add`. The
  columns that it does not list become the time and the labels of the groups.
- `add(grouping, collector)` does the reading. For each `key, rows` in `grouping`, it calls
  `collector.new_group(key)` and fills in that group's records, which `groups/records.py` defines. With `bins`, it sets
  `reports_zero` if the table would record adjacent heterocysts. Each biological replicate comes with a key of its own.
- It reads cells with `column.read` and a parser from `parsing/values.py`, so that an error names the row and the
  column. It appends a guess that could change a number to `collector.warnings`, and other remarks to `notes`.
"""

import importlib
from collections.abc import Callable

from heterocyst.observations.layouts.shared.interpretation import Interpretation
from heterocyst.observations.options import Options
from heterocyst.observations.tables.table import Table


def detector(layout: str) -> Callable[[Table, Options], Interpretation | str]:
    """Returns the `detect` function of the layout with this name."""
    return importlib.import_module(f"{__name__}.{layout}").detect
