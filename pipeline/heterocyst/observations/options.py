"""The options that say how to read a file of counts, and the list of layouts that the reader knows."""

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import BeforeValidator

from heterocyst.common.schema import Count, Number, Schema, Whole

# Each name is a module in layouts/. The layouts with the lowest number are tried first, because a table of whole
# filaments may also hold intervals that were calculated from them. If two with the same number fit, the user chooses.
LAYOUT_PRIORITIES = {
    "statistics": 1,
    "runs": 1,
    "totals": 1,
    "cells": 2,
    "patterns": 2,
    "positions": 2,
    "clusters": 2,
    "intervals": 3,
    "long": 3,
    "wide": 3,
    "across": 3,
    "columns": 3,
    "rows": 3,
    "percent": 3,
}

if TYPE_CHECKING:
    Layout = str
else:
    Layout = Literal[*LAYOUT_PRIORITIES]
Values = Literal["counts", "fractions", "percentages"]
# A comma belongs to a header unless another `role=` follows it. Double quotes protect any header.
_ROLE_AND_HEADER = re.compile(r'\s*([\w ]+?)\s*=\s*(?:"([^"]+)"\s*|(\S.*?))(?:,(?=[\w ]+=)|$)', re.DOTALL)


def _headers_by_role(given: Any) -> Any:
    """Accepts `role=Header,role=Header`, a list of such texts, or a mapping from each role to one header or several."""
    pairs: list[tuple[Any, Any]] = []
    if isinstance(given, Mapping):
        for role, headers in given.items():
            pairs += [(role, header) for header in (headers if isinstance(headers, list | tuple) else [headers])]
    else:
        for text in given if isinstance(given, list | tuple) else [given]:
            if not isinstance(text, str) or _ROLE_AND_HEADER.sub("", text):
                raise ValueError("should give a role and a header, as in type=Counter,filament=Label")
            pairs += [(role, quoted or plain.strip()) for role, quoted, plain in _ROLE_AND_HEADER.findall(text)]
    found: dict[str, list[Any]] = {}
    for role, header in pairs:
        found.setdefault(str(role).strip().casefold(), []).append(header)
    return found


class Options(Schema):
    """How to read a file of counts. Most files need none of these options."""

    layout: Layout | None = None
    """How the counts are arranged. It is needed only where two layouts fit, and the error then names them."""
    sheet: str | None = None
    """The only sheet of a workbook to read. By default, all visible sheets that hold counts are read."""
    encoding: str | None = None
    """The encoding of a text file that is neither Unicode nor Windows-1252, such as `cp1251`."""
    columns: Annotated[dict[str, tuple[str, ...]], BeforeValidator(_headers_by_role)] = {}
    """The header of the column, or the headers of the columns, that have each role, as in `{replicate: Cultivo}`."""
    interval_column: str | None = None
    """The header of the column of interval lengths, if it is not recognised."""
    count_column: str | None = None
    """The header of the column that says how often each length occurs, if it is not recognised."""
    pattern_column: str | None = None
    """The header of the column of whole filaments, such as `VVHVVVH`, if it is not recognised."""
    time_column: str | None = None
    """The header of the column of times, if it is not recognised. Times are in hours unless they name a unit."""
    heterocyst_type: str | None = None
    """The label that marks a heterocyst in a table with a row for each cell. All other cells count as vegetative."""
    heterocyst_low: str | None = None
    """The header of a measurement that is low in heterocysts, such as chlorophyll, in a table of cells."""
    heterocyst_high: str | None = None
    """The header of a measurement that is high in heterocysts, such as a marker or the area, in a table of cells."""
    threshold: Number | None = None
    """The value of that measurement that separates heterocysts from vegetative cells. By default, it is estimated."""
    by: tuple[str, ...] | None = None
    """The headers of the columns that define the groups. By default, every column of labels does. Biological
    replicates that are not listed are combined, and are then the unit of the standard errors."""
    where: dict[str, str] = {}
    """Keeps only the groups that have these labels or this time, as in `{strain: WT, time: 24}`."""
    values: Values | None = None
    """What the numbers of a histogram or of a heterocyst frequency are. By default, this is inferred."""
    sample_size: Count | None = None
    """The number of intervals in each histogram that is given as fractions or percentages."""
    shortest: Whole | None = None
    """The shortest interval that the source reports, in cells. Give 1 if it omits adjacent heterocysts."""
    longest: Whole | None = None
    """The longest interval that the source reports, in cells."""
    pooled_from: Count | None = None
    """The length, in cells, of a last bin that also holds all longer intervals."""

    def level_role(self, text: str) -> str | None:
        """Returns the role of a header or a quantity that is a measured level. Without a model, nothing is one."""
        return None
