"""The general path of the exact method, where counted and continuous species affect each other."""

from math import exp

import numpy as np
import pytest
from scipy import integrate, linalg, special, stats

import heterocyst as hc
from filament.test_few_molecules import BIRTH_AND_DEATH, FILLED, assert_moments, final_states, poisson, ssa
from heterocyst.common.errors import HeterocystError
from heterocyst.common.warnings import HeterocystWarning
from support import make_model

HOPS = "transport: [{species: X, rate: 2}]\n"
NO_DIVISION = "initial_size: {mean: 1}, division_size: {mean: 100}"
WITH_AND_WITHOUT_HOPS = pytest.mark.parametrize("hops", ["", HOPS])


def run(folder, network, description, hours, engine="vector", cells=4000, **settings):
    return final_states(folder, network, description, engine, hours, cells=cells, **settings)


def test_hops_keep_a_poisson_distribution_that_a_continuous_species_integrates(tmp_path, engine):
    states = run(tmp_path, f"{BIRTH_AND_DEATH}; Y = 0; Y' = X", ssa("X") + HOPS, 1, engine)
    assert_moments(states["X"], *poisson(FILLED))
    assert_moments(states["Y"], 3 - FILLED / 2)
    counts = states["X"].to_numpy() - FILLED
    assert_moments(counts[1:] * counts[:-1], 0)


def test_hops_conserve_molecules_and_every_moment_is_counted(tmp_path):
    network = "species X = 3; X => ; 0; Y = 0; Y' = X*exp(-time)"
    states = run(tmp_path, network, ssa("X") + HOPS, 2, cells=37)
    assert states["X"].sum() == 111 and states["X"].std() > 0
    assert states["Y"].sum() == pytest.approx(111 * (1 - exp(-2)), rel=1e-6)


def test_events_see_every_arrival(tmp_path):
    """Each cell counts how often it gains its first molecule and loses its last."""
    network = "species X = 1; X => ; 0; n = 0; at X > 0.5, t0=false: n = n + 1; at X < 0.5: n = n - 1"
    states = run(tmp_path, network, ssa("X") + "transport: [{species: X, rate: 100}]", 0.5, cells=40)
    assert (states["n"] == (states["X"] > 0)).all() and states["X"].max() > 1


def test_a_molecule_leaks_and_converts(tmp_path):
    """X hops into a continuous species, and so does each molecule but those that leak."""
    network = "species X = 5, Y = 0; X => ; 0; Y => ; 0"
    states = run(tmp_path, network, ssa("X") + "transport: [{species: X, arrives_as: Y, rate: 1}]", 0.5)
    assert_moments(states["X"], *stats.binom.stats(5, exp(-1)))
    assert states["X"].sum() + states["Y"].sum() == pytest.approx(5 * 4000, abs=10)


def test_a_continuous_source_hops_in_whole_molecules(tmp_path):
    network = "species X = 0, Y = 100; X => ; 0; Y => ; 0"
    description = ssa("X") + "transport: [{species: Y, arrives_as: X, rate: 0.01}]"
    states = run(tmp_path, network, description, 1)
    assert_moments(states["Y"], *stats.binom.stats(100, exp(-0.02)))
    assert states["X"].sum() + states["Y"].sum() == pytest.approx(100 * 4000)


@WITH_AND_WITHOUT_HOPS
def test_a_continuous_trigger_changes_a_propensity(tmp_path, hops):
    network = "species X = 0; => X; k; k = 0; Y = 1; Y' = -Y; at Y < 0.6: k = 400; at Y < 0.594: k = 0"
    assert_moments(run(tmp_path, network, ssa("X") + hops, 0.6)["X"], *poisson(400 * np.log(0.6 / 0.594)))


@pytest.mark.parametrize(("flow", "speed"), [("-0.37", 0.37), ("-0.5*Y", 0.15)])
def test_a_narrow_peak_in_a_continuous_species_is_not_missed(tmp_path, flow, speed):
    network = f"species X = 0; => X; 1000*exp(-((Y - 0.3)/0.0002)^2); Y = 1; Y' = {flow}"
    assert_moments(run(tmp_path, network, ssa("X"), 20, cells=500)["X"], *poisson(0.2 * np.pi**0.5 / speed))


def test_an_event_rounds_a_count_at_random(tmp_path):
    states = run(tmp_path, "species X = 0; X => ; 0; at time > 0.01: X = 1.15", ssa("X", 0.5), 0.1)
    assert set(states["X"]) == {1, 1.5}
    assert_moments(states["X"], 1.15)


def test_a_shared_reaction_conserves_the_sum(tmp_path, engine):
    states = run(tmp_path, "species X = 0, Y = 10; Y -> X; Y - 3*X", ssa("X", 0.5), 3, engine)
    assert states["X"].add(states["Y"]).to_numpy() == pytest.approx(10)
    assert_moments(states["X"] * 2, *stats.binom.stats(20, 0.25))


def test_a_continuous_species_that_stops_a_reaction_gives_a_warning(tmp_path):
    with pytest.warns(HeterocystWarning, match="uptake"):
        states = run(tmp_path, "species X = 0, Y = 2.5; uptake: Y => X; 50", ssa("X"), 1, cells=20)
    assert (states["X"] == 2).all() and (states["Y"] == 0.5).all()


@pytest.mark.parametrize("rate", [30, 1e4, 1e9])
def test_a_propensity_follows_a_stiff_species(tmp_path, rate):
    """After G turns on at the rate 2, Y approaches 1 at this rate and makes X."""
    network = f"species G = 0, X = 0; => G; 2*(1 - G); Y = 0; Y' = {rate}*(G - Y); => X; 20*Y"
    mean = integrate.quad(lambda t: 2 * exp(-2 * (0.5 - t)) * 20 * (t - (1 - exp(-rate * t)) / rate), 0, 0.5)[0]
    assert_moments(run(tmp_path, network, ssa("G, X"), 0.5)["X"], mean)


def test_feedback_gives_the_first_firing_its_survival_function(tmp_path):
    network = "species X = 0; => X; 300*Y^2*(1 - X); Y = 0; Y' = 1 - X"
    law = stats.weibull_min(3, scale=0.01 ** (1 / 3))
    assert stats.kstest(run(tmp_path, network, ssa("X"), 1)["Y"], law.cdf).pvalue > 1e-4


def test_a_count_feeds_a_species_that_diffuses(tmp_path):
    """In an endless chain, the variance is a sum over the waves of the filtered telegraph process."""
    network = "species G = 0, P = 0; => G; 3*(1 - G); G => ; 3*G; => P; 40*G; P => ; 4*P"
    states = run(tmp_path, network, ssa("G") + "transport: [{species: P, rate: 20}]", 2)["P"][::8]
    decay = 4 + 40 * (1 - np.cos(np.linspace(0, np.pi, 1000)))
    assert_moments(states, 5, np.mean(400 / (decay * (decay + 6))))


@pytest.mark.parametrize("role", ["differentiation: {flag: het, chance: c}", "death: {chance: c}"])
def test_a_chance_follows_a_promoter_that_is_faster_than_the_step(tmp_path, role):
    network = "species G = 0; => G; 2*(1 - G); G => ; 1000*G; c := 1000*G; var het = 0"
    states = run(tmp_path, network, ssa("G") + role, 1)
    survival = linalg.expm(np.array([[-2, 2], [1000, -2000]]))[0].sum()
    spared = np.count_nonzero(~states["is_heterocyst"].astype(bool))
    assert stats.binomtest(spared, 4000, survival).pvalue > 1e-5


def test_growth_follows_a_count_and_dilutes(tmp_path):
    network = "species G = 0, X = 10; => G; 200*(1 - G); G => ; 200*G; X => ; 0; g := 0.2*G; Y = 0; Y' = g"
    states = run(tmp_path, network, ssa("G, X") + f"growth: {{rate: g, {NO_DIVISION}}}", 0.5, cells=100)
    assert states["size_um"].to_numpy() == pytest.approx(1 + states["Y"].to_numpy())
    growth = f"growth: {{rate: 1.5, dilutes: true, {NO_DIVISION}}}"
    states = run(tmp_path, "species X = 10; X => ; 0", ssa("X") + growth, 1, integrator="rosenbrock")
    assert_moments(states["X"], *stats.binom.stats(10, 0.4))


def test_a_continuous_signal_that_follows_a_count_commits(tmp_path):
    """S passes its reset level 0.1 h after G turns on, and must then stay there for 0.2 h."""
    network = "species G = 0; => G; 3*(1 - G); S = 0; S' = 10*G; var het = 0"
    fate = "differentiation: {flag: het, signal: S, reset_level: {mean: 1}, integral: {mean: 0}, unbroken_hours: 0.2}"
    assert_moments(run(tmp_path, network, ssa("G") + fate, 0.6, step=0.005)["is_heterocyst"], 1 - exp(-0.9))


@WITH_AND_WITHOUT_HOPS
def test_a_protocol_changes_the_strength_within_a_step(tmp_path, hops):
    network = "species X = 0; => X; 8*time; s = 1"
    states = run(tmp_path, network, ssa("X", "s") + hops, 1, protocol=[{"at": 0.51, "set": {"s": 0.25}}])
    assert_moments(states["X"], 4)
    assert (states["X"] * 4 % 1 == 0).all() and (states["X"] % 1 != 0).any()


def test_a_single_molecule_spreads_as_on_a_lattice(tmp_path):
    starts, network = np.arange(10, 10_000, 20), "species X = 0; X => ; 0"
    protocol, description = [{"at": 0, "cells": starts.tolist(), "set": {"X": 4}}], ssa("X") + HOPS
    counts = run(tmp_path, network, description, 0.5, cells=10_000, protocol=protocol, integrator="rosenbrock")["X"]
    for shift in (-1, 0, 2):
        assert_moments(counts.to_numpy()[starts + shift], *stats.binom.stats(4, special.ive(shift, 2)))


@pytest.mark.parametrize("law", ["1 - time", "sqrt(1 - time)"])
def test_a_bad_propensity_names_its_reaction(tmp_path, law):
    with pytest.raises(HeterocystError, match=r"at 1.* h .*the rate of making is negative or not"):
        run(tmp_path, f"species X = 0; making: => X; {law}", ssa("X"), 2, cells=3)


@WITH_AND_WITHOUT_HOPS
def test_too_many_firings_are_refused(tmp_path, hops):
    with pytest.raises(HeterocystError, match="making fires so often"):
        run(tmp_path, "species X = 0; making: => X; 1e20; at X < 0: X = 0", ssa("X") + hops, 2, cells=16)


@WITH_AND_WITHOUT_HOPS
def test_a_replicate_is_the_same_on_any_threads_and_in_any_batch(tmp_path, hops):
    network = f"{BIRTH_AND_DEATH}; Y = 0; Y' = X - Y; at Y > 2: X = X/3"
    growth = "growth: {rate: 1, initial_size: {mean: 1.5, sd: 0.2}, division_size: {mean: 2}}"
    model, settings = make_model(tmp_path, network, ssa("X") + hops + growth), {"cells": 20, "hours": 1, "keep": 3}
    together = hc.simulate(model, replicates=3, threads=2, **settings)
    alone = hc.simulate(model, replicates=1, first_replicate=2, threads=1, **settings)
    assert alone.states(2).equals(together.states(2)) and not together.states(1).equals(together.states(2))
