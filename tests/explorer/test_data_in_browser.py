"""Uses the view of the user's own data in Chromium, from dropping a file to downloading the figure."""

import io
import re

import numpy as np
import pandas as pd
import pytest
import tifffile
from browsing import HOSTILE, simulated, wait_for_all_replicates, write_small_model
from playwright.sync_api import expect

import heterocyst as hc
from support import write

AMBIGUOUS_COUNTS = "interval,WT\n1,9\n2,12\n3,10\n4,8\n5,11"
DROP = """(files) => {
  const dataTransfer = new DataTransfer(), target = document.querySelector("h1");
  for (const [name, bytes] of Object.entries(files)) dataTransfer.items.add(new File([new Uint8Array(bytes)], name));
  for (const type of ["dragover", "drop"]) target.dispatchEvent(new DragEvent(type, { dataTransfer, bubbles: true }));
}"""


@pytest.fixture(scope="module")
def strains(tmp_path_factory):
    """Three cultures of the small model, and three of a mutant with a hostile name whose nitrogen travels less."""
    model, tables = hc.load_model(write_small_model(tmp_path_factory.mktemp("small"))), []
    for seed, (name, changes) in enumerate({"WT": {}, HOSTILE: {"spread": 1}}.items()):
        patterns = hc.simulate(model.with_parameters(changes), replicates=9, cells=60, hours=24, seed=seed).patterns()
        last = patterns[patterns["time_h"] == 24]
        tables.append(last[["time_h", "pattern"]].assign(strain=name, culture=last["replicate"] % 3))
    return write(tmp_path_factory.mktemp("counts") / "strains.csv", pd.concat(tables).to_csv(index=False))


def drop(page, files):
    page.evaluate(DROP, {name: [*(text.encode() if isinstance(text, str) else text)] for name, text in files.items()})
    expect(page.locator("#files-status")).not_to_contain_text("…")


def card(page, name):
    return page.get_by_role("article", name=name, exact=True)


def downloaded(page, action):
    with page.expect_download() as download:
        action()
    return download.value.path().read_bytes()


def saved(page, step, name):
    return downloaded(page, page.locator(step).get_by_role("button", name=name).click)


def tab_to(page, control, key="Tab"):
    for _ in range(60):
        if control.evaluate("(control) => control === document.activeElement"):
            return
        page.keyboard.press(key)
    pytest.fail(f"{key} does not reach {control}")


def test_from_dropping_a_file_to_a_candidate_on_the_sliders(page, strains):
    drop(page, {f"{HOSTILE}.csv": strains.read_text()})
    expect(card(page, f"{HOSTILE}.csv")).to_contain_text("Read as")
    expect(page.locator("#contrast")).to_contain_text(f"{HOSTILE} differs from WT")
    assert page.locator("#contrast img").evaluate("(image) => image.decode().then(() => image.naturalWidth)") > 100
    assert saved(page, "#contrast", "Figure (PDF)").startswith(b"%PDF")
    expected = hc.contrast(strains, "WT")
    table = pd.read_csv(io.BytesIO(saved(page, "#contrast", "Table")))
    np.testing.assert_allclose(table["difference"], expected["difference"])
    mean = expected.set_index("quantity")["mean"]["interval_mean"]
    expect(page.locator("#contrast tr", has_text="Mean interval")).to_contain_text(f"{mean:.3g}")

    page.select_option("#explain-model", index=2), page.click("#explain")
    candidate = page.locator("#explanation tr", has=page.locator("code", has_text="spread"))
    expect(candidate).to_be_visible()
    drop(page, {"broken.xlsx": b"PK\x03\x04", "prose.csv": "Dear colleague"})
    expect(page.locator("#files-faults")).to_contain_text("broken.xlsx")
    table = pd.read_csv(io.BytesIO(saved(page, "#explanation", "Table")))
    assert table["condition"][0] == HOSTILE and table["parameter"][0] == "spread"
    expect(page.locator("#explanation td:nth-child(2)")).to_contain_text([*table["description"]])
    value, factor = table.set_index("parameter").loc["spread", ["value", "factor"]]
    expect(candidate).to_contain_text(f"× {factor:.2g}")

    candidate.get_by_role("button", name="Put on the sliders").press("Enter")
    assert float(page.get_by_label("Value of spread").input_value()) == pytest.approx(value, rel=0.01)
    expect(page.locator("#pin-name")).to_have_text("WT, as adjusted")
    expect(page.locator("#sample option:checked")).to_have_text(f"{HOSTILE}, 24 h")
    expect(page.locator("#distance")).to_contain_text("At 24 h. Distance")
    expect(page.get_by_role("slider", name="spread")).to_be_focused()
    page.keyboard.press("End"), page.click("#data-tab")
    assert saved(page, "#explanation", "Figure (SVG)").startswith(b"<?xml")

    page.select_option("#control", HOSTILE)
    expect(page.locator("#explanation")).to_be_empty()
    expect(page.locator("#explain-status")).to_contain_text("changed since the last search")
    expect(page.locator("#contrast")).to_contain_text(f"WT differs from {HOSTILE}")
    page.select_option("#control", "WT")
    expect(candidate).to_be_visible()
    page.get_by_role("button", name=f"Remove {HOSTILE}.csv").click()
    expect(page.locator("#contrast")).to_be_empty(), expect(page.locator("#explanation")).to_be_empty()
    expect(page.locator("#distance")).to_be_empty(), expect(page.locator("#files-title")).to_be_focused()


def test_by_keyboard_alone_with_a_corrected_role_and_a_cancelled_search(page, strains, tmp_path):
    file = write(tmp_path / "mine.csv", strains.read_text().replace("culture", "Kolben"))
    page.on("filechooser", lambda chooser: chooser.set_files(file))
    tab_to(page, page.locator("#model-tab")), page.keyboard.press("ArrowRight")
    tab_to(page, page.locator("#choose")), page.keyboard.press("Enter")
    menu = page.get_by_label("What the column Kolben holds")
    expect(menu).not_to_have_value("replicate")
    tab_to(page, menu), page.keyboard.type("bio")
    expect(page.locator("#contrast")).to_contain_text(f"{HOSTILE} differs from WT")
    expect(menu).to_have_value("replicate"), expect(menu).to_be_focused()

    enlarge = page.locator("#contrast").get_by_role("button", name="Enlarge")
    tab_to(page, enlarge), page.keyboard.press("Enter")
    expect(page.get_by_role("dialog").get_by_role("img")).to_be_visible()
    page.keyboard.press("Escape")
    expect(enlarge).to_be_focused()
    tab_to(page, page.get_by_role("button", name="Figure (PNG)"))
    assert downloaded(page, lambda: page.keyboard.press("Enter")).startswith(b"\x89PNG")

    tab_to(page, page.locator("#explain")), page.keyboard.press("Enter")
    expect(page.get_by_role("progressbar")).to_be_visible(), page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    expect(page.locator("#explain-status")).to_have_text("The search was cancelled.")
    expect(page.locator("#explain")).to_be_focused()


def test_a_mask_is_traced_once_its_image_has_come(page):
    def tiff(array):
        tifffile.imwrite(file := io.BytesIO(), array.astype(np.uint16), compression="zlib")
        return file.getvalue()

    (y, x), mask = np.ogrid[:40, :330], np.zeros((40, 330))
    for cell in range(1, 25):
        mask[np.hypot(x - 15 - 12 * cell, y - 20) < 7] = cell
    light = np.random.default_rng(1).poisson(np.where(np.isin(mask, [3, 13, 22]), 120, 400) * (mask > 0) + 50)
    drop(page, {"field_cp_masks.tif": tiff(mask)})
    traced = card(page, "field_cp_masks.tif")
    expect(traced.locator(".fault")).to_contain_text("no image")
    drop(page, {"field.tif": tiff(light)})
    expect(traced.get_by_role("img")).to_be_visible()
    traced.get_by_label("Strain").fill("patS"), page.keyboard.press("Tab"), page.keyboard.type("2")
    expect(page.locator("#contrast-status")).to_contain_text("only one strain, patS")
    page.keyboard.type("4"), page.keyboard.press("Enter")
    expect(page.locator("#sample option")).to_have_text(["patS, 24 h"])
    traced.get_by_role("button", name="Draw over the model").click()
    expect(page.locator("#distance")).to_contain_text("Heterocysts (% of cells): 12.5 counted")


def test_counts_are_drawn_over_the_model_and_a_bad_upload_loses_nothing(page, tmp_path):
    file = write(tmp_path / "counts.csv", f"strain,time,interval\n{HOSTILE},30,9\n{HOSTILE},30,14\n{HOSTILE},30,7")
    page.set_input_files("#file", file)
    distance = f"At 30 h. Distance from the prediction: {hc.compare(file, simulated())['distance'][0]:.2f} cells"
    expect(page.locator("#distance")).to_contain_text(distance)
    with (tmp_path / "huge.csv").open("wb") as huge:
        huge.truncate(201 * 10**6)
    page.set_input_files("#file", [tmp_path / "huge.csv", write(tmp_path / "two.csv", AMBIGUOUS_COUNTS)])
    expect(page.locator("#files-faults")).to_contain_text(re.compile("huge.csv.*past the limit of 200 MB"))
    expect(card(page, "two.csv").locator(".fault")).to_contain_text("more than one way")
    card(page, "two.csv").locator(".choice").first.press("Enter")
    expect(page.locator("#sample option")).not_to_have_count(1)
    expect(page.get_by_role("heading", name="two.csv")).to_be_focused()
    page.click("#model-tab")
    expect(page.locator("#distance")).to_contain_text(distance)
    assert page.locator("#histogram circle").count() >= 3
    page.get_by_label("Draw in the plots").uncheck()
    expect(page.locator("#histogram circle")).to_have_count(0)


def test_a_guess_is_a_warning_in_both_views_until_a_role_settles_it(page):
    drop(page, {"counts.csv": "strain,interval,exclude\nWT,9,\nWT,14,<b>x</b>\nWT,7,"})
    expect(page.locator("#reading .warning")).to_contain_text(re.compile("^Warning: .*exclude"))
    expect(page.locator("#counts-warnings")).to_contain_text("exclude")
    expect(page.locator("#reading td", has_text="<b>x</b>")).to_be_visible()
    page.get_by_label("What the column exclude holds").select_option("ignore")
    expect(page.locator("#reading .warning")).to_have_count(0), expect(page.locator("#counts-warnings")).to_be_empty()


def test_each_tab_keeps_its_own_files_and_reading_options(page, address, tmp_path):
    rows = "".join(f"{lab},{batch},30,{n}\n" for lab, batch, n in ("A19", "A17", "A22", "B13", "B14"))
    page.set_input_files("#file", file := write(tmp_path / "mine.csv", f"lab,batch,time,interval\n{rows}"))
    page.locator("summary", has_text="Further options").press("Enter")
    page.get_by_label("Keep only").fill("lab=A; batch"), page.keyboard.press("Tab")
    expect(page.locator("#reading .fault")).to_contain_text("“Keep only” batch: write it as NAME=VALUE")
    page.get_by_label("Keep only").fill("lab=A; batch=1"), page.keyboard.press("Tab")
    expect(page.locator("#sample option")).to_have_count(1)
    other = page.context.new_page()
    other.goto(address)
    drop(other, {"mine.csv": "time,interval\n30,40\n30,50"})
    expect(other.get_by_role("article")).to_have_count(1), expect(other.locator("#reading th")).to_have_count(2)
    other.close()
    page.click("#model-tab"), page.get_by_label("Value of a_n", exact=True).fill("0"), page.keyboard.press("Enter")
    wait_for_all_replicates(page)
    distance = hc.compare(file, simulated(a_n=0), where={"lab": "A", "batch": "1"})["distance"].item()
    expect(page.locator("#distance")).to_contain_text(f"{distance:.2f} cells")


def test_a_late_comparison_with_another_control_is_not_shown(page, strains):
    held = []
    page.route("**/data/contrast?*", lambda route: held.append(route))
    with page.expect_request("**/data/contrast?*"):
        drop(page, {"strains.csv": strains.read_text()})
    page.select_option("#control", HOSTILE)
    with page.expect_request("**/data/contrast?*") as second:
        held[0].fulfill(status=400, json={"error": "an answer about the earlier control"})
    assert second.value.post_data_json["control"] == HOSTILE
    expect(page.locator("#contrast-status")).to_have_text("Comparing the strains…")
    expect(page.locator("#contrast-faults")).to_be_empty()


@pytest.mark.long
def test_the_example_is_labelled_as_simulated_and_makes_way_for_real_counts(page, strains):
    page.click("#data-tab"), page.click("#example")
    expect(card(page, "simulated_example.csv")).to_contain_text("Simulated data")
    expect(page.locator("#contrast")).to_contain_text("Simulated data")
    expect(page.locator("#sample option").first).to_contain_text("(simulated)")
    drop(page, {"strains.csv": strains.read_text()})
    expect(page.locator("#reading h3")).to_have_text(["strains.csv"])
    expect(page.locator("#contrast")).to_contain_text(f"{HOSTILE} differs from WT")
    expect(page.locator("#contrast")).not_to_contain_text("Simulated data")
