"""A long filament comes out the same in tiles as in one piece."""

import pytest

import heterocyst as hc
from heterocyst.filament.ensemble import simulation
from heterocyst.filament.runtime import tiles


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
