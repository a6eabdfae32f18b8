"""The kernel against closed forms, conservation laws and libRoadRunner's own solver."""

import numpy as np
import pytest
import roadrunner
from scipy import stats
from scipy.linalg import expm

import heterocyst as hc
from heterocyst.filament.memory import layout
from support import EULER, ROSENBROCK, finish, make_model, start_filament

STILL = {"expression_noise": 0, "rho": 0, "growth_noise": 0, "division_size_sd": 0}
INERT = "species X = 0; X => ; 0*X; d = 1; leak = 0"
DIFFUSES = "transport: [{species: X, rate: d, end_leak: leak}]"


def coupled_cells(start, heterocysts):
    """The 2016 equations, written out anew, for a fixed chain of cells in one libRoadRunner instance."""
    import antimony

    lines, last = [], start.shape[1] - 1
    for i in range(last + 1):
        h, p, n, f = (f"{x}{i}" for x in "hpnf")
        flux = {x: f"({x}{max(i - 1, 0)} + {x}{min(i + 1, last)} - 2*{x}{i})" for x in "pnf"}
        g = f"({h}/100)^2/(1 + ({h}/100)^2 + ({p} + {n} + {f})/227 + ({p}^2 + {n}^2 + {p}*{n})/227^2)"
        het = int(i in heterocysts)
        lines += [
            f"{h}' = 37.5 + {het}*600 + 1500*{g} - 4*{h}*(1 + 0.002*{h})",
            f"{p}' = {1 - het}*3000*{g} - 2*{p} + 10*{flux['p']}",
            f"{n}' = {het}*12000 - 2.5*{n} + 7.5*{flux['n']}",
            f"{f}' = {het}*1000 - 2.5*{f} + 150*{flux['f']}",
            *(f"{name} = {float(value)}" for name, value in zip((h, p, n, f), start[:, i], strict=True)),
        ]
    assert antimony.loadAntimonyString("\n".join(lines)) > 0
    return roadrunner.RoadRunner(antimony.getSBMLString(antimony.getMainModuleName()))


def test_converges_at_first_order_to_cvode_on_the_coupled_cells(wild_type, engine):
    model = wild_type.with_parameters(STILL, initial_HetR=25, initial_HetR_sd=8, commitment_level=1e9)
    errors = []
    for step in (0.025, 0.0025):
        filament = start_filament(model, EULER, engine=engine, cells=20, hours=3, step=step)
        filament.cells[layout.FLAG, 3] = 1
        solver = coupled_cells(filament.cells[layout.FIRST_VARIABLE :], {3})
        solver.simulate(0, 3, 2)
        exact = np.array([[solver[f"{x}{i}"] for i in range(20)] for x in "hpnf"])
        errors.append((np.abs(finish(filament) - exact).max(axis=1) / exact.max(axis=1)).max())
    assert errors[0] < 0.05
    assert errors[1] == pytest.approx(errors[0] / 10, rel=0.3)


@pytest.mark.parametrize("d_f", [150, 600, 20_000])
def test_gradient_around_a_lone_heterocyst(wild_type, engine, d_f):
    model = wild_type.with_parameters(STILL, a_h=0, d_f=d_f)
    filament = start_filament(model, EULER, engine=engine, cells=101, hours=10)
    filament.cells[layout.FLAG, 50] = 1
    distance = np.abs(np.arange(101) - 50)
    for found, (made, decay, diffusion) in zip(
        finish(filament)[2:], [(12000, 2.5, 7.5), (1000, 2.5, d_f)], strict=True
    ):
        # A hyperbolic cosine that is flat at the closed ends, and holds production / decay in all.
        shape = np.cosh(np.arccosh(1 + decay / (2 * diffusion)) * (50.5 - distance))
        np.testing.assert_allclose(found, made / decay * shape / shape.sum(), rtol=1e-3)


@pytest.mark.parametrize("cells", [1, 2, 15, 16, 17, 300])
@pytest.mark.parametrize("rate", [3, 16, 48, 160, 600])
@pytest.mark.parametrize("method", [EULER, ROSENBROCK], ids=["euler", "rosenbrock"])
def test_transport_conserves_mass_and_sign(tmp_path, engine, method, cells, rate):
    model = make_model(tmp_path, INERT, DIFFUSES).with_parameters(d=rate)
    filament = start_filament(model, method, engine=engine, cells=cells, hours=1)
    filament.cells[layout.FIRST_VARIABLE, [0, cells // 2, -1]] = 100
    before = filament.cells[layout.FIRST_VARIABLE].sum()
    assert finish(filament).sum() == pytest.approx(before, rel=2e-5 if engine == "vector" else 1e-12)


@pytest.mark.parametrize("cells", [1, 7])
def test_leak_and_conversion_follow_the_matrix_exponential(tmp_path, engine, cells):
    model = make_model(
        tmp_path,
        "compartment a = 2, b = 0.5; species A in a = 10, B in b = 0; A => ; 0*A; B => ; 0*B",
        "transport: [{species: A, arrives_as: B, rate: 1.5}, {species: B, rate: 4, end_leak: 0.4}]",
    )
    beside = np.eye(cells, k=1) + np.eye(cells, k=-1)
    neighbours = np.diag(beside.sum(axis=0))
    leak = 0.4 * (2 * np.eye(cells) - neighbours)
    matrix = np.block([[-1.5 * neighbours, 0 * beside], [1.5 * 4 * beside, 4 * (beside - neighbours - leak)]])
    filament = start_filament(model, engine=engine, cells=cells, hours=1, step=0.0005)
    filament.cells[layout.FIRST_VARIABLE + 1] = 5
    exact = expm(matrix) @ np.repeat([10.0, 5.0], cells)
    np.testing.assert_allclose(finish(filament).ravel(), exact, rtol=5e-3)


@pytest.mark.parametrize(
    ("reactions", "variance"),
    [
        ("=> X; 500; X => ; X", 500),
        ("-> X; 500 - X", 500),  # one reversible reaction is as noisy as its two directions
        ("=> 2 X; 250; X => ; X", 750),  # a reaction counts by its stoichiometry squared
        ("compartment v = 4; X in v; => X; v*500; X => ; v*X", 125),
    ],
)
def test_birth_and_death_has_the_langevin_mean_and_variance(tmp_path, engine, reactions, variance):
    model = make_model(tmp_path, f"species X = 500; {reactions}", "noise: {strength: 0.8, species: [X]}")
    values = finish(start_filament(model, engine=engine, cells=8000, hours=4))[0]
    assert values.mean() == pytest.approx(500, abs=4 * np.sqrt(variance / 8000))
    # Euler's scheme inflates the variance by 1 / (1 - step/2).
    assert values.var() == pytest.approx(0.8 * variance / (1 - 0.0125), rel=4 * np.sqrt(2 / 8000))


def test_increments_are_independent_with_the_documented_shape(tmp_path):
    """Binomial with 32 trials: no skew, and an excess kurtosis of -1/16."""
    text = "species X = 1000, Y = 1000; => X; 20; X => ; 20; => Y; 20; Y => ; 20"
    model = make_model(tmp_path, text, "noise: {strength: 1, species: [X, Y]}")
    filament, count = start_filament(model, cells=500_000, hours=1), 500_000
    states = []
    for step in range(3):
        filament.advance(step)
        states.append(filament.cells[layout.FIRST_VARIABLE :].astype(float))
    (x, y), (later, _) = np.diff(states, axis=0)
    assert (x.mean(), x.var()) == pytest.approx((0, 1), abs=4 * np.sqrt(2 / count))
    assert (stats.skew(x), stats.kurtosis(x)) == pytest.approx((0, -1 / 16), abs=4 * np.sqrt(24 / count))
    for other in (y, later, *(np.roll(x, lag) for lag in (1, 2, 3, 16, 256))):
        assert abs(np.corrcoef(x, other)[0, 1]) < 4 / np.sqrt(count)
        assert abs(np.corrcoef(x**2, other**2)[0, 1]) < 4 / np.sqrt(count)


def test_traits_are_gaussian(wild_type):
    cells = start_filament(wild_type, cells=20_000, hours=1).cells
    for row, mean, sd in [(layout.DIVIDE_AT, 4, 0.42), (layout.COMMIT_AT, 960, 192), (layout.RESET_AT, 60, 12)]:
        assert stats.kstest((cells[row] - mean) / sd, "norm").pvalue > 1e-3


def test_division_conserves_length_and_order(tmp_path, engine):
    growth = "growth: {rate: 0.2, initial_size: {mean: 3, sd: 0.5}, division_size: {mean: 4, sd: 0.4}, "
    model = make_model(tmp_path, INERT, growth + "daughter_share: {mean: 0.5, sd: 0.05}}")
    filament = start_filament(model, engine=engine, cells=100, hours=20)
    filament.cells[layout.FIRST_VARIABLE] = np.arange(100)  # each lineage carries the number of its initial cell
    for step in range(1, 801):
        count, length = filament.cells.shape[1], filament.cells[layout.SIZE].sum(dtype=float)
        filament.advance(step)
        assert filament.cells[layout.SIZE].sum(dtype=float) == pytest.approx(length + count * 0.2 * 0.025, rel=1e-6)
    fractions = 0.5 ** filament.cells[layout.GENERATION]
    assert len(fractions) > 350
    np.testing.assert_array_equal(filament.cells[layout.FIRST_VARIABLE], np.floor(np.cumsum(fractions) - fractions))


def test_sisters_start_alike_and_diverge(wild_type, engine):
    model = wild_type.with_parameters(initial_size=9, division_size=6, division_size_sd=0.01)
    filament = start_filament(model, engine=engine, cells=1, hours=1)
    filament.advance(4)
    first, second = filament.cells.T
    assert first[layout.FIRST_VARIABLE] == second[layout.FIRST_VARIABLE]
    assert all(first[row] != second[row] for row in (layout.DIVIDE_AT, layout.COMMIT_AT, layout.RESET_AT))
    assert abs(np.diff(finish(filament)[0])) > 1e-3


@pytest.mark.parametrize(
    ("rule", "signal", "hours"),
    [
        ("integral: {mean: 300}", "100", 3),
        ("unbroken_hours: 2", "100", 2),
        ("integral_per_reset_level: 8, unbroken_hours: 1", "100", 4),
        ("integral: {mean: 300}", "piecewise(0, 2 < time && time < 3, 100)", 6),  # a dip starts it anew
    ],
)
def test_commitment_comes_on_time(tmp_path, engine, rule, signal, hours):
    model = make_model(
        tmp_path,
        f"S = 100; S' = 50*({signal} - S); het = 0",
        f"differentiation: {{flag: het, signal: S, reset_level: {{mean: 50}}, {rule}}}",
    )
    patterns = hc.simulate(model, engine=engine, replicates=1, cells=1, hours=7, every=0.05).patterns()
    assert patterns["time_h"][patterns["pattern"] == "H"].min() == pytest.approx(hours, abs=0.06)


def test_heterocysts_grow_to_their_division_size_and_stop(wild_type):
    filament = start_filament(wild_type.with_parameters(heterocyst=1, initial_size=2), cells=50, hours=96)
    finish(filament)
    assert filament.cells.shape[1] == 50
    np.testing.assert_allclose(filament.cells[layout.SIZE], filament.cells[layout.DIVIDE_AT], atol=0.03)
