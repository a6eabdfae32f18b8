"""Opens any source of counts as sheets of text. There is one module for each file format."""

from pathlib import Path
from typing import TYPE_CHECKING

from heterocyst.common import limits
from heterocyst.common.errors import HeterocystError, suggest
from heterocyst.common.files import read_bytes
from heterocyst.observations.files import cell_counter, frame, text, workbook
from heterocyst.observations.files.sheet import Sheet
from heterocyst.observations.messages import Messages
from heterocyst.observations.options import Options

if TYPE_CHECKING:
    import pandas as pd


def open_sheets(source: "Path | pd.DataFrame", options: Options, messages: Messages) -> list[Sheet]:
    """Returns the sheet that the options name, or else all that are visible and not empty."""
    if not isinstance(source, Path):
        return [frame.read(source)]
    data = read_bytes(source, limits.COUNTS_BYTES)
    if cell_counter.recognises(data):
        return [cell_counter.read(source, data)]
    if not workbook.recognises(data):
        return [text.read(source, data, options, messages)]
    sheets = workbook.read(source, data)
    if options.sheet is not None:
        named = {sheet.name: sheet for sheet in sheets}
        if options.sheet not in named:
            raise HeterocystError(f"{source}: no sheet {options.sheet!r}. {suggest(options.sheet, named)}")
        return [named[options.sheet]]
    messages.notes += [
        f"left out: the hidden sheet {sheet.name!r}" for sheet in sheets if sheet.hidden and sheet.codes.size
    ]
    return [sheet for sheet in sheets if sheet.codes.size and not sheet.hidden] or sheets[:1]
