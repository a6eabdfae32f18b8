"""Finds the samples that are biological replicates of each other, where a file's cultures were kept apart."""

from collections.abc import Sequence

from heterocyst.observations.groups.replicate_names import split_replicate
from heterocyst.observations.matching import Target
from heterocyst.observations.parsing.headers import names_replicate


def replicate_sets(targets: Sequence[Target]) -> list[list[int]]:
    """Returns the indices of each set of two or more samples that differ only in the name of their replicate."""
    sets: dict[tuple[object, ...], dict[tuple[str, ...], int]] = {}
    for index, target in enumerate(targets):
        labels = target.sample.labels.items()
        parts = [("", label) if names_replicate(header) else split_replicate(label) for header, label in labels]
        others, name = (tuple(each[at] for each in parts) for at in (0, 1))
        sets.setdefault((target.file, target.condition, target.use, target.sample.time_h, others), {})[name] = index
    return [[*members.values()] for members in sets.values() if len(members) > 1]
