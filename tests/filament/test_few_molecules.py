"""With `method: ssa`, each engine gives the distributions that the master equation has in closed form.

The cells of one filament are the sample. A moment may be off by 4.5 of its standard errors.
"""

from math import cos, exp, pi, sqrt
from typing import NamedTuple

import numpy as np
import pytest
from scipy import stats

import heterocyst as hc
from support import ENGINES, make_model

STANDARD_ERRORS = 4.5
CELLS = {"vector": 8000, "roadrunner": 4000, "reference": 100}
EVERY_ENGINE = pytest.mark.parametrize("engine", CELLS)
NO_DIVISION = "initial_size: {mean: 1}, division_size: {mean: 100}"
DOUBLING = "initial_size: {mean: 1}, division_size: {mean: 2}"
BIRTH_AND_DEATH = "species X = 0; => X; 6; X => ; 2*X"
FAST_PROMOTER = "species G = 0; => G; 100*(1 - G); G => ; 200*G"


class Known(NamedTuple):
    """A model, and the mean and the variance of some of its names at the end. A variance of None is not known."""

    network: str
    counted: str
    hours: float
    moments: dict[str, tuple]
    description: str = ""
    protocol: list | None = None
    strength: float = 1
    share: float = 1  # of the usual number of cells; less for a model that is costly


def poisson(mean):
    return mean, mean


def binomial(trials, chance):
    return stats.binom.stats(trials, chance)


def by_signal(reset_level, integral):
    thresholds = f"reset_level: {{mean: {reset_level}}}, integral: {{mean: {integral}}}"
    return f"differentiation: {{flag: het, signal: X, {thresholds}}}"


def committed(chance):
    return {"is_heterocyst": (chance, None)}


FILLED = 3 * (1 - exp(-2))  # the mean of BIRTH_AND_DEATH after 1 h
# These need few firings, so the reference engine runs them too.
CHEAP = {
    "birth and death": Known(BIRTH_AND_DEATH, "X", 1, {"X": poisson(FILLED)}),
    "arrows that are reversible": Known(BIRTH_AND_DEATH.replace("=>", "->"), "X", 1, {"X": poisson(FILLED)}),
    "a smaller molecule": Known(BIRTH_AND_DEATH, "X", 1, {"X": (FILLED, 0.4 * FILLED)}, strength=0.4),
    "a compartment": Known(
        "compartment c = 2; species X in c = 0; => X; 6; X => ; 2*X*c", "X", 1, {"X": (FILLED / 2, FILLED / 4)}
    ),
    "a start that is not whole": Known("species X = 2.3; X => ; 0", "X", 0.1, {"X": (2.3, 0.21)}),
    "an isomerisation": Known(
        "species A = 12, B = 0; A -> B; 2*A - B", "A, B", 0.5, {"B": binomial(12, 2 / 3 * (1 - exp(-1.5)))}
    ),
    "a sine": Known("species X = 0; => X; 9*(1 + sin(8*time))", "X", 0.5, {"X": poisson(4.5 + 9 / 8 * (1 - cos(4)))}),
    "a pulse within a step": Known(
        "species X = 0; => X; piecewise(5000, time > 0.503 && time < 0.504, 0)", "X", 1, {"X": poisson(5)}
    ),
    "a decaying input": Known("species X = 0, Y = 1; Y => ; 50*Y; => X; 200*Y", "X", 0.5, {"X": poisson(4)}),
    "a rate that reads the size": Known(
        "species X = 0; => X; 2*s; s = 1",
        "X",
        1,
        {"X": poisson(2 * 2.5)},
        f"readings: {{s: size}}\ngrowth: {{rate: 3, {NO_DIVISION}}}",
    ),
    "dilution": Known(
        "species X = 10; X => ; 0",
        "X",
        1,
        {"X": binomial(10, 0.4)},
        f"growth: {{rate: 1.5, dilutes: true, {NO_DIVISION}}}",
    ),
    # The third firing of a Poisson process has a gamma distribution.
    "first passage to an event": Known(
        "species X = 0; => X; 5*(X < 3); T = 0; at X >= 3: T = time", "X", 5, {"T": stats.gamma.stats(3, scale=0.2)}
    ),
    "first passage to commitment": Known(
        "species X = 0; => X; 5; var het = 0", "X", 0.5, committed(stats.poisson.sf(2, 2.5)), by_signal(2.5, 0)
    ),
    "the integral of a count": Known(
        "species X = 0; => X; 4*(1 - X); var het = 0", "X", 0.5, committed(1 - exp(-4 * 0.19)), by_signal(0.5, 0.31)
    ),
    # X is 1 for a thousandth of an hour at a time.
    "an event sees every firing": Known(
        "species X = 0; => X; 2*(1 - X); X => ; 1000*X; n = 0; at X > 0.5: n = n + 1", "X", 1, {"n": (2 / 1.002, None)}
    ),
    # A cell commits if it has no dip for 0.49 h, either from the start or after a dip that ends within 0.01 h.
    "commitment sees every dip": Known(
        "species X = 1; X => ; 2*X; => X; 1000*(1 - X); var het = 0",
        "X",
        0.5,
        committed(exp(-2 * 0.49) * (1 + 2 * 0.009)),
        by_signal(0.5, 0.49),
    ),
}
COSTLY = {
    # The Fano factor is 1 + k off / ((on + off) (on + off + decay)) (Peccoud and Ycart 1995).
    "a two-state gene": Known(
        "species G = 0, M = 0; => G; 1 - G; G => ; 2*G; => M; 30*G; M => ; M",
        "G, M",
        10,
        {"M": (10, 10 * (1 + 60 / 12))},
    ),
    "bursts": Known("species X = 0; => 100 X; 1; X => ; 4*X", "X", 3, {"X": (25, 25 * 101 / 2)}),
    "a rare messenger": Known(
        "species X = 0, P = 0; => X; 0.05; X => ; X; => P; 1000*X; P => ; 0.5*P",
        "X, P",
        20,
        {"P": (100, None)},
        share=0.5,
    ),
    "one promoter": Known(
        "species G = 0, M = 0; => G; 0.1*(1 - G); G => ; G; => M; 200*G; M => ; M", "G, M", 12, {"M": (20 / 1.1, None)}
    ),
    "a gene that is switched off": Known(
        "species X = 0; => X; k; X => ; X; k = 50",
        "X",
        20,
        {"X": poisson(0.05)},
        protocol=[{"at": 2, "set": {"k": 0.05}}],
    ),
    "a sine with the period of the step": Known(
        f"species X = 0; => X; 5*(1 + cos({2 * pi / 0.025}*time))", "X", 0.5, {"X": poisson(2.5)}, share=0.25
    ),
    "a smooth pulse within a step": Known(
        "species X = 0; => X; 1000*exp(-((time - 0.503)/0.003)^2)", "X", 1, {"X": poisson(3 * sqrt(pi))}, share=0.25
    ),
    # The variance is k^2 <M> / (decay of P * (decay of P + decay of M)).
    "a continuous protein": Known(
        "species M = 0, P = 0; => M; 4; M => ; 4*M; => P; 20*M; P => ; 2*P", "M", 5, {"P": (10, 400 / 12)}, share=0.5
    ),
    # G^2 is G, so the mean is three times what the mean of G would give.
    "a fast promoter": Known(
        f"{FAST_PROMOTER}; P = 0; P' = 90*G^2 - 10*P", "G", 1, {"P": (3, 90**2 * 2 / 9 / (10 * 310))}, share=0.1
    ),
    # Y has the distribution Beta(0.5, 1), whose second moment is 0.2.
    "the square of a fast protein": Known(
        f"{FAST_PROMOTER}; Y = 0; Y' = 200*(G - Y); Z = 0; Z' = 20*(Y^2 - Z)",
        "G",
        0.5,
        {"Y": stats.beta.stats(0.5, 1), "Z": (0.2, None)},
        share=0.1,
    ),
}


def final_states(folder, network, description, engine, hours, protocol=None, **settings):
    model = make_model(folder, network, description)
    settings = {"replicates": 1, "cells": CELLS[engine], "keep": 1, "keep_every": hours, "every": hours} | settings
    states = hc.simulate(model, protocol=protocol, engine=engine, hours=hours, **settings).states(0)
    return states[states["time_h"] == states["time_h"].max()]


def ssa(species, strength=1):
    return f"noise: {{method: ssa, strength: {strength}, species: [{species}]}}\n"


def assert_moments(sample, mean, variance=None):
    sample = np.asarray(sample, float)
    error = sqrt((variance or sample.var()) / len(sample))
    assert sample.mean() == pytest.approx(mean, abs=STANDARD_ERRORS * error)
    if variance is not None:
        assert_moments((sample - mean) ** 2, variance)


@pytest.mark.parametrize(
    ("name", "engine"),
    [(name, engine) for name in CHEAP for engine in CELLS] + [(name, engine) for name in COSTLY for engine in ENGINES],
)
def test_moments(tmp_path, name, engine):
    known = (CHEAP | COSTLY)[name]
    description, cells = ssa(known.counted, known.strength) + known.description, int(known.share * CELLS[engine])
    states = final_states(tmp_path, known.network, description, engine, known.hours, known.protocol, cells=cells)
    for column, moments in known.moments.items():
        assert_moments(states[column], *moments)


@pytest.mark.parametrize("method", ["ssa", "langevin"])
def test_both_methods_agree_when_molecules_are_many(tmp_path, engine, method):
    noise = f"noise: {{method: {method}, strength: 0.002, species: [X]}}"
    states = final_states(tmp_path, "species X = 1; => X; 1; X => ; X", noise, engine, 1, cells=2000)
    assert_moments(states["X"], 1, 0.002 * (1 - exp(-2)))


@EVERY_ENGINE
def test_hops_keep_cells_independent_and_poisson(tmp_path, engine):
    description = ssa("X") + "transport: [{species: X, rate: 2}]"
    counts = final_states(tmp_path, BIRTH_AND_DEATH, description, engine, 1)["X"].to_numpy()
    assert_moments(counts, *poisson(FILLED))
    assert_moments((counts[1:] - FILLED) * (counts[:-1] - FILLED), 0)


def test_a_single_molecule_takes_a_random_walk(tmp_path, engine):
    """The molecules start too far apart to pass each other."""
    starts = np.arange(12, 24_000, 24)
    description = ssa("X") + "transport: [{species: X, rate: 1}]"
    protocol = [{"at": 0, "cells": starts.tolist(), "set": {"X": 1}}]
    states = final_states(tmp_path, "species X = 0; X => ; 0", description, engine, 1, protocol, cells=24_000)
    assert_moments(np.repeat(states["cell"], states["X"].round().astype(int)) - starts, 0, 2)


@EVERY_ENGINE
def test_a_split_is_binomial(tmp_path, engine):
    growth = f"growth: {{rate: 1.5, {DOUBLING}, daughter_share: {{mean: 0.3}}, partition: {{X: split}}}}"
    states = final_states(tmp_path, "species X = 20; X => ; 0", ssa("X") + growth, engine, 0.75)
    left, right = states["X"].to_numpy().reshape(CELLS[engine], 2).T
    assert (left + right == 20).all()
    assert_moments(left, *binomial(20, 0.3))


@EVERY_ENGINE
def test_divisions_neither_make_nor_lose_an_amount(tmp_path, engine):
    description = ssa("X") + f"growth: {{rate: 1, {DOUBLING}}}"
    states = final_states(tmp_path, "substanceOnly species X = 100; X => ; 0", description, engine, 3.5, cells=10)
    assert (len(states), states["X"].sum()) == (80, 1000)


@pytest.mark.parametrize("engine", CELLS)
@pytest.mark.parametrize(
    ("network", "strength", "right"),
    [
        ("=> X; piecewise(50, X <= 0.3, 0)", 0.1, {"X": 0.4}),
        ("compartment c = 10; X in c; => X; piecewise(500, X <= 0.3, 0)", 1, {"X": 0.4}),
        ("=> X; piecewise(50, X < 2.1, 0)", 0.7, {"X": 2.1}),
        ("=> X; 50*(1 - floor(X/2.1))", 0.7, {"X": 2.1}),
        ("K = 0; => X; 9*(1 - K); at X > 0.3: K = 1", 0.1, {"X": 0.4}),
        ("K = 0; => X; 9*(1 - K); at X == 1.162: K = 1", 0.166, {"X": 1.162}),
        ("K = 0; => X; 9*(1 - K); at X >= 0.3: K = 1, X = X - 0.3", 0.1, {"X": 0}),
        ("K = inf; => X; piecewise(50, X < K && 1/X > 0.6, 0)", 1, {"X": 2}),
    ],
)
def test_comparisons_with_a_count_ignore_rounding(tmp_path, engine, network, strength, right):
    states = final_states(tmp_path, "species X = 0; " + network, ssa("X", strength), engine, 1, cells=4)
    for name, value in right.items():
        assert states[name].tolist() == pytest.approx([value] * 4)


@pytest.mark.parametrize("engine", CELLS)
@pytest.mark.parametrize("integrator", ["auto", "rosenbrock"])
def test_a_count_that_equals_the_reset_level_is_not_above_it(tmp_path, engine, integrator):
    network, description = "species X = 0.3; het = 0; X => ; 0*X", ssa("X", 0.1) + by_signal(0.3, 0.1)
    assert not final_states(tmp_path, network, description, engine, 1, cells=4, integrator=integrator)[
        "is_heterocyst"
    ].any()


@pytest.mark.parametrize("engine", CELLS)
@pytest.mark.parametrize(
    ("reaction", "chance"),
    [
        ("2 A -> B; A*(A - 1)/2", 1 - exp(-1)),
        ("2 A -> B; A/2*(A - 1) - B", (1 - exp(-2)) / 2),
        ("A -> B; (A - 1)*A/(1 + A)", 1 - exp(-2 / 3)),
    ],
)
def test_the_pairs_in_a_reversible_law_are_no_backward_rate(tmp_path, engine, reaction, chance):
    states = final_states(tmp_path, f"species A = 2, B = 0; {reaction}", ssa("A, B"), engine, 1)
    assert_moments(states["B"], *binomial(1, chance))


@pytest.mark.parametrize("engine", CELLS)
def test_a_derived_constant_keeps_the_unrounded_start(tmp_path, engine):
    network = "species X = 0.5; X => ; 0*X; a = 1; start = a*X; W = 0; W' = start"
    states = final_states(tmp_path, network, ssa("X"), engine, 2, [{"at": 1, "set": {"a": 2}}], cells=4)
    assert states["W"].tolist() == pytest.approx([1.5] * 4, rel=1e-4)


@pytest.mark.parametrize("engine", CELLS)
@pytest.mark.parametrize("taken", [3, 1.01])
def test_an_event_may_not_make_a_count_negative(tmp_path, engine, taken):
    with pytest.raises(hc.HeterocystError, match=f"X.* {1 - taken:g} molecules"):
        final_states(
            tmp_path, f"species X = 1; X => ; 0*X; at time > 0.5: X = X - {taken}", ssa("X"), engine, 1, cells=2
        )


@pytest.mark.parametrize("rate", ["1/abs(Z - 0.5)", "1/(Z - 0.5)", "1/abs(time - 0.51)"])
def test_a_pole_names_its_reaction(tmp_path, rate):
    network = f"species Y = 0, Z = 1; Y => ; Y; making: => Y; {rate}; Z => ; Z"
    with pytest.raises(hc.HeterocystError, match="the rate of making"):
        final_states(tmp_path, network, ssa("Y"), "vector", 1, cells=2)


def test_the_reference_engine_does_not_refuse_a_short_burst(tmp_path):
    states = final_states(tmp_path, "species X = 21000; X => ; 1e5*X", ssa("X"), "reference", 10, cells=1)
    assert states["X"].tolist() == [0]
