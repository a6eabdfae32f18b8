"""Events whose triggers read the size or the neighbours, against what the definition gives."""

import numpy as np
import pytest

import heterocyst as hc
from heterocyst.common.warnings import HeterocystWarning
from support import make_model, simulated

NOISY = "species Z = 100; => Z; 100; Z => ; Z"
LANGEVIN, SSA = "noise: {strength: 1, species: [Z]}", "noise: {method: ssa, strength: 1, species: [Z]}"
FIRST_CELL = [{"at": 0, "cells": [0], "set": {"s": 1}}]
COMMITS = "differentiation: {flag: s, signal: g, reset_level: {mean: 0.5}, integral: {mean: 0}}"


@pytest.mark.parametrize(
    ("integrator", "level", "growth", "more"),
    [
        ("euler", "1.9", "", ""),
        ("rosenbrock", "1.9", "", ""),
        ("euler", "D", ", noise: 0.001", "traits: {D: {mean: 1.9, sd: 0.05}}"),
        ("rosenbrock", "rule", "", ""),
        ("auto", "1.9", "", SSA),
    ],
)
def test_an_event_at_the_division_size_fires_before_each_division(tmp_path, integrator, level, growth, more):
    events = f"at L >= {level}: n = n + 1; at L > {level}: past = 1; at 0.5 after L >= {level}: late = late + 1"
    network = f"species Z = 1; Z => ; Z; var L = 1; D = 1.9; rule := D + time/70; n = 0; past = 0; late = 0; {events}"
    growth = f"growth: {{rate: 0.5, initial_size: {{mean: 1.8}}, division_size: {{mean: {level}}}{growth}}}"
    model = make_model(tmp_path, network, f"readings: {{L: size}}\n{growth}\n{more}")
    last = hc.simulate(model, integrator=integrator, replicates=1, cells=1, hours=1).states().query("time_h == 1")
    assert last[["generation", "n", "late", "past"]].to_numpy().tolist() == [[1, 1, 1, 0]] * 2


def test_a_trigger_at_the_size_at_birth_gets_a_warning(tmp_path):
    growth = "growth: {rate: 1, initial_size: {mean: 1.813}, division_size: {mean: 2}}"
    model = make_model(tmp_path, "var L = 1; n = 0; k = 1; at L <= k: n = n + 1", f"readings: {{L: size}}\n{growth}")
    with pytest.warns(HeterocystWarning, match="holds only at about a cell's size at birth"):
        hc.simulate(model, replicates=1, cells=1, hours=1)
    assert hc.simulate(model.with_parameters(k=1.01), replicates=1, cells=1, hours=1).states()["n"].iloc[-1] == 1


def test_an_event_at_the_division_size_can_put_off_the_division(tmp_path):
    growth = "growth: {rate: 1, initial_size: {mean: 1.8}, division_size: {mean: D}}"
    model = make_model(tmp_path, "var L = 1; D = 2; at L >= 2: D = 3", f"readings: {{L: size}}\n{growth}")
    last = hc.simulate(model, replicates=1, cells=1, hours=1).states().query("time_h == 1")
    assert last["L"].tolist() == pytest.approx([2.8])


@pytest.mark.parametrize("integrator", ["euler", "rosenbrock"])
def test_an_event_at_the_division_size_can_make_the_cell_commit_instead(tmp_path, integrator):
    growth = "growth: {rate: 1, initial_size: {mean: 1.8}, division_size: {mean: 2}}"
    network = "var L = 1, s = 0; g = 0; at L >= 2: g = 1"
    model = make_model(tmp_path, network, f"readings: {{L: size}}\n{growth}\n{COMMITS}")
    ensemble = hc.simulate(model, integrator=integrator, replicates=1, cells=1, hours=1)
    assert ensemble.patterns()["pattern"].tolist() == ["H"]


@pytest.mark.parametrize(
    ("delay", "integrator", "noise"), [(0.04, "euler", LANGEVIN), (0.11, "rosenbrock", ""), (0.04, "auto", SSA)]
)
def test_a_relay_with_a_constant_delay_keeps_its_pace(tmp_path, delay, integrator, noise):
    event = f"at {delay} after nb > 0.1, t0=false, fromTrigger=false: s = 1, fired = time"
    network = f"{NOISY}; var nb = 0; s = 0; fired = 0; {event}"
    model = make_model(tmp_path, network, f"readings: {{nb: {{neighbours: s}}}}\n{noise}")
    values, _ = simulated(model, protocol=FIRST_CELL, integrator=integrator, cells=9, hours=1)
    assert values[-1, 1:, model.network.variables.index("fired")] == pytest.approx(delay * np.arange(1, 9), rel=1e-3)


@pytest.mark.parametrize(
    ("rest", "more"),
    [
        ("at nb > 0.1, t0=false: s = 1", ""),
        ("g' = nb; at g > 0.02: s = 1", ""),
        ("d = 0.04; at d after nb > 0.1, t0=false: s = 1", "traits: {d: {mean: 0.04, sd: 0.001}}"),
        ("at 0.04 after nb > 0.1, t0=false: g = 1", COMMITS),
    ],
)
def test_any_other_relay_gets_a_warning(tmp_path, rest, more):
    description = f"readings: {{nb: {{neighbours: s}}}}\n{LANGEVIN}\n{more}"
    model = make_model(tmp_path, f"{NOISY}; var nb = 0; s = 0; g = 0\n{rest}", description)
    with pytest.warns(HeterocystWarning, match=r"_E0 \(line 2\) can cause or prevent itself .* the reading nb"):
        hc.simulate(model, protocol=FIRST_CELL, replicates=1, cells=30, hours=0.5)


def test_a_wave_of_commitment_gets_a_warning_until_the_step_resolves_it(tmp_path):
    """Each cell commits 0.04 h after its neighbour, so that 26 have done so at 1.02 h."""
    fate = "differentiation: {flag: s, signal: nb, reset_level: {mean: 0.2}, integral: {mean: 0.0199}}"
    model = make_model(
        tmp_path, f"{NOISY}; var nb = 0, s = 0", f"readings: {{nb: {{neighbours: s}}}}\n{LANGEVIN}\n{fate}"
    )
    settings = {"protocol": FIRST_CELL, "replicates": 1, "cells": 40, "hours": 1.02, "every": 1.02, "keep_every": 1.02}
    with pytest.warns(HeterocystWarning, match="a commitment or a switch passes from cell to cell"):
        hc.simulate(model, **settings)
    assert hc.simulate(model, step=0.002, **settings).patterns()["pattern"][0].count("H") == 26
