"""Files as spreadsheets and people write them: what is hidden or guessed is warned of, and other formats are named."""

import io
import re
import zipfile

import numpy as np
import openpyxl
import pytest
import xlwt
from openpyxl.comments import Comment
from openpyxl.styles import Font
from PIL import Image

import heterocyst as hc
from heterocyst.common.warnings import HeterocystWarning
from labs import PercentCell, as_ods, as_xlsx
from support import ROOT
from test_columns import means, read

CASES = ROOT / "tests/data/counts"
ROWS = [["strain", "interval", "medium"], ["WT", 9, "a"], ["WT", 11, "a"], ["WT", 10, "a"]]


def rewritten(data, change):
    buffer = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(buffer, "w") as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name).decode()))
    return buffer.getvalue()


def marked_xlsx():
    book, buffer = openpyxl.load_workbook(io.BytesIO(as_xlsx({"Counts": ROWS, "Old": ROWS}))), io.BytesIO()
    sheet, book["Old"].sheet_state = book["Counts"], "veryHidden"
    sheet.row_dimensions[3].hidden = sheet.column_dimensions["C"].hidden = True
    sheet["B4"].font, sheet["B2"].comment = Font(strike=True), Comment("out of focus", "Ana")
    book.save(buffer)
    return buffer.getvalue()


def marked_xls():
    book, buffer, struck = xlwt.Workbook(), io.BytesIO(), xlwt.easyxf("font: struck_out on")
    sheet, old = book.add_sheet("Counts"), book.add_sheet("Old")
    for row, cells in enumerate(ROWS):
        for column, value in enumerate(cells):
            sheet.write(row, column, value, *[struck] * (row == 3)), old.write(row, column, value)
    old.visibility = sheet.row(2).hidden = sheet.col(2).hidden = 1
    book.save(buffer)
    return buffer.getvalue()


def marked_ods():
    styles = (
        '<o:style o:name="gone"><o:table-properties t:display="false"/></o:style>'
        '<o:style o:name="struck"><o:text-properties o:text-line-through-style="solid"/></o:style>'
    )
    columns = '<t:table-column t:number-columns-repeated="2"/><t:table-column t:visibility="collapse"/>'
    changes = {
        '<t:table t:name="Counts">': rf"{styles}\g<0>{columns}",
        't:name="Old"': r'\g<0> t:style-name="gone"',
        'o:value="9"/>': 'o:value="9"><o:annotation><x:p>out of focus</x:p></o:annotation></t:table-cell>',
        'o:value="10"': r'\g<0> t:style-name="struck"',
        '<t:table-row>(?=(?:(?!table-row).)*"11")': '<t:table-row t:visibility="filter">',
    }

    def change(xml):
        for old, new in changes.items():
            xml = re.sub(old, new, xml, count=1)
        return xml

    return rewritten(as_ods({"Counts": ROWS, "Old": ROWS}), change)


@pytest.mark.parametrize("marked", [marked_xlsx, marked_xls, marked_ods])
def test_what_a_spreadsheet_hides_or_marks_is_warned_of(tmp_path, marked):
    (tmp_path / "counts").write_bytes(marked())
    with pytest.warns(HeterocystWarning) as caught:
        result = hc.observed(tmp_path / "counts")
    assert means(result, "interval_count") == [["WT", "a", 3]]
    expected = ["hidden sheet 'Old'", r"filtered rows .*\(row 3\)", "hidden column 3", r"struck-through .*\(row 4\)"]
    expected += ["row 2, column 2: 'out of focus'"] * (marked is not marked_xls)  # xlwt cannot write comments
    assert len(caught) == len(expected)
    for pattern, warning in zip(expected, caught, strict=True):
        assert re.search(pattern, str(warning.message))


def test_a_hidden_sheet_is_read_only_by_name():
    with pytest.warns(HeterocystWarning, match="hidden sheet"):
        assert means(hc.observed(CASES / "hidden_sheet.ods")) == [["WT", 24, 10]]
    assert means(hc.observed(CASES / "hidden_sheet.ods", sheet="Sheet1")) == [["WT", 24, 10]]


def test_cells_need_no_references():
    assert means(hc.observed(CASES / "no_cell_references.xlsx"), "heterocyst_percent") == [["WT", 24, 8]]


def strict(xml):
    old, new = "http://schemas.openxmlformats.org", "http://purl.oclc.org/ooxml"
    xml = xml.replace(f"{old}/spreadsheetml/2006/main", f"{new}/spreadsheetml/main")
    return xml.replace(f"{old}/officeDocument/2006/relationships", f"{new}/officeDocument/relationships")


def prefixed(xml):
    if not re.search(r'xmlns="[^"]*spreadsheetml/2006/main', xml):
        return xml
    return re.sub(r"<(/?)(\w+)(?=[ />])", r"<\1x:\2", xml).replace('xmlns="', 'xmlns:x="')


DIALECTS = {
    "strict": strict,
    "prefixed": prefixed,
    "no references": lambda xml: re.sub(r' r="[A-Z]*\d+"', "", xml),
    "some references": lambda xml: re.sub(r' r="(B\d|2)"', "", xml),
    "another prefix for links": lambda xml: xml.replace("xmlns:r=", "xmlns:rel=").replace(" r:id=", " rel:id="),
}


@pytest.mark.parametrize("dialect", DIALECTS)
def test_dialects_of_xlsx(tmp_path, dialect):
    rows = [["strain", "time", "% heterocysts"], ["WT", 24, PercentCell(0.08)], ["patS", 24, PercentCell(0.18)]]
    (tmp_path / "a.xlsx").write_bytes(rewritten(as_xlsx({"": rows}), DIALECTS[dialect]))
    assert means(hc.observed(tmp_path / "a.xlsx"), "heterocyst_percent") == [["WT", 24, 8], ["patS", 24, 18]]


def saved(save):
    buffer = io.BytesIO()
    save(buffer)
    return buffer.getvalue()


def archive(member):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as new:
        new.writestr(member, "")
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        *(
            (saved(lambda file, kind=kind: Image.new("L", (4, 4)).save(file, kind)), "image.*heterocyst trace")
            for kind in ("PNG", "TIFF", "JPEG", "BMP", "GIF")
        ),
        (saved(lambda file: np.save(file, np.eye(3))), "image.*heterocyst trace"),
        (saved(lambda file: np.savez(file, np.eye(3))), "image.*heterocyst trace"),
        (b"ZISRAWFILE\0\0", "CZI image.*as TIFF"),
        (b"%PDF-1.7\n", "PDF"),
        (b'<?xml version="1.0"?>\n<GraphPadPrismFile>', "Prism"),
        (archive("0001-0240.roi"), "regions of interest"),
        (archive("counts.csv"), "zip archive"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_formats_are_named_whatever_the_suffix(tmp_path, content, message):
    (tmp_path / "counts.csv").write_bytes(content)
    with pytest.raises(hc.HeterocystError, match=rf"counts\.csv: this is .*{message}"):
        hc.observed(tmp_path / "counts.csv")


def test_a_folder_is_named(tmp_path):
    (tmp_path / "mask.tif").touch()
    with pytest.raises(hc.HeterocystError, match=r"a folder.*heterocyst trace"):
        hc.observed(tmp_path)


@pytest.mark.parametrize(
    "text",
    [
        "```csv\nstrain,interval\nWT,9\nWT,11\n```",
        "| strain | interval |\n|:--|--:|\n| **WT** | 9 |\n| *WT* | 11 |",
        "strain,interval\n<b>WT</b>&nbsp;,９\nＷＴ,١١",
        "sep=;\nstrain;interval\n\x1b[32mWT\x1b[0m;9\nWT;11",
        "strain,interval (cells)\n,cells\nWT,9\nWT,11\n\nCounted by Ana",
    ],
)
def test_markup_and_other_digits_are_plain_text(tmp_path, text):
    (tmp_path / "a.txt").write_text(text, encoding="utf-8")
    assert means(hc.observed(tmp_path / "a.txt")) == [["WT", 10]]


@pytest.mark.parametrize("row", ['WT,120,"1,500"', "WT,120,1\u202f500", "WT,120,1'500", 'WT,120.0,"1,500.0"'])
def test_clear_thousands_separators(tmp_path, row):
    assert means(read(tmp_path, f"strain,heterocysts,total cells|{row}"), "heterocyst_percent") == [["WT", 8]]


def test_a_mark_that_could_be_decimal_is_warned_of(tmp_path):
    with pytest.warns(HeterocystWarning, match=r"1\.500 in 'A' is taken as 1500"):
        result = read(tmp_path, "length;A|1;500|2;1.500|3;500", layout="wide")
    assert means(result, "interval_count") == [["A", 2500]]
    assert means(read(tmp_path, "strain;% heterocysts|WT;8,125"), "heterocyst_percent") == [["WT", 8.125]]


@pytest.mark.parametrize(
    ("text", "quoted"),
    [
        ("strain,interval|WT,9|WT,11||The last is from a broken filament", "broken filament"),
        ("Intervals include one heterocyst|strain,interval|WT,9|WT,11", "include one heterocyst"),
        ("strain,interval,,|WT,9,,|WT,11,,exclude", "exclude"),
    ],
)
def test_text_around_a_table_is_quoted(tmp_path, text, quoted):
    with pytest.warns(HeterocystWarning, match=quoted):
        assert means(read(tmp_path, text)) == [["WT", 10]]


@pytest.mark.parametrize("text", ["length,count|1-4,3|2024-05-09,7|10-14,2", "strain,1-4,09-May,10-14|WT,1,5,6"])
def test_a_bin_that_became_a_date_is_explained(tmp_path, text):
    with pytest.raises(hc.HeterocystError, match="is a date"):
        read(tmp_path, text)


def test_a_slip_in_a_label_divides_no_filament(tmp_path):
    rows = [f"{'het' if at % 4 == 0 else 'veg'},{at},WT" for at in range(1, 14)]
    text = "type,cell,strain|" + "|".join(rows)
    assert means(read(tmp_path, text.replace(",1,WT", ",1,WT.").replace(",6,WT", ",6,<b>WT</b>"))) == [["WT", 3]]
    with pytest.warns(HeterocystWarning, match="'wt' is taken as 'WT'"):
        assert means(read(tmp_path, text.replace(",6,WT", ",6,wt"))) == [["WT", 3]]


def test_a_label_keeps_its_tags(tmp_path):
    assert means(read(tmp_path, "strain,interval|<i>patS</i>,9|a<b>&c,4")) == [["<i>patS</i>", 9], ["a<b>&c", 4]]
