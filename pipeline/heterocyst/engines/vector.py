"""The vector engine: the equations as SIMD code, compiled by LLVM."""

import functools

import numpy as np

from heterocyst.common import native
from heterocyst.common.cache import cached
from heterocyst.common.shipped import source_digest
from heterocyst.engines.engine import Engine
from heterocyst.engines.equations import Equations

BLOCK = 256  # small enough that inputs and outputs stay in the first-level cache


class VectorEngine(Engine):
    def __init__(self, equations: Equations, dtype: type, block: int = BLOCK) -> None:
        super().__init__(equations, block, dtype)
        self.address = _compiled(equations, self.dtype.name, block)

    def set_constants(self, constants: np.ndarray) -> None:
        self.constants[:] = constants


@functools.lru_cache(64)
def _compiled(equations: Equations, precision: str, block: int) -> int:
    def compile_rates() -> bytes:
        from heterocyst.engines.vector_code import rates_code

        return native.machine_code(rates_code(equations, precision, block), "rates")

    source = source_digest("engines", "common/native.py")
    key = (equations.signature, precision, str(block), source, *native.processor())
    return native.address_of(cached("vector", key, compile_rates), "rates")
