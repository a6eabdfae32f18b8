"""The text of observables: what it means, and the errors for what it cannot mean."""

import math
import pickle

import pytest

import heterocyst as hc
from heterocyst.model.fingerprint import fingerprint
from heterocyst.model.formulas.text import parse_formula
from heterocyst.model.formulas.tree import evaluate


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1 + 2 * lambda^2", 19),
        ("-lambda**2 / 2 / 3", -1.5),
        ("2^-1 - -1e1 + .5", 11),
        ("1 < lambda <= 3 && !(J.k == 2) and not 0", 1),
        ("!0 * lambda + (not 0 * lambda)", 4),
        ("lambda != 3 || 0 or J.k > 4", 0),
        ("log(J.k) + log10(100) + log2(8) + sqrt(J.k) + pow(2, 3)", math.log(4) + 15),
        ("piecewise(1, lambda > 3, max(2, min(J.k, 7)))\n  + 010", 14),
    ],
)
def test_a_formula_means_what_it_does_in_antimony(text, value):
    assert evaluate(parse_formula(text), {"lambda": 3.0, "J.k": 4.0}.get) == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("mean(hetR)", "unknown name 'hetR'. Did you mean 'HetR'?"),
        ("maen(HetR)", "unknown function 'maen'. Did you mean 'mean'?"),
        ("HetR / mean(HetR)", "each cell has its own HetR"),
        ("2 * size", "each cell has its own size"),
        ("mean()", "write mean(x) or mean(x, subset)"),
        ("correlation(HetR)", "write correlation(x, distance) or"),
        ("correlation(HetR, 0)", "whole number of cells"),
        ("correlation(HetR, 1.5)", "whole number of cells"),
        ("correlation(HetR, PatS)", "must be a number"),
        ("quantile(HetR, 90)", "between 0 and 1"),
        ("median(HetR, 0.9)", "a subset of cells"),
        ("max(HetR)", "quantile(x, 1)"),
        ("fraction(HetR > mean(HetR))", "mean stands inside fraction"),
        ("mean(cells)", "no aggregate can take it"),
        ("mine + 1", "computed from itself"),
        ("mean(HetR, heterocyst = 0)", "cannot read"),
        ("mean(HetR", "cannot read"),
        ("mean(*HetR)", "cannot read"),
        ("2 HetR", "cannot read"),
        ("", "cannot read"),
        ("open('file')", "cannot read"),
        ("-" * 900 + "a_p", "nested deeper|cannot read"),
        ("1+" * 600 + "1", "longer than the limit"),
        (None, "should be a formula as text"),
    ],
)
def test_a_faulty_formula_is_refused_with_its_name_and_the_cause(wild_type, text, cause):
    with pytest.raises(hc.HeterocystError) as error:
        wild_type.with_observables({"mine": text})
    assert str(error.value).startswith("observables (mine): ")
    assert any(each in str(error.value) for each in cause.split("|"))


@pytest.mark.parametrize(
    ("observables", "cause"),
    [
        ({"cells": "count()"}, "already a statistic"),
        ({"two words": "count()"}, "only letters"),
        ({"a": "b + 1", "b": "2 * a"}, "a and b are computed from each other"),
        (["mean(HetR)"], "a formula for each name"),
        ({f"o{number}": "count()" for number in range(501)}, "limit of 500"),
    ],
)
def test_a_faulty_set_is_refused(wild_type, observables, cause):
    with pytest.raises(hc.HeterocystError, match=cause):
        wild_type.with_observables(observables)


def test_an_error_in_a_description_names_its_line(tmp_path):
    (tmp_path / "m.ant").write_text("species X = 1; X => ; X")
    (tmp_path / "m.yaml").write_text("network: m.ant\nobservables:\n  X: mean(X)\n  wrong: mean(Y)\n")
    with pytest.raises(hc.HeterocystError, match=r"m.yaml, line 4 \(observables.wrong\): unknown name 'Y'"):
        hc.load_model(tmp_path / "m.yaml")


def test_later_observables_add_to_or_replace_earlier_ones(wild_type):
    first = wild_type.with_observables({"a": "mean(HetR)", "b": "sd(HetR)"})
    second = first.with_parameters(a_p=0).with_observables({"a": "count()", "c": "a / b"})
    assert pickle.loads(pickle.dumps(second)).observables == {"a": "count()", "b": "sd(HetR)", "c": "a / b"}
    assert not wild_type.observables and len(first.cell_samples) == 1
    assert len({*map(fingerprint, (wild_type, first, first.with_observables({"b": "variance(HetR)"})))}) == 3
