"""Counted molecules and the partition at division on the reference engine, against closed forms."""

import numpy as np
import pytest
from scipy import stats

import heterocyst as hc
from heterocyst.common.warnings import HeterocystWarning
from support import make_model

RARE = 1e-4  # A test fails at a p-value below this.
DOUBLING = "rate: 1, initial_size: {mean: 1}, division_size: {mean: 2}"


def ssa(species="X", strength=1):
    return f"noise: {{method: ssa, strength: {strength}, species: [{species}]}}\n"


@pytest.fixture
def run(tmp_path):
    def simulate(network, description, protocol=None, cells=400, hours=2, **settings):
        settings = {"replicates": 1, "step": 0.2, "keep": 999, "every": hours, "keep_every": hours} | settings
        model = make_model(tmp_path, network, description)
        ensemble = hc.simulate(model, engine="reference", protocol=protocol, cells=cells, hours=hours, **settings)
        return ensemble.states().query(f"time_h == {hours}")

    return simulate


def assert_follows(counts, distribution):
    """A randomised probability integral transform makes counts uniform, whatever their distribution."""
    assert np.allclose(counts, np.rint(counts), atol=1e-4)
    counts = np.rint(counts)
    uniform = distribution.cdf(counts) - np.random.default_rng(0).random(len(counts)) * distribution.pmf(counts)
    assert stats.kstest(uniform, "uniform").pvalue > RARE


def assert_mean(values, mean):
    assert stats.ttest_1samp(values, mean).pvalue > RARE


@pytest.mark.parametrize("reactions", ["=> X; V*k; X => ; V*d*X", "-> X; V*k; X -> ; V*d*X", "-> X; V*(k - d*X)"])
def test_birth_and_death_give_a_poisson_distribution_in_any_units(run, reactions):
    network = f"compartment V = 2; species X in V = 0; {reactions}; k = 0.3/60; d = 1/60"
    last = run(network, ssa(strength=0.1) + "time_unit: minute")
    assert_follows(last.X * 2 / 0.1, stats.poisson(6 * (1 - np.exp(-2))))


def test_the_two_state_gene_has_its_mean_and_variance(run):
    last = run("species G = 0.5, X = 5; => G; 1 - G; G => ; G; => X; 20*G; X => ; 2*X", ssa("G, X"), hours=3, cells=600)
    assert_follows(last.G, stats.bernoulli(0.5))
    assert_mean(last.X, 5)
    assert_mean((last.X - 5) ** 2, 5 * (1 + 20 * 0.5 / (2 + 2)))  # Peccoud and Ycart 1995


def test_hops_keep_a_poisson_distribution_and_stop_at_a_cut(run):
    network = "species X = 0; => X; a; a = 3"
    protocol = [{"at": 1, "set": {"a": 0}}]
    assert_follows(run(network, ssa() + "transport: [{species: X, rate: 2}]", protocol).X, stats.poisson(3))
    protocol = [{"at": 0, "set": {"a": 0}}, {"at": 0, "cells": [0], "set": {"X": 900}, "cut": [2]}]
    last = run(network, ssa() + "transport: [{species: X, rate: 0.3}]", protocol, cells=3).X.to_numpy()
    assert last.sum() == 900 and last[2] == 0
    assert stats.binomtest(int(last[1]), 900, (1 - np.exp(-1.2)) / 2).pvalue > RARE


@pytest.mark.parametrize(
    "growth", ["", "growth: {rate: 0.01, noise: 1e-4, initial_size: {mean: 1}, division_size: {mean: 9}}"]
)
def test_a_rate_may_follow_the_time_and_a_continuous_species(run, growth):
    last = run("species X = 0, C = 1; C => ; C; => X; C + 0.3*time^2", ssa() + growth, cells=250)
    assert_follows(last.X, stats.poisson(1 - np.exp(-2) + 0.8))


def test_a_rate_may_take_the_root_of_a_species_that_runs_out(run):
    last = run("species X = 0, C = 1; C => ; 2*sqrt(C); => X; 2*sqrt(C)", ssa(), cells=100)
    assert_follows(last.X, stats.poisson(1))


def test_a_continuous_species_follows_a_count_exactly(run):
    """C records the lifetime of one molecule."""
    last = run("species X = 1, C = 0; X => ; 8*X; => C; X", ssa(), cells=200, hours=3)
    assert stats.kstest(last.C, stats.expon(scale=1 / 8).cdf).pvalue > RARE


@pytest.mark.parametrize("more", ["", "; C = 0; C' = X"])
def test_an_event_sees_every_firing(run, more):
    network = f"species X = 0; => X; k; k = 9; T = 0; at X >= 3: T = time, k = 0{more}"
    last = run(network, ssa(), cells=150, hours=3)
    assert (last.X == 3).all() and stats.kstest(last["T"], stats.gamma(3, scale=1 / 9).cdf).pvalue > RARE


def test_values_are_rounded_at_random_and_a_timed_event_is_on_time(run):
    network = "species X = 0.25, Y = 0, Z = 0; Z => ; Z; at time > 1.03: Y = 1.5, Z = 4"
    last = run(network, ssa("X, Y, Z"), [{"at": 1, "set": {"X": "X + 2"}}])
    assert_follows(last.X - 2, stats.bernoulli(0.25))
    assert_follows(last.Y - 1, stats.bernoulli(0.5))
    assert_follows(last.Z, stats.binom(4, np.exp(-0.97)))


def test_a_firing_moves_continuous_species_too_and_stops_before_they_run_out(run):
    with pytest.warns(HeterocystWarning, match="reaction J could not fire"):
        last = run("species X = 0, C = 2.5, Y = 2; J: C => X; 20; Y => ; 20", ssa("X, Y"), cells=3)
    assert np.allclose(last[["X", "C", "Y"]], [2, 0.5, 0])


def test_with_strength_0_nothing_is_counted(run):
    assert np.allclose(run("species X = 0.5; X => ; X", ssa(strength=0), cells=1).X, 0.5 * np.exp(-2))


def test_dilution_thins_the_molecules(run):
    last = run("species X = 3; X => ; 0", ssa() + f"growth: {{{DOUBLING}, dilutes: true}}", hours=0.9, cells=250)
    assert_follows(last.X, stats.binom(3, 1 / 1.9))


def test_a_split_is_binomial_and_conserves_the_molecules(run):
    growth = f"growth: {{{DOUBLING}, daughter_share: {{mean: 0.3}}, dilutes: true}}"
    last = run("substanceOnly species X = 8; X => ; 0", ssa() + growth, hours=1.2).X.to_numpy()
    assert (last[::2] + last[1::2] == 8).all()
    assert_follows(last[::2], stats.binom(8, 0.3))


def test_daughters_copy_split_or_take_a_formula(run):
    network = """compartment V = 1; V' = 1; substanceOnly species A = 8, B = 8; species C in V = 6, D in V = 6, E = 0
        => E; q; p = 1; q = 2*p; F = 3; F' = 0"""
    partition = "{V: split, B: copy, D: split, p: p + 1, F: F * q}"
    last = run(
        network, f"growth: {{{DOUBLING}, daughter_share: {{mean: 0.25}}, partition: {partition}}}", cells=1, hours=1.25
    )
    volumes = np.array([0.75, 1.75])
    assert np.allclose(last.A, [2, 6]) and np.allclose(last[["B", "E", "F"]], [8, 3, 12])
    assert np.allclose(last.C * volumes, [1.5, 4.5]) and np.allclose(last.D * volumes, [1.5, 4.5])


@pytest.mark.parametrize(
    ("reaction", "message"),
    [
        ("=> X; 1 - time", "propensity of the reaction J is -"),
        ("=> X; 25 - 10*X", "propensity of the reaction J is -5"),
        ("=> X; 1e12", "reaction J fires so often"),
    ],
)
def test_a_run_that_cannot_go_on_names_the_reaction(run, reaction, message):
    with pytest.raises(hc.HeterocystError, match=message):
        run(f"species X = 0; J: {reaction}", ssa(), cells=2)
