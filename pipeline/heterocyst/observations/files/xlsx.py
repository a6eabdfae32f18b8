"""Reads xlsx. The library Calamine reads the values, and a scan of the XML adds errors and percent formats."""

import functools
import io
import posixpath
import zipfile
from collections.abc import Iterator
from typing import IO, Any
from xml.etree import ElementTree
from xml.parsers import expat

from heterocyst.observations.files.marks import Marks
from heterocyst.observations.files.sheet import Sheet, as_percentage, as_text, check_size, sheet_of, shows_percentage
from heterocyst.observations.parsing.values import MISSING_RESULT

_BUILT_IN_PERCENTAGES = {"9", "10"}  # Excel's number formats 0% and 0.00%
_TRUE = ("1", "true")


def recognises(archive: zipfile.ZipFile) -> bool:
    return "xl/workbook.xml" in archive.namelist()


def read(source: str, data: bytes, archive: zipfile.ZipFile) -> list[Sheet]:
    from python_calamine import CalamineWorkbook

    styles = _parsed(archive, "xl/styles.xml")
    percentages, striking = _percent_styles(styles), _striking_styles(styles)
    # The scan checks the size first, because Calamine allocates every cell up to the farthest one.
    listed = []
    for name, hidden, part in _parts(archive):
        marks = Marks(comments=_comments(archive, part))
        listed.append((name, hidden, marks, _scan(source, archive.open(part), percentages, striking, marks)))
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    text = functools.lru_cache(2**16, typed=True)(as_text)

    def rows(name: str, special: dict[int, dict[int, str]]) -> Iterator[tuple[int, Any]]:
        values = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        for row in range(1, max([len(values), *special]) + 1):
            cells = dict(enumerate(map(text, values[row - 1]))) if row <= len(values) else {}
            cells |= special.get(row, {})
            yield (
                row,
                [cells.get(column, "") for column in range(max(cells, default=-1) + 1)]
                if row in special
                else cells.values(),
            )

    return [
        sheet_of(source, rows(name, special), name, hidden=hidden, marks=marks)
        for name, hidden, marks, special in listed
    ]


def _parts(archive: zipfile.ZipFile) -> Iterator[tuple[str, bool, str]]:
    """Yields each worksheet's name, whether it is hidden, and its file in the archive."""
    links = {link.get("Id"): link.get("Target", "") for link in _parsed(archive, "xl/_rels/workbook.xml.rels")}
    for sheet in _parsed(archive, "xl/workbook.xml").iterfind(".//{*}sheet"):
        target = links[next(value for key, value in sheet.items() if key.endswith("}id"))]
        if "chartsheets" not in target:
            part = target[1:] if target.startswith("/") else f"xl/{target}"
            yield sheet.get("name", ""), sheet.get("state", "visible") != "visible", part


def _parsed(archive: zipfile.ZipFile, name: str) -> ElementTree.Element:
    return ElementTree.fromstring(archive.read(name) if name in archive.namelist() else "<nothing/>")


def _comments(archive: zipfile.ZipFile, part: str) -> dict[tuple[int, int], str]:
    """Returns the text of each comment on a worksheet, by row and column."""
    folder, name = posixpath.split(part)
    links = _parsed(archive, f"{folder}/_rels/{name}.rels")
    targets = [link.get("Target", "") for link in links if link.get("Type", "").endswith("/comments")]
    found = {}
    for target in targets:
        comments = _parsed(archive, posixpath.normpath(posixpath.join(folder, target)).lstrip("/"))
        for comment in comments.iterfind(".//{*}comment"):
            text = "".join(run.text or "" for run in comment.iterfind(".//{*}t"))
            # A threaded comment is stored here too, after a paragraph for older versions of Excel.
            found[_place(comment.get("ref", "A1").partition(":")[0])] = text.rpartition("\nComment:\n")[2]
    return found


def _striking_styles(styles: ElementTree.Element) -> set[str]:
    fonts = {
        str(number)
        for number, font in enumerate(styles.iterfind("{*}fonts/{*}font"))
        if any(strike.get("val", "1") in _TRUE for strike in font.iterfind("{*}strike"))
    }
    return {str(at) for at, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf")) if style.get("fontId") in fonts}


def _percent_styles(styles: ElementTree.Element) -> set[str]:
    own = {
        each.get("numFmtId") for each in styles.iterfind(".//{*}numFmt") if shows_percentage(each.get("formatCode", ""))
    }
    formats = (style.get("numFmtId") for style in styles.iterfind("{*}cellXfs/{*}xf"))
    return {str(number) for number, each in enumerate(formats) if each in own | _BUILT_IN_PERCENTAGES}


def _scan(
    source: str, xml: IO[bytes], percentages: set[str], striking: set[str], marks: Marks
) -> dict[int, dict[int, str]]:
    """Returns the text of each error, percentage and formula without a result, by row and column.

    It also adds the hidden rows and columns, and the cells whose style is among `striking`, to the marks.
    """
    parser = expat.ParserCreate()  # building a tree would take several times as long
    noted: dict[tuple[int, int], tuple[dict[str, str], dict[str, list[str]]]] = {}  # attributes, and texts by part
    cell: dict[str, str] = {}
    row = column = height = width = 0
    in_cell = False

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal cell, row, column, height, width, in_cell
        name, parser.CharacterDataHandler = tag.rpartition(":")[2], None
        # A row or a cell without an address follows the one before.
        if name == "row":
            row, column = int(attributes.get("r", row + 1)), -1
            if attributes.get("hidden") in _TRUE:
                marks.hidden_rows.append((row, row))
        elif name == "col" and attributes.get("hidden") in _TRUE:
            marks.hidden_columns.append((int(attributes["min"]), int(attributes["max"])))
        elif name == "c":
            cell, column, in_cell = attributes, column + 1, True
            if address := cell.get("r"):
                letters = address.rstrip("0123456789")
                row, column = int(address[len(letters) :]), _index(letters)
            if cell.get("s") in striking:
                marks.struck.append((row, column + 1))
        elif name == "ext":  # an extension, such as a drop-down list, has formulas that belong to no cell
            in_cell = False
        elif name in ("v", "f", "is") and in_cell:
            height, width = max(height, row), max(width, column + 1)
            if name == "f" or cell.get("t") == "e" or cell.get("s") in percentages or (row, column) in noted:
                _, parts = noted.setdefault((row, column), (cell, {}))
                parser.CharacterDataHandler = parts.setdefault(name, []).append

    parser.StartElementHandler = start
    parser.ParseFile(xml)
    check_size(source, height * width)
    special: dict[int, dict[int, str]] = {}
    for (row, column), (cell, parts) in noted.items():
        if text := _special_text(cell, parts, percentages):
            special.setdefault(row, {})[column] = text
    return special


def _special_text(cell: dict[str, str], parts: dict[str, list[str]], percentages: set[str]) -> str | None:
    kind, value = cell.get("t", "n"), "".join(parts.get("v", ())).strip()
    if kind == "e":
        return value or "#ERROR"
    if "f" in parts and not value:
        return None if kind == "str" and "v" in parts else MISSING_RESULT
    return as_percentage(float(value)) if value and kind == "n" and cell.get("s") in percentages else None


def _place(address: str) -> tuple[int, int]:
    letters = address.rstrip("0123456789")
    return int(address[len(letters) :]), _index(letters) + 1


@functools.lru_cache(2**14)
def _index(letters: str) -> int:
    """Converts column letters such as `AB` to an index from 0."""
    return sum((ord(letter) - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters.upper()))) - 1
