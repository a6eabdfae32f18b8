"""The tidy format holds every layout without loss, and a guess about a column or a sheet is a warning."""

import warnings

import numpy as np
import pandas as pd
import pytest

import heterocyst as hc
from heterocyst.common.warnings import HeterocystWarning
from heterocyst.observations.options import Options
from heterocyst.observations.reader import read_observations
from support import cli, write
from test_layouts import INTERVALS, PERCENTAGES
from test_observations import LAYOUTS, as_text

REPLICATES = "strain,experiment,interval|WT,1,9|WT,1,11|WT,2,8|WT,2,14|WT,3,7|patS,1,3|patS,1,0"
# In these, | ends a line.
FILES = {name: (text, {}) for name, text in (INTERVALS | PERCENTAGES).items()}
FILES |= {f"layout {name}": (as_text(rows), {}) for name, rows in LAYOUTS.items()}
FILES |= {
    "ranges and a pooled bin": ("length,count|1-4,3|5-9,0|10-14,7|>=15,2", {}),
    "limits": ("interval|0|3|5|9|30", {"shortest": 1, "longest": 20}),
    "pooled by an option": ("pattern|HVVHVVVVVVHHVVVH|VVV", {"pooled_from": 4}),
    "a stated size": ("length,fraction|1,0.333|2,0.333|4,0.333", {"sample_size": 60}),
    "no interval": ("strain,intervals|WT,9;11|hetR,", {}),
    "statistics": ("quantity,value,standard_error|interval_skewness,-0.1234567890123,1e-7|even_percent,,", {}),
    "labels like summaries": ("quantity,value,strain|cells,3,=1+1|cells,4,-N", {}),
    "cultures apart": (REPLICATES, {}),
    "cultures combined": (REPLICATES, {"by": "strain"}),
    "nested": ("experiment,replicate,% heterocysts|1,1,7|1,2,8|2,1,9|2,2,12|2,2,11", {"by": "time"}),
    "fields of cultures": ("replicate,heterocysts,cells|1,4,50|1,6,70|2,9,80", {}),
}


@pytest.mark.parametrize("name", FILES)
def test_the_tidy_table_gives_the_same_statistics_with_no_option_and_no_warning(tmp_path, name):
    text, options = FILES[name]
    path = write(tmp_path / "counts.csv", text.replace("|", "\n"))
    with warnings.catch_warnings(action="ignore", category=HeterocystWarning):  # some of the files need a guess
        expected, tidy = hc.observed(path, **options), hc.observed(path, tidy=True, **options)
    pd.testing.assert_frame_equal(hc.observed(tidy), expected, rtol=1e-12)
    pd.testing.assert_frame_equal(hc.observed(tidy, tidy=True), tidy, rtol=1e-12)


@pytest.mark.parametrize("name", ["cultures combined", "statistics", "labels like summaries", "a stated size"])
def test_the_command_reads_what_it_prints(tmp_path, name):
    text, options = FILES[name]
    flags = [part for key, value in options.items() for part in (f"--{key.replace('_', '-')}", str(value))]
    path = write(tmp_path / "counts.csv", text.replace("|", "\n"))
    tidy = write(tmp_path / "tidy.csv", cli("observed", path, "--tidy", *flags).stdout)
    assert cli("observed", tidy).stdout == cli("observed", path, *flags).stdout


@pytest.mark.parametrize("options", [{}, {"by": "strain"}])
def test_the_tidy_table_keeps_the_replicates(tmp_path, options):
    path = write(tmp_path / "counts.csv", REPLICATES.replace("|", "\n"))
    tidy = hc.observed(path, tidy=True, **options)
    samples = read_observations(tidy, Options(), combine_replicates=True).samples
    assert [(each.replicate_column, list(each.replicates)) for each in samples] == [
        ("experiment", ["1", "2", "3"]),
        ("experiment", ["1"]),
    ]
    for again in {"by": "strain"}, {"by": "strain,experiment"}, {"columns": "replicate=experiment"}:
        pd.testing.assert_frame_equal(hc.observed(tidy, **again), hc.observed(path, **again))


@pytest.mark.parametrize(
    "text",
    [
        "Counts of May||strain,time_h,record,interval|WT,24,intervals,9|WT,24,intervals,11",
        "strain,Time (h),RECORD,Interval,Remarks|WT,24 h,Intervals,9,|WT,24 h,Intervals,11,ok",
        ",strain,time_h,record,interval|0,WT,24,intervals,9|1,WT,24,intervals,11",
    ],
)
def test_a_tidy_table_may_be_edited(tmp_path, text):
    found = hc.observed(write(tmp_path / "tidy.csv", text.replace("|", "\n")))
    assert found.iloc[0, :4].tolist() == ["WT", 24, "interval_mean", 10]


def test_filaments_and_further_intervals_both_count():
    tidy = pd.DataFrame({"record": ["filament", "intervals"], "pattern": ["HVVH", None], "interval": [None, 6]})
    found = hc.observed(tidy).set_index("quantity")["value"]
    assert found[["interval_mean", "interval_count", "heterocyst_percent"]].tolist() == [4, 2, 50]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("record,interval|intervals,3|interval,4", "row 3.*no kind of record"),
        ("record,interval|intervals,3|intervals,", "row 3.*empty"),
        ("record,interval,count|intervals,3,-1", "negative"),
        ("record,interval|intervals,99999999", "limit"),
        ("record,interval,interval_to|intervals,5,3", "less than"),
        ("record,interval,longest|intervals,5,30|intervals,6,20", "row 3.*changes within a group"),
        ("record,heterocysts|totals,5", "needs a column 'cells'"),
        ("record,heterocysts,cells|totals,5,4", "fewer than the heterocysts"),
        ("record,interval,combined_over|intervals,5,culture", "no label 'culture'"),
        ("record,quantity,value|statistic,,3", "row 2.*empty"),
    ],
)
def test_a_damaged_tidy_table_is_refused(tmp_path, text, message):
    with pytest.raises(hc.HeterocystError, match=message):
        hc.observed(write(tmp_path / "tidy.csv", text.replace("|", "\n")))


@pytest.mark.parametrize(
    ("text", "warning", "settled"),
    [
        ("interval,exclude|9,|11,|40,yes|8,", "'exclude' says 'yes' .row 4", "ignore=exclude"),
        ("interval,excluded|9,0|11,0|40,1|8,0", "'excluded' says '1' .row 4", "ignore=excluded"),
        ("interval,valid|9,TRUE|11,TRUE|40,FALSE|8,TRUE", "'valid' says 'FALSE'", "ignore=valid"),
        ("interval,include|9,x|11,x|40,|8,x", "'include' is empty .row 4", "ignore=include"),
        ("interval,notes|9,|11,|40,out of focus|8,", "says 'out of focus'", "ignore=notes"),
        ("pattern,comment|HVVH,|HVVVH,not sure", "says 'not sure'", "ignore=comment"),
        ("strain,Zeitraum,pattern|WT,24,HVVH|WT,48,HVVVH", "under 'Zeitraum' are taken as labels", "hours=Zeitraum"),
        ("strain,time,interval|WT,1,9|WT,2,11", "taken as hours", "days=time"),
        ("strain,% heterocysts,SD|WT,8,1", "no sample size", "sem=SD"),
        ("strain,% heterocysts,±,n|WT,8,1,3", "taken as a standard deviation", "sd=±"),
        ("strain,% heterocysts,n|WT,8,500", "number of cells counted", "cells=n"),
    ],
)
def test_a_guess_is_a_warning_until_an_option_settles_it(tmp_path, text, warning, settled):
    path = write(tmp_path / "counts.csv", text.replace("|", "\n"))
    with pytest.warns(HeterocystWarning, match=warning):
        (message,) = hc.observed(path).attrs["warnings"]
    assert "--columns" in message
    assert hc.observed(path, columns=settled).attrs["warnings"] == []


@pytest.mark.parametrize(
    "text",
    [
        "date,observer,strain,time,interval,notes|2024-03-01,AB,WT,24,9,|2024-03-02,CD,WT,24,11,ok",
        "interval,exclude,include|9,no,yes|11,no,yes",
        "strain,nitrate (mM),pattern|WT,0,HVVH|WT,0.5,HVVVH",
        "strain,time (h),interval|WT,2,9|WT,4,11",
    ],
)
def test_an_ordinary_file_gives_no_warning(tmp_path, text):
    assert hc.observed(write(tmp_path / "counts.csv", text.replace("|", "\n"))).attrs["warnings"] == []


def test_a_total_without_a_label_gives_a_warning():
    with pytest.warns(HeterocystWarning, match="row 7 of interval, which is taken as the total"):
        assert hc.observed(pd.DataFrame({"interval": [9, 11, 8, 12, 10, 50]}))["value"][0] == 10


@pytest.mark.parametrize(("kind", "error"), [("SD", 1.2 / np.sqrt(4)), ("SEM", 1.2), ("s.e.m.", 1.2)])
def test_a_title_says_what_follows_the_plus_minus_sign(tmp_path, kind, error):
    text = f"Values are mean ± {kind}\n\nstrain,% heterocysts,n\nWT,8 ± 1.2,4\n"
    assert hc.observed(write(tmp_path / "counts.csv", text))["standard_error"].item() == pytest.approx(error)


@pytest.mark.parametrize(
    ("notes", "warning"),
    [
        ({"interval": [3, 4, 5, 9]}, "seems to hold counts"),
        ({"about": ["Exclude the second filament"]}, "says 'Exclude the second"),
        ({"about": ["Counted by AB"]}, None),
    ],
)
def test_a_sheet_that_is_left_out_gives_a_warning_if_it_matters(tmp_path, notes, warning):
    with pd.ExcelWriter(tmp_path / "a.xlsx", engine="openpyxl") as book:
        pd.DataFrame({"interval": [9, 11]}).to_excel(book, sheet_name="WT", index=False)
        pd.DataFrame(notes).to_excel(book, sheet_name="Notes", index=False)
    found = read_observations(tmp_path / "a.xlsx", Options()).warnings
    assert [warning in each for each in found] == [True] * bool(warning)
    assert not read_observations(tmp_path / "a.xlsx", Options(sheet="WT")).warnings


@pytest.mark.parametrize("mark", ",.")
def test_a_tidy_table_may_have_thousands_separators_and_full_stops(tmp_path, mark):
    rows = "intervals.;8;1_500;;|intervals;10;2_000;;|totals;;;1_200;15_000|totals;;;43_125;600"
    text = f"record;interval;count;heterocysts;cells|{rows}".replace("_", mark).replace("|", "\n")
    found = hc.observed(write(tmp_path / "tidy.csv", text)).set_index("quantity")["value"]
    assert found["interval_count"] == 3500
    assert found["heterocyst_percent"] == pytest.approx(100 * 1243.125 / 15600)


def test_a_note_that_denies_a_problem_gives_no_warning():
    assert not hc.observed(pd.DataFrame({"interval": [9, 7, 12], "notes": ["not broken", "", ""]})).attrs["warnings"]
