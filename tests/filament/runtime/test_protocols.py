"""Timed steps, mosaics and cuts, each against a closed form."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import expm
from scipy.special import ive

import heterocyst as hc
from heterocyst.config.study import load_study
from support import ROOT, cli, make_model, refusal, snakemake, table, write

SOURCE = "species X = 0; => X; a; X => ; k*X; a = 0; k = 1; twice = 2*a; species Y = 0; => Y; twice; d = 2; leak = 0"
DIFFUSING = "transport: [{species: X, rate: d, end_leak: leak}]"
GROWTH = "growth: {rate: rho, initial_size: {mean: 1}, division_size: {mean: L}}"
INTEGRATORS = pytest.mark.parametrize("cells", [3, 40], ids=["rosenbrock", "euler"])


def states(model, protocol, **settings):
    settings = {"replicates": 1, "keep": 1, "keep_every": 1, "hours": 4} | settings
    return hc.simulate(model, protocol=protocol, **settings).states()


def by_time(frame, name):
    return frame.pivot(index="time_h", columns="cell", values=name).to_numpy(float)


@INTEGRATORS
@pytest.mark.parametrize("at", [1, 1.2345, 1 / 3])
def test_a_step_happens_at_its_exact_time(tmp_path, engine, cells, at):
    protocol = [{"at": at + 0.001, "set": {"a": "0.5 * a"}}, {"at": at, "set": {"a": 6}}]
    found = states(make_model(tmp_path, SOURCE), protocol, cells=cells, engine=engine)
    assert by_time(found, "Y")[2:, 0] == pytest.approx(6 * (np.arange(2, 5) - at) + 0.006, rel=1e-5)
    assert by_time(found, "X")[-1] == pytest.approx(3 * (1 - np.exp(at - 4)), rel=0.01)


@INTEGRATORS
def test_what_is_stored_is_the_state_after_that_times_steps(tmp_path, engine, cells):
    protocol = [
        {"at": 0, "set": {"Y": 8}},
        {"at": 2, "cells": [1], "set": {"Y": "Y / 4 - 1"}},
        {"at": 4, "set": {"Y": "X + 5", "X": 2}},
    ]
    found = by_time(states(make_model(tmp_path, SOURCE), protocol, cells=cells, engine=engine), "Y")
    assert found[:, :2].tolist() == [[8, 8], [8, 8], [8, 1], [8, 1], [7, 7]]


@INTEGRATORS
@pytest.mark.parametrize("start", [-3, -0.511])
def test_a_pre_culture_runs_and_is_not_stored(tmp_path, engine, cells, start):
    model = make_model(tmp_path, SOURCE + "; T' = time; T = 0")
    found = states(model, [{"at": start, "set": {"a": 1}}, {"at": 0, "set": {"a": 0}}], cells=cells, engine=engine)
    assert found["time_h"].min() == 0
    assert by_time(found, "Y") == pytest.approx(-2 * start, rel=1e-5)
    assert by_time(found, "T")[-1] == pytest.approx((16 - start**2) / 2, abs=0.1)


def test_daughters_inherit_a_mosaic_and_what_is_worked_out_from_it(tmp_path, engine):
    model = make_model(tmp_path, SOURCE + "; rho = 0.5; L = 2", GROWTH)
    found = states(model, [{"at": 1, "cells": "25%", "set": {"a": 3}}], cells=40, hours=5, engine=engine)
    last = found[found["time_h"] == 5]
    assert (len(last), (last["a"] == 3).sum()) == (160, 40)
    assert last["Y"].to_numpy() == pytest.approx(8 * last["a"].to_numpy(), rel=1e-4)


def test_a_percentage_is_exact_on_average_and_differs_between_replicates(wild_type):
    protocol = [{"at": 1, "cells": "10%", "set": {"heterocyst": 1}}]
    patterns = hc.simulate(
        wild_type.with_parameters(division_size=99), protocol=protocol, cells=4, hours=1, replicates=600
    )
    counts = np.array([[letter == "H" for letter in each] for each in patterns.patterns()["pattern"]])
    assert counts.mean(axis=0) == pytest.approx(0.1, abs=4 * np.sqrt(0.09 / 600))


def test_steps_at_the_start_are_a_condition_and_a_later_one_changes_nothing_before_it(wild_type, engine):
    settings = {"replicates": 2, "hours": 20, "cells": 40, "engine": engine, "step": 0.005}
    plain = hc.simulate(wild_type.with_parameters(a_n=0, initial_HetR=20), **settings)
    first = {"at": 0, "set": {"a_n": 0, "initial_HetR": 20}}
    assert hc.simulate(protocol=[first], **settings).states().equals(plain.states())
    later = hc.simulate(protocol=[first, {"at": 6, "set": {"b_p": 300}}], **settings).states()
    assert (
        later.query("time_h <= 6").to_numpy(float, na_value=-1).tolist()
        == plain.states().query("time_h <= 6").to_numpy(float, na_value=-1).tolist()
    )
    assert later["is_heterocyst"].sum() < plain.states()["is_heterocyst"].sum() / 2


def test_a_replicate_is_the_same_on_any_threads_and_batches(wild_type):
    protocol = [{"at": 3.21, "cells": "20%", "set": {"a_p": 0}, "cut": "5%"}, {"at": 9, "set": {"d_n": 1}}]
    settings = {"protocol": protocol, "hours": 20, "cells": 40}
    whole = hc.simulate(replicates=5, threads=2, **settings).patterns()
    part = hc.simulate(replicates=2, first_replicate=3, keep=0, **settings).patterns()
    assert whole.query("replicate >= 3")["pattern"].tolist() == part["pattern"].tolist()


@INTEGRATORS
@pytest.mark.parametrize(("rate", "leak"), [(2, 0), (2, 0.5), (90, 0)])
def test_a_cut_makes_two_filaments(tmp_path, engine, cells, rate, leak):
    model = make_model(tmp_path, SOURCE, DIFFUSING).with_parameters(k=0, d=rate, leak=leak)
    protocol = [{"at": 0, "cells": [1], "set": {"X": 10}, "cut": [2]}]
    found = by_time(states(model, protocol, cells=cells, hours=1, engine=engine), "X")[-1]
    two = rate * np.array([[-1 - leak, 1], [1, -1 - leak]])
    assert found[:2] == pytest.approx(expm(two) @ [0, 10], abs=0.06) and not found[2:].any()


@pytest.mark.parametrize("route", ["{species: X, rate: d}", "{species: X, rate: d, arrives_as: Y}"])
@INTEGRATORS
def test_neither_noise_nor_conversion_crosses_a_cut(tmp_path, engine, route, cells):
    noise = f"noise: {{strength: {0.5 * (cells > 16)}, species: [X, Y], from_transport: true}}"
    model = make_model(tmp_path, "species X = 0, Y = 0; X => Y; 0*X; d = 2", f"transport: [{route}]\n{noise}")
    found = states(model, [{"at": 0, "cells": [0, 1], "set": {"X": 50}, "cut": [2]}], cells=cells, engine=engine)
    totals = by_time(found, "X") + by_time(found, "Y")
    assert totals[:, :2].sum(axis=1) == pytest.approx(100, rel=1e-4) and not totals[:, 2:].any()


def test_a_bleached_cell_recovers_at_twice_the_rate_of_exchange(tmp_path, engine):
    model = make_model(tmp_path, SOURCE, DIFFUSING).with_parameters(k=0, d=324, X=1)
    step = {"at": 0.001, "cells": [20], "set": {"X": 0}}
    found = by_time(states(model, [step], cells=41, hours=0.002, keep_every=0.0001, step=1e-5, engine=engine), "X")
    assert found[10:, 20] == pytest.approx(1 - ive(0, 2 * 324e-4 * np.arange(11)), abs=0.003)


def test_no_interval_reaches_across_a_cut(wild_type, tmp_path):
    protocol = [{"at": 0, "cells": [0, 3, 4, 9, 11], "set": {"heterocyst": 1}}, {"at": 2, "cut": [4, 10]}]
    still = wild_type.with_parameters(division_size=99)
    ensemble = hc.simulate(still, protocol=protocol, cells=13, hours=2, replicates=2, out=tmp_path)
    assert ensemble.patterns()["pattern"].tolist()[:2] == ["HVVHHVVVVHVHV", "HVVH|HVVVVH|VHV"]
    found = hc.statistics(ensemble).query("time_h == 2").set_index("quantity")["value"]
    assert found[["cells", "interval_mean", "contiguous_percent"]].tolist() == [13, 3, 0]
    assert found["border_percent"] == pytest.approx(100 * 4 / 6)
    for command in (["patterns"], ["cells"], ["cells", "--states"]):
        write(tmp_path / "table.csv", cli(*command, tmp_path, "--time", 2).stdout)
        read = hc.observed(tmp_path / "table.csv").set_index("quantity")["value"]
        assert read[found.index[1:]].tolist() == pytest.approx(found[1:].tolist(), nan_ok=True)


@pytest.mark.parametrize("change", [{"rho": 0}, {"L": 1e9}])
def test_growth_and_its_thresholds_follow_a_step_and_a_mosaic(tmp_path, engine, change):
    model = make_model(tmp_path, SOURCE + "; rho = 0.5; L = 2", GROWTH)
    for cells, expected in (({}, [20, 20]), ({"cells": "50%"}, [20, 30])):
        found = states(model, [{"at": 3, "set": change} | cells], cells=10, hours=5, engine=engine)
        assert found.groupby("time_h").size()[[3, 5]].tolist() == expected


def test_a_step_triggers_the_networks_events_at_once(tmp_path, engine):
    model = make_model(tmp_path, SOURCE + "; at (a > 1): X = 7")
    assert by_time(states(model, [{"at": 2, "set": {"a": 7}}], cells=2, engine=engine), "X")[:, 0] == pytest.approx(
        [0, 0, 7, 7, 7]
    )


BAD = {
    "{at: 1, set: {a_q: 0}}": "unknown parameter 'a_q'",
    "{at: 1, set: {PatS: 2 * HetRR}}": "unknown parameter 'HetRR'",
    "{at: 1, set: {PatS: HetR + nothing}}": "unknown parameter 'nothing'",
    "{at: 97, set: {a_p: 0}}": "past the end",
    "{at: 0, cells: [150], set: {a_p: 0}}": "no cell 150",
    "{at: 24, cut: [5000]}": "no cell 5000",
    "{at: 1, cells: [-1], set: {a_p: 0}}": "from 0 at the left end",
    "{at: 1, cells: [1.5], set: {a_p: 0}}": "whole numbers",
    "{at: 1, cells: 120%, set: {a_p: 0}}": "from 0% to 100%",
    "{at: 1, cells: 0.1, set: {a_p: 0}}": "a percentage such as 10%",
    "{at: 1, cells: [1], cut: [3]}": "nothing to `set`",
    "{at: 1, cut: [0]}": "cell 0 has none",
    "{at: 1}": "does nothing",
    "{set: {a_p: 0}}": "required",
    "{at: soon, set: {a_p: 0}}": "number",
    "{at: 1, sett: {a_p: 0}}": "Did you mean 'set'",
    "{at: 1, set: {a_p: -1}}": "not negative",
    "{at: 1, set: {a_p: }}": "finite number",
    "{at: 1, set: {PatS: -1}}": "not negative",
    "{at: 1, set: {heterocyst: 2}}": "0 or 1",
    "{at: 1, set: {g: 0}}": "computed by a rule",
    "{at: 1, set: {a_p: HetR}}": "changes over time",
    "{at: 1, set: {PatS: HetN, HetN: PatS}}": "set from each other",
    "{at: 1, set: {initial_HetR: 3}}": "only says how the filament starts",
    "{at: 1, set: {cell: 2}}": "compartment",
    "{at: 1, cells: 5%, set: {expression_noise: 0}}": "same for the whole filament",
    "just words": "key: value",
}


@pytest.mark.parametrize("step", BAD)
def test_a_bad_step_is_named_before_anything_runs(tmp_path, wild_type, step):
    file = write(tmp_path / "steps.yaml", f"- {{at: 0.5, set: {{a_n: 0}}}}\n- {step}\n")
    with pytest.raises(hc.HeterocystError, match=r"steps.yaml, line 2, step 2") as error:
        hc.simulate(wild_type, protocol=file)
    assert BAD[step] in str(error.value) and len(error.value.problems) == 1


@pytest.mark.parametrize(
    ("step", "cause"),
    [
        ({"at": 9, "cut": [40]}, "has .* cells, and so no cell 40"),
        ({"at": 1, "set": {"PatS": "PatS - 1e6"}}, "not negative"),
    ],
)
def test_what_only_the_run_can_tell_stops_it(wild_type, tmp_path, step, cause):
    with pytest.raises(hc.HeterocystError, match=f"step 1: at . h.*{cause}"):
        hc.simulate(wild_type, protocol=[step], cells=20, hours=9, replicates=1, out=tmp_path)
    assert not list(tmp_path.iterdir())


def test_the_shell_and_a_config_take_a_protocol(tmp_path):
    write(tmp_path / "steps.yaml", "- {at: 1, cells: 100%, set: {heterocyst: 1}}")
    cli("simulate", "--protocol", "steps.yaml", "--out", "run", "--hours", 1, "--replicates", 1, cwd=tmp_path)
    assert table(cli("statistics", tmp_path / "run")).set_index("quantity")["value"]["heterocyst_percent"] == 100
    make_model(tmp_path, SOURCE)
    write(
        tmp_path / "config.yaml",
        "model: model.yaml\nconditions:\n  late:\n    - {at: 1, set: {a: 1}}\n    - {at: 100, set: {a: 0}}",
    )
    assert "config.yaml, line 5 (conditions.late), step 2: 100 h is past" in refusal(
        "check", "config.yaml", cwd=tmp_path
    )


@pytest.mark.parametrize("config", ["experiments", "lateral_inhibition", "polar_division", "nitrogen_limited"])
def test_the_examples_are_valid(config):
    assert load_study([ROOT / "configs" / f"{config}.yaml"]).models


@pytest.mark.long
def test_a_study_of_protocols_on_two_models(tmp_path):
    cli("init", tmp_path)
    changes = """
        model: models/munoz_garcia_2016.yaml
        replicates: 4
        cells: 12
        hours: 8
        engine: vector
        conditions: {early: [{at: 2, cells: [3], set: {heterocyst: 1, b_p: a_p}}]}
        other_models: {models/lateral_inhibition.yaml: {late: [{at: 5, cut: [4]}]}}
        claims: claims.yaml
        figures: figures.yaml
        figure_style: {dpi: 40}
    """
    write(tmp_path / "config.yaml", changes)
    write(
        tmp_path / "figures.yaml", "figures: {a: {kind: timing, times: [8]}, b: {kind: tree}, c: {kind: single_cells}}"
    )
    measures = ["committed(early, 2, 3, 4)", "level_at(b_p, early, 2, 3)", "level_near(b_p, early, 2, b_p, 0, 1)"]
    criteria = [{"that": "it", "measure": each, "above": 0} for each in [*measures, "level(Notch, late, 0, 8)"]]
    write(
        tmp_path / "claims.yaml",
        json.dumps({"model": "munoz_garcia_2016", "claims": [{"statement": "s", "criteria": criteria}]}),
    )
    snakemake(tmp_path)
    values = pd.read_csv(tmp_path / "results" / "criteria.csv")["value"]
    assert values[:3].tolist() == pytest.approx([50, 3000, 1000]) and 0 < values[3] < 1
    assert "at 5 h, a cut left of cells 4" in (tmp_path / "results" / "report.html").read_text()
    assert "Nothing to be done" in snakemake(tmp_path, "-n").stdout
