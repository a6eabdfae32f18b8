"""A filament too long for the cache takes several steps in one tile after another, on any number of threads.

A tile is stepped as a filament of its own, with a halo of its neighbours' cells. The halo goes wrong from its outer
edge, but that spreads no faster than explicit transport does, so the tile itself comes out exactly as it would have.
"""

import functools
import itertools
import math
from collections.abc import Callable
from concurrent.futures import Executor

import numpy as np

from heterocyst.common.native import LANES
from heterocyst.engines.engine import aligned_zeros
from heterocyst.filament.memory import layout, records
from heterocyst.filament.memory.kernel_setup import KernelSetup, room_for
from heterocyst.filament.runtime.compiled_model import CompiledModel
from heterocyst.filament.runtime.kernel_loader import load_kernel

MIN_TILED_CAPACITY = 250_000  # columns; a shorter filament still fits the last cache, and copying it would only cost
MAX_STEPS_PER_SWEEP = 8
_TILE_BYTES = 300_000
_MAX_STAGES = 16  # of diffusion; each widens the halo by one cell in each step
_MIN_HALOS_PER_TILE = 8


class Tiles:
    """Overlapped tiling in time. `compiled_model` gives the compiled model of the thread that calls it."""

    def __init__(
        self, compiled_model: Callable[[KernelSetup], CompiledModel], pool: Executor | None = None, threads: int = 1
    ) -> None:
        self._compiled_model, self._pool, self._threads = compiled_model, pool, threads

    @staticmethod
    def can_advance(setup: KernelSetup, run: np.void) -> bool:
        reaches_far = (
            setup.variables["implicit"].any() or setup.variables["stages"].max() > _MAX_STAGES or len(setup.routes)
        )
        is_explicit = not (setup.method.is_rosenbrock or setup.model.counted)
        return is_explicit and not (run["rows"]["piece_start"] or run["rows"]["cell_id"] or reaches_far)

    def advance(
        self, setup: KernelSetup, run: np.ndarray, variables: np.ndarray, cells: np.ndarray
    ) -> np.ndarray | None:
        """Steps up to the run's `until`, without growth. Returns the record of the first tile that fails, if any."""
        count, steps = int(run["count"][0]), int(run["schedule"]["until"][0] - run["clock"]["step"][0])
        halo = LANES * max(1, math.ceil(steps * variables["stages"].max() / LANES))
        width = max(_MIN_HALOS_PER_TILE * halo, _TILE_BYTES // (setup.rows * cells.itemsize) // LANES * LANES)
        stretch = width * math.ceil(count / width / self._threads)
        stretches = []
        for first, end in itertools.pairwise([*range(0, count, stretch), count]):
            edges = cells.take(np.r_[first - halo : first, end : end + halo], axis=1, mode="clip")
            both = np.concatenate([variables, variables])
            addresses = (array.ctypes.data for array in (edges, both))
            tiling = (cells.ctypes.data, cells.shape[1], count, first, end, width, halo, *addresses)
            stretches.append((np.array([tiling], records.Tiling.dtype), edges, both))
        work = functools.partial(self._advance_stretch, setup, run, variables)
        tilings = [tiling for tiling, _, _ in stretches]
        done = [*(self._pool.map(work, tilings) if self._pool else map(work, tilings))]
        variables["checked_squares"] = np.max([both["checked_squares"][len(variables) :] for *_, both in stretches], 0)
        return next((own for own in done if own["task"] != layout.DONE), None)

    def _advance_stretch(
        self, setup: KernelSetup, run: np.ndarray, variables: np.ndarray, tiling: np.ndarray
    ) -> np.ndarray:
        """Returns a copy of the run record, with the kernel's status in `task`."""
        compiled_model, run, variables = self._compiled_model(setup), run.copy(), variables.copy()
        compiled_model.use(setup.model, setup.timing.dt if setup.method.exponential else 0.0)
        capacity = room_for(int(tiling["width"][0] + 2 * tiling["halo"][0]))
        cells = aligned_zeros(setup.rows, capacity, compiled_model.engine.dtype)
        run["task"], run["capacity"], run["tile"]["tiling"] = layout.ADVANCE_TILES, capacity, tiling.ctypes.data
        run["schedule"]["growth_steps"] = 0
        compiled_model.set_functions(run)
        arrays = run, variables, setup.routes, setup.noise_terms, cells
        kernel = load_kernel(cells.dtype.name, False)
        run["task"] = kernel(
            *(array.ctypes.data for array in arrays), *compiled_model.engine.pointers, None, None, None
        )
        return run
