"""The summaries made during a run are those that NumPy makes of the stored states, and change nothing else."""

import numpy as np
import pytest

import heterocyst as hc
from heterocyst.filament.ensemble import simulation
from heterocyst.filament.ensemble.simulation import Simulation
from heterocyst.filament.runtime import tiles
from heterocyst.filament.settings import Settings
from heterocyst.model.observables.summary import ORDER_POINTS, summarise
from support import make_model

NETWORK = "species X = 30, Y = 0; => X; k; X => ; X; k = 30; var het = 0; beside = 0; twice := 2*X"
DESCRIPTION = """
    noise: {strength: 1, species: [X], method: %s}
    growth: {rate: 0.5, initial_size: {mean: 1.5, sd: 0.2}, division_size: {mean: 2}}
    differentiation: {flag: het, signal: X, reset_level: {mean: 31}, integral: {mean: 25}}
    readings: {beside: {neighbours: X}}
    death: {chance: 0.05}
"""
PROTOCOL = [{"at": 1, "set": {"k": 33, "X": "X + 5"}, "cut": [7]}, {"at": 1.26, "cells": "30%", "set": {"Y": 2}}]
# Each observable, and the value and the subset of its one sample, from the columns of a stored state
CASES = {
    "mean(X)": lambda s: (s.X, True),
    "sd(twice + k * time, heterocyst == 0)": lambda s: (
        2 * s.X + (33 if s.name >= 1 else 30) * s.name,
        ~s.is_heterocyst,
    ),
    "mean(size * generation + beside)": lambda s: (s.size_um * s.generation + s.beside, True),
    "mean(1/Y, Y > 0)": lambda s: (0.5, s.Y > 0),
    "correlation(X, 1)": lambda s: (s.X, True),
    "correlation(X, 3, het == 0)": lambda s: (s.X, ~s.is_heterocyst),
    "correlation(X, 100000)": lambda s: (s.X, True),
    "median(X)": lambda s: (s.X, True),
    "quantile(X / 3, 0.9, X > 29.5)": lambda s: (s.X / 3, s.X > 29.5),
}


def observing(model, *formulas):
    return model.with_observables({f"o{number}": formula for number, formula in enumerate(formulas)})


def first_replicate(model, **settings):
    [replicate] = Simulation(model, Settings(replicates=1, **settings), "ignore").replicates(quiet=True)
    return replicate


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("method", "settings"),
    [
        ("langevin", {"integrator": "euler"}),
        ("langevin", {"integrator": "euler", "engine": "roadrunner"}),
        ("langevin", {"integrator": "rosenbrock"}),
        ("ssa", {}),
        ("ssa", {"integrator": "rosenbrock"}),
    ],
)
def test_summaries_are_those_of_the_stored_states(tmp_path, monkeypatch, method, settings):
    monkeypatch.setattr(Simulation, "measure", lambda self: setattr(self, "_error", "ignore"))
    plain = make_model(tmp_path, NETWORK, DESCRIPTION % method)
    settings |= {"replicates": 1, "cells": 200, "hours": 2, "every": 0.5, "keep": 1, "protocol": PROTOCOL}
    ensemble, without = (hc.simulate(model, **settings) for model in (observing(plain, *CASES), plain))
    states, [found] = ensemble.states(), ensemble.observed()
    assert states.equals(without.states()) and ensemble.patterns().equals(without.patterns())
    assert states["is_heterocyst"].any() and states["piece"].max() > 3 and states["cell"].max() > 256
    tolerance = 1e-5 if settings.get("integrator") == "euler" else 1e-10  # Its states are stored in single precision.
    states = states.astype(dict.fromkeys(["X", "Y", "beside", "size_um"], float)).query("time_h > 0")
    for number, (hours, state) in enumerate(states.groupby("time_h")):
        state.name, starts = hours, np.diff(state["piece"], prepend=-1)
        for sample, rows, case in zip(observing(plain, *CASES).cell_samples, found, CASES.values(), strict=True):
            expected = summarise(sample, *case(state), starts)
            np.testing.assert_allclose(rows.between(number, number + 1).values, expected, rtol=tolerance)


def test_no_digits_are_lost_and_only_the_subset_must_be_finite(tmp_path):
    model = make_model(tmp_path, "species X = 0; => X; 0; P = 0", "readings: {P: position}")
    formulas = "sd(1e12 + P)", "sd(0.1)", "mean(1/P)", "mean(ln(P - 3), P == 4)", "mean(X, P < 0)"
    offset, constant, infinite, chosen, empty = (
        rows.values for rows in first_replicate(observing(model, *formulas), cells=301, hours=1).observed
    )
    assert offset.tolist() == [301, 1e12 + 150, 301 * (301**2 - 1) / 12, 0]
    assert constant.tolist() == [301, 0.1, 0, 0]
    assert not np.isfinite(infinite[1])
    assert chosen.tolist() == [1, 0, 0, 0] and not empty.any()


def test_an_event_that_a_birth_triggers_fires_before_the_cells_are_observed(tmp_path):
    growth = "growth: {rate: 1, initial_size: {mean: 1}, division_size: {mean: 2}}"
    model = make_model(tmp_path, "substanceOnly species X = 64; => X; 0; Y = 0; at X < 50: Y = 1", growth)
    [rows] = first_replicate(observing(model, "mean(Y)"), cells=1, hours=1.2, every=0.004).observed
    rows = rows.padded()
    assert (rows[:, 1] == (rows[:, 0] > 1)).all() and rows[-1, 0] == 2


def test_a_filament_that_starts_again_dies_out_or_stops_early(tmp_path):
    network = "species X = 1; => X; 0; speed := 4*X; risk := piecewise(1000, time > 1.6, 0)"
    growth = "growth: {rate: speed, initial_size: {mean: 1}, division_size: {mean: 2}}\ndeath: {chance: risk}"
    model = observing(make_model(tmp_path, network, growth), "mean(X)", "median(X)")
    ensemble = Simulation(model, Settings(cells=10, hours=2, every=0.5, keep=0), "ignore")
    whole, early = ensemble.replicate(0), ensemble.replicate(0, hours=1)
    cells = [len(whole.sample(number)) for number in range(4)]
    assert cells[2] > ensemble.budget.capacity and cells[3] == 0
    for rows, first_rows in zip(whole.observed, early.observed, strict=True):
        assert rows.padded()[:, 0].tolist() == cells and first_rows.padded()[:, 0].tolist() == cells[:2]


@pytest.mark.parametrize("cells", [ORDER_POINTS - 100, ORDER_POINTS + 500])
def test_a_long_filament_keeps_all_or_evenly_spaced_values_also_in_tiles(wild_type, monkeypatch, cells):
    model = observing(wild_type, "median(HetR)", "correlation(HetR, 2)")
    settings = {"cells": cells, "hours": 2, "keep_every": 2}
    whole = first_replicate(model, keep=1, **settings)
    values = whole.states[-1][4 + model.network.variables.index("HetR")]
    for sample, rows in zip(model.cell_samples, whole.observed, strict=True):
        np.testing.assert_allclose(rows.padded()[-1], summarise(sample, values, 1, np.zeros(len(values))), rtol=1e-10)
    monkeypatch.setattr(simulation, "MIN_TILED_CAPACITY", 0)
    monkeypatch.setattr(tiles, "_TILE_BYTES", 1)
    np.testing.assert_equal(first_replicate(model, keep=0, **settings).observed, whole.observed)


def test_the_summaries_count_towards_the_limits(wild_type):
    settings = Settings(replicates=50_000, keep=0)
    Simulation(wild_type, settings)
    with pytest.raises(hc.HeterocystError, match="the output would be"):
        Simulation(observing(wild_type, *(f"median(HetR + {k})" for k in range(3))), settings)
