"""The figure that the page saves."""

import io
import re
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image

import heterocyst as hc
from heterocyst.api.exploration import figure
from heterocyst.api.exploration.samples import compare_sample, read_upload
from support import make_model

SMALL = {"replicates": 2, "cells": 40, "hours": 24, "every": 12, "engine": "vector"}


@pytest.fixture(scope="module")
def states():
    model = hc.load_model()
    return hc.simulate(model.with_parameters(a_p=0), **SMALL), hc.simulate(model, **SMALL)


@pytest.fixture
def unrendered(monkeypatch):
    monkeypatch.setattr(figure, "rendered", lambda made, *_: made)
    return figure.figure_file


def test_the_pinned_line_is_zero_in_empty_bins_and_counts_are_drawn_in_both_plots(states, unrendered):
    sample = read_upload(
        "counts.csv", b"time_h,pattern\n24,VHVVVHVVVVVHVVVVVHVVVVVVVHVVVVVVVVVVVVVVVVVVVVVVVV", {}
    ).samples[0]
    axes = {each.get_ylabel(): each for each in unrendered(*states, sample, 23, "heterocyst_percent").axes}
    pinned, counted = axes["Intervals (%)"].lines
    rows = hc.histograms(states[1]).query("time_h == 24")
    lengths, percent = pinned.get_data()
    expected = np.bincount(rows["interval"], 100 * rows["fraction"], len(lengths))
    assert (expected == 0).any() and [*lengths] == [*range(len(lengths))] and percent == pytest.approx(expected)
    assert dict(counted.get_xydata())[5] == 50
    assert axes["Heterocysts (% of cells)"].containers[0].lines[0].get_xydata().tolist() == [[24, 10]]


def test_the_mean_of_counted_intervals_is_drawn_unless_their_histogram_is_cut(states, unrendered):
    counts = b"time_h,culture,intervals\n24,a,0 4 6 8\n24,b,14"
    (sample,) = read_upload("counts.csv", counts, {"by": ["time_h"]}).samples
    axes = {each.get_ylabel(): each for each in unrendered(*states, sample, 24, "interval_mean").axes}
    assert axes["Mean interval (cells)"].containers[0].lines[0].get_xydata().tolist() == [[24, 8]]
    simulated = hc.statistics(states[0]).query("time_h == 24 and quantity == 'interval_mean'")["value"].item()
    assert compare_sample(sample, states[0], 24)[0]["interval_mean_simulated"].item() == pytest.approx(simulated)
    cut = read_upload("counts.csv", counts, {"longest": 20}).samples[0]
    assert "interval_mean" not in compare_sample(cut, states[0], 24)[0]


def test_the_figure_fits_a_column_and_its_text_is_legible_editable_and_as_typed(states):
    names, marks = ("$a_p$ <b> *x*", "_wild type"), [(10, "PatS peptide")]
    svg = ElementTree.fromstring(figure.figure_file(*states, None, 24, "cells", format="svg", names=names, marks=marks))
    assert float(svg.get("width").removesuffix("pt")) / 72 * 25.4 == pytest.approx(89)
    texts = svg.findall(".//{*}text")
    assert {*(f"{name} (2 filaments)" for name in names), "PatS peptide at 10 h"} <= {each.text for each in texts}
    assert min(float(re.search(r"([\d.]+)px", each.get("style"))[1]) for each in texts) >= 7
    pdf = figure.figure_file(*states, None, 24, "cells")
    assert b"/FontFile2" in pdf and b"/Type3" not in pdf


def test_a_model_without_heterocysts_or_kept_states_gets_one_plot(tmp_path, states, unrendered):
    model = make_model(tmp_path, "species X = 1; X => ; X", "observables: {level: mean(X)}")
    plain = hc.simulate(model, replicates=1, cells=2, hours=2, keep=0, engine="vector")
    made = unrendered(plain, states[1], None, 1, "level")  # The pinned model lacks both this quantity and this time.
    assert [each.get_ylabel() for each in made.axes] == ["level"]
    made.savefig(picture := io.BytesIO(), format="png", dpi=50)
    assert Image.open(picture).width == 175
