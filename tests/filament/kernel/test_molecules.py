"""The kernel's binomial numbers and rounding, against SciPy's distributions."""

import numba
import numpy as np
import pytest
from scipy import stats

from heterocyst.filament.kernel.molecules import binomial, whole_molecules
from heterocyst.filament.kernel.random_numbers import mix_key

DRAWS, BINS, ALPHA = 200_000, 60, 1e-4


@numba.njit
def _binomials(trials, chance, out):
    for number in range(len(out)):
        out[number] = binomial(trials, chance, mix_key(int(trials % 1000), number))
    return out


@numba.njit
def _rounded(value, molecule, out):
    for number in range(len(out)):
        out[number] = whole_molecules(value, molecule, mix_key(0, number))
    return out


@pytest.mark.parametrize(
    ("trials", "chance"),
    [
        (1, 0.3),
        (7, 0.5),
        (19, 0.5),
        (20, 0.5),
        (34, 0.7),
        (500, 0.002),
        (1000, 0.99),
        (1e6, 0.4),
        (1e15, 5e-15),
        (1e13, 2e-12),
    ],
)
def test_binomial_numbers_have_the_exact_distribution(trials, chance):
    draws, exact = _binomials(float(trials), chance, np.empty(DRAWS)), stats.binom(int(trials), chance)
    levels = np.r_[1e-4, 1e-3, np.linspace(0, 1, BINS)[1:-1], 1 - 1e-3, 1 - 1e-4]
    ends = np.unique(exact.ppf(levels))
    ends = ends[ends < trials]
    expected = np.diff(exact.cdf(ends), prepend=0, append=1) * DRAWS
    assert stats.chisquare(np.bincount(np.searchsorted(ends, draws), minlength=len(expected)), expected).pvalue > ALPHA


@pytest.mark.parametrize("trials", [1e15, 1e20])
def test_a_huge_binomial_number_is_gaussian(trials):
    draws = _binomials(trials, 0.3, np.empty(DRAWS))
    assert stats.kstest((draws - 0.3 * trials) / np.sqrt(0.21 * trials), "norm").pvalue > ALPHA


@pytest.mark.parametrize(("trials", "chance", "right"), [(0, 0.5, 0), (9, 0, 0), (9, 1, 9)])
def test_a_certain_binomial_number(trials, chance, right):
    assert (_binomials(float(trials), float(chance), np.empty(100)) == right).all()


def test_rounding_keeps_the_mean_and_leaves_whole_numbers():
    counts = _rounded(0.23, 0.1, np.empty(DRAWS)) / 0.1
    assert set(counts.round(9)) == {2, 3}
    assert stats.binomtest(int((counts > 2.5).sum()), DRAWS, 0.3).pvalue > ALPHA
    assert (_rounded(0.3, 0.1, np.empty(100)) == 3 * 0.1).all()
