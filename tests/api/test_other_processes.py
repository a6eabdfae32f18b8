"""Models, results and errors can be pickled, so that they pass between processes."""

import copy
import multiprocessing
import pickle

import joblib
import pandas as pd
import pytest

import heterocyst as hc
from heterocyst.api.ensembles import under_protocol
from heterocyst.common import limits
from heterocyst.model.fingerprint import fingerprint
from heterocyst.observations.choice import AmbiguousLayoutError

PROTOCOL = [{"at": -1, "set": {"a_p": "0.5 * a_p"}}, {"at": 1, "set": {"a_h": 0}, "cells": "50%"}]


def crossed(value):
    return pickle.loads(pickle.dumps(value))


def outcome(model):
    return fingerprint(model), hc.simulate(model, replicates=2, cells=6, hours=2)


def assert_same(found, expected):
    assert found[0] == expected[0]
    pd.testing.assert_frame_equal(found[1].states(), expected[1].states(), check_exact=True)


@pytest.fixture(scope="module")
def models(tmp_path_factory):
    """Models whose files are gone."""
    folder = tmp_path_factory.mktemp("gone")
    (folder / "gene.ant").write_text("species M = 3; k = 20; => M; k; M => ; M")
    (folder / "gene.yaml").write_text("network: gene.ant\nnoise: {method: ssa, strength: 1, species: [M]}")
    counted = hc.load_model(folder / "gene.yaml")
    for file in folder.iterdir():
        file.unlink()
    changed = hc.load_model().with_parameters(a_n=9000).with_observables({"level": "mean(HetR)"})
    return [under_protocol(changed, PROTOCOL), counted.with_parameters(k=7)]


@pytest.mark.parametrize("duplicate", [crossed, copy.deepcopy, copy.copy])
def test_a_copy_of_a_used_model_gives_the_same_results(models, duplicate):
    for model in models:
        expected = outcome(model)
        assert duplicate(model) == model
        assert_same(outcome(duplicate(model)), expected)


def test_a_pickle_holds_no_hash_that_another_process_would_compute_differently(models):
    hash(models[0].network.reactions[0].rate)
    assert "_hash" not in vars(crossed(models[0]).network.reactions[0].rate)


def test_the_deepest_formula_can_be_copied(tmp_path):
    depth = limits.FORMULA_DEPTH - 5
    (tmp_path / "deep.ant").write_text(f"species X = 1; X' = {'sin(' * depth}X{')' * depth}")
    (tmp_path / "deep.yaml").write_text("network: deep.ant")
    model = hc.load_model(tmp_path / "deep.yaml")
    assert fingerprint(crossed(model)) == fingerprint(copy.deepcopy(model)) == fingerprint(model)


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize("method", ["fork", pytest.param("spawn", marks=pytest.mark.long)])
def test_a_pool_gives_the_results_and_the_errors_of_its_parent(models, method):
    expected = [outcome(model) for model in models]
    with multiprocessing.get_context(method).Pool(1) as pool:
        for found, own in zip(pool.map_async(outcome, models).get(300), expected, strict=True):
            assert_same(found, own)
        with pytest.raises(hc.HeterocystError, match="Did you mean 'a_p'") as raised:
            pool.apply_async(models[0].with_parameters, [{"A_P": 0, "a_h": -1}]).get(300)
    assert len(raised.value.problems) == 2


@pytest.mark.long
def test_joblib_gives_the_results_of_its_parent(models):
    found = joblib.Parallel(2)(joblib.delayed(outcome)(model) for model in models)
    for each, model in zip(found, models, strict=True):
        assert_same(each, outcome(model))


@pytest.mark.parametrize(
    "error", [hc.HeterocystError("a", "b"), hc.UnsupportedError("a"), AmbiguousLayoutError("f.csv", {"long": "3 rows"})]
)
def test_an_error_keeps_its_type_its_message_and_its_attributes(error):
    other = crossed(error)
    assert (type(other), str(other), vars(other)) == (type(error), str(error), vars(error))


def test_a_table_keeps_its_attrs():
    table = hc.observed(pd.DataFrame({"time_h": 24, "interval": [8, 9, 12, 10]}))
    assert table.attrs and crossed(table).attrs == table.attrs
