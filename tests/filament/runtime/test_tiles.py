"""A long filament comes out the same in tiles as in one piece."""

import pytest

import heterocyst as hc
from heterocyst.filament.ensemble import simulation
from heterocyst.filament.runtime import tiles
from support import make_model


@pytest.mark.parametrize("changes", [{}, {"window": 4, "end_leak": 0.3, "d_f": 900}])
def test_tiles_and_their_threads_change_no_cell(wild_type, engine, changes, monkeypatch):
    steps = [{"at": 3.01, "set": {"a_n": 9000}}, {"at": 5, "cells": "10%", "set": {"b_p": 5}}]
    settings = {
        "replicates": 1,
        "cells": 2000,
        "hours": 12,
        "every": 0.75,
        "keep": 0,
        "engine": engine,
        "protocol": steps,
    }
    model = wild_type.with_parameters(changes)
    whole = hc.simulate(model, **settings).patterns()
    assert whole["pattern"].iloc[-1].count("H") > 100
    monkeypatch.setattr(simulation, "MIN_TILED_CAPACITY", 0)
    monkeypatch.setattr(tiles, "_TILE_BYTES", 1)
    rounds, advance = [], tiles.Tiles.advance
    monkeypatch.setattr(tiles.Tiles, "advance", lambda *given: rounds.append(1) or advance(*given))
    for threads in (1, 3):
        assert hc.simulate(model, threads=threads, **settings).patterns().equals(whole)
    assert len(rounds) > 200


def test_a_partition_comes_out_the_same_in_tiles(tmp_path, monkeypatch):
    model = make_model(
        tmp_path,
        "substanceOnly species X = 50; => X; 20; X => ; 0.1*X; c = 0; c' = X / 100; S = 0; S' = c; var het = 0",
        """
        noise: {strength: 1, species: [X]}
        transport: [{species: X, rate: 0.5}]
        growth: {rate: 0.1, initial_size: {mean: 1.5, sd: 0.2}, division_size: {mean: 2}, partition: {c: 0, S: c}}
        differentiation: {flag: het, signal: S, reset_level: {mean: 0.1}, integral: {mean: 30}}
        """,
    )
    settings = {"replicates": 1, "cells": 2000, "hours": 10, "keep": 0, "integrator": "euler"}
    whole = hc.simulate(model, **settings).patterns()
    assert min(map(whole["pattern"].iloc[-1].count, "HV")) > 100
    monkeypatch.setattr(simulation, "MIN_TILED_CAPACITY", 0)
    monkeypatch.setattr(tiles, "_TILE_BYTES", 1)
    assert hc.simulate(model, **settings).patterns().equals(whole)
