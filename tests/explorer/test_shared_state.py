"""Uses the page's treatments, and shares its state through the fragment of the address."""

import io
import json
import urllib.parse
from xml.etree import ElementTree

import pandas as pd
import pytest
import yaml
from browsing import CONFIG, HOSTILE, ask, assert_shows, serving, simulated, wait_for_all_replicates
from playwright.sync_api import expect

import heterocyst as hc
from heterocyst.api.exploration.catalogue import read_catalogue
from heterocyst.explorer.views import ViewRequest, Views
from support import ROOT, make_model, write

PEPTIDE = {"at": 10.5, "apply": "PatS peptide"}
PICTURE = """() => [
    ...["histogram", "series", "key", "applied", "steps", "clock", "scale"].map((id) => $(id).innerHTML),
    ...[...document.querySelectorAll("#model-view :is(select[id], .slider input)")].map((each) => each.value),
    $("filament").toDataURL(),
]"""
START = "#model=munoz_garcia_2016&condition=wild_type"


def type_value(page, name, value):
    box = page.get_by_label(f"Value of {name}", exact=True)
    box.fill(value), box.press("Enter")


def saved(page, name):
    with page.expect_download() as saving:
        page.get_by_role("button", name=name, exact=True).press("Enter")
    return saving.value.path().read_bytes()


def test_a_treatment_is_added_by_keyboard_and_marked_and_saved(page):
    expect(page.locator("#effect")).to_contain_text("b_p (basal production of PatS) to 300 nM/h from then on")
    page.locator("#pin").press("Enter"), page.locator("#treatment").focus()
    page.keyboard.press("Tab"), page.keyboard.type("10.5\n")
    assert_shows(page, simulated([PEPTIDE]))
    expect(page.locator("#series text.mark")).to_have_text(["PatS peptide"])
    assert yaml.safe_load(saved(page, "config"))["conditions"]["explored"][-1] == PEPTIDE
    assert b"<event " in saved(page, "SBML")
    page.select_option("#format", "svg"), page.select_option("#variable", "HetN")
    words = " ".join(" ".join(ElementTree.fromstring(saved(page, "figure")).itertext()).split())
    assert "wild type, PatS peptide at 10.5 h" in words and "wild type (30 filaments)" in words and "HetN" in words
    page.get_by_label("Remove the treatment PatS peptide at 10.5 h").press("Enter")
    expect(page.locator("#treatment")).to_be_focused()
    assert_shows(page, simulated())
    page.select_option("#model", index=1)
    expect(page.locator("#treatments")).to_be_hidden()


def change_everything(page):
    """Returns the picture and the copied fragment. The pinned result may not have all its replicates when pinned."""
    page.select_option("#condition", label=HOSTILE), page.click("#pin")
    type_value(page, "a_f", "1234.5678901234567"), page.click("#treat button")
    page.select_option("[name=what]", "b_n"), page.fill("[name=to]", "a_p + 1"), page.fill("[name=cells]", "10%")
    page.press("[name=cells]", "Enter"), page.select_option("[name=what]", ""), page.fill("[name=cells]", "3, 9")
    page.press("[name=cells]", "Enter"), page.select_option("#quantity", "cell_length")
    page.select_option("#variable", "PatS"), page.locator("#time").press("End")
    wait_for_all_replicates(page)
    page.context.grant_permissions(["clipboard-read", "clipboard-write"]), page.click("#copy")
    expect(page.locator("#shared")).to_contain_text("copied")
    return page.evaluate(PICTURE), page.evaluate("navigator.clipboard.readText()")


def test_a_reload_and_a_pasted_fragment_give_the_same_picture(page, address):
    picture, fragment = change_everything(page)
    assert "&set.a_f=1234.5678901234567&treatment=10:PatS+peptide&" in fragment and "token" not in fragment
    expect(page).to_have_url(address + fragment)
    assert page.evaluate("history.length") == 2  # the blank tab and the page
    page.reload(), wait_for_all_replicates(page)
    assert page.evaluate(PICTURE) == picture
    page.select_option("#model", index=1), page.click("#pin"), page.click("#play")
    page.fill("#fragment", f"http://127.0.0.1:1/?token=other{fragment}"), page.keyboard.press("Enter")
    wait_for_all_replicates(page)
    assert page.evaluate(PICTURE) == picture


@pytest.mark.long
def test_a_server_with_its_models_and_conditions_in_another_order_gives_the_same_picture(page, tmp_path):
    picture, fragment = change_everything(page)
    config = yaml.safe_load(CONFIG)
    config["other_models"] = {config["model"]: dict(reversed(config["conditions"].items()))}
    config.update(model=str(ROOT / "models" / "casanova_ferrer_2022.yaml"), conditions={"first": {}})
    with serving(write(tmp_path / "config.yaml", yaml.safe_dump(config, sort_keys=False))) as other:
        page.goto(other), page.click("#play"), page.evaluate("window.isSameDocument = true")
        page.goto(other + fragment)
        expect(page.locator("#applied li")).to_have_count(1), wait_for_all_replicates(page)
        assert page.evaluate(PICTURE) == picture and page.evaluate("isSameDocument")
        expect(page.locator("#shared")).to_be_hidden()


def test_a_bad_fragment_gets_a_message_and_changes_nothing(page):
    picture, url = page.evaluate(PICTURE), page.url
    end, hostile = url[url.index("&fingerprint") :], urllib.parse.quote(HOSTILE)
    for part, message in {
        "set.nothing=1": "has no parameter “nothing”",
        "set.__proto__=1": "has no parameter “__proto__”",
        f"treatment=3:{hostile}": f"has no treatment “{HOSTILE}”. It has PatS peptide, ",
        "treatment=37:PatS+peptide": "is at 37 h, but the run lasts from 0 to 36 h",
        "treatment=PatS+peptide": "is damaged",
        "step=3:nothing:1:all": "no parameter or variable “nothing”",
        "step=-1e6:a_p:1:all": "should be a number of hours from -1000 on",
        "set.a_p=": "lacks a number",
        "set.a_p=1e999": "lacks a number",
        "set.a_p=0x10": "lacks a number",
        "set.a_n=2": "repeats an earlier one",
        "time=-1": "is at -1 h",
        "quantity=constructor": "has no quantity",
        "colour=%E0%A4": "is damaged",
        "pinned.model=other&pinned.condition=x": "This page has no model “other”",
        "pinned.model=munoz_garcia_2016&pinned.condition=x": "has no condition “x”",
        "pinned.set.a_p=1": "lacks a model or a condition",
        "pinned.pinned.model=m": "is not understood",
        "a" * 100_000: "is longer than",
    }.items():
        page.evaluate("(hash) => { location.hash = hash }", f"{START}&set.a_n=1&{part}{end}")
        expect(page.locator("#shared.fault")).to_contain_text(message)
    expect(page).to_have_url(url)
    assert page.evaluate(PICTURE) == picture
    whole = f"{START}&set.a_n=1000&pinned.{START[1:].replace('&', '&pinned.')}{end}"
    cut_off = [whole[:length] for length in range(2, len(whole))]
    assert not page.evaluate("(texts) => texts.filter(showFragment)", cut_off)


def test_a_fragment_from_another_config_or_with_a_wrong_value_is_not_shown_in_silence(page, address):
    page.goto(f"{address}{START}&set.a_n=0&fingerprint=00000000")
    expect(page.locator("#shared.warning")).to_contain_text("another version of the model or the config")
    assert_shows(page, simulated(a_n=0))
    page.goto(f"{address}{START}&pinned.{START[1:].replace('&', '&pinned.')}&pinned.set.a_p=-1&fingerprint=00000000")
    expect(page.locator("#error")).to_contain_text("The pinned settings cannot be shown")
    page.goto("about:blank")  # The page that is open could overwrite the fragment before a reload.
    page.goto(f"{address}#nonsense")
    expect(page.locator("#shared.fault")).to_contain_text("were not used")
    expect(page.locator("#fragment")).to_have_value("#nonsense")
    assert_shows(page, simulated())


def test_the_address_keeps_to_the_limit_of_safari_and_ends_at_the_last_move(page):
    page.clock.install(), page.reload()
    page.evaluate("""() => {
        const replace = history.replaceState.bind(history);
        window.writes = 0;
        history.replaceState = (...given) => { writes++; replace(...given) };
        draw = () => {};  // to save time
        let moves = 0;
        const moving = setInterval(() => ++moves < 150 ? showTime(1 + moves % 30, true) : clearInterval(moving), 200);
    }""")
    page.clock.run_for(31_000)
    assert 60 < page.evaluate("writes") < 100 and "&time=30&" in page.evaluate("location.hash")
    page.click("#play"), page.clock.run_for(1000)
    assert "time=" not in page.evaluate("location.hash")


def test_a_change_gives_up_a_simulation_that_takes_very_long(page):
    page.clock.install(), page.route("**/view?*", lambda _: None, times=1)  # This request gets no answer.
    with page.expect_request("**/view?*"):
        type_value(page, "a_n", "1")
    page.clock.fast_forward(6000), type_value(page, "a_n", "0")
    assert_shows(page, simulated(a_n=0))


def test_the_numbers_do_not_depend_on_the_batches(tmp_path):
    catalogue = read_catalogue(write(tmp_path / "config.yaml", CONFIG.partition("other_models")[0]))
    controls = {"condition": "wild_type", "treatments": [{"at": 10.5, "name": "PatS peptide"}]}

    def last_view(*totals):
        views = Views(catalogue)
        return [views.view(ViewRequest(controls=controls, replicates=n, with_player=True), None) for n in totals][-1]

    assert last_view(1, 4, 9) == last_view(9)


@pytest.mark.parametrize("at", [0, 3, 36])
def test_a_treatment_acts_after_the_condition_and_before_a_step_at_its_time(address, at):
    step = {"at": at, "set": {"b_p": "b_p / 100"}}
    controls = {"condition": HOSTILE, "treatments": [{"at": at, "name": "PatS peptide"}], "steps": [step]}
    table = ask(address, "/save/statistics.csv", json.dumps({"controls": controls, "replicates": 2}))[1]
    protocol = [{"at": 3, "set": {"a_n": 0}}, {"at": at, "set": {"b_p": 3}}]
    expected = hc.statistics(hc.simulate(protocol=protocol, replicates=2, cells=60, hours=36))
    both = expected.merge(pd.read_csv(io.StringIO(table)), on=["time_h", "quantity"])
    assert len(both) == len(expected) and both["value_y"].to_numpy() == pytest.approx(both["value_x"], nan_ok=True)


def test_models_with_the_same_file_name_get_keys_of_their_own(tmp_path):
    for name in "ab":
        (tmp_path / name).mkdir()
        make_model(tmp_path / name, "species X = 1; => X; rate; rate = 1")
    text = "model: a/model.yaml\nconditions: {one: {}}\nother_models: {b/model.yaml: {two: {}}}"
    assert [entry.key for entry in read_catalogue(write(tmp_path / "config.yaml", text))] == ["model", "model (2)"]
