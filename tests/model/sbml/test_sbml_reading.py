"""SBML is read safely and with its exact meaning, or is refused by name."""

import gc
import math

import libsbml
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import heterocyst as hc
from heterocyst.exchange.cell import cell_sbml
from heterocyst.model.sbml.translation import read_network
from support import finish, local_parameters, make_model, one_cell, start_filament, write


@pytest.mark.parametrize("substance_only", ["", "substanceOnly"])
def test_amounts_and_concentrations_in_a_volume_other_than_1(tmp_path, engine, substance_only):
    start = 12 if substance_only else 3
    text = f"compartment v = 4; {substance_only} species X in v; X = {start}; => 2.5 X; 8"
    model = make_model(tmp_path, text)
    assert one_cell(tmp_path / "model.ant", 1, engine, 2, amounts=True)["X"].tolist() == pytest.approx([12, 32])
    assert one_cell(tmp_path / "model.ant", 1, engine, 2)["X"].tolist() == pytest.approx([3, 8])
    assert finish(start_filament(model, engine=engine, cells=1, hours=1)).item() == pytest.approx(start * 8 / 3)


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


def test_a_model_outlives_its_libsbml_document(engine):
    model = hc.load_model()
    gc.collect()
    churn = [libsbml.SBMLDocument(3, 2).createModel() for _ in range(200)]
    assert len(hc.simulate(model, engine=engine, replicates=1, cells=3, hours=1).patterns()) == len(churn) // 200


@pytest.mark.parametrize(
    ("text", "feature"),
    [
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
