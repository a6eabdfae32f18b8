"""The vector engine's exp, logarithms and powers, against NumPy's in double precision."""

import numpy as np
import pytest

from heterocyst.engines.equations import equations_of
from heterocyst.engines.vector import VectorEngine
from heterocyst.model.formulas.tree import call

EDGES = np.array([0, 1e-45, 1e-40, 1.2e-38, 0.5, 1, 1.5, 2, 3, 86, 88.72, 88.73, 2**24 + 2, 3.4e38, np.inf, np.nan])
EDGES = np.append(EDGES, -EDGES).astype(np.float32)


def computed(formula, *inputs):
    engine = VectorEngine(equations_of(("x", "y")[: len(inputs)], [formula]), np.float32, 2**19)
    return engine.rates(np.array(inputs))[0]


def units_off(found, exact):
    """In the last place. Infinities, NaN and signs must be the same."""
    rounded = exact.astype(np.float32)
    ordinary = np.isfinite(rounded) & (np.abs(exact) > 3e-38)
    assert np.array_equal(found[~np.isfinite(rounded)], rounded[~np.isfinite(rounded)], equal_nan=True)
    assert (np.abs(found[np.abs(exact) <= 3e-38]) <= 3e-38).all() and not found[exact == 0].any()
    return np.where(ordinary, np.abs(found - exact) / np.spacing(np.abs(rounded)), 0)


@pytest.mark.parametrize(("operator", "exact"), [("exp", np.exp), ("ln", np.log), ("log", np.log10)])
def test_vector_functions_over_the_whole_range(operator, exact):
    every_kind = np.arange(0, 2**32, 10_007, dtype=np.int64).astype(np.uint32).view(np.float32)
    x = np.concatenate([every_kind, EDGES, np.linspace(-90, 90, 50_000), np.linspace(0.5, 2, 40_000)], dtype=np.float32)
    with np.errstate(all="ignore"):
        assert units_off(computed(call(operator, "x"), x), exact(x.astype(float))).max() <= 5


def test_vector_powers_over_the_whole_range():
    random = np.random.default_rng(0)
    x = np.concatenate([EDGES.repeat(len(EDGES)), 10 ** random.uniform(-38, 38, 10**5), random.uniform(-9, 9, 10**5)])
    y = np.concatenate([np.tile(EDGES, len(EDGES)), random.uniform(-3, 3, 10**5), random.integers(-9, 9, 10**5) / 2])
    x, y = x.astype(np.float32), y.astype(np.float32)
    with np.errstate(all="ignore"):
        exact = x.astype(float) ** y.astype(float)
        chosen = ~np.isclose(np.abs(exact), 3.4e38, rtol=1e-3)  # where it may as well overflow
        allowed = 4 + 4 * np.nan_to_num(np.abs(np.log(np.abs(exact))))
        assert (units_off(computed(call("power", "x", "y"), x, y)[chosen], exact[chosen]) <= allowed[chosen]).all()


def test_a_power_that_is_rounded_is_exact():
    exponents = np.arange(11, dtype=np.float32)
    assert computed(call("floor", call("power", "x", "y")), 0 * exponents + 3, exponents).tolist() == [
        3**k for k in range(11)
    ]
