"""Loading a model: messages for faulty ones, other encodings, and threads."""

import sys

import pytest

import heterocyst as hc
from support import ROOT, make_model, run


@pytest.mark.parametrize(
    ("text", "description", "message"),
    [
        ("species X = 1\nX => ; k*(X\n", "", r"model.ant, line 2: Antimony cannot read"),
        ("species X = 1; X => ; kk*X; k = 1", "", "kk has no value"),
        ("species X = 1; X => ; k*X; k = -1", "", "k is -1, .* not negative"),
        ("species X = 1; X => ; X/k; k = 0", "", "not finite at the start"),
        ("species X = 1; X => ; ", "", "formula is missing"),
        ("species X = 1; X => ; X", "transport: [{species: x, rate: 1}]", r"line 2 .*Did you mean 'X'"),
        ("species X = 1; X => ; X", "transport: [{species: X, rate: 1, end_leak: X}]", "not a constant"),
        ("species X = 1; X => ; X", "transport: [{species: X, rate: -1}]", "not negative"),
        ("species X = 1; X => ; X", "noise: {strenght: 1, species: [X]}", "Did you mean 'strength'"),
        ("X = 1; X' = -X", "noise: {strength: 1, species: [X]}", "has a rate rule"),
        ("species X = 1; X => ; " + "(" * 500 + "X" + ")" * 500, "", "nested deeper than the limit"),
        ("species X = 1; a0 := X\n" + "\n".join(f"a{i + 1} := a{i}*sin(a{i})" for i in range(40)), "", "limit"),
    ],
)
def test_a_faulty_model_gets_a_message(tmp_path, text, description, message):
    with pytest.raises(hc.HeterocystError, match=message):
        make_model(tmp_path, text, description)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_model_saved_on_windows_is_the_same(tmp_path, wild_type, encoding):
    from support import ROOT

    for file in (ROOT / "models").glob("munoz_garcia_2016.*"):
        (tmp_path / file.name).write_text(file.read_text(), encoding, newline="\r\n")
    assert hc.load_model(tmp_path / "munoz_garcia_2016.ant").network.sbml == wild_type.network.sbml


def test_models_load_from_many_threads():
    script = f"""
import concurrent.futures, heterocyst as hc
files = [None, {str(ROOT / "models" / "casanova_ferrer_2022.yaml")!r}] * 8
models = list(concurrent.futures.ThreadPoolExecutor(8).map(hc.load_model, files))
print(*(len(model.network.variables) for model in models))
"""
    assert run(sys.executable, "-c", script).stdout.split() == ["4", "6"] * 8
