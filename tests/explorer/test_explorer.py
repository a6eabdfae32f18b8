"""Uses the page in Chromium, and checks which requests its server refuses."""

import json
import re
import socket

import pandas as pd
from browsing import HOSTILE, ask, assert_shows, simulated
from playwright.sync_api import expect

import heterocyst as hc
from support import cli, refusal, snakemake, write

AMBIGUOUS_COUNTS = "interval,WT\n1,9\n2,12\n3,10\n4,8\n5,11"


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


def test_uploaded_counts_are_compared_and_an_ambiguous_layout_is_asked_about(page, tmp_path):
    file = write(tmp_path / "counts.csv", f"strain,time,interval\n{HOSTILE},30,9\n{HOSTILE},30,14\n{HOSTILE},30,7")
    page.set_input_files("#file", file)
    distance = hc.compare(file, simulated())["distance"][0]
    expect(page.locator("#distance")).to_contain_text(f"At 30 h. Distance from the prediction: {distance:.2f} cells")
    expect(page.locator("#reading")).to_contain_text("read as")
    assert page.locator("#histogram circle").count() >= 3
    page.set_input_files("#file", write(tmp_path / "two.csv", AMBIGUOUS_COUNTS))
    expect(page.locator("#reading")).to_contain_text(re.compile("^two.csv.*more than one way"))
    page.keyboard.press("Enter")
    expect(page.locator("#distance")).to_contain_text("Distance")
    page.set_input_files("#file", {"name": "../broken.xlsx", "mimeType": "text/plain", "buffer": b"PK\x03\x04"})
    expect(page.locator("#reading .fault")).to_contain_text("broken.xlsx")


def test_a_guess_in_reading_counts_is_shown_as_a_warning_until_an_option_settles_it(page, tmp_path):
    counts = "Stamm,interval,exclude\nWT,9,\nWT,14,<b>x</b>\nWT,7,"
    page.set_input_files("#file", write(tmp_path / "counts.csv", counts))
    expect(page.locator("#reading .warning")).to_contain_text(re.compile("^Warning: .*exclude"))
    assert page.locator("#reading b").count() == 0
    page.get_by_text("How to read it").click()
    page.fill("#option-columns", "ignore=exclude,strain=Stamm")
    page.keyboard.press("Tab")
    expect(page.locator("#reading .warning")).to_have_count(0)
    expect(page.locator("#sample")).to_have_text("WT")


def test_each_tab_keeps_its_own_counts_and_reading_options(page, address, tmp_path):
    rows = "".join(f"{lab},{batch},30,{n}\n" for lab, batch, n in ("A19", "A17", "A22", "B13", "B14"))
    file = write(tmp_path / "mine.csv", f"lab,batch,time,interval\n{rows}")
    page.set_input_files("#file", file)
    page.get_by_text("How to read it").press("Enter")
    page.get_by_label("--where").fill("lab=A; batch")
    page.keyboard.press("Tab")
    expect(page.locator("#reading .fault")).to_contain_text("--where batch: write it as NAME=VALUE")
    page.get_by_label("--where").fill("lab=A; batch=1")
    page.keyboard.press("Tab")
    expect(page.locator("#sample option")).to_have_count(1)
    other = page.context.new_page()
    other.goto(address)
    other.set_input_files("#file", write(tmp_path / "other.csv", "time,interval\n30,40\n30,50"))
    expect(other.locator("#distance")).to_contain_text("Distance")
    box = page.get_by_label("Value of a_n", exact=True)
    box.fill("0"), box.press("Enter")
    distance = hc.compare(file, simulated(a_n=0), where={"lab": "A", "batch": "1"})["distance"].item()
    expect(page.locator("#distance")).to_contain_text(f"{distance:.2f} cells")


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
