"""The option `columns` names the role of any column, in any language."""

import pandas as pd
import pytest

import heterocyst as hc
from heterocyst.common.warnings import HeterocystWarning
from heterocyst.observations.parsing.headers import names_replicate
from heterocyst.observations.parsing.units import hours_per_unit
from labs import as_xlsx
from support import ROOT

SPANISH = "strain=Cepa,time=Tiempo,interval=Intervalo"


def read(folder, text, columns=None, encoding="utf-8", **options):
    """In the text, | ends a line."""
    (folder / "counts.csv").write_bytes(text.replace("|", "\n").encode(encoding))
    return hc.observed(folder / "counts.csv", columns=columns, **options)


def means(result, quantity="interval_mean"):
    rows = result[result["quantity"] == quantity].drop(columns=["quantity", "standard_error"])
    return rows.dropna(axis=1).round(6).to_numpy().tolist()


def test_a_spanish_file_is_read_once_its_columns_are_named():
    columns = {"strain": "Cepa", "filament": "Filamento", "interval": "celulas vegetativas entre heterocistos"}
    result = hc.observed(ROOT / "tests/data/counts/spanish.csv", columns=columns)
    assert means(result) == [["silvestre", 24, 10], ["patS", 24, 4]]
    assert result.columns[0] == "strain"


TABLES = {
    "Shift JIS": ("菌株,時間（日）,間隔|WT,1,9|WT,1,11", "strain=菌株,time=時間,interval=間隔", "cp932"),
    "Cyrillic": ("Штамм;Время (сут);Интервал|WT;1;9|WT;1;11", "strain=штамм,interval=Интервал", "cp1251"),
    "loose accents": ("Lot,Dure\u0301e (min),e\u0301cart|WT,1440,9|WT,1440,11", "strain=1,time=Durée,interval=Écart"),
    "a named unit": ("Kanta;Päivä;Väli|WT;1;9|WT;1;11", "strain=Kanta,days=Päivä,interval=Väli"),
    "a row of units": ("Cepa,Tiempo,Intervalo|,días,células|WT,1,9|WT,1,11", SPANISH),
    "units in the cells": ("Cepa,Tiempo,Intervalo|WT,1 día,9|WT,Día 1,11", SPANISH),
    "titles": ("Recuento de mayo|Autora,Ana||Cepa,Tiempo,Intervalo|WT,24,9|WT,24,11", SPANISH),
    "a mean below": ("Cepa,Tiempo,Intervalo|WT,24,9|WT,24,11|Promedio,,10", SPANISH),
    "transposed": ("Cepa,WT,WT|Tiempo,24,24|Foto,a,b|Intervalo,9,11", f"{SPANISH},image=Foto"),
    "no headers": ("WT,24,9,x|WT,24,11,y", "strain=1,time=2,interval=#3,ignore=column D"),
    "a header twice": ("strain,time,n,n|WT,24,9,2|WT,24,11,2", "interval=3,count=4"),
    "a displaced guess": ("strain,time,length,Zellen|WT,24,31.5,9|WT,24,40.2,11", "interval=Zellen"),
    "an overruled guess": ("type,time,count|WT,24,9|WT,24,11", "strain=type,interval=count"),
    "an ignored error": ("strain,time,interval,Dicke (µm)|WT,24,9,3.1|WT,24,11,#REF!", "ignore=Dicke"),
    "an ignored label of a total": ("who,strain,time,interval|A,WT,24,9|B,WT,24,11|Total,,,20", "ignore=who"),
}  # fmt: skip


@pytest.mark.parametrize("name", TABLES)
def test_named_columns_are_read(tmp_path, name):
    assert means(read(tmp_path, *TABLES[name])) == [["WT", 24, 10]]


def test_a_role_that_is_named_twice_gives_a_group_for_each_header(tmp_path):
    lists = read(tmp_path, "silvestre,mutante|9,4|11,5|10,", "interval=silvestre,interval=mutante")
    assert means(lists) == [["silvestre", 10], ["mutante", 4.5]]
    histograms = read(tmp_path, "Longitud,A,B|1,0,5|2,1,5|3,4,0", {"interval": "Longitud", "count": ["A", "B"]})
    assert means(histograms) == [["A", 2.8], ["B", 1.5]]


def test_cell_types_may_be_in_any_language(tmp_path):
    rows = "|".join("WT,Heterocisto" if letter == "H" else "WT,Vegetativa" for letter in "VHVVVHVVVVVH")
    assert means(read(tmp_path, f"Cepa,Tipo|{rows}", "strain=Cepa,type=Tipo", heterocyst_type="Heterocisto")) == [
        ["WT", 4]
    ]


def test_names_hold_in_every_sheet_and_in_a_dataframe(tmp_path):
    first, second = [["Cepa", "Intervalo"], ["WT", 9], ["WT", 11]], [["Hueco", "Cepa"], [3, "patS"], [5, "patS"]]
    (tmp_path / "a.xlsx").write_bytes(as_xlsx({"Hoja1": first, "Hoja2": second}))
    columns = {"strain": "Cepa", "interval": ["Intervalo", "Hueco"]}
    assert means(hc.observed(tmp_path / "a.xlsx", columns=columns)) == [["WT", 10], ["patS", 4]]
    assert means(hc.observed(pd.DataFrame(first[1:], columns=first[0]), columns="strain=1,interval=2")) == [["WT", 10]]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ("strian=Cepa", "unknown role 'strian'. Did you mean 'strain'"),
        ("Cepa=strain", "The role comes first"),
        ("interval=Intervalos", "no column 'Intervalos' for interval. Did you mean 'Intervalo'"),
        ("interval=7", "The last column is number 4"),
        ("interval=Intervalo,strain=WT", "no column 'WT'"),
        ("interval=Intervalo,count=2", "name the same column"),
        ("interval=Largo", r"fits 'Largo \(µm\)' and 'Largo \(px\)'"),
        ("interval=3", "counted in cells"),
    ],
)
def test_a_wrong_name_is_refused(tmp_path, columns, message):
    with pytest.raises(hc.HeterocystError, match=message):
        read(tmp_path, "Cepa,Intervalo,Largo (µm),Largo (px)|WT,9,30,60|WT,11,35,70", columns)


def test_an_unknown_unit_is_not_silently_taken_for_hours(tmp_path):
    with pytest.warns(HeterocystWarning, match="taken as hours.*days=2"):
        read(tmp_path, "strain,Päivä,interval|WT,24,9|WT,24,11", "time=Päivä")


def test_a_time_that_is_not_read_is_warned_of(tmp_path):
    text = "strain,Induction (d),interval|WT,1,9|WT,1,11"
    with pytest.warns(HeterocystWarning) as caught:
        read(tmp_path, text)
    assert any("looks like a time" in str(each.message) for each in caught)
    assert means(read(tmp_path, text, "time=Induction")) == [["WT", 24, 10]]


@pytest.mark.parametrize(
    ("header", "hours"),
    [("Zeit [Tage]", 24), ("Day (24 h)", 24), ("days after 2 h", 24),
     ("时间(小时)", 1), ("t, min", 1 / 60), ("Time", None)],
)  # fmt: skip
def test_units_of_time(header, hours):
    assert hours_per_unit(header) == hours


def test_headers_that_name_a_biological_replicate():
    assert all(map(names_replicate, ["Culture no.", "Exp", "Bio rep", "BioRep", "biological replicate", "Flask ID"]))
    assert not any(map(names_replicate, ["technical replicate", "Exposure", "Exp 1", "filament"]))
