"""`verify` passes a good engine, fails one with a planted fault, and says how it shortened the study."""

import pytest
from typer.testing import CliRunner

import heterocyst as hc
from heterocyst.api.verification import comparisons, runs, study, variants
from heterocyst.cli import app
from heterocyst.filament.memory.kernel_setup import KernelSetup
from support import make_model, write

NETWORK = "species X = 100; => X; a; X => ; X; a = 100; d = 2; strength = 1"
ROLES = "transport: [{species: X, rate: d}]\nnoise: {strength: strength, species: [X]}"


@pytest.fixture
def model(tmp_path):
    return make_model(tmp_path, NETWORK, ROLES)


def test_a_good_engine_passes_and_too_much_noise_fails(model, monkeypatch):
    found = hc.verify(model, cells=32, hours=0.1)
    assert found.passed and set(found.table["quantity"]) == {"X", "mean of X", "variance of X"}
    original = KernelSetup._run

    def noisier(setup):
        run = original(setup)
        run["noise"]["strength"] *= 4
        return run

    monkeypatch.setattr(KernelSetup, "_run", noisier)
    found = hc.verify(model, cells=32, hours=0.1)
    assert found.table.query("not passed")["quantity"].tolist() == ["variance of X"]
    assert "fresh seeds" in str(found)


def test_the_command_exits_with_1_if_transport_is_wrong(model, tmp_path, monkeypatch):
    dose = "[{at: 0, cells: [1], set: {X: 300}}]"
    command = ["verify", str(tmp_path / "model.yaml"), "--set", "strength=0", "--protocol", dose, "--hours", "1"]
    assert CliRunner().invoke(app, [*command, "--cells", "4"]).exit_code == 0
    monkeypatch.setattr(KernelSetup, "_constant", lambda setup, role: 0.5 * setup.model.value(role))
    done = CliRunner().invoke(app, [*command, "--cells", "4"])
    assert done.exit_code == 1 and "DIFFERS" in done.stdout


def test_a_shortened_config_keeps_its_positions_and_its_steps(model, tmp_path, monkeypatch):
    monkeypatch.setattr(study, "_BUDGET", 0)
    monkeypatch.setattr(study, "_ENOUGH_FOR_TRAJECTORIES", 300)
    text = """
        model: model.yaml
        engine: vector
        cells: 500
        parameters: {strength: 0}
        conditions:
          dosed: [{at: -40}, {at: 60, cells: [300], set: {a: 300}}]
          other: {}
    """
    found = hc.verify(write(tmp_path / "config.yaml", text), conditions=["dosed"])
    (note,) = found.notes
    assert {*found.table["cells"]} == {"305 of 500"} and "scaled down" in note and "Not reached" not in note
    assert found.passed and "cell 30" in found.table.set_index("quantity")["where"]["X"]
    with pytest.raises(hc.HeterocystError, match="no condition 'dose'"):
        hc.verify(tmp_path / "config.yaml", conditions=["dose"])


def test_a_tolerated_shift_across_a_stored_time_is_reported(tmp_path):
    growth = "growth: {rate: 0.5, initial_size: {mean: 1}, division_size: {mean: 2}}"
    found = hc.verify(make_model(tmp_path, "species X = 1; X' = 0", growth), cells=1, hours=2.5)
    assert found.passed and "one time step early or late" in str(found)


def test_a_filament_that_grows_fast_is_followed_only_to_a_limit(tmp_path, monkeypatch):
    monkeypatch.setattr(runs, "_MOST_CELLS_REACHED", 6)
    growth = "growth: {rate: 1.1, initial_size: {mean: 1}, division_size: {mean: 2}}"
    found = hc.verify(make_model(tmp_path, "species X = 1; X' = 0", growth), cells=1, hours=9)
    assert found.passed and set(found.table["hours"]) == {"3 of 9"}  # The third division is at 2.7 h.


def test_counted_molecules_are_compared_in_distribution_and_too_large_ones_fail(tmp_path, monkeypatch):
    model = make_model(tmp_path, NETWORK, ROLES.replace("{strength", "{method: ssa, strength"))
    found = hc.verify(model, changes={"strength": 10}, cells=16, hours=0.2)
    assert found.passed and set(found.table["check"]) == {"distributions"} and "but counted molecules" in str(found)
    monkeypatch.setattr(comparisons, "run_fast", lambda m, s: runs.run_fast(m.with_parameters(strength=50), s))
    found = hc.verify(model, changes={"strength": 10}, cells=16, hours=0.2)
    assert found.table.query("not passed")["quantity"].tolist() == ["variance of X"]


def test_many_firings_shorten_a_study_and_do_not_stop_it(tmp_path, monkeypatch):
    monkeypatch.setattr(study, "_BUDGET", 0)
    monkeypatch.setattr(study, "_LEAST_FOR_DISTRIBUTIONS", 1500)
    model = make_model(tmp_path, "species X = 0; => X; 1e6", "noise: {method: ssa, strength: 1, species: [X]}")
    found = hc.verify(model)
    assert found.passed and float(found.table["hours"][0].split()[0]) < 0.01


def test_a_partition_is_verified_even_if_it_names_a_parameter_called_noise(tmp_path):
    growth = "growth: {rate: 0.7, initial_size: {mean: 1}, division_size: {mean: 2, sd: 0.1}, partition: {noise: 3}}"
    model = make_model(tmp_path, "substanceOnly species X = 1; => X; noise; noise = 1", growth)
    assert variants.without_randomness(model, 1).description.growth.partition == model.description.growth.partition
    assert hc.verify(model, cells=1, hours=1.6).passed
