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
from heterocyst.model.observables.summary import ORDER_POINTS, Rows, kept_ranks

_THIN = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64)
_MOST_SINGLE_COUNT = 2**24  # that single precision holds exactly


class Observer:
    """`record` is for the kernel's `records.Observer`. The formulas are vector code, whichever engine is used."""

    _model: Model | None = None

    def __init__(self, setup: KernelSetup, capacity: int, precision: type) -> None:
        samples = setup.model.cell_samples
        formulas, inputs, is_single = formulas_of(samples), input_rows(setup), precision is np.float32
        self._engine = VectorEngine(observer_equations(tuple(inputs), formulas), np.float64)
        self._rows = aligned_zeros(FIRST_FORMULA + len(formulas), capacity, np.dtype(float))
        self._inputs = np.array(
            [(row, setup.method.is_rosenbrock and row >= FIRST_VARIABLE) for row in inputs.values()],
            ObserverInput.dtype,
        )
        self._summaries, self._table = list[Rows](), np.zeros(len(samples), ObservedSample.dtype)
        times = len(setup.timing.sample_times)
        for number, sample in enumerate(samples):
            keeps_values, width = sample.kind == ORDER, summary_width(sample, capacity)
            # The filament's own values need no more digits than they have.
            is_copied = keeps_values and sample.value in inputs and capacity < _MOST_SINGLE_COUNT
            summary = Rows(np.empty(times * width, precision if is_copied else float), np.zeros(times + 1, np.int64))
            self._summaries.append(summary)
            rows = (FIRST_FORMULA + formulas.index(formula) for formula in (sample.value, sample.subset))
            distance, places = min(sample.distance, capacity), (each.ctypes.data for each in summary)
            self._table[number] = *rows, distance, keeps_values, *places, width, is_copied and is_single
        self._thin = _THIN(functools.partial(_thin, self._rows[SCRATCH]))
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

    def summaries(self, times: int) -> tuple[Rows, ...]:
        """For each sample, its rows at the first `times` stored times, as in summary.py."""
        return tuple(Rows(values[: ends[times]].copy(), ends[: times + 1].copy()) for values, ends in self._summaries)


def _thin(values: np.ndarray, count: int) -> int:
    """Keeps evenly spaced ones of the first `count` values. The observer calls this in a long filament."""
    values[:count].sort()
    values[:ORDER_POINTS] = values[kept_ranks(count)]
    return ORDER_POINTS
