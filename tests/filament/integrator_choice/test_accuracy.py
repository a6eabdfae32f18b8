"""The deterministic part of a run is right to 2%, or a warning says that it may not be."""

import math
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm

import heterocyst as hc
from heterocyst.filament.memory import layout
from heterocyst.model.formulas.derivative import differentiator
from heterocyst.model.formulas.tree import OPERATORS, call, evaluate
from support import ROSENBROCK, cli, cvode, error_of, finish, make_model, one_cell, simulated, start_filament, write

RING = "=> A; k*a/(1 + C^3); => B; k*a/(1 + A^3); => C; k*a/(1 + B^3); A => ; k*A; B => ; k*B; C => ; k*C\n"
RING += "k = 2; a = 3.4; A = 1; B = 1.2; C = 1.4"
SWITCH = "=> P; V*(1 - P)/(K + 1 - P); P => ; W*P/(K + P); P = 0.5; V = 10; W = 1; K = 0.01"
LORENZ = "x = 1; y = 1; z = 1; x' = 10*(y - x); y' = x*(28 - z) - y; z' = x*y - 8/3*z"
# Each with the value of its first variable at 96 h
KNOWN = {
    "saturated switch": (SWITCH, 0.9989),
    "a pole a hair away": (SWITCH.replace("0.01", "1e-7"), 1),
    "damped ring": (RING, 1.216),
    "fast phase": ("A => B; k*A; B => A; B; k := piecewise(200, time > 5.2 && time < 5.8, 0); A = 1; B = 0", 1),
    "negative by a rule": ("species V = 0; V' = -60 - V", -60),
    "negative by a reaction": ("species V = 3; V => ; 2 + V", -2),
    "short pulse": ("=> R; piecewise(20, time > 5 && time < 5.05, 0); R = 0", 1),
    "pulse within a step": ("=> R; piecewise(1e5, abs(time - 5.0101) < 5e-6, 0); R = 0", 1),
    "smooth pulse": ("=> R; 1e4*exp(-((time - 7.013)*1e4)^2); R = 0", math.sqrt(math.pi)),
    "pulse train": ("=> R; piecewise(1000, time - floor(time) > 0.51 && time - floor(time) < 0.511, 0); R = 0", 96),
    "pulse on the model's own clock": ("=> R; 1e4*exp(-((T - 7.013)*1e4)^2); R = 0; T = 0; T' = 1", math.sqrt(math.pi)),
    "window on a variable": ("=> R; piecewise(1, abs(Y - 0.5) < 1e-4, 0); R = 0; Y = 1; Y' = -Y", 4e-4),
    "peaks of a sine": ("=> R; piecewise(1, sin(pi*time + 0.04) > cos(1e-3), 0); R = 0", 48 * 2e-3 / math.pi),
    "inducer": ("=> R; a*I; R => ; R; I := piecewise(1, time > 24, 0); R = 0; a = 10", 10),
    "sliding on a threshold": ("X = 0; X' = piecewise(1, X < 2, -3)", 2),
    "runs out": ("=> Y; piecewise(1, X > 0, 0); X => ; piecewise(1, X > 0, 0); X = 3.31; Y = 0", 3.31),
    "root down to zero": ("=> Y; sqrt(X); X => ; sqrt(X); X = 4; Y = 0", 4),
    "terms that cancel": ("=> Y; (1 + X^4 - 1)/(1 + X^4); Y => ; Y; => X; 1 - X; X = 0; Y = 0", 0.5),
}
AGAINST_CVODE = {
    "robertson": "A => B; 0.04*A; 2 B => B + C; 3e7*B^2; B + C => A + C; 1e4*B*C; A = 1; B = 0; C = 0",
    "relaxation oscillator": "x = 2; y = 0; x' = y; y' = 1000*((1 - x^2)*y - x)/4",
    "harmonic oscillator": "x = 1; y = 0; x' = 3*y; y' = -3*x",
    "predator nearly dies out": "=> N; N; N => P; N*P; P => ; P; N = 18; P = 1",
    "fast binding": "E + S => C; 1e8*E*S; C => E + S; 1e6*C; C => E + P; 2*C; E = 0.1; S = 5; C = 0; P = 0",
}


@pytest.mark.parametrize("cells", [1, 20])
@pytest.mark.parametrize(("text", "final"), KNOWN.values(), ids=KNOWN)
def test_known_values(tmp_path, text, final, cells):
    values, _ = simulated(make_model(tmp_path, text), cells=cells)
    assert values[-1, :, 0] == pytest.approx(final, rel=1e-3 if cells == 1 else 0.02)


@pytest.mark.parametrize("name", ["saturated switch", "damped ring", "fast phase", "negative by a rule", "short pulse"])
def test_known_values_on_libroadrunner(tmp_path, name):
    text, final = KNOWN[name]
    values, _ = simulated(make_model(tmp_path, text), engine="roadrunner")
    assert values[-1, 0, 0] == pytest.approx(final, rel=1e-3)


@pytest.mark.parametrize(
    "name", ["short pulse", "smooth pulse", "inducer", "sliding on a threshold", "terms that cancel"]
)
def test_known_values_in_cell(tmp_path, name):
    text, final = KNOWN[name]
    assert one_cell(write(tmp_path / "model.ant", text), 48, "vector").iloc[-1, 1] == pytest.approx(final, rel=1e-3)


@pytest.mark.parametrize("cells", [1, 20])
@pytest.mark.parametrize("text", AGAINST_CVODE.values(), ids=AGAINST_CVODE)
def test_against_cvode(tmp_path, text, cells):
    model = make_model(tmp_path, text)
    reference = cvode(text, 48, 49, model.network.variables)
    assert error_of(simulated(model, cells=cells, hours=48)[0], reference[:, None]) < 0.02


def test_slow_change_on_a_high_level_is_kept(tmp_path):
    values, _ = simulated(make_model(tmp_path, "species X = 1e6; => X; 1"), cells=20)
    assert values[-1] - 1e6 == pytest.approx(96, rel=0.02)


@pytest.mark.parametrize("scale", [1e-60, 1e60])
def test_states_outside_single_precision_are_stored(tmp_path, scale):
    values, _ = simulated(make_model(tmp_path, f"species X = {scale}; X => ; 0.1*X"), cells=20, hours=1)
    assert values[-1] / scale == pytest.approx(math.exp(-0.1), rel=1e-3)


def test_the_rosenbrock_integrator_is_of_fourth_order(tmp_path):
    model = make_model(tmp_path, "X = 0.5; X' = X*(1 - X)*cos(time)")
    loose = type(ROSENBROCK)(tolerance=1.0)
    errors = [
        finish(start_filament(model, loose, cells=1, hours=4, step=step)).item() - 1 / (1 + math.exp(-math.sin(4)))
        for step in (0.1, 0.05)
    ]
    assert errors[0] / errors[1] == pytest.approx(16, rel=0.2)


@pytest.mark.parametrize(("diffusion", "binding"), [(2, 1e6), (150, 1), (150, 1e6), (5000, 1e3)])
def test_stiff_cells_that_exchange_follow_the_matrix_exponential(tmp_path, diffusion, binding):
    """A diffuses and is buffered by B, which turns into A in the neighbours."""
    model = make_model(
        tmp_path,
        f"A => B; 3*k*A; B => A; k*B; A => ; A/2; A = 1; B = 0; k = {binding}",
        f"transport: [{{species: A, rate: {diffusion}, end_leak: 0.1}}, {{species: B, arrives_as: A, rate: 1}}]\n"
        "initial_sd: {A: 1}",
    )
    values, _ = simulated(model, cells=12, hours=3, keep_every=0.5)
    beside, one = np.eye(12, k=1) + np.eye(12, k=-1), np.eye(12)
    exits = np.diag(beside.sum(axis=0))
    diffusing = diffusion * (beside - exits - 0.1 * (2 * one - exits))
    matrix = np.block(
        [[diffusing - (3 * binding + 0.5) * one, binding * one + beside], [3 * binding * one, -binding * one - exits]]
    )
    reference = [(expm(matrix * hours) @ values[0].T.ravel()).reshape(2, 12).T for hours in np.arange(7) / 2]
    assert error_of(values, np.array(reference)) < 0.02


def test_the_rosenbrock_integrator_keeps_a_steady_gradient_exact(wild_type):
    model = wild_type.with_parameters(expression_noise=0, rho=0, growth_noise=0, division_size_sd=0, a_h=0)
    filament = start_filament(model, ROSENBROCK, cells=41, hours=10)
    filament.cells[layout.FLAG, 20] = 1
    shape = np.cosh(np.arccosh(1 + 2.5 / 300) * (20.5 - np.abs(np.arange(41) - 20)))
    np.testing.assert_allclose(finish(filament)[3], 400 * shape / shape.sum(), rtol=1e-6)


def test_a_chaotic_network_is_warned_of_everywhere(tmp_path):
    model, message = make_model(tmp_path, LORENZ), r"model.ant: [xyz] may be off by \d+%.* Set hours below that"
    with pytest.warns(UserWarning, match=message):
        ensemble = hc.simulate(model, replicates=1, cells=1)
    assert len(ensemble.provenance["warnings"]) == 1
    with pytest.warns(UserWarning, match=message):
        one_cell(tmp_path / "model.ant", 60, "vector", 61)
    done = cli("simulate", "--model", tmp_path / "model.yaml", "--out", tmp_path / "out", "--replicates=2", "--cells=1")
    assert done.stderr == f"Warning: {ensemble.provenance['warnings'][0]}\n"


def test_the_remedy_for_chaos_works(tmp_path):
    values, _ = simulated(make_model(tmp_path, LORENZ), hours=15)
    assert error_of(values[:, 0], cvode(LORENZ, 15, 16, "xyz")) < 0.02


def test_the_wild_type_pays_for_none_of_this():
    ensemble = hc.simulate(replicates=8, keep=0)
    assert (ensemble.provenance["stepper"], *set(ensemble.patterns()["step_h"])) == ("fast", 0.025)


def test_what_only_noise_reaches_is_caught_on_the_way(tmp_path):
    """Without noise X never passes 1,040, and nothing is fast."""
    text = "=> X; 1000; X => ; X; X = 1000; Y = 1; Y' = piecewise(500*(2 - Y), X > 1040, 0)"
    model = make_model(tmp_path, text, "noise: {strength: 1, species: [X]}")
    values, integrator = simulated(model, cells=30, hours=12)
    assert integrator == "fast" and values[..., 1].max() == pytest.approx(2, rel=1e-3)


def test_a_rosenbrock_replicate_is_the_same_whatever_the_threads_and_batches(wild_type):
    model, settings = wild_type.with_parameters(alpha_f=1e5), {"cells": 20, "hours": 16, "every": 4}
    whole = hc.simulate(model, replicates=4, **settings)
    part = hc.simulate(model, replicates=2, first_replicate=2, threads=2, **settings)
    assert whole.provenance["stepper"] == "careful"
    pd.testing.assert_frame_equal(part.states(3), whole.states(3))


@pytest.mark.parametrize("operator", sorted(OPERATORS))
@given(x=st.floats(0.1, 0.9))
def test_derivatives_match_differences(operator, x):
    inner = call("plus", call("times", 0.7, "x"), 1.3 if operator == "arccosh" else 0.01)
    unary = getattr(OPERATORS[operator], "nin", 1 if operator == "factorial" else 2) == 1
    formula = call(operator, inner, *(() if unary else (call("times", "x", "x", 0.5),)))
    formula = call("piecewise", inner, call("lt", "x", 2.0), "x") if operator == "piecewise" else formula
    up, down = (evaluate(formula, {"x": x + perturbation}.get) for perturbation in (1e-6, -1e-6))
    assert evaluate(differentiator("x")(formula), {"x": x}.get) == pytest.approx((up - down) / 2e-6, rel=1e-5, abs=1e-8)


def test_the_report_opens_with_the_warnings(tmp_path):
    with pytest.warns(UserWarning):
        hc.simulate(make_model(tmp_path, LORENZ), replicates=1, cells=1, out=tmp_path / "<chaos>")
    (tmp_path / "model.ant").write_text(f"{LORENZ}\nx = 2")
    files = ["--model", tmp_path / "model.yaml", "--tables", write(tmp_path / "claims.csv", "claim")]
    cli("step", "write_report", *files, "--batches", tmp_path / "<chaos>", "--out", tmp_path / "report.html")
    top = (tmp_path / "report.html").read_text().split("<nav>")[0]
    assert re.search(r"Warning: .*line 2", top) and re.search(r"Warning \(&lt;chaos&gt;\): .* may be off by", top)


@pytest.mark.parametrize("law", ["(1 + x^4 - 1)/(1 + x^4)", "1 - 1/(1 + x^4)"])
def test_a_rate_that_starts_as_mere_rounding_does_not_stall_what_it_makes(tmp_path, law):
    network = "species w = 0, x = 0, m = 0, p = 0; => w; 1; => x; w; => m; {}; m => ; m; => p; m; p => ; p"
    expected = cvode(network.format("x^4/(1 + x^4)"), 1, 3, ["p"])
    found = hc.cell(make_model(tmp_path, network.format(law)), 1, 3)["p"]
    assert found.to_numpy() == pytest.approx(np.ravel(expected), rel=1e-5, abs=1e-10)


@pytest.mark.parametrize("role", ["transport: [{species: X, rate: 1}]", "noise: {strength: 0.001, species: [X]}"])
def test_a_concentration_that_the_equations_take_below_zero_gets_a_warning(tmp_path, role):
    network = "species X = 10; => X; 10*(1 - share); X => ; X; share = 2"
    with pytest.warns(UserWarning, match=r"takes X below 0, to -[89]"):
        simulated(make_model(tmp_path, network, role), cells=20, hours=3)
    values, _ = simulated(make_model(tmp_path, network, role + "\nsigned: [X]"), cells=20, hours=3)
    assert values[-1].mean() == pytest.approx(20 * math.exp(-3) - 10, rel=0.02)
