"""xlsx. Calamine reads the values, and a scan of the XML adds what it leaves out."""

import functools
import io
import re
import zipfile
from collections.abc import Iterator
from typing import Any
from xml.etree import ElementTree

from heterocyst.observations.files.sheet import (
    NO_VALUE,
    Sheet,
    as_percentage,
    as_text,
    require_modest,
    sheet_of,
    shows_percentage,
)

_CELL = re.compile(rb'<(?:\w+:)?c ([^>]*?\br="([A-Z]{1,3})(\d+)"[^>]*|[^>]*)(?<!/)>(.*?)</(?:\w+:)?c>', re.DOTALL)
_VALUE = re.compile(rb"<(?:\w+:)?v(?: [^>]*)?>([^<]+)")
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_STYLE = re.compile(rb'\bs="(\d+)"')
_BUILT_IN_PERCENTAGES = {"9", "10"}


def read(source: str, data: bytes, archive: zipfile.ZipFile) -> list[Sheet]:
    from python_calamine import CalamineWorkbook

    percentages = _percent_styles(archive)
    # First, since one cell far from the others would make Calamine fill all between.
    listed = [(name, hidden, _scan(source, archive.read(part), percentages)) for name, hidden, part in _parts(archive)]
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

    return [sheet_of(source, rows(name, special), name, hidden) for name, hidden, special in listed]


def _parts(archive: zipfile.ZipFile) -> Iterator[tuple[str, bool, str]]:
    """Each worksheet's name, whether it is hidden, and its file."""
    links = {link.get("Id"): link.get("Target", "") for link in _parsed(archive, "xl/_rels/workbook.xml.rels")}
    for sheet in _parsed(archive, "xl/workbook.xml").iterfind(".//{*}sheet"):
        target = links[next(value for key, value in sheet.items() if key.endswith("}id"))]
        if "chartsheets" not in target:
            part = target[1:] if target.startswith("/") else f"xl/{target}"
            yield sheet.get("name", ""), sheet.get("state", "visible") != "visible", part


def _parsed(archive: zipfile.ZipFile, name: str) -> ElementTree.Element:
    return ElementTree.fromstring(archive.read(name) if name in archive.namelist() else "<nothing/>")


def _percent_styles(archive: zipfile.ZipFile) -> set[bytes]:
    styles = _parsed(archive, "xl/styles.xml")
    own = {
        each.get("numFmtId") for each in styles.iterfind(".//{*}numFmt") if shows_percentage(each.get("formatCode", ""))
    }
    formats = (style.get("numFmtId") for style in styles.iterfind("{*}cellXfs/{*}xf"))
    return {b"%d" % number for number, each in enumerate(formats) if each in own | _BUILT_IN_PERCENTAGES}


def _scan(source: str, xml: bytes, percentages: set[bytes]) -> dict[int, dict[int, str]]:
    """By row and column, the text of each error, formula without a result, and percentage."""
    special: dict[int, dict[int, str]] = {}
    last_row, letters = 0, {b"A"}
    for cell in _CELL.finditer(xml):
        attributes, column, row, content = cell.groups()
        text = None
        if b't="e"' in attributes:
            text = found[1].decode() if (found := _VALUE.search(content)) else "#ERROR"
        elif b"f" in content and _FORMULA.search(content) and not _VALUE.search(content):
            text = None if b't="str"' in attributes and b"v" in content.rpartition(b"f")[2] else NO_VALUE
        elif percentages and (style := _STYLE.search(attributes)) and style[1] in percentages:
            number = _VALUE.search(content) if b' t="' not in b" " + attributes.replace(b't="n"', b"") else None
            text = as_percentage(float(number[1])) if number else None
        if column:
            last_row = max(last_row, int(row))
            letters.add(column)
        if text:
            special.setdefault(int(row), {})[_index(column)] = text
    require_modest(source, last_row * (max(map(_index, letters)) + 1))
    return special


def _index(letters: bytes) -> int:
    return sum((code - 64) * 26**place for place, code in enumerate(reversed(letters))) - 1
