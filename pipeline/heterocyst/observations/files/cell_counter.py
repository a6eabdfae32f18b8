"""Reads the XML file of markers that ImageJ's plugin Cell Counter saves, as a table with a marker in each row."""

import re
from pathlib import Path
from xml.parsers import expat

from heterocyst.common.errors import HeterocystError
from heterocyst.observations.files.sheet import Sheet, check_size, sheet_of

_HEADERS = ["Image", "Type", "Name", "Slice", "X", "Y"]
_TAGS = ("Image_Filename", "Type", "Name", "MarkerZ", "MarkerX", "MarkerY")
_START_BYTES = 2000  # the part of a file that is searched for its root element


def recognises(data: bytes) -> bool:
    start = data[:_START_BYTES].replace(b"\0", b"")  # UTF-16 has a zero beside each letter
    return bool(re.match(rb"[^\w<]*<", start)) and b"<CellCounter_Marker_File" in start


def read(path: Path, data: bytes) -> Sheet:
    """Returns the markers. Each row has the number of the line on which its marker ends."""
    parser = expat.ParserCreate()
    rows, latest, text = [(1, _HEADERS)], dict[str, str](), list[str]()

    def start(tag: str, _: object) -> None:
        text.clear()
        for inner in {"Marker_Type": ("Type", "Name"), "Marker": ("MarkerX", "MarkerY", "MarkerZ")}.get(tag, ()):
            latest.pop(inner, None)

    def end(tag: str) -> None:
        if tag == "Marker":
            rows.append((parser.CurrentLineNumber, [latest.get(each, "") for each in _TAGS]))
            check_size(str(path), len(rows) * len(_TAGS))
        elif tag in _TAGS:
            latest[tag] = "".join(text)

    def refuse_doctype(*_: object) -> None:
        # Entities are declared there, and can expand without limit.
        raise HeterocystError(f"{path}: Cell Counter writes no DOCTYPE, and it is not read. Remove it.")

    parser.StartElementHandler, parser.EndElementHandler, parser.CharacterDataHandler = start, end, text.append
    parser.StartDoctypeDeclHandler = refuse_doctype
    try:
        # The plugin does not escape an ampersand in the name of an image.
        parser.Parse(data if b"\0" in data else re.sub(rb"&(?!#?\w+;)", b"&amp;", data), True)
    except (expat.ExpatError, LookupError, ValueError) as error:
        raise HeterocystError(f"{path}: this file of Cell Counter is damaged ({error}). Save it again.") from None
    if len(rows) == 1:
        raise HeterocystError(f"{path}: this file of Cell Counter has no markers. Mark the cells and save it again.")
    used = [at for at in range(len(_TAGS)) if _HEADERS[at] not in ("Image", "Name") or any(r[at] for _, r in rows[1:])]
    return sheet_of(str(path), ((line, [row[at] for at in used]) for line, row in rows))
