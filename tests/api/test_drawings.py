"""Each drawing function takes the tables that suit it, and refuses all else with a clear error."""

import io
import warnings

import pandas as pd
import pytest
from matplotlib.figure import Figure

import heterocyst as hc
from heterocyst.common.warnings import HeterocystWarning

COUNTS = pd.DataFrame({"strain": ["WT"] * 6 + ["patS"] * 6, "time": [18, 24] * 6, "interval": [9, 8, 9, 12] * 3})
ENSEMBLES = {"ensemble", "folder"}
DRAWABLE = {
    "draw_filament": ENSEMBLES,
    "draw_kymograph": ENSEMBLES,
    "draw_tree": ENSEMBLES,
    "draw_histograms": {*ENSEMBLES, "by name", "observed", "histograms", "no time", "no labels"},
    "draw_statistics": ENSEMBLES,
    "draw_comparison": {"compare"},
    "draw_contrast": {"contrast"},
    "draw_explanation": set(),
    "draw_scan": {"scan"},
    "draw_posterior": set(),
    "draw_predictive": set(),
}


def through_csv(table):
    return pd.read_csv(io.StringIO(table.to_csv()))


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder, small = tmp_path_factory.mktemp("drawings") / "run", {"replicates": 2, "cells": 30, "hours": 24}
    with warnings.catch_warnings(action="ignore", category=HeterocystWarning):
        ensemble = hc.simulate(out=folder, **small)
        tables = {
            "observed": hc.observed(COUNTS),
            "statistics": hc.statistics(ensemble),
            "histograms": hc.histograms(ensemble),
            "compare": hc.compare(COUNTS, {"WT": ensemble, "patS": ensemble}),
            "contrast": hc.contrast(COUNTS, control="WT"),
            "scan": hc.scan(hc.load_model(), {"a_p": [2000, 4000]}, **small),
        }
        others = {
            "no time": hc.observed(COUNTS.drop(columns="time")),
            "no labels": hc.observed(COUNTS.drop(columns="strain")),
            "percent": hc.observed(pd.DataFrame({"time": [18, 24], "mean interval": [9, 10]})),
        }
    return (
        tables
        | others
        | {f"{name} without rows": table[:0] for name, table in tables.items()}
        | {f"{name} without a column": table.drop(columns="time_h") for name, table in tables.items()}
        | {f"{name} CSV": through_csv(tables[name]) for name in ("observed", "compare", "contrast")}
        | {"ensemble": ensemble, "folder": folder, "by name": {"model": ensemble, "lab": tables["observed"]}}
        | {"counts": COUNTS, "patterns": ensemble.patterns(), "states": ensemble.states(), "model": hc.load_model()}
        | {"series": COUNTS["interval"], "none": None, "list": [ensemble], "nothing": {}, "missing": folder / "no"}
    )


@pytest.mark.parametrize("function", [name for name in hc.__all__ if name.startswith("draw_")])
def test_each_result_gives_a_figure_or_a_clear_error(results, function):
    drawn = set()
    for name, result in results.items():
        try:
            assert isinstance(getattr(hc, function)(result), Figure)
            drawn.add(name)
        except hc.HeterocystError:
            pass
    assert drawn == DRAWABLE[function]


def test_the_histograms_of_counts(results):
    panels = hc.draw_histograms(results["observed"]).axes
    assert [axes.get_title() for axes in panels] == ["WT, 18 h", "WT, 24 h", "patS, 18 h", "patS, 24 h"]
    (axes,) = hc.draw_histograms(results["observed"].query("strain == 'WT' and time_h == 24").reset_index()).axes
    heights = {round(bar.get_center()[0]): bar.get_height() for bar in axes.patches if bar.get_height()}
    assert heights == pytest.approx({8: 200 / 3, 12: 100 / 3})
    assert [axes.get_title() for axes in hc.draw_histograms(results["no time"]).axes] == ["WT", "patS"]


def test_a_strain_without_heterocysts_keeps_its_panel():
    table = hc.observed(pd.DataFrame({"strain": ["WT", "hetR"], "pattern": ["VHVVVHVVVVHVV", "VVVVVVV"]}))
    assert [text.get_text() for text in hc.draw_histograms(table).axes[1].texts] == ["no intervals"]


@pytest.mark.parametrize(
    ("function", "name", "options", "message"),
    [
        ("draw_histograms", "percent", {}, "no intervals"),
        ("draw_histograms", "observed", {"times": 30}, "They give 18 h, 24 h"),
        ("draw_histograms", "observed CSV", {}, "Call `observed` again"),
        ("draw_histograms", "compare", {}, "Use `draw_comparison`"),
        ("draw_statistics", "ensemble", {"quantities": []}, "at least one"),
        ("draw_scan", "scan", {"time": "late"}, "number of hours"),
    ],
)
def test_an_error_says_what_is_missing(results, function, name, options, message):
    with pytest.raises(hc.HeterocystError, match=message):
        getattr(hc, function)(results[name], **options)
