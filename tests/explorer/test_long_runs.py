"""The page opens for a model that grows quickly, and refuses changes that would keep the server busy."""

import pytest
from playwright.sync_api import expect

import heterocyst as hc
from heterocyst.api.exploration.catalogue import read_catalogue
from heterocyst.api.exploration.scenario import Scenario
from heterocyst.common import limits
from heterocyst.explorer.views import describe
from support import ROOT, make_model


def test_only_a_model_that_grows_quickly_gets_a_shorter_run():
    (usual,), (quick,) = (
        read_catalogue(ROOT / "models" / f"{n}.yaml") for n in ("munoz_garcia_2016", "polar_division")
    )
    assert (usual.sampling.hours, usual.sampling.every, usual.note) == (96, 1, "")
    assert "simulated for 6 h, because the usual 96 h" in describe(quick)["note"]
    assert len(Scenario(quick, "as written", {}, []).ensemble(1).times) == 24


def test_a_preculture_that_would_take_very_long_is_refused(tmp_path):
    make_model(tmp_path, "X = 0; X' = a; a = 0")
    (entry,) = read_catalogue(tmp_path / "model.yaml")
    with pytest.raises(hc.HeterocystError, match=f"{(500_000 + 96) / 96:,.0f} times as long"):
        Scenario(entry, "as written", {}, [{"at": -500_000, "set": {"a": 1}}]).ensemble(1)


def test_a_costly_condition_of_the_config_is_not_refused(monkeypatch):
    monkeypatch.setattr(limits, "EXPLORED_CELL_STEPS", 1)
    (entry,) = read_catalogue(ROOT / "models" / "munoz_garcia_2016.yaml")
    assert Scenario(entry, "as written", {"a_n": 0}, []).ensemble(1).times[-1] == 96


def test_the_form_keeps_back_a_step_far_before_the_start(page):
    page.fill("[name=at]", "-1e5"), page.keyboard.press("Enter")
    assert "-1000 h at the earliest" in page.locator("[name=at]").evaluate("(box) => box.validationMessage")
    expect(page.locator("#steps li")).to_have_count(0)
    page.fill("[name=at]", "-1"), page.keyboard.press("Enter")
    expect(page.locator("#steps li")).to_have_count(1)
