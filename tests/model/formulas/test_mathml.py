"""Every MathML function and every identifier keeps its meaning in each engine, and unsafe MathML is refused."""

import math

import libsbml
import pytest

import heterocyst as hc
from heterocyst.model.formulas.tree import OPERATORS
from heterocyst.model.sbml.translation import read_network
from support import EULER, finish, one_cell, start_filament, write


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


@pytest.mark.parametrize("name", ["lambda", "np", "x0", "c0", "time", "cell", "pi", "exp", "rates", "def", "_", "v"])
def test_no_identifier_is_special(tmp_path, engine, name):
    node = libsbml.ASTNode(libsbml.AST_NAME)
    node.setName(name)
    write(tmp_path / "model.xml", sbml_with_rate(node, name=name))
    model = hc.load_model(write(tmp_path / "model.yaml", "network: model.xml")).with_parameters({name: 2})
    assert hc.simulate(model, engine=engine, replicates=1, cells=1, hours=1).states()["y"].iloc[-1] == pytest.approx(2)


def test_a_long_sum_is_not_deep(tmp_path, engine):
    path = write(tmp_path / "model.ant", "species X = 0; => X; time" + " + 2 - 1" * 150)
    assert one_cell(path, 2, engine)["X"].iloc[-1] == pytest.approx(302)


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
