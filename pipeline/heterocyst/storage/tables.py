"""An ensemble as CSV that `observed` reads back, a piece at a time."""

from collections.abc import Iterator, Sequence

import numpy as np

from heterocyst.common.errors import HeterocystError
from heterocyst.common.tables import to_csv
from heterocyst.storage.format import PATTERN, REPLICATE, STATE, TIME
from heterocyst.storage.reader import Ensemble


def pattern_rows(ensemble: Ensemble, times: Sequence[float] | None) -> Iterator[str]:
    filaments = _filaments(ensemble, _chosen(ensemble.times, times))
    yield f"{REPLICATE},{TIME},{PATTERN}\n"
    yield from (f"{start}{pattern}\n" for start, pattern in filaments)


def cell_rows(ensemble: Ensemble, times: Sequence[float] | None) -> Iterator[str]:
    filaments = _filaments(ensemble, _chosen(ensemble.times, times))
    yield f"{REPLICATE},{TIME},cell,type\n"
    for start, pattern in filaments:
        yield "".join([f"{start}{cell},{letter}\n" for cell, letter in enumerate(pattern)])


def state_rows(ensemble: Ensemble, times: Sequence[float] | None) -> Iterator[str]:
    kept = [table[REPLICATE][0].as_py() for table in ensemble.groups(STATE)]
    for replicate in kept or [None]:  # with none kept, `states` says so
        states = ensemble.states(replicate)
        text = to_csv(states[states[TIME].isin(_chosen(states[TIME].unique(), times))], 7)
        yield text if replicate == kept[0] else text.partition("\n")[2]


def _chosen(stored: np.ndarray, times: Sequence[float] | None) -> set[float]:
    if missing := [time for time in times or () if not np.isclose(stored, time).any()]:
        raise HeterocystError(
            f"--time {missing[0]:g}: nothing is stored then. The times run from {stored[0]:g} to {stored[-1]:g} h."
        )
    return {float(time) for time in stored if not times or np.isclose(time, times).any()}


def _filaments(ensemble: Ensemble, times: set[float]) -> Iterator[tuple[str, str]]:
    """The start of each one's rows, and its pattern."""
    for table in ensemble.groups(PATTERN):
        for replicate, time, pattern in zip(
            *(table[name].to_pylist() for name in (REPLICATE, TIME, PATTERN)), strict=True
        ):
            if time in times:
                yield f"{replicate},{time:.10g},", pattern
