"""The same counts, laid out in every way that we can think of, give the same statistics or a refusal."""

import contextlib
import io
import pkgutil

import numpy as np
import pandas as pd
import pytest

import heterocyst as hc
from heterocyst.config.study import load_study
from heterocyst.inference.fitting.optimisation import Calibration
from heterocyst.observations import layouts
from heterocyst.observations.options import LAYOUT_PRIORITIES
from labs import Lab, PercentCell, as_ods, as_xls, as_xlsx, misreadings
from support import ROOT, cli, outside, refusal, table, write

WT, PATS = [9, 11, 8, 12, 10, 13, 7, 10], [3, 5, 4, 6, 2]
COUNTS = {("WT", 24): WT, ("ΔpatS", 24): PATS}
BOTH = "9,3|11,5|8,4|12,6|10,2|13,|7,|10,"


def lines(template, lengths):
    return "|".join(template.format(n, k=k + 1) for k, n in enumerate(lengths))


def each(template):
    return "|".join(lines(template.replace("@", strain), lengths) for (strain, _), lengths in COUNTS.items())


def cells(template, types=("veg", "het"), reorder=lambda rows: rows):
    patterns = {strain: "VH" + "".join("V" * n + "H" for n in lengths) for (strain, _), lengths in COUNTS.items()}
    rows = [
        template.format(strain, types[letter == "H"], k=k + 1, x=3.1 * k, y=40 - 0.5 * k)
        for strain, pattern in patterns.items()
        for k, letter in enumerate(pattern)
    ]
    return "|".join(reorder(rows))


def bins(template):
    return "|".join(template.format(n, WT.count(n), PATS.count(n)) for n in range(15))


def shuffled(rows):
    return np.random.default_rng(0).permutation(rows)


# In these, | ends a line.
INTERVALS = {
    "column per strain": f"WT 24h,ΔpatS 24h|{BOTH}",
    "time above the strains": f"24 h,|WT,ΔpatS|{BOTH}",
    "time first, in days": f"day 1 WT,day 1 ΔpatS|{BOTH}",
    "what is counted above all": f"Intervals (cells),|WT 24h,ΔpatS 24h|{BOTH}",
    "what is counted in each header": f"WT 24h intervals,ΔpatS 24h intervals|{BOTH}",
    "captions on the left": "strain,WT,ΔpatS|time (h),24,24|" + lines("{k},{}", BOTH.split("|")),
    "numbered rows": "#,WT 24h,ΔpatS 24h|" + lines("{k},{}", BOTH.split("|")),
    "sum below": f"WT 24h,ΔpatS 24h|{BOTH}|,|80,20",
    "sum right below": f"WT 24h,ΔpatS 24h|{BOTH}|80,20",
    "sum under each list": "WT 24h,ΔpatS 24h|9,3|11,5|8,4|12,6|10,2|13,20|7,|10,|80,",
    "several summaries": f"WT 24h,ΔpatS 24h|{BOTH}|,|10,4|2,1.58|8,5",
    "summaries in words": f"WT 24h,ΔpatS 24h|{BOTH}|n = 8,n = 5",
    "summaries to the side": "strain,time,interval,,|WT,24,9,,mean|WT,24,11,,10|" + each("@,24,{}").split("|", 2)[2],
    "subtotals": f"strain,time,interval|{lines('WT,24,{}', WT)}|WT total,,80|{lines('ΔpatS,24,{}', PATS)}|Total,,20",
    "means of each strain below": f"strain,time,interval|{each('@,24,{}')}||Mean WT,24,10|Mean ΔpatS,24,4",
    "blocks in one column": f"WT 24h|{lines('{}', WT)}||ΔpatS 24h|{lines('{}', PATS)}",
    "blocks under titles": f"WT, 24 h|interval|{lines('{}', WT)}||ΔpatS, 24 h|interval|{lines('{}', PATS)}",
    "two files joined": f"strain,time,interval|{each('@,24,{}')}".replace("|Δ", "|strain,time,interval|Δ", 1),
    "label on first row": "strain,time,interval|WT,24,9|"
    + lines(",,{}", WT[1:])
    + "|ΔpatS,24,3|"
    + lines(",,{}", PATS[1:]),
    "notes that sound like headers": f"strain,time,interval,notes|{each('@,24,{},length')}".replace(
        "length", "mean", 1
    ),
    "time in the label": f"sample,interval|{each('@ 24h,{}')}",
    "units below the header": f"strain,time,interval|,days,cells|{each('@,1,{}')}",
    "no units below the header": f"WT 24h,ΔpatS 24h|-,-|{BOTH}",
    "time in the title": f"Counted at 24 h||strain,interval|{each('@,{}')}",
    "number beside length": f"strain,time,interval,length|{each('@,24,{k},{}')}",
    "cells in each numbered interval": f"strain,time,Interval #,Cells|{each('@,24,{k},{}')}",
    "distance in cells": f"strain,time,distance (cells)|{each('@,24,{}')}",
    "also in micrometres": f"strain,time,interval,interval (µm)|{each('@,24,{0},{0}0.5')}",
    "three deltas": "strain,time,interval|"
    + lines("WT,24,{}", WT)
    + "|ΔpatS,24,3|∆patS,24,5|Δ patS,24,4|delta-patS,24,6|δPATS,24,2",
    "own headers": "Date,Strain,Time after step-down (h),Image,Filament no.,Veg cells between hets,Counted by|"
    + each("2024-03-0{k},@,24,img{k}.tif,0,{},AB"),
    "filaments across": "strain,time,filament,1,2,3,4,5|WT,24,1,9,11,8,12,10|WT,24,2,13,7,10,,|ΔpatS,24,1,3,5,4,6,2",
    "with their means": "strain,time,I1,I2,I3,I4,I5,mean|WT,24,9,11,8,12,10,10|WT,24,13,7,10,,,10|ΔpatS,24,3,5,4,6,2,4",
    "rows without a header": "WT 24h,9,11,8,12,10,13,7,10,80|ΔpatS 24h,3,5,4,6,2",
    "headers down the side": "strain,WT,WT,ΔpatS|time,24,24,24|intervals,9 11 8 12,10 13 7 10,3 5 4 6 2",
    "listed": 'strain,time,intervals|WT,24,"9, 11, 8, 12, 10, 13, 7"|WT,24,10|ΔpatS,24,"[3, 5, 4, 6, 2]"',
    "listed with semicolons": "strain,time,intervals|WT,24,9;11;8;12;10;13;7;10|ΔpatS,24,3;5;4;6;2",
    "count column": "strain,time,length,number of cells|WT,24,10,2|"
    + lines("WT,24,{},1", [7, 8, 9, 11, 12, 13])
    + "|"
    + lines("ΔpatS,24,{},1", PATS),
    "two header rows": ",WT,ΔpatS|length,24 h,24 h|" + bins("{},{},{}"),
    "counts and percentages of each": ",WT 24h,,ΔpatS 24h,|length,count,%,count,%|"
    + "|".join(f"{n},{WT.count(n)},{12.5 * WT.count(n)},{PATS.count(n)},{20 * PATS.count(n)}" for n in range(15)),
    "a total of each row": "length,WT 24h,ΔpatS 24h,total|"
    + "|".join(f"{row},{int(row[-1]) + int(row[-3])}" for row in bins("{},{},{}").split("|")),
    "mean under a histogram": "length,WT 24h,ΔpatS 24h|" + bins("{},{},{}") + "|Total,8,5|Mean,10,4",
    "a transposed histogram": f"length,{','.join(map(str, range(15)))}|"
    + "|".join(f"{strain} 24h,{','.join(str(own.count(n)) for n in range(15))}" for (strain, _), own in COUNTS.items()),
    "row per cell": "strain,time,filament,cell,type,length|" + cells("{},24,1,{k},{},3"),
    "cells in any order": "strain,time,position,class,area|" + cells("{},24,{k},{},{x}", reorder=shuffled),
    "cells by coordinates": "strain,time,type,X,Y|" + cells("{},24,{},{x},{y}", reorder=shuffled),
    "cells ticked": "strain,time,cell,heterocyst|" + cells("{0},24,{k},{1}", ("", "x")),
    "cells without numbers": "strain,time,type|" + cells("{},24 h,{}", "VH"),
    "a letter in each cell": "strain,time,1,2,3|"
    + "|".join(f"{strain},24,H,{','.join(''.join('V' * n + 'H' for n in own))}" for (strain, _), own in COUNTS.items()),
    "filaments under their strains": "WT 24h,ΔpatS 24h|"
    + "|".join(",".join(n and f"H{'V' * int(n)}H" for n in pair.split(",")) for pair in BOTH.split("|")),
}
PERCENTAGES = {
    "cell totals": "strain,time,vegetative cells,heterocysts|WT,24,460,40|ΔpatS,24,410,90",
    "of total": "strain,time,heterocysts,total cells|WT,24,40,500|ΔpatS,24,90,500|Total,,130,1000",
    "by filament": "strain,time,filament,No. of hets,Cells counted|WT,24,1,10,100|WT,24,2,30,400|ΔpatS,24,1,90,500",
    "bare total": "strain,time,het,veg,total|WT,24,40,460,500|ΔpatS,24,90,410,500|,,130,870,1000",
    "in one cell": "strain,time,heterocysts|WT,24,40/500|ΔpatS,24,90 of 500",
    "with a deviation": "strain,time,% heterocysts,SD,n|WT,24,8,1,4|ΔpatS,24,18,2,4",
    "mean and deviation": "strain,time,% het (mean),% het (SD)|WT,24,8,1|ΔpatS,24,18,2",
    "plus or minus": "strain,time,Heterocyst frequency (%)|WT,24,8.0 ± 0.5|ΔpatS,24,18.0 +/- 1",
    "as fractions": "strain,time,heterocyst fraction|WT,24,0.08|ΔpatS,24,0.18",
    "replicates": "strain,time,replicate,het %|WT,24,1,7|WT,24,2,9|ΔpatS,24,1,17.5|ΔpatS,24,2,18.5",
    "column per strain": "time,WT,ΔpatS|24,8%,18%",
    "under a title": "Heterocyst frequency (%)||strain,24 h|WT,8|ΔpatS,18",
    "under two headers": ",WT,,ΔpatS,|time,heterocysts,cells,heterocysts,cells|24,40,500,90,500",
    "joined headers": "Time,WTHetPer,WTHetPerDev,ΔpatSHetPer,ΔpatSHetPerDev|24,8,0.5,18,1",
    "transposed": "strain,WT,ΔpatS|time,24,24|heterocysts,40,90|total cells,500,500",
}


def read(folder, text, **options):
    return hc.observed(write(folder / "counts.csv", text.replace("|", "\n")), **options)


@pytest.mark.parametrize("name", INTERVALS)
@pytest.mark.filterwarnings("ignore:.*spell them alike")
@pytest.mark.filterwarnings("ignore:.*is taken as the total")
def test_intervals(tmp_path, name):
    result = read(tmp_path, INTERVALS[name]).replace(" 24h$", "", regex=True)
    assert not misreadings(result, COUNTS)


@pytest.mark.parametrize("name", PERCENTAGES)
@pytest.mark.filterwarnings("ignore:.*is taken as the total")
def test_percentages(tmp_path, name):
    unclear = name in ("mean and deviation", "plus or minus", "joined headers")
    with pytest.warns(match="standard error") if unclear else contextlib.nullcontext():
        result = read(tmp_path, PERCENTAGES[name])
    assert result.iloc[:, :4].to_numpy().tolist() == [
        [strain, 24, "heterocyst_percent", pytest.approx(percent)] for strain, percent in (("WT", 8), ("ΔpatS", 18))
    ]


@pytest.mark.parametrize(
    ("name", "error"),
    [
        ("cell totals", 100 * np.sqrt(0.08 * 0.92 / 500)),
        ("with a deviation", 0.5),
        ("plus or minus", 0.5),
        ("replicates", 1),
    ],
)
def test_a_percentage_has_its_sampling_error(tmp_path, name, error):
    with pytest.warns(match="standard error") if name == "plus or minus" else contextlib.nullcontext():
        assert read(tmp_path, PERCENTAGES[name])["standard_error"][0] == pytest.approx(error)


@pytest.mark.parametrize(
    ("text", "readings"),
    [
        ("Interval,WT 24h,ΔpatS 24h|" + lines("{k},{}", BOTH.split("|")), {"wide": 4.5, "columns": 10}),
        ("strain,time,1,2,3,4,5,6,7,8|WT,24,9,11,8,12,10,13,7,10", {"across": 4.5, "rows": 10}),
        ("length,dose|3,1|9,2|6,2", {"wide": 6.6, "intervals": 3}),
    ],
)
def test_two_readings_are_both_given_with_their_means_and_options(tmp_path, text, readings):
    with pytest.raises(hc.HeterocystError) as refused:
        read(tmp_path, text)
    for layout, mean in readings.items():
        assert any(
            f"--layout {layout}:" in line and f"has mean {mean:g}" in line for line in str(refused.value).split("\n")
        )
        assert read(tmp_path, text, layout=layout)["value"][0] == pytest.approx(mean)


def test_a_plain_histogram_that_starts_at_1_needs_no_question(tmp_path):
    counts = [1, 2, 4, 7, 12, 18, 25, 30, 28, 22, 15, 9, 6, 3, 2, 1]
    found = read(tmp_path, "Interval,WT 24h|" + lines("{k},{}", counts))
    assert found["value"][0] == pytest.approx(np.average(range(1, 17), weights=counts))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (f"WT 24h,ΔpatS 24h|{BOTH}|,|85,20", "row 11, column 1 .* like a total, but does not match"),
        (f"WT 24h,ΔpatS 24h|{BOTH}|,|10,4", "row 11, column 1 .* is the mean or the number"),
        (f"strain,interval|{lines('WT,{}', WT)}|Mean,11", "row 10, column 2 .* does not match"),
        ("interval|2|3|4|9", "row 5.* the sum of the values before it"),
        ("strain,time,interval length (µm)|WT,24,28|WT,24,34", "row 1, column 3 .* counted in cells"),
        (f"Distance between heterocysts in microns||WT 24h,ΔpatS 24h|{BOTH}", "counted in cells"),
        ("strain,interval|WT,28 µm|WT,34 µm", "row 2, column 2 .* counted in cells"),
        ("strain,time,cell size|WT,24,3|WT,24,4", "found no column"),
        ("WT,24,9,11,8|ΔpatS,24,3,5,4", "found no column"),
        ("time,WT,ΔpatS|24,8,18|48,9,17", "more than one way"),
        ("length,24 h,48 h,24 h,48 h|1,2,3,4,5|2,3,4,5,6|3,1,1,1,1", "row 1, column 4 .* appears twice"),
        (",,WT,,,patS,|#,24h,48h,72h,24h,48h,72h|1,9,8,9,3,4,5|2,7,9,8,4,2,3", "row 2, column 5 .* appears twice"),
        ("length,count|0-5,3|5-10,4", "row 3.* 5 lies inside the bin before"),
        ("length,count|0,1|5,3|10,4|15,1", "steps of 5"),
        ("strain,% heterocysts|WT,0.08|ΔpatS,0.18", "8% with --values fractions, and 0.08% with --values percentages"),
        ("strain,heterocysts,total cells|WT,600,500", "row 2, column 3 .* does not match"),
        ("cell,type|1,het|2,veg|3,akinete|4,veg|5,het", "row 4, column 2 .* neither"),
        ("cell,type|1,2|2,1|3,1|4,2", "which of .* is a heterocyst"),
        ("cell,type|1,het|2,veg|3,veg|5,veg|6,het", "row 5, column 1 .* missing"),
        ("cell,type|2,veg|1,het|2,veg|3,het|1,veg", "that cell twice"),
        ("strain,treatment,interval|WT,drug,3|WT,,9", "row 3, column 2 .* group is empty"),
    ],
)
def test_an_ambiguous_or_inconsistent_table_is_refused(tmp_path, text, message):
    with pytest.raises(hc.HeterocystError, match=message):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "header"), [("strain,time,interval|,24,9|,24,4", "strain"), ("length,WT,patS|0,1,|1,4,|2,2,", "patS")]
)
def test_an_empty_column_is_not_dropped_silently(tmp_path, text, header):
    assert any(f"hold no values: {header!r}" in note for note in read(tmp_path, text).attrs["notes"])


def test_every_layout_is_registered():
    modules = {module.name for module in pkgutil.iter_modules(layouts.__path__) if module.name != "shared"}
    assert modules == LAYOUT_PRIORITIES.keys()


def test_a_sign_tells_labels_apart(tmp_path):
    found = read(tmp_path, "sample,interval|WT -N,3|WT-N,5|WT N,7|WT +N,9").query("quantity == 'interval_mean'")
    assert found["value"].tolist() == [4, 7, 9]


def test_any_mark_may_stand_for_a_heterocyst(tmp_path):
    assert not misreadings(
        read(tmp_path, "strain,time,cell,type|" + cells("{0},24,{k},{1}", "12"), heterocyst_type="2"), COUNTS
    )


@pytest.mark.parametrize("text", ["length,count|1-4,2|5–9,4|10 to 14,4", "strain,<5,5-9,10-14|WT,2,4,4"])
def test_binned_lengths_count_at_their_middles(tmp_path, text):
    found = read(tmp_path, text).set_index("quantity")["value"]
    assert found[["interval_mean", "interval_count"]].tolist() == pytest.approx([(2 * 2.5 + 4 * 7 + 4 * 12) / 10, 10])
    assert found[["even_percent", "contiguous_percent"]].isna().all()


@pytest.mark.parametrize("save", [as_xlsx, as_xls, as_ods])
def test_what_only_a_workbook_has(tmp_path, save):
    def observed(sheets):
        (tmp_path / "book").write_bytes(save(sheets))
        return hc.observed(tmp_path / "book")

    by_strain = {strain: [["time", "interval"], *([24, n] for n in own)] for (strain, _), own in COUNTS.items()}
    assert not misreadings(observed({"Read me": [["Counted under phase contrast"]]} | by_strain), COUNTS)
    assert observed({"": [["quantity", "value"], ["heterocyst_percent", PercentCell(0.08)]]})["value"].item() == 8
    faults = {"#REF!": "holds the error #REF!"} | ({} if save is as_xls else {"=A1+1": "formula has no stored result"})
    for fault, message in faults.items():
        with pytest.raises(hc.HeterocystError, match=rf"row 3, column 2 \(WT 24h\): this.* {message}"):
            observed({"": [["length", "WT 24h"], [1, 4], [2, fault], [3, 1]]})


def test_it_says_how_it_read_the_file(tmp_path):
    done = cli(
        "observed",
        write(tmp_path / "a.csv", "Spacing\n\n" + (INTERVALS["own headers"] + "|Total,,,,,100").replace("|", "\n")),
    )
    for part in (
        "--layout intervals", "intervals: 'Veg cells between hets'", "groups: 'Strain'", "'Date', 'Image'",
        "row 1, as a title", "row 17, as summaries", "WT at 24 h (8 intervals); ΔpatS at 24 h (5 intervals)",
    ):  # fmt: skip
        assert part in done.stderr


@pytest.mark.filterwarnings("ignore:.*is taken as the total")
def test_any_layout_with_any_decoration_gives_the_counts_or_a_refusal(tmp_path):
    read_right = 0
    for seed in range(200):
        lab = Lab(seed)
        layout, content = lab.file()
        (tmp_path / "counts").write_bytes(content)
        try:
            result = hc.observed(tmp_path / "counts")
        except hc.HeterocystError:
            continue
        assert not misreadings(result, lab.counts), (seed, layout)
        read_right += 1
    assert read_right >= 190


def test_a_dataframe_reads_like_its_file():
    tidy = pd.DataFrame(
        [(strain, time, n) for (strain, time), own in COUNTS.items() for n in own],
        columns=["strain", "time", "interval"],
    )
    by_column = pd.DataFrame({(strain, f"{time} h"): pd.Series(own) for (strain, time), own in COUNTS.items()})
    listed = tidy.groupby(["strain", "time"])["interval"].agg(list)
    for frame in (tidy, tidy.sample(frac=1, random_state=0), by_column, listed, tidy.value_counts().sort_index()):
        assert not misreadings(hc.observed(frame), COUNTS)


@pytest.mark.parametrize(
    "command", [["patterns"], ["cells"], ["cells", "--states", "--time=12", "--time=24"]], ids=" ".join
)
def test_our_own_tables_read_back(tmp_path, command):
    ensemble = hc.simulate(replicates=4, cells=40, hours=24, every=12, out=tmp_path)
    found = hc.observed(write(tmp_path / "a.csv", cli(command[0], tmp_path, *command[1:]).stdout))
    pd.testing.assert_frame_equal(
        found.query("quantity != 'interval_count'").reset_index(drop=True), hc.statistics(ensemble)
    )


def test_a_percentage_is_compared_with_its_error(tmp_path):
    ensemble = hc.simulate(replicates=30, cells=40, hours=24, every=24, out=tmp_path / "WT")
    simulated = hc.statistics(ensemble).set_index("quantity").loc["heterocyst_percent"]
    counts = pd.DataFrame({"strain": ["WT"], "time": 24, "heterocysts": 40, "total cells": 500})
    (row,) = hc.compare(counts, ensemble, out=tmp_path / "out").itertuples()
    error = np.hypot(100 * np.sqrt(0.08 * 0.92 / 500), simulated["standard_error"])
    assert row.heterocyst_percent_z == pytest.approx((8 - simulated["value"]) / error)
    counts.to_csv(tmp_path / "a.csv")
    assert table(cli("compare", tmp_path / "a.csv", tmp_path / "WT")).equals(
        pd.read_csv(tmp_path / "out" / "comparison.csv")
    )
    tables = [write(tmp_path / "claims.csv", "claim"), tmp_path / "out" / "comparison.csv"]
    model = ROOT / "models" / "munoz_garcia_2016.yaml"
    cli("step", "write_report", "--model", model, "--tables", *tables, "--out", tmp_path / "report.html")
    assert "<td>8 ± 1.2</td>" in (tmp_path / "report.html").read_text()
    assert "--time 5" in refusal("patterns", tmp_path / "WT", "--time=5")


def test_a_fit_weighs_a_percentage_by_its_error(tmp_path):
    write(tmp_path / "a.csv", "sample,time,% heterocysts,SEM\nsure,24,20,0\nunsure,24,20,4.8")
    config = f"model: {ROOT}/models/munoz_garcia_2016.yaml\nreplicates: 8\nconditions: {{wt: {{}}}}\n"
    config += "observations: [a.csv]\nfit: {parameters: {a_p: [1000, 9000]}}"
    calibration = Calibration(load_study([write(tmp_path / "config.yaml", config)]), 1)
    sure, unsure = calibration.scores(None)
    assert sure > 3 and sure / unsure == pytest.approx(np.hypot(2, 4.8) / 2)


def test_published_means_and_percentages():
    path = outside("data", "ExpData.dat")
    with pytest.warns(match="has no sample size"):
        found = hc.observed(path).set_index(["condition", "time_h", "quantity"])
    theirs = pd.read_csv(io.BytesIO(path.read_bytes()), sep="\t").set_index("Time")
    assert len(found) == 18
    for (strain, time, quantity), row in found.iterrows():
        column = strain + {"interval_mean": "Mean", "heterocyst_percent": "HetPer"}[quantity]
        assert row.tolist() == theirs.loc[time, [column, f"{column}Dev"]].tolist()
