"""The figure of a contrast shows the data and the tests, and stays legible and editable."""

import io
import itertools
import warnings
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PathCollection
from matplotlib.figure import Figure
from matplotlib.text import Text
from scipy import stats

import heterocyst as hc
from heterocyst.common.warnings import HeterocystWarning

NAMES = ["WT", "_a$b$", "x<2&Δ", "hetR_R223W"]
LONG = "ΔpatS ΔhetN carrying pAM1951 with PpetE-hetN-gfp, clone 2"


def counts(strains=("WT", "patS"), times=(24,), replicates=3, size=30, column="experiment"):
    random = np.random.default_rng(0)
    rows = [
        (strain, time, f"_{number}", interval)
        for strain, time, number in itertools.product(strains, times, range(replicates))
        for interval in 1 + random.poisson(random.uniform(4, 10), size)
    ]
    return pd.DataFrame(rows, columns=["strain", "time", column, "interval"])


def contrast(data):
    with warnings.catch_warnings(action="ignore", category=HeterocystWarning):
        return hc.contrast(data, control="WT")


def saved(figure, kind):
    figure.savefig(file := io.BytesIO(), format=kind)
    return file.getvalue()


def test_the_marks_are_the_data():
    table = contrast(data := counts())
    histogram, superplot = hc.draw_contrast(table).axes
    means = data.groupby(["strain", "experiment"], sort=False)["interval"].mean()
    markers = [line.get_ydata()[0] for line in superplot.lines if line.get_marker() in ("o", "s", "^")]
    assert markers == pytest.approx(means.tolist())
    dots = [each.get_offsets() for each in superplot.collections if isinstance(each, PathCollection)]
    for strain, points, stairs, bar in zip(("WT", "patS"), dots, histogram.patches, superplot.containers, strict=True):
        intervals, values = data["interval"][data["strain"] == strain], stairs.get_data().values
        assert sorted(points[:, 1].round()) == sorted(intervals)
        assert values == pytest.approx(100 * np.bincount(intervals, minlength=len(values)) / len(intervals))
        expected = stats.ttest_1samp(means[strain], 0).confidence_interval()
        assert bar.lines[2][0].get_segments()[0][:, 1] == pytest.approx(expected)
    joined = [line.get_ydata() for line in superplot.lines if line.get_color() == "0.5"]
    assert np.transpose(joined).ravel() == pytest.approx(means.tolist())


@pytest.mark.parametrize(("p", "text"), [(0.0123, "= 0.012"), (1e-9, "< 0.001"), (1, "> 0.99"), (0.347, "= 0.35")])
def test_the_p_value_is_the_adjusted_one(p, text):
    axes = hc.draw_contrast(contrast(counts()).assign(p_adjusted=p), "interval_mean").axes[0]
    assert [each.get_text() for each in axes.texts] == [f"adj. p {text}"]


def test_names_stay_text_and_text_stays_editable():
    figure = hc.draw_contrast(contrast(counts(NAMES)))
    texts = {"".join(each.itertext()) for each in ElementTree.fromstring(saved(figure, "svg")).findall(".//{*}text")}
    assert {*NAMES, "replicate _0", "A", "B"} <= texts
    pdf = saved(figure, "pdf")
    assert b"/CIDFontType2" in pdf and b"/Type3" not in pdf


@pytest.mark.parametrize(
    "data",
    [
        counts(replicates=10),
        counts(["WT", LONG], replicates=1).drop(columns=["time", "experiment"]),
        counts([*NAMES, LONG, "a", "b", "c"], times=(24, 48), replicates=2, size=5),
        counts(times=(12, 24, 48, 72, 96), size=5),
        pd.DataFrame({"strain": ["WT"] * 2 + ["a"] * 2, "culture": [1, 2] * 2, "heterocysts (%)": [8, 9, 0, 0]}),
        pd.DataFrame({"interval": range(1, 4), "WT": [0.2, 0.5, 0.3], "patS": [0.6, 0.3, 0.1]}),
        pd.DataFrame({"strain": ["WT", "hetR"], "pattern": ["VHVVVHVVVVHVV", "VVVVVVV"]}),
        pd.DataFrame({"strain": ["WT", "patS"], "mean interval": [10, 5], "SD": [1, 0.5], "n": [3, 4]}),
    ],
)
def test_no_text_is_small_or_cut_off_or_overlaps(data):
    figure = hc.draw_contrast(contrast(data))
    FigureCanvasAgg(figure).draw()
    texts = [*figure.legends[0].texts, *(text for part in figure.subfigs for text in part.texts)]
    for axes in (axes for axes in figure.axes if axes.axison):
        ticks = [tick for tick in axes.get_xticklabels() if -1 < tick.get_position()[0] < axes.get_xlim()[1]]
        texts += [axes.title, axes.yaxis.label, *axes.texts, *ticks]
    boxes = [(text.get_text(), text.get_window_extent().padded(-1)) for text in texts if text.get_text()]
    assert round(figure.get_figwidth() * 25.4) in (85, 178)
    assert min(text.get_fontsize() for text in figure.findobj(Text)) >= 7
    assert not [name for name, box in boxes if figure.bbox.count_contains(box.corners()) < 4]
    assert not [(a, b) for (a, first), (b, second) in itertools.combinations(boxes, 2) if first.overlaps(second)]


def test_millions_of_intervals_give_a_small_file_and_an_outlier_is_mentioned():
    data = counts().value_counts().mul(100_000).reset_index()
    data.loc[len(data)] = "WT", 24, "_0", 900, 1
    figure = hc.draw_contrast(contrast(data))
    assert len(saved(figure, "pdf")) < 300_000
    assert figure.axes[1].get_ylim()[1] < 50
    assert "are not shown" in figure.legends[0].texts[-1].get_text()


def test_a_selection_is_drawn_on_the_callers_axes():
    table = contrast(counts(NAMES, times=(24, 48))).query("time_h == 48 and condition == 'hetR_R223W'")
    axes = Figure().subplots()
    assert hc.draw_contrast(table, "interval_variance", ax=axes, labels={"hetR_R223W": "*hetR*"}) is axes.figure
    assert [tick.get_text() for tick in axes.get_xticklabels()] == ["WT", r"$\mathit{hetR}$"]
    assert axes.get_title() == "48 h"
    with pytest.raises(hc.HeterocystError, match="no data for heterocyst_percent"):
        hc.draw_contrast(table, "heterocyst_percent")
    with pytest.raises(hc.HeterocystError, match="histograms"):
        hc.draw_contrast(table, "histogram")


def test_too_many_strains_are_left_out_with_a_warning():
    table = contrast(counts(["WT", *(f"m{number}" for number in range(45))], replicates=1, size=3))
    with pytest.warns(HeterocystWarning, match="first 40 of 45"):
        assert len(hc.draw_contrast(table, "interval_mean").axes[0].get_xticks()) == 41


def test_a_character_that_the_font_lacks_is_mentioned(capsys):
    hc.draw_contrast(contrast(counts(["WT", "Δ変異"])))
    assert "font lacks 変異," in capsys.readouterr().err


def test_a_table_without_the_usual_statistics_shows_those_that_it_has():
    table = contrast(counts()).query("quantity == 'interval_variance'")
    assert hc.draw_contrast(table).axes[1].get_ylabel() == "Interval variance (cells²)"
