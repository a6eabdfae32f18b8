"""The compiled functions, tables and working memory of the general path of the exact method."""

import numpy as np

from heterocyst.common.native import LANES
from heterocyst.engines.hybrid_system import HybridSystem
from heterocyst.engines.vector import VectorEngine
from heterocyst.filament.memory.records import set_fields
from heterocyst.filament.memory.rosenbrock_workspace import RosenbrockWorkspace, function_record
from heterocyst.model.model import Model


class HybridWorkspace(RosenbrockWorkspace):
    """The propensities of single channels are vector code, whichever engine gives their total."""

    def __init__(self, system: HybridSystem, model: Model) -> None:
        super().__init__(system.continuous, model.coupling.network.events)
        jumps = VectorEngine(system.jumps, np.float64, LANES)
        self.engines += (jumps,)
        self._channels = {name: np.array(table, np.int64) for name, table in system.tables.items()}
        channels = self._record["channels"]
        channels["function"] = function_record(jumps)
        set_fields(channels, count=len(system.tables["starts"]) - 1, reactions=len(model.jumps.channels))
        set_fields(channels, is_still=system.is_still, **{name: at.ctypes.data for name, at in self._channels.items()})
