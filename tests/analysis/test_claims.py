"""Verdicts, and that every criterion of the paper can both hold and fail."""

import itertools

import numpy as np
import pandas as pd
import pytest

import heterocyst as hc
from heterocyst.analysis import claims as judging
from heterocyst.analysis.measures import Measures
from heterocyst.common.yamlfile import read_yaml
from heterocyst.config.claims import Claims, Criterion
from support import ROOT

PAPER = Claims.parse(read_yaml(ROOT / "paper" / "claims.yaml"))
CRITERIA = {f"{n}.{k}": c for n, claim in enumerate(PAPER.claims, 1) for k, c in enumerate(claim.criteria, 1)}


def judged(measures, *criteria):
    claims = Claims(model="m", claims=[{"statement": "s", "criteria": criteria}])
    summary, details = judging.judge(claims, measures, "m")
    return summary["verdict"].item(), details


class Invented:
    """Gives each measurement some value that such a measurement could have."""

    units = fewest_units = 10
    possible = (0.05, 0.5, 1, 1.02, 3, 10, 12, 20, 40, 50, 95, 100)

    def __init__(self, seed):
        self.random, self.given = np.random.default_rng(seed), {}

    def __call__(self, name, *arguments):
        if not arguments or name == "abs":
            return np.abs(*arguments) if arguments else name
        sign = self.random.choice([-1, 1]) if name in ("interval_skewness", "growth_rate", "sensitivity") else 1
        return self.given.setdefault((name, *arguments), np.full(11, sign * self.random.choice(self.possible)))


@pytest.mark.parametrize("criterion", CRITERIA.values(), ids=CRITERIA)
def test_each_criterion_can_hold_and_can_fail(criterion):
    verdicts = (judged(Invented(seed), criterion)[0] for seed in range(300))
    seen = itertools.accumulate(({verdict} for verdict in verdicts), set.union)
    assert {"reproduced", "not reproduced"} in seen


@pytest.fixture(scope="module")
def swapped(wild_type):
    """A run in which each strain is really another."""
    models = {"wild_type": {"a_p": 0}, "patS": {}, "hetN_no_fixed_nitrogen": {}, "patS_hetN": {}}
    ensembles = {name: hc.simulate(wild_type.with_parameters(each), replicates=24) for name, each in models.items()}
    return Measures(
        ensembles, None, pd.DataFrame({"state": 1, "wavenumber": [0, 1], "chain": [1, -1], "continuum": -1})
    )


def test_real_ensembles_of_the_wrong_strains_fail_the_claims(swapped):
    verdicts = judging.judge(PAPER, swapped, PAPER.model)[0].set_index("claim")["verdict"]
    assert len(verdicts) == 18
    assert set(verdicts[[1, 7, 18]]) == {"not reproduced"}
    assert set(verdicts[[5, 9]]) == {"partly"}
    assert set(verdicts[[2, 8, 10, 17]]) == {"not run"}
    assert set(judging.judge(PAPER, swapped, "another_model")[0]["verdict"]) == {"not run"}


def test_measurements_agree_with_the_statistics(swapped):
    expected = hc.statistics(swapped._ensembles["patS"]).set_index(["time_h", "quantity"]).loc[24, "interval_mean"]
    details = judged(swapped, Criterion(that="t", measure="2 * interval_mean(patS, 24)", above=0))[1]
    assert details[["value", "standard_error"]].iloc[0].tolist() == pytest.approx(2 * expected)


def test_an_oscillation_is_measured_through_a_trend(swapped, monkeypatch):
    times = np.arange(24, 97)
    monkeypatch.setattr(swapped, "_series", lambda *_: (5 + 0.1 * times + 1.5 * np.sin(2 * np.pi * times / 37))[None])
    assert swapped.swing("", "patS", 24, 96) == pytest.approx(1.5, rel=0.01)
    assert swapped.period("", "patS", 24, 96) == pytest.approx(37, rel=0.01)


@pytest.mark.parametrize(
    ("value", "error", "units", "outcome"),
    [(10, 0.1, 100, "holds"), (12, 0.1, 100, "fails"), (10.9, 0.1, 100, "undecided"), (11.1, 0.1, 100, "undecided"),
     (10, 0.1, 2, "undecided"), (10, np.nan, 1, "undecided"), (np.nan, np.nan, 100, "undecided")],
)  # fmt: skip
def test_an_outcome_needs_its_whole_confidence_interval(value, error, units, outcome):
    assert judging.outcome(Criterion(that="t", measure="m", above=9, below=11), value, error, units) == outcome


def test_an_undecided_criterion_leaves_a_claim_inconclusive():
    assert judging.verdict({"holds", "undecided"}) == "inconclusive"
