"""Declares the readings of a cell's own state, with what the export and the choice of integrator must know of each."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, kw_only=True)
class ReadingKind:
    """How a reading changes."""

    is_sampled: bool
    """Whether it changes continuously, although the fast engines update it only between time steps."""
    needs_growth_to_change: bool
    """Whether it stays constant unless the cell grows or divides, as it then does in an exported filament."""
    along_piece: Callable[[int], np.ndarray] | None
    """If it depends only on the cell's place in its piece: its value in each cell of a piece of this many cells."""


def _of_place(along_piece: Callable[[int], np.ndarray]) -> ReadingKind:
    return ReadingKind(is_sampled=False, needs_growth_to_change=False, along_piece=along_piece)


OWN_READINGS = {
    "size": ReadingKind(is_sampled=True, needs_growth_to_change=True, along_piece=None),
    "age": ReadingKind(is_sampled=False, needs_growth_to_change=False, along_piece=None),  # a formula of the time
    "generation": ReadingKind(is_sampled=False, needs_growth_to_change=True, along_piece=None),
    "position": _of_place(np.arange),
    "to_end": _of_place(lambda cells: np.minimum(np.arange(cells), np.arange(cells)[::-1])),
}
