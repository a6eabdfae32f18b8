"""The counts here are drawn from closed forms, and not by the simulator."""

import math

import numpy as np
import pandas as pd
import pytest
from random_commitment import FATE, NETWORK

import heterocyst as hc
import level_model
from heterocyst.analysis.contrast.design import design_of
from heterocyst.analysis.contrast.messages import Messages
from heterocyst.api.counts import read_counts
from heterocyst.filament.settings import Settings
from heterocyst.inference.explanation.axes import Axis, prior_weights
from heterocyst.inference.explanation.ranking import rank_changes
from heterocyst.inference.explanation.simulator import BINS, Run, Simulator
from heterocyst.inference.explanation.statistics import histogram_statistics
from heterocyst.observations.options import Options

SETTINGS = Settings(cells=600, step=0.25)


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    folder = tmp_path_factory.mktemp("chance")
    (folder / "chance.ant").write_text(f"model chance\n{NETWORK}\nend")
    (folder / "chance.yaml").write_text(f"network: chance.ant\n{FATE}")
    return hc.load_model(folder / "chance.yaml")


def filaments(strain, rate, ageing=0, cells=500, count=3):
    rng = np.random.default_rng([*strain.encode()])
    rows = [
        (strain, culture, time, "".join(np.where(rng.exponential(size=cells) < hazard, "H", "V")))
        for time in (1, 3)
        for hazard in [rate * (time + ageing * time**2 / 2)]
        for culture in "abc" * count
    ]
    return pd.DataFrame(rows, columns=["strain", "culture", "time", "pattern"])


def explained(model, *tables, **keys):
    samples = read_counts(pd.concat(tables), Options(), combine_replicates=True).samples
    strains = {}
    for strain in design_of(samples, "WT", False, Messages()).strains:
        strains.setdefault(strain.name, []).append(strain)
    return rank_changes(strains.pop("WT"), strains, model, SETTINGS, **keys)


@pytest.fixture(scope="module")
def result(model):
    regular = filaments("regular", 0).assign(pattern="HVVVVVVVV" * 50)
    strains = filaments("same", 0.1), filaments("slow", 0.04), filaments("dead", 0), filaments("old", 0.1, 2), regular
    return explained(model, filaments("WT", 0.1), *strains)


def test_a_control_that_fits_is_left_alone_and_an_equal_strain_gets_none(result):
    assert result.adjusted == {}
    assert result.control_fit.is_good
    assert [each.parameter for each in result.rankings["same"].candidates if each.is_tied] == ["none"]


def test_two_factors_of_one_product_tie_and_cover_the_truth(result):
    ranking = result.rankings["slow"]
    tied = [each for each in ranking.candidates if each.is_tied]
    assert {each.parameter for each in tied} == {"a", "b"}
    assert all(0.3 < each.factors[1] < 0.4 < each.factors[2] < 0.5 and each.fit.is_good for each in tied)
    assert ranking.measurements == ()  # Nothing can tell them apart.
    assert sum(each.probability for each in ranking.candidates) == pytest.approx(1)
    assert tied[0].predictions[1].values["heterocyst_percent"] == pytest.approx(100 * -math.expm1(-0.12), rel=0.15)


def test_a_parameter_without_an_effect_keeps_its_prior_odds(result):
    idle = next(each for each in result.rankings["same"].candidates if each.parameter == "idle")
    assert idle.score == pytest.approx(math.log(0.4 / 0.6 * 0.2 / 4), abs=0.7)
    assert idle.factors[1:] == (0, math.inf)


def test_a_complete_loss_is_named(result):
    best = result.rankings["dead"].candidates[0]
    assert (best.value, best.lower) == (0, 0)
    assert best.factors[2] < 0.05


def test_a_parameter_that_is_zero_is_switched_on(result):
    best = result.rankings["old"].candidates[0]
    assert best.parameter == "ageing"
    assert 1.4 < best.lower < 2 < best.upper < 2.8
    assert math.isnan(best.factors[0])


def test_no_change_of_a_random_pattern_fits_a_regular_one(result):
    assert not result.rankings["regular"].is_explained
    assert all(each.is_explained for name, each in result.rankings.items() if name != "regular")


@pytest.mark.long
def test_factors_are_relative_to_the_adjusted_control_on_any_number_of_threads(model):
    tables = filaments("WT", 0.03), filaments("fast", 0.09, cells=40, count=30)
    first, second = (explained(model, *tables, parameters=["a"], threads=threads) for threads in (1, 3))
    assert first.adjusted["a"] == pytest.approx(0.03, rel=0.15)
    best = first.rankings["fast"].candidates[0]
    assert best.fit.is_good  # although its short filaments lack long intervals
    assert best.factors[1] < 3 < best.factors[2]
    assert repr(first) == repr(second)


@pytest.mark.long
def test_a_strain_that_equals_a_control_which_cannot_be_fitted_gets_none(model):
    found = explained(model, filaments("WT", 0.05, 3), filaments("same", 0.05, 3), parameters=["a"])
    assert not found.control_fit.is_good
    assert found.rankings["same"].candidates[0].parameter == "none"
    assert found.rankings["same"].is_explained


@pytest.mark.parametrize(("spread", "first"), [(0, "a"), (8, "none")])
def test_a_difference_is_judged_against_the_variation_between_cultures(model, spread, first):
    percentages = np.add.outer([26, 31], [-spread, 0, spread]).ravel()
    table = pd.DataFrame({"strain": np.repeat(["WT", "mutant"], 3), "culture": [*"abcdef"], "time": 3})
    table = table.assign(cells=5000, heterocysts=50 * percentages)
    assert explained(model, table, parameters=["a"]).rankings["mutant"].candidates[0].parameter == first


@pytest.mark.long
def test_an_earlier_level_separates_faster_decay_from_slower_production(tmp_path):
    model = level_model.model(tmp_path, {"P_mean": "mean(P)"})
    levels = [level_model.level(10.0), level_model.level(10.0, decay=1.5)]
    table = pd.DataFrame({"strain": ["WT", "mutant"], "time": 10, "quantity": "P_mean", "value": levels})
    ranking = explained(model, table.assign(standard_error=1e-4), parameters=["k", "decay"]).rankings["mutant"]
    factors = {each.parameter: each.factors[0] for each in ranking.candidates if each.is_tied}
    assert factors == pytest.approx({"k": 1 / 3, "decay": 3}, rel=0.1)
    assert ranking.measurements == ()  # Both are near their steady state at half that time.
    levels = [level_model.level(2.0), level_model.level(2.0, decay=3)]
    table = table.assign(time=2, value=levels, standard_error=1e-4)
    ranking = explained(model, table, parameters=["k", "decay"]).rankings["mutant"]
    assert [(each.statistic, each.time_h) for each in ranking.measurements] == [("P_mean", 1)]


def test_progress_rises_to_one_and_can_cancel(model):
    tables, fractions = (filaments("WT", 0.1), filaments("same", 0.1)), []
    explained(model, *tables, parameters=["a"], progress=lambda fraction, _: fractions.append(fraction))
    assert fractions == sorted(fractions)
    assert (fractions[0], fractions[-1]) == (0, 1)
    with pytest.raises(ZeroDivisionError):
        explained(model, *tables, progress=lambda fraction, _: 1 / (fraction < 0.1))


def test_l_moments_are_those_of_the_order_statistics():
    lengths = np.sort(np.random.default_rng(0).poisson(6, 20_000) + 1)
    rank = (np.arange(len(lengths)) + 0.5) / len(lengths)
    first, second, third, fourth = (np.polynomial.Legendre.basis(k)(2 * rank - 1) @ lengths for k in range(4))
    found = histogram_statistics(np.bincount(lengths, minlength=BINS))
    expected = second / first, third / second, fourth / second
    assert [found[name] for name in ("l_cv", "l_skewness", "l_kurtosis")] == pytest.approx(expected, abs=1e-4)


def test_the_prior_is_symmetric_and_favours_rates_and_thresholds():
    axis = Axis.around(-2.0)
    grid, prior = axis.prior()
    factors = np.array([axis.value(each) for each in grid]) / -2
    assert prior.sum() == pytest.approx(1)
    assert prior[(factors > 2) & (factors < 6)].sum() == pytest.approx(
        prior[(factors > 1 / 6) & (factors < 0.5)].sum(), abs=0.01
    )
    names = ["a_p", "d_p", "commitment_level", "commitment_level_sd", "initial_HetR", "b_p"]
    assert [*prior_weights(hc.load_model(), names).values()] == [1, 1, 1, 0.2, 0.2, 0.2]


def test_a_refused_value_gives_its_reason_and_fast_growth_starts_from_fewer_cells():
    simulator = Simulator(hc.load_model(), Settings(), [48], 1, lambda *_: None)
    refused, fast, fastest = simulator.run([Run({"rho": value}, 4) for value in (-1, 0.3, 0.6)], 1)
    assert "negative" in str(refused)
    assert "too long" in str(fastest)
    assert fast.sums("cells").mean() < 150 * 2 ** (48 * 0.3 / 2) / 2
    assert [(each.parameter, each.value) for each in simulator.skipped({})] == [("rho", -1), ("rho", 0.6)]
    assert simulator.skipped({"a_p": 1}) == ()


def test_a_change_in_the_wrong_direction_does_not_beat_no_change(model):
    """Ageing can only add heterocysts."""
    result = explained(model, filaments("WT", 0.1), filaments("slow", 0.01), parameters=["ageing"])
    first, second = result.rankings["slow"].candidates
    assert (first.parameter, first.fit.is_good, second.fit.is_good) == ("none", False, False)
