"""COMBINE archives open as models: our own in full, and those of other tools as their SBML."""

import importlib.util
import zipfile
from pathlib import Path

import pandas as pd
import pytest

import heterocyst as hc
from heterocyst.api.exploration.catalogue import read_catalogue
from heterocyst.api.studies import check_file
from heterocyst.common import limits
from heterocyst.common.warnings import HeterocystWarning
from heterocyst.filament.settings import Settings
from heterocyst.model.conditions.application import under_condition, with_protocol
from heterocyst.model.fingerprint import fingerprint
from heterocyst.model.protocol.steps import read_steps
from heterocyst.model.sbml.antimony import antimony_to_sbml
from heterocyst.workflow.batches import Batch

SMALL = {"replicates": 2, "cells": 6, "hours": 2}
PROTOCOL = [{"at": -1, "set": {"a_h": "0.5 * a_h"}}, {"at": 1, "set": {"a_n": 0}, "cells": "50%"}]
SPECIFICATIONS = "http://identifiers.org/combine.specifications"


def original():
    return hc.load_model().with_parameters(a_p=1).with_observables({"level": "mean(HetR)"})


def sbml(k):
    return antimony_to_sbml(f"species X = 0; k = {k}; => X; k", Path("model.ant"))[0]


def sedml(*sources, changes=""):
    models = "".join(f'<model id="m" source="{s}"><listOfChanges>{changes}</listOfChanges></model>' for s in sources)
    return f'<sedML xmlns="http://sed-ml.org/sed-ml/level1/version3"><listOfModels>{models}</listOfModels></sedML>'


def manifest(*names, master=None):
    contents = "".join(
        f'<content location="./{name}" format="{SPECIFICATIONS}/{"sed-ml" if "sedml" in name else "sbml"}" '
        f'master="{str(name == master).lower()}"/>'
        for name in names
    )
    return f'<omexManifest xmlns="{SPECIFICATIONS}/omex-manifest">{contents}</omexManifest>'


def zipped(files):
    with zipfile.ZipFile("other.omex", "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files.items():
            archive.writestr(name, text)
    return Path("other.omex")


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def ours(tmp_path_factory):
    path = tmp_path_factory.mktemp("ours") / "archive.omex"
    path.write_bytes(hc.export(original(), protocol=PROTOCOL, cells=2)["archive.omex"])
    return path


def assert_same(first, second):
    pd.testing.assert_frame_equal(first.states(), second.states(), check_exact=True)


def test_our_archive_gives_the_seeded_results_of_the_exported_model(ours):
    assert_same(hc.simulate(ours, **SMALL), hc.simulate(original(), protocol=PROTOCOL, **SMALL))
    assert hc.load_model(ours).observables == original().observables
    assert list(ours.parent.iterdir()) == [ours] and not list(Path().iterdir())


def test_a_model_from_an_archive_can_be_changed_and_exported_again(ours):
    changed = hc.load_model(ours).with_parameters(a_h=900)
    hc.export(changed, "again", cells=2)
    again = hc.load_model("again/archive.omex")
    assert again.parameters["a_h"] == 900 and again.written_protocol == changed.written_protocol != []


def test_another_protocol_replaces_that_of_the_archive_with_a_warning(ours):
    with pytest.warns(HeterocystWarning, match="replaces the protocol"):
        assert hc.simulate(ours, protocol=[], **SMALL).provenance["protocol"] == []
    Path("config.yaml").write_text(f"model: {ours}\nconditions: {{other: [{{at: 2, set: {{a_p: 0}}}}]}}")
    with pytest.warns(HeterocystWarning, match=r"conditions.other.*replaces the protocol"):
        check_file(Path("config.yaml"))


def test_an_archive_serves_wherever_a_model_does(ours):
    assert "a valid model" in check_file(ours)[0]
    assert read_catalogue(ours)[0].conditions["as written"].protocol
    scanned = hc.scan(ours, {"a_p": [1]}, **SMALL)
    pd.testing.assert_frame_equal(scanned.drop(columns="a_p"), hc.statistics(hc.simulate(ours, **SMALL)))
    with pytest.warns(HeterocystWarning, match="protocol is not applied"):
        hc.cell(ours, hours=1, points=2)


def test_a_job_of_the_workflow_rebuilds_the_model_that_was_planned(ours):
    """Otherwise its result would never count as current."""
    base = hc.load_model(ours)
    for condition in ({}, {"a_h": "100"}, [{"at": 0, "set": {"a_p": "5"}}]):
        planned = under_condition(base, condition, "the test")
        options = [option.split("=", 1) for option in Batch(planned, Settings()).options()]
        model = base.with_parameters(dict(value.split("=") for name, value in options if name == "--set"))
        assert fingerprint(with_protocol(model, read_steps(dict(options)["--protocol"]))) == fingerprint(planned)


@pytest.mark.parametrize(
    "files",
    [
        {"b.xml": 2},
        {"a.xml": 1, "b.xml": 2, "manifest.xml": manifest("a.xml", "b.xml", master="b.xml")},
        {"a.xml": 1, "my b.xml": 2, "manifest.xml": manifest("a.xml", "my%20b.xml", master="my%20b.xml")},
        {"a.xml": 1, "models/b": 2, "runs/s.sedml": sedml("../models/b", "#m")},
        {
            **{"a.xml": 1, "b.xml": 2, "a.sedml": sedml("a.xml"), "b.sedml": sedml("b.xml")},
            "manifest.xml": manifest("a.xml", "b.xml", "a.sedml", "b.sedml", master="b.sedml"),
        },
    ],
)
def test_the_master_file_or_the_experiment_chooses_the_model(files):
    path = zipped({name: sbml(each) if isinstance(each, int) else each for name, each in files.items()})
    assert hc.cell(path, hours=3, points=2)["X"].iloc[-1] == pytest.approx(6)


def test_an_archive_without_a_description_says_so_and_takes_one_beside_it():
    path = zipped({"model.xml": sbml(2)})
    with pytest.warns(HeterocystWarning, match="no description.*write other.yaml"):
        assert hc.load_model(path).parameters["k"] == 2
    Path("other.yaml").write_text("network: other.omex\ntime_unit: minute")
    for file in (path, "other.yaml"):
        assert hc.cell(hc.load_model(file), hours=1, points=2)["X"].iloc[-1] == pytest.approx(120)


def test_the_changes_of_an_experiment_are_reported():
    change = """<changeAttribute target="/sbml:parameter[@id='k']/@value" newValue="5"/>"""
    with pytest.warns(HeterocystWarning, match="not applied here: k = 5"):
        hc.cell(zipped({"a.xml": sbml(2), "s.sedml": sedml("a.xml", changes=change)}))


@pytest.mark.filterwarnings("ignore::heterocyst.common.warnings.HeterocystWarning")
@pytest.mark.parametrize("name", ["val-example.omex", "schaber1.omex"])
def test_an_archive_from_copasi_gives_its_sbml(name):
    path = Path(importlib.util.find_spec("basico").origin).parent / "data" / name
    with zipfile.ZipFile(path) as archive:
        unpacked = archive.extract("sbml/model.xml")
    pd.testing.assert_frame_equal(hc.cell(path, hours=1, points=3), hc.cell(unpacked, hours=1, points=3))


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"a.xml": "<sbml/>", "b.xml": "<sbml/>"}, "several models: a.xml, b.xml"),
        ({"a.yaml": "network: x.ant", "b.yaml": "network: x.ant"}, "several models: a.yaml, b.yaml"),
        ({"notes.txt": "none", "model.cps": "<COPASI/>"}, "holds no model"),
        ({"a.xml": "<sbml/>", "manifest.xml": manifest("a.xml", "b.xml", master="b.xml")}, "'b.xml', but lacks"),
        ({"cell.yaml": "network: a.xml", "manifest.xml": manifest("protocol.yaml")}, "'protocol.yaml', but lacks"),
        ({"a.xml": "<sbml/>", "manifest.xml": "<omexManifest"}, "manifest.xml: not well-formed"),
        ({"../a.xml": "<sbml/>"}, "leads outside"),
        ({"cell.yaml": "network: ../a.xml"}, "leads outside"),
        ({"cell.yaml": "- 1"}, "names no `network`"),
        ({"a.xml": " " * 20_000}, "more than the limit"),
    ],
)
def test_a_faulty_archive_gets_one_clear_error(files, message, monkeypatch):
    monkeypatch.setattr(limits, "ARCHIVE_BYTES", 10_000)
    with pytest.raises(hc.HeterocystError, match=f"^other.omex.*{message}") as raised:
        hc.load_model(zipped(files))
    assert len(raised.value.problems) == 1


def test_a_damaged_archive_is_refused_or_gives_the_same_model():
    path = zipped({"cell.yaml": "network: a.ant", "a.ant": "species X = 0; k = 2; => X; k", "protocol.yaml": "[]"})
    whole = path.read_bytes()
    for position in range(0, len(whole), 7):
        path.write_bytes(whole[:position] + bytes([whole[position] ^ 0x55]) + whole[position + 1 :])
        try:
            assert hc.load_model(path).parameters["k"] == 2
        except hc.HeterocystError as error:
            assert str(error).startswith("other.omex")
    path.write_bytes(whole[:-30])
    with pytest.raises(hc.HeterocystError, match="cut short"):
        hc.load_model(path)
