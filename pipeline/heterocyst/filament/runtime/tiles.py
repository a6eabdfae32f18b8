"""A filament too long for the cache takes several steps in one tile after another, on any number of threads.

A tile is stepped as a filament of its own, with a halo of its neighbours' cells. The halo goes wrong from its outer
edge, but that spreads no faster than explicit transport does, so the tile itself comes out exactly as it would have.

A sweep over the tiles ends when the cells have lengthened. They divide at the start of the next sweep, because a
daughter's random numbers depend on her position, and so on all divisions to her left. Tiles then move to the right,
which is why each thread takes its own from right to left.
"""

import ctypes
import functools
import itertools
import math
from collections.abc import Callable, Iterable
from concurrent.futures import Executor, wait

import numpy as np

from heterocyst.common.native import LANES
from heterocyst.engines.engine import aligned_zeros
from heterocyst.filament.memory import layout, records
from heterocyst.filament.memory.kernel_setup import KernelSetup, room_for
from heterocyst.filament.runtime.compiled_model import CompiledModel
from heterocyst.filament.runtime.kernel_loader import load_kernel

MIN_TILED_CAPACITY = 250_000  # columns; a shorter filament still fits the last cache, and copying it would only cost
STEPS_PER_ROUND = 40  # after which the filament is divided into equal tiles again
_MAX_STEPS_PER_SWEEP = 8
_TILE_BYTES = 300_000
_MAX_STAGES = 16  # of diffusion; each widens the halo by one cell in each step
_MIN_HALOS_PER_TILE = 8
_MAX_COPIED = 1 / 16  # of the cells, to keep threads apart; if more divide at once, one thread does that sweep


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

        def initialise_stretch(first: int, end: int) -> np.ndarray:
            own = _copy(run)
            own["task"], own["count"], own["tile"]["origin"] = layout.INITIALISE, end - first, first
            return self._call(setup, own, variables, cells[:, first:])

        _release_freed_memory()
        stretches = _stretches(int(run["count"][0]), self._threads)
        run["random"] = self._do(functools.partial(initialise_stretch, *each) for each in stretches)[0]["random"]

    def advance(self, setup: KernelSetup, run: np.ndarray, variables: np.ndarray, cells: np.ndarray) -> int:
        """Steps towards the run's `until`, and lowers that to where it got. Returns the kernel's status.

        The run's clock, its samples and any division with a partition are left to the next call of the kernel.
        """
        whole, schedule = _copy(run), run["schedule"][0]
        step, growth_steps = int(run["clock"]["step"][0]), int(schedule["growth_steps"])
        grows = not run["partition"]["enabled"][0]  # a partition can change how all cells are treated
        sweep_steps = growth_steps or _MAX_STEPS_PER_SWEEP
        strides = STEPS_PER_ROUND if grows else sweep_steps, schedule["sample_steps"], schedule["keep_steps"]
        schedule["until"] = goal = min(int(schedule["until"]), *(_next_multiple(step, each) for each in strides))
        whole["schedule"]["growth_steps"] *= grows
        reach = min(sweep_steps, _MAX_STEPS_PER_SWEEP) * variables["stages"].max()
        halo = LANES * max(1, math.ceil(reach / LANES))
        width = max(_MIN_HALOS_PER_TILE * halo, _TILE_BYTES // (setup.rows * cells.itemsize))
        count = int(run["count"][0])
        bounds = np.zeros(math.ceil(count / width) + 1, records.TileBounds.dtype)
        bounds["target"] = np.minimum(width * np.arange(len(bounds)), count)
        while step < goal or bounds["mothers"].any():  # the last sweep may only divide
            bounds["start"] = bounds["target"]
            bounds["target"][1:] += np.cumsum(bounds["mothers"][:-1])
            if bounds["target"][-1] + 2 * LANES > cells.shape[1]:
                status, last = layout.OUT_OF_CAPACITY, whole
            else:
                step = min(goal, step + _MAX_STEPS_PER_SWEEP, _next_multiple(step, sweep_steps))
                whole["schedule"]["until"], whole["count"] = step, bounds["start"][-1]
                last = self._sweep(setup, whole, variables, cells, bounds, halo)
                status = int(last["task"][0])
            if status != layout.DONE:
                run["clock"]["step"], run["failure"] = last["clock"]["step"], last["failure"]
                return status
            whole["clock"]["step"], whole["pending_growth"] = step, last["pending_growth"]
        run["count"], run["pending_growth"] = bounds["target"][-1], whole["pending_growth"]
        records.set_fields(run["tile"], is_stepped=True, has_grown=grows)
        return layout.DONE

    def _sweep(
        self, setup: KernelSetup, run: np.ndarray, variables: np.ndarray, cells: np.ndarray, bounds: np.ndarray,
        halo: int,
    ) -> np.ndarray:  # fmt: skip
        """Returns the record of the last tile that failed, or else of any tile."""
        starts, targets, inherited = bounds["start"], bounds["target"], cells[: run["rows"]["inherited"][0]]
        capacity = room_for(int(np.diff(targets).max()) + 2 * 2 * halo)  # all cells of both halos may divide

        def advance_stretch(first: int, end: int, head: np.ndarray, edge: np.ndarray, both: np.ndarray) -> np.ndarray:
            shared = run.ctypes.data, cells.ctypes.data, bounds.ctypes.data, targets[-1] > starts[-1]
            copies = head.ctypes.data, edge.ctypes.data, both.ctypes.data
            tiling, own = np.array([(*shared, first, end, halo, *copies)], records.Tiling.dtype), _copy(run)
            own["task"], own["capacity"], own["tile"]["tiling"] = layout.ADVANCE_TILES, capacity, tiling.ctypes.data
            return self._call(setup, own, _copy(variables), aligned_zeros(setup.rows, capacity, cells.dtype))

        stretches = _stretches(len(bounds) - 1, self._threads)
        if sum(targets[first] - starts[first] for first, _ in stretches) > _MAX_COPIED * starts[-1]:
            stretches = _stretches(len(bounds) - 1, 1)
        jobs, gathered = [], []
        for first, end in stretches:
            head = inherited.take(np.arange(starts[first] - halo, targets[first]), axis=1, mode="clip")
            edge = inherited.take(np.arange(starts[end], starts[end] + halo), axis=1, mode="clip")
            gathered.append(_copy(variables, 2))
            jobs.append(functools.partial(advance_stretch, first, end, head, edge, gathered[-1]))
        done = self._do(jobs)
        variables["checked_squares"] = np.max([both["checked_squares"][len(variables) :] for both in gathered], 0)
        return next((own for own in reversed(done) if own["task"] != layout.DONE), done[0])

    def _do(self, jobs: Iterable[Callable[[], np.ndarray]]) -> list[np.ndarray]:
        """This thread does the first job itself."""
        own, *others = jobs
        running = [self._pool.submit(job) for job in others] if self._pool else []
        try:
            return [own(), *(each.result() for each in running)]
        finally:
            wait(running)

    def _call(self, setup: KernelSetup, run: np.ndarray, variables: np.ndarray, cells: np.ndarray) -> np.ndarray:
        """Returns the run's record, with the kernel's status in `task`."""
        compiled_model = self._compiled_model(setup)
        compiled_model.use(setup.model, setup.timing.dt if setup.has_step_in_formulas else 0.0)
        compiled_model.set_functions(run)
        arrays = run, variables, setup.routes, setup.noise_terms, cells
        solver = compiled_model.solver_record(setup.method)
        kernel = load_kernel(cells.dtype.name, False, False)
        run["task"] = kernel(
            *(array.ctypes.data for array in arrays), *compiled_model.engine.pointers, None, None, solver.ctypes.data
        )
        return run


def _release_freed_memory() -> None:
    """The GNU C library keeps what the estimate of the error has freed, which so large an array cannot reuse."""
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(ctypes.c_size_t(0))


def _stretches(count: int, parts: int) -> list[tuple[int, int]]:
    """About equal ranges, none of them empty."""
    return [*itertools.pairwise(sorted({count * part // parts for part in range(parts + 1)}))]


def _next_multiple(step: int, stride: int) -> int:
    return int(step + stride - step % stride)


def _copy(array: np.ndarray, times: int = 1) -> np.ndarray:
    """As bytes, since NumPy is slow to copy records field by field."""
    return np.frombuffer(bytearray(array.view(np.uint8)) * times, array.dtype)
