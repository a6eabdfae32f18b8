"""A step that applies a treatment is the step that sets its values."""

import pickle

import pandas as pd
import pytest
import yaml

import heterocyst as hc
from heterocyst.api.parameter_studies.execution import prepare
from heterocyst.common.shipped import STUDY
from heterocyst.config.study import load_study
from heterocyst.model.conditions.application import under_condition
from heterocyst.model.fingerprint import fingerprint
from heterocyst.workflow.steps.models import ConvertModel, ExportModels
from support import make_model, write

NETWORK = "X = 0; X' = a + b; a = 0; b = 0; twice := 2*a"
TREATMENTS = "treatments: {supply: {a: 2, X: X + 1}, other: {b: 5}}"
SUPPLY = {"a": "2", "X": "X + 1"}
SMALL = {"replicates": 1, "cells": 2, "hours": 2}


@pytest.mark.parametrize("engine", ["vector", "roadrunner", "reference"])
def test_a_treatment_acts_in_the_chosen_cells_and_the_ensemble_says_what_was_set(tmp_path, engine):
    model = pickle.loads(pickle.dumps(make_model(tmp_path, NETWORK, TREATMENTS)))
    protocol = [{"at": 1, "apply": "supply", "cells": [1], "set": {"b": "a"}}]
    ensemble = hc.simulate(model, protocol=protocol, engine=engine, **SMALL)
    assert ensemble.cell_states().query("time_h == 2")["X"].tolist() == pytest.approx([0, 1 + 2 + 2])
    assert ensemble.provenance["protocol"] == [{"at": 1, "set": SUPPLY | {"b": "a"}, "cells": [1]}]
    assert "treatments" not in ensemble.provenance["description"]


@pytest.mark.parametrize("more", [{"at": -1}, {"at": 0}, {"at": 1, "cut": [1]}, {"at": 1, "set": {"a": 7}}])
def test_apply_has_the_fingerprint_of_set_in_a_model_without_treatments(tmp_path, more):
    applied = under_condition(make_model(tmp_path, NETWORK, TREATMENTS), [more | {"apply": "supply"}], "")
    plain = under_condition(make_model(tmp_path, NETWORK, ""), [more | {"set": SUPPLY | more.get("set", {})}], "")
    assert fingerprint(applied) == fingerprint(plain)


def test_editing_a_treatment_changes_the_keys_of_exactly_what_uses_it(tmp_path):
    conditions = {"none": {}} | {name: [{"at": 1, "apply": name}] for name in ("supply", "other")}
    scans = {f"of_{name}": {"condition": name, "parameters": {"b": [0, 1]}} for name in conditions}
    keys = {"model": "model.yaml", "conditions": conditions, "scans": scans} | SMALL
    config = write(tmp_path / "study.yaml", yaml.safe_dump(keys))

    def fingerprints(treatments):
        make_model(tmp_path, NETWORK, treatments)
        study = load_study([config])
        found = {name: fingerprint(model) for name, model in study.models.items()}
        found |= {name: prepare(study, "scans", name).runs.key for name in scans}
        return found | {step: step(model=[tmp_path / "model.yaml"]).key() for step in (ConvertModel, ExportModels)}

    before, after = fingerprints(TREATMENTS), fingerprints(TREATMENTS.replace("a: 2", "a: 3"))
    assert {name for name in before if before[name] != after[name]} == {
        "supply",
        "of_supply",
        ConvertModel,
        ExportModels,
    }


def test_a_scan_varies_the_dose_of_a_treatment(tmp_path):
    make_model(tmp_path, NETWORK, f"{TREATMENTS}\nobservables: {{level: mean(X)}}")
    keys = {"model": "model.yaml", "conditions": {"treated": [{"at": 1, "apply": "supply"}]}} | SMALL
    keys["scans"] = {"dose": {"parameters": {"step1.a": [0, 4]}}}
    table = hc.scan(write(tmp_path / "study.yaml", yaml.safe_dump(keys)))
    assert table.query("quantity == 'level' and time_h == 2")["value"].tolist() == pytest.approx([1, 5])


def test_an_archive_keeps_the_treatments_and_what_was_applied(tmp_path):
    model, protocol = make_model(tmp_path, NETWORK, TREATMENTS), [{"at": 1, "apply": "supply"}]
    files = hc.export(model, protocol=protocol, cells=2)
    assert files == hc.export(model, protocol=[{"at": 1, "set": SUPPLY}], cells=2)
    (archive := tmp_path / "sent.omex").write_bytes(files["archive.omex"])
    received = hc.load_model(archive)
    assert received.treatments == model.treatments == {"supply": SUPPLY, "other": {"b": "5"}}
    states = (
        each.cell_states() for each in (hc.simulate(received, **SMALL), hc.simulate(model, protocol=protocol, **SMALL))
    )
    pd.testing.assert_frame_equal(*states)


BAD = {
    "{T: {A: 1}}": r"line 2 \(treatments.T.A\): unknown parameter 'A'. Did you mean 'a'",
    "{T: {a: 2*c}}": "unknown parameter 'c'",
    "{T: {a: 1/0}}": "Give a finite number",
    "{T: {a: [1]}}": "Give a finite number",
    "{T: {a: }}": "Give a finite number",
    "{T: {a: 3 nM}}": "cannot read '3 nM'",
    "{T: {twice: 1}}": "computed by a rule",
    "{T: {}}": "changes nothing",
    "{T: 300}": "should be settings of the form",
    "[T]": "should be settings of the form",
    "{'': {a: 1}}": "needs a name",
}


@pytest.mark.parametrize("treatments", BAD)
def test_a_bad_treatment_is_refused_although_nothing_applies_it(tmp_path, treatments):
    with pytest.raises(hc.HeterocystError, match=BAD[treatments]) as error:
        make_model(tmp_path, NETWORK, f"treatments: {treatments}")
    assert len(error.value.problems) == 1


@pytest.mark.parametrize(
    ("condition", "message"),
    [
        ([{"at": 1, "apply": "suply"}], "here, step 1: unknown treatment 'suply'. Did you mean 'supply'"),
        ([{"at": 1, "apply": ["supply", "other"]}], "the name of one treatment"),
        ([{"at": 1, "apply": None}], "the value is missing"),
        ({"at": 1, "apply": "supply"}, r"Write `\[{at: 1, apply: supply}\]`"),
    ],
)
def test_a_bad_step_is_explained(tmp_path, condition, message):
    with pytest.raises(hc.HeterocystError, match=message):
        under_condition(make_model(tmp_path, NETWORK, TREATMENTS), condition, "here")


@pytest.mark.parametrize("name", ["munoz_garcia_2016", "casanova_ferrer_2022"])
@pytest.mark.parametrize(
    ("added", "removed"), [("PatS peptide", "peptide washed out"), ("combined nitrogen", "nitrogen washed out")]
)
def test_shipped_treatments_suppress_heterocysts_until_they_are_washed_out(name, added, removed):
    protocol = [{"at": 0, "apply": added}, {"at": 24, "apply": removed}]
    model = STUDY / "models" / f"{name}.yaml"
    ensemble = hc.simulate(model, protocol=protocol, replicates=4, cells=60, hours=48, every=24, engine="vector")
    treated, washed = hc.statistics(ensemble).query("quantity == 'heterocyst_percent'")["value"]
    assert treated < 1 and washed > 5
