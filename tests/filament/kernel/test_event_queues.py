"""The queues of pending firings in the kernels: due times, kept values, priorities and room."""

from math import exp

import numpy as np
import pytest
import roadrunner
from scipy import stats

import heterocyst as hc
from filament.test_few_molecules import assert_moments, final_states, ssa
from heterocyst.common import limits
from heterocyst.common.errors import HeterocystError
from heterocyst.filament.ensemble.simulation import Simulation
from heterocyst.filament.settings import Settings
from support import make_model

# It triggers at 0.05, 0.15, 0.25, ...
TICKS = "sin(20*pi*time) < 0"
DIVIDING = "growth: {rate: 0.5, initial_size: {mean: 1.2, sd: 0.2}, division_size: {mean: 2, sd: 0.1}}\n"
WITH_AND_WITHOUT_HOPS = pytest.mark.parametrize("hops", ["", "transport: [{species: X, rate: 2}]\n"])


def cell(folder, network, hours, points=2, engine="vector"):
    return hc.cell(make_model(folder, network), hours, points, engine=engine)


def run(folder, network, description, hours, cells, **settings):
    return final_states(folder, network, description, "vector", hours, cells=cells, **settings)


@pytest.mark.parametrize(("from_trigger", "value"), [("true", 1), ("false", exp(-0.7123))])
def test_a_step_ends_at_the_due_time(tmp_path, engine, from_trigger, value):
    network = f"x = 2; x' = -x; y = 0; z = 0; z' = y; at 0.7123 after x < 1, fromTrigger={from_trigger}: y = x"
    end = cell(tmp_path, network, 3, engine=engine).iloc[-1]
    assert (end["y"], end["z"]) == pytest.approx((value, value * (3 - np.log(2) - 0.7123)), rel=1e-8)


def test_each_pending_firing_keeps_its_own_values(tmp_path):
    """Twenty are pending at once, which is more than a queue starts with."""
    found = cell(
        tmp_path, f"y = 0; n = 0; at 2 after {TICKS}: y = time; at 2 after {TICKS}, fromTrigger=false: n = n + 1", 4, 41
    )
    assert found["n"].tolist() == [0] * 20 + [*range(21)]
    assert found["y"][21:].tolist() == pytest.approx(found["time"][21:] - 2.05)


def test_a_later_firing_can_overtake_an_earlier_one(tmp_path):
    found = cell(tmp_path, f"y = 0; at (1 - 2*time) after {TICKS} && time < 0.3: y = time", 1, 11)
    assert found["y"][7:].tolist() == pytest.approx([0, 0.25, 0.15, 0.05])


def test_firings_without_a_delay_keep_their_own_values_too(tmp_path):
    network = """go = 0; v = 1; y = 0; digits = 0
        at time > 1, priority = 9: go = 1
        at time > 1, priority = 8: go = 0, v = 2
        at time > 1, priority = 7: go = 1
        at go > 0.5, priority = 1: y = v
        at y > 0.5, priority = 20, fromTrigger=false: digits = 10*digits + y, y = 0"""
    assert cell(tmp_path, network, 2)["digits"].iloc[-1] == 12


@pytest.mark.parametrize("due", [1, 0.7123])
def test_firings_that_are_due_together_go_by_their_priorities_then(tmp_path, due):
    network = f"""y = 0
        at {due} - 0.1 after time >= 0.1, priority = 10*time, fromTrigger=false: y = 10*y + 1
        at time >= {due}, priority = 5, fromTrigger=false: y = 10*y + 2
        at {due} - 0.3 after time > 0.3, priority = 4, fromTrigger=false: y = 10*y + 3"""
    assert cell(tmp_path, network, 2)["y"].iloc[-1] == 123


def test_a_firing_that_is_due_at_a_stored_time_shows_there_despite_rounding(tmp_path):
    network = "n = 0; go = 1; at 0.1 after go > 0.5, t0=false: n = n + 1, go = 0; at go < 0.5: go = 1"
    assert cell(tmp_path, network, 30, 301)["n"].tolist() == [*range(301)]


def test_a_delayed_feedback_agrees_with_libroadrunner(tmp_path):
    network = """compartment c = 2; species X in c = 2, Y in c = 1; k = 1; => X; c*k*(1.2 + sin(5*time)); X => Y; c*X
        Y => ; c*Y/2; at 1.3*X after X > 1.2, t0=false: k = 1.5 - Y/4
        at 0.3 after X < 1.1, persistent=false, fromTrigger=false: Y = Y/2 + X"""
    model = make_model(tmp_path, network)
    solver = roadrunner.RoadRunner(model.network.sbml)
    solver.integrator.relative_tolerance, solver.integrator.absolute_tolerance = 1e-11, 1e-13
    expected = np.array(solver.simulate(0, 8, 18, ["[X]", "[Y]", "k"]))
    assert len({*expected[:, 2]}) > 3
    assert hc.cell(model, 8, 18)[["X", "Y", "k"]].to_numpy() == pytest.approx(expected, rel=1e-6)


def test_a_short_delay_is_not_rounded_to_a_time_step(tmp_path):
    """No cell of the pilot run divides, so it would not show that Euler's method lengthens this pulse."""
    network = """species X = 100; => X; 100; X => ; X; k = 0; y = 0; y' = k; born = 0
        at born > 0.5: k = 1; at 0.013 after born > 0.5: k = 0"""
    description = DIVIDING + "noise: {strength: 1, species: [X]}\nreadings: {born: generation}"
    states = run(tmp_path, network, description, 3, 20)
    assert states["y"].median() == pytest.approx(0.013)


def test_the_replicates_start_with_the_room_that_the_trial_runs_needed(tmp_path):
    network = f"species X = 100; => X; 100; X => ; X; n = 0; at 1 after {TICKS}: n = 1"
    model = make_model(tmp_path, network, "noise: {strength: 1, species: [X]}")
    assert Simulation(model, Settings(cells=2, hours=1)).setup.method.queue_room == 16  # for ten firings


def test_too_many_pending_firings_name_their_event(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "PENDING_FIRINGS", 16)
    with pytest.raises(HeterocystError, match="the event ripen is pending more than 16 times"):
        cell(tmp_path, f"n = 0; ripen: at 2 after {TICKS}: n = 1", 3)


def test_pending_firings_follow_their_cells_through_division_and_death(tmp_path):
    """Each lineage has its own delay and value, and is triggered ten times."""
    network = f"own = 1; y = 0; z = 0; z' = y; at own after {TICKS} && time < 1: y = own*time"
    description = DIVIDING + "death: {chance: 0.2}\ntraits: {own: {mean: 1, sd: 0.2, inherited: true}}\n"
    states = run(tmp_path, network, description, 4, 40, integrator="rosenbrock")
    own = states["own"].to_numpy()
    assert len(own) > 50 and 10 < len({*own}) < 40
    assert states["z"].to_numpy() == pytest.approx(own * (0.1 * 4.05 + 0.95 * (4 - 0.95 - own)), rel=1e-5)


@WITH_AND_WITHOUT_HOPS
@pytest.mark.parametrize("more", ["", "; z = 0; z' = 1"])
def test_molecules_that_leave_after_a_fixed_time_are_poisson(tmp_path, hops, more):
    """Each molecule of B is replaced by one of M for 0.73 h, as in an M/D/∞ queue. X only makes the cells hop."""
    network = f"""species X = 1, B = 0; X => ; 0; => B; 5; M = 0; at B > 0.5: B = 0, M = M + 1{more}
        at 0.73 after B > 0.5, fromTrigger=false: M = M - 1"""
    assert_moments(run(tmp_path, network, ssa("X, B") + hops, 1.5, 500)["M"], *stats.poisson.stats(5 * 0.73))


@WITH_AND_WITHOUT_HOPS
def test_counted_cells_fire_once_and_on_time(tmp_path, hops):
    network = """species X = 5; X => ; 0; n = 0; z = 0; z' = n; m = 0
        at 0.3111 after time > 0.1111, fromTrigger=false: n = n + 1; at time > 0.2111: m = m + 1"""
    states = run(tmp_path, network, ssa("X") + hops, 1, 40)
    assert {*states["n"], *states["m"]} == {1}
    assert states["z"].tolist() == pytest.approx([1 - 0.4222] * 40)
