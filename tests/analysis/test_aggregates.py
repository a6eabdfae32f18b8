"""Aggregates of made-up filaments, against NumPy, a plain jackknife and the spread between independent ensembles."""

import numpy as np
import pytest

from heterocyst.analysis.patterns import SUMS
from heterocyst.analysis.summaries import Summaries
from heterocyst.common.quantities import QUANTITIES
from heterocyst.model.formulas.tree import evaluate_all
from heterocyst.model.observables.parsing import parse_observables
from heterocyst.model.observables.summary import stacked, summarise


def summaries(filaments, *formulas):
    """Each filament is an array of the value x of its cells, or a list of such arrays, one for each time."""
    texts = {f"o{number}": text for number, text in enumerate(formulas)}
    filaments = [each if isinstance(each, list) else [each] for each in filaments]

    def row(sample, x):
        return summarise(sample, *evaluate_all([sample.value, sample.subset], {"x": x}.get), np.arange(len(x)) == 0)

    samples = parse_observables(texts).samples
    rows = tuple(stacked([stacked([row(s, x) for x in filament]) for filament in filaments]) for s in samples)
    return Summaries(np.ones((len(filaments), len(filaments[0]), len(SUMS))), texts, rows)


def estimates(filaments, *formulas):
    return [each[:, len(QUANTITIES) :].squeeze() for each in summaries(filaments, *formulas).estimates()]


def pearson(filaments, distance):
    a, b = (np.concatenate([x[side] for x in filaments]) for side in (slice(-distance), slice(distance, None)))
    return np.corrcoef(np.r_[a, b], np.r_[b, a])[0, 1]


PLAIN = {
    "mean(x)": lambda x, _: x.mean(),
    "sd(x, x > 0) / mean(x^2)": lambda x, _: x[x > 0].std() / (x**2).mean(),
    "variance(x)": lambda x, _: x.var(),
    "fraction(x > 1, x > -1)": lambda x, _: (x[x > -1] > 1).mean(),
    "sum(x)": lambda x, filaments: x.sum() / len(filaments),
    "count(x < 0)": lambda x, filaments: (x < 0).sum() / len(filaments),
    "correlation(x, 3)": lambda _, filaments: pearson(filaments, 3),
}


@pytest.mark.parametrize("units", [None, 3])
def test_leaving_out_a_unit_gives_what_the_other_filaments_give(units):
    random = np.random.default_rng(1)
    filaments = [random.normal(random.normal(), 1, cells) for cells in (30, 0, 2, 17, 1, 50, 9)]
    count = units or len(filaments)
    kept = [filaments, *([x for k, x in enumerate(filaments) if k % count != unit] for unit in range(count))]
    expected = [[plain(np.concatenate(each), each) for plain in PLAIN.values()] for each in kept]
    found = summaries(filaments, *PLAIN)
    np.testing.assert_allclose(found.leave_one_out(units)[:, 0, len(QUANTITIES) :], expected, rtol=1e-10)
    np.testing.assert_allclose(found.values()[0, len(QUANTITIES) :], expected[0], rtol=1e-10)
    np.testing.assert_allclose(
        found.select([0, 3, 3]).values()[0, len(QUANTITIES)], np.r_[*filaments[:4:3], filaments[3]].mean()
    )


@pytest.mark.parametrize(("offset", "scale"), [(1e9, 1), (0, 1e-100), (0, 1e100)])
def test_nothing_cancels_at_any_offset_or_scale(offset, scale):
    filaments = list(np.random.default_rng(2).normal(size=(5, 40)))
    plain = np.array(estimates(filaments, "sd(x)", "correlation(x, 1)"))
    found = estimates([offset + scale * x for x in filaments], "sd(x)", "correlation(x, 1)")
    np.testing.assert_allclose(found, plain * [scale, 1], rtol=1e-5)


def test_equal_values_have_no_spread_and_no_correlation():
    values, errors = estimates(
        [np.full(n, 0.1) for n in (3, 7, 11)], "mean(x)", "sd(x)", "median(x)", "correlation(x, 1)"
    )
    np.testing.assert_array_equal([values, errors], [[0.1, 0, 0.1, np.nan], [0, 0, 0, np.nan]])


def test_what_is_undefined_is_empty_and_not_0():
    undefined = [
        "mean(x, x > 9)",
        "median(x, x > 9)",
        "mean(x, x > 9) > 1",
        "o0 > 1",
        "correlation(x, 4)",
        "mean(ln(x))",
    ]
    undefined += ["median(sqrt(x - 1))", "1 / count(x > 9)"]
    values, errors = estimates([np.arange(4.0)] * 2, *undefined, "count(x > 9)", "sum(x, x > 9)", "median(ln(x))")
    assert np.isnan([values[:-3], errors[:-3]]).all()
    assert values[-3:].tolist() == [0, 0, pytest.approx(np.log(2) / 2)]
    assert np.isnan(estimates([np.arange(4.0)], "mean(x)", "median(x)")[1]).all()  # a single filament


@pytest.mark.parametrize("sizes", [(1, 1, 1), (2048, 0, 37), (2049, 20000, 20), (4095, 4095)])
def test_a_quantile_is_exact_for_short_filaments_and_within_the_stated_rank_for_long_ones(sizes):
    random, probabilities = np.random.default_rng(3), np.array([0, 0.01, 0.3, 0.5, 0.97, 1])
    filaments = [random.lognormal(random.normal(), 1, cells) for cells in sizes]
    values, errors = estimates(filaments, *(f"quantile(x, {q})" for q in probabilities))
    margin = 0.00025 * (max(sizes) > 2048) * (probabilities % 1 > 0)
    low, high = (np.quantile(np.concatenate(filaments), probabilities + side * margin) for side in (-1, 1))
    assert (low * (1 - 1e-12) <= values).all() and (values <= high * (1 + 1e-12)).all()
    assert np.isnan(errors[[0, -1]]).all()


@pytest.mark.parametrize(("replicates", "cells"), [(16, 30), (60, 1)])
def test_standard_errors_match_the_spread_between_ensembles(replicates, cells):
    """Each time is an independent ensemble, in which the cells of a filament share a random effect."""
    random, ensembles = np.random.default_rng(4), 100
    x = random.normal(size=(replicates, ensembles, cells)) + random.normal(0, 0.5, (replicates, ensembles, 1))
    formulas = ["mean(x)", "sd(x) / mean(x + 5)", "median(x)", "quantile(x, 0.8)", *["correlation(x, 1)"] * (cells > 1)]
    values, errors = estimates([list(each) for each in x], *formulas)
    # The spread of 100 values is itself uncertain by 7%.
    np.testing.assert_allclose(np.sqrt((errors**2).mean(axis=0)), values.std(axis=0, ddof=1), rtol=0.25)
