"""The error is measured on the user's own filament, and the method is refined until it is small."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.linalg import solve_continuous_lyapunov

import heterocyst as hc
from heterocyst.filament.ensemble.simulation import Simulation
from heterocyst.filament.memory.kernel_setup import Method
from heterocyst.filament.settings import Settings
from heterocyst.model.conditions.application import under_condition
from support import error_of, finish, make_model, simulated, start_filament

BISTABLE = "species X = 0; => X; 8*X^2/(0.1 + X^2); X => ; 4*X"
DIFFUSION = "transport: [{species: X, rate: 10}]"
FRONT = {"protocol": [{"at": 0, "cells": [0, 1, 2, 3], "set": {"X": 2}}], "cells": 60, "hours": 2}
CLOCKS = "x = 1; y = 0; p = 0; x' = -0.05*p*y; y' = 0.05*p*x", "readings: {p: position}"


def true_front():
    def rates(_, x):
        return 8 * x**2 / (0.1 + x**2) - 4 * x + 10 * np.diff(np.r_[x[0], x, x[-1]], 2)

    return solve_ivp(rates, (0, 2), np.r_[[2.0] * 4, [0.0] * 56], rtol=1e-9, atol=1e-12).y[:, -1:]


@pytest.mark.parametrize(
    ("integrator", "stored_names"), [("auto", "fast careful"), ("euler", "fast"), ("rosenbrock", "careful")]
)
def test_a_travelling_front_with_each_integrator(tmp_path, integrator, stored_names):
    values, stepper = simulated(make_model(tmp_path, BISTABLE, DIFFUSION), integrator=integrator, **FRONT)
    assert error_of(values[-1], true_front()) < 0.02 and stepper in stored_names.split()


def test_a_noisy_front(tmp_path):
    values, _ = simulated(
        make_model(tmp_path, BISTABLE, f"{DIFFUSION}\nnoise: {{strength: 1e-8, species: [X]}}"), **FRONT
    )
    assert error_of(values[-1], true_front()) < 0.02


def test_a_gradient_of_frequencies(tmp_path):
    values, _ = simulated(make_model(tmp_path, *CLOCKS), cells=80, hours=12)
    assert values[-1, :, 0] == pytest.approx(np.cos(0.05 * 12 * np.arange(80)), abs=0.02)


def test_noise_that_is_switched_on(tmp_path):
    network = "species A = 100, B = 100; => A; 350; A => ; A/2; A => ; 3*B; => B; 3*A; B => ; B/2; B => ; 250; s = 0"
    model = make_model(tmp_path, network, "noise: {strength: s, species: [A, B]}")
    values, _ = simulated(model, protocol=[{"at": 1, "set": {"s": 0.01}}], cells=2000, hours=8)
    right = solve_continuous_lyapunov([[-0.5, -3], [3, -0.5]], -0.01 * np.diag([700, 600]))[0, 0]
    assert values[-1, :, 0].var() == pytest.approx(right, rel=0.2)


def test_a_pulse_within_a_step_is_refined_too(tmp_path):
    """In one step of Euler's method, 0.75 would be left."""
    model = make_model(tmp_path, "species X = 1; X => ; k*X; k = 0; p = 0; q := k*p", "readings: {p: position}")
    pulse = [{"at": 0.501, "cells": [30], "set": {"k": 250}}, {"at": 0.502, "set": {"k": 0}}]
    values, _ = simulated(model, protocol=pulse, cells=40, hours=1, integrator="euler")
    assert values[-1, 30, 0] == pytest.approx(np.exp(-0.25), abs=0.02)


def test_division_by_a_timer(tmp_path):
    growth = "readings: {A: age}\ngrowth: {rate: 0.1, initial_size: {mean: 1}, division_size: {mean: size}}"
    model = make_model(tmp_path, "X' = 1; X = 0; A = 0; size := piecewise(0.001, A >= 0.31, 1000)", growth)
    last = hc.simulate(model, replicates=1, cells=1, hours=1.6, every=1.6, keep_every=1.6).states().iloc[1:]
    assert list(last["A"]) == pytest.approx([0.05] * 32, abs=0.001)


@pytest.mark.parametrize("switch", ["A > 0.3907", "cycle <= A"])
def test_a_timer_that_half_the_step_would_round_alike(tmp_path, switch):
    """Steps of 0.025 h and of 0.0125 h both make the cycle 0.4 h, which leaves an age of 0.05 h at the end."""
    growth = "readings: {A: age}\ngrowth: {rate: 0.1, initial_size: {mean: 1}, division_size: {mean: size}}"
    network = f"species X = 1; => X; 1; X => ; X; A = 0; cycle = 0.3907; size := piecewise(0.001, {switch}, 1000)"
    model = make_model(tmp_path, network, growth + "\nnoise: {strength: 1e-4, species: [X]}")
    states = hc.simulate(model, replicates=1, cells=1, hours=1.25, every=0.25, keep_every=0.25).states()
    assert list(states.query("time_h == 1.25")["A"]) == pytest.approx([1.25 - 3 * 0.3907] * 8, abs=0.002)


def test_a_division_at_a_stored_time_is_no_error(tmp_path):
    growth = "growth: {rate: 0.5, initial_size: {mean: 1}, division_size: {mean: 2}}"
    for noise in "", "\nnoise: {strength: 1e-4, species: [X]}":
        model = make_model(tmp_path, "species X = 1; => X; 0.2; X => ; 0.2*X", growth + noise)
        simulation = Simulation(model, Settings(cells=20, hours=4))
        assert not simulation.warnings and simulation.setup.method.refinement == 1


def test_an_error_that_stays_is_stored_with_its_remedy(tmp_path):
    with pytest.warns(UserWarning, match=r"[xy] may be off by \d+%.* or the integrator rosenbrock") as caught:
        ensemble = hc.simulate(make_model(tmp_path, *CLOCKS), replicates=1, cells=400, hours=4, integrator="euler")
    assert ensemble.provenance["warnings"] == [str(caught[0].message)]


def test_a_scan_that_keeps_its_step_warns(tmp_path):
    model = under_condition(make_model(tmp_path, BISTABLE, DIFFUSION), FRONT["protocol"], "")
    (warning,) = Simulation(model, Settings(cells=60, hours=2), "warn").warnings
    assert "X may be off by" in warning


def test_euler_warns_of_an_event_whose_delays_add_up(tmp_path):
    with pytest.warns(UserWarning, match="the event reset restarts the wait for itself"):
        simulated(make_model(tmp_path, "X = 0; X' = 1; reset: at X > 0.99: X = 0"), hours=0.5, integrator="euler")


@pytest.mark.parametrize("tolerance", [0, 1e-5])
def test_a_halved_step_shares_the_noise_of_the_whole(tmp_path, tolerance):
    model = make_model(tmp_path, "species X = 1000; => X; 100", "noise: {strength: 1, species: [X]}")
    whole, halved = (
        finish(start_filament(model, Method(tolerance=tolerance, halved=halved), cells=500, hours=1))
        for halved in (False, True)
    )
    assert whole.std() == pytest.approx(10, rel=0.1) and np.abs(whole - halved).max() < 0.01


RESET = "species X = 1; => X; 1; reset: at X > 1.1: X = 0"
SLIGHTLY_AHEAD = [{"at": 0, "cells": [0], "set": {"X": 1 + 1e-6}}]


def test_an_event_that_holds_back_the_next_cell_gets_a_warning(tmp_path):
    """By the definition, the first cell's reset drains the second, which then does not reach the trigger."""
    model, settings = make_model(tmp_path, RESET, DIFFUSION), {"cells": 2, "hours": 0.5, "protocol": SLIGHTLY_AHEAD}
    assert simulated(model, engine="reference", **settings)[0][-1].mean() == pytest.approx(0.95)
    with pytest.warns(UserWarning, match="the event reset can prevent or cause the same event in the next cell"):
        simulated(model, **settings)


def test_a_long_delay_lets_both_cells_fire_unless_the_event_is_not_persistent(tmp_path):
    delayed, settings = RESET.replace("at X", "at 0.2 after X"), {"cells": 2, "hours": 0.5, "protocol": SLIGHTLY_AHEAD}
    assert simulated(make_model(tmp_path, delayed, DIFFUSION), **settings)[0][-1] == pytest.approx(0.2, rel=1e-3)
    with pytest.warns(UserWarning, match="the event reset can prevent or cause the same event in the next cell"):
        simulated(make_model(tmp_path, delayed.replace("1.1:", "1.1, persistent=false:"), DIFFUSION), **settings)


@pytest.mark.parametrize(
    ("settings", "mean"), [({"hours": 0.5}, 0.4), ({"hours": 0.05, "protocol": SLIGHTLY_AHEAD}, 1.05)]
)
def test_but_not_in_identical_cells_or_if_it_never_fires(tmp_path, settings, mean):
    values, _ = simulated(make_model(tmp_path, RESET, DIFFUSION), cells=2, **settings)
    assert values[-1].mean() == pytest.approx(mean, rel=1e-3)


def test_a_division_size_that_is_a_rule_is_current_when_cells_divide(tmp_path):
    """The noise keeps the time step from being refined until the delay no longer shows."""
    network = "species X = 100; => X; 1; A = 0; divide_at := piecewise(0.05, A > 0.49, 50)"
    growth = "growth: {rate: 0.1, initial_size: {mean: 1}, division_size: {mean: divide_at}}"
    model = make_model(tmp_path, network, f"readings: {{A: age}}\nnoise: {{strength: 1, species: [X]}}\n{growth}")
    assert hc.simulate(model, replicates=1, cells=3, hours=0.5).patterns()["pattern"].tolist() == ["V" * 6]


def test_an_event_that_noise_sets_off_gets_a_warning(tmp_path):
    network = "species X = 100; => X; 100; X => ; X; seen = 0; s = 1; high: at X > 110: seen = 1"
    model = make_model(tmp_path, network, "noise: {strength: s, species: [X]}")
    with pytest.warns(UserWarning, match="the event high reads X, which is noisy"):
        simulated(model, cells=8, hours=0.5, integrator="rosenbrock")
    assert not simulated(model.with_parameters(s=0, X=120), cells=8, hours=0.5)[0][-1, :, 1].any()
