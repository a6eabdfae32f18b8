"""Opens any source of counts as sheets of text. There is one module for each file format."""

import contextlib
from pathlib import Path
from typing import TYPE_CHECKING

from heterocyst.common import limits
from heterocyst.common.errors import HeterocystError, suggest
from heterocyst.common.files import read_bytes
from heterocyst.observations.files import cell_counter, foreign, frame, text, workbook
from heterocyst.observations.files.sheet import Sheet
from heterocyst.observations.messages import Messages
from heterocyst.observations.options import Options

if TYPE_CHECKING:
    import pandas as pd


def open_sheets(source: "Path | pd.DataFrame", options: Options, messages: Messages) -> list[Sheet]:
    """Returns the sheet that the options name, or else all that are visible and not empty."""
    if not isinstance(source, Path):
        return [frame.read(source)]
    data = _read(source)
    if cell_counter.recognises(data):
        return [cell_counter.read(source, data)]
    if not workbook.recognises(data):
        foreign.refuse_other_formats(source, data[: foreign.START_BYTES])
        return [text.read(source, data, options, messages)]
    sheets = workbook.read(source, data)
    if options.sheet is not None:
        named = {sheet.name: sheet for sheet in sheets}
        if options.sheet not in named:
            raise HeterocystError(f"{source}: no sheet {options.sheet!r}. {suggest(options.sheet, named)}")
        return [named[options.sheet]]
    visible = [sheet for sheet in sheets if sheet.codes.size and not sheet.hidden]
    hidden = [repr(sheet.name) for sheet in sheets if sheet.codes.size and sheet.hidden]
    if hidden and not visible:
        raise HeterocystError(
            f"{source}: only hidden sheets hold anything ({', '.join(hidden)}). Name one with --sheet."
        )
    messages.warnings += [f"the hidden sheet {name} is left out; --sheet names the one to read" for name in hidden]
    return visible or sheets[:1]


def _read(path: Path) -> bytes:
    with contextlib.suppress(OSError, ValueError):  # `read_bytes` says what is wrong with the path
        foreign.refuse_folder(path)
        if path.stat().st_size > limits.COUNTS_BYTES:  # as an image often is
            with path.open("rb") as file:
                foreign.refuse_other_formats(path, file.read(foreign.START_BYTES))
    return read_bytes(path, limits.COUNTS_BYTES)
