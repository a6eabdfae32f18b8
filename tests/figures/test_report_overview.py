"""The report opens with sentences that are true of the study, whatever its model."""

import html
import re
import statistics

import pytest

import heterocyst as hc
from heterocyst.api.study_figures import report_html
from heterocyst.figures.report.overview import with_meanings
from support import make_model

FATE = "differentiation: {flag: %s, chance: rate}"
STUDIES = {
    "heterocysts": ("heterocyst", FATE % "heterocyst", {}, "50% of the cells were heterocysts at 2 h, and the gaps"),
    "another fate": ("primary", FATE % "primary", {"keep": 0}, "50% of the cells were differentiated at 2 h"),
    "no fate": ("spare", "", {}, "a filament had on average 4 cells at 2 h."),
    "observables": ("spare", "observables: {level: mean(X)}", {}, "4 cells at 2 h, and level was 3."),
    "death": ("spare", "death: {chance: 100}", {}, "all cells had died by 2 h."),
}


def opening(model, ensembles, changes):
    settings = {"replicates": 1, "run": {}, "conditions": changes}
    given = {"figures": {}, "tables": {"claims": hc.statistics(next(iter(ensembles.values())))[:0]}, "played": ()}
    report = report_html(model, ensembles, settings=settings, labels={}, main=[*ensembles], **given)
    section = re.search('<section id="overview">.*?</section>', report, re.DOTALL)[0]
    assert section.count("<img") == 1 and "Verdicts" not in report
    return " ".join(html.unescape(re.sub("<[^>]*>", "", section)).split())


@pytest.mark.parametrize("study", STUDIES)
def test_the_opening_gives_the_numbers_of_this_run_in_the_words_of_this_model(tmp_path, study):
    flag, description, settings, expected = STUDIES[study]
    model = make_model(tmp_path, f"X = 3; X' = 0; rate = 0; var {flag} = 0", description)
    protocol = [{"at": 1, "cells": [0, 3], "set": {flag: 1}}] * (study != "death")
    ensemble = hc.simulate(model, protocol=protocol, replicates=1, cells=4, hours=2, engine="vector", **settings)
    text = opening(model, {"only": ensemble}, {"only": "none"})
    assert text.startswith("This study simulated one filament, a chain that starts with 4 cells, up to 2 h. In “only”,")
    assert expected in text and ("heterocyst" in text.lower()) == (study == "heterocysts")


def test_the_shipped_model_introduces_itself_and_names_what_a_condition_changes():
    model, small = hc.load_model(), {"replicates": 2, "cells": 20, "hours": 1, "engine": "vector"}
    ensembles = {"a": hc.simulate(model, **small), "b": hc.simulate(model.with_parameters(alpha_p=1), **small)}
    text = opening(model, ensembles, {"a": "none", "b": "alpha_p = 1"})
    assert text.startswith("Anabaena is a")
    assert "In “b”, there were no heterocysts at 1 h. What is changed: decay of PatS = 1 per h." in text


def test_the_opening_gives_standard_errors(tmp_path):
    model = make_model(tmp_path, "X = 30; X' = 0", "initial_sd: {X: 4}\nobservables: {level: mean(X)}")
    ensemble = hc.simulate(model, replicates=4, cells=1, hours=1, engine="vector")
    levels = [float(ensemble.states(replicate)["X"].iloc[-1]) for replicate in range(4)]
    text = opening(model, {"only": ensemble}, {"only": "none"})
    stated = map(float, re.search(r"on average 1 cell at 1 h, and level was (\S+) ± (\S+)\.", text).groups())
    assert [*stated] == pytest.approx([statistics.mean(levels), statistics.stdev(levels) / 2], abs=0.05)
    assert "A number after ± is a standard error." in text


def test_only_a_plain_number_gets_a_unit():
    notes = {"a": ("supply", "nM/h"), "b": ("", "nM")}
    spelled = with_meanings("at 1 h, drug (a = 1e-3, b = 2); at 2 h, a = 2 * b, c = 4", notes)
    assert spelled == "at 1 h, drug (supply = 1e-3 nM/h, b = 2 nM); at 2 h, supply = 2 * b, c = 4"
