"""The biological replicate is the unit of every error bar, in whichever way a file names it."""

import io

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import heterocyst as hc
from heterocyst.analysis.comparison import paired_fractions, sampling_distance, wasserstein_distance
from heterocyst.analysis.design_effect import design_effect
from heterocyst.analysis.observed import histograms_of
from heterocyst.common.warnings import HeterocystWarning
from heterocyst.observations.options import Options
from heterocyst.observations.reader import read_observations
from support import cli, write

CULTURES = {"1": [9, 8, 10, 9], "2": [10, 11, 9, 12], "3": [12, 13, 11, 14]}
MEANS = [np.mean(lengths) for lengths in CULTURES.values()]


def frame(header="replicate", cultures=CULTURES):
    rows = [("WT", 24, name, length) for name, lengths in cultures.items() for length in lengths]
    return pd.DataFrame(rows, columns=["strain", "time", header, "interval"])


def filament(lengths):
    return "VH" + "".join("V" * length + "H" for length in lengths)


def estimate(table, quantity="interval_mean"):
    (row,) = table[table["quantity"] == quantity].itertuples()
    return row.value, row.standard_error


def combined(counts, **options):
    return read_observations(counts, Options(**options), combine_replicates=True)


@pytest.mark.parametrize("header", ["replicate", "culture", "experiment"])
def test_cultures_keep_their_rows_until_they_are_combined(header):
    apart = hc.observed(frame(header)).query("quantity == 'interval_mean'")
    assert apart[header].tolist() == list(CULTURES)
    assert apart["standard_error"].tolist() == pytest.approx([*map(stats.sem, CULTURES.values())])
    assert "--by strain combines them" in "".join(apart.attrs["notes"])
    for options in {"by": "strain"}, {"columns": {"replicate": header}}:
        found = hc.observed(frame(header), **options)
        assert list(found)[:2] == ["strain", "time_h"]
        assert estimate(found) == pytest.approx((np.mean(MEANS), stats.sem(MEANS)))
    assert len(hc.observed(frame(header), by=["strain", header]).query("quantity == 'interval_mean'")) == 3


def histograms(relative):
    table = frame().value_counts().rename("count").reset_index()
    return table.assign(fraction=table.pop("count") / 4) if relative else table


LAYOUTS = {
    "counts": lambda: histograms(relative=False),
    "fractions": lambda: histograms(relative=True),
    "filaments": lambda: pd.DataFrame(
        [("WT", name, filament(part)) for name, each in CULTURES.items() for part in (each[:2], each[2:])],
        columns=["strain", "replicate", "pattern"],
    ),
    "cells": lambda: pd.DataFrame(
        [
            ("WT", name, number, at, letter)
            for name, each in CULTURES.items()
            for number, part in enumerate((each[:2], each[2:]))
            for at, letter in enumerate(filament(part))
        ],
        columns=["strain", "replicate", "filament", "cell", "type"],
    ),
    "means": lambda: pd.DataFrame({"strain": "WT", "replicate": list(CULTURES), "mean interval": MEANS}),
    "statistics": lambda: hc.observed(frame()),
    "headers": lambda: pd.DataFrame({f"WT 24h rep {name}": each for name, each in CULTURES.items()}),
    "labels": lambda: frame("sample", {f"Culture {name}": each for name, each in CULTURES.items()}),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_error_between_cultures(layout):
    counts = LAYOUTS[layout]()
    assert estimate(hc.observed(counts, by="strain")) == pytest.approx((np.mean(MEANS), stats.sem(MEANS)))
    (sample,) = combined(counts).samples
    assert len(sample.replicates) == 3


def test_replicates_can_stand_below_their_strains():
    counts = pd.DataFrame(
        {(strain, f"Rep {name}"): each for strain in ("WT", "patS") for name, each in CULTURES.items()}
    )
    assert len(hc.observed(counts).query("quantity == 'interval_mean'")) == 6
    found = hc.observed(counts, by="strain").query("condition == 'patS'")
    assert estimate(found) == pytest.approx((np.mean(MEANS), stats.sem(MEANS)))


@pytest.mark.parametrize(
    ("name", "columns", "options"),
    [
        ("Exp {}", ["strain", "interval"], {"by": "strain"}),
        ("WT rep {}", ["interval"], {"by": "strain"}),
        ("WT rep {}", ["strain", "interval"], {"by": "strain"}),
        ("{} May", ["strain", "interval"], {"columns": "replicate=worksheet"}),
    ],
)
def test_sheets_can_be_replicates(tmp_path, name, columns, options):
    with pd.ExcelWriter(tmp_path / "a.xlsx", engine="openpyxl") as book:
        for culture, rows in frame().groupby("replicate"):
            rows[columns].to_excel(book, sheet_name=name.format(culture), index=False)
    assert estimate(hc.observed(tmp_path / "a.xlsx", **options)) == pytest.approx((np.mean(MEANS), stats.sem(MEANS)))


@pytest.mark.parametrize(
    "headers", ["WT_1,WT_2,patS_1,patS_2", "WT rep 1,WT rep 2,patS rep 1,patS rep 2", "Rep 1,Rep 2,Rep 3,Rep 4"]
)
def test_headers_stay_whole_until_their_replicates_are_combined(headers):
    names = headers.split(",")
    counts = pd.DataFrame([[9, 10, 3, 4], [11, 14, 5, 2]], columns=names)
    found = hc.observed(counts).query("quantity == 'interval_mean'")
    assert found.iloc[:, :-3].drop(columns="time_h").to_dict("list") == {"condition": names}
    assert estimate(hc.observed(counts, where={"condition": names[1]}))[0] == 12
    assert estimate(hc.observed(counts, where={"condition": names[1]}, by="condition"))[0] == 12
    for source in counts, hc.observed(counts, tidy=True):
        read = combined(source)
        assert [len(sample.replicates) for sample in read.samples] == ([4] if "Rep" in headers else [2, 2])
        assert bool(read.warnings) == ("_" in headers)


def test_numbered_headers_are_combined_with_a_warning():
    counts = pd.DataFrame([[9, 10, 3, 4], [11, 14, 5, 2]], columns=["WT_1", "WT_2", "patS_1", "patS_2"])
    with pytest.warns(HeterocystWarning, match="number biological replicates"):
        found = hc.observed(counts, by="strain")
    assert estimate(found.query("condition == 'WT'")) == pytest.approx((11, stats.sem([10, 12])))
    assert found.equals(hc.observed(counts, by="strain", layout="columns"))
    assert hc.observed(counts, by="condition")["condition"].nunique() == 4


def test_percentages_under_the_names_of_replicates_keep_their_rows():
    counts = pd.DataFrame({"strain": ["WT"], "Rep 1": ["8%"], "Rep 2": ["12%"]})
    for options in {}, {"by": "strain,series"}:
        assert hc.observed(counts, **options)["series"].tolist() == ["Rep 1", "Rep 2"]
    for options in {"by": "strain"}, {"columns": "replicate=series"}:
        assert estimate(hc.observed(counts, **options), "heterocyst_percent") == pytest.approx((10, 2))


def test_technical_replicates_keep_their_rows_except_in_tests():
    counts = frame("technical replicate")
    assert hc.observed(counts)["technical replicate"].nunique() == 3
    assert [(sample.labels, sample.replicates) for sample in combined(counts).samples] == [({"strain": "WT"}, {})]


def test_the_name_of_the_only_sheet_gives_the_time(tmp_path):
    frame()[["strain", "interval"]].to_excel(tmp_path / "a.xlsx", sheet_name="24h -N", index=False, engine="openpyxl")
    assert hc.observed(tmp_path / "a.xlsx").iloc[0, :2].tolist() == ["WT", 24]


def test_cultures_of_unequal_size_are_pooled_and_left_out_in_turn():
    counts = frame(cultures={"a": [9, 8], "b": [10, 11, 9, 12, 7, 7], "c": [12, 13, 15]})
    others = np.array([counts["interval"][counts["replicate"] != name].mean() for name in "abc"])
    assert estimate(hc.observed(counts, by="strain")) == pytest.approx(
        (counts["interval"].mean(), 2**0.5 * others.std())
    )


def test_a_culture_without_intervals_counts_only_for_the_percentage():
    patterns = [filament([8]), filament([8]), filament([12]), filament([12]), "VVVV", "VVHV"]
    counts = pd.DataFrame({"replicate": [1, 1, 2, 2, 3, 3], "pattern": patterns})
    found = hc.observed(counts)
    assert estimate(found) == pytest.approx((10, stats.sem([8, 12])))
    others = ["".join(counts["pattern"][counts["replicate"] != name]) for name in (1, 2, 3)]
    percentages = np.array([100 * cells.count("H") / len(cells) for cells in others])
    assert estimate(found, "heterocyst_percent")[1] == pytest.approx(2**0.5 * percentages.std())


def test_fields_are_pooled_within_their_culture():
    counts = pd.DataFrame(
        {"replicate": [1, 1, 2, 2], "field": [1, 2, 1, 2], "heterocysts": [7, 9, 11, 13], "cells": 100}
    )
    assert estimate(hc.observed(counts), "heterocyst_percent") == pytest.approx((10, stats.sem([8, 12])))
    stated = pd.DataFrame({"replicate": [1, 1, 1, 2, 3], "% heterocysts": [7, 8, 9, 12, None]})
    assert estimate(hc.observed(stated), "heterocyst_percent") == pytest.approx((9, stats.sem([8, 12])))


def test_one_culture_keeps_its_own_error_and_says_so():
    for counts in frame(cultures={"1": CULTURES["1"]}), frame().head(4).drop(columns="replicate"):
        found = hc.observed(counts, by="strain")
        assert estimate(found)[1] == pytest.approx(stats.sem(CULTURES["1"]))
        assert "describe one culture only" in "".join(found.attrs["notes"])


@pytest.mark.parametrize(
    ("outer", "inner", "units", "warned"),
    [
        ("culture", "technical replicate", 3, False),
        ("biological replicate", "replicate", 3, False),
        ("culture", "replicate", 3, True),
        ("experiment", "replicate", 6, True),
        ("experiment", "culture", 6, False),
    ],
)
def test_nested_replicates(outer, inner, units, warned):
    counts = frame(outer).assign(**{inner: list("aabb") * 3})
    found = combined(counts)
    assert [len(sample.replicates) for sample in found.samples] == [units]
    assert bool(read_observations(counts, Options(by=("strain",))).warnings) == warned
    assert estimate(hc.observed(counts, columns={"replicate": outer}))[1] == pytest.approx(stats.sem(MEANS))
    assert len(combined(counts, columns={"replicate": [outer, inner]}).samples[0].replicates) == 6


def test_counts_without_their_replicate_give_a_warning():
    counts = frame()
    counts.loc[0, "replicate"] = None
    with pytest.warns(HeterocystWarning, match="one more replicate"):
        hc.observed(counts, by="strain")


@pytest.fixture(scope="module")
def ensemble(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ensemble")
    hc.simulate(replicates=4, cells=40, hours=24, every=12, out=folder)
    return folder


@pytest.mark.parametrize("command", ["patterns", "cells"])
def test_the_replicates_of_our_own_tables_are_filaments(ensemble, command):
    exported = pd.read_csv(io.StringIO(cli(command, ensemble).stdout))
    for counts in exported, pd.concat([exported] * 2), pd.concat([exported.assign(strain=name) for name in "ab"]):
        assert not any(sample.replicates for sample in combined(counts).samples)
    found = hc.observed(exported).query("quantity != 'interval_count'").reset_index(drop=True)
    pd.testing.assert_frame_equal(found, hc.statistics(ensemble))


def test_a_lab_that_counts_from_0_has_biological_replicates():
    counts = LAYOUTS["filaments"]().assign(time_h=24, replicate=[0, 0, 1, 1, 2, 2])
    assert estimate(hc.observed(counts))[1] == pytest.approx(stats.sem(MEANS))


def test_compare_allows_for_the_variation_between_cultures(ensemble):
    counts = frame(cultures={name: lengths * 20 for name, lengths in CULTURES.items()})
    cultures, cells = (
        hc.compare(each, ensemble, by="strain").iloc[0] for each in (counts, counts.drop(columns="replicate"))
    )
    assert cultures["distance"] == cells["distance"]
    assert cultures["sampling_distance_95"] > 1.5 * cells["sampling_distance_95"]


def test_cultures_that_vary_seldom_pass_the_sampling_distance():
    random, lengths, passed = np.random.default_rng(5), np.arange(40), []
    model = stats.poisson.pmf(lengths[:, None], random.normal(10, 1, 5000)).mean(axis=1)
    for _ in range(40):
        cultures = {name: random.poisson(random.normal(10, 1), 150) for name in "abcd"}
        (sample,) = combined(frame(cultures=cultures)).samples
        measured, expected = paired_fractions(sample, model)
        effects = 1, design_effect(sample.replicates.values())
        limits = [sampling_distance(expected, sample.size, 1e6, effect, 4)[1] for effect in effects]
        passed.append(wasserstein_distance(measured, expected) > np.array(limits))
    as_cells, as_cultures = np.mean(passed, axis=0)
    assert as_cultures <= 0.2 < 0.35 < as_cells


@pytest.mark.parametrize("where", [{"time": 48}, {"time_h": "48"}, {"Time": "2 d"}, {"days": 2}])
def test_where_selects_a_time(where):
    counts = pd.concat([frame(), frame().assign(time=48)])
    assert set(hc.observed(counts, where=where)["time_h"]) == {48}
    with pytest.raises(hc.HeterocystError, match=r"no group has time = 12.*24 h"):
        hc.observed(counts, where={"time": 12})


def test_options_take_the_headers_that_columns_names(tmp_path):
    path = write(
        tmp_path / "a.csv", frame().set_axis(["Cepa", "Horas", "Cultivo", "Intervalo"], axis=1).to_csv(index=False)
    )
    columns = "strain=Cepa,time=Horas,replicate=Cultivo,interval=Intervalo"
    found = hc.observed(path, columns=columns, where={"Cepa": "WT", "Horas": 24})
    assert estimate(found)[1] == pytest.approx(stats.sem(MEANS))
    assert hc.observed(path, columns=columns, by="Cepa,Cultivo")["replicate"].nunique() == 3


def test_the_result_carries_the_histograms_of_its_rows():
    found = histograms_of(hc.observed(frame()).query("replicate == '1'"))
    assert found["fraction"].tolist() == [0] * 8 + [0.25, 0.5, 0.25]
