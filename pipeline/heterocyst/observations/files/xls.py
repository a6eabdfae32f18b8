"""Reads xls, Excel's format from before 2007."""

import io
from typing import Any

from heterocyst.observations.files.marks import Marks
from heterocyst.observations.files.sheet import Sheet, as_percentage, as_text, sheet_of, shows_percentage


def read(source: str, data: bytes) -> list[Sheet]:
    import xlrd

    book = xlrd.open_workbook(file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO())

    def text(cell: Any) -> str:
        match cell.ctype:
            case xlrd.XL_CELL_ERROR:
                return xlrd.error_text_from_code.get(cell.value, "#ERROR")
            case xlrd.XL_CELL_BOOLEAN:
                return str(bool(cell.value))
            case xlrd.XL_CELL_DATE:
                return as_text(xlrd.xldate_as_datetime(cell.value, book.datemode))
            case xlrd.XL_CELL_NUMBER:
                shown = book.format_map[book.xf_list[cell.xf_index].format_key].format_str or ""
                return as_percentage(cell.value) if shows_percentage(shown) else as_text(cell.value)
        return str(cell.value)

    return [
        sheet_of(
            source,
            enumerate((map(text, row) for row in sheet.get_rows()), 1),
            sheet.name,
            hidden=sheet.visibility > 0,
            marks=_marks(book, sheet),
        )
        for sheet in book.sheets()
    ]


def _marks(book: Any, sheet: Any) -> Marks:
    styles = {at for at, style in enumerate(book.xf_list) if book.font_list[style.font_index].struck_out}
    rows = enumerate(sheet.get_rows(), 1) if styles else ()
    return Marks(
        hidden_rows=[(at + 1, at + 1) for at, row in sheet.rowinfo_map.items() if row.hidden],
        hidden_columns=[(at + 1, at + 1) for at, column in sheet.colinfo_map.items() if column.hidden],
        struck=[(row, at) for row, cells in rows for at, cell in enumerate(cells, 1) if cell.xf_index in styles],
        comments={(row + 1, column + 1): note.text for (row, column), note in sheet.cell_note_map.items()},
    )
