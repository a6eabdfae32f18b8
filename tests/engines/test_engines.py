"""Both engines compute what the model file says, and a mistranslation is caught."""

import shutil

import pandas as pd
import pytest

import heterocyst as hc
from heterocyst.engines import roadrunner, roadrunner_symbol, vector_code
from support import ENGINES, ROOT, make_model

SMALL = {"replicates": 6, "cells": 40, "hours": 24, "every": 12}


@pytest.mark.parametrize("model", ["wild_type", "model_2022"])
def test_engines_follow_one_trajectory_for_the_first_hour(model, request):
    model = request.getfixturevalue(model)
    first, second = (hc.simulate(model, engine=engine, replicates=2, hours=1).states() for engine in ENGINES)
    pd.testing.assert_frame_equal(first, second, rtol=1e-4, atol=1e-4)


def test_editing_a_rate_law_changes_both_engines(tmp_path, engine):
    for file in (ROOT / "models").glob("munoz_garcia_2016.*"):
        shutil.copy(file, tmp_path)
    network = tmp_path / "munoz_garcia_2016.ant"
    network.write_text(network.read_text().replace("(b_h + a_h*g)", "(b_h + 0*g)"))
    edited = hc.simulate(hc.load_model(network), engine=engine, **SMALL).patterns()["pattern"]
    assert not edited.str.contains("H").any()
    assert hc.simulate(engine=engine, **SMALL).patterns()["pattern"].str.contains("H").all()


def test_a_mistranslation_is_caught_by_libroadrunner(tmp_path, monkeypatch):
    monkeypatch.setenv("HETEROCYST_CACHE", str(tmp_path / "cache"))
    monkeypatch.setitem(vector_code._C_FUNCTIONS, "arcsinh", "atan")
    with pytest.raises(hc.HeterocystError, match=r"rate of change of X .* in libRoadRunner"):
        hc.simulate(make_model(tmp_path, "species X = 1; X => ; arcsinh(X)"), **SMALL)


@pytest.mark.parametrize("symbol", ["missing", "_ZN6rrllvm19LLVMExecutableModel7setTimeEd"], ids=["missing", "differs"])
@pytest.mark.parametrize("stiff", [0, 1e5], ids=["euler", "rosenbrock"])
def test_libroadrunners_public_call_gives_the_same_bits(tmp_path, monkeypatch, capsys, symbol, stiff):
    text = f"=> X; 90 + 10*sin(time); X => Y; X; Y => ; (1 + {stiff})*Y; X = 100; Y = 100"
    model, settings = make_model(tmp_path, text, "noise: {strength: 0.1, species: [X]}"), {"replicates": 1, "hours": 1}
    by_address = hc.simulate(model, engine="roadrunner", **settings).states()
    assert not capsys.readouterr().err
    monkeypatch.setattr(roadrunner_symbol, "_METHOD", symbol)
    roadrunner._say_once.cache_clear()
    pd.testing.assert_frame_equal(
        hc.simulate(model, engine="roadrunner", **settings).states(), by_address, check_exact=True
    )
    assert capsys.readouterr().err.count("only be called through Python") == 1
