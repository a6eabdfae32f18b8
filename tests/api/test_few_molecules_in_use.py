"""Counted molecules and `partition` in the export, the check, stored ensembles and the page."""

import pytest
import roadrunner

import heterocyst as hc
from heterocyst.api.exploration.catalogue import read_catalogue
from heterocyst.api.exploration.scenario import Scenario
from heterocyst.api.studies import check_file
from heterocyst.common import limits
from heterocyst.common.warnings import HeterocystWarning
from heterocyst.filament.ensemble.simulation import Simulation
from heterocyst.filament.settings import Settings
from heterocyst.model.fingerprint import fingerprint
from heterocyst.storage.writer import write_to_folder
from support import make_model

NETWORK = "substanceOnly species X = 2.5; => X; k; X => ; X; k = 4; s = 1"
DESCRIPTION = """
noise: {method: ssa, strength: s, species: [X]}
growth: {rate: 0.1, initial_size: {mean: 1}, division_size: {mean: 2}, partition: {k: k / 2}}
"""


@pytest.fixture
def model(tmp_path):
    return make_model(tmp_path, NETWORK, DESCRIPTION)


def test_the_export_is_continuous_and_says_so(model, tmp_path):
    with pytest.warns(HeterocystWarning, match=r"leaves out the counting of molecules \(of X\)"):
        files = hc.export(model, tmp_path / "out", cells=2)
    course = roadrunner.RoadRunner(files["filament.xml"].decode()).simulate(0, 2, 3, ["c2_X"])
    assert course[:, 0] == pytest.approx(hc.cell(model, 2, 3)["X"], rel=1e-4)
    assert fingerprint(hc.load_model(tmp_path / "out" / "cell.yaml").description.growth) == fingerprint(
        model.description.growth
    )
    assert hc.load_model(tmp_path / "out" / "cell.yaml").counted == ("X",)


def test_the_stability_is_that_of_the_rate_equations(model):
    assert hc.stability(model)[0]["value"].tolist() == pytest.approx([4])


def test_the_check_lists_what_is_counted_and_split(model, tmp_path):
    _, counted, split = check_file(tmp_path / "model.yaml")
    assert counted.endswith("X (2.5).") and split.endswith(": X.")


def test_a_large_count_is_stored_exactly_with_the_method_and_the_partition(tmp_path):
    model = make_model(tmp_path, "substanceOnly species X = 123456789; X => ; 0*X; k = 1; s = 1", DESCRIPTION)
    ensemble = hc.simulate(model, replicates=1, cells=2, hours=1)
    assert {*ensemble.states()["X"].astype(int)} == {123456789}
    described = ensemble.provenance["description"]
    assert (described["noise"]["method"], described["growth"]["partition"]) == ("ssa", {"X": "split", "k": "k / 2"})


def test_a_warning_from_the_run_itself_is_stored_once(tmp_path, wild_type):
    class Warned(Simulation):
        warnings = ()

        def replicates(self):
            yield from super().replicates()
            self.warnings = ("late",)

    for batch in range(2):
        simulation = Warned(wild_type, Settings(replicates=1, first_replicate=batch, cells=2, hours=1), "ignore")
        write_to_folder(simulation, simulation.replicates(), tmp_path / str(batch))
    assert hc.open_ensemble(tmp_path / "0", tmp_path / "1").provenance["warnings"] == ["late"]


def test_the_page_gives_up_on_a_long_run(model, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "EXPLORED_SECONDS", 0)
    (entry,) = read_catalogue(tmp_path / "model.yaml")
    with pytest.raises(hc.HeterocystError, match="longer than the page's limit"):
        Scenario(entry, "as written", {}, []).ensemble(1)
