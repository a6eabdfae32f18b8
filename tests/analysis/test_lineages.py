"""Single cells: ids, family trees and the statistics of time-lapse studies."""

import numpy as np
import pytest

import heterocyst as hc
from support import DATA, cli, make_model, table

GROWTH = "growth: {rate: 0.25, initial_size: {mean: 1}, division_size: {mean: 2}}"


@pytest.fixture(scope="module")
def ensemble():
    return hc.simulate(
        replicates=3, cells=60, hours=72, protocol=[{"at": -10, "set": {"b_f": 1000}}, {"at": 0, "set": {"b_f": 0}}]
    )


def test_the_tree_and_the_states_tell_one_story(ensemble):
    cells, states = ensemble.lineage(1).set_index("cell_id"), ensemble.states(1)
    for time, frame in states.groupby("time_h"):
        living = cells[~(cells["born_h"] > time) & ~(cells["ended_h"] <= time)]
        assert sorted(frame["cell_id"]) == living.index.tolist()
        assert frame["is_heterocyst"].tolist() == (living["committed_h"] <= time)[frame["cell_id"]].tolist()
    daughters = cells.dropna(subset="parent_id")
    assert (daughters.groupby("parent_id").size() == 2).all() and len(daughters) == 2 * (
        cells["fate"] == "divided"
    ).sum()
    assert daughters["born_h"].tolist() == cells["ended_h"][daughters["parent_id"]].tolist()
    history = ensemble.history(int(states["cell_id"].iloc[-1]), 1)
    assert history["time_h"].tolist() == sorted({*states["time_h"]}) and history["generation"].is_monotonic_increasing


def test_division_times(tmp_path, engine):
    model = make_model(tmp_path, "X' = 0; X = 0", GROWTH)
    found = hc.cell_statistics(hc.simulate(model, replicates=2, cells=5, hours=13, engine=engine)).set_index("quantity")
    assert found.loc["division_h", ["cells", "mean"]].tolist() == pytest.approx([2 * (10 + 20), 4], abs=0.03)
    assert found.drop("division_h")["mean"].isna().all()


def test_commitment_turning_back_and_the_place_in_the_interval(tmp_path, engine):
    fate = "differentiation: {flag: het, signal: X, reset_level: {mean: 0.5}, integral: {mean: 4}}"
    protocol = [
        {"at": 0, "cells": [0, 10], "set": {"het": 1}},
        {"at": 1, "cells": [2, 5, 7, 15], "set": {"X": 1}},
        {"at": 1.4, "cells": [7], "set": {"X": 0}},
        {"at": 3, "cells": [5], "set": {"X": 0}},
    ]
    model = make_model(tmp_path, "X' = 0; X = 0; het = 0", fate)
    ensemble = hc.simulate(model, protocol=protocol, replicates=2, cells=20, hours=6, engine=engine, out=tmp_path)
    cells = ensemble.lineage(0)
    assert cells["setback"][[2, 5, 7]].tolist() == pytest.approx([0, 0.5, 0.1], abs=1e-4)
    assert cells.loc[[2, 15], ["cells_left", "cells_right"]].fillna(-1).to_numpy().tolist() == [[1, 7], [4, -1]]
    assert np.flatnonzero(cells["imposed"]).tolist() == [0, 10]
    found = table(cli("lineage", tmp_path, "--statistics")).set_index("quantity")["mean"]
    assert found[["commitment_h", "turned_back_percent", "place_in_interval"]].tolist() == pytest.approx(
        [5, 100 / 3, 1.5 / 9], rel=0.006
    )
    assert hc.cell_statistics(ensemble, begun=0.05).set_index("quantity")["mean"]["turned_back_percent"] == 50
    assert table(cli("lineage", tmp_path, "--cell", 5))["X"].sum() == 4


def test_keeping_a_filament_does_not_change_it():
    kept, plain = (hc.simulate(replicates=2, cells=40, hours=48, keep=keep).patterns() for keep in (2, 0))
    assert kept.equals(plain)


def test_heterocysts_keep_their_hetr_and_the_pattern_stays(wild_type):
    bright, dark = (hc.simulate(wild_type.with_parameters(c_h=rate), replicates=4, hours=48) for rate in (600, 0))
    assert bright.patterns().equals(dark.patterns())
    levels = [each.states().query("is_heterocyst and time_h == 48")["HetR"].median() for each in (bright, dark)]
    assert levels[0] > 100 > 20 > levels[1]


def test_a_variable_keeps_its_column_whatever_its_name(tmp_path):
    model = make_model(tmp_path, "piece' = 1; piece = 5; cell_id' = 0; cell_id = 7", GROWTH)
    ensemble = hc.simulate(model, replicates=1, cells=2, hours=5)
    assert ensemble.history(4)[["piece", "cell_id"]].iloc[-1].tolist() == pytest.approx([10, 7], rel=1e-4)


def test_format_1_draws_its_kymograph_and_says_that_it_has_no_tree():
    old = hc.open_ensemble(next((DATA / "format_1").rglob("ensemble.parquet")))
    assert hc.draw_kymograph(old).axes and "cell_id" not in old.states()
    for ask in (old.lineage, lambda: hc.draw_tree(old), lambda: hc.cell_statistics(old)):
        with pytest.raises(hc.HeterocystError, match="format 1"):
            ask()


def test_format_2_as_it_was_first_written():
    stored = hc.open_ensemble(DATA / "format_2")
    assert stored.patterns()["pattern"].tolist() == ["VHV|VVV", "VVHVV|VVVVVV"] * 2
    assert stored.provenance["protocol"][1] == {"at": 1, "set": {}, "cut": [3]}
    assert stored.history(15)[["time_h", "cell_id", "b_p"]].to_numpy().tolist() == [[0, 0, 9], [1, 0, 9], [2, 15, 9]]
    assert stored.lineage()["fate"].value_counts().to_dict() == {"alive": 11, "divided": 5}


@pytest.mark.parametrize("engine", ["vector", "reference"])
@pytest.mark.parametrize("protocol", [None, [{"at": -1, "set": {"X": 1}}, {"at": 0, "set": {"divide_at": 2}}]])
def test_divisions_just_after_0_h_are_in_the_tree(tmp_path, engine, protocol):
    growth = "growth: {rate: 0.1, initial_size: {mean: 9}, division_size: {mean: divide_at}}"
    model = make_model(tmp_path, f"species X = 1; X' = 0; divide_at = {20 if protocol else 2}", growth)
    ensemble = hc.simulate(model, protocol=protocol, replicates=1, cells=2, hours=1, engine=engine)
    cells, states = ensemble.lineage(0), ensemble.states(0)
    assert len(cells) == 2 * (1 + 2 + 4 + 8) and set(states["cell_id"]) <= set(cells["cell_id"])
    assert cells["cell_id"][cells["parent_id"].isna()].tolist() == states.query("time_h == 0")["cell_id"].tolist()
    assert ensemble.history(int(states["cell_id"].iloc[-1]), 0)["time_h"].tolist() == [0, 0.5, 1]
