"""Reads OpenDocument spreadsheets. The library Calamine is not used, because it drops errors and percent signs."""

import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

from heterocyst.common import limits
from heterocyst.observations.files.marks import Marks
from heterocyst.observations.files.sheet import Sheet, as_percentage, as_text, check_size, sheet_of
from heterocyst.observations.parsing.values import MISSING_RESULT


def read(source: str, archive: zipfile.ZipFile) -> list[Sheet]:
    sheets, rows, marks = [], [], Marks()
    hiding, striking = set[str](), set[str]()  # the names of styles
    row = column = 1
    with archive.open("content.xml") as content:
        for _, element in ElementTree.iterparse(content):
            match element.tag.rpartition("}")[2]:
                case "style":
                    name = _attributes(element).get("name", "")
                    properties = {key: value for part in element for key, value in _attributes(part).items()}
                    hiding |= {name} if properties.get("display") == "false" else set()
                    striking |= {name} if properties.get("text-line-through-style", "none") != "none" else set()
                case "table-column":
                    column += _span(element, "columns", column, marks.hidden_columns)
                case "table-row":
                    repeats = _span(element, "rows", row, marks.hidden_rows)
                    rows.append((repeats, _cells(source, element, row, striking, marks)))
                    row += repeats
                    element.clear()
                case "table":
                    check_size(source, sum(repeats * len(cells) for repeats, cells in rows))
                    given = _attributes(element)
                    hidden = given.get("style-name") in hiding or given.get("display") == "false"
                    sheets.append(sheet_of(source, _numbered(rows), given["name"], hidden=hidden, marks=marks))
                    rows, marks, row, column = [], Marks(), 1, 1
    return sheets


def _span(element: ElementTree.Element, kind: str, first: int, hidden: list[tuple[int, int]]) -> int:
    """Returns how many rows or columns the element stands for, and adds them to `hidden` if they are."""
    given = _attributes(element)
    repeats = min(int(given.get(f"number-{kind}-repeated", 1)), limits.TABLE_CELLS + 1)
    if given.get("visibility", "visible") != "visible":
        hidden.append((first, first + repeats - 1))
    return repeats


def _numbered(rows: list[tuple[int, list[str]]]) -> Iterator[tuple[int, list[str]]]:
    first = 1
    for repeats, cells in rows:
        yield from ((number, cells) for number in range(first, first + repeats if cells else 0))
        first += repeats


def _cells(source: str, row: ElementTree.Element, number: int, striking: set[str], marks: Marks) -> list[str]:
    cells: list[str] = []
    blanks = 0  # added only when text follows, because a row usually ends in thousands of empty cells
    for cell in row:
        given = _attributes(cell)
        text, repeats = _text(cell, given), int(given.get("number-columns-repeated", 1))
        place = (number, len(cells) + blanks + 1)
        if (comment := cell.find("{*}annotation")) is not None:
            marks.comments[place] = " ".join("".join(part.itertext()) for part in comment.iterfind("{*}p"))
        if text and given.get("style-name") in striking:
            marks.struck.append(place)
        if text:
            check_size(source, len(cells) + blanks + repeats)
            cells += [""] * blanks + [text] * repeats
        blanks = 0 if text else blanks + repeats
    return cells


def _text(cell: ElementTree.Element, given: dict[str, str]) -> str:
    paragraphs = cell.findall("{*}p")
    for space in cell.iterfind(".//{*}s"):
        space.text = " "
    shown = " ".join("".join(paragraph.itertext()) for paragraph in paragraphs)
    if given.get("value-type") == "error" or ("formula" in given and shown.startswith(("#", "Err:"))):
        return shown if shown.startswith("#") else "#ERROR"
    if "value" in given:
        return (as_percentage if given.get("value-type") == "percentage" else as_text)(float(given["value"]))
    stored = given.get("boolean-value") or given.get("date-value") or shown or given.get("string-value", "")
    return MISSING_RESULT if "formula" in given and not (stored or paragraphs or "value-type" in given) else stored


def _attributes(element: ElementTree.Element) -> dict[str, str]:
    return {name.rpartition("}")[2]: value for name, value in element.items()}
