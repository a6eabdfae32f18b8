"""Which samples are left out together, to be predicted from the rest."""

from collections.abc import Sequence

from heterocyst.common.errors import HeterocystError
from heterocyst.observations.matching import Target


def folds(targets: Sequence[Target], place: str) -> list[list[int]]:
    """Those of each time; or each sample alone, if all are of one time."""
    times = sorted({target.sample.time_h for target in targets})
    if len(targets) < 2:
        raise HeterocystError(f"{place}: leaving a sample out needs at least two. Add observations.")
    if len(times) == 1:
        return [[number] for number in range(len(targets))]
    return [[number for number, target in enumerate(targets) if target.sample.time_h == time] for time in times]
