"""Events, changing compartments, rateOf, stoichiometry by symbol, submodels and units of time."""

import math
import re

import antimony
import libsbml
import numpy as np
import pytest
import roadrunner

import heterocyst as hc
from heterocyst.exchange.cell import cell_sbml
from heterocyst.exchange.filament import FilamentExport
from support import cli, cvode, error_of, make_model, one_cell, simulated, table, write

PARTS = "model part(X)\n species X = 1; => X; k; k = 0.12345678901234567\nend\n"
PARTS += "model *whole\n species Y = 2, Z = 1; a: part(Y); b: part(Z); c: part(Z)\nend"
# Each with its values at 4 h
KNOWN = {
    "event in time": ("X = 0; X' = k; k = 1; at time > 1.51: k = 3", {"X": 1.51 + 3 * 2.49, "k": 3}),
    "event at a stored time": ("X = 0; at time >= 4: X = 1; Y = 0; at time > 4: Y = 1", {"X": 1, "Y": 0}),
    "event at time 0": ("X = 1; Y = 1; at X > 0, t0 = false: X = 5; at Y > 0: Y = 5", {"X": 5, "Y": 1}),
    "many events in a step": ("X = 0; X' = 1; n = 0; at X > 0.0031: X = 0, n = n + 1", {"n": 1290}),
    "event below zero": ("X => ; X; X = 1; at time > 3: X = -2", {"X": -2 / math.e}),
    "swap": ("A = 1; B = 2; at time > 1: A = B, B = A", {"A": 2, "B": 1}),
    "cascade": ("A = 0; B = 0; at A > 0: B = time; at time > 2.01: A = 1", {"B": 2.01}),
    "priorities": (
        "A = 1; at time > 1, priority = 1, fromTrigger = false: A = A*3; at time > 1, priority = 2: A = A + 1",
        {"A": 6},
    ),
    "cancelled": (
        "A = 0; B = 0; at time > 1 && A < 1, priority = 1, persistent = false: B = 1; at time > 1, priority = 2: A = 1",
        {"A": 1, "B": 0},
    ),
    "growing compartment": ("compartment v = 2; v' = 1; species X in v = 3, $B in v = 6; => X; B*v", {"X": 9, "v": 6}),
    "compartment by rule": ("compartment v; v := exp(time/4); species X in v = 1; X => ; 0", {"X": 1 / math.e}),
    "rate rule in it": ("compartment v = 1; v' = 1; species X in v = 1; X' = 2", {"X": 9}),
    "compartment halves": ("compartment v = 2; species X in v = 1; X => ; 0; at time > 1: v = v/2", {"X": 2}),
    "only substance units": ("compartment v = 4; substanceOnly species X in v; X = 12; => X; 1", {"X": 4}),
    "rateOf": ("X => ; X/4; X = 1; Y = 0; Y' = 2*rateOf(X)", {"Y": 2 / math.e - 2}),
    "stoichiometry by symbol": ("n := time; species X = 0; => n X; 1", {"X": 8}),
    "factorial": ("species X = 3.5, Y = 0; X => ; 0; => Y; factorial(X)", {"Y": 4 * math.gamma(4.5)}),
    "submodels": (PARTS, {"Y": 2 + 4 * 0.12345678901234567, "Z": 1 + 8 * 0.12345678901234567}),
}


@pytest.mark.parametrize(("text", "values"), KNOWN.values(), ids=KNOWN)
def test_in_cell_and_in_every_cell_of_a_filament(tmp_path, engine, text, values):
    model = make_model(tmp_path, text)
    assert one_cell(tmp_path / "model.ant", 4, engine).iloc[-1][list(values)].to_dict() == pytest.approx(values)
    final = hc.simulate(model, engine=engine, replicates=1, cells=3, hours=4).states().query("time_h == 4")
    np.testing.assert_allclose(final[list(values)], [list(values.values())] * 3, rtol=1e-4)


def test_each_cell_has_its_own_events_and_daughters_do_not_repeat_them(tmp_path):
    growth = "growth: {rate: 0.5, initial_size: {mean: 3}, division_size: {mean: 4, sd: 0.3}}\ninitial_sd: {X: 1}"
    model = make_model(tmp_path, "X = 0; X' = 1; n = 0; when = 0; at X > 5: n = n + 1, when = time", growth)
    final = hc.simulate(model, replicates=1, cells=40, hours=10).states().query("time_h == 10")
    assert len(final) > 120 and final["when"].nunique() == 40 and (final["n"] == 1).all()
    np.testing.assert_allclose(final["X"] - 5, 10 - final["when"], rtol=1e-8)


def test_an_event_may_wait_for_differentiation(tmp_path):
    fate = "differentiation: {flag: het, signal: S, reset_level: {mean: 1}, unbroken_hours: 2}"
    model = make_model(tmp_path, "S = 2; S' = 0; het = 0; when = 0; at het > 0: when = time", fate)
    assert simulated(model, hours=3)[0][-1, 0, 1] == pytest.approx(2)


def test_events_in_cells_that_exchange_match_the_exported_filament(tmp_path):
    text = "compartment v = 1; v' = 0.1; species X in v = 4; X => ; k*X*v; k = 0.5; at time > 1.01: X = 3*X, k = 0.1"
    model = make_model(tmp_path, text, "transport: [{species: X, rate: 1, end_leak: 0.5}]\ninitial_sd: {X: 2}")
    solver = roadrunner.RoadRunner(FilamentExport(model, 5, 2016).sbml())
    amounts = np.array(solver.simulate(0, 4, 5, [f"c{cell}_X" for cell in range(1, 6)]))
    ours = simulated(model, cells=5, hours=4)[0]
    assert error_of(ours[..., :1] * ours[..., 1:2], amounts[..., None]) < 0.02


def test_an_event_at_one_moment_fires_with_a_warning(tmp_path):
    with pytest.warns(UserWarning, match="waits for the time to equal a value"):
        values, _ = simulated(make_model(tmp_path, "X = 0; at time == 1.234: X = time"), hours=2)
    assert values[-1].item() == pytest.approx(1.234)


def test_a_compartment_without_a_size_gets_1_and_a_warning(tmp_path):
    with pytest.warns(UserWarning, match="the compartment v has no size"):
        result = one_cell(write(tmp_path / "model.ant", "compartment v; species X in v = 1; X => ; v*X"), 1, "vector")
    assert result["X"].iloc[-1] == pytest.approx(1 / math.e)


def test_ties_between_priorities_are_drawn(tmp_path):
    model = make_model(tmp_path, "A = 0; at time > 1, priority = 1: A = 1; at time > 1, priority = 1: A = 2")
    assert simulated(model, cells=1600, hours=2)[0][-1].mean() == pytest.approx(1.5, abs=0.05)


def test_events_without_end_are_refused_by_name(tmp_path):
    model = make_model(tmp_path, "A = 0; up: at A < 1 && time > 1: A = 2; down: at A > 1: A = 0")
    with pytest.raises(hc.HeterocystError, match=r"at 1 h in replicate 0, (up|down) and other events keep triggering"):
        simulated(model)


def test_a_concentration_in_a_changing_compartment_is_set_and_exported_as_one(tmp_path):
    model = make_model(tmp_path, "compartment v = 2; v' = 1; species X in v = 3; X => ; 0").with_parameters(
        X="2*X", v=4
    )
    assert simulated(model, hours=4)[0][[0, -1], 0, 0] == pytest.approx([6, 3])
    assert one_cell(write(tmp_path / "cell.xml", cell_sbml(model)), 4, "vector")["X"].iloc[-1] == pytest.approx(3)


def hierarchical():
    assert antimony.loadAntimonyString(PARTS) > 0
    return re.sub(r"0\.123456789\d*", "0.12345678901234567", antimony.getCompSBMLString("whole"))


def test_submodels_in_sbml(tmp_path):
    write(tmp_path / "model.xml", hierarchical())
    model = hc.load_model(write(tmp_path / "model.yaml", "network: model.xml"))
    assert model.parameters["a__k"] == 0.12345678901234567
    assert simulated(model, hours=4)[0][-1, 0] == pytest.approx([*KNOWN["submodels"][1].values()])


def test_a_submodel_from_another_file_is_refused(tmp_path):
    document = libsbml.readSBMLFromString(hierarchical())
    external = document.getPlugin("comp").createExternalModelDefinition()
    external.setId("far"), external.setSource(write(tmp_path / "other.xml", hierarchical()).as_uri())
    with pytest.raises(hc.UnsupportedError, match=r"line \d+: submodels from other files are not supported"):
        one_cell(write(tmp_path / "model.xml", libsbml.writeSBMLToString(document)), 1, "vector")


def test_level_2_with_layout_markup(tmp_path):
    text = """
    <sbml xmlns="http://www.sbml.org/sbml/level2/version4" level="2" version="4"
          xmlns:layout="http://www.sbml.org/sbml/level3/version1/layout/version1" layout:required="false">
      <model id="m">
        <listOfParameters><parameter id="x" value="0" constant="false"/></listOfParameters>
        <listOfRules><rateRule variable="x"><math xmlns="http://www.w3.org/1998/Math/MathML"><cn>1</cn></math></rateRule>
        </listOfRules>
      </model>
    </sbml>"""
    assert one_cell(write(tmp_path / "model.xml", text), 1, "vector")["x"].iloc[-1] == pytest.approx(1)


MINUTES = "unit time_unit = 60 second; R => ; k*R; R = 1; k = 0.01"


def test_a_declared_unit_of_time_is_warned_of_until_the_description_settles_it(tmp_path):
    with pytest.warns(UserWarning, match="declares time in minutes.*`time_unit: minute`"):
        make_model(tmp_path, MINUTES)
    assert simulated(make_model(tmp_path, MINUTES, "time_unit: hour"))[0][-1].item() == pytest.approx(math.exp(-0.96))
    final = simulated(make_model(tmp_path, MINUTES, "time_unit: minute"))[0][-1].item()
    assert final / math.exp(-57.6) == pytest.approx(1)
    done = cli("cell", tmp_path / "model.yaml", "--hours=1", "--points=2")
    assert table(done)["R"].iloc[-1] == pytest.approx(math.exp(-0.6)) and not done.stderr


@pytest.mark.parametrize(("unit", "per_hour"), [("minutes", 60), ("day", 1 / 24), (36, 100)])
def test_a_unit_of_time_reaches_clocks_events_and_rates_in_formulas(tmp_path, engine, unit, per_hour):
    text = f"J: X => ; X/T; X = 1; T = {per_hour}; Y = 0; Y' = J + rateOf(X)*time/T; Z = 0; at time > T/2: Z = time"
    values, _ = simulated(make_model(tmp_path, text, f"time_unit: {unit}"), engine=engine, hours=2)
    assert error_of(values[:, 0], cvode(text, 2 * per_hour, 3, "XYZ")) < 1e-4


def test_a_rate_that_both_units_of_time_would_read_is_warned_of(tmp_path):
    with pytest.warns(UserWarning, match="the description reads k per hour"):
        make_model(tmp_path, MINUTES, "time_unit: minute\ntransport: [{species: R, rate: k}]")
