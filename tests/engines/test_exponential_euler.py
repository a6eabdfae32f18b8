"""Exponential Euler takes long steps for a fast species, and keeps its variance."""

import pytest

import heterocyst as hc
from support import cvode, error_of, make_model, simulated


def test_a_fast_species_takes_long_exponential_steps(tmp_path, engine):
    text = "species F = 0, S = 1; => F; 5000*S; F => ; 2000*F; S => ; 0.1*F"
    ours, integrator = simulated(make_model(tmp_path, text), cells=20, hours=8, engine=engine)
    assert integrator == "fast" and error_of(ours[:, 0], cvode(text, 8, 9, "FS")) < 0.02


def test_a_fast_species_has_its_own_variance_and_passes_on_its_noise(tmp_path):
    text = "species M = 50, P = 50; => M; 3000; M => ; 60*M; => P; M; P => ; P"
    model = make_model(tmp_path, text, "noise: {strength: 1, species: [M]}")
    ensemble = hc.simulate(model, replicates=1, cells=20_000, hours=6, keep_every=6)
    final = ensemble.states().query("time_h == 6")
    assert next(ensemble.groups("pattern"))["step_h"][0].as_py() * 60 > 0.3
    assert [final["M"].var(), final["P"].var()] == pytest.approx([50, 50 / 61], rel=0.08)
