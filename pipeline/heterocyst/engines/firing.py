"""A firing system as compiled code. It is LLVM's, whichever engine gives the continuous rates."""

import functools
from collections.abc import Mapping

import numpy as np

from heterocyst.common import native
from heterocyst.common.cache import cached
from heterocyst.common.shipped import source_digest
from heterocyst.engines.firing_system import FiringSystem
from heterocyst.model.formulas.tree import evaluate_all


class FiringCode:
    """The functions of firing_code.py for one cell and for a vector, with their constants."""

    def __init__(self, system: FiringSystem) -> None:
        self.system, self._formulas = system, [*system.equations.constants, *system.matrix]
        self.constants = np.zeros(len(self._formulas))
        nothing = len(system.changes) - 1
        vector = _compiled(system, native.LANES) if nothing == system.reactions else 0  # only for cells without hops
        addresses = _compiled(system, 1), vector, self.constants.ctypes.data
        self.record = (*addresses, len(system.equations.inputs), system.reactions, nothing)  # as the kernel takes it

    def use(self, values: Mapping[str, float]) -> None:
        self.constants[:] = evaluate_all(self._formulas, values.__getitem__)
        matrix = self.constants[len(self.system.equations.constants) :]
        np.rint(matrix, out=matrix)  # A stoichiometry that is a formula may be whole only to rounding.


@functools.lru_cache(64)
def _compiled(system: FiringSystem, lanes: int) -> int:
    def compile_function() -> bytes:
        from heterocyst.engines.firing_code import firing_code

        return native.machine_code(firing_code(system, lanes), "fire")

    key = (system.signature, str(lanes), source_digest("engines", "common/native.py"), *native.processor())
    return native.address_of(cached("firing", key, compile_function), "fire")
