"""Random observables of generated models, against the states of the same run and against the reference engine."""

import pytest

from random_models.generator import generate
from random_models.observables import problems


@pytest.mark.parametrize("seed", [1003, 1006])
def test_the_reference_engine_agrees_with_its_states(seed):
    assert not problems(generate(seed), "reference")
