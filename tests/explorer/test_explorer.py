"""Uses the page in Chromium, and checks which requests its server refuses."""

import json
import socket

import pandas as pd
import pytest
from browsing import HOSTILE, ask, assert_shows, simulated
from playwright.sync_api import expect

import heterocyst as hc
from support import cli, refusal, snakemake


def test_sliders_work_by_keyboard_and_the_last_move_wins(page):
    assert_shows(page, simulated())
    page.get_by_role("button", name="Pin to compare").press("Enter")
    slider = page.get_by_role("slider", name="a_n production of HetN in a heterocyst (nM/h)")
    for key in ["ArrowRight"] * 6 + ["Home"]:
        slider.press(key)
    assert_shows(page, simulated(a_n=0))
    assert page.locator("#series polyline").count() == 2
    page.keyboard.press("Tab"), page.keyboard.press("Tab"), page.keyboard.press("Enter")
    expect(page.get_by_label("Value of a_n", exact=True)).to_have_value("12000")
    page.locator("#time").press("End")
    assert_shows(page, simulated(), time=36)
    page.locator("#play").press("Space")
    expect(page.locator("#clock")).not_to_contain_text("36 h")


def test_observables_are_plotted_and_pinned_and_replace_the_intervals_without_heterocysts(page):
    page.select_option("#quantity", "cell_length")
    assert_shows(page, hc.simulate(observables={"y": "mean(size)"}, replicates=30, cells=60, hours=36), "y")
    expect(page.locator("#formula")).to_have_text("cell_length = mean(size)")
    page.select_option("#quantity", "HetR_mean"), page.click("#pin"), page.select_option("#model", index=1)
    expect(page.locator("#quantity option")).to_have_text(["lack", "cell_length", "Cells per filament"])
    expect(page.locator("#value")).to_contain_text(f"{-1 / (1 - 0.001 * 24):.3g} ±")
    expect(page.locator("#histogram")).to_be_hidden()
    assert page.locator("#series polyline").count() == 1
    with page.expect_download() as download:
        page.get_by_role("button", name="figure").click()
    assert download.value.path().read_bytes().startswith(b"%PDF")
    page.select_option("#quantity", "cell_length")
    assert page.locator("#series polyline").count() == 2


def test_errors_show_in_place_and_the_page_keeps_working(page):
    box = page.get_by_label("Value of a_p", exact=True)
    box.fill("-1"), box.press("Enter")
    expect(page.locator("#error")).to_contain_text("a_p is -1")
    page.click("#reset")
    page.select_option("[name=what]", "a_p"), page.fill("[name=at]", "99"), page.press("[name=at]", "Enter")
    expect(page.locator("#error")).to_contain_text("your steps, step 1: 99 h is past the end")
    page.get_by_role("button", name="Remove").click()
    expect(page.locator("#error")).to_be_hidden()
    page.select_option("#model", index=1)
    expect(page.locator(".slider label")).to_have_text(f"rate {HOSTILE} (1/min)")
    (
        page.get_by_role("slider", name="rate").press("End"),
        page.get_by_label("Value of rate").fill("5"),
        page.keyboard.press("Enter"),
    )
    expect(page.locator("#error")).to_contain_text("blows up")


def test_the_saved_config_repeats_the_screen(page, tmp_path):
    page.select_option("#condition", label=HOSTILE)
    page.get_by_role("slider", name="a_f fixation").press("PageUp")
    page.select_option("[name=what]", "b_p"), page.fill("[name=to]", "a_p"), page.fill("[name=cells]", "10%")
    page.get_by_role("button", name="Add step").click()
    assert_shows(
        page, simulated([{"at": 3, "set": {"a_n": 0}}, {"at": 8, "cells": "10%", "set": {"b_p": "a_p"}}], a_f=1580)
    )
    cli("init", tmp_path)
    for name in ("figure", "table", "SBML", "config"):
        with page.expect_download() as saving:
            page.get_by_role("button", name=name, exact=True).click()
        saving.value.save_as(tmp_path / saving.value.suggested_filename)
    assert (tmp_path / "figure.pdf").read_bytes().startswith(b"%PDF") and "step2" in (
        tmp_path / "model.xml"
    ).read_text()
    snakemake(tmp_path, "results/statistics.csv", "--configfile", "explored.yaml")
    repeated = pd.read_csv(tmp_path / "results" / "statistics.csv").drop(columns="condition")
    pd.testing.assert_frame_equal(repeated, pd.read_csv(tmp_path / "statistics.csv"))


def test_only_the_page_is_served(address):
    assert address.startswith("http://127.0.0.1:") and ask(address)[0] == 200
    for foreign in (
        {"token": ""},
        {"token": "token=%C3%A9"},
        {"Host": "example.org"},
        {"Origin": "http://example.org"},
        {"Origin": "null"},
    ):
        assert ask(address, **foreign)[0] == ask(address, "/view", "{}", **foreign)[0] == 403
    assert ask(address, "/../pyproject.toml")[0] == ask(address, "/save/other", "{}")[0] == 404
    for body in (
        "[",
        "[]",
        json.dumps({"controls": {"condition": "nobody"}}),
        json.dumps({"controls": {"model": 9, "condition": ""}}),
    ):
        assert ask(address, "/view", body)[0] == 400
    assert "past the limit of 200 MB" in ask(address, "/counts", "x", **{"Content-Length": "300000000"})[1]


def test_a_port_in_use_gets_a_message():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "this port is in use" in refusal("explore", "--port", taken.getsockname()[1], "--no-browser")


def test_the_series_keeps_the_width_of_its_band_and_breaks_where_it_is_undefined(page):
    page.evaluate("""() => {
        const shown = { times: [1, 8, 12, 16], marks: [], statistics: { q: [[90, 10, null, 5], [1, 4, null, 1]] } };
        drawSeries($("series"), { name: "q", label: "q" }, 8, shown);
    }""")
    band, line = (page.locator(f"#series {tag}").first.get_attribute("points") for tag in ("polygon", "polyline"))
    (_, upper, lower, _), (early, middle) = ([float(p.split(",")[1]) for p in each.split()] for each in (band, line))
    assert [middle - upper, lower - middle] == pytest.approx([(middle - early) * 8 / 80] * 2)
    assert page.locator("#series circle").count() == 1
