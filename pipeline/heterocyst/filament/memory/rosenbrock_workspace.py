"""The Rosenbrock integrator's compiled functions, tables and working memory."""

import numpy as np

from heterocyst.common.native import LANES
from heterocyst.engines.engine import Engine, aligned_zeros
from heterocyst.engines.rosenbrock_system import RosenbrockSystem
from heterocyst.engines.vector import VectorEngine
from heterocyst.filament.memory import records
from heterocyst.filament.memory.event_queues import event_table, queue_rows
from heterocyst.filament.memory.kernel_setup import Method
from heterocyst.filament.memory.records import set_fields
from heterocyst.model.network.network import Event

_STAGES = 6  # of RODAS4
_ROWS_BEFORE_ROOTS = 2  # see kernel/rosenbrock/root_finding.py


def function_record(engine: Engine) -> tuple[int, int, int, int]:
    """The fields of a `records.Function`."""
    constants, _, outputs = engine.pointers
    return engine.address, engine.block, constants, outputs


class RosenbrockWorkspace:
    """Serves one thread at a time. Jacobians and switches are vector code, whichever engine gives the rates."""

    def __init__(self, system: RosenbrockSystem, events: tuple[Event, ...]) -> None:
        self.system = system
        self.jacobian, self._switches = (
            VectorEngine(each, np.float64, LANES) for each in (system.jacobian, system.switches)
        )
        self.engines: tuple[VectorEngine, ...] = self.jacobian, self._switches
        self._tables = {name: np.array(table, np.int64) for name, table in system.tables.items()}
        self._events, self._arrays = events, list[np.ndarray]()
        self._queues: dict[int, tuple[np.ndarray, np.ndarray]] = {}  # by their room: the table of events, and the rows
        self._record = solver = np.zeros(1, records.Solver.dtype)
        size, roots, assignments = len(system.rates.outputs), system.root_functions, len(system.tables["targets"])
        addresses = {name: table.ctypes.data for name, table in self._tables.items()}
        solver["jacobian"], solver["switches"] = map(function_record, self.engines)
        set_fields(solver, size=size, entries=len(system.tables["entry_slots"]))
        set_fields(solver, stages=self._rows(_STAGES * size), matrix=self._rows(len(system.tables["columns"])))
        for name in ("values", "transport", "drift_sums", "noise_sums", "gross_rates", "diagonal", "scratch"):
            solver[name] = self._rows(size)
        set_fields(
            solver["roots"],
            count=len(roots),
            jumps=sum(root.jumps for root in roots),
            whole=addresses.pop("whole"),
            rows=self._rows(_ROWS_BEFORE_ROOTS + len(roots)),
        )
        set_fields(
            solver["events"],
            count=len(events),
            assignments=assignments,
            targets=addresses.pop("targets"),
            saved=self._rows(assignments),
        )
        set_fields(solver["sparsity"], **addresses)

    def _rows(self, count: int) -> int:
        """The address of this many new rows, each of one vector of cells."""
        self._arrays.append(aligned_zeros(count, LANES, np.dtype(np.float64)))
        return self._arrays[-1].ctypes.data

    def record(self, method: Method) -> np.ndarray:
        record, room = self._record.copy(), method.queue_room
        record["tolerance"] = method.tolerance
        if room not in self._queues:
            table = event_table(self._events, room)
            self._queues[room] = table, aligned_zeros(queue_rows(table, has_delay=False), LANES, np.dtype(np.float64))
        table, queues = self._queues[room]
        queues.fill(np.inf)  # every slot is free, even if the last filament stopped while events fired
        set_fields(record["events"], table=table.ctypes.data, queues=queues.ctypes.data)
        return record

    def jacobians(self, inputs: np.ndarray) -> np.ndarray:
        """One for each column of inputs, without the time."""
        rows, columns = (self._tables[name] for name in ("entry_rows", "entry_columns"))
        size = len(self.system.rates.outputs)
        matrices = np.zeros((inputs.shape[1], size, size))
        matrices[:, rows, columns] = self.jacobian.rates(inputs)[: len(rows)].T
        return np.nan_to_num(matrices[:, :-1, :-1], posinf=0, neginf=0)
