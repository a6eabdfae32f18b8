"""Writes tables as CSV that is safe to open in a spreadsheet, and as HTML."""

import html
import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd

# Text that a spreadsheet would take for a formula. A signed number is none.
_FORMULA = re.compile(r"(?![+-]?[0-9.]+$)\s*[=+\-@]")


def to_csv(table: "pd.DataFrame", digits: int = 10) -> str:
    """Returns the table as CSV. An undefined value is empty, and text that looks like a formula gets an apostrophe."""
    safe = table.rename(columns=_as_text)
    for name in safe.select_dtypes(exclude=["number", "bool"]):
        safe[name] = safe[name].map(_as_text)
    return safe.to_csv(index=False, float_format=f"%.{digits}g", lineterminator="\n")


def html_table(title: str, rows: Iterable[Iterable[object]]) -> str:
    """Returns a table with a title as HTML, for display in a notebook."""
    cells = ("".join(f'<td style="text-align: left">{html.escape(str(cell))}</td>' for cell in row) for row in rows)
    return f"<b>{html.escape(title)}</b><table>{''.join(f'<tr>{row}</tr>' for row in cells)}</table>"


def _as_text(value: Any) -> Any:
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value
