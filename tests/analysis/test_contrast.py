"""Contrasts between strains, against SciPy's tests on values that are computed here."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import heterocyst as hc
from heterocyst.analysis.contrast.student import holm
from heterocyst.common.warnings import HeterocystWarning


def intervals(cultures, column="culture", seed=0, **constant):
    """Returns 30 intervals for each of the cultures, which are given by strain."""
    rng = np.random.default_rng(seed)
    rows = [
        {"strain": strain, column: name, **constant, "interval": length}
        for strain, names in cultures.items()
        for name in names
        for length in 1 + rng.poisson(rng.uniform(6, 12), 30)
    ]
    return pd.DataFrame(rows)


def means(counts, strain, *columns):
    return counts[counts.strain == strain].groupby(list(columns)).interval.mean()


def row_of(table, quantity="interval_mean"):
    (row,) = (row for _, row in table[table.quantity == quantity].iterrows())
    return row


def assert_agrees(row, test):
    assert [row.p_value, row.lower, row.upper] == pytest.approx([test.pvalue, *test.confidence_interval()])


def welch(first, second):
    return stats.ttest_ind(first, second, equal_var=False)


@pytest.mark.parametrize(
    ("column", "option", "is_paired"),
    [
        ("culture", None, False),
        ("replicate", None, False),
        ("replicate", True, True),
        ("experiment", None, True),
        ("Exp no.", None, True),
        ("batch", None, True),
        ("experiment", False, False),
    ],
)
def test_the_design_chooses_the_test(column, option, is_paired):
    counts = intervals({"patS": [3, 1, 2], "WT": [1, 2, 3]}, column, time=24)
    row = row_of(hc.contrast(counts, control="wt", paired=option))
    values = means(counts, "patS", column), means(counts, "WT", column)
    assert_agrees(row, stats.ttest_rel(*values) if is_paired else welch(*values))
    assert (row.condition, row.time_h, row.replicates, row.paired) == ("patS", 24, 3, is_paired)


def test_dates_pair_strains():
    days = ["2024-03-01", "2024-03-08", "2024-03-15"]
    counts = intervals({"WT": days, "patS": days}, "date", time=24)
    expected = stats.ttest_rel(means(counts, "patS", "date"), means(counts, "WT", "date"))
    assert_agrees(row_of(hc.contrast(counts, "WT", columns="replicate=date", paired=True)), expected)
    assert_agrees(row_of(hc.contrast(counts.drop(columns="time"), "WT")), expected)


def test_cultures_within_an_experiment_are_averaged():
    counts = pd.concat([intervals({"WT": "ab", "patS": "ab"}, seed=n, experiment=n) for n in (1, 2, 3)])
    table = hc.contrast(counts, "WT")
    expected = stats.ttest_rel(means(counts, "patS", "experiment"), means(counts, "WT", "experiment"))
    assert_agrees(row_of(table), expected)
    assert "6 cultures in 3 experiments, 180 intervals" in table.attrs["methods"]
    assert "paired" in table.attrs["methods"]
    assert "Welch" not in table.attrs["methods"]


def test_the_cultures_of_a_single_experiment_are_its_replicates():
    counts = intervals({"WT": "abc", "patS": "abc"}, experiment=1)
    expected = welch(means(counts, "patS", "culture"), means(counts, "WT", "culture"))
    assert_agrees(row_of(hc.contrast(counts, "WT")), expected)


def test_partly_shared_experiments():
    counts = intervals({"WT": [1, 2, 3, 4], "patS": [2, 3, 4, 5]}, "experiment")
    with pytest.warns(HeterocystWarning, match="For patS, only experiments shared"):
        row = row_of(hc.contrast(counts, "WT"))
    patS, wild = means(counts, "patS", "experiment"), means(counts, "WT", "experiment")
    assert_agrees(row, stats.ttest_rel(patS.loc[2:4], wild.loc[2:4]))
    few = counts[(counts.strain == "WT") | (counts.experiment > 3)]
    assert_agrees(row_of(hc.contrast(few, "WT")), welch(patS.loc[4:], wild))


@pytest.mark.parametrize("column", ["culture", "filament"])
def test_one_culture_gives_a_difference_and_no_test(column):
    names = "a" if column == "culture" else "abc"
    counts = intervals({"WT": names, "patS": names}, column)
    with pytest.warns(HeterocystWarning, match="No test between cultures is possible"):
        table = hc.contrast(counts, "WT")
    assert row_of(table).difference == pytest.approx(-counts.groupby("strain").interval.mean().diff(-1).iloc[0])
    assert table[["lower", "upper", "p_value", "p_adjusted"]].isna().all(axis=None)
    assert set(table.replicates) == {1}


def test_like_is_compared_with_like():
    media = {name: intervals({"WT": "abc", "patS": "def"}, seed=len(name), medium=name) for name in ("BG11", "AA")}
    table = hc.contrast(pd.concat(media.values()), "WT")
    for name, counts in media.items():
        expected = welch(means(counts, "patS", "culture"), means(counts, "WT", "culture"))
        assert_agrees(row_of(table[table.group == name]), expected)


def test_a_label_that_goes_with_the_strain_is_a_warning():
    counts = pd.concat([intervals({"WT": "abc"}, medium="AA"), intervals({"patS": "def"}, seed=1, medium="BG11")])
    with pytest.warns(HeterocystWarning, match="also differ in 'medium'"):
        assert row_of(hc.contrast(counts, "WT")).test == "Welch"


def test_a_time_without_the_control_has_empty_rows():
    counts = pd.concat([intervals({"WT": "abc", "patS": "def"}, time=24), intervals({"patS": "def"}, time=48)])
    with pytest.warns(HeterocystWarning, match="no control .* patS at 48 h"):
        table = hc.contrast(counts, "WT")
    assert table[table.time_h == 48].difference.isna().all()
    assert table[table.time_h == 24].difference.notna().all()


@pytest.mark.parametrize(
    ("strains", "control", "message"),
    [(["WT", "patS"], "WT1", "Did you mean 'WT'"), (["WT"], "WT", "nothing but 'WT'")],
)
def test_a_missing_strain_is_an_error(strains, control, message):
    with pytest.raises(hc.HeterocystError, match=message):
        hc.contrast(intervals(dict.fromkeys(strains, "ab")), control)


def test_a_strain_without_heterocysts():
    wild = ["VHVVVHVVVVVHV", "VHVVVVHVVVVVVHV", "VHVVVVVVHVVHVVVVHVVVVV"]
    counts = pd.DataFrame(
        {"strain": ["WT"] * 3 + ["hetR"] * 3, "culture": [*"abcdef"], "pattern": wild + ["V" * 9] * 3}
    )
    with pytest.warns(HeterocystWarning, match="no interval_mean of hetR"):
        table = hc.contrast(counts, "WT")
    expected = stats.ttest_1samp([-100 * each.count("H") / len(each) for each in wild], 0)
    assert_agrees(row_of(table, "heterocyst_percent"), expected)
    assert np.isnan(row_of(table).difference)
    assert "WT, 3 cultures, 3 filaments, 50 cells, 7 intervals" in table.attrs["methods"]


def test_filaments_of_unlike_length_are_a_warning():
    rows = [("WT", n, ("V" * (8 + n) + "H") * 12 + "VVVH" * n) for n in (1, 2, 3)]
    rows += [("fraC", n, "VH" + "V" * (6 + n) + "H" + "V" * 2 * n + "HV") for n in (1, 2, 3)]
    with pytest.warns(HeterocystWarning, match="filaments of fraC and of the control differ much in length"):
        hc.contrast(pd.DataFrame(rows, columns=["strain", "culture", "pattern"]), "WT")


def test_replicates_that_do_not_vary_give_no_test():
    counts = pd.DataFrame({"strain": ["WT"] * 3 + ["patS"] * 3, "culture": [*"abcdef"]})
    with pytest.warns(HeterocystWarning, match="do not vary"):
        row = hc.contrast(counts.assign(**{"% heterocysts": [8.1] * 3 + [20.3] * 3}), "WT").iloc[0]
    assert row.difference == pytest.approx(12.2)
    assert np.isnan(row.p_value)


def test_the_methods_count_the_cells_behind_totals():
    counts = pd.DataFrame({"strain": ["WT", "patS"] * 2, "culture": [*"abcd"], "heterocysts": [40, 90, 55, 120]})
    table = hc.contrast(counts.assign(**{"total cells": [500, 500, 600, 700]}), "WT")
    assert "WT, 2 cultures, 1,100 cells; patS, 2 cultures, 1,200 cells" in table.attrs["methods"]


def test_means_with_their_deviations():
    counts = pd.DataFrame({"strain": ["WT", "patS"], "% heterocysts": [8.5, 14.0], "SD": [1.2, 2.5], "n": [3, 4]})
    with pytest.warns(HeterocystWarning, match="taken as the number of cultures"):
        row = hc.contrast(counts, "WT").iloc[0]
    assert row.p_value == pytest.approx(stats.ttest_ind_from_stats(14, 2.5, 4, 8.5, 1.2, 3, equal_var=False).pvalue)


def test_histograms_are_cut_to_common_limits():
    rows = [("WT", name, length, n) for name, n in (("a", 4), ("b", 6)) for length in ("4", "8", "10+")]
    rows += [("patS", name, length, n) for name in "cd" for length, n in (("4", 1 + (name == "c")), ("30", 1))]
    with pytest.warns(HeterocystWarning) as caught:
        row = row_of(hc.contrast(pd.DataFrame(rows, columns=["strain", "culture", "interval", "count"]), "WT"))
    assert any("count as 10 cells" in str(each.message) for each in caught)
    assert (row["mean"], row.control_mean) == pytest.approx(((6 + 7) / 2, 22 / 3))


def test_files_are_named_after_strains_or_are_experiments(tmp_path):
    counts = intervals({"WT": [1, 2, 3], "patS": [1, 2, 3]})
    values = means(counts, "patS", "culture"), means(counts, "WT", "culture")

    def split(*columns):
        files = {tmp_path / f"{'_'.join(map(str, key))}.csv": part for key, part in counts.groupby(list(columns))}
        for path, part in files.items():
            part.drop(columns=list(columns)).to_csv(path, index=False)
        return list(files)

    assert_agrees(row_of(hc.contrast(split("strain"), "WT")), welch(*values))
    with pytest.warns(HeterocystWarning, match="number of a biological replicate"):
        assert_agrees(row_of(hc.contrast(split("strain", "culture"), "WT")), welch(*values))
    with pytest.warns(HeterocystWarning, match="is taken as one experiment"):
        assert_agrees(row_of(hc.contrast(split("culture"), "WT")), stats.ttest_rel(*values))


def test_a_file_name_gives_a_missing_time(tmp_path):
    counts = intervals({"WT": "abc", "patS": "def"})
    for (strain,), part in counts.groupby(["strain"]):
        for hours in (24, 48):
            part.drop(columns="strain").to_csv(tmp_path / f"{strain}_{hours}h.csv", index=False)
    table = hc.contrast(sorted(tmp_path.iterdir()), "WT")
    assert set(zip(table.condition, table.time_h, table.replicates, strict=True)) == {("patS", 24, 3), ("patS", 48, 3)}


def test_holm_skips_rows_without_a_test():
    adjusted = holm(np.array([0.04, np.nan, 0.01, 0.03, 0.6]))
    np.testing.assert_allclose(adjusted, [0.09, np.nan, 0.04, 0.09, 0.6])


def test_results_can_be_joined():
    table = hc.contrast(intervals({"WT": "abc", "patS": "def"}), "WT")
    assert len(pd.concat([table, table])) == 2 * len(table)


def test_the_command_writes_everything_and_loads_no_compiler(tmp_path):
    intervals({"WT": "abc", "=$x^{$": "def"}).to_csv(tmp_path / "counts.csv", index=False)
    program = (
        "import sys; from heterocyst.cli import app;"
        "app(['contrast', 'counts.csv', '--control', 'WT', '--out', 'out'], standalone_mode=False);"
        "assert not {'numba', 'roadrunner', 'llvmlite'} & set(sys.modules)"
    )
    run = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True, check=True)
    out = tmp_path / "out"
    assert run.stdout == (out / "contrast.csv").read_text()
    assert "\n'=$x^{$," in run.stdout
    assert "more regular than chance" in run.stderr
    assert "=$x^{$" in (out / "contrast.svg").read_text()
    assert len(pd.read_csv(out / "regularity.csv")) == 2
    assert {"replicates.csv", "methods.txt", "contrast.png", "contrast.pdf"} < {path.name for path in out.iterdir()}


def single_filaments(column, first):
    rng = np.random.default_rng(3)
    rows = [
        (strain, number, 24, "".join(np.where(rng.random(150) < 0.12, "H", "V")))
        for strain in ("WT", "patS")
        for number in range(first, first + 10)
    ]
    return pd.DataFrame(rows, columns=["condition", column, "time_h", "pattern"])


def test_each_simulated_filament_is_a_replicate():
    counts = single_filaments("replicate", 0)
    table = hc.contrast(counts, "WT")
    percent = counts.pattern.str.count("H") / 1.5
    assert_agrees(row_of(table, "heterocyst_percent"), welch(percent[10:], percent[:10]))
    assert "The unit of analysis was the filament" in table.attrs["methods"]


def test_many_replicates_of_one_filament_may_not_be_cultures():
    with pytest.warns(HeterocystWarning, match="Each replicate of WT and patS is one filament"):
        assert "cultures" not in hc.contrast(single_filaments("replicate", 1), "WT").attrs["methods"]
    assert "WT at 24 h, 10 cultures" in hc.contrast(single_filaments("culture", 1), "WT").attrs["methods"]


def test_the_length_of_filaments_is_kept_but_not_tested():
    table = hc.contrast(single_filaments("culture", 1), "WT")
    assert "cells" in set(table.attrs["replicates"]["quantity"]) - set(table.quantity)
