"""Seeds, the choice of step, precision and the limits of a run."""

import re

import numpy as np
import pandas as pd
import pytest

import heterocyst as hc
from heterocyst.filament.ensemble import simulation
from heterocyst.filament.runtime.budget import Budget
from support import disagreements, finish, make_model, start_filament

SMALL = {"replicates": 6, "cells": 40, "hours": 24, "every": 12}


def test_seeds_share_no_replicate():
    runs = [hc.simulate(seed=seed, replicates=40, hours=24, every=24).patterns()["pattern"] for seed in (1, 2)]
    assert pd.concat(runs).nunique() == 80


def test_a_replicate_is_the_same_whatever_the_threads_batches_and_kept_states(engine, tmp_path):
    whole = hc.simulate(engine=engine, **SMALL)
    for first, count in ((4, 2), (0, 4)):
        settings = SMALL | {"replicates": count, "first_replicate": first}
        hc.simulate(engine=engine, out=tmp_path / str(first), threads=3, keep=0, **settings)
    pd.testing.assert_frame_equal(hc.open_ensemble(tmp_path).patterns(), whole.patterns())


def test_running_out_of_capacity_changes_nothing(monkeypatch):
    roomy = hc.simulate(keep=0, **SMALL).patterns()
    monkeypatch.setattr(simulation, "budget", lambda *_: Budget(80, 0, 1000, 1))
    pd.testing.assert_frame_equal(hc.simulate(keep=0, **SMALL).patterns(), roomy)


def test_times_need_not_fit_the_step():
    ensemble = hc.simulate(replicates=1, cells=5, hours=1.1, every=1 / 3)
    assert ensemble.patterns()["time_h"].tolist() == pytest.approx([1 / 3, 2 / 3, 1, 1.1])


@pytest.mark.parametrize("decay", [40, 400, 1e9])
def test_fast_decay_needs_only_euler_maruyama(wild_type, engine, decay):
    model = wild_type.with_parameters(alpha_h=decay, a_h=0, a_p=0, mu=0, expression_noise=0)
    ensemble = hc.simulate(model, engine=engine, replicates=1, cells=10, hours=1)
    assert ensemble.provenance["stepper"] == "fast"
    np.testing.assert_allclose(ensemble.states().query("time_h == 1")["HetR"], 37.5 / decay, rtol=1e-3)


def test_kinetics_that_turn_fast_later_are_caught(tmp_path, engine):
    model = make_model(tmp_path, "species X = 1; k := piecewise(300, time > 2.5, 1); => X; k; X => ; k*X^2")
    ensemble = hc.simulate(model.with_parameters(X=2), engine=engine, replicates=1, cells=3, hours=4)
    np.testing.assert_allclose(ensemble.states().query("time_h >= 3")["X"], 1, rtol=1e-4)


def test_a_switch_in_a_rate_law_is_not_taken_for_speed(tmp_path):
    model = make_model(tmp_path, "species X = 5; => X; piecewise(100, X > 10, 1)", "initial_sd: {X: 3}")
    assert set(hc.simulate(model, replicates=1, cells=250, hours=3).patterns()["step_h"]) == {0.025}


@pytest.mark.parametrize("rate", ["X^2", "sqrt(2 - time)", "1/(2 - time)^2 * X", "1/(2.01 - time)"])
def test_a_blow_up_names_species_time_and_replicate(tmp_path, engine, rate):
    model = make_model(tmp_path, f"species Y = 1, X = 0.5; Y => ; Y; => X; {rate}")
    with pytest.raises(hc.HeterocystError, match=r"at [12][.\d]* h in replicate 7, X "):
        hc.simulate(model, engine=engine, replicates=1, first_replicate=7, cells=3, hours=5, out=tmp_path / "out")
    assert not list((tmp_path / "out").iterdir())


@pytest.mark.parametrize("scale", [1e-35, 1, 1e9, 1e30])
def test_values_outside_single_precision_are_still_right(tmp_path, scale):
    text = f"species X = {scale}; K = {scale}; => X; K * 3 * (X^5/K^4/K) / (1 + X^5/K^4/K); X => ; X"
    found = finish(start_filament(make_model(tmp_path, text), engine="roadrunner", cells=1, hours=4))
    ensemble = hc.simulate(hc.load_model(tmp_path / "model.yaml"), replicates=1, cells=1, hours=4)
    assert ensemble.states()["X"].iloc[-1] == pytest.approx(found.item(), rel=1e-5, abs=0)


def test_a_slow_change_survives_a_very_short_step(tmp_path):
    model = make_model(tmp_path, "species X = 1000; => X; 0.1")
    ensemble = hc.simulate(model, replicates=1, cells=1, hours=10, step=1e-4)
    assert ensemble.states()["X"].iloc[-1] == pytest.approx(1001)


@pytest.mark.long
def test_the_default_step_has_converged():
    coarse, fine = (
        hc.statistics(hc.simulate(replicates=200, hours=48, every=24, keep=0, step=step)) for step in (0.025, 0.005)
    )
    assert disagreements(coarse, fine).empty


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"hours": 5000}, "could reach"),
        ({"cells": 10**9}, "cells"),
        ({"cells": 0}, "greater than or equal to 1"),
        ({"replicates": 10**7}, "replicates"),
        ({"replicates": 10**6}, "GB before compression"),
        ({"every": 1e-5}, "stored times"),
        ({"cells": 10**5, "keep": 1}, "Set keep to 0"),
        ({"hours": float("nan")}, "hours"),
        ({"replicats": 3}, "Did you mean 'replicates'"),
    ],
)
def test_settings_past_a_limit_are_refused(settings, message):
    with pytest.raises(hc.HeterocystError, match=re.escape(message)):
        hc.simulate(**settings)
