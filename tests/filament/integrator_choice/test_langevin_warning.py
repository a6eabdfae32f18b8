"""Langevin noise warns where it departs from the master equation, names the cause, and is otherwise quiet."""

import re

import pytest

import heterocyst as hc
from heterocyst.filament.ensemble.simulation import Simulation
from heterocyst.filament.settings import Settings
from support import make_model

POISSON = "species X = 0; => X; k; X => ; X; k = 50"
MESSENGER = "species X = 0, P = 0; => X; 0.05; X => ; X; => P; 1000*X; P => ; 0.5*P"
PAIR = "species On = 1, Off = 0; On => Off; On; Off => On; Off"
SIGNAL = "differentiation: {flag: h, signal: S, reset_level: {mean: 1000}}"
SWITCH_OFF = {"at": 2, "set": {"k": 0.05}}


def noisy(folder, network, species="X", more="", strength=1):
    return make_model(folder, network, f"noise: {{strength: {strength}, species: [{species}]}}\n{more}")


def warning_of(model, protocol=None, **settings):
    settings = {"replicates": 1, "cells": 4, "hours": 12, "every": 12, "keep_every": 12, "engine": "vector"} | settings
    with pytest.warns(UserWarning, match="Set `method: ssa`") as caught:
        hc.simulate(model, protocol=protocol, **settings)
    assert len(caught) == 1
    return str(caught[0].message)


@pytest.mark.parametrize("integrator", ["auto", "rosenbrock"])
@pytest.mark.parametrize(
    ("network", "species", "said"),
    [
        (MESSENGER, "X, P", "too few molecules of X"),
        (PAIR, "On, Off", "variance of O(n|ff) may be .*% too low"),
        ("species X = 0; B: => 100 X; 1; X => ; 4*X", "X", "reaction B changes X by 100 molecules"),
        ("species X = 3, P = 9; => X; 3; X => ; X; => P; 200/(1 + (10*X)^2); P => ; P", "X, P", "X for a rate law"),
        ("species X = 1; => X; 10*(1 - X); X => ; X", "X", "variance of X .* too high.* X for a rate law"),
    ],
    ids=["messenger", "pair", "bursts", "sharp repression", "promoter that is mostly on"],
)
def test_the_cause_is_named(tmp_path, network, species, said, integrator):
    assert re.search(said, warning_of(noisy(tmp_path, network, species), integrator=integrator, hours=6))


def test_the_stated_error_is_the_real_one(tmp_path):
    """The master equation has a Poisson distribution, with the mean k."""
    model = noisy(tmp_path, POISSON).with_parameters(k=0.6)
    with pytest.warns(UserWarning, match="at 8 h, the mean of X") as caught:
        found = hc.simulate(model, replicates=1, cells=8000, hours=8, every=8, keep=1, keep_every=8)
    stated = int(re.search(r"(\d+)% too high", str(caught[0].message))[1]) / 100
    assert stated == pytest.approx(found.states(0).query("time_h > 0").X.mean() / 0.6 - 1, rel=0.4)


def test_molecules_are_counted_from_the_strength_and_the_volume(tmp_path):
    network = "compartment c = 100; species X in c = 0.05; => X; c*0.05; X => ; c*X"
    hc.simulate(noisy(tmp_path, network, strength=0.1), replicates=1, cells=4, hours=6)
    assert "molecules of X" in warning_of(noisy(tmp_path, network, strength=10))


def test_a_species_that_is_rare_only_after_a_step_or_in_some_cells(tmp_path):
    model = noisy(tmp_path, POISSON)
    hc.simulate(model, replicates=1, cells=4, hours=12)
    assert "at 12 h, the mean of X" in warning_of(model, [SWITCH_OFF])
    assert "in some cells" in warning_of(model, [SWITCH_OFF | {"cells": [3]}], cells=20)


def test_noisy_diffusion_of_less_than_a_molecule(tmp_path):
    description = "noise: {strength: 1, species: [X], from_transport: true}\ntransport: [{species: X, rate: 2}]"
    model = make_model(tmp_path, "species X = 0.2; X => ; 0*X", description)
    assert re.search("variance of X .* too low", warning_of(model, cells=100))
    hc.simulate(model.with_parameters(X=20), replicates=1, cells=100, hours=12)


def test_a_fleeting_product_that_is_not_listed_does_no_harm(tmp_path):
    model = noisy(tmp_path, "species X = 100, Y = 0; => X; 100; X => Y; X; Y => ; 1e5*Y")
    found = hc.simulate(model, replicates=1, cells=2000, hours=3, keep=1, keep_every=3, engine="vector")
    assert found.states(0).query("time_h > 0").X.var() == pytest.approx(100, rel=0.15)


def test_growth_keeps_the_error_of_its_seed(tmp_path):
    assert "too high" in warning_of(noisy(tmp_path, "species X = 0; => X; 0.3 + X"), hours=6)


def test_beside_a_pattern_a_rare_species_counts_only_through_its_readers(tmp_path):
    network = f"{MESSENGER}; species S = 1; h = 0"
    hc.simulate(noisy(tmp_path, network.replace("1000*X", "100"), "X, P", SIGNAL), replicates=1, cells=4, hours=12)
    assert re.search("mean of P .* molecules of X", warning_of(noisy(tmp_path, network, "X, P", SIGNAL)))


def test_a_rare_species_counts_if_an_observable_reads_it(tmp_path):
    model = noisy(tmp_path, f"{MESSENGER.replace('1000*X', '100')}; species S = 1; h = 0", "X, P", SIGNAL)
    assert "of X" in warning_of(model.with_observables({"messengers": "mean(X)"}))


@pytest.mark.parametrize("changes", [{"b_h": 0, "a_h": 0}, {"b_n": "a_n"}, {"b_n": 1.2, "b_p": 0.3}])
def test_species_near_zero_in_the_2016_model_do_no_harm(changes):
    model = hc.load_model().with_parameters(changes)
    assert not Simulation(model, Settings(cells=40, hours=24, every=1)).warnings


def test_every_batch_gives_the_same_warning(tmp_path):
    model = noisy(tmp_path, POISSON).with_parameters(k=0.6)
    assert warning_of(model, seed=1) == warning_of(model, seed=2, first_replicate=7, replicates=3, threads=2)
