"""Known parameters are recovered from levels that are generated from a closed form."""

import numpy as np
import pandas as pd
import pytest

import heterocyst as hc
import level_model
from heterocyst.api.parameter_studies.arguments import study_from
from heterocyst.common.errors import HeterocystError
from heterocyst.config.study import load_study
from heterocyst.inference.fitting.loss import Loss
from heterocyst.inference.fitting.optimisation import Calibration

TRUE = level_model.level(k=0.02, decay=0.9)
SCALED = {"file": level_model.time_course(5e4 * TRUE + 300, 8, seed=2), "scale": True, "background": True}
SMALL = {"cells": 100, "step": 0.1, "threads": 1}


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    return level_model.model(tmp_path_factory.mktemp("model"))


def losses(model, observations, scored=slice(None), basis=None):
    arguments = {"config": model, "observations": observations, "cells": 50, "overrides": None, "observables": None}
    with study_from("fit", arguments) as study:
        loss = Loss(study, study.targets[scored], basis and study.targets[basis])
        return loss.per_sample(lambda _: {}, replicates=4, seed=1)


def test_the_loss_is_in_standard_errors_whatever_the_unit(model):
    measured = level_model.time_course(TRUE, 1e-3)
    plain = losses(model, measured)
    assert plain == pytest.approx(np.abs(TRUE - level_model.level()) / 1e-3, abs=1)
    in_other_units = measured.assign(value=1e6 * TRUE, standard_error=1e3)
    assert losses(model.with_parameters(k=1e4), in_other_units) == pytest.approx(plain, rel=1e-3)


def test_the_losses_of_counts_and_levels_in_one_table_add_up(model):
    levels = level_model.time_course(TRUE, 1e-3)
    counts = pd.DataFrame({"time_h": level_model.TIMES, "quantity": "cells", "value": 40, "standard_error": 1})
    both = pd.concat([levels.rename(columns={"time": "time_h"}), counts])
    assert losses(model, both) == pytest.approx(losses(model, levels) + (50 - 40) / 4)


def test_a_left_out_level_does_not_choose_its_own_scale(model):
    values = 100 * level_model.level() + np.array([0, 0, 0, 0, 0, 1])
    source = {"file": level_model.time_course(values, 0.1), "scale": True}
    assert losses(model, source, slice(5, None), basis=slice(5)) == pytest.approx([10], rel=0.02)


def test_a_posterior_needs_the_errors(model):
    measured = level_model.time_course(TRUE, 1).drop(columns="standard_error")
    with pytest.raises(HeterocystError, match="P_mean without a standard error"):
        hc.infer(model, observations=measured, parameters={"k": [0.001, 0.1]})


def test_a_fit_recovers_a_rate_with_the_scale_and_the_background(model, tmp_path):
    settings = {"generations": 6, "population": 6, "replicates": 1, "overrides": {"replicates": 8}, "out": tmp_path}
    fitted = hc.fit(model, observations=SCALED, parameters={"decay": [0.3, 3]}, **settings, **SMALL)
    assert fitted.parameters["decay"] == pytest.approx(0.9, rel=0.15)
    # The model's k is half of the true one, which the scale makes up for.
    assert fitted.scales[["scale", "background"]].to_numpy().tolist() == [pytest.approx([1e5, 300], rel=0.3)]
    assert pd.read_csv(tmp_path / "scales.csv")["signal"].tolist() == ["P"]


@pytest.mark.long
def test_a_fit_to_cells_needs_no_observables(tmp_path):
    random = np.random.default_rng(3)
    cells = pd.MultiIndex.from_product([level_model.TIMES, range(1, 9), range(1, 31)]).to_frame(index=False)
    cells.columns = ["time_h", "filament", "position"]
    cells["GFP"] = level_model.level(cells["time_h"], 0.02, 0.9) * random.normal(1, 0.2, len(cells))
    source, bounds = {"file": cells, "measures": {"GFP": "P"}}, {"k": [0.001, 0.1], "decay": [0.1, 3]}
    model = level_model.model(tmp_path, {})
    fitted = hc.fit(model, observations=source, parameters=bounds, generations=15, replicates=4, **SMALL)
    assert fitted.parameters == pytest.approx({"k": 0.02, "decay": 0.9}, rel=0.15)


@pytest.mark.long
@pytest.mark.parametrize("source", [SCALED, level_model.time_course(level_model.level(decay=0.9), 3e-4, seed=2)])
def test_a_posterior_is_narrow_and_near_the_truth(model, source):
    posterior = hc.infer(model, observations=source, parameters={"decay": [0.1, 3]}, simulations=256, **SMALL)
    draws = posterior.samples["decay"]
    assert abs(draws.mean() - 0.9) < 3 * draws.std() < 0.3
    assert (posterior.scales is not None) == (source is SCALED)


def test_a_config_asks_for_a_scale_and_gets_the_observables_that_it_needs(tmp_path):
    level_model.model(tmp_path)
    level_model.time_course(TRUE, 1).assign(quantity="GFP").to_csv(tmp_path / "gfp.csv", index=False)
    entry = "{file: gfp.csv, measures: {GFP: P}, scale: true, background: false}"
    (tmp_path / "config.yaml").write_text(f"model: rise.yaml\nconditions: {{a: {{}}}}\nobservations: [{entry}]")
    study = load_study([tmp_path / "config.yaml"])
    assert study.observables_of("a") == study.models["a"].observables == {"P_mean": "mean(P)"}
    scaling = study.targets[0].sample.scalings["P_mean"]
    assert (scaling.signal, scaling.has_scale, scaling.shift) == ("P", True, 0)


def test_a_close_fit_is_no_more_certain_than_the_measurements(tmp_path):
    """P is proportional to k, so weighted least squares gives k a relative error of `error / |P|`."""
    model = level_model.model(tmp_path).with_observables({"P_mean": "mean(P / gain)"})
    measured = level_model.time_course(level_model.level(), 2e-3)
    arguments = {"config": model, "observations": measured, "cells": 1, "overrides": None, "observables": None}
    with study_from("fit", arguments | {"parameters": {"k": [0.005, 0.02]}, "replicates": 2}) as study:
        row = Calibration(study, 1).identifiability(np.array([0.5])).iloc[0]
    assert np.log(row["highest"] / row["fitted"]) == pytest.approx(2e-3 / np.linalg.norm(level_model.level()), rel=0.02)


def test_a_level_that_the_model_leaves_undefined_is_not_reported_as_0(tmp_path):
    model = level_model.model(tmp_path, {"P_mean": "mean(P, P < 0)"})
    measured = level_model.time_course(TRUE, 1e-3)[:1]
    arguments = {"config": model, "observations": measured, "cells": 1, "overrides": None, "observables": None}
    with study_from("fit", arguments | {"parameters": {"k": [0.005, 0.02]}, "replicates": 2}) as study:
        [warning] = Calibration(study, 1).check(np.array([0.5]), pd.Series(["determined"]))
    assert "most simulations leave it undefined" in warning
