"""Whatever Antimony would drop, misread or fail on gets a warning or an error that names the line."""

import pytest

import heterocyst as hc
from heterocyst.model.sbml.translation import read_network
from support import ROOT, cli, make_model, write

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
    ("word", "line"),
    [("gamma", "gamma = 2"), ("gamma", "X => ; gamma*X"), ("at", "X => ; k*at"), ("gene", "gene => X; 1"),
     ("formula", "formula := 3"), ("poisson", "species poisson = 3"), ("time", "time = 3")],
)  # fmt: skip
def test_a_reserved_word_is_named_with_its_line(tmp_path, word, line):
    with pytest.raises(hc.HeterocystError, match=f"model.ant, line 3: '{word}' is a reserved word"):
        read_network(write(tmp_path / "model.ant", f"// gamma in a comment\nspecies X = 1; k = 1\n{line}\n"))


@pytest.mark.parametrize(
    "line",
    ["decay = 2", "X => ; decay*X; decay = 2", "X => ; X*decay\ndecay = 2", "const decay = 2", "decay: X => ; X"],
)
def test_a_model_with_the_name_of_its_parameter_is_told_to_rename_it(tmp_path, line):
    text = f"model decay\nspecies X = 1\n{line}\nend\n"
    with pytest.raises(hc.HeterocystError, match=r"line 3: 'decay' is the name of a model.*Rename.*'decay_model'"):
        read_network(write(tmp_path / "model.ant", text))
    assert read_network(write(tmp_path / "model.ant", text.replace("model decay", "model decay_model")))


@pytest.mark.parametrize("line", ["model whole; Y = * 2; end", "model whole; A: part(); Y = * 2; end"])
def test_a_proper_use_of_a_models_name_is_not_blamed_for_another_error(tmp_path, line):
    with pytest.raises(hc.HeterocystError, match="line 2: Antimony cannot read this"):
        read_network(write(tmp_path / "model.ant", f"model part; X = 1; end\n{line}\n"))
