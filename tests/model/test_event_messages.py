"""Messages about an event name it, with its line if it has no name of its own."""

import pytest

import heterocyst as hc
from heterocyst.common.warnings import HeterocystWarning
from support import make_model, write

RAMP = "species X = 0; => X; 1; var n = 0"
GROWTH = "growth: {rate: 0.5, initial_size: {mean: 1}, division_size: {mean: 2}, partition: {X: %s}}"


@pytest.mark.parametrize(
    ("role", "description"),
    [
        ("flag", "differentiation: {flag: n, chance: 0}"),
        ("reading", "readings: {n: age}"),
        ("trait", "traits: {n: {mean: 1, sd: 0.1}}"),
    ],
)
def test_an_event_may_not_set_what_the_filament_sets(tmp_path, role, description):
    with pytest.raises(hc.HeterocystError, match=rf"event _E0 \(line 2\) .* sets n, but only .* may set a {role}\."):
        make_model(tmp_path, f"{RAMP}\nat X > 1: n = 1", description)


def test_a_constant_delay_is_checked_with_the_other_values(tmp_path):
    with pytest.raises(hc.HeterocystError, match=r"the delay of the event _E0 \(line 2\) is -1 h"):
        make_model(tmp_path, f"{RAMP}\nat -1 after X > 1: n = 1")
    model = make_model(tmp_path, f"{RAMP}; d = 3; late: at d - 2 after X > 1: n = 1")
    with pytest.raises(hc.HeterocystError, match="the delay of the event late is -2 h"):
        model.with_parameters(d=0)


@pytest.mark.parametrize("integrator", ["auto", "euler"])
def test_an_assignment_that_is_not_finite_names_its_event(tmp_path, integrator):
    model = make_model(tmp_path, f"{RAMP}\nat X > 9: n = 1\nat 0.5 after X > 0.2: n = 1/n")
    with pytest.raises(hc.HeterocystError, match=r"line 3: .* the event _E1 would set n to inf"):
        hc.simulate(model, integrator=integrator, replicates=1, cells=1, hours=1)


@pytest.mark.parametrize("partition", ["split", "X/2"])
def test_a_kept_value_that_division_changes_gets_one_warning(tmp_path, partition):
    write(tmp_path / "model.ant", f"{RAMP}\nat 2 after time > 1: X = X + 1")
    path = write(tmp_path / "model.yaml", f"network: model.ant\n{GROWTH % partition}")
    with pytest.warns(HeterocystWarning, match=r"_E0 \(line 2\) keeps a value of X") as caught:
        hc.simulate(path, replicates=1, cells=1, hours=0.1)
    assert len(caught) == 1


def test_unnamed_events_are_found_among_named_ones_and_comments(tmp_path):
    events = "first: at X > 1: n = 1\n# at X > 2: n = 2\natp = 3; at X > 3: n = 3\n\n  at (X > 4): n = 4"
    network = make_model(tmp_path, f"model cell()\n{RAMP}\n{events}\nend").network
    assert [network.label(event) for event in network.events] == ["first", "_E0 (line 5)", "_E1 (line 7)"]
