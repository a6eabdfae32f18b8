"""With `method: ssa`, a model gets the quick path only where that is accurate, and what is sampled is resolved."""

from dataclasses import replace

import pytest

import heterocyst as hc
from filament.test_few_molecules import BIRTH_AND_DEATH, assert_moments, final_states, ssa
from heterocyst.common.warnings import HeterocystWarning
from heterocyst.filament.ensemble.simulation import Simulation
from heterocyst.filament.settings import Settings
from support import make_model

DRIVEN = "species X = 0, Y = 1; => X; 20*Y; X => ; X; "
NEIGHBOURS = "readings: {n: {neighbours: G}}"


def simulation(folder, network, description="", counted="X", **settings):
    return Simulation(make_model(folder, network, ssa(counted) + description), Settings(hours=4, **settings))


@pytest.mark.parametrize(
    ("network", "stepper"),
    [
        (BIRTH_AND_DEATH, "fast"),
        (DRIVEN + "Y => ; 0.1*Y", "fast"),
        (DRIVEN + "Y => ; 0.1*Y; species G = 0; => X; 1e3*G", "fast"),
        (DRIVEN + "Y => ; 500*Y", "careful"),
        (DRIVEN + "Y => ; X*Y", "careful"),
        (DRIVEN + "=> Y; exp(-((time - 2.01)/0.001)^2)", "careful"),
        (DRIVEN + "Y => ; 0.1*Y; => X; piecewise(1e4, Y < 0.9 && Y > 0.8999, 0)", "careful"),
        (BIRTH_AND_DEATH + "; at X > 3: X = 0", "careful"),
    ],
)
def test_the_path(tmp_path, network, stepper):
    found = simulation(tmp_path, network)
    assert (found.stepper, found.warnings) == (stepper, [])


def test_the_2016_model_gets_the_quick_path_at_its_usual_step():
    model = hc.load_model()
    noise = model.description.noise.model_copy(update={"method": "ssa"})
    found = Simulation(replace(model, description=model.description.model_copy(update={"noise": noise})), Settings())
    assert (found.stepper, found.setup.timing.dt, found.warnings) == ("fast", 0.025, [])


def test_an_integrator_asks_for_a_path(tmp_path):
    assert simulation(tmp_path, BIRTH_AND_DEATH, integrator="rosenbrock").stepper == "careful"
    found = simulation(tmp_path, DRIVEN + "Y => ; X*Y", integrator="euler")
    assert found.stepper == "careful" and "rosenbrock is used" in found.warnings[0]


def test_the_step_resolves_the_count_of_a_neighbour(tmp_path):
    """Y is a telegraph process of the variance 1/8, with the correlation time 1/40 h, filtered at the rate 20."""
    network = "species G = 0; => G; 20*(1 - G); G => ; 20*G; n = 0; Y = 0; Y' = 20*(n - Y)"
    states = final_states(tmp_path, network, ssa("G") + NEIGHBOURS, "vector", 0.5, cells=6000)
    assert_moments(states["Y"][1:-1:3], 0.5, 1 / 8 * 20 / 60)


def test_a_neighbour_that_no_step_resolves_gives_a_warning(tmp_path):
    network = "species G = 0, X = 0; => G; 3000*(1 - G); G => ; 3000*G; n = 0; => X; n"
    with pytest.warns(HeterocystWarning, match="G changes faster than the step"):
        final_states(tmp_path, network, ssa("G, X") + NEIGHBOURS, "vector", 0.2, cells=32)


@pytest.mark.parametrize("switch", ["piecewise(0.05, a > 0.4777, 50)", "0.05 + 50*exp(-(a/0.43)^20)"])
def test_the_delays_of_a_division_timer_do_not_add_up(tmp_path, switch):
    network = f"{BIRTH_AND_DEATH}; a = 0; q := {switch}"
    growth = "readings: {a: age}\ngrowth: {rate: 0.757, initial_size: {mean: 2.64}, division_size: {mean: q}}"
    found = final_states(tmp_path, network, ssa("X") + growth, "vector", 2.2, cells=4)
    right = final_states(tmp_path, network, growth, "reference", 2.2, cells=1)
    assert found["size_um"].mean() == pytest.approx(right["size_um"].mean(), rel=0.02)


@pytest.mark.parametrize(("rate", "most"), [(1e3, 1.05), (1e7, 2.1)])
def test_the_cost_of_an_ensemble_counts_its_firings(tmp_path, rate, most):
    """A forecast within one step may be twice too high, since the firings in vectors count as half of the step."""
    found = simulation(tmp_path, f"species X = 0; => X; {rate}", cells=16, replicates=3)
    assert 0.95 < (found.cell_steps - found.budget.cell_steps) / (10 * 3 * 16 * 4 * rate) < most
