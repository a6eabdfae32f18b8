"""Noise conserves what the reactions and the junctions do, and has the linear noise approximation's covariance."""

import numpy as np
import pytest
from scipy.linalg import solve_continuous_lyapunov

import heterocyst as hc
from heterocyst.filament.memory.kernel_setup import Method
from support import EULER, ROSENBROCK, finish, make_model, simulated, start_filament

TWO_STATES = "On => Off; k*On; Off => On; k*Off; On = 500; Off = 500; k = 1"
NANOMOLES = "unit substance = 1e-9 mole; compartment c = 1e-15; species R in c = 1000; => R; c*1000; R => ; c*R"
CELLS = 6000
CONVERTED = "=> A; 1600; A => ; 4*A; B => ; 4*B; A = 100; B = 300"
LEAKY_ROUTES = "transport: [{species: A, arrives_as: B, rate: 3, end_leak: 2}, {species: B, rate: 6, end_leak: 0.5}]"


def noisy(folder, text, species, more=""):
    return make_model(
        folder, text, f"noise: {{strength: 1, species: [{species}]{more and ', from_transport: true'}}}\n{more}"
    )


def assert_covariance(values, expected, bias=0.08):
    """Within the integrator's stated bias and four standard errors."""
    scale = np.sqrt(np.outer(np.diag(expected), np.diag(expected)))
    np.testing.assert_allclose(np.cov(values.T) / scale, expected / scale, atol=bias + 4 * np.sqrt(2 / len(values)))


@pytest.mark.parametrize("listed", ["On, Off", "On"])
def test_two_states_keep_their_sum(tmp_path, engine, listed):
    values = simulated(noisy(tmp_path, TWO_STATES, listed), engine=engine, cells=2000, hours=6)[0][-1]
    np.testing.assert_allclose(values.sum(axis=1), 1000, rtol=1e-5)
    assert values[:, 0].std() == pytest.approx(np.sqrt(250), rel=0.06)


@pytest.mark.parametrize("rate", [8, 1e3, 1e7])
def test_so_do_fast_ones(tmp_path, rate):
    values = simulated(noisy(tmp_path, TWO_STATES, "On, Off").with_parameters(k=rate), cells=CELLS, hours=1)[0][-1]
    np.testing.assert_allclose(values.sum(axis=1), 1000, rtol=1e-5)
    assert values[:, 0].var() == pytest.approx(250, rel=0.1)


@pytest.mark.parametrize("rate", [1, 1e4])
def test_a_sum_survives_where_a_species_runs_out(tmp_path, rate):
    model = noisy(tmp_path, TWO_STATES, "On, Off").with_parameters(On=5, Off=0, k=rate)
    values = simulated(model, cells=2000, hours=4)[0]
    np.testing.assert_allclose(values.sum(axis=2), 5, rtol=1e-5)
    assert values.min() >= 0 and values[-1, :, 0].mean() == pytest.approx(2.5, abs=0.1)


@pytest.mark.parametrize(("speed", "integrator"), [(1, "fast"), (1e4, "careful")])
def test_covariances_of_a_dimerising_chain(tmp_path, speed, integrator):
    """In a volume of 2, at the steady state A = 400, B = 200, D = 100."""
    text = "compartment v = 2; species A in v = 400, B in v = 200, D in v = 100\n"
    text += f"=> A; v*400; A => B; v*A; B => ; v*2*B; 2 B -> D; v*{speed}*(B^2/400 - D)"
    values, used = simulated(noisy(tmp_path, text, "A, B, D"), cells=CELLS, hours=8, keep_every=8)
    changes = np.array([[1, -1, 0, 0], [0, 1, -1, -2], [0, 0, 0, 1]])
    jacobian = np.array([[0, 0, 0], [1, 0, 0], [0, 2, 0], [0, speed, -speed]])
    diffusion = changes @ np.diag([400, 400, 400, 200 * speed]) @ changes.T / 2
    assert used == integrator
    assert_covariance(values[-1], solve_continuous_lyapunov(changes @ jacobian, -diffusion))


def test_a_fast_species_passes_its_noise_on_to_a_slow_one(tmp_path):
    """Bursts of 5: the slow one's variance is 6 times its mean."""
    text = "=> M; 1e4*10; M => ; 1e4*M; => P; 5e4*M; P => ; P; M = 10; P = 5e5"
    values, integrator = simulated(noisy(tmp_path, text, "M, P"), cells=3000, hours=4, keep_every=4)
    assert integrator == "careful" and values[-1, :, 1].var() == pytest.approx(6 * 5e5, rel=0.11)


@pytest.mark.parametrize("method", [EULER, ROSENBROCK], ids=["euler", "rosenbrock"])
@pytest.mark.parametrize("rate", [3, 40, 600])
def test_noisy_diffusion_conserves_and_is_poisson(tmp_path, method, rate):
    model = noisy(tmp_path, "species X = 1000; X => ; 0*X", "X", f"transport: [{{species: X, rate: {rate}}}]")
    values = finish(start_filament(model, method, cells=20_000, hours=1))[0]
    assert values.mean() == pytest.approx(1000, rel=1e-6)
    # The longest waves have not spread out yet.
    spread = 1 - np.exp(-2 * 2 * rate * (1 - np.cos(np.linspace(0, np.pi, 5000)))).mean()
    assert values.var() == pytest.approx(1000 * spread, rel=0.04)


@pytest.mark.parametrize("method", [EULER, ROSENBROCK], ids=["euler", "rosenbrock"])
@pytest.mark.parametrize("cells", [1, 2, 17, 300])
def test_junctions_conserve_few_molecules_too(tmp_path, method, cells):
    routes = "transport: [{species: A, arrives_as: B, rate: 2}, {species: B, rate: 30}]"
    text = "compartment a = 2, b = 0.5; species A in a = 3, B in b = 0; B => A; b*B"
    values = finish(start_filament(noisy(tmp_path, text, "A, B", routes), method, cells=cells, hours=3))
    assert (values * [[2], [0.5]]).sum() == pytest.approx(6 * cells, rel=1e-5 if method is EULER else 0.02)
    assert values.min() >= 0


def test_covariances_of_conversion_between_cells(tmp_path):
    """Each molecule moves on its own, so the counts are Poisson and independent."""
    text = "=> A; 1600; B => ; 4*B; A = 100; B = 400"
    values = simulated(
        noisy(tmp_path, text, "A, B", "transport: [{species: A, arrives_as: B, rate: 8}]"), cells=20_000, hours=2
    )[0]
    inner = values[-1, 5:-5]
    assert_covariance(np.column_stack([inner[1:], inner[:-1]]), np.diag([100.0, 400, 100, 400]))


@pytest.mark.parametrize("cells", [1, 16, 18])
def test_so_are_they_at_leaky_ends_if_the_target_diffuses(tmp_path, cells):
    """The samples are times. The means solve the equations without noise."""
    filament = start_filament(noisy(tmp_path, CONVERTED, "A, B", LEAKY_ROUTES), Method(4), cells=cells, hours=4000)
    steps = range(1600, filament.setup.timing.steps, 160)
    samples = np.array([filament.values().ravel() for _ in filament.visit(steps, lambda _: None)], float)
    beside = np.eye(cells, k=1) + np.eye(cells, k=-1)
    joined = beside.sum(axis=1)
    a = 1600 / (4 + 3 * (joined + 2 * (2 - joined)))
    b = np.linalg.solve(np.diag(4 + 6 * (joined + 0.5 * (2 - joined))) - 6 * beside, 3 * beside @ a)
    present = np.concatenate([a, b]) > 0  # a lone cell gets no B
    means = np.concatenate([a, b])[present]
    np.testing.assert_allclose(samples.mean(axis=0)[present], means, rtol=0.01)
    assert_covariance(samples[:, present], np.diag(means), bias=0.03)


def test_two_half_steps_share_the_noise_of_a_whole_one_at_junctions(tmp_path):
    """The estimate of the error relies on that."""
    model = noisy(tmp_path, CONVERTED, "A, B", LEAKY_ROUTES)
    whole, halved = (finish(start_filament(model, Method(4, halved=h), cells=500, hours=2)) for h in (False, True))
    assert ((whole - halved).std(axis=1) < 0.1 * whole.std(axis=1)).all()


def test_noise_that_ignores_the_unit_of_substance_is_warned_of(tmp_path):
    with pytest.warns(UserWarning, match=r"does not follow the declared unit.*set the strength to 1.661e-15"):
        noisy(tmp_path, NANOMOLES, "R")
    model = make_model(tmp_path, NANOMOLES, "noise: {strength: 1.661e-15, species: [R]}")
    values = simulated(model, cells=2000, hours=5)[0][-1]
    assert (values.mean(), values.std()) == pytest.approx((1000, 40.7), abs=4)


def test_too_few_molecules_are_warned_of(tmp_path):
    with pytest.warns(UserWarning, match="too few molecules of O(n|ff), less than one"):
        hc.simulate(noisy(tmp_path, TWO_STATES, "On, Off").with_parameters(On=1, Off=0), replicates=1, cells=1, hours=9)


@pytest.mark.parametrize(
    ("production", "roles", "mean"),
    [("100*A", "readings: {A: age}", 100 + 50), ("from_start", "initial_sd: {X: 1}", 100 + 200)],
)
def test_a_noisy_signal_may_be_made_at_a_rate_that_differs_between_cells(tmp_path, production, roles, mean):
    network = f"species X = 100; => X; {production}; from_start = 2*X; A = 0; h = 0"
    differentiation = "differentiation: {flag: h, signal: X, reset_level: {mean: 1000}}"
    model = make_model(tmp_path, network, f"{roles}\nnoise: {{strength: 1, species: [X]}}\n{differentiation}")
    values, _ = simulated(model, cells=500, hours=1)
    assert values[-1, :, 0].mean() == pytest.approx(mean, rel=0.02)
