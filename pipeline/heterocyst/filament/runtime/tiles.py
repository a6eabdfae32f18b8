"""A filament too long for the cache takes several steps in one tile after another, on any number of threads.

A tile is stepped as a filament of its own, with a halo of its neighbours' cells. The halo goes wrong from its outer
edge, but that spreads no faster than explicit transport does, so the tile itself comes out exactly as it would have.

A sweep over the tiles ends when the cells have lengthened. They divide at the start of the next sweep, because a
daughter's random numbers depend on her position, and so on all divisions to her left. Tiles then move to the right,
which is why they are taken from right to left.
"""

import itertools
import math
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, wait
from typing import NamedTuple, TypeVar

import numpy as np

from heterocyst.common.native import LANES
from heterocyst.engines.engine import aligned_zeros
from heterocyst.filament.memory import layout, records
from heterocyst.filament.memory.kernel_setup import KernelSetup, copy_records, room_for
from heterocyst.filament.runtime.compiled_model import CompiledModel
from heterocyst.filament.runtime.kernel_loader import load_kernel

MIN_TILED_CAPACITY = 250_000  # columns; a shorter filament still fits the last cache, and copying it would only cost
STEPS_PER_ROUND = 80  # after which the filament is divided into equal tiles again, and progress is reported
_MAX_STEPS_PER_SWEEP = 8
_TILE_BYTES = 300_000
_MAX_STAGES = 16  # of diffusion; each widens the halo by one cell in each step
_MIN_HALOS_PER_TILE = 8
_FEWEST_TILES, _FEWEST_NEW_CELLS = 4, 4096  # that a thread takes at once
_MAX_COPIED = 1 / 16  # of the cells, to keep threads apart; if more divide at once, a sweep has fewer stretches

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


class _Stretch(NamedTuple):
    """Neighbouring tiles that one thread steps, with the copies of `records.Tiling`."""

    first: int
    end: int
    head: np.ndarray
    edge: np.ndarray


class Tiles:
    """Overlapped tiling in time. `compiled_model` gives the compiled model of the thread that calls it."""

    def __init__(
        self, compiled_model: Callable[[KernelSetup], CompiledModel], pool: Executor | None = None, threads: int = 1
    ) -> None:
        self._compiled_model, self._pool, self._threads = compiled_model, pool, threads if pool else 1

    @staticmethod
    def can_advance(setup: KernelSetup, run: np.void) -> bool:
        reaches_far = (
            setup.variables["implicit"].any() or setup.variables["stages"].max() > _MAX_STAGES or len(setup.routes)
        )
        is_explicit = not (setup.method.is_rosenbrock or setup.model.counted)
        # A tie between priorities is broken by a count of all earlier firings.
        if run["triggers"]["read_filament"] or sum(event.priority is not None for event in setup.network.events) > 1:
            return False
        return is_explicit and not (run["rows"]["piece_start"] or run["rows"]["cell_id"] or reaches_far)

    def initialise(self, setup: KernelSetup, run: np.ndarray, variables: np.ndarray, cells: np.ndarray) -> None:
        """Draws the first cells."""

        def initialise_stretches(stretches: Iterator[tuple[int, int]]) -> None:
            own = copy_records(start)
            call = self._kernel_call(setup, own, variables)
            for first, end in stretches:
                own["task"], own["count"], own["tile"]["origin"] = layout.INITIALISE, end - first, first
                call(cells[:, first:])
                if first == 0:
                    run["random"] = own["random"]

        start = copy_records(run)
        self._share(initialise_stretches, _shrinking_ranges(int(run["count"][0]), self._threads, _FEWEST_NEW_CELLS))

    def advance(self, setup: KernelSetup, run: np.ndarray, variables: np.ndarray, cells: np.ndarray) -> int:
        """Steps towards the run's `until`, and lowers that to where it got. Returns the kernel's status.

        The run's clock, its samples and any division with a partition are left to the next call of the kernel.
        """
        grows = not run["partition"]["enabled"][0]  # a partition can change how all cells are treated
        schedule, step = run["schedule"][0], int(run["clock"]["step"][0])
        sweep_steps = int(schedule["growth_steps"]) or _MAX_STEPS_PER_SWEEP
        lengthenings = sweep_steps, int(schedule["keep_steps"])  # cells lengthen at the multiples of either
        round_strides = schedule["sample_steps"], *([STEPS_PER_ROUND] if grows else lengthenings)
        schedule["until"] = goal = min(int(schedule["until"]), _next_multiple(step, *round_strides))
        whole = copy_records(run)
        whole["schedule"]["growth_steps"] *= grows
        halo = LANES * max(1, math.ceil(min(sweep_steps, _MAX_STEPS_PER_SWEEP) * variables["stages"].max() / LANES))
        bounds = _equal_tiles(int(run["count"][0]), halo, setup.rows * cells.itemsize)
        while step < goal or bounds["mothers"].any():  # the last sweep may only divide
            step = min(goal, step + _MAX_STEPS_PER_SWEEP, _next_multiple(step, *lengthenings))
            whole["schedule"]["until"] = step
            if (status := self._sweep(setup, whole, variables, cells, bounds, halo)) != layout.DONE:
                run["clock"]["step"], run["failure"] = whole["clock"]["step"], whole["failure"]
                return status
        run["count"], run["pending_growth"] = bounds["target"][-1], whole["pending_growth"]
        records.set_fields(run["tile"], is_stepped=True, has_grown=grows)
        return layout.DONE

    def _sweep(
        self, setup: KernelSetup, run: np.ndarray, variables: np.ndarray, cells: np.ndarray, bounds: np.ndarray,
        halo: int,
    ) -> int:  # fmt: skip
        """Takes all tiles and the run's clock to `until`, or the clock to the failure that lies furthest right."""
        starts, targets = bounds["start"], bounds["target"]
        starts[:] = targets
        targets[1:] += np.cumsum(bounds["mothers"][:-1])
        if targets[-1] + 2 * LANES > cells.shape[1]:
            return layout.OUT_OF_CAPACITY
        run["count"] = starts[-1]
        capacity = room_for(int(np.diff(targets).max()) + 2 * 2 * halo)  # all cells of both halos may divide
        shared = run.ctypes.data, cells.ctypes.data, bounds.ctypes.data, targets[-1] > starts[-1]

        def advance_stretches(stretches: Iterator[_Stretch]) -> tuple[int, int, np.ndarray, np.ndarray]:
            """Returns the status, the last tile that it took, its record and the largest checked squares."""
            own, both, tiling = copy_records(run), copy_records(variables, 2), np.zeros(1, records.Tiling.dtype)
            own["task"], own["capacity"], own["tile"]["tiling"] = layout.ADVANCE_TILES, capacity, tiling.ctypes.data
            call = self._kernel_call(setup, own, copy_records(variables))
            tile, status, first = aligned_zeros(setup.rows, capacity, cells.dtype), layout.DONE, -1
            for first, end, head, edge in stretches:
                tiling[0] = *shared, first, end, halo, head.ctypes.data, edge.ctypes.data, both.ctypes.data
                if (status := call(tile)) != layout.DONE:
                    break
            return status, first, own, both["checked_squares"][len(variables) :]

        done = self._share(advance_stretches, self._stretches(cells[: run["rows"]["inherited"][0]], bounds, halo))
        variables["checked_squares"] = np.max([squares for *_, squares in done], axis=0)
        status, _, last, _ = max(done, key=lambda each: (each[0] != layout.DONE, each[1]))
        run["clock"]["step"], run["pending_growth"] = last["clock"]["step"], last["pending_growth"]
        if status != layout.DONE:
            run["failure"] = last["failure"]
        return status

    def _stretches(self, cells: np.ndarray, bounds: np.ndarray, halo: int) -> list[_Stretch]:
        """From right to left. Neighbours are joined while the cells that they would have to copy are too many."""
        starts, targets = bounds["start"].tolist(), bounds["target"].tolist()
        ranges = _shrinking_ranges(len(bounds) - 1, self._threads, _FEWEST_TILES)
        while sum(targets[first] - starts[first] for first, _ in ranges) > _MAX_COPIED * starts[-1]:
            ranges = _ranges([0, *(end for _, end in ranges[::2])])
        return [
            _Stretch(
                first,
                end,
                cells[:, max(starts[first] - halo, 0) : targets[first]].copy(),
                cells.take(np.arange(starts[end], starts[end] + halo), axis=1, mode="clip"),
            )
            for first, end in ranges
        ]

    def _share(self, work: Callable[[Iterator[_Item]], _Result], items: list[_Item]) -> list[_Result]:
        """Threads, and this one too, take the next item whenever they are free. None waits for one that starts late."""
        waiting = iter(items)  # the interpreter's lock gives each to only one thread
        helping = [self._pool.submit(work, waiting) for _ in range(self._threads - 1)] if self._pool else []
        try:
            return [work(waiting), *(each.result() for each in helping if not each.cancel())]
        finally:
            wait([each for each in helping if not each.cancel()])

    def _kernel_call(self, setup: KernelSetup, run: np.ndarray, variables: np.ndarray) -> Callable[[np.ndarray], int]:
        """A function that does the run's task on an array of cells, in this thread, and returns the status."""
        compiled_model = self._compiled_model(setup)
        compiled_model.use(setup.model, setup.timing.dt if setup.has_step_in_formulas else 0.0)
        compiled_model.set_functions(run)
        arrays = run, variables, setup.routes, setup.noise_terms, compiled_model.solver_record(setup.method)
        kernel, engine = load_kernel(compiled_model.engine.dtype.name, False, False), compiled_model.engine.pointers

        def call(cells: np.ndarray) -> int:
            *before, solver = (array.ctypes.data for array in arrays)
            return kernel(*before, cells.ctypes.data, *engine, None, None, solver)

        return call


def _equal_tiles(count: int, halo: int, cell_bytes: int) -> np.ndarray:
    width = max(_MIN_HALOS_PER_TILE * halo, _TILE_BYTES // cell_bytes)
    bounds = np.zeros(math.ceil(count / width) + 1, records.TileBounds.dtype)
    bounds["target"] = np.minimum(width * np.arange(len(bounds)), count)
    return bounds


def _shrinking_ranges(count: int, threads: int, shortest: int) -> list[tuple[int, int]]:
    """From right to left, by guided self-scheduling (Polychronopoulos and Kuck 1987): threads then finish together."""
    ends = [count]
    while ends[-1]:
        length = max(ends[-1] // (2 * threads - 1), min(shortest, math.ceil(count / threads)))
        ends.append(max(ends[-1] - length, 0))
    return _ranges(ends)


def _ranges(ends: list[int]) -> list[tuple[int, int]]:
    return [*itertools.pairwise(sorted(ends))][::-1]


def _next_multiple(step: int, *strides: int) -> int:
    """Of any of the strides."""
    return int(min(step + stride - step % stride for stride in strides))
