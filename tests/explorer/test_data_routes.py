"""Sends files to the routes of the data view, and checks the answers and the equivalent command."""

import base64
import functools
import io
import json
import multiprocessing
import shlex
import struct
import time
import urllib.error
import urllib.parse
import urllib.request
import zipfile
import zlib
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
import tifffile
from browsing import ask
from scipy import stats

from heterocyst.api.exploration.data.controls import LAYOUTS, without_flags
from heterocyst.common import limits
from heterocyst.common.errors import HeterocystError
from heterocyst.explorer.jobs import Job
from heterocyst.explorer.tabs import Tabs
from heterocyst.observations.options import LAYOUT_PRIORITIES
from support import BIN, run

HOSTILE = ["=cmd|x", "a'; rm -rf $HOME", "-x", "<img onerror>", "$x^$", "../x", "two\nlines", 'Δñ菌 `id` "q"']


class RefusedError(Exception):
    pass


class Client:
    """One tab of the page."""

    def __init__(self, address):
        self.address, self.key, self.sent = address, "", {}
        self.key = self("new")["key"]

    def __call__(self, route, content=None, query=(), **body):
        root, _, token = self.address.partition("?")
        url = f"{root}data/{route}?{token}&{urllib.parse.urlencode({'key': self.key, **dict(query)})}"
        try:
            with urllib.request.urlopen(url, json.dumps(body).encode() if content is None else content) as answer:
                text = answer.read()
                if answer.headers["content-type"] != "application/json":
                    return text
        except urllib.error.HTTPError as error:
            text = error.read()
            assert error.code == 400 and b"/heterocyst-" not in text
            raise RefusedError(json.loads(text)["error"]) from None
        assert b"/heterocyst-" not in text  # the temporary folder
        return json.loads(text)

    def add(self, name, content):
        content = content.encode() if isinstance(content, str) else content
        state = self("add", content, {"name": name})
        self.sent[name] = content
        return state["files"][-1]

    def change(self, file, **body):
        return next(each for each in self("change", id=file["id"], **body)["files"] if each["id"] == file["id"])

    def assert_command_gives_table(self, folder, result, **body):
        for name, content in self.sent.items():
            (folder / name.replace("/", "_")).write_bytes(content)
        script = self(f"save/{result}/command.sh", **body).decode()
        printed = run(
            "sh", "-c", f"PATH={shlex.quote(str(BIN))}:$PATH HOME={folder}/none TMPDIR={folder}\n{script}", cwd=folder
        )
        assert printed.stdout == self(f"save/{result}/table.csv", **body).decode()
        return pd.read_csv(io.StringIO(printed.stdout))


@pytest.fixture
def tab(address):
    yield (client := Client(address))
    client("close")


def intervals(mean, header="culture,interval", label=""):
    lengths = np.random.default_rng(mean).poisson(mean, (3, 30)) + 1
    return "\n".join([header, *(f"{label}{'abc'[at]},{each}" for at, row in enumerate(lengths) for each in row)])


def tiff(array, **options):
    tifffile.imwrite(buffer := io.BytesIO(), array, **options)
    return buffer.getvalue()


def field(*heterocysts):
    """A row of 30 square cells, and its chlorophyll."""
    mask = np.pad(np.arange(1, 31).repeat(10) * np.ones((10, 1), int), 20).astype(np.uint16)
    return mask, (np.where(np.isin(mask, heterocysts), 30, 100) * (mask > 0)).astype(np.uint16)


def test_the_example_is_labelled_and_shows_its_one_real_change(tab):
    state = tab("example")
    (file,) = state["files"]
    assert "simulated" in file["name"] and state["simulated"] and not file["warnings"] and file["layout"] == "patterns"
    assert (state["strains"], state["control"]) == (["WT", "mutantA", "mutantB"], "WT")
    assert [each["role"] for each in file["columns"]] == ["condition", "time", "replicate", "pattern"]
    result = tab("contrast", control="WT")
    assert result["sentences"][0].startswith("mutantA differs from WT.") and not result["warnings"]
    assert result["sentences"][1].startswith("No difference between mutantB and WT")
    assert b"Simulated" in base64.b64decode(result["figure"].partition(",")[2]) and "Simulated" in result["methods"]
    template = tab("template")
    tab("remove", id=file["id"])
    assert tab.add("simulated_example (1).csv", template)["simulated"]
    assert not tab.add("simulated_example.csv", template.replace(b"mutant", b"mine"))["simulated"]


def test_roles_and_layouts_can_be_corrected(tab):
    file = tab.add("WT.csv", intervals(9, "Kolben,Zahl"))
    tab.add("patS.csv", intervals(4))
    assert [each["header"] for each in file["columns"]] == ["Kolben", "Zahl"]
    file = tab.change(file, roles={"Kolben": "ignore", "Zahl": "interval"})
    assert [each["role"] for each in file["columns"]] == ["ignore", "interval"] and not file["error"]
    tab.change(file, roles={"Kolben": "replicate", "Zahl": "interval"})
    table = pd.read_csv(io.BytesIO(tab("save/contrast/table.csv", control="WT"))).set_index("quantity")
    means = [pd.read_csv(io.StringIO(intervals(mean))).groupby("culture")["interval"].mean() for mean in (4, 9)]
    assert table.at["interval_mean", "p_value"] == pytest.approx(stats.ttest_ind(*means, equal_var=False).pvalue)

    file = tab.add("either.csv", "interval,WT\n1,9\n2,12\n3,10\n4,8\n5,11")
    assert file["error"].startswith("either.csv") and len(file["choices"]) > 1 and len(file["columns"]) == 2
    assert "either.csv is left out" in tab("contrast", control="WT")["warnings"][0]
    assert tab.change(file, options={"layout": "wide"})["layout"] == "wide"
    assert "“Shortest interval”" in tab.change(file, options={"shortest": "x"})["error"]


def test_columns_that_are_named_after_strains_show_what_they_were_read_as(tab):
    for number, (text, roles) in enumerate(
        [
            ("WT,patS\n9,4\n12,3\n10,5", ["interval", "interval"]),
            ("Bin Center,WT,patS\n1,0,9\n2,2,20\n3,14,7", ["interval", "frequency", "frequency"]),
        ]
    ):
        assert [each["role"] for each in tab.add(f"{number}.csv", text)["columns"]] == roles


@pytest.mark.parametrize(
    "correction", [{"options": {"layout": "percent"}}, {"roles": dict.fromkeys(["WT", "patS", "hetR"], "percent")}]
)
def test_a_column_of_percentages_for_each_strain_is_offered_and_tested(tab, correction):
    file = tab.add("prism.csv", "WT,patS,hetR\n9.1,18.2,0\n8.7,21,0\n10.2,19.5,0")
    assert [*file["choices"]] == ["percent"] and "\n" not in file["error"]
    assert [each["role"] for each in tab.change(file, **correction)["columns"]] == ["percent"] * 3
    table = pd.read_csv(io.BytesIO(tab("save/contrast/table.csv", control="WT"))).set_index("condition")
    expected = stats.ttest_ind([18.2, 21, 19.5], [9.1, 8.7, 10.2], equal_var=False).pvalue
    assert table.at["patS", "p_value"] == pytest.approx(expected)


def test_messages_name_the_pages_controls_and_no_flags(tab):
    unknown = tab.add("polski.csv", "Szczep;Godziny;Odstęp\nWT;24;9\nWT;24;7\nWT;24;12")
    assert unknown["error"].endswith("from its menu.") and not unknown["choices"]
    files = [tab.add(f"{name}.csv", "interval\n9\n4\n12") for name in ("WT", "patS")]
    assert "the file's name" in files[0]["notes"][-1]
    result = tab("contrast", control="WT")
    assert "the role “biological replicate”" in result["warnings"][-1]
    assert "--" not in str([files[0]["notes"], result["notes"], result["warnings"]])
    assert {*LAYOUTS} == {*LAYOUT_PRIORITIES}


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("give --shortest 0.", "give the option “Shortest interval: 0”."),
        ("No. --sheet names one", "No. The option “Sheet” names one"),
        ("give --columns 'days=a b'", "give the role “time in days” for the column 'a b'"),
        ("--sheet.csv and WT--by: `heterocyst trace --image I`", None),
    ],
)
def test_only_flags_are_reworded(message, shown):
    assert without_flags(message) == (shown or message)


def test_options_of_one_file_leave_the_result_as_it_was(tab, tmp_path):
    """That file is then read through a tidy table, which must keep simulated filaments apart."""
    filaments = ["VVHVVVHVVVVHV", "HVVVVVHVVHVVV", "VHVVVVVVHVVVH"]
    rows = [f"{number},24,{pattern}" for number, pattern in enumerate(filaments)]
    file = tab.add("WT.csv", "\n".join(["replicate,time_h,pattern", *rows]))
    tab.add("patS.csv", intervals(4, "time,culture,interval", "24,"))
    before = tab("save/contrast/table.csv", control="WT")
    tab.change(file, options={"layout": "patterns"})
    assert tab("save/contrast/table.csv", control="WT") == before
    tab.assert_command_gives_table(tmp_path, "contrast", control="WT")


def test_every_role_on_offer_is_known_to_the_reader(tab):
    file = tab.add("WT.csv", intervals(9))
    for each in file["rolesOnOffer"]:
        assert "unknown role" not in str(tab.change(file, roles={"culture": each["role"]})["error"])


def test_masks_are_paired_and_named_and_can_be_corrected(tab):
    mask, image = field(3, 13, 25)
    file = tab.add("patS_24h_rep2_masks.tif", tiff(mask))
    assert "no image" in file["error"] and (file["strain"], file["time"], file["replicate"]) == ("patS", "24", "2")
    channels = tiff(np.stack([field(5, 9)[1], image]), imagej=True, metadata={"axes": "CYX"})
    assert tab.add("other.tif", channels)["warnings"]
    file = tab.change(file, options={"image": "other.tif"})
    assert "2 channels" in file["error"] and [each["value"] for each in file["channels"]] == ["1", "2"]
    traced = tab.change(file, options={"image": "other.tif", "channel": "2"})
    assert "Heterocysts: 3." in traced["notes"][0]
    assert base64.b64decode(tab("overlay", id=file["id"])["image"].partition(",")[2]).startswith(b"\x89PNG")
    named = tab.change(file, options=traced["options"] | {"strain": "=WT", "time": "90min"})
    assert named["samples"] == [{"name": "=WT", "time": 1.5}] and named["overlay"] == traced["overlay"]
    assert "“Hours after step-down”" in tab.change(file, options=traced["options"] | {"time": "late"})["error"]


@pytest.mark.long
def test_the_command_gives_the_table_whatever_the_names(tab, tmp_path):
    for mean, name in enumerate(HOSTILE, 3):
        file = tab.add(f"{name}.csv", intervals(mean, 'flask,"it\'s, n=$(x)"'))
        assert tab.change(file, roles={"it's, n=$(x)": "interval"})["name"] == f"{name}.csv"
    table = tab.assert_command_gives_table(tmp_path, "contrast", control="-x", paired=False, include_zeros=True)
    assert {"'=cmd|x", "$x^$", "two\nlines"} < {*table["condition"]}
    texts = "".join(ElementTree.fromstring(tab("save/contrast/figure.svg", control="-x")).itertext())
    assert "$x^$" in texts and "<img onerror>" in texts


@pytest.mark.long
def test_the_command_gives_the_table_for_masks_and_files_with_options_of_their_own(tab, tmp_path):
    for number, places in enumerate([(3, 13, 25), (2, 11, 22, 28), (4, 8, 20)]):
        mask, image = field(*places)
        tab.add(f"-it's $x_24h_rep{number // 2}_00{number}.tif", tiff(image))
        file = tab.add(f"-it's $x_24h_rep{number // 2}_00{number}_mask.tif", tiff(mask))
        tab.change(file, options={"strain": '=a, "b"', "pixel_size": "0.2" * (number == 1)})
    tab.change(tab.add("masks 24h.csv", intervals(9, "Kolben,Zahl")), roles={"Kolben": "replicate", "Zahl": "interval"})
    for name, mean in (("-x.csv", 5), ("-x.txt", 6)):
        tab.add(name, intervals(mean, "strain,time,culture,interval", f"{name},24,"))
    table = tab.assert_command_gives_table(tmp_path, "contrast", control="masks").query("quantity == 'interval_mean'")
    row = table.set_index("condition").loc['\'=a, "b"']
    assert len(table) == 3 and row["replicates"] == 2
    assert row["mean"] == pytest.approx((np.mean([9, 11, 8, 10, 5]) + np.mean([3, 11])) / 2)
    assert tab("save/contrast/figure.pdf", control="masks").startswith(b"%PDF")


def finished(tab):
    fractions = []
    while (job := tab("job"))["state"] == "running":
        fractions.append(job["fraction"])
        time.sleep(0.1)
    assert fractions == sorted(fractions)
    return job


@pytest.mark.long
def test_an_explanation_gives_sliders_samples_and_its_command(tab, address, tmp_path):
    for name, mean in (("WT.csv", 9), ("=pat $S$ (x).csv", 4)):
        tab.add(name, intervals(mean))
    tab("explain", control="WT", parameters=["a_p"])
    assert "time" in finished(tab)["error"]
    tab("explain", control="WT", parameters=["a_p"], time=18)
    result = finished(tab)["result"]
    (strain,) = result["strains"]
    candidates = {each["parameter"]: each for each in strain["candidates"]}
    assert candidates["none"]["changes"] == result["adjusted"]
    assert candidates["a_p"]["changes"] == result["adjusted"] | {"a_p": candidates["a_p"]["value"]}
    controls = {"condition": result["condition"], "changes": candidates["a_p"]["changes"]}
    _, view = ask(address, "/view", json.dumps({"controls": controls, "upload": strain["upload"], "time": 18}))
    mean = pd.read_csv(io.StringIO(intervals(4)))["interval"].mean()
    lengths, weights = json.loads(view)["comparison"]["histogram"]
    assert np.average(lengths, weights=weights) == pytest.approx(mean)
    tab.assert_command_gives_table(tmp_path, "explain")
    assert tab("save/explain/figure.png").startswith(b"\x89PNG")
    unread = tab.add("notes.txt", "no counts here")
    assert unread["error"] and tab("job")["state"] == "done"
    tab.add("hetN.csv", intervals(6))
    assert tab("job")["state"] == "none"


def test_a_job_can_be_cancelled_and_there_is_a_limit(address):
    *tabs, last = (Client(address) for _ in range(limits.PAGE_JOBS + 1))
    for each in (*tabs, last):
        each("example")
    for each in tabs:
        assert each("explain", control="WT")["state"] == "running"
    for each, cause in ((tabs[0], "already running"), (last, "other tabs")):
        with pytest.raises(RefusedError, match=cause):
            each("explain", control="WT")
    assert tabs[0]("cancel")["state"] == "cancelled" and tabs[1]("job")["state"] == "running"
    with pytest.raises(RefusedError, match="no explanation"):
        tabs[0]("save/explain/table.csv")
    assert last("explain", control="WT")["state"] == "running"
    for each in (*tabs, last):
        each("close")


def test_cancelling_ends_the_process():
    job = Job(functools.partial(max, 1))
    job.cancel()
    assert job.state == "cancelled" and not multiprocessing.active_children()


def zip_bomb():
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("content.xml", "0")
    size = (content := buffer.getvalue()).index(b"PK\x01\x02") + 24  # the unpacked size that the archive states
    return content[:size] + struct.pack("<I", 4 * 10**9) + content[size + 4 :]


def huge_png():
    def chunk(content):
        return struct.pack(">I", len(content) - 4) + content + struct.pack(">I", zlib.crc32(content))

    return b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR" + struct.pack(">IIBBBBB", 10**5, 10**5, 8, 0, 0, 0, 0)) + chunk(b"IDAT")


def test_a_bad_upload_loses_nothing(tab):
    tab.add("WT.csv", intervals(9))
    before = tab("state")
    for name, content, cause in [
        ("a.csv", b"", "a.csv: this file is empty"),
        ("a.csv", bytes(range(256)), "a.csv: not a text file"),
        ("a.ods", zip_bomb(), "a.ods: unpacks to more than"),
        ("a_mask.png", huge_png(), "a_mask.png: .*limit"),
        ("a.tif", b"text", "a.tif: "),
        ("WT.csv", b"interval\n3", "another file of this name"),
        ("..", b"1", "Rename"),
        ("a\0b", b"1", "Rename"),
        ("a" * 300, b"1", "Rename"),
    ]:
        with pytest.raises(RefusedError, match=cause):
            tab.add(name, content)
    tab.add("WT.csv", intervals(9))
    assert tab("state") == before


def test_tabs_are_apart(tab, address):
    file, other = tab.add("WT.csv", intervals(9)), Client(address)
    assert not other("state")["files"]
    with pytest.raises(RefusedError, match="no longer here"):
        other("remove", id=file["id"])
    other.add("WT.csv", intervals(4))
    other("close")
    with pytest.raises(RefusedError, match="no longer here"):
        other("state")
    assert tab("state")["files"] == [file]


def test_a_limit_refuses_the_new_file_and_keeps_the_others(monkeypatch):
    for name, value in {"PAGE_TABS": 1, "PAGE_FILES": 1, "PAGE_BYTES": 1000}.items():
        monkeypatch.setattr(limits, name, value)
    tabs = Tabs()
    first, second = tabs.new(), tabs.new()
    first.data.add("WT.csv", intervals(9).encode())
    with pytest.raises(HeterocystError, match="tabs already hold files"):
        tabs.require_room(second, "a.csv", 1)
    with pytest.raises(HeterocystError, match="past the limit"):
        tabs.require_room(first, "a.csv", 900)
    with pytest.raises(HeterocystError, match="at most 1 files"):
        first.data.add("a.csv", b"interval\n3")
    assert tabs.sample(f"{first.key}/file/1", 0).size == 90
    tabs.close_all()
    assert not first.folder.exists()
