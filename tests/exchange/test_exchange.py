"""What we export, read by libSBML, tellurium, COPASI and ourselves."""

import json
import sys
import zipfile
from contextlib import nullcontext

import libsbml
import numpy as np
import pandas as pd
import pytest
import roadrunner

import heterocyst as hc
from heterocyst.exchange.archive import exported_files
from heterocyst.model.conditions.application import under_condition
from support import cli, local_parameters, make_model, refusal, run, write

CELLS, HOURS, SEED = 24, 24, 3
NO_NOISE_OR_GROWTH = {"expression_noise": 0, "rho": 0, "growth_noise": 0, "initial_size": 0}

# Each tool runs in a process of its own: they bring their own copies of libSBML.
TOOLS = {
    "tellurium": """
import tellurium as te
result = te.sedml.tesedml.executeCombineArchive(archive, createOutputs=False, workingDir=".")
(outputs,) = result.values()
final = {name.removeprefix("of_"): float(values.ravel()[-1]) for name, values in outputs["dataGenerators"].items()}
""",
    "copasi": """
import basico
model = basico.create_datamodel()
assert model.openCombineArchive(archive)
basico.set_current_model(model)
final = basico.run_time_course(use_sbml_id=True).reset_index(names="time").iloc[-1].to_dict()
""",
}


def export(model, folder):
    for name, content in exported_files(model, CELLS, HOURS, SEED).items():
        (folder / name).write_bytes(content)
    return folder


@pytest.fixture(scope="module", params=["wild_type", "model_2022"])
def model(request):
    return request.getfixturevalue(request.param).with_parameters(a_p="0.9 * a_p", initial_HetR="initial_HetR + 1")


@pytest.fixture(scope="module")
def exported(model, tmp_path_factory):
    return export(model, tmp_path_factory.mktemp("exported"))


def findings(path, units):
    document = libsbml.readSBMLFromString(path.read_text())
    document.setConsistencyChecks(libsbml.LIBSBML_CAT_UNITS_CONSISTENCY, units)
    document.setConsistencyChecks(libsbml.LIBSBML_CAT_MODELING_PRACTICE, units)
    document.checkConsistency()
    assert (document.getLevel(), document.getVersion()) == (3, 2)
    return [document.getError(index).getMessage() for index in range(document.getNumErrors())]


def test_the_cell_is_clean_and_annotated(exported):
    assert findings(exported / "cell.xml", units=True) == []
    document = libsbml.readSBMLFromString((exported / "cell.xml").read_text())
    cell = document.getModel()
    assert all(part.isSetSBOTerm() for part in (*cell.getListOfSpecies(), *cell.getListOfReactions()))
    assert all(parameter.isSetUnits() for parameter in cell.getListOfParameters())
    assert "Muñoz-García" in cell.getNotesString()
    assert all(id_ in (exported / "cell.xml").read_text() for id_ in ("taxonomy/103690", "O52748", "GO:0043158"))


def test_the_filament_is_valid(exported):
    assert findings(exported / "filament.xml", units=False) == []


def test_importing_an_export_gives_the_same_simulation(model, exported, engine):
    settings = {"engine": engine, "replicates": 1, "cells": 30, "hours": 24}
    again = hc.simulate(hc.load_model(exported / "cell.xml"), **settings)
    pd.testing.assert_frame_equal(again.states(), hc.simulate(model, **settings).states(), check_exact=True)


@pytest.mark.parametrize("tool", TOOLS)
def test_other_tools_run_the_archive_to_our_result(model, exported, tool, tmp_path):
    script = f"import json, sys\narchive = sys.argv[1]\n{TOOLS[tool]}\njson.dump(final, open('final.json', 'w'))"
    run(sys.executable, "-c", script, exported / "archive.omex", cwd=tmp_path, env={"MPLBACKEND": "agg"})
    theirs = json.loads((tmp_path / "final.json").read_text())
    settings = {"replicates": 1, "cells": CELLS, "hours": HOURS, "seed": SEED, "step": 0.001}
    ours = hc.simulate(model.with_parameters(NO_NOISE_OR_GROWTH), **settings).states().query("time_h == @HOURS")
    assert theirs["time"] == HOURS
    assert 0 < ours["is_heterocyst"].sum() < CELLS / 3
    assert [theirs[f"c{cell}_heterocyst"] for cell in range(1, CELLS + 1)] == ours["is_heterocyst"].tolist()
    for name in model.network.variables:
        found = [theirs[f"c{cell}_{name}"] for cell in range(1, CELLS + 1)]
        np.testing.assert_allclose(found, ours[name], atol=0.02 * ours[name].max(), err_msg=name)


def test_level_2_with_local_parameters_exports_with_its_changes(tmp_path):
    write(tmp_path / "model.xml", local_parameters((2, 4)))
    model = hc.load_model(write(tmp_path / "model.yaml", "network: model.xml"))
    export(model.with_parameters({"make_Y.k": 10, "X": 4}), tmp_path)
    for file, names in (("cell.xml", ["X", "Y"]), ("filament.xml", ["c2_X", "c2_Y"])):
        assert roadrunner.RoadRunner(str(tmp_path / file)).simulate(0, 1, 2, names)[-1] == pytest.approx([6, 5])


def test_rate_rules_and_volumes_reach_the_filament(tmp_path):
    text = "compartment v = 4; species A in v = 1; => 2 A; 6; V = -1; V' = A"
    export(make_model(tmp_path, text, "transport: [{species: A, rate: 2}]"), tmp_path)
    assert findings(tmp_path / "filament.xml", units=False) == []
    final = roadrunner.RoadRunner(str(tmp_path / "filament.xml")).simulate(0, 1, 2, ["c1_A", "c1_V"])[-1]
    assert final == pytest.approx([4, 1.5], rel=1e-4)


def test_the_command_replaces_its_own_files_and_no_others(tmp_path):
    cli("export", "--out", tmp_path, "--cells", 5)
    cli("export", "--out", tmp_path, "--cells", 5, "--set", "a_p=0")
    assert "simulation.sedml" in zipfile.ZipFile(tmp_path / "archive.omex").namelist()
    assert hc.load_model(tmp_path / "cell.xml").parameters["a_p"] == 0
    write(tmp_path / "cell.yaml", "my own edit")
    assert "cell.yaml: already there" in refusal("export", "--out", tmp_path)
    assert (tmp_path / "cell.yaml").read_text() == "my own edit"


COUPLED_NETWORK = """
species X = P/2, Y = 0; => X; a*v + twice; X => ; k*X; => Y; B + A/10 + E/20; Y => ; Y
a = 1; twice = 2*a; k = 1; v = 1; P = 0; E = 0; A = 0; B = 0; het = 0; level = 3; open := 1 + Y/4; high := X - 1
"""
COUPLED_DESCRIPTION = """
readings: {P: position, E: to_end, A: age, B: {neighbours: X}}
traits: {v: {mean: 1, sd: 0.3}}
transport: [{species: X, rate: open, end_leak: 0.2}]
differentiation: {flag: het, signal: high, reset_level: {mean: level, sd: 0.3}, integral: {mean: 2}}
"""


def test_a_protocol_readings_and_rules_reach_the_filament(tmp_path):
    steps = [
        {"at": -1, "set": {"k": 2}},
        {"at": 0.5, "cells": "25%", "set": {"a": "3 * k", "k": 0.9}},
        {"at": 1.23, "set": {"level": 5, "X": "X / 2 + Y", "Y": 1}, "cut": [5, 6]},
    ]
    model = make_model(tmp_path, COUPLED_NETWORK, COUPLED_DESCRIPTION)
    export(under_condition(model, steps, "steps"), tmp_path)
    assert findings(tmp_path / "filament.xml", units=False) == []
    settings = {"replicates": 1, "cells": CELLS, "hours": 3, "seed": SEED, "step": 0.002}
    ours = hc.simulate(model, protocol=steps, **settings).states()
    again = hc.simulate(hc.load_model(tmp_path / "cell.yaml"), protocol=tmp_path / "protocol.yaml", **settings)
    assert again.states()["X"].tolist() == pytest.approx(ours["X"].tolist(), rel=1e-4)
    ours = ours.query("time_h == 3")
    assert 0 < ours["is_heterocyst"].sum() < CELLS
    for name, column in (("X", "X"), ("Y", "Y"), ("het", "is_heterocyst")):
        ids = [f"c{cell}_{name}" for cell in range(1, CELLS + 1)]
        theirs = roadrunner.RoadRunner(str(tmp_path / "filament.xml")).simulate(0, 4, 41, ids)[-1]
        assert theirs == pytest.approx(ours[column].to_numpy(float), rel=0.01)


DOUBLED = {"at": 1, "set": {"X": "2 * X"}}
TIMED = "differentiation: {flag: het, signal: X, reset_level: {mean: 0.5}, unbroken_hours: 1}"
# X starts at 1 in each of three cells. Each has more of the network, the description, the steps, and values at 2 h.
MOMENTS = {
    "a dose at the start": (
        "n = 0; at X > 5: n = n + 1; at X > 5, t0 = false: X = X + 1",
        "",
        [{"at": 0, "set": {"X": 10}}],
        {"n": 0, "X": 11},
    ),
    "a low priority": ("at time >= 1, priority = -5: X = X + 3", "", [DOUBLED], {"X": 8}),
    "just after a step": ("at time > 60: X = X + 3", "time_unit: minute", [{"at": -0.3}, DOUBLED], {"X": 5}),
    "equalities": ("at time == 1: X = X + 3; at time == 1.337: X = 5*X", "", [DOUBLED], {"X": 40}),
    "a falling equality": ("at 1.337 - time == 0: X = 5*X", "", None, {"X": 5}),
    "a delay before a step": ("at 0.7 after time >= 0.3, fromTrigger = false: X = X + 3", "", [DOUBLED], {"X": 8}),
    "a delay from a step": (
        "at 15*X after X > 1.5, fromTrigger = false: X = X + 3",
        "time_unit: minute",
        [{"at": -0.3}, {"at": 0.5, "set": {"X": 2}}, DOUBLED],
        {"X": 10},
    ),
    "a delay over a step": ("at 1 after time > 0.5: X = X + 3", "", [DOUBLED], {"X": 4}),
    "a delay that a step ends": (
        "at 1 after X < 1.5 && time > 0.5, persistent = false: X = 9",
        "",
        [DOUBLED],
        {"X": 2},
    ),
    "a delay and a priority": (
        """at 0.7 after time > 0.3, priority = 3, fromTrigger = false: X = X + 1
        at time >= 1, priority = 2, fromTrigger = false: X = 2*X
        at 0.5 after time >= 0.5, priority = 1, fromTrigger = false: X = X + 10""",
        "",
        None,
        {"X": 14},
    ),
    "the order of the file": (
        "; ".join(f"at time >= 1, fromTrigger = false: X = 10*X + {digit}" for digit in range(2, 7)),
        "",
        None,
        {"X": 123456},
    ),
    "no event between steps": (
        "n = 0; at X > 5: n = n + 1",
        "",
        [{"at": 1, "set": {"X": 10}}, {"at": 1, "set": {"X": "X / 5"}}],
        {"n": 0, "X": 2},
    ),
    "current readings": (
        "B = 0; P = 0",
        "readings: {B: {neighbours: X}, P: position}",
        [{"at": 1, "cells": [1], "set": {"X": 9}, "cut": [2]}, {"at": 1, "set": {"X": "B + P"}}],
        {"X": [9, 2, 0]},
    ),
    "a heterocyst set back": ("het = 0", TIMED, [{"at": 1.5, "cells": [0], "set": {"het": 0}}], {"het": [0, 1, 1]}),
    "and committing again": ("het = 0", TIMED, [{"at": -1}, {"at": 0.5, "set": {"het": 0}}], {"het": 1}),
    "commitment before a step": ("het = 0", TIMED, [{"at": 1, "set": {"X": 0}}], {"het": 1}),
    "a compartment": (
        "compartment V = 1; V' = 1; species Y in V = 6",
        "",
        [{"at": 1, "cells": [0], "set": {"V": 4, "Y": "Y + 2"}}],
        {"Y": [20, 6, 6]},  # amounts
    ),
}


@pytest.mark.filterwarnings("ignore:.*waits for the time to equal", "ignore:.*can drop the exported event")
@pytest.mark.parametrize("case", MOMENTS)
def test_the_filament_keeps_the_order_at_one_moment(case, tmp_path):
    network, description, steps, expected = MOMENTS[case]
    model = make_model(tmp_path, f"species X = 1; X => ; 0*X; {network}", description)
    runner = roadrunner.RoadRunner(hc.export(model, protocol=steps, cells=3)["filament.xml"].decode())
    runner.simulate(0, 2 - min([0, *(step["at"] for step in steps or ())]), 2)
    for name, values in expected.items():
        np.testing.assert_allclose([runner[f"c{cell}_{name}"] for cell in (1, 2, 3)], values, 1e-5, 1e-9)


def test_a_kept_concentration_in_a_changing_compartment_is_not_exported(tmp_path):
    model = make_model(tmp_path, "compartment V = 1; V' = 1; species Y in V = 6; dose: at 1 after time > 1: Y = 2")
    with pytest.raises(hc.UnsupportedError, match=r"delayed event \(dose\) keeps a concentration \(Y\)"):
        hc.export(model, cells=2)


def test_an_export_says_what_it_leaves_out(tmp_path):
    roles = """
        death: {chance: 1}
        differentiation: {flag: het, chance: 1}
        readings: {s: size}
        growth: {rate: 1, dilutes: true, initial_size: {mean: 1}, division_size: {mean: 2}}
    """
    model = make_model(tmp_path, "species X = 0; => X; s; s = 0; het = 0", roles)
    with pytest.warns(UserWarning, match="commitment by chance and death and dilution and .* of s .* past 23"):
        export(under_condition(model, [{"at": 0, "cut": [40]}], "steps"), tmp_path)
    assert "commitment by chance; death" in (tmp_path / "filament.xml").read_text()
    assert findings(tmp_path / "filament.xml", units=False) == []


@pytest.mark.parametrize(
    ("events", "is_dropped"),
    [
        ("late: at 1.1 after time > 0.5, persistent = false: X = 2; at 0.2 after time > 0.9: n = 1", True),
        ("late: at 1.1 after A > 0.5, persistent = false: X = 2; at 0.2 after time > 0.9: n = 1", True),
        ("late: at 1.1 - P/2 after time > 0.5, persistent = false: X = 2", True),
        ("at 1.1 after time > 0.5, persistent = false: X = 2; at time > 0.9: n = 1", False),
        ("at 1.1 after time > 0.5: X = 2; at 0.2 after time > 0.9: n = 1", False),
    ],
)
def test_an_export_warns_of_the_events_that_libroadrunner_drops(tmp_path, events, is_dropped):
    network = f"species X = 1; X => ; 0*X; n = 0; A = 0; P = 0; {events}"
    model = make_model(tmp_path, network, "readings: {A: age, P: position}")
    with pytest.warns(UserWarning, match="drop the exported event late") if is_dropped else nullcontext():
        runner = roadrunner.RoadRunner(hc.export(model, cells=2)["filament.xml"].decode())
    runner.simulate(0, 2, 2)
    assert runner["c1_X"] == (1 if is_dropped else 2)
