"""Tables as labs, Excel, Prism and R write them give the right values, and a warning exactly where we guess."""

import warnings

import pytest
from scipy.stats import ttest_ind

import heterocyst as hc
from support import ROOT, write

# Two filaments of 30 cells, with heterocysts at 4, 14 and 26, and at 3, 12 and 25.
TWO = {"interval_mean": [10], "interval_variance": [2.5], "interval_count": [4], "heterocyst_percent": [10]}
INTERVALS = {quantity: value for quantity, value in TWO.items() if quantity != "heterocyst_percent"}
BINNED = {"interval_mean": [(2 * 3 + 14 * 8 + 8 * 13) / 24], "interval_count": [24]}
PLACES = [(1, 14), (1, 4), (1, 26), (2, 25), (2, 3), (2, 12)]
RUNS = [(1, [3, 1, 9, 1, 11, 1, 4]), (2, [2, 1, 8, 1, 12, 1, 5])]


def runs(template):
    return "|".join(template.format(f, k + 1, "VH"[k % 2], n) for f, own in RUNS for k, n in enumerate(own))


def percent(*values):
    return {"heterocyst_percent": list(values)}


def mean(*values):
    return {"interval_mean": list(values)}


# In these, | ends a line. A name that ends in .csv is a file.
CLEAN = [
    ("run_lengths.csv", TWO),
    ("strain,filament,1.0,2.0,3.0|WT,1,9,11,10|WT,2,8,12,", mean(10)),
    ("strain,% heterocysts|hetR,n.d.|WT,8|patS,17", percent(8, 17)),
    ("length,WT,patS|8,0.25,n/a|9,0.5,n/a|10,0.25,n/a", mean(9)),
    ("strain,length,fraction|WT,8,0.5|WT,9,|WT,10,0.5", mean(9)),
    ('"strain" "interval"|"1" "wild type" 9|"2" "wild type" 11|"3" "patS" 4', mean(10, 4)),
    ('"filament"\t"interval"|"1"\t1\t9|"2"\t1\t11|"3"\t2\t13', mean(11)),
    ("% heterocysts,WT:Y1,WT:Y2,patS:Y1,patS:Y2,patS:Y3|24 h,9,11,19,,21", percent(10, 20)),
    ("% heterocysts,24 h,48 h|WT,9,11|patS,19,21", percent(9, 11, 19, 21)),
    ("length,WT,patS|8,2,6|9,5,2|10,2,NA", mean(9, 8.25)),
    ("total cells,heterocyst positions|30,4 14 26|30,none", percent(5)),
    ("pattern|V3 H V9 H V11 H V4|V2H1V8H1V12H1V5", TWO),
    ("strain,cells|WT,3-H-9-H-11-H-4|WT,2V 1H 8V 1H 12V 1H 5V", TWO),
    ('runs|"3, H, 9, H, 11, H, 4"|2H8H12H5', TWO),
    ("strain,pattern|WT,3,H,9,H,11,H,4|WT,2,H,8,H,12,H,5", TWO),
    ("pattern|3 HH 4 2H 1|8", percent(20) | mean(4)),
    ("filament,type,length|" + runs("{0},{2},{3}"), TWO),
    ("order,cell type,n cells|" + runs("{1},{2},{3}"), TWO),
    ("positions.csv", TWO),
    ("filament length,het positions|30,0;10;22|30,24 2 11", TWO),
    ("filament,heterocyst position,total cells|" + "|".join(f"{f},{at},30" for f, at in PLACES), TWO),
    ("filament,heterocyst position|" + "|".join(f"{f},{at}" for f, at in PLACES), INTERVALS),
    ('total cells,heterocyst positions|20,"4-5, 10"|10,', percent(10) | mean(4)),
    ("strain,type,n|WT,vegetative,460|WT,heterocyst,40|patS,vegetative,410|patS,heterocyst,90", percent(8, 18)),
    ("clusters.csv", percent(17, 9.4)),
    ("vegetative,singlets,doublets|430,50,10", percent(14)),
    ("total cells,single heterocysts,heterocysts in pairs|500,50,10", percent(12)),
    ("strain,cluster size,count,total cells|patS,1,50,500|patS,2,10,500|patS,3,5,500", percent(17)),
    ("total cells,terminal heterocysts,intercalary heterocysts|500,10,30", percent(8)),
    ("proheterocysts.csv", percent(8)),
    ("prism_grouped.csv", percent(8.8, 18.1, 9.6, 15.4)),
    ("% heterocysts|Time (h),A:Y1,A:Y2,B:Y1,B:Y2|24,8,9,17,19", percent(8.5, 18)),
    ("% heterocysts|,WT,,,patS,,|Time (h),Mean,SD,N,Mean,SD,N|24,8.8,0.6,3,18.1,0.9,3", percent(8.8, 18.1)),
    ("% heterocysts|Strain,Rep 1,Rep 2,Mean,SD|WT,8,9,8.5,0.7|patS,17,19,18,1.4", percent(8.5, 18)),
    ("Mean interval|Time (h),WT,WT,patS,patS|24,10.2,9.4,4.2,3.8", mean(9.8, 4)),
    ("WT,WT,patS,patS|9,10,3,4|11,12,5,2", mean(10.5, 3.5)),
    ("blank_bins.csv", mean(112 / 12)),
    ("Bin Center,# values|3,2|8,14|13,8", BINNED),
    ("Bin,Frequency|5,2|10,14|15,8|More,0", BINNED),
    ('interval,n|"(0,5]",2|"(5,10]",14|"(10,15]",8', BINNED),
    ("from,to,count|1,5,2|6,10,14|11,15,8", BINNED),
    ("Bin Center,count|1.5,1|3.5,3", mean(3)),
    ("length,count,cumulative %|8,2,20|9,5,70|10,3,100", mean(9.1)),
    ("Interval,Mean,SEM,N|8,0,0,3|9,40.5,3,3|10,59.5,3,3", mean(9.595)),
    ("strain,X0,X1,X2,X3|WT,0,0,1,3", mean(2.75)),
    ("strain,2 cells,3 cells,4 cells|WT,1,0,3", mean(3.5)),
    ("filament,Het no.,Veg cells to next heterocyst|1,1,9|1,2,11|2,1,8|2,2,12", INTERVALS),
    ("filament,Het #,het position,cells|1,1,4,20|1,2,14,20", percent(10) | mean(9)),
    ("strain,H1-H2,H2-H3|WT,9,11|WT,8,12", INTERVALS),
    ("strain,cells,heterocysts,Interval 1,Interval 2|WT,30,3,9,11|WT,30,3,8,12", INTERVALS),
    ("strain,cell type,percent|WT,vegetative,92|WT,heterocyst,8", percent(8)),
    ("interval,terminal|3,TRUE|9,FALSE|11,FALSE|4,TRUE", mean(10)),
    ("interval,type|3,end|9,internal|11,internal|4,end", mean(10)),
    ("interval,complete|3,no|9,yes|11,yes|4,no", mean(10)),
    ("filament,start,interval 1,interval 2,end|1,3,9,11,4|2,2,8,12,5", INTERVALS),
]
# Each has words of its warning, and the options that settle it.
GUESSED = [
    ("cell_counter_totals.csv", percent(6200 / 701), "rarer type", {"heterocyst_type": "2"}),
    ("cell_counter_totals.csv", percent(6200 / 701), "'Type 2'", {"columns": {"heterocysts": "Type 2"}}),
    ("prism_frequencies.csv", mean(964 / 98, 298 / 68) | {"interval_count": [98, 68]}, "centre", {"layout": "wide"}),
    ("terminal_runs.csv", INTERVALS, "the note 'terminal'", {"columns": {"terminal": "notes"}}),
    ("interval|>3|9|11|4+", mean(10), "end run", {"layout": "intervals"}),
    ("mids,counts|7.5,1|12.5,3", mean(10.75), "upper bin", {"layout": "long"}),
    ("length,count|8,2|9,|10,2", mean(9), "row 3, which is taken as 0", {"layout": "long"}),
    ("length,WT,patS|8,2,6|9,5,n/a|10,2,2", mean(9, 8.5), "'patS' has no number in row 3", {"layout": "wide"}),
    ("strain,8,9,10|WT,2,n.d.,2", mean(9), "'9' has no number in row 2", {"layout": "across"}),
    ("Bin,Frequency|8,2|9,4|10,2|More,0", mean(65 / 8), "from 1 to 8", {"layout": "long"}),
    ("total cells,heterocyst positions|30,4 14 26|30,n/a", percent(5), "missing in row 3", {"layout": "positions"}),
    ("filament,heterocyst position|1,4|1,14|1,|1,36", mean(15), "missing in row 4", {"layout": "positions"}),
    ("length,fraction,n|8,0.475,40|9,n/a,40|10,0.475,40", mean(9), "taken as 0", {"layout": "long"}),
    ("length,WT|8,20|9,58|10,20", mean(9), "add up to about 100", {"values": "counts"}),
    (",Var1,Freq|1,7,1|2,11,3", mean(10), "'Var1'", {"columns": {"interval": "Var1"}}),
    ("variable,value|WT,9|WT,11|patS,3|patS,5", mean(10, 4), "'value'", {"columns": {"interval": "value"}}),
    (
        "Count of interval,Column Labels,,|Row Labels,patS,WT,Grand Total|3,1,,1|5,1,1,2|8,,2,2|Grand Total,2,3,5",
        mean(4, 7),
        "'Row Labels'",
        {"columns": {"interval": "Row Labels"}},
    ),
    ("WT,patS|212,180|188,230", mean(200, 205), "unusually long", {"layout": "columns"}),
    ("time,WT,WT,patS,patS|24,8.5,9.5,17.5,18.5", percent(9, 18), "as the percentage", {"layout": "percent"}),
    ("strain,frequency|WT,8.5", percent(8.5), "as the percentage", {"columns": {"percent": "frequency"}}),
    ("strain,% het,spacing|WT,8,10.2|patS,17,4.3", mean(10.2, 4.3), "mean interval", {"columns": {"mean": "spacing"}}),
    ("filament,length,heterocysts|1,30,3|2,50,5", percent(10), "all cells", {"columns": {"cells": "length"}}),
    ("distance between heterocysts|31|41", mean(36), "unusually long", {"layout": "intervals"}),
    ("interval|9|11|(4)", mean(8), "in brackets", {"layout": "intervals"}),
    ("heterocysts,n|40,500", percent(8), "number of all cells", {"columns": {"cells": "n"}}),
    ("heterocysts,cells,% het|40,500,12", percent(8), "does not match", {"columns": {"ignore": "% het"}}),
    ("total cells,single,double|500,50,10", percent(14), "count clusters", {"layout": "clusters"}),
    ("strain,vegetative,singles,doublets,3+|patS,415,50,10,5", percent(17), "smallest size", {"layout": "clusters"}),
    ("filament,length,Het 1,Het 2,Het 3|1,30,4,14,26|2,30,3,12,25", TWO, "positions", {"layout": "positions"}),
    ("heterocyst position|4|14|26|3|12|25", INTERVALS, "positions fall", {"layout": "positions"}),
    ("type,run length|V,3|H,1|V,9|H,1|V,6", percent(10), "lie in one", {"layout": "runs"}),
]


def observe(folder, text, **options):
    is_file = text.endswith(".csv")
    path = ROOT / "tests/data/counts" / text if is_file else write(folder / "counts.csv", text.replace("|", "\n"))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return hc.observed(path, **options), [str(each.message) for each in caught]


def assert_values(result, expected):
    for quantity, values in expected.items():
        assert result["value"][result["quantity"] == quantity].tolist() == pytest.approx(values), quantity


@pytest.mark.parametrize(("text", "expected"), CLEAN, ids=[text[:40] for text, _ in CLEAN])
def test_a_clear_table_is_read_without_a_warning(tmp_path, text, expected):
    result, warned = observe(tmp_path, text)
    assert_values(result, expected)
    assert warned == []


@pytest.mark.parametrize(("text", "expected", "words", "options"), GUESSED, ids=[case[0][:40] for case in GUESSED])
def test_a_guess_gives_a_warning_until_an_option_settles_it(tmp_path, text, expected, words, options):
    result, (warning,) = observe(tmp_path, text)
    assert_values(result, expected)
    assert words in warning and "--" in warning
    result, warned = observe(tmp_path, text, **options)
    assert_values(result, expected)
    assert warned == []


@pytest.mark.parametrize(
    ("text", "errors"),
    [
        ("n,SD,% heterocysts|4,1,8", {"heterocyst_percent": 0.5}),
        ("mean_interval,het_pct,sd_interval,sd_het_pct,n|10,8,2,1,4", {"interval_mean": 1, "heterocyst_percent": 0.5}),
    ],
)
def test_a_deviation_belongs_to_its_own_quantity_wherever_it_stands(tmp_path, text, errors):
    assert observe(tmp_path, text)[0].set_index("quantity")["standard_error"].to_dict() == errors


@pytest.mark.parametrize(
    ("text", "place"),
    [
        ("strain,filament,1,2,3|WT,1,9,n/a,11|WT,2,8,12,", "row 2 under '2'"),
        ("strain,intervals|WT,9 11 8|WT,n/a|WT,12 10", "row 3 under 'intervals'"),
        ("strain,% heterocysts|WT,8|hetR,n.d.|patS,17", "row 3 under '% heterocysts'"),
        ("strain,% heterocysts,SD,n|WT,8,1,3|patS,17,,3", "row 3 under 'SD'"),
        ("% heterocysts|time,WT,WT,WT|24,8,,9|48,9,9,10", "row 3 under 'WT'"),
    ],
)
def test_a_missing_value_is_left_out_with_a_note(tmp_path, capsys, text, place):
    assert observe(tmp_path, text)[1] == []
    (note,) = (line for line in capsys.readouterr().err.splitlines() if "as missing" in line)
    assert place in note


@pytest.mark.parametrize("label", ["a<b>&c", "<i>patS</i>", "R&amp;D"])
def test_a_label_that_looks_like_html_stays_as_it_is(tmp_path, label):
    assert set(observe(tmp_path, f"strain,interval|{label},9|{label},11")[0]["strain"]) == {label}


def test_a_sample_without_values_is_no_label(tmp_path):
    result, _ = observe(tmp_path, "length,WT,patS|8,1,n/a|9,5,n/a|10,1,n/a")
    assert set(result.iloc[:, 0]) == {"WT"} and "patS" not in result


@pytest.mark.parametrize("cells", ["V|V|H|VV|V|VHVVVHVV|V|V|V|V|V", "VV|V|H|V|V|V|V|V|V|V|VHVVVHVV"])
def test_most_filaments_may_be_single_cells(tmp_path, cells):
    result, _ = observe(tmp_path, f"pattern|{cells}", layout="patterns")
    assert_values(result, mean(3) | percent(100 * 3 / 19))


def test_the_rows_of_a_column_table_are_replicates(tmp_path):
    path = write(tmp_path / "prism.csv", "WT,patS\n8.1,17.2\n9.2,19.9\n8.8,21.3\n,18.4\n")
    with pytest.raises(hc.HeterocystError, match="--layout percent"):
        hc.observed(path)
    welch = ttest_ind([8.1, 9.2, 8.8], [17.2, 19.9, 21.3, 18.4], equal_var=False)
    assert hc.contrast(path, control="WT", layout="percent")["p_value"].tolist() == pytest.approx([welch.pvalue])


def test_bins_of_two_cells_say_nothing_about_even_lengths(tmp_path):
    result, _ = observe(tmp_path, "prism_frequencies.csv")
    assert result.query("quantity == 'even_percent'")["value"].isna().tolist() == [True, True]


@pytest.mark.parametrize(
    ("text", "columns", "expected"),
    [
        ("Zellen,Orte|30,4 14 26|30,3 12 25", "cells=Zellen,positions=Orte", TWO),
        ("Faden,Art,Zahl|" + runs("{0},{2},{3}"), "filament=Faden,type=Art,run=Zahl", TWO),
        ("Abstand,Rand|3,x|9,|11,", "interval=Abstand,terminal=Rand", mean(10)),
        ("alle,einzeln,doppelt|500,50,10", "cells=alle,clusters=einzeln,clusters=doppelt", percent(14)),
        ("cells,single,double|500,50,10", "heterocysts=single,heterocysts=double", percent(12)),
        ("Slice,Type 1,Type 2|1,10,90", "heterocysts=Type 2,vegetative=Type 1", percent(90)),
        ("Weite,Anzahl|8,1|12,3", "interval=Weite,count=Anzahl", mean(11)),
        ("interval,notes|3,terminal|9,", "ignore=notes", mean(6)),
    ],
)
def test_named_roles_are_honoured(tmp_path, text, columns, expected):
    result, warned = observe(tmp_path, text, columns=columns)
    assert_values(result, expected)
    assert warned == []


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("line_lengths.csv", "micrometres or pixels"),
        ("strain,spacing|WT,31.2|WT,40.5|WT,28", "micrometres or pixels"),
        ("Angle,Length|10,31|20,40", "micrometres or pixels"),
        ("WT,patS|31.2,12.4|40.5,15.2|28.9,11.1", "micrometres or pixels"),
        ("filament,heterocyst position|1,12.5|1,44.1", "counted in cells"),
        ("filament,heterocyst positions (µm)|1,12 44 80", "counted in cells"),
        ("total cells,heterocyst positions|20,4 14 26", "no heterocyst beyond it"),
        ("total cells,heterocyst positions|20,4 4 16", "a position twice"),
        ("pattern|3 H 9 11 H", "no H between them"),
        ("pattern|3 H 999999999 H", "past the limit"),
        ("Slice,Type 1,Type 2,Type 3|1,200,20,5", "which of .* counts the heterocysts"),
        ("single heterocysts,double heterocysts|50,10", "total cells"),
        ("Bin Center,count|2.5,1|5,3|7.5,2", "not a whole number of cells wide"),
        ("% heterocysts|time,WT,WT,patS|24,8,about 9,17|48,9,9,16", "'about 9' is not a number"),
        ("strain,interval|WT,n/a|WT,9|WT,11", "row 2.*'n/a' is not a number"),
        ("strain,interval|WT,|WT,9|WT,11", "row 2.*the cell is empty"),
        ("strain,mean,sd,n|WT,10.2,2.1,98", "the mean of what"),
    ],
)
def test_a_table_that_cannot_be_read_is_refused_with_the_cause(tmp_path, text, message):
    with pytest.raises(hc.HeterocystError, match=message):
        observe(tmp_path, text)
