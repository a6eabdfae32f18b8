"""Which samples are left out together, to be predicted from the rest."""

from collections.abc import Sequence

from heterocyst.common.errors import HeterocystError
from heterocyst.observations.matching import Target


def folds(targets: Sequence[Target], place: str) -> list[list[int]]:
    """The numbers of the guiding samples of each time; or each alone, if all are of one time."""
    times = {number: target.sample.time_h for number, target in enumerate(targets) if target.use == "fit"}
    if len(times) < 2:
        raise HeterocystError(f"{place}: leaving a sample out needs at least two. Add observations.")
    if len({*times.values()}) == 1:
        return [[number] for number in times]
    return [[number for number in times if times[number] == time] for time in sorted({*times.values()})]
