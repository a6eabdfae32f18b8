"""A long filament comes out the same in tiles as in one piece."""

import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import heterocyst as hc
from heterocyst.filament.ensemble import simulation
from heterocyst.filament.runtime import budget, tiles
from heterocyst.filament.runtime.filament import Filament
from heterocyst.filament.settings import Settings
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
        "keep_every": 0.25,  # at which cells also lengthen, between their usual steps
        "engine": engine,
        "protocol": steps,
    }
    model = wild_type.with_parameters(changes)
    whole = hc.simulate(model, **settings).patterns()
    assert whole["pattern"].iloc[-1].count("H") > 100
    monkeypatch.setattr(simulation, "MIN_TILED_CAPACITY", 0)
    monkeypatch.setattr(tiles, "_TILE_BYTES", 1)
    sweeps, sweep = [], tiles.Tiles._sweep
    monkeypatch.setattr(tiles.Tiles, "_sweep", lambda *given: sweeps.append(1) or sweep(*given))
    for threads in (1, 3):
        assert hc.simulate(model, threads=threads, **settings).patterns().equals(whole)
    assert len(sweeps) > 200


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


NETWORK = """
species X = 5, Y = 1; => X; vigour * (1 + het); X => ; decay * X; => Y; X / 10; Y => ; Y / 5
var vigour = 1; var luck = 0; var het = 0; decay = 0.1; rate = 0.2; wait = 0; var slope = 0; slope' = luck
seen = 0; at 0.3 after slope > 1: seen = 1
"""
DESCRIPTION = """
noise: {strength: 0.1, species: [X]}
transport: [{species: X, rate: 0.5}, {species: Y, rate: 60, end_leak: 0.2}]
initial_sd: {X: 1, slope: 1}
traits: {vigour: {mean: 1, sd: 0.2, inherited: true}, luck: {mean: 0, sd: 1}}
differentiation: {flag: het, signal: X, reset_level: {mean: 4, sd: 1}, integral: {mean: 25}, unbroken_hours: wait}
observables: {level: "mean(X)", top: "quantile(Y, 0.9)"}
"""
SIZES = "rate: rate, noise: 0.001, initial_size: {mean: 1.5, sd: 0.3}, division_size: {mean: 2, sd: 0.1}"
GROWTH = {
    "none": "",
    "diluting": f"growth: {{{SIZES}, dilutes: true}}",
    "polar": f"growth: {{{SIZES}, polar: true, daughter_share: {{mean: 0.4, sd: 0.05}}}}",
    "partitioned": f"growth: {{{SIZES}, dilutes: true, partition: {{slope: 0}}}}",
    "synchronous": "growth: {rate: rate, initial_size: {mean: 5}, division_size: {mean: 2}}",
}


@pytest.mark.parametrize("growth", GROWTH)
def test_cells_that_grow_and_divide_in_tiles_end_with_the_same_values(tmp_path, monkeypatch, growth):
    model = make_model(tmp_path, NETWORK, DESCRIPTION + GROWTH[growth])
    changes = {-0.33: {"decay": 0.2}, 0.5: {"wait": 2}, 2: {"rate": 0.05, "wait": 0}, 3.01: {"rate": 0.1, "wait": 2}}
    steps = [{"at": at, "set": values} for at, values in changes.items()]
    settings = {"replicates": 1, "cells": 700, "hours": 4.5, "every": 1.5, "keep": 0, "integrator": "euler"}
    final, patterns = [], Filament.patterns
    monkeypatch.setattr(Filament, "patterns", lambda self: final.append(self.cells.copy()) or patterns(self))
    whole = hc.simulate(model, protocol=steps, **settings)
    cells = final[-1]
    assert growth == "none" or cells.shape[1] > 1000
    monkeypatch.setattr(simulation, "MIN_TILED_CAPACITY", 0)
    monkeypatch.setattr(tiles, "_TILE_BYTES", 1)
    for threads, most_copied in ((1, 0), (3, tiles._MAX_COPIED), (4, np.inf)):
        monkeypatch.setattr(tiles, "_MAX_COPIED", most_copied)
        tiled = hc.simulate(model, protocol=steps, threads=threads, **settings)
        np.testing.assert_array_equal(final[-1], cells)
        assert tiled.patterns().equals(whole.patterns())
        assert hc.statistics(tiled).equals(hc.statistics(whole))


def test_a_filament_that_outgrows_its_room_in_tiles_starts_again(wild_type, monkeypatch):
    settings = {"replicates": 1, "cells": 500, "hours": 6, "keep": 0}
    whole = hc.simulate(wild_type, **settings).patterns()
    monkeypatch.setattr(simulation, "MIN_TILED_CAPACITY", 0)
    monkeypatch.setattr(budget, "room_for", lambda _: 560)
    assert len(whole["pattern"].iloc[-1]) > 560
    assert hc.simulate(wild_type, threads=2, **settings).patterns().equals(whole)


@pytest.mark.parametrize("threads", [1, 2, 7])
@pytest.mark.parametrize("count", [1, 3, 50, 1000])
def test_the_ranges_cover_every_tile_once_from_right_to_left(count, threads):
    ranges = tiles._shrinking_ranges(count, threads, 4)
    assert [tile for first, end in ranges for tile in reversed(range(first, end))] == [*reversed(range(count))]
    assert all(end - first <= max(4, end / threads) for first, end in ranges)  # so the other threads can catch up


def test_a_sweep_does_not_wait_for_a_thread_that_is_busy_elsewhere():
    with ThreadPoolExecutor(1) as pool:
        pool.submit((released := threading.Event()).wait, 10)
        done = tiles.Tiles(None, pool, 2)._share(list, [1, 2, 3])
        released.set()
    assert done == [[1, 2, 3]]


def test_a_failure_in_tiles_is_the_same_on_any_number_of_threads(tmp_path, monkeypatch):
    model = make_model(tmp_path, "X = 1; X' = -1; Y = 0; Y' = sqrt(X)", "initial_sd: {X: 0.1}")
    monkeypatch.setattr(simulation, "MIN_TILED_CAPACITY", 0)
    monkeypatch.setattr(tiles, "_TILE_BYTES", 1)
    settings = Settings(replicates=1, cells=3000, hours=2, keep=0, integrator="euler")
    messages = set()
    for threads in 1, 2, 5:
        with pytest.raises(hc.HeterocystError, match=r"at 0\.[5-7]\d* h in replicate 0, Y") as error:
            list(simulation.Simulation(model, settings, "ignore").replicates(threads))
        messages.add(str(error.value))
    assert len(messages) == 1
