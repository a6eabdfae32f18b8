"""One filament in memory, stepped by the kernel."""

import time
from collections.abc import Callable, Iterable, Iterator

import numpy as np

from heterocyst.common.errors import HeterocystError
from heterocyst.engines.engine import Engine, aligned_zeros
from heterocyst.filament import layout
from heterocyst.filament.compiled import load_kernel
from heterocyst.filament.plan import Plan
from heterocyst.filament.solver import Solver

Progress = Callable[[float], None]  # told each further fraction of the work that is done

_SECONDS_PER_REPORT = 0.05
_FIRST_CELL_STEPS = 300_000


class Stopped(Exception):
    """The kernel stopped early, for one of the reasons in layout.py."""

    def __init__(self, reason: int, culprit: str, hours: float, too_long_by: float) -> None:
        self.reason, self.culprit, self.hours, self.too_long_by = reason, culprit, hours, too_long_by

    @property
    def explanation(self) -> str:
        """Once no other method is left to try."""
        if self.reason == layout.ENDLESS_EVENTS:
            return f"{self.culprit} and other events keep triggering each other, without end. Check their triggers."
        if self.reason == layout.TOO_FAST:
            return (
                f"{self.culprit} swings or switches too fast to follow, even in millions of steps. "
                "Check its rate laws, parameters and unit of time."
            )
        return (
            f"{self.culprit} cannot be followed: it blows up, or its rate is not a number. Check its rate laws "
            "for unbounded growth, a division by zero, or the root or logarithm of a negative value."
        )


class Filament:
    def __init__(self, plan: Plan, engine: Engine, solver: Solver | None, replicate: int, capacity: int) -> None:
        self.plan, self._engine, self._solver = plan, engine, solver  # the kernel works in their memory
        self._kernel = load_kernel(engine.dtype.name, plan.method.careful)
        self._cells = aligned_zeros(plan.rows, capacity, engine.dtype)
        self._fates = np.empty(capacity * len(plan.timing.sample_times), np.uint8)
        self._ends = np.zeros(len(plan.timing.sample_times) + 1, np.int64)
        self.variables = plan.variables.copy()
        self._records = plan.run.copy(), self.variables, plan.routes, plan.shares
        self._solver_record = solver.record(plan.method.tolerance) if solver else np.zeros(1, layout.SOLVER)
        self._run = self._records[0][0]
        self._run["replicate"], self._run["capacity"] = replicate, capacity
        self._run["engine"], self._run["block"] = engine.address, engine.block
        self._pointers = (
            *(array.ctypes.data for array in (*self._records, self._cells)),
            *engine.pointers,
            *(array.ctypes.data for array in (self._fates, self._ends, self._solver_record)),
        )
        self.advance(0)

    @property
    def cells(self) -> np.ndarray:
        """A live view: the rows of layout.py, then the variables."""
        return self._cells[: layout.FIRST_VARIABLE + len(self.variables), : self._run["count"]]

    @property
    def step(self) -> int:
        return int(self._run["step"])

    def values(self) -> np.ndarray:
        """A copy of the variables."""
        return self.without_debts(self.cells[layout.FIRST_VARIABLE :].copy())

    def without_debts(self, values: np.ndarray) -> np.ndarray:
        """The careful stepper lets a variable owe a little, so that totals stay exact."""
        if not self.plan.method.careful:
            return values
        return np.maximum(values, np.where(self.variables["was_negative"], -np.inf, 0.0)[:, None], out=values)

    def patterns(self) -> tuple[np.ndarray, np.ndarray]:
        """The letters V and H of all samples so far, and the offsets between samples."""
        ends = self._ends[: self._run["samples"] + 1]
        return self._fates[: ends[-1]], ends

    def advance(self, until: int) -> None:
        self._run["until"] = min(until, self.plan.timing.steps)
        reason = self._kernel(*self._pointers)
        if reason == layout.ENGINE_FAILED:
            raise HeterocystError(f"{self.plan.model.network.source}: the engine failed: {self._engine.failure}")
        if reason != layout.DONE:
            network, number = self.plan.model.network, self._run["culprit"]
            culprit = network.events[number].id if reason == layout.ENDLESS_EVENTS else network.variables[number]
            raise Stopped(reason, culprit, self.step * self.plan.timing.dt, float(self._run["too_long_by"]))

    def visit(self, steps: Iterable[int], report: Progress) -> Iterator[int]:
        """Advances to each in turn, in strides that leave room for a progress bar and for Ctrl-C."""
        stride = 1 if self.plan.method.careful else -(-_FIRST_CELL_STEPS // self._cells.shape[1])
        total, done = self.plan.timing.steps, self.step
        try:
            for step in steps:
                while done < step:
                    began, until = time.monotonic(), min(step, done + stride)
                    self.advance(until)
                    quick = time.monotonic() - began < _SECONDS_PER_REPORT
                    stride = max(stride, 4 * (until - done)) if quick else -(-stride // 2)
                    report((until - done) / total)
                    done = until
                yield step
        except Stopped:
            report(-done / total)
            raise
