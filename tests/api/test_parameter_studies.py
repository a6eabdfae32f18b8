"""The arguments of `scan`, `sobol`, `fit` and `infer` stay in step with the keys of a config."""

import inspect

import pytest

import heterocyst as hc
from heterocyst.api.parameter_studies.arguments import SECTIONS, study_from
from heterocyst.config.config import Config
from heterocyst.filament.settings import Sampling
from support import make_model, write


@pytest.mark.parametrize("function", SECTIONS)
def test_the_arguments_are_the_keys_of_the_section_and_the_settings(function):
    arguments = inspect.signature(getattr(hc, function)).parameters
    section = SECTIONS[function][1].model_fields.keys()
    # A parameter study stores no states, so it does not name the keys that say which to store.
    assert section | Sampling.model_fields.keys() - {"keep", "keep_every"} <= arguments.keys()
    others = {"config", "name", "protocol", "out", "threads", "overrides"}
    assert arguments.keys() <= section | Config.model_fields.keys() | others
    assert all(argument.default is None for argument in arguments.values()), "a default would override the config"


@pytest.mark.parametrize("function", SECTIONS)
def test_every_key_of_a_config_is_accepted_as_a_keyword(function):
    with pytest.raises(hc.HeterocystError, match=r"has no `\w+`"):
        getattr(hc, function)(**dict.fromkeys(Config.model_fields))
    with pytest.raises(hc.HeterocystError, match=rf"{function} \(batch_size\)"):
        getattr(hc, function)(batch_size=0)
    with pytest.raises(hc.HeterocystError, match=r"unknown key 'huors'.*hours"):
        getattr(hc, function)(huors=3)


def test_an_argument_goes_to_its_section_and_an_override_to_the_config():
    arguments = {"config": {"seed": 1, "cells": 9}, "name": "mine", "seed": 2, "cells": None, "replicates": 3}
    arguments |= {"parameters": {"d_p": [1]}, "overrides": {"parameters": {"a_p": 0}}, "observables": None}
    with study_from("scan", arguments) as study:
        config = study.config
    assert (config.seed, config.cells, config.replicates, config.parameters) == (2, 9, 192, {"a_p": 0})
    assert (config.scans["mine"].replicates, config.scans["mine"].parameters) == (3, {"d_p": [1]})


def test_a_scan_takes_its_model_protocol_and_engine_as_simulate_does(tmp_path):
    make_model(tmp_path, "species X = 1; => X; 0; h = 0; p = 1", "differentiation: {flag: h, chance: p}")
    model, protocol = tmp_path / "model.yaml", write(tmp_path / "steps.yaml", "- {at: 0.5, cells: [0], set: {h: 1}}")
    percentages = set()
    for engine in "vector", "reference":
        settings = {"protocol": protocol, "engine": engine, "replicates": 3, "cells": 30, "hours": 1}
        scanned = hc.scan(model, {"p": [1]}, **settings).set_index("quantity")["value"]
        simulated = hc.statistics(hc.simulate(model, **settings)).set_index("quantity")["value"]
        assert scanned["heterocyst_percent"] == pytest.approx(simulated["heterocyst_percent"])
        percentages.add(scanned["heterocyst_percent"])
    assert len(percentages) == 2  # The engines have their own random numbers.


def test_a_fit_says_that_it_ignores_another_engine():
    with pytest.warns(UserWarning, match="always runs on the vector engine"), pytest.raises(hc.HeterocystError):
        hc.fit(engine="reference")
