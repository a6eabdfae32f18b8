"""Short cuts give what the plain way does: vector functions, tiles, and damped steps."""

import numpy as np
import pytest

import heterocyst as hc
from heterocyst.engines.equations import equations_of
from heterocyst.engines.vector import VectorEngine
from heterocyst.filament.ensemble import simulation
from heterocyst.filament.runtime import tiles
from heterocyst.model.formulas.tree import call
from support import cvode, error_of, make_model, simulated

EDGES = np.array([0, 1e-45, 1e-40, 1.2e-38, 0.5, 1, 1.5, 2, 3, 86, 88.72, 88.73, 2**24 + 2, 3.4e38, np.inf, np.nan])
EDGES = np.append(EDGES, -EDGES).astype(np.float32)


def computed(formula, *inputs):
    engine = VectorEngine(equations_of(("x", "y")[: len(inputs)], [formula]), np.float32, 2**19)
    return engine.rates(np.array(inputs))[0]


def units_off(found, exact):
    """In the last place. Infinities, NaN and signs must be the same."""
    rounded = exact.astype(np.float32)
    ordinary = np.isfinite(rounded) & (np.abs(exact) > 3e-38)
    assert np.array_equal(found[~np.isfinite(rounded)], rounded[~np.isfinite(rounded)], equal_nan=True)
    assert (np.abs(found[np.abs(exact) <= 3e-38]) <= 3e-38).all() and not found[exact == 0].any()
    return np.where(ordinary, np.abs(found - exact) / np.spacing(np.abs(rounded)), 0)


@pytest.mark.parametrize(("operator", "exact"), [("exp", np.exp), ("ln", np.log), ("log", np.log10)])
def test_vector_functions_over_the_whole_range(operator, exact):
    every_kind = np.arange(0, 2**32, 10_007, dtype=np.int64).astype(np.uint32).view(np.float32)
    x = np.concatenate([every_kind, EDGES, np.linspace(-90, 90, 50_000), np.linspace(0.5, 2, 40_000)], dtype=np.float32)
    with np.errstate(all="ignore"):
        assert units_off(computed(call(operator, "x"), x), exact(x.astype(float))).max() <= 5


def test_vector_powers_over_the_whole_range():
    random = np.random.default_rng(0)
    x = np.concatenate([EDGES.repeat(len(EDGES)), 10 ** random.uniform(-38, 38, 10**5), random.uniform(-9, 9, 10**5)])
    y = np.concatenate([np.tile(EDGES, len(EDGES)), random.uniform(-3, 3, 10**5), random.integers(-9, 9, 10**5) / 2])
    x, y = x.astype(np.float32), y.astype(np.float32)
    with np.errstate(all="ignore"):
        exact = x.astype(float) ** y.astype(float)
        chosen = ~np.isclose(np.abs(exact), 3.4e38, rtol=1e-3)  # where it may as well overflow
        allowed = 4 + 4 * np.nan_to_num(np.abs(np.log(np.abs(exact))))
        assert (units_off(computed(call("power", "x", "y"), x, y)[chosen], exact[chosen]) <= allowed[chosen]).all()


def test_a_power_that_is_rounded_is_exact():
    exponents = np.arange(11, dtype=np.float32)
    assert computed(call("floor", call("power", "x", "y")), 0 * exponents + 3, exponents).tolist() == [
        3**k for k in range(11)
    ]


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


def test_a_fast_species_takes_long_damped_steps(tmp_path, engine):
    text = "species F = 0, S = 1; => F; 5000*S; F => ; 2000*F; S => ; 0.1*F"
    ours, integrator = simulated(make_model(tmp_path, text), cells=20, hours=8, engine=engine)
    assert integrator == "fast" and error_of(ours[:, 0], cvode(text, 8, 9, "FS")) < 0.02


def test_a_damped_species_has_its_own_variance_and_passes_on_its_noise(tmp_path):
    text = "species M = 50, P = 50; => M; 3000; M => ; 60*M; => P; M; P => ; P"
    model = make_model(tmp_path, text, "noise: {strength: 1, species: [M]}")
    ensemble = hc.simulate(model, replicates=1, cells=20_000, hours=6, keep_every=6)
    final = ensemble.states().query("time_h == 6")
    assert next(ensemble.groups("pattern"))["step_h"][0].as_py() * 60 > 0.3
    assert [final["M"].var(), final["P"].var()] == pytest.approx([50, 50 / 61], rel=0.08)
