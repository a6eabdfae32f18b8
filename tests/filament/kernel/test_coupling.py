"""Readings, traits, rules in roles, chance and death, each against a closed form."""

import numpy as np
import pytest
from scipy.linalg import expm

import heterocyst as hc
from heterocyst.analysis.stability import stability
from heterocyst.model.description.readings import OWN_READINGS
from support import ROOT, make_model

IDLE = "species X = 1; X => ; 0*X; "


def growing(rate=0.5, more=""):
    return f"growth: {{rate: {rate}, initial_size: {{mean: 1}}, division_size: {{mean: 2}}{more}}}\n"


def run(model, **settings):
    return hc.simulate(model, **{"replicates": 1, "cells": 20, "hours": 5, "keep_every": 1} | settings)


def last(ensemble):
    states = ensemble.states()
    return states[states["time_h"] == states["time_h"].max()]


def test_each_declared_reading_agrees_with_the_reference_engine(tmp_path):
    network = IDLE + "; ".join(f"of_{kind} = 0" for kind in OWN_READINGS)
    readings = "readings:\n" + "".join(f"  of_{kind}: {kind}\n" for kind in OWN_READINGS)
    model = make_model(tmp_path, network, readings + growing(1))
    settings = {"cells": 12, "hours": 1.5, "protocol": [{"at": 0.5, "cut": [2, 3]}]}
    fast, reference = (last(run(model, engine=engine, **settings)) for engine in ("vector", "reference"))
    assert len(reference) == 24
    for name, kind in OWN_READINGS.items():
        expected = reference[f"of_{name}"].tolist()
        assert fast[f"of_{name}"].tolist() == pytest.approx(expected, abs=0.03), name  # a step is 0.025 h
        if kind.along_piece:
            assert np.concatenate([kind.along_piece(cells) for cells in (4, 2, 18)]).tolist() == expected, name


def test_readings_are_what_the_filament_stores(tmp_path, engine):
    model = make_model(
        tmp_path,
        IDLE + "L = 0; A = 0; G = 0; P = 0; E = 0; B = 0; S = 0; square := L^2; lived' = A; lived = 0",
        "readings: {S: {neighbours: square}, B: {neighbours: P},\n"
        "  L: size, A: age, G: generation, P: position, E: to_end}\n"
        "growth: {rate: 0.5, initial_size: {mean: 1}, division_size: {mean: 2, sd: 0.2}}",
    )
    ensemble = run(model, engine=engine, protocol=[{"at": 5, "cut": [7, 8]}])
    cells, born = last(ensemble), ensemble.lineage().set_index("cell_id")["born_h"].fillna(0)
    assert cells["L"].equals(cells["size_um"]) and (cells["G"] == cells["generation"]).all()
    assert cells["A"].tolist() == pytest.approx((5 - born[cells["cell_id"]]).tolist(), abs=1e-5)
    assert cells["piece"].nunique() == 3
    for _, piece in cells.groupby("piece"):
        places = np.arange(len(piece))
        assert (
            piece["P"].tolist() == places.tolist() and piece["E"].tolist() == np.minimum(places, places[::-1]).tolist()
        )
        for reading, source in (("B", piece["P"]), ("S", piece["L"] ** 2)):
            beside = source.shift(1).to_frame("left").assign(right=source.shift(-1)).mean(axis=1).fillna(0)
            assert piece[reading].tolist() == pytest.approx(beside.tolist(), rel=1e-5)
    initial_cells = ensemble.states().query("time_h == 1 and generation == 0")
    assert initial_cells["lived"].to_numpy() == pytest.approx(0.5, rel=0.03)


@pytest.mark.parametrize("inherited", [True, False])
def test_traits_are_drawn_or_inherited_and_reach_the_network(tmp_path, engine, inherited):
    description = f"traits: {{v: {{mean: m, sd: 0.2, inherited: {inherited}}}}}\n" + growing()
    model = make_model(tmp_path, "v = 0; m = 3; w = 2*v; X' = w; X = v", description)
    states = run(model, cells=2000, hours=3, engine=engine).states()
    first, hour, final = (states[states["time_h"] == time] for time in (0, 1, 3))
    assert hour["X"].to_numpy() == pytest.approx(3 * first["v"].to_numpy(), rel=1e-4)
    for cells in (first, final):
        assert (cells["v"].mean(), cells["v"].std()) == pytest.approx((3, 0.2), abs=0.018)
    kinship = np.corrcoef(first["v"].to_numpy().repeat(2), final["v"])[0, 1]
    assert kinship == pytest.approx(float(inherited), abs=0.07)


@pytest.mark.parametrize("cells", [4, 24], ids=["rosenbrock", "euler"])
@pytest.mark.parametrize("scale", [0.3, 40])
@pytest.mark.parametrize("target", ["X", "Y"])
def test_a_junction_takes_the_lower_rate_of_its_cells(tmp_path, engine, cells, scale, target):
    model = make_model(
        tmp_path,
        f"species X = P^2, Y = 0; X => Y; 0*X; P = 0; openness := {scale} * abs(P - 2)",
        f"readings: {{P: position}}\ntransport: [{{species: X, rate: openness, arrives_as: {target}}}]",
    )
    places, hours = np.arange(cells), 0.3 / scale
    gates = scale * np.minimum(abs(places[:-1] - 2), abs(places[1:] - 2))
    arriving = np.diag(gates, 1) + np.diag(gates, -1)
    leaving, none = np.diag(arriving.sum(axis=1)), np.zeros((cells, cells))
    system = np.block([[arriving * (target == "X") - leaving, none], [arriving * (target == "Y"), none]])
    expected = expm(system * hours) @ np.append(places**2, 0 * places)
    found = last(run(model, cells=cells, hours=hours, engine=engine))
    assert np.append(found["X"], found["Y"]) == pytest.approx(expected, abs=0.02 * cells**2)
    assert found["X"].iloc[2] == pytest.approx(4) and (found["X"] + found["Y"]).sum() == pytest.approx(
        (places**2).sum()
    )


def test_growth_at_a_rule_and_dilution(tmp_path, engine):
    model = make_model(
        tmp_path,
        IDLE + "L = 1; uptake := 0.4*L; U' = 0; U = 1",
        "readings: {L: size}\n" + growing("uptake", ", dilutes: true"),
    )
    cells = last(run(model, hours=6, engine=engine))
    assert len(cells) == 20 * 8 and cells["size_um"].sum() == pytest.approx(20 * np.exp(2.4), rel=0.01)
    assert (cells["X"] * cells["size_um"]).sum() == pytest.approx(20, rel=1e-4) and (cells["U"] == 1).all()


def test_a_rule_is_a_signal_and_a_threshold(tmp_path, engine):
    model = make_model(
        tmp_path,
        IDLE + "het = 0; P = 0; starving := time - 1; needed := 1 + P",
        "readings: {P: position}\n"
        "differentiation: {flag: het, signal: starving, reset_level: {mean: 0}, integral: {mean: needed}}",
    )
    found = run(model, hours=8, engine=engine).lineage()["committed_h"]
    assert found.tolist() == pytest.approx(1 + np.sqrt(2 * np.arange(1, 21)), abs=0.07)


@pytest.mark.parametrize("chance", [0.001, 0.3, 40])
def test_commitment_by_chance(tmp_path, engine, chance):
    model = make_model(
        tmp_path, IDLE + f"het = 0; readiness := {chance} * X", "differentiation: {flag: het, chance: readiness}"
    )
    hours, cells = min(4, 2 / chance), 50_000
    found = hc.statistics(run(model, cells=cells, hours=hours, every=hours, keep=0, engine=engine))
    fraction = 1 - np.exp(-chance * hours)
    assert found["value"][1] / 100 == pytest.approx(fraction, abs=4 * np.sqrt(fraction * (1 - fraction) / cells))


def test_death_thins_and_breaks_a_filament(tmp_path, engine):
    model = make_model(
        tmp_path, "X' = 0; X = P; P = 0; stress := 0.2", "readings: {P: position}\ndeath: {chance: stress}"
    )
    ensemble = run(model, cells=8000, hours=3, engine=engine)
    cells, alive = last(ensemble), np.exp(-0.6)
    assert len(cells) / 8000 == pytest.approx(alive, abs=0.023)
    assert (cells["X"] == cells["cell_id"]).all()
    assert ((np.diff(cells["X"]) > 1) == (np.diff(cells["piece"]) == 1)).all()
    assert ensemble.patterns()["pattern"].iloc[-1].count("|") == cells["piece"].max()
    assert (ensemble.lineage()["fate"] == "died").sum() == 8000 - len(cells)


def test_a_filament_may_die_out(tmp_path, engine):
    model = make_model(
        tmp_path, IDLE + "d = 1", "death: {chance: 20}\ntransport: [{species: X, rate: d}]\n" + growing()
    )
    ensemble = run(
        model, replicates=2, engine=engine, protocol=[{"at": 4, "cells": "50%", "set": {"X": 0}, "cut": "50%"}]
    )
    final = hc.statistics(ensemble).query("time_h == 5").set_index("quantity")["value"]
    assert final["cells"] == 0 and final.drop("cells").isna().all() and hc.histograms(ensemble).empty
    for draw in (hc.draw_filament, hc.draw_kymograph, hc.draw_tree):
        assert draw(ensemble).axes


def test_lateral_inhibition_gives_colliers_numbers(engine):
    model = hc.load_model(ROOT / "models" / "lateral_inhibition.yaml").with_parameters(irregularity=0)
    start = [{"at": 0, "set": {"Notch": 1, "Delta": 1}}, {"at": 0, "cells": [1], "set": {"Notch": 0.99, "Delta": 0.99}}]
    pair = last(run(model, cells=2, hours=60, protocol=start, engine=engine))[["Notch", "Delta"]].to_numpy()
    assert pair == pytest.approx(np.array([[0.0101, 0.9899], [0.9899, 0.0101]]), abs=1e-4)
    states, growth = stability(model)
    assert states["value"].tolist() == pytest.approx([0.35377, 0.07399], abs=1e-5)
    assert growth["chain"].iloc[-1] == pytest.approx(0.5471, abs=1e-4)
    uniform = dict(zip(states["variable"], states["value"], strict=True))
    nudges = [
        {"at": 0, "cells": range(side, 40, 2), "set": {"Notch": f"Notch + {2e-4 * side - 1e-4}"}} for side in (0, 1)
    ]
    chain = run(model.with_parameters(uniform), cells=40, hours=8, protocol=nudges, engine=engine).states()
    wave = chain.query("cell == 21")["Notch"].to_numpy() - chain.query("cell == 20")["Notch"].to_numpy()
    assert np.log(wave[8] / wave[4]) / 4 == pytest.approx(0.5471, rel=0.01)


def test_polar_division_gives_lindenmayers_words(engine):
    states = run(hc.load_model(ROOT / "models" / "polar_division.yaml"), cells=1, hours=11, engine=engine).states()
    # Long or short, and in capitals if the older pole is on the left
    rules, word = {"L": "Sl", "l": "Ls", "S": "L", "s": "l"}, "L"
    for _, cells in states.groupby("time_h"):
        assert "".join(np.where(cells["size_um"] > 2, "l", "s")) == word.lower()
        word = "".join(rules[letter] for letter in word)
    assert states.groupby("time_h").size().tolist() == [1, 2, 3, 5, 8, 13, 21, 34, 55, 89, 144, 233]


def test_nitrogen_limits_growth():
    model = hc.load_model(ROOT / "models" / "nitrogen_limited.yaml")
    fixing, starving = (last(run(each, cells=60, hours=48)) for each in (model, model.with_parameters(a_f=0)))
    assert fixing["size_um"].sum() > 1.2 * starving["size_um"].sum()


REFUSED = {
    "readings: {a: colour}": "should be size, age",
    "readings: {X: age}": "gives X its value by its reactions",
    "readings: {a: size}": "only if the description has `growth`",
    "readings: {a: {neighbours: nobody}}": "'nobody' is not a species, a rule",
    "readings: {a: {neighbours: r}}": "itself read from the neighbours",
    "readings: {a: age}\ntraits: {a: {mean: 1}}": "another role",
    "traits: {a: {mean: r}}": "'r' is not a constant",
    "differentiation: {flag: a}": "a way to commit",
    "differentiation: {flag: a, signal: X}": "needs a `reset_level`",
    "death: {chance: -1}": "not negative",
    "death: {chance: falling}": "falling is not a finite number, or is a rate and negative",
    "growth: {rate: huge, initial_size: {mean: 1}, division_size: {mean: 1e9}}": "huge is a rate too high",
}


@pytest.mark.parametrize("description", REFUSED)
def test_bad_coupling_is_refused(tmp_path, description):
    with pytest.raises(hc.HeterocystError, match=r"model\.(yaml|ant)") as error:
        run(make_model(tmp_path, IDLE + "a = 0; r := a*X; falling := 1e-3*(1 - time); huge := 1e6*X", description))
    assert REFUSED[description] in str(error.value)


def test_what_the_filament_sets_cannot_be_set_in_vain(tmp_path):
    model = make_model(
        tmp_path, IDLE + "A = 0; v = 1; w = 2", "readings: {A: age}\ntraits: {v: {mean: 1}, w: {mean: w}}"
    )
    assert [*model.parameters] == ["w"] and (last(run(model.with_parameters(w=5)))["w"] == 5).all()
    for name in ("A", "v"):
        with pytest.raises(hc.HeterocystError, match=f"the filament sets {name}"):
            model.with_parameters({name: 1})
        with pytest.raises(hc.HeterocystError, match=f"step 1: the filament sets {name}"):
            run(model, protocol=[{"at": 1, "set": {name: 1}}])
