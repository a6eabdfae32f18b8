"""Random observables of generated models, against the states of the same run and against the reference engine."""

import pytest

from random_models.generator import generate
from random_models.observables import problems
from support import long_except


@pytest.mark.parametrize("seed", long_except(range(1001, 1011), 1003))
@pytest.mark.parametrize("engine", long_except(["vector", "roadrunner", "reference"], "vector"))
def test_random_observables_are_right(seed, engine):
    assert not problems(generate(seed), engine)
