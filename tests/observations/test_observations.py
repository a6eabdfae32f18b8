"""A lab's files: every layout, every way of saving, and what must be refused."""

import io

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import stats

import heterocyst as hc
from heterocyst.observations.options import Options
from heterocyst.observations.reader import read_observations
from support import ROOT, cli, outside, refusal, table, write

INTERVALS = {24: [0, 2, 3, 3, 4, 4, 4, 5, 1, 3], 48: [0, 0, 1, 2, 5, 5, 5, 4, 3, 4, 2, 5]}
COUNTS = {time: np.bincount(lengths) for time, lengths in INTERVALS.items()}
LAYOUTS = {
    "intervals": [["strain", "time", "interval"], *(["wt µ", t, n] for t, each in INTERVALS.items() for n in each)],
    "long": [
        ["strain", "time", "length", "count"],
        *(["wt µ", t, n, c] for t in COUNTS for n, c in enumerate(COUNTS[t])),
    ],
    "wide": [["length", "wt µ 24h", "wt µ 48h"], *([n, COUNTS[24][n], COUNTS[48][n]] for n in range(6))],
    "across": [["strain", "time", *range(6)], *(["wt µ", t, *COUNTS[t]] for t in COUNTS)],
    "fractions": [["length", "wt µ 24h", "wt µ 48h"], *([n, COUNTS[24][n] / 10, COUNTS[48][n] / 12] for n in range(6))],
    "percentages": [
        ["strain", "time (h)", "interval length", "%", "n"],
        *(["wt µ", t, n, 100 * c / sum(COUNTS[t]), sum(COUNTS[t])] for t in COUNTS for n, c in enumerate(COUNTS[t])),
    ],
    "patterns": [
        ["strain", "time", "filament"],
        *(
            ["wt µ", t, "VVH" + "".join("V" * n + "H" for n in part)]
            for t, each in INTERVALS.items()
            for part in (each[:4], each[4:])
        ),
    ],
}


def as_text(rows, separator=","):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def as_workbook(rows):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for row in [["Counts of 3 May"], [], *rows]:
        book.active.append([None, *row])
    book.save(buffer)
    return buffer.getvalue()


SAVED = {
    "tabs": lambda rows: as_text(rows, "\t").encode(),
    "byte-order mark": lambda rows: as_text(rows).encode("utf-8-sig"),
    "UTF-16": lambda rows: as_text(rows, "\t").replace("\n", "\r\n").encode("utf-16"),
    "Windows-1252": lambda rows: as_text(rows).encode("cp1252"),
    "decimal commas": lambda rows: as_text(rows, ";").replace(".", ",").encode(),
    "title": lambda rows: ("Intervals\nCounted by eye, 3 May\n\n" + as_text(rows)).encode(),
    "empty rows": lambda rows: as_text(rows).replace("\n", ",\n,,\n\n").encode(),
    "upper-case headers": lambda rows: as_text(
        [[c.upper() if "µ" not in str(c) else c for c in map(str, rows[0])], *rows[1:]]
    ).encode(),
    "spaces": lambda rows: as_text(rows, " \u00a0, ").encode(),
    "24h": lambda rows: as_text(rows).replace(",24,", ",24h,").replace(",48,", ",48 H,").encode(),
    "days": lambda rows: as_text(rows).replace(",24,", ",1 d,").replace(",48,", ",2 days,").encode(),
    "quotes": lambda rows: as_text([[f'"{cell}"' for cell in row] for row in rows]).encode(),
    "workbook": as_workbook,
}


def observed(path, content=None, **options):
    if content is not None:
        path.write_bytes(content.encode() if isinstance(content, str) else content)
    return hc.observed(path, **options)


def values(result, column="value"):
    return result.set_index("quantity")[column]


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_moments(tmp_path, layout):
    result = observed(tmp_path / "counts.csv", as_text(LAYOUTS[layout]))
    assert set(result.iloc[:, 0]) == {"wt µ"}
    for time, lengths in INTERVALS.items():
        rows, positive = result[result["time_h"] == time], np.array([n for n in lengths if n])
        expected = {
            "interval_mean": positive.mean(),
            "interval_variance": positive.var(),
            "interval_skewness": stats.skew(positive),
            "even_percent": 100 * np.mean(positive % 2 == 0),
            "contiguous_percent": 100 * lengths.count(0) / len(lengths),
        }
        assert values(rows)[list(expected)].to_dict() == pytest.approx(expected)
        assert np.isnan(values(rows, "standard_error")["interval_mean"]) == (layout == "fractions")


@pytest.mark.parametrize("saved", SAVED)
@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_file_as_people_save_it_gives_the_clean_result(tmp_path, layout, saved):
    clean = observed(tmp_path / "clean.csv", as_text(LAYOUTS[layout]))
    pd.testing.assert_frame_equal(observed(tmp_path / "saved", SAVED[saved](LAYOUTS[layout])), clean)


def test_the_error_of_a_mean_is_the_textbook_one(tmp_path):
    lengths = [3, 9, 4, 12, 9, 7]
    result = observed(tmp_path / "a.csv", as_text([["gap"], *([n] for n in lengths)]))
    assert values(result, "standard_error")["interval_mean"] == pytest.approx(stats.sem(lengths))


def test_filaments_give_what_a_simulation_gives(tmp_path):
    ensemble = hc.simulate(replicates=6, cells=40, hours=24, every=24)
    ensemble.patterns()[["replicate", "time_h", "pattern"]].to_csv(tmp_path / "filaments.csv")
    pd.testing.assert_frame_equal(observed(tmp_path / "filaments.csv").head(8), hc.statistics(ensemble))


@pytest.mark.parametrize("last", [">3", ">=4", "≥ 4", "4+"])
def test_a_pooled_bin_counts_at_its_lower_end_and_says_so(tmp_path, last):
    path = write(tmp_path / "a.csv", f"length,count\n1,1\n2,1\n3,1\n{last},1\n")
    observations = read_observations(path, Options())
    assert observations.samples[0].as_reported(np.ones(9)).tolist() == [0, 1, 1, 1, 5]
    assert any("count each of them as 4" in note for note in observations.notes)
    assert values(observed(path))["interval_mean"] == 2.5
    assert np.isnan(values(observed(path))["contiguous_percent"])


def test_rows_outside_the_reported_lengths_are_announced(tmp_path):
    observations = read_observations(write(tmp_path / "a.csv", "gap\n0\n5\n30\n7\n"), Options(shortest=1, longest=20))
    assert observations.samples[0].size == 2
    assert any("50.0%" in note for note in observations.notes)


def test_a_guessed_code_page_is_announced_and_can_be_named(tmp_path):
    (tmp_path / "a.csv").write_bytes("strain,gap\nдикий,4\n".encode("cp1251"))
    assert "--encoding" in read_observations(tmp_path / "a.csv", Options()).warnings[0]
    assert set(observed(tmp_path / "a.csv", encoding="cp1251")["strain"]) == {"дикий"}


def test_options_name_columns_with_unusual_headers(tmp_path):
    path = write(tmp_path / "a.csv", "Stamm;Zeit;Abstand;Anzahl\nA;24;4;1\nA;24;8;3\n")
    assert "--interval-column" in refusal("observed", path)
    done = cli("observed", path, "--interval-column", "abstand", "--count-column", "Anzahl", "--time-column", "Zeit")
    assert table(done).iloc[0].tolist()[:4] == ["A", 24, "interval_mean", 7]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("interval\n3\n-2\n", r"row 3, column 1 \(interval\): -2 is negative"),
        ("strain;interval\nwt;3\n\nwt;2,5\n", r"row 4, column 2 .* not a whole number"),
        ("interval\n3\nn/a\n", "row 3, column 1 .*'n/a' is not a number"),
        ("strain,interval\nwt,3\nwt,\n", "row 3, column 2 .* empty"),
        ("strain,interval\nwt,3\nwt,5\n,4\n", "row 4, column 1 .* group is empty"),
        ("strain,interval\nwt,3\nwt,2,5\n", "row 3, column 3.* no header"),
        ("length;count\n1;1.200\n2;5\n", "row 2, column 2 .* decimal or thousands"),
        ("length,count\n1,4\n2,5\n1,3\n", "row 4.* in row 2 too"),
        ("length,count\n1,4\n2,-5\n", "row 3, column 2 .* negative"),
        ("length,a,b\n1,4,2\n2,x,3\n3,1,1\n4,2,2\n", "row 3, column 2 .*'x' is not a number"),
        ("length,fraction\n1,0.2\n2,0.2\n", "add up to 0.4"),
        ("length,count\n>2,4\n5,1\n", "inside the pooled bin"),
        ("length,dose\n3,1\n9,2\n5,2\n", "more than one way"),
        ("time,interval\nlate,3\n", "row 2, column 1 .* not a number"),
        ("pattern\nVVHVVH\nVVXH\n", "row 3, column 1 .* only V and H"),
        ("interval,gap\n3,4\n", "--interval-column"),
        ('strain,interval\n"wt,3\nwt,4\n', "quote"),
        ("interval\n", "no rows"),
        ("strain,interval\nwt,3\nwt,4\nTotal,9\n", "row 4, column 2 .* summary of other rows"),
        ("strain,interval\nµ,3\n".encode() + b"\xff,4\n", "line 3: not readable as utf-8"),
        ("", "found no column"),
        ("interval\n99999999999\n", "limit"),
    ],
)
def test_what_is_impossible_or_ambiguous_is_refused(tmp_path, text, message):
    with pytest.raises(hc.HeterocystError, match=message):
        observed(tmp_path / "counts.csv", text)


def test_a_sheet_can_be_chosen_and_a_far_cell_is_refused(tmp_path):
    book = openpyxl.Workbook()
    for sheet, length in ((book.active, 4), (book.create_sheet("second"), 9)):
        sheet.append(["interval"]), sheet.append([length])
    book.save(tmp_path / "a.xlsx")
    assert values(observed(tmp_path / "a.xlsx", sheet="second"))["interval_mean"] == 9
    book.active["XFD1048576"] = 1
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(hc.HeterocystError, match="limit"):
        observed(tmp_path / "a.xlsx", sheet="second")


def test_labels_that_look_like_formulas_stay_text(tmp_path):
    path = write(tmp_path / "a.csv", "=strain,interval\n=1+1,4\n-N,5\n-1.5,6\n")
    result = table(cli("observed", path))
    assert result["'=strain"].unique().tolist() == ["'=1+1", "'-N", "-1.5"]


@pytest.mark.parametrize("zeros", [True, False])
def test_silverman_workbook_gives_its_authors_summary(zeros):
    path = outside("data", "2018_Silverman_et_al-heterocyst_data.xlsx")
    keys = ["organism", "pN2", "growth_phase"]
    ours = table(cli("observed", path, "--by", ",".join(keys), *["--include-zeros"] * zeros))
    ours = ours.pivot(index=keys, columns="quantity", values="value").sort_index()
    if zeros:
        theirs = pd.read_excel(path.with_stem(path.stem + "_summary"), engine="openpyxl").set_index(keys).sort_index()
        expected = theirs[["n_samples", "n_cbh_mean"]]
    else:
        expected = (
            pd.read_excel(path, engine="openpyxl").query("n_cbh > 0").groupby(keys)["n_cbh"].agg(["size", "mean"])
        )
    assert len(ours) == 19
    np.testing.assert_allclose(ours[["interval_count", "interval_mean"]], expected)


def test_published_histograms_give_the_published_moments():
    ours = observed(outside("data", "exphisto.dat"))
    ours["condition"] = ours["condition"].map({"WT": "wild_type", "patSdel": "patS", "hetNdel": "hetN"})
    published = pd.read_csv(ROOT / "paper" / "published_moments.csv")
    published["source"] = published["source"].str.extract(r"(\w+)")
    published = published.query("source != 'Xu' and quantity != 'heterocyst_percent'")
    both = published.merge(ours, on=["source", "condition", "time_h", "quantity"])
    assert len(both) == len(published) == 85
    np.testing.assert_allclose(both["value_y"], both["value_x"], atol=0.00501)


@pytest.mark.parametrize("header", ["% heterocysts,SD,n", "% heterocysts,n"])
def test_a_sample_size_is_read_as_it_would_be_without_the_other_rows(tmp_path, header):
    rows = [f"WT,{row}".replace(",1.2", ",1.2" * ("SD" in header)) for row in ("24,8.7,1.2,3", "48,9.5,1.2,500")]
    with pytest.warns(match="number of cells counted|no sample size"):
        both, *alone = (
            hc.observed(write(tmp_path / "counts.csv", "\n".join([f"strain,time,{header}", *each])))
            for each in (rows, rows[:1], rows[1:])
        )
    np.testing.assert_array_equal(both["standard_error"], [each["standard_error"].item() for each in alone])
    assert "number of cells counted where it is 50 or more (row 3)" in "".join(both.attrs["warnings"])
    assert set(both.attrs["warnings"]) < set(both.attrs["notes"])


@pytest.mark.parametrize("header", ["Proheterocysts", "pro-heterocyst count", "akinetes", "dead cells"])
@pytest.mark.parametrize(
    "counts",
    [
        {"heterocysts": 40, "vegetative cells": 450},
        {"heterocysts": 40, "total cells": 500},
        {"vegetative cells": 450, "total cells": 500},
        {"heterocysts": 40, "vegetative cells": 450, "total cells": 500},
        {"heterocysts": 40, "vegetative cells": 460, "total cells": 500},
    ],
)
def test_cells_of_another_type_count_among_all_cells(header, counts):
    found = hc.observed(pd.DataFrame([{"strain": "WT", "time": 24, header: 10} | counts]))
    assert found.iloc[:, :-1].to_numpy().tolist() == [["WT", 24, "heterocyst_percent", 8]]
    assert f"{header!r} are counted among all cells, but not as heterocysts" in "".join(found.attrs["notes"])


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("strain,heterocysts,cells,Akineten|WT,4,50,2", "under 'Akineten' are taken as labels of groups"),
        ("strain,% heterocysts,% proheterocysts|WT,8,2", "not used: '% proheterocysts'"),
        ("length,WT 24h,patS 24h|0,,3|1,2,5|2,7,1", "adjacent heterocysts (WT at 24 h); if they were looked for"),
        ("strain,time,mean interval|WT,24,10.2", "read as the mean interval in each row"),
        ("strain,time,interval|WT,24,9", "(1 interval)"),
    ],
)
def test_a_note_says_what_was_assumed(tmp_path, text, note):
    assert note in "".join(hc.observed(write(tmp_path / "counts.csv", text.replace("|", "\n"))).attrs["notes"])


def test_a_tally_without_zeros_reports_them_with_shortest_0():
    found = hc.observed(pd.DataFrame({"length": [1, 2, 3], "count": [2, 7, 4]}), shortest=0)
    assert found.set_index("quantity")["value"]["contiguous_percent"] == 0
    assert "adjacent" not in "".join(found.attrs["notes"])
