"""Some of the cells of a trial run, at times that cover all of it and resolve what follows each change."""

import math
from typing import NamedTuple

import numpy as np

from heterocyst.filament.memory.kernel_setup import KernelSetup
from heterocyst.filament.memory.layout import FIRST_VARIABLE, FLAG
from heterocyst.filament.memory.timing import Timing
from heterocyst.filament.runtime.filament import Filament
from heterocyst.model.model import Model

_EVEN_TIMES = 16
_MOST_CHANGES = 6  # of the protocol, after which the times are closer
_SPACING = 3  # the ratio of two successive waits after such a change


class CellSample(NamedTuple):
    """Cells at fixed fractions of the filament's length. Cells keep their order, so each roughly follows a lineage."""

    values: np.ndarray  # by variable, time and cell; the last row is the flag
    neighbours: np.ndarray  # the sum of each cell's two neighbours, in the same shape
    cells: np.ndarray  # in the whole filament, by time
    signed: np.ndarray  # by variable: whether it may be negative, and so is not clipped
    setup: KernelSetup  # after any restart

    @classmethod
    def of(cls, filament: Filament, snapshots: list[tuple[np.ndarray, int]]) -> "CellSample":
        """Joins the snapshots of a filament that has run to its end."""
        triples, cells = zip(*snapshots, strict=True)
        rows = [*range(FIRST_VARIABLE, len(triples[0])), FLAG]
        left, values, right = np.array(triples)[:, rows].transpose(2, 1, 0, 3).astype(float, order="C")
        signed = filament.variables["was_negative" if filament.setup.method.is_rosenbrock else "signed"] != 0
        return cls(values, left + right, np.array(cells), signed, filament.setup)

    @classmethod
    def joined(cls, samples: list["CellSample"]) -> "CellSample":
        values, neighbours, cells, signed, setups = zip(*samples, strict=True)
        return cls(np.dstack(values), np.dstack(neighbours), np.sum(cells, 0), np.any(signed, 0), setups[0])


def snapshot(filament: Filament, places: np.ndarray) -> tuple[np.ndarray, int]:
    """The cells at these fractions of the length, each between its neighbours; and the number of all cells."""
    cells = filament.cells
    if not (count := cells.shape[1]):
        return np.zeros((len(cells), 3, len(places)), cells.dtype), 0
    return cells.take(np.add.outer([-1, 0, 1], (places * count).astype(int)), axis=1, mode="clip"), count


def steps_to_sample(model: Model, timing: Timing, stored: list[int]) -> list[int]:
    """The `stored` steps, evenly spaced ones, and ever fewer after the start and after each step of the protocol."""
    first = math.ceil(timing.position(timing.start))
    changes = sorted({first, *(math.ceil(timing.position(step.at)) for step in model.protocol)})
    changes = changes[:: -(-len(changes) // _MOST_CHANGES)]
    waits = _SPACING ** np.arange(math.ceil(math.log(max(timing.all_steps / _EVEN_TIMES, 1), _SPACING)))
    even = np.linspace(first, timing.steps, _EVEN_TIMES + 1).round()
    steps = np.concatenate([stored, even, np.add.outer(changes, [-1, 0, *waits]).ravel()])
    return np.unique(steps.clip(first, timing.steps).astype(int)).tolist()
