"""Events under the Euler-Maruyama integrator, against closed forms and against the model without them."""

import math
from statistics import NormalDist

import numpy as np
import pytest

import heterocyst as hc
from heterocyst.api.ensembles import under_protocol
from heterocyst.filament.ensemble.simulation import Simulation
from heterocyst.filament.integrator_choice.brief_passages import may_pass_briefly
from heterocyst.filament.integrator_choice.event_obstacles import event_obstacles
from heterocyst.filament.memory.kernel_setup import KernelSetup, room_for
from heterocyst.filament.memory.triggers import acts_once
from heterocyst.filament.runtime.factory import FilamentFactory
from heterocyst.filament.runtime.tiles import Tiles
from heterocyst.filament.settings import Settings
from support import EULER, ROOT, finish, make_model, simulated, start_filament

RAMP = "x = 0; x' = 1; n = 0"
WALK = "species X = 1000; => X; 60; X => ; 40; n = 0"  # a Wiener process with a drift of 20 and a variance of 100
NOISE = "noise: {strength: 1, species: [X]}"
GROWTH = "growth: {rate: 1, initial_size: {mean: 1.5}, division_size: {mean: 2}}"


def test_a_mark_leaves_the_wild_type_as_it_is(tmp_path, wild_type):
    name = ROOT / "models" / "munoz_garcia_2016"
    network = name.with_suffix(".ant").read_text().replace("\nend", "\nseen = 0; at (HetR > 150): seen = 1\nend")
    description = name.with_suffix(".yaml").read_text().replace("network: munoz_garcia_2016.ant", "")
    marked, plain = (
        hc.simulate(model, replicates=1, cells=40, hours=24, keep=1)
        for model in (make_model(tmp_path, network, description), wild_type)
    )
    assert marked.patterns().equals(plain.patterns()) and marked.states()["HetR"].equals(plain.states()["HetR"])
    states = marked.states()
    assert states.query("HetR > 150")["seen"].all() and 0 < states["seen"].mean() < 1


@pytest.mark.filterwarnings("ignore:.*waits for the time to equal")
@pytest.mark.parametrize(
    ("trigger", "first_stored", "fired_at"),
    [
        ("time >= 1", 1, 1),
        ("time > 1", 2, 1),
        ("time > 0", 1, 0),
        ("time == 1", 1, 1),
        ("60*time == 66.7", 2, 66.7 / 60),
        ("time > 1.101 && time < 1.10100001", 2, 1.101),
        ("0.333 after time >= 0.667", 1, 1),
    ],
)
def test_a_trigger_of_the_time_is_neither_missed_nor_late(tmp_path, trigger, first_stored, fired_at):
    model = make_model(tmp_path, f"{RAMP}; y = -1; at {trigger}, fromTrigger=false: n = n + 1, y = x")
    values, stepper = simulated(model, cells=20, hours=2)
    _, n, y = (values[:, -1, model.network.variables.index(name)] for name in "xny")
    assert stepper == "fast" and n.tolist() == [hour >= first_stored for hour in range(3)]
    assert y[-1] == pytest.approx(fired_at, abs=1e-5)


def test_each_cell_fires_its_own_cascade_by_priority(tmp_path):
    events = "at x > 1, priority=1, fromTrigger=false: n = 2*n; at x > 1, priority=2: n = n + p; at n > 50: n = -1"
    model = make_model(tmp_path, f"x = 0; x' = 1 + floor(p/20); n = 0; p = 0; {events}", "readings: {p: position}")
    n = finish(start_filament(model, EULER, cells=300, hours=1.2))[model.network.variables.index("n")]
    assert n.tolist() == [2 * p if p <= 25 else -1 for p in range(300)]


def test_a_first_passage_of_noise_is_corrected_for_the_crossings_within_a_step(tmp_path):
    """Without the correction it is 0.03 too low."""
    model, cells = make_model(tmp_path, f"{WALK}; at X > 1020: n = 1", NOISE), 40_000
    values, stepper = simulated(model, cells=cells, hours=1)
    right = NormalDist().cdf(0) + math.exp(8) * NormalDist().cdf(-4)
    assert stepper == "fast" and values[-1, :, 1].mean() == pytest.approx(right, abs=4 * 0.5 / cells**0.5)


def test_counting_the_crossings_of_noise_gets_a_warning_and_no_shorter_step(tmp_path):
    simulation = Simulation(make_model(tmp_path, f"{WALK}; at X > 1005: n = n + 1", NOISE), Settings(hours=1))
    (warning,) = simulation.warnings
    assert "without limit, and n depends on that" in warning and simulation.setup.timing.dt == 0.025


@pytest.mark.parametrize(
    "network",
    [
        "x = 0.1; x' = -x; n = 1; at x > 0.1, t0=false: n = 0",
        "x = 0; x' = 1; n = 0; k = 0; at time >= 0.5: k = 0.7; at k == 0.7: n = 1",
    ],
)
def test_rounding_does_not_part_a_variable_from_its_level(tmp_path, network):
    model = make_model(tmp_path, network)
    assert finish(start_filament(model, EULER, cells=20, hours=1))[model.network.variables.index("n")].all()


def test_commitment_and_birth_fire_events_before_the_state_is_stored(tmp_path):
    network = f"{RAMP}; m = 0; g = 0; var het = 0; at het > 0: n = n + 1; at g == 1: m = m + 1"
    fate = "differentiation: {flag: het, signal: x, reset_level: {mean: 0}, integral: {mean: 0.4}}"
    model = make_model(tmp_path, network, f"{GROWTH}\n{fate}\nreadings: {{g: generation}}")
    states = hc.simulate(model, replicates=1, cells=3, hours=1, keep_every=0.002, integrator="euler").states()
    assert (states["n"] == states["is_heterocyst"]).all() and (states["m"] == states["generation"]).all()
    assert states["n"].any() and states["m"].any()


def test_an_event_may_take_a_species_below_zero(tmp_path):
    model = make_model(tmp_path, "species X = 0; => X; 1; at time >= 0.5: X = -2")
    assert simulated(model, cells=20, hours=1, integrator="euler")[0][-1] == pytest.approx(-1.5, rel=1e-4)


def test_tiles_fire_the_same_events(tmp_path):
    model = make_model(tmp_path, f"{WALK}; at X > 1003: n = 1; at time > 0.11: X = X - 2", NOISE)
    setup, factory = KernelSetup(model, Settings(cells=30_000, hours=0.25)), FilamentFactory(model, "vector")
    whole, tiled = (
        finish(factory.filament(setup, 0, room_for(30_000), tiles=tiles))
        for tiles in (None, Tiles(factory.compiled_model))
    )
    assert np.array_equal(whole, tiled) and 0.5 < whole[1].mean() < 1


@pytest.mark.parametrize(
    ("event", "obstacle"),
    [
        ("at x > 1 && x < 1.001: n = 1", "change back"),
        ("at x > 1 && y < 1.001: n = 1", "change back"),
        ("at abs(x - 1) < 0.001: n = 1", "change back"),
        ("at (x - 1)*(x - 1.001) < 0: n = 1", "change back"),
        ("at sin(100*time) > 0.99: n = 1", "change back"),
        ("at time - floor(time) < 0.001: n = 1", "change back"),
        ("at floor(x) == 1: n = 1", "change back"),
        ("at x > 1: x = 0", "add up"),
        ("at time >= n: n = time + 0.999", "add up"),
        ("at time >= n: n = n + 1", None),
        ("at x > 1 && n == 0 && time > 0.5 && time < 3: n = 1, x = 0", None),
        ("at x^2/(1 + x^2) > 0.5: n = n + 1", None),
    ],
)
def test_events_that_no_step_suits(tmp_path, event, obstacle):
    found = list(event_obstacles(make_model(tmp_path, f"{RAMP}; y = 0; y' = 1; {event}"), 0.025))
    assert obstacle in found[0] if obstacle else not found


def test_a_brief_trigger_gets_rosenbrock_or_else_a_warning(tmp_path):
    model = make_model(tmp_path, f"{RAMP}; brief: at x > 0.5101 && x < 0.5102: n = 1")
    values, stepper = simulated(model, cells=20, hours=1)
    assert stepper == "careful" and np.all(values[-1, :, 1] == 1)
    with pytest.warns(UserWarning, match="the event brief may change and change back"):
        simulated(model, cells=20, hours=1, integrator="euler")


def test_a_short_pulse_that_only_daughters_make_is_not_missed(tmp_path):
    network = "x = 0; x' = g; y = 0; y' = k; k = 0; g = 0; at x > 0.10001: k = 1000; at x > 0.10002: k = 0"
    model = make_model(tmp_path, network, f"{GROWTH}\nreadings: {{g: generation}}")
    states = hc.simulate(model, replicates=1, cells=2, hours=1).states()
    assert states["y"].iloc[-1] == pytest.approx(0.01, rel=0.02)


@pytest.mark.parametrize(("delay", "once"), [("", True), ("1 after", False)])
def test_a_delay_lets_noise_queue_an_event_before_it_disarms_itself(tmp_path, delay, once):
    model = make_model(tmp_path, f"{WALK}; done = 0; at {delay} X > 1005 && done == 0: done = 1, n = n + 1", NOISE)
    assert acts_once(model.coupling.network.events[0], model) == once


@pytest.mark.parametrize("integrator", ["euler", "rosenbrock"])
def test_the_lineage_has_a_setback_that_an_event_causes(tmp_path, integrator):
    network = "species X = 10; => X; 4*(10 - X); het = 0; at time >= 1: X = 0"
    description = "differentiation: {flag: het, signal: X, reset_level: {mean: 0.1}, integral: {mean: 25}}"
    settings = Settings(replicates=1, cells=3, hours=2, integrator=integrator)
    (replicate,) = Simulation(make_model(tmp_path, network, description), settings, "ignore").replicates()
    assert replicate.lineage["lost"] == pytest.approx([10 / 25] * 3, rel=0.03)


STEADY = "species X = 100; => X; k; X => ; X; k = 100; level = 200; n = 0"


@pytest.mark.parametrize(
    ("network", "changes", "right"),
    [
        ("species X = 1000; X => ; 4*X; n = 0; at X > 1003: n = 1", {"X": 1000}, 0),
        ("species X = 0; => X; k; k = 0; n = 0; at X > 1: n = 1", {"k": 400}, 0),
        (f"{STEADY}; at X > level: n = 1", {"level": 100}, 0.5),
        (f"{STEADY}; at X > 100 && time >= 1: n = 1", {}, 0.5),
        (f"{STEADY}; at X > level: n = 1; at time >= 1: level = 100", {}, 0.5),
    ],
)
def test_a_level_is_not_moved_at_a_jump(tmp_path, network, changes, right):
    model = under_protocol(make_model(tmp_path, network, NOISE), [{"at": 1, "set": changes}] if changes else None)
    filament = start_filament(model, EULER, cells=10_000, hours=1)
    assert finish(filament)[model.network.variables.index("n")].mean() == pytest.approx(right, abs=0.02)


@pytest.mark.parametrize(
    ("start", "events", "steps", "is_brief"),
    [
        (500, "", None, True),
        (1000, "", [{"at": 1, "set": {"X": "X / 2"}}], True),
        (1000, "; at time > 1: X = 500", None, True),
        (1000, "; at time > 1: X = 520", None, False),
        (1000, "", None, False),
    ],
)
def test_a_passage_that_the_drift_ends_within_a_step(tmp_path, start, events, steps, is_brief):
    """From 500 it has the probability exp(-2), and from 520 it has exp(-15)."""
    network = f"species X = {start}; => X; 4000; X => ; 4*X; n = 0; at X < 497: n = 1{events}"
    model = under_protocol(make_model(tmp_path, network, NOISE), steps)
    assert may_pass_briefly(model.coupling.network.events[0], model, 0.025) == is_brief


def test_the_reference_engine_locates_close_events_under_noise(tmp_path):
    network = f"{STEADY}; x = 0; x' = 1; y = 0; y' = 100*n; at x > 0.1051: n = 0; at x > 0.1041: n = 1"
    states = hc.simulate(make_model(tmp_path, network, NOISE), engine="reference", cells=1, replicates=1, hours=0.5)
    assert states.states()["y"].iloc[-1] == pytest.approx(0.1, rel=0.01)


@pytest.mark.parametrize("engine", ["vector", "reference"])
@pytest.mark.parametrize(
    ("events", "message"),
    [
        ("at time > 0.1: c = 0", "the compartment of X has size 0"),
        ("at time > 0.1, priority=1: n = 2; at time > 0.1, priority=sqrt(n - 1): n = 1", "priority of .*_E1"),
    ],
)
def test_an_event_without_a_meaning_stops_the_run(tmp_path, engine, events, message):
    model = make_model(tmp_path, f"compartment c = 1; species X in c = 1; n = 0; {events}")
    with pytest.raises(hc.HeterocystError, match=message):
        simulated(model, engine=engine, hours=1)
