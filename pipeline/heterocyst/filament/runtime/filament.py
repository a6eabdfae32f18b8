"""One filament in memory, stepped by the kernel."""

import collections
import ctypes
import functools
import itertools
import math
import time
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from typing import NoReturn

import numpy as np

from heterocyst.common.errors import HeterocystError
from heterocyst.engines.engine import aligned_zeros, mapped_zeros
from heterocyst.filament.memory import layout, records
from heterocyst.filament.memory.kernel_setup import KernelSetup, copy_records
from heterocyst.filament.memory.partition_formulas import partition_formulas
from heterocyst.filament.memory.triggers import scheduled_times
from heterocyst.filament.runtime.compiled_model import CompiledModel
from heterocyst.filament.runtime.firing_monitor import FiringMonitor
from heterocyst.filament.runtime.interventions import CellEditor
from heterocyst.filament.runtime.kernel_loader import load_kernel
from heterocyst.filament.runtime.kernel_stopped import KernelStopped
from heterocyst.filament.runtime.observer import Observer
from heterocyst.filament.runtime.tiles import STEPS_PER_ROUND, Tiles
from heterocyst.model.description.coupling import GROWTH
from heterocyst.model.formulas.tree import TIME
from heterocyst.model.observables.summary import Rows

Progress = Callable[[float], None]  # told each further fraction of the work that is done

_SECONDS_PER_REPORT = 0.05
_FIRST_CELL_STEPS = 300_000  # the work before the first report of progress
_JUST_AFTER = 1e-12  # of the time
_OWN_ROWS = 3  # of a state: the flag, the size and the generation
_MOST_IDS = 2**24  # that single precision tells apart


class Filament:
    """Owns the memory of one replicate. `with_lineage` keeps a record of every cell."""

    _observer: Observer | None = None

    def __init__(
        self,
        setup: KernelSetup,
        compiled_model: CompiledModel,
        replicate: int,
        capacity: int,
        with_lineage: bool = False,
        tiles: Tiles | None = None,
    ) -> None:
        self._tiles = tiles
        self.setup, self._compiled_model = setup, compiled_model  # the kernel works in its memory
        engine, samples = compiled_model.engine, len(setup.timing.sample_times)
        self._kernel = load_kernel(engine.dtype.name, setup.method.is_rosenbrock, bool(setup.model.counted))
        self._cells = (mapped_zeros if tiles else aligned_zeros)(setup.rows + with_lineage, capacity, engine.dtype)
        self._letters = np.empty(capacity * samples * (1 + setup.model.can_break), np.uint8)
        self._offsets = np.zeros(samples + 1, np.int64)
        self._lineage = np.zeros(with_lineage * min(2 * capacity, _MOST_IDS), layout.LINEAGE)
        self.variables, self._record = copy_records(setup.variables), copy_records(setup.run)
        self._solver_record = compiled_model.solver_record(setup.method)
        self._run = run = self._record[0]
        self._clock, self._schedule = run["clock"], run["schedule"]
        run["random"]["replicate"], run["capacity"], run["clocks_are_zero"] = replicate, capacity, True
        compiled_model.set_functions(run)
        self.firings = FiringMonitor(setup, run) if setup.model.counted else None
        if with_lineage:
            rows, tables = run["rows"], run["tables"]
            rows["cell_id"], rows["inherited"] = rows["inherited"], rows["inherited"] + 1
            tables["lineage"]["address"], tables["lineage_capacity"] = self._lineage.ctypes.data, len(self._lineage)
        self._position: Fraction | int = setup.timing.position(setup.timing.start) if setup.timing.start else 0
        self._scheduled = collections.deque(_scheduled_positions(setup))
        self._waiting = collections.deque(_protocol_positions(setup, self._scheduled))
        self._enter_phase(setup)
        self._initialise()
        for row, value in setup.optional_rows.first_values.items():
            self._cells[row, : run["count"]] = value
        self._apply_due_steps()

    def _initialise(self) -> None:
        if differ := self.setup.model.coupling.initial_cells_differ:
            self.variables[["initial", "signed"]] = 0.0, 1  # so that the kernel leaves each variable's spread alone
        if tiles := self._usable_tiles():
            tiles.initialise(self.setup, self._record, self.variables, self._cells)
        else:
            self._call(layout.INITIALISE)
        if differ:
            self.variables[:] = self.setup.variables
            self._editor().start()

    def _usable_tiles(self) -> Tiles | None:
        return self._tiles if self._tiles and Tiles.can_advance(self._phase, self._run) else None

    @property
    def cells(self) -> np.ndarray:
        """A live view: the rows of layout.py, then the variables."""
        return self._cells[: layout.FIRST_VARIABLE + len(self.variables), : self._run["count"]]

    @property
    def step(self) -> int:
        return int(self._clock["step"])

    @property
    def lineage(self) -> np.ndarray:
        return self._lineage[: self._run["tables"]["lineage"]["length"]]

    def row(self, name: str) -> np.ndarray:
        """A live view of one of the optional rows, by its field in `records.Rows`."""
        return self._cells[self._run["rows"][name], : self._run["count"]]

    def values(self) -> np.ndarray:
        """A copy of the variables."""
        return self.without_undershoot(self.cells[layout.FIRST_VARIABLE :].copy())

    def state(self, precision: type = float, with_ids: bool = False) -> np.ndarray:
        """The flag, the size, the generation, and then the variables and parameters. Species are concentrations.

        `with_ids`, each cell's id follows the generation, and so does its piece if the filament can break.
        """
        state = self._cells[self._rows_with_ids if with_ids else self.setup.state_rows, : self._run["count"]]
        first = len(state) - len(self.setup.state_rows) + _OWN_ROWS
        own, values = state[:first], self.without_undershoot(state[first:])
        if with_ids and self.setup.model.can_break:
            own[-1] = np.cumsum(own[-1]) - 1
        if not self.setup.has_amounts:
            return state.astype(precision, copy=False)
        model, network = self.setup.model, self.setup.model.network
        names = (*network.variables, *model.per_cell_parameters)
        now = dict(zip(names, values, strict=True)) | {TIME: self._hours, model.description.flag or "": own[0]}
        found = network.concentrations(collections.ChainMap(now, dict(model.values)), names)
        for name, row in zip(names, found, strict=True):
            if name in network.species and network.varies(network.species[name].volume) and not np.isfinite(row).all():
                raise HeterocystError(
                    f"{network.source}: at {self._hours:.4g} h, the compartment of {name} has size 0, so its "
                    "concentration is not finite."
                )
        return np.vstack([*own, *found], dtype=precision)

    @functools.cached_property
    def _rows_with_ids(self) -> np.ndarray:
        names = ["cell_id", *["piece_start"] * self.setup.model.can_break]
        rows = self.setup.state_rows.tolist()
        return np.array([*rows[:_OWN_ROWS], *(self._run["rows"][name] for name in names), *rows[_OWN_ROWS:]])

    def peaks(self) -> np.ndarray:
        """Each variable's largest size so far, as far as it is known. For an amount it is 0."""
        network = self.setup.model.network
        if self.setup.method.peaks and self.setup.model.coupling.partition:  # those are of cells that never divide
            return np.zeros(len(network.variables))
        is_amount = [name in network.species and network.species[name].in_amounts for name in network.variables]
        return np.where(is_amount, 0.0, self.variables["peak"][: len(is_amount)])

    def fired_events(self) -> set[int]:
        """The numbers of the events that have fired so far, in any cell."""
        bits, count = self._solver_record[0]["events"][["fired", "count"]].item()
        return {number for number in range(count) if bits >> min(number, layout.MAX_EVENT_BIT) & 1}

    def without_undershoot(self, values: np.ndarray) -> np.ndarray:
        """Cuts values off at 0. The Rosenbrock integrator lets them undershoot a little, so that totals stay exact."""
        if not self.setup.method.is_rosenbrock:
            return values
        lowest = np.where(self.variables["was_negative"], -np.inf, 0.0)
        return np.maximum(values, lowest[: values.shape[-2], None], out=values)

    def patterns(self) -> tuple[np.ndarray, np.ndarray]:
        """The letters V and H of all samples so far, and the offsets between samples."""
        ends = self._offsets[: self._run["samples"] + 1]
        return self._letters[: ends[-1]], ends

    def observe_with(self, observer: Observer) -> None:
        """It must be given before the first pattern is stored."""
        self._observer, self._run["observer"] = observer, observer.record
        observer.use(self._phase.model)

    def observed(self) -> tuple[Rows, ...]:
        """The observer's summaries at the times of all patterns, once the run is over."""
        return self._observer.summaries(int(self._run["samples"])) if self._observer else ()

    def advance(self, until: int) -> None:
        """Advances to a step, and applies whatever the protocol does at that step."""
        # The estimate of the error looks one step past the end.
        until = min(until, self.setup.timing.steps + (self.setup.method.refinement > 1))
        while self._waiting and (due := self._waiting[0][0]) <= until:
            if due.denominator == 1:
                self._schedule["protocol_step"] = due
            self._go_to(due)
            self._apply_due_steps()
        self._go_to(until)

    def visit(self, steps: Iterable[int], report: Progress) -> Iterator[int]:
        """Advances to each in turn, in strides that leave room for a progress bar and for Ctrl-C."""
        is_slow = self.setup.method.is_rosenbrock or self.firings
        stride = 1 if is_slow else -(-_FIRST_CELL_STEPS // self._cells.shape[1])
        total, first, done = self.setup.timing.all_steps, self.step, self.step
        reported = float(first)

        def reach(position: float) -> None:
            nonlocal reported
            report((position - reported) / total)
            reported = position

        if self.firings:  # one step may have any number of them
            self.firings.report = reach
        try:
            for step in steps:
                while done < step:
                    if self._usable_tiles():  # shorter strides would copy the cells more often
                        stride = STEPS_PER_ROUND - done % STEPS_PER_ROUND
                    began, until = time.monotonic(), min(step, done + stride)
                    self.advance(until)
                    quick = time.monotonic() - began < _SECONDS_PER_REPORT
                    stride = max(stride, 4 * (until - done)) if quick else -(-stride // 2)
                    reach(until)
                    done = until
                yield step
        except KernelStopped:
            reach(first)
            raise

    def fire_events(self) -> None:
        """After the cells have been edited by hand. Euler-Maruyama would not see that until the end of the step."""
        self._call(layout.REINITIALISE)

    def _go_to(self, goal: Fraction | int) -> None:
        """A step is taken in parts where the goal, or the start, lies within it."""
        while self._position < goal:
            step = math.floor(self._position)
            if self._scheduled and self._scheduled[0] == self._position:
                self._fire_just_after(self._scheduled.popleft())
            if self._position == step and goal >= step + 1:
                self._position = self._take_whole_steps(math.floor(goal))
                continue
            end = min(goal, step + 1)
            self._schedule["until"], self._clock["ends"] = step + 1, float(end - step)
            self._set_length(float(end - self._position))
            self._call(layout.ADVANCE)
            self._position, self._clock["ends"] = end, 1.0
            self._set_length(1.0)

    def _take_whole_steps(self, goal: int) -> int:
        """Returns how far it got, which in tiles may be short of the goal."""
        self._schedule["until"] = goal
        if not (self._tiles and (tiles := self._usable_tiles())):
            self._call(layout.ADVANCE)
            return goal
        if (status := tiles.advance(self._phase, self._record, self.variables, self._cells)) != layout.DONE:
            self._stop(status)
        self._call(layout.ADVANCE)
        records.set_fields(self._run["tile"], is_stepped=False, has_grown=False)
        return int(self._schedule["until"])

    def _fire_just_after(self, position: Fraction) -> None:
        """A trigger such as `time > 1` turns true only after the state at 1 h is stored and the protocol has acted."""
        begins = float(self._clock["begins"])
        self._clock["begins"] = begins + _JUST_AFTER * max(abs(float(position)), 1.0)
        self._call(layout.REINITIALISE)
        self._clock["begins"] = begins

    def _set_length(self, step_fraction: float) -> None:
        self._clock["dt"] = self.setup.timing.dt * step_fraction
        self._run["noise"]["sd"] = math.sqrt(self._run["noise"]["strength"] * self._clock["dt"])
        self._compiled_model.use(
            self._phase.model, float(self._clock["dt"]) if self.setup.has_step_in_formulas else 0.0
        )

    def _apply_due_steps(self) -> None:
        """Applies the steps of the protocol that are due, and reinitialises the kernel."""
        while self._waiting and self._waiting[0][0] <= self._position:
            if (number := self._waiting.popleft()[1]) is None:
                continue
            if self.setup.model.counted:  # each step reads whole numbers of molecules
                self._call(layout.ROUND_COUNTS)
            if (phase := self.setup.phases[number]) is not self._phase:
                self._record[records.RUN_PARAMETERS] = phase.run[records.RUN_PARAMETERS]
                self.variables[records.VARIABLE_PARAMETERS] = phase.variables[records.VARIABLE_PARAMETERS]
                self._enter_phase(phase)
            if self.setup.model.description.readings:
                self._run["rearranged"] = True
                self._call(layout.UPDATE_READINGS)
            self._editor().do(self.setup.model.protocol[number], number)
            self.variables["checked_squares"] = 0
        if len(self._lineage):
            self._record_imposed_flags()
        if self.setup.model.counted:
            self._call(layout.ROUND_COUNTS)
        self._run["rearranged"] = True
        self._call(layout.REINITIALISE)

    def _record_imposed_flags(self) -> None:
        ids, flags = self.row("cell_id").astype(int), self.cells[layout.FLAG] > 0
        changed = flags == np.isnan(self._lineage["committed"][ids])
        for name, value in {"committed": np.where(flags, self._hours, np.nan), "imposed": flags}.items():
            self._lineage[name][ids[changed]] = value[changed]
        self._lineage[["left", "right"]][ids[changed]] = -1

    @property
    def _hours(self) -> float:
        return float(self._position * self.setup.timing.hours / self.setup.timing.steps)

    def _editor(self) -> CellEditor:
        cells = self._cells[:, : self._run["count"]]
        return CellEditor(self._phase, cells, self.variables, int(self._run["random"]["replicate"]), self._hours)

    def _enter_phase(self, phase: KernelSetup) -> None:
        self._phase = phase
        self._run["clocks_are_zero"] &= not self._run["differentiation"]["unbroken_steps"]
        if self._observer:
            self._observer.use(phase.model)
        self._set_length(1.0)
        for name, table in phase.tables.items():
            if len(table):
                self._run["tables"][name]["address"] = table.ctypes.data
        before = self._record, self.variables, phase.routes, phase.noise_terms, self._cells
        after = self._letters, self._offsets, self._solver_record
        addresses = *(a.ctypes.data for a in before), *self._compiled_model.engine.pointers
        # Converted once, and not at each call
        self._pointers = tuple(map(ctypes.c_void_p, (*addresses, *(a.ctypes.data for a in after))))

    def _call(self, task: int) -> None:
        self._run["task"] = task
        if (reason := self._kernel(*self._pointers)) != layout.DONE:
            self._stop(reason)

    def _stop(self, reason: int) -> NoReturn:
        if self.firings and self.firings.interruption:
            raise self.firings.interruption
        if reason == layout.ENGINE_FAILED:
            source = self.setup.model.network.source
            raise HeterocystError(f"{source}: the engine failed: {self._compiled_model.engine.failure}")
        number, too_long_by, value = self._run["failure"][["index", "too_long_by", "value"]].item()
        hours = (self.step + float(self._clock["begins"])) * self.setup.timing.dt
        stop = KernelStopped(reason, self._name_of_failure(reason, number), hours, too_long_by, value)
        if reason == layout.BAD_ASSIGNMENT:
            stop.target = self.setup.network.variables[self._run["failure"]["suspect"]]
        raise stop

    def _name_of_failure(self, reason: int, number: int) -> str:
        coupling = self.setup.model.coupling
        if reason == layout.BAD_OUTPUT:
            return coupling.name_of([*coupling.outputs][number])
        if self.firings and reason in (layout.BAD_PROPENSITY, layout.TOO_MANY_FIRINGS):
            return self.firings.names[number]
        if reason == layout.BAD_PARTITION:
            return partition_formulas(self.setup.model).names[number]
        if reason == layout.RATE_TOO_HIGH:
            return coupling.name_of(GROWTH if number < 0 else number)
        return (
            coupling.network.events[number].id
            if reason in layout.EVENT_FAILURES
            else coupling.network.variables[number]
        )


def _scheduled_positions(setup: KernelSetup) -> list[Fraction]:
    """Where a trigger of the time alone may change, if triggers are tested only between steps."""
    timing, times = setup.timing, scheduled_times(setup.model) if setup.tests_triggers else ()
    positions = {timing.position(time) for time in times if abs(time) <= 2 * (timing.hours - timing.start)}
    return sorted(position for position in positions if position >= timing.position(timing.start))


def _protocol_positions(setup: KernelSetup, scheduled: Iterable[Fraction]) -> list[tuple[Fraction, int | None]]:
    """The position and number of each step of the protocol. A refined run also stops within each short pulse."""
    timing, parts = setup.timing, setup.method.divisions // setup.method.shortening
    steps: list[tuple[Fraction, int | None]] = [(timing.position(s.at), n) for n, s in enumerate(setup.model.protocol)]
    steps += [(position, None) for position in scheduled]
    for start, end in itertools.pairwise(sorted({position for position, _ in steps})):
        if end - start < parts:
            steps += [(start + (end - start) * part / parts, None) for part in range(1, parts)]
    return sorted(steps, key=lambda step: step[0])
