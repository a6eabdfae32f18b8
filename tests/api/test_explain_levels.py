"""`explain` on a small deterministic model with awkward parameters. The levels come from its closed form."""

import numpy as np
import pandas as pd
import pytest

import heterocyst as hc
from heterocyst.api.explain import explain_counts
from heterocyst.api.explanation.files import explanation_files
from heterocyst.config.study import load_study

NETWORK = """model m
  species P = 0, Q = 0
  => P; make * (1 - share)
  P => ; none * P
  => Q; (1 - share) * twice
  make = 10; none = 0.5; share = 0.25; half = 1; twice = 2 * half
end"""


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("levels")
    (folder / "m.ant").write_text(NETWORK)
    (folder / "m.yaml").write_text("network: m.ant\nobservables: {P_mean: mean(P)}")
    return hc.load_model(folder / "m.yaml")


def explained(model, parameters, **strains):
    """Each strain is a production and a decay."""
    rows = [
        (strain, time, "P_mean", level := made / decay * -np.expm1(-decay * time), 0.05 + 0.02 * level)
        for strain, (made, decay) in ({"WT": (7.5, 0.5)} | strains).items()
        for time in (1, 4)
    ]
    counts = pd.DataFrame(rows, columns=["strain", "time", "quantity", "value", "standard_error"])
    return explain_counts(counts, "WT", model, lambda *_: None, parameters=parameters, cells=1, step=0.05, threads=1)


@pytest.fixture(scope="module")
def table(model):
    return explained(model, ["make", "none"], unstable=(7.5, 2), high=(3000, 0.5))


def test_a_strain_with_a_huge_level_does_not_hide_the_others(table):
    best = table.query("condition == 'unstable'").iloc[0]
    assert best["probability"] > 0.95
    assert 3 < best["lower"] < 4 < best["upper"] < 5
    _, unstable, high = (axes.get_ylim()[1] for axes in hc.draw_explanation(table, "P_mean").axes)
    assert unstable < 20 and high > 5000


def test_a_change_beyond_the_search_is_not_given_as_an_estimate(table):
    text = " ".join(table.attrs["verdicts"]["high"])
    assert "No single change fits high" in text and "rises at least" in text and "more than 16-fold" in text


def test_a_parameter_named_none_is_not_taken_for_no_change(table, model, tmp_path):
    assert [*table.query("condition == 'unstable'")["parameter"]] == ["parameter none", "make", "none"]
    assert table.attrs["verdicts"]["unstable"][0].startswith(
        "The best explanation of unstable is that the removal of P"
    )
    for name, content in explanation_files(table, model).items():
        (tmp_path / name).write_bytes(content)
    changed = load_study([tmp_path / "config.yaml"]).models["unstable, parameter none"]
    assert changed.parameters["none"] == pytest.approx(2, rel=0.15)


def test_the_advice_holds_over_the_whole_interval(model):
    table = explained(model, ["make", "share"], weak=(2.5, 0.5), dead=(0, 0.5))
    assert "the mean level of Q" in table.attrs["advice"]["weak"][0]
    # Whatever value of P a share near 1 gives, a share of 1 gives none either.
    assert not any("P_mean" in each for each in table.attrs["advice"]["dead"])
    assert "Without biological replicates" in table.attrs["methods"]


def test_a_fraction_is_followed_to_its_end_and_noise_around_zero_needs_no_change(tmp_path):
    network = "=> P; on\nP => ; P\n=> Q; 10 * sqrt(1 - f)\nQ => ; Q\nP = 0; Q = 0; on = 0; f = 0.3"
    (tmp_path / "m.ant").write_text(f"model m\n{network}\nend")
    (tmp_path / "m.yaml").write_text("network: m.ant\nobservables: {P_mean: mean(P), Q_mean: mean(Q)}")
    rng = np.random.default_rng(0)
    rows = [
        (strain, culture, time, name, rng.normal(-level * np.expm1(-time), 0.1))
        for strain, (on, f) in {"WT": (0, 0.3), "same": (0, 0.3), "on": (10, 0.3), "full": (0, 0.95)}.items()
        for culture in "abc"
        for time in (1, 3)
        for name, level in (("P_mean", on), ("Q_mean", 10 * (1 - f) ** 0.5))
    ]
    counts = pd.DataFrame(rows, columns=["strain", "culture", "time", "quantity", "value"])
    table = explain_counts(counts, "WT", hc.load_model(tmp_path / "m.yaml"), lambda *_: None, cells=1, threads=1)
    best = table.groupby("condition", sort=False).head(1)
    assert [*best["parameter"]] == ["none", "on", "f"] and best["fits"].all()
    assert [*best["value"][1:]] == [pytest.approx(10, rel=0.15), pytest.approx(0.95, abs=0.02)]
    assert "Some values of f were left out" in table.attrs["methods"]


@pytest.mark.parametrize(("name", "message"), [("twice", "computed from half"), ("P", "P is a variable")])
def test_a_name_that_cannot_be_tried_is_told_why(model, name, message):
    with pytest.raises(hc.HeterocystError, match=message):
        explained(model, [name], mutant=(1, 1))


def test_no_lab_is_asked_to_tell_zero_from_nearly_zero(tmp_path):
    network = "=> P; a * b\nP => ; 0.5 * P\n=> Q; a * b + 0.005 * a\nQ => ; Q\nP = 0; Q = 0; a = 7.5; b = 1"
    (tmp_path / "m.ant").write_text(f"model m\n{network}\nend")
    (tmp_path / "m.yaml").write_text("network: m.ant\nobservables: {P_mean: mean(P)}")
    table = explained(hc.load_model(tmp_path / "m.yaml"), ["a", "b"], dead=(0, 1))
    assert {*table.query("tied")["parameter"]} == {"a", "b"}
    assert table.attrs["advice"]["dead"] == []
