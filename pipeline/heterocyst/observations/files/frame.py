"""Reads a pandas DataFrame as the sheet that saving it would give."""

import itertools
from typing import TYPE_CHECKING

from heterocyst.common.errors import HeterocystError
from heterocyst.observations.files.sheet import Sheet, as_text, check_size, sheet_of

if TYPE_CHECKING:
    import pandas as pd

NAME = "the DataFrame"


def read(frame: "pd.DataFrame") -> Sheet:
    import pandas as pd

    frame = frame.to_frame() if isinstance(frame, pd.Series) else frame
    if not isinstance(frame, pd.DataFrame):
        raise HeterocystError(f"counts must be a path or a DataFrame, not {type(frame).__name__}.")
    check_size(NAME, frame.size)
    index = frame.index
    # An unnamed integer index holds row numbers, not labels.
    keys = [] if index.name is None and pd.api.types.is_integer_dtype(index) else range(index.nlevels)
    columns = [*(index.get_level_values(level).to_series() for level in keys), *(each for _, each in frame.items())]
    headers = [
        [as_text(index.names[key]) if level == frame.columns.nlevels - 1 else "" for key in keys]
        + ["" if text.startswith("Unnamed: ") else text for text in map(as_text, frame.columns.get_level_values(level))]
        for level in range(frame.columns.nlevels)
    ]
    cells = zip(*(map(as_text, column.astype(object).where(column.notna(), None)) for column in columns), strict=True)
    return sheet_of(NAME, enumerate(itertools.chain(headers, cells), 1))
