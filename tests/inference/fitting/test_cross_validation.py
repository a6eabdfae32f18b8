"""Fits that leave samples out, or that meet values which cannot be simulated."""

import pytest
from random_commitment import SMALL, counts

import heterocyst as hc


def test_a_fit_predicts_what_it_leaves_out(model):
    """The rate rises with time, so a constant one must predict worse than it fits."""
    observed = counts(model, replicates=30, ageing=3, a=0.03)
    with pytest.warns(UserWarning, match="cannot produce these data.* at 3 h, the mean interval"):
        fitted = hc.fit(
            model,
            observations=observed,
            parameters={"a": [0.02, 0.4]},
            generations=5,
            leave_out=True,
            **SMALL,
        )
    assert fitted.scores["predicted"].mean() > 1.2 * fitted.scores["after"].mean()
    assert (fitted.scores["baseline"] > 0).all()


@pytest.mark.filterwarnings("ignore:.*(ended worse|cannot produce)")
def test_a_lab_that_is_left_out_whole_cannot_be_predicted(model):
    observations = [{"file": counts(model), "lab": "A"}, {"file": counts(model).query("time_h == 3"), "lab": "B"}]
    keys = {"parameters": {"a": [0.03, 0.4]}, "per_lab": ["a"], "generations": 1, "replicates": 1} | SMALL
    with pytest.warns(UserWarning, match="without 2 samples at 3 h, no sample of the lab 'B' is left"):
        hc.fit(model, observations=observations, leave_out=True, **keys)


@pytest.mark.filterwarnings("ignore:.*cannot produce")
def test_a_fit_passes_over_what_cannot_be_simulated(model, tmp_path):
    """Below -1/3 the chance turns negative within the run. The start lies there, and the truth at its edge."""
    keys = {"observations": counts(model, replicates=40, ageing=-0.33), "parameters": {"ageing": [-1, 1]}} | SMALL
    said = []
    for _ in ("at first", "resumed"):
        with pytest.warns(UserWarning, match=r"\d+ of \d+ sets of parameters could not.* at ageing = -") as caught:
            fitted = hc.fit(model.with_parameters(ageing=-0.5), generations=8, replicates=16, out=tmp_path, **keys)
        said.append([str(each.message) for each in caught])
    assert said[0] == said[1] and "could not be simulated" in (tmp_path / "parameters.yaml").read_text()
    (found,) = fitted.determination.itertuples()
    assert found.fitted == pytest.approx(-0.33, abs=0.05) and found.status == "determined"
    assert fitted.scores["before"].isna().all() and fitted.scores["after"].notna().all()
    with pytest.raises(hc.HeterocystError, match="no estimate is left"):
        hc.fit(model, generations=2, **keys | {"parameters": {"ageing": [-2, -1]}})
