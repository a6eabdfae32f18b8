"""The boundary between an engine and the filament."""

import ctypes
import mmap
from abc import ABC, abstractmethod

import numpy as np

from heterocyst.engines.equations import Equations

# succeeded = rates(cells, time, constants, inputs, outputs, columns of inputs)
RATES = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64, ctypes.c_double, *[ctypes.c_void_p] * 3, ctypes.c_int64)


def mapped_zeros(rows: int, columns: int, dtype: np.dtype) -> np.ndarray:
    """An array in pages of its own. Only those that are written take memory, and the system gets all back at the end.

    NumPy would ask for huge pages, of which each partly used row wastes one, and the C library keeps what is freed.
    """
    pages = mmap.mmap(-1, rows * columns * dtype.itemsize, mmap.MAP_PRIVATE)
    return np.frombuffer(pages, dtype).reshape(rows, columns)


def aligned_zeros(rows: int, columns: int, dtype: np.dtype) -> np.ndarray:
    """An array that starts on a cache line, so that no vector straddles two."""
    size = rows * columns * dtype.itemsize
    raw = np.zeros(size + 64, np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + size].view(dtype).reshape(rows, columns)


class Engine(ABC):
    """The C function at `address` fills `outputs` for up to one block of cells, one column each.

    It reads `inputs`, or a filament's own rows. An instance serves one thread at a time.
    """

    address: int
    failure: Exception | None = None  # why the function last returned 0

    def __init__(self, equations: Equations, block: int, dtype: type) -> None:
        self.equations, self.block = equations, block
        self.dtype: np.dtype = np.dtype(dtype)
        self.constants = np.zeros(len(equations.constants), self.dtype)
        self.inputs = aligned_zeros(len(equations.inputs), block, self.dtype)
        self.outputs = aligned_zeros(len(equations.outputs), block, self.dtype)
        self.pointers = tuple(array.ctypes.data for array in (self.constants, self.inputs, self.outputs))

    @abstractmethod
    def set_constants(self, constants: np.ndarray) -> None: ...

    def rates(self, states: np.ndarray, time: float = 0.0) -> np.ndarray:
        """The outputs for up to one block of cells."""
        cells = states.shape[1]
        self.inputs[:, :cells] = states
        if not RATES(self.address)(cells, time, *self.pointers, self.block):
            raise self.failure or RuntimeError("the engine failed")
        return self.outputs[:, :cells].copy()
