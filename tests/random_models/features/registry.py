"""Collects the features that the other modules of this folder define."""

from collections.abc import Callable
from typing import NamedTuple

SETTINGS, NETWORK, DESCRIPTION, PROTOCOL = range(4)  # the stages in which features are added


class Feature(NamedTuple):
    stage: int
    add: Callable
    chance: float
    needs: tuple[str, ...]
    is_random: bool


REGISTERED: dict[str, Feature] = {}


def feature(stage, chance=0.12, needs=(), is_random=False):
    """Registers a feature, with the probability that a model has it and the features that it needs.

    A feature with `is_random` occurs only in stochastic models, and its chance applies among those. A feature with a
    chance of 0 is added only when another needs it.
    """

    def register(add):
        REGISTERED[add.__name__] = Feature(stage, add, chance, needs, is_random)
        return add

    return register
