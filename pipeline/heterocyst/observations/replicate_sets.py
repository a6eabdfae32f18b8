"""Finds the samples that are biological replicates of each other, where a file's cultures were kept apart."""

from collections.abc import Sequence

from heterocyst.observations.matching import Target
from heterocyst.observations.parsing.headers import names_replicate


def replicate_sets(targets: Sequence[Target]) -> list[list[int]]:
    """Returns the indices of each set of two or more samples that differ only in the name of their replicate."""
    sets: dict[tuple[object, ...], dict[tuple[str, ...], int]] = {}
    for index, target in enumerate(targets):
        labels = target.sample.labels.items()
        name = tuple(label for header, label in labels if names_replicate(header))
        others = tuple(label for header, label in labels if not names_replicate(header))
        sets.setdefault((target.file, target.condition, target.use, target.sample.time_h, others), {})[name] = index
    return [[*members.values()] for members in sets.values() if len(members) > 1]
