"""Owns the memory in which the observer summarises one filament's cells for the observables."""

import ctypes
import functools

import numpy as np

from heterocyst.engines.engine import aligned_zeros
from heterocyst.engines.vector import VectorEngine
from heterocyst.filament.memory.kernel_setup import KernelSetup
from heterocyst.filament.memory.layout import FIRST_VARIABLE
from heterocyst.filament.memory.observer_layout import formulas_of, input_rows, observer_equations, summary_width
from heterocyst.filament.memory.observer_records import (
    FIRST_FORMULA,
    SCRATCH,
    ObservedSample,
    ObserverInput,
    ObserverWorkspace,
)
from heterocyst.filament.memory.rosenbrock_workspace import function_record
from heterocyst.filament.runtime.kernel_loader import observer_address
from heterocyst.model.model import Model
from heterocyst.model.observables.parsing import ORDER
from heterocyst.model.observables.summary import ORDER_POINTS, kept_ranks

_THIN = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64)
_MOST_SINGLE_COUNT = 2**24  # that single precision holds exactly
_kept_ranks = functools.lru_cache(1024)(kept_ranks)


class Observer:
    """`record` is for the kernel's `records.Observer`. The formulas are vector code, whichever engine is used."""

    _model: Model | None = None

    def __init__(self, setup: KernelSetup, capacity: int, precision: type) -> None:
        self._samples = samples = setup.model.cell_samples
        formulas, inputs, is_single = formulas_of(samples), input_rows(setup), precision is np.float32
        self._engine = VectorEngine(observer_equations(tuple(inputs), formulas), np.float64)
        self._rows = aligned_zeros(FIRST_FORMULA + len(formulas), capacity, np.dtype(float))
        self._inputs = np.array(
            [(row, setup.method.is_rosenbrock and row >= FIRST_VARIABLE) for row in inputs.values()],
            ObserverInput.dtype,
        )
        self._summaries, self._table = list[np.ndarray](), np.zeros(len(samples), ObservedSample.dtype)
        times = len(setup.timing.sample_times)
        for number, sample in enumerate(samples):
            keeps_values, width = sample.kind == ORDER, summary_width(sample, capacity)
            # The filament's own values need no more digits than they have.
            is_copied = keeps_values and sample.value in inputs and capacity < _MOST_SINGLE_COUNT
            summary: np.ndarray = np.full((times, width), np.nan, precision if is_copied else float)
            summary[:, 0] = 0
            self._summaries.append(summary)
            rows = (FIRST_FORMULA + formulas.index(formula) for formula in (sample.value, sample.subset))
            distance = min(sample.distance, capacity)
            self._table[number] = *rows, distance, keeps_values, summary.ctypes.data, width, is_copied and is_single
        self._thin = _THIN(functools.partial(_thin, self._rows[SCRATCH], self._rows[SCRATCH]))
        tables = ((table.ctypes.data, len(table)) for table in (self._inputs, self._table))
        function = function_record(self._engine), self._engine.inputs.ctypes.data, len(formulas)
        addresses = self._rows.ctypes.data, ctypes.cast(self._thin, ctypes.c_void_p).value
        self._workspace = np.array([(is_single, *tables, *function, *addresses)], ObserverWorkspace.dtype)
        self.record = observer_address(), self._workspace.ctypes.data

    def use(self, model: Model) -> None:
        """Takes the values of this model's parameters."""
        if model is not self._model:
            self._engine.set_constants(self._engine.equations.constant_values(model.values))
            self._model = model

    def summaries(self, times: int) -> tuple[np.ndarray, ...]:
        """For each sample, its rows at the first `times` stored times, as in summary.py."""
        found = (summary[:times] for summary in self._summaries)
        return tuple(
            _sorted(rows) if sample.kind == ORDER else rows.copy()
            for sample, rows in zip(self._samples, found, strict=True)
        )


def _thin(values: np.ndarray, kept: np.ndarray, count: int) -> int:
    """Keeps evenly spaced ones of the first `count` values. In a long filament, the observer calls this itself."""
    values[:count].sort()
    kept[:ORDER_POINTS] = values[_kept_ranks(count)]
    return ORDER_POINTS


def _sorted(rows: np.ndarray) -> np.ndarray:
    """Sorts the values of each row, and thins those that the observer has left whole."""
    counts = rows[:, 0].astype(int)
    found = rows[:, : 1 + min(counts.max(initial=0), ORDER_POINTS)].copy()
    is_short = counts <= ORDER_POINTS
    found[: np.flatnonzero(is_short).max(initial=-1) + 1, 1:].sort()
    for time in np.flatnonzero(~is_short & (counts < rows.shape[1])).tolist():
        _thin(rows[time, 1:], found[time, 1:], int(counts[time]))
    return found
