"""Writes an ensemble as CSV that `observed` can read. The text is yielded in chunks, because it may be huge."""

from collections.abc import Iterator, Sequence

import numpy as np

from heterocyst.common.errors import HeterocystError
from heterocyst.common.tables import to_csv
from heterocyst.storage.format import PATTERN, PIECE, REPLICATE, STATE, TIME
from heterocyst.storage.reader import Ensemble


def pattern_rows(ensemble: Ensemble, times: Sequence[float] | None) -> Iterator[str]:
    """One row for each filament at each of `times`, or at every stored time."""
    filaments = _filaments(ensemble, _selected_times(ensemble.times, times))
    yield f"{_id_column(ensemble)},{TIME},{PATTERN}\n"
    yield from (f"{start}{pattern}\n" for start, pattern in filaments)


def cell_rows(ensemble: Ensemble, times: Sequence[float] | None) -> Iterator[str]:
    """One row for each cell, with its type."""
    filaments = _filaments(ensemble, _selected_times(ensemble.times, times))
    yield f"{_id_column(ensemble)},{TIME},cell,type\n"
    for start, pattern in filaments:
        yield "".join([f"{start}{cell},{letter}\n" for cell, letter in enumerate(pattern)])


def state_rows(ensemble: Ensemble, times: Sequence[float] | None) -> Iterator[str]:
    """One row for each cell of the kept filaments, with its size and variables."""
    # A filament that has died has no cells at some of its stored times.
    stored = {table[REPLICATE][0].as_py(): table[TIME].to_numpy() for table in ensemble.groups(STATE)}
    kept = [*stored]
    for replicate in kept or [None]:  # if none was kept, `states` raises the error
        states = ensemble.states(replicate)
        if ensemble.provenance["can_break"]:
            piece = states.pop(PIECE if PIECE in states else "piece")
            states[REPLICATE], states["cell"] = (
                f"{replicate}_" + piece.astype(str),
                states.groupby([TIME, piece]).cumcount(),
            )
            states = states.rename(columns={REPLICATE: _id_column(ensemble)})
        text = to_csv(states[states[TIME].isin(_selected_times(stored[replicate], times))], 7)
        yield text if replicate == kept[0] else text.partition("\n")[2]


def _id_column(ensemble: Ensemble) -> str:
    """Each piece of a broken replicate counts as a filament, as it would under a microscope."""
    return "filament" if ensemble.provenance["can_break"] else REPLICATE


def _selected_times(stored: np.ndarray, times: Sequence[float] | None) -> set[float]:
    if missing := [time for time in times or () if not np.isclose(stored, time).any()]:
        raise HeterocystError(
            f"--time {missing[0]:g}: nothing is stored then. The times run from {stored[0]:g} to {stored[-1]:g} h."
        )
    return {float(time) for time in stored if not times or np.isclose(time, times).any()}


def _filaments(ensemble: Ensemble, times: set[float]) -> Iterator[tuple[str, str]]:
    """For each filament and time, the first two fields of its rows, and its pattern."""
    for table in ensemble.groups(PATTERN):
        for replicate, time, pattern in zip(
            *(table[name].to_pylist() for name in (REPLICATE, TIME, PATTERN)), strict=True
        ):
            if time not in times:
                continue
            for number, piece in enumerate(pattern.split("|") if pattern else ()):
                yield f"{replicate}{f'_{number}' * ensemble.provenance['can_break']},{time:.10g},", piece
