"""Generates a small test model from a seed, by combining features at random.

Features interact through shared pools of names: each adds its own, and builds on those that others have added. A name
acts only through a saturating function, and whatever is produced also decays, so values stay bounded and near 1. A
formula reads only older names, so no initial value depends on itself.
"""

import itertools

from random_models.case import Case
from random_models.draft import BASIC_SEEDS, Draft
from random_models.features import FEATURES
from random_models.features.registry import DESCRIPTION, NETWORK, PROTOCOL, SETTINGS


def seeds_with(features, first=0):
    """Yields the seeds, from `first` on, whose models have all these features."""
    return (seed for seed in itertools.count(first) if Draft(seed).features.issuperset(features))


def generate(seed):
    """Returns the Case of this seed, which is always the same."""
    draft = Draft(seed)
    for stage in SETTINGS, NETWORK, DESCRIPTION, PROTOCOL:
        names = [name for name in FEATURES if name in draft.features and FEATURES[name].stage == stage]
        for name in draft.sample(names, len(names)):
            draft.apply(name)
        if stage == SETTINGS:
            for _ in range(draft.randint(1, 2)):
                draft.new_species(regulated=draft.chance(0.5))
        if stage == DESCRIPTION:
            for name in [*draft.unread]:
                draft.react("", draft.choice(draft.species), f"{draft.constant(0.3, 2)}*{draft.effect(name)}")
    if draft.partition:
        draft.description["growth"]["partition"] = draft.partition
    if draft.counts:
        more = draft.species if "only_counts" in draft.features else []
        draft.description["noise"]["species"] = sorted({*draft.counted, *more})
    has_events = any(line.startswith("at ") for line in draft.network)
    if (seed >= BASIC_SEEDS or not has_events) and draft.chance(0.25):
        draft.settings["integrator"] = "euler"
    elif draft.chance(0.25):
        draft.settings["integrator"] = "rosenbrock"
    protocol = sorted(draft.protocol, key=lambda step: step["at"])
    return Case(draft.network, draft.description, draft.condition, protocol, draft.settings, draft.features)
