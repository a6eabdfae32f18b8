"""Nothing in a model, or in what a caller asks for, is dropped or changed without a word."""

import copy
import json
import math
import os
import pickle
import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import heterocyst as hc
from heterocyst.exchange.cell import cell_sbml
from heterocyst.model.sbml.translation import read_network
from support import ROOT, cli, make_model, run, write

ONE = "model one\n  A => ; k*A\n  A = 1; k = 1\nend\n"
SHIPPED = (ROOT / "models" / "munoz_garcia_2016.ant").read_text()


@pytest.mark.parametrize(
    ("text", "line"),
    [
        (ONE + "k = 5", 5),
        ("k = 5\n" + ONE, 1),
        (ONE.replace("end", "end k = 5"), 4),
        (ONE + 'one is "a name"\nB => ; B; B = 1', 6),
        (ONE.replace("one", "*one") + "\nunit time_unit = 60 second", 6),
        (SHIPPED + "a_p = 0", SHIPPED.count("\n") + 1),
    ],
    ids=range(6),
)
def test_a_line_outside_the_model_is_refused(tmp_path, text, line):
    with pytest.raises(hc.HeterocystError, match=f"model.ant, line {line}: this stands outside the model"):
        make_model(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("J0: A => B; A\nJ0: B => C; B\nA = 1; B = 0; C = 0", "line 2: the name J0 is given twice, so what line 1"),
        ("species A = 1, B = 2\nA => B; A\nB = 3", "line 3: the value of B is given twice"),
        ("A = 1; A' = 1\nA' = 2", "line 2: the rate rule for A"),
        ("A = 1; A' = k; k := 1; k := A", "line 1: the rule for k"),
        (ONE + ONE.replace("one", "two"), "line 1: the model one is left out"),
    ],
)
def test_what_antimony_drops_is_warned_of(tmp_path, text, message):
    with pytest.warns(UserWarning, match=message):
        make_model(tmp_path, text)


def test_a_warning_is_one_line_in_the_shell(tmp_path):
    with pytest.warns(UserWarning):
        make_model(tmp_path, "J0: A => ; A\nJ0: A => ; 2*A\nA = 1")
    lines = cli("check", tmp_path / "model.yaml", env={"PYTHONWARNINGS": "ignore"}).stderr.splitlines()
    assert [line.startswith("Warning: ") for line in lines] == [True, False]


@pytest.mark.parametrize(
    "text",
    [
        "function twice(x)\n 2*x\nend\n" + ONE + 'one is "import"  // import "x"',
        ONE + "first: one(); second: one(); second.k = 2",
        ONE.replace("k", "mean") + "model two\n part: one(); part.mean = 2; A = 2; A' = 1\nend",
    ],
)
def test_ordinary_files_get_no_warning(tmp_path, text):
    assert not make_model(tmp_path, text).warnings


@pytest.mark.parametrize("before", ["model m\nA = 1\nend ", "A = 1 ", "A = 1", 'A is "two\nlines" ', "/*/ "])
def test_no_import_gets_through(tmp_path, before):
    other = write(tmp_path / "other.ant", "model secret\nsecret_x = 1; secret_x' = 1\nend")
    try:
        network = read_network(write(tmp_path / "model.ant", f'{before}import "{other}"\n// */\nS: secret()'))
    except hc.HeterocystError:
        return
    assert "secret_x" not in network.sbml


def test_an_import_after_end_is_refused_by_name(tmp_path):
    with pytest.raises(hc.UnsupportedError, match="line 4: import is not supported"):
        make_model(tmp_path, ONE.replace("end", 'end import "other.ant"'))


@pytest.mark.parametrize("line", ["X = uniform(0, 1)", "X = 1; X.stdev = 0.1", "X = 2*normal (1, 0.1)"])
def test_a_distribution_is_refused_with_its_line_and_the_remedy(tmp_path, line):
    with pytest.raises(hc.UnsupportedError, match=r"line 2: distributions are not supported.*initial_sd"):
        make_model(tmp_path, f"X => ; X\n{line}")


def test_submodels_that_double_are_refused_before_they_are_written_out(tmp_path):
    text = ONE.replace("one", "m0") + "".join(f"model m{k + 1}\na: m{k}(); b: m{k}()\nend\n" for k in range(40))
    with pytest.raises(hc.HeterocystError, match="past the limit of 1,000 submodels"):
        make_model(tmp_path, text)


@pytest.mark.parametrize(
    "changes", [{"rho": "0.05*FixedN/(20+FixedN)"}, {"a_p": "HetR"}, {"a_p": "3000*(1 - heterocyst)"}]
)
def test_a_change_never_freezes_a_species(wild_type, changes):
    with pytest.raises(hc.HeterocystError, match=r"changes over time.*Give a number"):
        wild_type.with_parameters(changes)


def test_a_starting_value_may_follow_another(wild_type):
    assert wild_type.with_parameters(PatS="2 * HetR").values["PatS"] == 18.8


def test_parameters_refuse_a_change_in_place_and_are_a_dict_otherwise(wild_type):
    for change in ("p['a_p'] = 0", "p.update(a_p=0)", "del p['a_p']", "p |= {'a_p': 0}"):
        with pytest.raises(hc.HeterocystError, match="with_parameters"):
            exec(change, {"p": wild_type.parameters})
    given = wild_type.parameters
    for other in (given.copy(), copy.deepcopy(given), pickle.loads(pickle.dumps(given)), json.loads(json.dumps(given))):
        assert other == given
        other["a_p"] = 0


@settings(max_examples=25)
@given(st.lists(st.floats(1e-300, 1e300) | st.floats(0.01, 100), min_size=3, max_size=3))
def test_numbers_survive_reading_and_export_exactly(tmp_path_factory, numbers):
    a, b, c = numbers
    folder, beside = tmp_path_factory.mktemp("exact"), math.nextafter(a, 0)
    text = f"species X = {a!r}; => X; k; k = {beside!r}; r = {a:.15g}; s = 1; Y = 0; Y' = {b!r}"
    write(folder / "cell.xml", cell_sbml(make_model(folder, text).with_parameters(s=c)))
    network = read_network(folder / "cell.xml")
    assert [network.initial[name] for name in "Xkrs"] == [a, beside, float(f"{a:.15g}"), c]
    assert network.rate_rules["Y"] == b


def test_models_load_from_many_threads():
    script = f"""
import concurrent.futures, heterocyst as hc
files = [None, {str(ROOT / "models" / "casanova_ferrer_2022.yaml")!r}] * 8
models = list(concurrent.futures.ThreadPoolExecutor(8).map(hc.load_model, files))
print(*(len(model.network.variables) for model in models))
"""
    assert run(sys.executable, "-c", script).stdout.split() == ["4", "6"] * 8


def test_libroadrunners_global_options_neither_matter_nor_change(tmp_path, engine):
    from roadrunner import Config, Logger

    model = make_model(tmp_path, f"A = 3; B = 0; A => B; A; B => A; 2*B*B^0/{engine}; {engine} = 1")
    level = Logger.getLevel()
    Config.setValue(Config.LOADSBMLOPTIONS_CONSERVED_MOIETIES, True)
    Logger.setLevel(Logger.LOG_ERROR)
    try:
        final = hc.simulate(model, engine=engine, replicates=1, cells=1, hours=9).states().iloc[-1]
        assert Config.getValue(Config.LOADSBMLOPTIONS_CONSERVED_MOIETIES) and Logger.getLevel() == Logger.LOG_ERROR
    finally:
        Config.setValue(Config.LOADSBMLOPTIONS_CONSERVED_MOIETIES, False)
        Logger.setLevel(level)
    assert final[["A", "B"]].tolist() == pytest.approx([2, 1], rel=1e-4)


@pytest.mark.long
def test_it_runs_with_numbas_compiler_turned_off(tmp_path):
    expected = hc.simulate(replicates=1, cells=20, hours=24).patterns()
    # One kernel is enough to compile anew, and the careful one takes the longest.
    largest = max(Path(os.environ["HETEROCYST_CACHE"]).glob("filament-*"), key=lambda path: path.stat().st_size)
    (tmp_path / "c").mkdir(), shutil.copy(largest, tmp_path / "c")
    options = ["--replicates=1", "--cells=20", "--hours=24"]
    cli(
        "simulate", "--out", tmp_path, *options, env={"NUMBA_DISABLE_JIT": "1", "HETEROCYST_CACHE": str(tmp_path / "c")}
    )
    pd.testing.assert_frame_equal(hc.open_ensemble(tmp_path).patterns(), expected)
