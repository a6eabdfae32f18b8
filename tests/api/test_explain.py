"""What a user of `explain` sees: its errors, table, figure and files. The ranking itself is tested with inference/."""

import io

import numpy as np
import pandas as pd
import pytest
from matplotlib.text import Text
from typer.testing import CliRunner

import heterocyst as hc
import level_model
from heterocyst.api.explain import explain_counts
from heterocyst.api.explanation.details import details_of
from heterocyst.api.explanation.files import FILE_NAMES
from heterocyst.api.explanation.strains import read_experiment
from heterocyst.cli import app
from heterocyst.config.study import load_study
from heterocyst.observations.options import Options

ODD = "=Δx::Ω $a_p$ {0}"
FIXED_COLUMNS = ["condition", "parameter", "value", "factor", "lower", "upper", "score"]


def intervals(strains=("WT", "mutant"), times=(12,)):
    rng = np.random.default_rng(1)
    rows = [
        (strain, culture, time, length)
        for strain in strains
        for culture in "abc"
        for time in times
        for length in rng.poisson(10 if strain == "WT" else 5, 12)
    ]
    return pd.DataFrame(rows, columns=["strain", "culture", "time", "interval"])


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    """Levels from a closed form, in which the strain makes a quarter as much, and the command's run on them."""
    folder, rng, times = tmp_path_factory.mktemp("explain"), np.random.default_rng(2), np.array([1.0, 2, 4, 8])
    level_model.model(folder)
    rows = [
        (strain, culture, time, level * rng.normal(1, 0.03))
        for strain, k in (("WT", 0.01), (ODD, 0.0025))
        for culture in "abc"
        for time, level in zip(times, level_model.level(times, k), strict=True)
    ]
    pd.DataFrame(rows, columns=["strain", "culture", "time", "P"]).to_csv(folder / "levels.csv", index=False)
    options = ["--model", folder / "rise.yaml", "--parameters", "k,decay", "--cells", 20, "--out", folder / "out"]
    done = CliRunner().invoke(app, [*map(str, ["explain", folder / "levels.csv", "--control", "wt", *options])])
    assert done.exit_code == 0, done.exception
    return folder, done


@pytest.fixture(scope="module")
def explained(wild_type):
    counts = intervals(("WT", ODD), (10, 12))
    return explain_counts(counts, "WT", wild_type, lambda *_: None, parameters=["a_p", "b_p"], cells=20, threads=1)


def test_the_command_finds_the_change_in_a_model_without_heterocysts(study):
    folder, done = study
    table = pd.read_csv(io.StringIO(done.stdout))
    assert [*table.columns[:7]] == FIXED_COLUMNS
    assert {*table["condition"]} == {f"'{ODD}"}
    assert table["parameter"][0] == "k" and sorted(table["parameter"]) == ["decay", "k", "none"]
    assert table["factor"][0] == pytest.approx(0.25, rel=0.2)
    assert "%" in done.stderr.split("No parameter but k and decay")[0]  # the progress, although this is no terminal
    assert "the production of P falls to about" in done.stderr
    assert (folder / "out" / "explanation.csv").read_text() == done.stdout
    assert {each.name for each in (folder / "out").glob("[a-z]*")} == {*FILE_NAMES}


def test_the_config_holds_the_adjusted_control_and_the_candidates_wherever_it_is_moved(study, tmp_path):
    folder, done = study
    for name in FILE_NAMES:
        (tmp_path / name).write_bytes((folder / "out" / name).read_bytes())
    models, best = load_study([tmp_path / "config.yaml"]).models, pd.read_csv(io.StringIO(done.stdout)).iloc[0]
    control, changed = models["WT, adjusted"].parameters, models[f"{ODD}, k"].parameters
    assert changed == pytest.approx(control | {"k": best["value"]})
    assert changed["k"] / control["k"] == pytest.approx(best["factor"])
    assert "P_mean" in models["WT, adjusted"].observables


def test_the_details_hold_each_replicate_as_it_was_counted(explained):
    measured = details_of(explained).measured.query("quantity == 'interval_mean'")
    counts = intervals(("WT", ODD), (10, 12)).query("interval > 0")
    expected = counts.groupby(["strain", "culture", "time"])["interval"].mean()
    found = measured.set_index(["condition", "replicate", "time_h"])["value"]
    assert found.to_dict() == pytest.approx(expected.to_dict())
    assert explained.query("parameter == 'b_p'")["factor"].isna().all()
    assert len(pd.concat([explained, explained])) == 6


@pytest.mark.parametrize(("panels", "millimetres"), [(None, 178), (["ranking", "interval_mean"], 89)])
def test_the_figure_fits_a_journal_and_keeps_names_as_text(explained, panels, millimetres):
    figure = hc.draw_explanation(explained, panels)
    figure.draw_without_rendering()
    assert figure.get_figwidth() * 25.4 == pytest.approx(millimetres, abs=0.5)
    texts = [each for each in figure.findobj(Text) if each.get_visible() and each.get_text()]
    assert min(each.get_fontsize() for each in texts) >= 7
    assert not next(each for each in texts if each.get_text() == ODD).get_parse_math()
    drawn = figure.get_tightbbox()
    assert drawn.x0 >= 0 and drawn.x1 <= figure.get_figwidth()


def test_a_table_from_a_file_cannot_be_drawn(explained):
    with pytest.raises(hc.HeterocystError, match="not one that was read from a file"):
        hc.draw_explanation(pd.read_csv(io.StringIO(explained.to_csv())))


def test_the_progress_can_cancel(wild_type):
    def cancel(*_):
        raise InterruptedError

    with pytest.raises(InterruptedError):
        explain_counts(intervals(), "WT", wild_type, cancel)


def test_each_medium_has_its_own_control_and_unusable_times_are_left_out(wild_type):
    counts = intervals(times=(0, 12, 24)).query("strain != 'WT' or time < 24")
    experiment = read_experiment(pd.concat([counts.assign(medium=m) for m in "AB"]), "WT", wild_type, Options())
    assert [(group.control, *group.strains) for group in experiment.groups] == [
        ("WT (A)", "mutant (A)"),
        ("WT (B)", "mutant (B)"),
    ]
    assert {each.time_h for group in experiment.groups for counts in group.counts.values() for each in counts} == {12}
    at_start, unmatched = experiment.warnings
    assert "0 h" in at_start and "mutant (A) at 24 h" in unmatched


def test_files_are_named_after_their_strains_and_get_the_time_that_is_given(wild_type):
    files = {name: rows.drop(columns=["strain", "time"]) for name, rows in intervals().groupby("strain")}
    (group,) = read_experiment(files, "WT", wild_type, Options(), 30).groups
    assert [(each.time_h, len(each.cultures)) for each in group.strains["mutant"]] == [(30, 3)]


@pytest.mark.parametrize(
    ("counts", "arguments", "message"),
    [
        (intervals(), {"control": "mutent"}, "explain: no strain is named 'mutent'. Did you mean 'mutant'"),
        (intervals(["WT"]), {}, "nothing but 'WT'"),
        (intervals().drop(columns="time"), {}, "have no time.*--time"),
        (intervals(times=[0]), {}, "after 0 h"),
        (pd.concat([intervals(["WT"]), intervals(["m"], [24])]), {}, "of WT at 12 h, and of m at 24 h"),
        (intervals(), {"model": "polar_division"}, "makes none"),
        (intervals(), {"model": 5}, "by its file"),
        (intervals(), {"parameters": "a_p, a_nn"}, "no parameter 'a_nn'. Did you mean 'a_n'"),
        (intervals(), {"parameters": []}, "at least one parameter"),
        (intervals(), {"out": __file__}, "not a writable folder"),
    ],
)
def test_bad_input_is_refused_before_any_simulation(wild_type, monkeypatch, counts, arguments, message):
    monkeypatch.setattr("heterocyst.api.explanation.table.rank_changes", None)
    with pytest.raises(hc.HeterocystError, match=message):
        hc.explain(counts, **{"control": "WT", "model": wild_type} | arguments)
