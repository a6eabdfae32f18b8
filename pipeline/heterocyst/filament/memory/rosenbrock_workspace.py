"""The careful stepper's compiled functions, tables and working memory."""

import itertools

import numpy as np

from heterocyst.common.native import LANES
from heterocyst.engines.engine import aligned_zeros
from heterocyst.engines.rosenbrock_system import RosenbrockSystem
from heterocyst.engines.vector import VectorEngine
from heterocyst.filament.memory.layout import EVENT, SOLVER
from heterocyst.model.network.network import Event

_STAGES = 6


class RosenbrockWorkspace:
    """Serves one thread at a time. Jacobians and switches are vector code, whichever engine gives the rates."""

    def __init__(self, system: RosenbrockSystem, events: tuple[Event, ...]) -> None:
        self.system = system
        self.jacobian, self._switches = (
            VectorEngine(each, np.float64, LANES) for each in (system.jacobian, system.switches)
        )
        self.engines = self.jacobian, self._switches
        self._tables = {name: np.array(table, np.int64) for name, table in system.tables.items()}
        self._tables["event_table"] = _event_table(events)
        counts = {
            "size": len(system.rates.outputs),
            "entries": len(system.tables["entry_slots"]),
            "guards": len(system.root_functions),
            "jumps": sum(root.jumps for root in system.root_functions),
            "events": len(events),
            "assignments": len(system.tables["targets"]),
        }
        rows = dict.fromkeys(("values", "flows", "gains", "kicks", "spare"), counts["size"]) | {
            "stages": _STAGES * counts["size"],
            "weights": 2 * counts["size"],
            "matrix": len(system.tables["columns"]),
            "sides": 2 + counts["guards"],
            "pending": counts["events"],
            "saved": counts["assignments"],
        }
        self._memory = aligned_zeros(sum(rows.values()), LANES, np.dtype(np.float64))
        starts = itertools.accumulate(rows.values(), initial=0)
        addresses = {
            name: self._memory.ctypes.data + 8 * LANES * start for name, start in zip(rows, starts, strict=False)
        }
        addresses |= {name: table.ctypes.data for name, table in self._tables.items()}
        for engine, function, prefix in ((self.jacobian, "slopes", "slope"), (self._switches, "switches", "switch")):
            addresses[function] = engine.address
            addresses[f"{prefix}_constants"], _, addresses[f"{prefix}_outputs"] = engine.pointers
        self._record = np.zeros(1, SOLVER)
        for name, number in (counts | addresses).items():
            self._record[name] = number

    def record(self, tolerance: float) -> np.ndarray:
        record = self._record.copy()
        record["tolerance"] = tolerance
        return record

    def jacobians(self, inputs: np.ndarray) -> np.ndarray:
        """One for each column of inputs, without the time."""
        rows, columns = (self._tables[name] for name in ("entry_rows", "entry_columns"))
        size = len(self.system.rates.outputs)
        matrices = np.zeros((inputs.shape[1], size, size))
        matrices[:, rows, columns] = self.jacobian.rates(inputs)[: len(rows)].T
        return np.nan_to_num(matrices[:, :-1, :-1], posinf=0, neginf=0)


def _event_table(events: tuple[Event, ...]) -> np.ndarray:
    bounds = itertools.pairwise(itertools.accumulate((len(event.assignments) for event in events), initial=0))
    rows = [
        (*bound, event.starts_true, event.persistent, event.values_from_trigger, event.priority is not None)
        for event, bound in zip(events, bounds, strict=True)
    ]
    return np.array(rows, EVENT)
