"""The quick path of `method: ssa`: its random numbers, its hops, its commitment, and what it refuses."""

from math import exp, sqrt

import numpy as np
import pytest
from scipy import linalg, stats

import heterocyst as hc
from heterocyst.common.errors import HeterocystError
from heterocyst.common.warnings import HeterocystWarning
from heterocyst.filament.ensemble.simulation import Simulation
from heterocyst.filament.settings import Settings
from support import make_model, start_filament

BIRTH_AND_DEATH = "species X = 0; birth: => X; k; decay: X => ; 2*X; k = 60"
HOPS = "transport: [{species: X, rate: 3}]\n"
GROWTH = "growth: {rate: 0.2, initial_size: {mean: 1.5, sd: 0.2}, division_size: {mean: 2}}\n"
NO_HOPS = "transport: [{species: X, rate: 0}]\n"  # but the next-subvolume method
BOTH_METHODS = pytest.mark.parametrize("transport", ["", NO_HOPS], ids=["direct", "next subvolume"])


def counted(folder, network, more="", species="X", strength=1):
    return make_model(folder, network, f"noise: {{method: ssa, strength: {strength}, species: [{species}]}}\n{more}")


def final(model, hours, protocol=None, **settings):
    settings = {"replicates": 1, "keep": 1, "every": hours, "keep_every": hours} | settings
    states = hc.simulate(model, hours=hours, protocol=protocol, **settings).states()
    return states[states["time_h"] == hours]


def assert_share(found, chance):
    assert np.mean(found) == pytest.approx(chance, abs=4.5 * sqrt(chance * (1 - chance) / len(found)))


@pytest.mark.parametrize("more", ["", HOPS, HOPS + GROWTH])
def test_a_replicate_is_the_same_however_it_is_run(tmp_path, more):
    model, settings = counted(tmp_path, BIRTH_AND_DEATH, more), {"cells": 21, "hours": 3, "keep": 3}
    whole = [*Simulation(model, Settings(replicates=3, **settings)).replicates(2)]
    (batch,) = Simulation(model, Settings(replicates=1, first_replicate=2, **settings)).replicates(1)
    at_once = Simulation(model, Settings(**settings)).filament(2)
    at_once.advance(at_once.setup.timing.steps)
    assert np.array_equal(whole[2].states[-1], batch.states[-1])
    assert np.array_equal(whole[2].states[-1][-1], at_once.values()[0])
    assert whole[2].firings == batch.firings != whole[1].firings


@BOTH_METHODS
@pytest.mark.parametrize("cells", [1, 3, 37])
def test_firings_at_a_constant_rate_are_poisson_in_each_step(tmp_path, transport, cells):
    filament = start_filament(counted(tmp_path, "species X = 0; => X; 5", transport), cells=cells, hours=1000)
    counts = [filament.values()[0] for _ in filament.visit(range(filament.setup.timing.steps + 1), lambda _: None)]
    firings = np.diff(counts, axis=0).astype(int).ravel()
    expected = stats.poisson(5 * filament.setup.timing.dt)
    chances = np.r_[expected.pmf(range(7)), expected.sf(6)]
    assert stats.chisquare(np.bincount(firings.clip(max=7)), chances * len(firings)).pvalue > 1e-4
    assert filament.firings.so_far.firings == firings.sum()


@pytest.mark.parametrize("cut", [[], [{"at": 0, "cut": [2]}]])
@pytest.mark.parametrize("rate", ["k", "own"])
def test_hops_follow_the_rates_of_junctions_and_ends(tmp_path, engine, rate, cut):
    network = "species X = 0, Y = 0; X => ; 0; Y => ; 0; k = 2; place = 0; own := 1 + place"
    more = f"readings: {{place: position}}\ntransport: [{{species: X, rate: {rate}, end_leak: 0.5}}]"
    protocol = [*cut, {"at": 0, "cells": [1, 3], "set": {"X": 50_000}}]
    found = final(counted(tmp_path, network, more), 0.4, protocol, cells=5, engine=engine)
    pieces = [np.arange(size) for size in found.groupby("piece").size()] if cut else [np.arange(5)]
    blocks = []
    for places in pieces:
        own = 1.0 + places if rate == "own" else np.full(len(places), 2.0)
        between = np.diag(own[:-1], 1) + np.diag(own[:-1], -1)
        leaks = 0.5 * own * (1.0 * (places == 0) + (places == places[-1]))
        blocks.append(between - np.diag(between.sum(axis=0) + leaks))
    expected = linalg.expm(0.4 * linalg.block_diag(*blocks)) @ [0, 50_000, 0, 50_000, 0]
    assert (np.abs(found["X"] - expected) < 4.5 * np.sqrt(expected)).all()


def test_a_hop_may_convert_a_molecule(tmp_path):
    network, more = "species X = 2000, Y = 0; X => ; 0; Y => ; 0", "transport: [{species: X, arrives_as: Y, rate: 50}]"
    found = final(counted(tmp_path, network, more, "X, Y", 0.5), 1, cells=3)
    assert (found["X"].sum(), found["Y"].sum(), found["Y"].iloc[1]) == (0, 6000, 4000)
    assert found["Y"].iloc[0] == pytest.approx(1000, abs=4.5 * sqrt(1000) / 2)


@BOTH_METHODS
@pytest.mark.parametrize(
    "needed", ["integral: {mean: 0.011}", "integral: {mean: 0}, unbroken_hours: 0.011"], ids=["integral", "hours"]
)
def test_a_cell_commits_even_if_its_signal_falls_in_the_same_step(tmp_path, transport, needed):
    more = f"{transport}differentiation: {{flag: h, signal: X, reset_level: {{mean: 0}}, {needed}}}"
    model = counted(tmp_path, "species X = 1; X => ; 100*X; var h = 0", more)
    (replicate,) = Simulation(model, Settings(replicates=1, cells=8000, hours=0.1)).replicates()
    assert_share(replicate.sample(0) == ord("H"), exp(-1.1))
    setbacks = replicate.lineage["lost"][np.isnan(replicate.lineage["committed"])]
    assert_share(setbacks < 0.5, (1 - exp(-0.55)) / (1 - exp(-1.1)))


@BOTH_METHODS
@pytest.mark.parametrize("cells", [1, 40])
@pytest.mark.parametrize("law", ["2.5 - X", "sqrt(2.5 - X)", "1/(3 - X)"])
def test_a_bad_propensity_names_its_reaction(tmp_path, transport, cells, law):
    network = f"species X = 0; first: X => ; 0.001*X; filling: => X; {law}; last: => X; 0.001"
    with pytest.raises(HeterocystError, match="the rate of filling is negative or not a finite number"):
        final(counted(tmp_path, network, transport), 100, cells=cells)


@BOTH_METHODS
def test_rounding_makes_no_propensity_negative_and_no_count(tmp_path, transport):
    network = "species X = 0, Y = 0.3; => X; 50*(0.3 - X); 2 Y => ; 10"
    found = final(counted(tmp_path, network, transport, "X, Y", 0.1), 1, cells=20)
    assert np.allclose(found[["X", "Y"]], [0.3, 0.1], rtol=1e-15)


@pytest.mark.parametrize(
    ("network", "more", "name"),
    [
        ("species X = 0, Y = 0; => X; 10; flood: => Y; 1e10", "", "flood"),
        ("species X = 10, Y = 0; doubling: => X; 20*X; Y => ; Y", "", "doubling"),
        ("species X = 1e4, Y = 0; X => Y; 1", "transport: [{species: X, rate: 1e5}]", "the transport of X"),
    ],
)
def test_too_many_firings_are_refused_early(tmp_path, network, more, name):
    with pytest.raises(HeterocystError, match=f"{name} fires so often"):
        final(counted(tmp_path, network, more, "X, Y"), 96, cells=16)


@pytest.mark.parametrize("cells", [16, 1600])
@pytest.mark.parametrize(
    ("network", "protocol"),
    [("species X = n; X => ; 100*X", None), ("species X = 0; => X; k; k = 100*n", [{"at": 0.01, "set": {"k": 0}}])],
)
def test_a_burst_of_firings_is_not_refused(tmp_path, network, protocol, cells):
    each = 4e7 / cells
    left = final(counted(tmp_path, f"{network}; n = {each}"), 1000, protocol, cells=cells)["X"].mean()
    assert left == pytest.approx(each if protocol else 0, rel=1e-3)


def test_a_long_ensemble_warns_at_its_start(tmp_path):
    simulation = Simulation(counted(tmp_path, "species X = 0; birth: => X; 100"), Settings(replicates=20_000, keep=0))
    with pytest.warns(HeterocystWarning, match=r"about 3e\+10 firings.*birth"):
        next(simulation.replicates())


def test_progress_is_reported_and_can_stop_a_run_within_a_step(tmp_path):
    reports = []

    def report(fraction):
        reports.append(fraction)
        if len(reports) == 3:
            raise KeyboardInterrupt

    filament = start_filament(counted(tmp_path, "species X = 0; => X; 1e8"), cells=16, hours=0.5)
    with pytest.raises(KeyboardInterrupt):
        next(filament.visit([1], report))
    assert 0 < sum(reports) < 0.1
