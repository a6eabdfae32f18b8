"""The libRoadRunner engine: one compiled SBML instance that holds several cells."""

import ctypes
import functools

import numpy as np

from heterocyst.common import native
from heterocyst.common.cache import cached
from heterocyst.common.libroadrunner import libroadrunner
from heterocyst.common.progress import say
from heterocyst.common.shipped import source_digest
from heterocyst.engines.engine import RATES, Engine
from heterocyst.engines.equations import Equations
from heterocyst.engines.roadrunner_symbol import method_address, object_address

BLOCK = 128


class RoadRunnerEngine(Engine):
    """With `single_cell` it computes only the first cell, and so compiles much sooner.

    The kernel calls the compiled model by address, with no Python between them. That call is private (see
    roadrunner_symbol.py), so it is first compared with the public call, which replaces it if it is missing or differs.
    """

    def __init__(self, equations: Equations, block: int = BLOCK, single_cell: bool = False) -> None:
        super().__init__(equations, block, np.float64)
        if not self._call_by_address(1 if single_cell else native.LANES):
            _say_once("This libRoadRunner can only be called through Python. The results are the same, but slower.")
            self._load(1 if single_cell else block)
            self._callback = RATES(self._call_through_python)
            self.address = ctypes.cast(self._callback, ctypes.c_void_p).value or 0

    def set_constants(self, constants: np.ndarray) -> None:
        for index, value in enumerate(constants):
            self._model.setValue(f"c{index}", float(value))

    def _load(self, width: int) -> None:
        with libroadrunner() as library:
            self._instance = library.RoadRunner()
            self._instance.loadStateS(_compiled(self.equations, width))
        self._model, self._width = self._instance.model, width
        ids = self._model.getGlobalParameterIds()
        states = sorted((name, index) for index, name in enumerate(ids) if name.startswith("x"))
        self._input_indices = [index for _, index in states[: len(self.inputs) * width]]

    def _call_by_address(self, width: int) -> bool:
        if not (method := method_address()):
            return False
        self._load(width)
        if not (instance := object_address(self._model)):
            return False
        self.address = _caller(len(self.inputs), len(self.outputs), width, self.block)
        self._target = np.array([method, instance], np.uint64)
        self.pointers = (self._target.ctypes.data, *self.pointers[1:])
        states = np.random.default_rng(0).uniform(0.1, 1, (len(self.inputs), width))
        return np.array_equal(self.rates(states, 0.5), self._public_rates(states, 0.5), equal_nan=True)

    def _public_rates(self, states: np.ndarray, time: float) -> np.ndarray:
        self._model.setTime(time)
        self._model.setGlobalParameterValues(self._input_indices, states.ravel().tolist())  # lists are read faster
        return np.reshape(self._instance.getRatesOfChange(), (-1, self._width))[: len(self.outputs)]

    def _call_through_python(self, cells: int, time: float, _: int, address: int, __: int, columns: int) -> int:
        used = min(self._width, -(-cells // native.LANES) * native.LANES)
        try:
            memory = (ctypes.c_double * (len(self.inputs) * columns)).from_address(address)
            states = np.zeros((len(self.inputs), self._width))
            states[:, :used] = np.ndarray((len(states), used), float, memoryview(memory), strides=(8 * columns, 8))
            self.outputs[:, : self._width] = self._public_rates(states, time)
        except Exception as error:  # nothing may be raised through the compiled caller
            self.failure = error
            return 0
        return 1


_say_once = functools.cache(say)


@functools.lru_cache(16)
def _compiled(equations: Equations, width: int) -> bytes:
    def compile_block() -> bytes:
        from heterocyst.engines.roadrunner_code import block_sbml

        with libroadrunner() as library:
            return library.RoadRunner(block_sbml(equations, width)).saveStateS()

    key = (equations.signature, str(width), source_digest("engines", "model"), *native.processor())
    return cached("roadrunner", key, compile_block)


@functools.cache
def _caller(*shape: int) -> int:
    def compile_caller() -> bytes:
        from heterocyst.engines.roadrunner_code import caller_code

        return native.machine_code(caller_code(*shape), "rates")

    key = (str(shape), source_digest("engines", "common/native.py"), *native.processor())
    return native.address_of(cached("caller", key, compile_caller), "rates")
