"""The check of the data against a fitted model, and the warnings about bounds."""

import numpy as np
import pandas as pd
import pytest
from random_commitment import SMALL, counts

import heterocyst as hc
from heterocyst.config.study import load_study
from heterocyst.inference.posterior.posterior import summary_table
from heterocyst.inference.posterior.predictive_check import LEVEL, in_credible_region, outlying_columns
from heterocyst.inference.runner.parameter_space import ParameterSpace
from support import write

SHORT_FIT = SMALL | {"generations": 6, "replicates": 4, "population": 6}


@pytest.mark.parametrize("statistics", [1, 6, 200])
@pytest.mark.parametrize("distribution", ["normal", "lognormal", "standard_cauchy", "poisson"])
def test_the_level_holds_for_any_number_and_distribution_of_statistics(statistics, distribution):
    """If each data set takes a turn as the observed one, the share of alarms is exactly the false-alarm rate."""
    rows = getattr(np.random.default_rng(0), distribution)(size=(80, statistics))
    alarms = np.mean([len(outlying_columns(np.roll(rows, turn, axis=0), 0.01)) > 0 for turn in range(80)])
    assert alarms <= LEVEL if distribution == "poisson" else alarms == LEVEL


def test_one_simulation_without_a_pattern_hides_no_misfit():
    rows = np.random.default_rng(0).normal(size=(91, 6))
    rows[0, 2], rows[1] = 10, -50
    assert abs(rows[0, 2] - rows[1:, 2].mean()) < 2.5 * rows[1:, 2].std()
    assert outlying_columns(rows, 0.01).tolist() == [2]


def test_a_draw_beside_a_ridge_is_outside_the_credible_region():
    random = np.random.default_rng(0)
    draws = random.random((100, 1)) + 0.01 * random.normal(size=(100, 2))
    draws[0] = 0.45, 0.55
    inside = in_credible_region(draws)
    assert inside.sum() == 90 and not inside[0]


def test_a_posterior_that_reaches_a_bound_is_not_determined():
    ranges = {
        "determined": (0.6, 0.9),
        "bounded below only": (0.7, 1),
        "bounded above only": (0, 0.6),
        "at a bound": (0, 0.05),
        "undetermined": (0, 1),
    }
    draws = np.linspace(*np.transpose([*ranges.values()]), 1000)
    space, trials = ParameterSpace(dict.fromkeys(ranges, (0, 1))), np.full(len(ranges), 0.9)
    assert summary_table(space, draws, trials, trials, False)["status"].tolist() == list(ranges)


def test_a_fit_of_the_true_model_has_no_warning(model):
    fitted = hc.fit(
        model.with_parameters(a=0.2), observations=counts(model), parameters={"a": [0.03, 0.4]}, **SHORT_FIT
    )
    assert fitted.warnings == [] and fitted.determination["status"][0] == "determined"


def test_a_fit_names_the_statistic_that_it_misses(model, folder, tmp_path):
    """The model's intervals are geometric, and so never this regular."""
    regular = pd.DataFrame({"time_h": 2, "interval": [4, 5, 6], "count": [50, 100, 50]})
    with pytest.warns(UserWarning) as caught:
        fitted = hc.fit(
            model.with_parameters(a=0.3), observations=regular, parameters={"a": [0.01, 1]}, out=tmp_path, **SHORT_FIT
        )
    (warning,) = fitted.warnings
    assert "at 2 h, the interval variance is 0.5, where" in warning and "No estimate is at a bound" in warning
    assert [str(each.message) for each in caught] == [warning] and warning in (tmp_path / "parameters.yaml").read_text()
    config = write(
        tmp_path / "config.yaml",
        f"model: {folder / 'model.yaml'}\nparameters: parameters.yaml\nconditions: {{a: {{}}}}",
    )
    assert load_study([config]).warnings[0].endswith(f"parameters.yaml comes from a fit that warned: {warning}")


@pytest.mark.parametrize("method", [hc.fit, pytest.param(hc.infer, marks=pytest.mark.long)])
def test_a_truth_beyond_a_bound_is_blamed_on_that_bound(model, method):
    keys = SHORT_FIT if method is hc.fit else SMALL | {"simulations": 256}
    with pytest.warns(UserWarning):
        found = method(model.with_parameters(a=0.4), observations=counts(model), parameters={"a": [0.2, 0.6]}, **keys)
    bound, misfit = found.warnings
    assert "only from above" in bound and "its lower bound of 0.2" in bound and "within the bounds of a." in misfit


def test_a_fit_to_no_heterocysts_has_only_an_upper_limit(model):
    none = pd.DataFrame({"time_h": 2, "pattern": ["V" * 200] * 2})
    with pytest.warns(UserWarning, match="only from above.* its lower bound of 1e-09"):
        fitted = hc.fit(model.with_parameters(a=1e-3), observations=none, parameters={"a": [1e-9, 1]}, **SHORT_FIT)
    (found,) = fitted.determination.itertuples()
    assert found.status == "bounded above only" and found.lowest == pytest.approx(1e-9) and found.highest < 0.01


def test_a_fit_says_which_sample_it_cannot_check(model, capsys):
    bare = pd.DataFrame({"time_h": [2], "quantity": "heterocyst_percent", "value": 18.1})
    hc.fit(model.with_parameters(a=0.2), observations=bare, parameters={"a": [0.03, 0.4]}, **SHORT_FIT)
    assert "The check of the fit leaves out one sample" in capsys.readouterr().err
