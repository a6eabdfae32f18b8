"""Damaged or unusual files of counts give statistics or our own error."""

import re
import zipfile

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import heterocyst as hc
from damage import read_damaged
from labs import as_ods
from test_observations import LAYOUTS, as_text, as_workbook, observed

pytestmark = pytest.mark.filterwarnings("ignore::heterocyst.common.warnings.HeterocystWarning")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("counts")


FILES = {
    "counts.xlsx": lambda: as_workbook(LAYOUTS["long"]),
    "counts.ods": lambda: as_ods({"Counts": LAYOUTS["long"]}),
} | {f"{name}.csv": lambda rows=rows: as_text(rows).encode() for name, rows in LAYOUTS.items()}


@pytest.mark.parametrize("name", FILES)
def test_damaged_files(folder, name):
    read_damaged(folder / name, FILES[name](), observed)


@given(st.lists(st.lists(st.sampled_from(["interval", "count", "%", "n", "time", "pattern", "quantity", "value", "x",
       "", "0", "1", "2", "0.5", ">2", "24h", "VHVH"]), max_size=5), max_size=6))  # fmt: skip
def test_any_table_gives_finite_statistics_or_a_message_that_names_the_file(folder, rows):
    try:
        assert not observed(folder / "any.csv", as_text(rows))["value"].abs().eq(float("inf")).any()
    except hc.HeterocystError as error:
        assert "any.csv" in str(error) or "grouping column" in str(error)


SPELLINGS = {
    "single quotes": lambda xml: xml.replace(b'"', b"'"),
    "line breaks": lambda xml: xml.replace(b"<c ", b"<c\n").replace(b'="', b' = "'),
    "a list of choices": lambda xml: xml.replace(b"</worksheet>", b"<extLst><ext><f>A1</f></ext></extLst></worksheet>"),
    "no addresses": lambda xml: re.sub(rb' r="[A-Z]+\d+"', b"", xml),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_any_spelling_of_a_sheets_xml_is_read_alike(folder, spelling):
    def read(book):
        book.save(folder / "plain.xlsx")
        with zipfile.ZipFile(folder / "plain.xlsx") as old, zipfile.ZipFile(folder / "spelt.xlsx", "w") as new:
            for name in old.namelist():
                new.writestr(name, SPELLINGS[spelling](old.read(name)) if "worksheets" in name else old.read(name))
        return observed(folder / "spelt.xlsx")

    book = openpyxl.Workbook()
    book.active.append(["time", "% heterocysts"]), book.active.append([24, 0.08])
    book.active["B2"].number_format = "0%"
    book.active["C1"], book.active["C2"] = "strain", "WT"
    assert read(book).set_index("quantity")["value"]["heterocyst_percent"] == 8
    book.active.append([1] * 500), book.active.cell(10**5, 1, 1)
    with pytest.raises(hc.HeterocystError, match="more than the limit"):
        read(book)
