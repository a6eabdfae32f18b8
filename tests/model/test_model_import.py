"""Models from elsewhere: faults that users of such tools have reported, each as a whole kind."""

import gc
import math

import libsbml
import numpy as np
import pytest

import heterocyst as hc
from heterocyst.model.formulas.tree import OPERATORS
from heterocyst.model.sbml.translation import read_network
from support import EULER, finish, local_parameters, make_model, one_cell, start_filament, write


def sbml_with_rate(formula, level=(3, 2), name="x"):
    """y' = formula, where the named variable stays at 0.6."""
    document = libsbml.SBMLDocument(*level)
    model = document.createModel()
    for variable, value, rate in ((name, 0.6, libsbml.parseL3Formula("0")), ("y", 0, formula)):
        parameter, rule = model.createParameter(), model.createRateRule()
        parameter.setId(variable), parameter.setValue(value), parameter.setConstant(False)
        rule.setVariable(variable), rule.setMath(libsbml.parseL3Formula(rate) if isinstance(rate, str) else rate)
    return libsbml.writeSBMLToString(document)


X = 0.6
FUNCTIONS = {
    "ln(x)": math.log(X), "log10(x)": math.log10(X), "log(2, x)": math.log2(X), "log(x, 2)": math.log(2, X),
    "1/2 * x + 3/4": 1.05, "x^(1/2)": X**0.5, "x^-2 + x^2 + x^3 + 2^x": X**-2 + X**2 + X**3 + 2**X, "-x^2": -(X**2),
    "sqrt(x) + root(3, x)": X**0.5 + X ** (1 / 3), "exp(x) * abs(-x)": math.exp(X) * X,
    "1 - (2 - x) - (3 - (4 - x))": 0,
    "floor(-x) + 10*ceil(x)": 9, "factorial(ceil(5*x + 0.5))": 24, "min(x, 2, 0.1) + max(x, -1)": 0.7,
    "quotient(-7*x, 2)": -2, "rem(-7*x, 2)": -0.2, "piecewise(1, x > 1, 2, x > 0.5, 3)": 2,
    "pi*exponentiale*x": math.pi * math.e * X,
    "(x < 1) + 2*(x <= 0) + 4*(x >= x) + 8*(x == 1) + 16*(x != 1)": 21, "piecewise(1, 0 < x < 1, 0)": 1,
    "piecewise(1, xor(x > 0, x > 0.1, x > 0.2) && !(x > 1 || x < 0) && implies(x > 1, x > 2), 0)": 1,
    "sin(x) + 2*cos(x) + 3*tan(x)": math.sin(X) + 2 * math.cos(X) + 3 * math.tan(X),
    "sinh(x) + 2*cosh(x) + 3*tanh(x)": math.sinh(X) + 2 * math.cosh(X) + 3 * math.tanh(X),
    "sec(x) + 2*csc(x) + 3*cot(x)": 1 / math.cos(X) + 2 / math.sin(X) + 3 / math.tan(X),
    "sech(x) + 2*csch(x) + 3*coth(x)": 1 / math.cosh(X) + 2 / math.sinh(X) + 3 / math.tanh(X),
    "arcsin(x) + 2*arccos(x) + 3*arctan(x)": math.asin(X) + 2 * math.acos(X) + 3 * math.atan(X),
    "arcsinh(x) + 2*arccosh(1 + x) + 3*arctanh(x)": math.asinh(X) + 2 * math.acosh(1 + X) + 3 * math.atanh(X),
    "arcsec(1/x) + 2*arccsc(1/x) + 3*arccot(1/x)": math.acos(X) + 2 * math.asin(X) + 3 * math.atan(X),
    "arcsech(x) + 2*arccsch(x) + 3*arccoth(1/x)": math.acosh(1 / X) + 2 * math.asinh(1 / X) + 3 * math.atanh(X),
    "2*time*x": X,
}  # fmt: skip


@pytest.mark.parametrize(("formula", "value"), FUNCTIONS.items())
def test_every_function_has_its_meaning(tmp_path, engine, formula, value):
    path = write(tmp_path / "model.xml", sbml_with_rate(formula))
    assert one_cell(path, 1, engine)["y"].iloc[-1] == pytest.approx(value, abs=1e-8)


def test_those_formulas_use_every_operator_in_a_filament_too(tmp_path):
    from heterocyst.model.formulas.tree import Call

    def operators(formula):
        return {formula.operator}.union(*map(operators, formula.arguments)) if isinstance(formula, Call) else set()

    write(tmp_path / "model.xml", sbml_with_rate(" + ".join(f"({formula})" for formula in FUNCTIONS)))
    model = hc.load_model(write(tmp_path / "model.yaml", "network: model.xml"))
    assert operators(model.network.rate_rules["y"]) == set(OPERATORS)
    filament = start_filament(model, EULER, cells=1, hours=0.025)
    assert finish(filament)[1, 0] / 0.025 == pytest.approx(sum(FUNCTIONS.values()) - X, rel=1e-5)


def test_half_life_in_antimony(tmp_path, engine):
    path = write(tmp_path / "model.ant", "species X = 8; tau = 2; X => ; ln(2)/tau * X")
    assert one_cell(path, 6, engine, 4)["X"].tolist() == pytest.approx([8, 4, 2, 1])


@pytest.mark.parametrize("substance_only", ["", "substanceOnly"])
def test_amounts_and_concentrations_in_a_volume_other_than_1(tmp_path, engine, substance_only):
    start = 12 if substance_only else 3
    text = f"compartment v = 4; {substance_only} species X in v; X = {start}; => 2.5 X; 8"
    model = make_model(tmp_path, text)
    assert one_cell(tmp_path / "model.ant", 1, engine, 2, amounts=True)["X"].tolist() == pytest.approx([12, 32])
    assert one_cell(tmp_path / "model.ant", 1, engine, 2)["X"].tolist() == pytest.approx([3, 8])
    assert finish(start_filament(model, engine=engine, cells=1, hours=1)).item() == pytest.approx(start * 8 / 3)


def test_initial_assignments_are_redone_after_an_override(tmp_path, engine):
    model = make_model(tmp_path, "rho = 6; alpha = 2; R = rho/alpha; Q = 2*R; species X = Q; => X; R; S := Q + 1")
    for changes, final in [({}, 9), ({"rho": 12}, 18), ({"rho": 12, "R": 1}, 3), ({"rho": 12, "X": "Q + 1"}, 19)]:
        changed = model.with_parameters(changes)
        assert finish(start_filament(changed, engine=engine, cells=1, hours=1)).item() == pytest.approx(final, rel=1e-5)


def test_a_change_sees_the_new_value_of_others_and_its_own_old_one(wild_type):
    changed = wild_type.with_parameters(b_h="a_h", a_h="2 * a_h").parameters
    assert (changed["b_h"], changed["a_h"]) == (3000, 3000)
    assert wild_type.parameters["a_h"] == 1500


@pytest.mark.parametrize("level", [(2, 1), (2, 4), (3, 1), (3, 2)])
def test_local_parameters_stay_apart_and_can_be_set(tmp_path, engine, level):
    write(tmp_path / "model.xml", local_parameters(level))
    model = hc.load_model(write(tmp_path / "model.yaml", "network: model.xml"))
    for changes, final in [({}, [2, 3]), ({"k": 1}, [2, 3]), ({"make_Y.k": "5 * make_X.k"}, [2, 5])]:
        filament = start_filament(model.with_parameters(changes), engine=engine, cells=1, hours=1)
        assert finish(filament).ravel() == pytest.approx(final, rel=1e-5)


def test_species_from_rules_and_boundary_species(tmp_path, engine):
    text = "species $S = 2, A, R = 1, P = 0; A := 3*S + R; R' = 1; S => P; A"
    result = one_cell(write(tmp_path / "model.ant", text), 2, engine).iloc[-1]
    assert result[["S", "A", "R", "P"]].tolist() == pytest.approx([2, 9, 3, 16])


@pytest.mark.parametrize("name", ["lambda", "np", "x0", "c0", "time", "cell", "pi", "exp", "rates", "def", "_", "v"])
def test_no_identifier_is_special(tmp_path, engine, name):
    node = libsbml.ASTNode(libsbml.AST_NAME)
    node.setName(name)
    write(tmp_path / "model.xml", sbml_with_rate(node, name=name))
    model = hc.load_model(write(tmp_path / "model.yaml", "network: model.xml")).with_parameters({name: 2})
    assert hc.simulate(model, engine=engine, replicates=1, cells=1, hours=1).states()["y"].iloc[-1] == pytest.approx(2)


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


def test_a_model_outlives_its_libsbml_document(engine):
    model = hc.load_model()
    gc.collect()
    churn = [libsbml.SBMLDocument(3, 2).createModel() for _ in range(200)]
    assert len(hc.simulate(model, engine=engine, replicates=1, cells=3, hours=1).patterns()) == len(churn) // 200


@pytest.mark.parametrize(
    ("text", "feature"),
    [
        ("at 2 after time > 1: X = 0", "event with a delay"),
        ("Y := delay(X, 1)", "delay"),
        ("var Y = 1; 0 = Y - X", "algebraic rules"),
        ("constraint c: X < 2", "constraints"),
        ("Y = normal(0, 1)", "distrib"),
        ('import "other.ant"', "import"),
    ],
)
def test_unsupported_features_are_refused_by_name(tmp_path, text, feature):
    with pytest.raises(hc.UnsupportedError, match=f"{feature}.* not supported.*\\. \\w+"):
        read_network(write(tmp_path / "model.ant", f"species X = 1; X => ; X\n{text}"))


@pytest.mark.parametrize(
    ("law", "turnover"),
    [
        ("2*A - 3*B", 2 * 5 + 3 * 7),
        ("v*(A - B/4)/(1 + A + B)", 2 * (5 + 7 / 4) / 13),
        ("A*(1 - B/(A*4))", 5 + 7 / 4),
        ("(1 - share)*(A - B)", 0.75 * 12),
        ("piecewise(A - B, time < 1, 0)", 12),
        ("v*A", 10),
        ("v*ln(A/B)", None),
        ("(A - B)*(A - 1)", None),
        ("(A - B)^3", None),
        ("v - share", None),
    ],
)
def test_a_reversible_reaction_has_two_directions_or_is_refused(tmp_path, law, turnover):
    text = f"species A = 5, B = 7; v = 2; share = 0.25; J: A -> B; {law}"
    if turnover is None:
        assert make_model(tmp_path, text)  # without noise the directions do not matter
        with pytest.raises(hc.HeterocystError, match="directions of the reversible reaction J cannot be told apart"):
            make_model(tmp_path, text, "noise: {strength: 1, species: [A]}")
    else:
        model = make_model(tmp_path, text, "noise: {strength: 1, species: [A]}")
        assert model.value(model.noise.variance("A")) == pytest.approx(turnover)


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


def test_a_long_sum_is_not_deep(tmp_path, engine):
    path = write(tmp_path / "model.ant", "species X = 0; => X; time" + " + 2 - 1" * 150)
    assert one_cell(path, 2, engine)["X"].iloc[-1] == pytest.approx(302)


def test_a_parameter_declared_signed_may_be_negative(tmp_path):
    model = make_model(tmp_path, "species X = 4; X => ; X^n; n = -1", "signed: [n]")
    assert finish(start_filament(model, cells=1, hours=1)).item() == pytest.approx(np.sqrt(14), rel=1e-3)


def test_sbml_never_reads_another_file(tmp_path):
    secret = write(tmp_path / "secret.txt", "0.25")
    doctype = f'<!DOCTYPE sbml [<!ENTITY e SYSTEM "{secret.as_uri()}">]>\n<sbml'
    text = sbml_with_rate("2").replace("<sbml", doctype, 1).replace("> 2 <", ">&e;<")
    with pytest.raises(hc.HeterocystError, match="line 2: SBML has no DOCTYPE"):
        read_network(write(tmp_path / "model.xml", text))


def test_deep_xml_is_refused_before_libsbml_sees_it(tmp_path):
    deep = "<apply><minus/>" * 50_000 + "<cn>1</cn>" + "</apply>" * 50_000
    with pytest.raises(hc.HeterocystError, match="nested deeper"):
        read_network(write(tmp_path / "model.xml", sbml_with_rate("2").replace('<cn type="integer"> 2 </cn>', deep)))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_model_saved_on_windows_is_the_same(tmp_path, wild_type, encoding):
    from support import ROOT

    for file in (ROOT / "models").glob("munoz_garcia_2016.*"):
        (tmp_path / file.name).write_text(file.read_text(), encoding, newline="\r\n")
    assert hc.load_model(tmp_path / "munoz_garcia_2016.ant").network.sbml == wild_type.network.sbml
