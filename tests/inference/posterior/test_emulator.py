"""The posterior from an emulator, and the predictions of left-out samples."""

import numpy as np
import pandas as pd
import pytest
from random_commitment import SMALL, counts
from scipy import stats

import heterocyst as hc
from heterocyst.inference.posterior.emulator import EmulatedTable
from heterocyst.inference.posterior.regression import QUANTILES
from heterocyst.inference.posterior.sequential_monte_carlo import tempered_draws


def test_tempering_finds_a_narrow_ridge_and_leaves_other_axes_uniform():
    def loss(points):
        return np.abs(points[:, 0] - 0.3) / 0.01 + np.square(points[:, 1] + points[:, 2] - 1) / (2 * 0.02**2)

    draws = tempered_draws(loss, 8, 4000, np.random.default_rng(0))
    expected = stats.laplace(0.3, 0.01), stats.norm(1, 0.02), stats.uniform()
    for values, exact in zip((draws[:, 0], draws[:, 1] + draws[:, 2], draws[:, 7]), expected, strict=True):
        assert stats.kstest(values, exact.cdf).statistic < 0.04


def test_the_emulator_gives_the_exact_posterior_and_avoids_failed_values():
    """With Laplace noise whose scale is the temperature, the generalised posterior is the ordinary one."""
    random = np.random.default_rng(0)
    points = random.random((600, 2))
    works = points[:, 1] < 0.7
    simulated = [points[works, :1] + random.laplace(0, 0.03, (works.sum(), 1)), 0 * points[works]]
    table = EmulatedTable(points[works], points[~works], simulated, [[0.4], [1, 1]], [(0, 1), (0, 1)], 0.03, seed=0)
    lower, _, upper = np.quantile(table.draws((0, 1)), QUANTILES, axis=0)
    assert [lower[0], upper[0]] == pytest.approx(stats.laplace(0.4, 0.03).ppf([0.05, 0.95]), abs=0.02)
    assert [lower[1], upper[1]] == pytest.approx([0.035, 0.665], abs=0.04)
    assert table.draws((1,))[:, 0].std() > 0.25


@pytest.mark.long
def test_the_emulator_recovers_each_lab_and_predicts_better_than_copying(model, tmp_path):
    """The smallest sample has 37 intervals, whose sampling error is a distance of about 2 cells."""
    observations = [{"file": counts(model, seed, a=a), "lab": lab} for seed, lab, a in ((1, "A", 0.06), (2, "B", 0.15))]
    keys = {"parameters": {"a": [0.03, 0.4]}, "per_lab": ["a"], "simulations": 512, "leave_out": True} | SMALL
    found = hc.infer(model, observations=observations, method="emulator", temperature=2, out=tmp_path, **keys)
    assert found.samples.median().to_dict() == pytest.approx({"a[A]": 0.06, "a[B]": 0.15}, rel=0.2)
    assert (found.summary["coverage"] > 0.82).all()
    assert found.left_out["distance"].mean() < found.left_out["baseline"].mean() / 2
    statistics = pd.read_csv(tmp_path / "left_out_statistics.csv")
    assert len(statistics) == 5 * len(found.left_out) and statistics["within"].mean() > 0.75


def test_a_temperature_needs_the_emulator(model):
    with pytest.raises(hc.HeterocystError, match="only with `method: emulator`"):
        hc.infer(model, observations=counts(model), parameters={"a": [0.03, 0.4]}, temperature=1, **SMALL)
