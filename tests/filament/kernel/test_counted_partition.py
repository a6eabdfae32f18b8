"""Counted molecules at division, under dilution, and when they are given a value that is not a whole number."""

import numpy as np
import pytest
from scipy import stats

import heterocyst as hc
from support import make_model

CELLS, ALPHA = 4000, 1e-4
GROWTH = "rate: 1, initial_size: {mean: 1}, division_size: {mean: 2}"


@pytest.fixture(params=["auto", "rosenbrock"])
def counts(request, tmp_path):
    """Gives the final molecules of X in each cell, where one molecule is a concentration of 0.1."""

    def run(start, hours, description="", network="", protocol=None):
        model = make_model(
            tmp_path,
            f"compartment V = 3; species X in V = {start / 10}; X => ; 0*X; s = 0.3; {network}",
            f"noise: {{method: ssa, strength: s, species: [X]}}\n{description}",
        )
        settings = {"replicates": 1, "cells": CELLS, "keep": 1, "integrator": request.param}
        states = hc.simulate(model, hours=hours, protocol=protocol, **settings).states(0)
        found = states["X"][states["time_h"] == hours].to_numpy(float) * 10
        np.testing.assert_allclose(found, found.round(), rtol=1e-12, atol=1e-9)
        return found.round()

    return run


def assert_drawn_from(distribution, draws):
    ends = np.unique(distribution.ppf(np.linspace(0.01, 0.99, 20)))
    ends = ends[ends < distribution.support()[1]]
    expected = np.diff(distribution.cdf(ends), prepend=0, append=1) * len(draws)
    assert stats.chisquare(np.bincount(np.searchsorted(ends, draws), minlength=len(expected)), expected).pvalue > ALPHA


@pytest.mark.parametrize("start", [5, 10**9])
def test_an_unequal_split_is_binomial(counts, start):
    found = counts(start, 1.1, f"growth: {{{GROWTH}, daughter_share: {{mean: 0.3}}, partition: {{X: split}}}}")
    assert (found[::2] + found[1::2] == start).all()
    assert_drawn_from(stats.binom(start, 0.3), found[::2])


@pytest.mark.parametrize(("rate", "right"), [("1", 1 / 1.5), ("g", np.exp(-0.5))])
def test_dilution_takes_single_molecules(counts, rate, right):
    growth = GROWTH.replace("rate: 1", f"rate: {rate}")
    found = counts(30, 0.5, f"readings: {{z: size}}\ngrowth: {{{growth}, dilutes: true}}", "z = 1; g := z")
    assert_drawn_from(stats.binom(30, right), found)


def test_a_start_is_rounded_at_random(counts):
    assert_drawn_from(stats.bernoulli(0.3, loc=2), counts(2.3, 0.1))


def test_a_spread_is_rounded_with_its_mean_kept(counts):
    found = counts(20.3, 0.1, "initial_sd: {X: 0.2}")
    assert found.mean() == pytest.approx(20.3, abs=0.13) and found.var() == pytest.approx(4 + 1 / 6, abs=0.4)


def test_a_formula_is_rounded_in_each_daughter(counts):
    found = counts(5, 1.1, f"growth: {{{GROWTH}, partition: {{X: X / 2}}}}")
    assert_drawn_from(stats.binom(2, 0.5, loc=4), found[::2] + found[1::2])


def test_each_step_reads_whole_molecules(counts):
    protocol = [{"at": 0.05, "set": {"X": "X / 4"}}, {"at": 0.05, "set": {"X": "4 * X"}}]
    assert_drawn_from(stats.bernoulli(0.25, loc=1), counts(5, 0.1, protocol=protocol) / 4)


def test_a_new_strength_rounds_again(counts):
    assert_drawn_from(stats.bernoulli(0.25, loc=1), counts(5, 0.1, protocol=[{"at": 0.05, "set": {"s": 1.2}}]) / 4)
