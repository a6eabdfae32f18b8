"""Generated models, with one comparison each. benchmarks/generated.py makes all comparisons, for many more."""

import itertools

import pytest

from random_models import runs
from random_models.draft import BASIC_SEEDS
from random_models.features import PARTITION
from random_models.generator import generate, seeds_with
from random_models.shrinker import shrink
from random_models.trial import ACCEPTED, Trial


def is_quick(seed):
    case = generate(seed)
    if case.features >= {"ssa", "growth"}:  # The reference engine takes seconds for each replicate of these.
        return False
    return len(case.network) <= 30 and not case.features & {"long_filament", "long_run"}


def first_quick(count, *features, first=BASIC_SEEDS):
    return [*itertools.islice(filter(is_quick, seeds_with(features, first)), count)]


SEEDS = first_quick(30, first=0) + first_quick(4, "ssa") + [first_quick(1, name)[0] for name in PARTITION]
SEEDS += first_quick(1, "delay_over_division")


@pytest.mark.parametrize("seed", SEEDS)
def test_a_generated_model_is_right_or_warns(seed):
    trial = Trial(generate(seed))
    verdict = trial.verdict(trial.subjects()[seed % 3])
    assert verdict.outcome in ACCEPTED, f"{verdict}\n{trial.case.script()}"


def test_an_engine_that_skips_the_protocol_is_caught():
    def skipping(action, case):
        return runs.run(action, case.but(protocol=[]))

    case = generate(1).but(
        network=["species S1", "S1 = 1", "S1 => ; S1/{1}"],
        description={},
        condition={},
        protocol=[{"at": 0.5, "cells": [1], "set": {"S1": "1.1 * S1"}}],
        settings={"cells": 2, "hours": 1, "seed": 1},
    )
    assert Trial(case, tested=skipping).verdict("vector").outcome == "differs silently"
    assert Trial(case).verdict("vector").outcome == "agrees"


def test_shrinking_keeps_only_what_the_failure_needs():
    def fails(case):
        return "transport" in case.description and any("cut" in step for step in case.protocol)

    small = shrink(next(filter(fails, map(generate, itertools.count()))), fails)
    assert ([*small.description], len(small.protocol), small.condition) == (["transport"], 1, {})
    assert not any("=>" in line for line in small.network)
