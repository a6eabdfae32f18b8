"""Reads OpenDocument spreadsheets. The library Calamine is not used, because it drops errors and percent signs."""

import zipfile
from collections.abc import Iterator
from xml.etree import ElementTree

from heterocyst.observations.files.sheet import Sheet, as_percentage, as_text, check_size, sheet_of
from heterocyst.observations.parsing.values import MISSING_RESULT


def read(source: str, archive: zipfile.ZipFile) -> list[Sheet]:
    sheets, rows = [], []
    with archive.open("content.xml") as content:
        for _, element in ElementTree.iterparse(content):
            if element.tag.endswith("}table-row"):
                rows.append((int(_attributes(element).get("number-rows-repeated", 1)), _cells(source, element)))
                element.clear()
            elif element.tag.endswith("}table"):
                check_size(source, sum(repeats * len(cells) for repeats, cells in rows))
                sheets.append(sheet_of(source, _numbered(rows), _attributes(element)["name"]))
                rows = []
    return sheets


def _numbered(rows: list[tuple[int, list[str]]]) -> Iterator[tuple[int, list[str]]]:
    first = 1
    for repeats, cells in rows:
        yield from ((number, cells) for number in range(first, first + repeats if cells else 0))
        first += repeats


def _cells(source: str, row: ElementTree.Element) -> list[str]:
    cells: list[str] = []
    blanks = 0  # added only when text follows, because a row usually ends in thousands of empty cells
    for cell in row:
        given = _attributes(cell)
        text, repeats = _text(cell, given), int(given.get("number-columns-repeated", 1))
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
