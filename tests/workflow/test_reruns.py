"""A stored result is reused if and only if nothing that it depends on has changed."""

import re
import shlex
import shutil
import warnings

import pandas as pd
import pytest
import snakemake.path_modifier as _  # noqa: F401  (A run of Snakemake would have imported it.)
import yaml

import heterocyst as hc
from forked import dry_run
from heterocyst.api.parameter_studies.execution import prepare
from heterocyst.cli.studies import init
from heterocyst.config.study import load_study
from heterocyst.filament.settings import Sampling
from heterocyst.model.conditions.application import under_condition
from heterocyst.model.fingerprint import fingerprint
from heterocyst.storage import key
from heterocyst.workflow.job_settings import JobSettings
from heterocyst.workflow.results_folder import ResultsFolder
from heterocyst.workflow.steps import STEPS
from heterocyst.workflow.steps.parameter_studies import SimulateShard
from heterocyst.workflow.study_files import StudyFiles
from support import DATA, make_model, snakemake, write

# Each cell commits at the rate b / 10, so the fraction that has committed after an hour is 1 - exp(-b / 10).
NETWORK = "X = 0; X' = 0; het = 0; a = 1; b = 2; readiness := b / 10"
FATE = "differentiation: {flag: het, chance: readiness}"
SMALL = {"replicates": 4, "cells": 1000, "hours": 1, "step": 0.25, "keep": 0}
COUNTS = "time_h,interval\n1,4\n1,7\n2,3\n2,5"


def make_study(folder, **keys):
    init(folder)
    make_model(folder, NETWORK, FATE)
    write(folder / "counts.csv", COUNTS)
    config = {"model": "model.yaml", "engine": "vector", "conditions": {"plain": {}}} | SMALL | keys
    return write(folder / "config.yaml", yaml.safe_dump(config, sort_keys=False))


def edit(path, old, new):
    assert old in path.read_text()
    write(path, path.read_text().replace(old, new))


def percentages(table):
    return table.query("quantity == 'heterocyst_percent'")["value"].tolist()


def test_the_second_released_snakefile_notices_a_formula_and_every_edited_table_is_kept(tmp_path):
    make_study(tmp_path, conditions={"raised": [{"at": 0.5, "set": {"a": 9}}]})
    shutil.copy(DATA / "second_released_Snakefile", tmp_path / "Snakefile")
    table = tmp_path / "results" / "statistics.csv"
    snakemake(tmp_path, "results/statistics.csv")
    assert percentages(pd.read_csv(table)) == pytest.approx([18.1], abs=3)
    edit(tmp_path / "model.ant", "b = 2", "b = 2*a")
    edit(table, "condition", "later notes")
    earlier = write(table.with_stem("statistics.edited"), "earlier notes")
    snakemake(tmp_path, "results/statistics.csv")
    assert percentages(pd.read_csv(table)) == pytest.approx([63.2], abs=3)
    assert earlier.read_text() == "earlier notes" and "later" in table.with_stem("statistics.edited-2").read_text()


def test_the_second_released_snakefile_gives_every_step_a_valid_command(tmp_path):
    (tmp_path / "rival").mkdir()
    write(tmp_path / "rival" / "left_out.csv", "")
    bounds = {"parameters": {"b": [1, 3]}}
    studies = {"scans": {"s": bounds}, "fit": bounds | {"leave_out": True}, "infer": bounds | {"leave_out": True}}
    more = {"observations": "counts.csv", "rivals": ["rival"], "sensitivity": True, "compare_engines": True}
    make_study(tmp_path, hours=2, keep=1, keep_every=0.125, **studies, **more)
    shutil.copy(DATA / "second_released_Snakefile", tmp_path / "Snakefile")
    printed = dry_run(tmp_path, "all", "fit_parameters", "choose_model", "-p")
    commands = [shlex.split(each) for each in re.findall(r"-m heterocyst step (.*) 2> ", printed)]
    steps = {name: STEPS[name].from_options(words) for name, *words in commands}
    assert steps.keys() == STEPS.keys()
    assert steps["simulate_share"].config.keep_every == steps["perturb_parameters"].settings.keep_every == 0.125


@pytest.mark.long
def test_a_guess_in_reading_counts_is_told_once_until_an_option_settles_it(tmp_path):
    figures = write(tmp_path / "figures.yaml", "figures: {}")
    config = make_study(tmp_path, hours=2, observations="counts.csv", figures=figures.name, figure_style={"dpi": 30})
    write(tmp_path / "counts.csv", "time_h,interval,exclude\n1,4,\n1,7,x\n2,3,\n2,5,")
    report = tmp_path / "results" / "report.html"
    (warning,) = re.findall("Warning: counts.csv.*exclude", snakemake(tmp_path).stderr)
    assert report.read_text().count("Warning: counts.csv") == 1
    assert any(warning in log.read_text() for log in (tmp_path / "results").rglob("*.log"))
    edit(config, "observations: counts.csv", "observations: [{file: counts.csv, columns: {ignore: exclude}}]")
    assert "Warning: counts.csv" not in snakemake(tmp_path).stderr + report.read_text()


def test_a_scan_notices_a_formula(tmp_path):
    for formula, expected in ("2", [18.1, 18.1]), ("2*a", [18.1, 63.2]):
        model = make_model(tmp_path, NETWORK.replace("b = 2", f"b = {formula}"), FATE)
        found = hc.scan(model, {"a": [1, 5]}, out=tmp_path / "out", figure_style={"dpi": 30}, **SMALL)
        assert percentages(found) == pytest.approx(expected, abs=3)


CELL = "species X = 2, Y = 1; a = 1; b = 2*a; c = 3; u = 1; v = 1\nJ: X => ; b*X*u*v\nK: Y => ; c*Y\n"
EVENTS = ["E: at time > 1: X = 1\n", "F: at time > 1: X = 2\n"]
TRAITS = ["u: {mean: 1, sd: 0.1}", "v: {mean: 1, sd: 0.2}"]
STEPS_AT_ONCE = [{"at": 1, "set": {"X": 1}}, {"at": 1, "set": {"X": "2*X"}}]


def test_a_models_fingerprint_follows_what_it_computes(tmp_path):
    def of(old="", new="", events=EVENTS, traits=TRAITS, protocol=STEPS_AT_ONCE, **changes):
        folder = tmp_path / str(len([*tmp_path.iterdir()]))
        folder.mkdir()
        model = make_model(folder, CELL.replace(old, new) + "".join(events), f"traits: {{{', '.join(traits)}}}")
        return fingerprint(under_condition(model.with_parameters(changes), protocol, ""))

    assert {of("; ", ";  "), of("\nJ", " # a comment\n\nJ"), of("c = 3; u = 1", "u = 1; c = 3.0"), of(c=3)} == {of()}
    assert of("c = 3", "c = 4", c=5) == of(c=5)
    different = [
        of(),
        of("b = 2*a", "b = 1 + a"),
        of("X = 2", "X = 2*a"),
        of("c*Y", "c*Y*Y"),
        of(b=2),  # its own value, but it no longer follows a
        of(events=EVENTS[::-1]),
        of(traits=TRAITS[::-1]),
        of(protocol=STEPS_AT_ONCE[::-1]),
    ]
    assert len({*different}) == len(different)


def test_the_key_of_a_shard_follows_the_order_of_parameters_and_the_counts_as_they_are_read(tmp_path):
    make_study(tmp_path)

    def of(counts=COUNTS, name="counts.csv", order="ab"):
        infer = {"parameters": dict.fromkeys(order, (1, 2))}
        config = {"model": "", "conditions": {"plain": {}}, "observations": name, "infer": infer}
        files = {"model": [tmp_path / "model.yaml"], "observations": [write(tmp_path / name, counts)]}
        return SimulateShard(config=config, **files).key()

    stored = vars(of())
    assert not [*of(COUNTS.replace(",", ";"), "renamed.csv").differences(stored)]
    assert [*of(COUNTS.replace("7", "8")).differences(stored)] == ["the input `observations` has changed"]
    assert [*of(order="ba").differences(stored)] == ["the setting `config` has changed"]


@pytest.mark.parametrize("kind", ["scans", "sobol", "infer"])
def test_the_key_of_a_parameter_study(tmp_path, monkeypatch, kind):
    section = {"parameters": {"a": [1, 3]}}
    config = make_study(
        tmp_path, hours=2, observations="counts.csv", **{kind: section if kind == "infer" else {"s": section}}
    )

    def of(**changes):
        return prepare(load_study([config], changes), kind, "s").runs.key

    found = [of(), of(seed=1), of(keep_every=0.125), of(conditions={"plain": {"b": 3}}), of(parameters={"b": 3})]
    assert of(labels={"plain": "Plain"}) == found[0]
    assert Sampling.model_fields.keys() - {"replicates", "hours", "every", "keep"} <= found[0].settings.keys()
    for file, old, new in ("model.ant", "b = 2", "b = 2*a"), ("config.yaml", "- 3", "- 4"):
        edit(tmp_path / file, old, new)
        found.append(of())
    monkeypatch.setattr(key, "_version", lambda name: "another")
    found.append(of())
    assert len({*map(fingerprint, found)}) == len(found)


def test_a_fit_starts_afresh_after_an_edit(tmp_path, capsys):
    fit = {"parameters": {"a": [1, 3]}, "generations": 1, "replicates": 1, "population": 4}
    config = make_study(tmp_path, hours=2, cells=100, observations="counts.csv", fit=fit)
    outcomes = []
    for file, old, new in [("model.ant", "", ""), ("counts.csv", ",", ";"), ("model.ant", "b = 2", "b = 2*a")]:
        edit(tmp_path / file, old, new)
        with warnings.catch_warnings(action="ignore"):  # one generation may well end worse
            hc.fit(config, out=tmp_path / "out")
        outcomes += re.findall("Resuming|starting afresh", capsys.readouterr().err)
    assert outcomes == ["Resuming", "starting afresh"]


def test_the_report_gets_the_warnings_of_a_stored_fit_and_posterior(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    section = {"parameters": {"b": [1, 2]}}
    config = make_study(tmp_path, hours=2, observations=["counts.csv"], fit=section, infer=section)

    def report():
        return JobSettings(StudyFiles(load_study([config]), ResultsFolder(str))).write_report(None).step

    before = report().warnings
    for name, text in {
        "fit/parameters.yaml": "# Warning: A bound.\nb: 2",
        "posterior/warnings.txt": "A misfit.\n",
    }.items():
        (tmp_path / "results" / name).parent.mkdir(parents=True)
        write(tmp_path / "results" / name, text)
    added = "A bound. (This is from the stored fit.)", "A misfit. (This is from the stored posterior.)"
    assert report().warnings == (*before, *added)


@pytest.mark.long
def test_a_report_has_the_warnings_of_a_posterior_from_the_same_run(tmp_path):
    write(tmp_path / "figures.yaml", "figures: {}")
    make_study(
        tmp_path, hours=2, observations=["counts.csv"], infer={"parameters": {"b": [1, 2]}}, figures="figures.yaml"
    )
    # This rule stands in for the slow inference, and ends after the report.
    rule = 'rule late:\n  input: "results/report.html"\n  shell: "mkdir -p {0}; echo A misfit. > {0}/warnings.txt"\n'
    write(tmp_path / "Snakefile", (tmp_path / "Snakefile").read_text() + rule.format("results/posterior"))
    snakemake(tmp_path, "late")
    assert "A misfit. (This is from the stored posterior.)" in (tmp_path / "results" / "report.html").read_text()
    assert "write_report" not in dry_run(tmp_path, "results/report.html")
