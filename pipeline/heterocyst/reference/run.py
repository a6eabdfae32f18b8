"""Runs one replicate through its start, its protocol and its stored times, and gives the values to store."""

import threading
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from heterocyst.model.model import Model
from heterocyst.model.protocol.steps import Step, start_of
from heterocyst.reference.cells import Cells
from heterocyst.reference.changes import make_step
from heterocyst.reference.evaluator import Evaluator
from heterocyst.reference.integration import Integrator
from heterocyst.reference.moment import fire_events
from heterocyst.reference.network import Network
from heterocyst.reference.start import initialise

_MIN_STEPS = 20  # in one run
MAX_FIRINGS = 10**8  # of one filament, which would take this engine hours
_MAX_CACHED = 8  # compiled networks
_TIME_TOLERANCE = 1e-12  # A protocol step this close to a stored time, relatively, is made at that time.
_evaluators: dict[tuple[str, str, str], Evaluator] = {}
# Compiled networks are shared, and some versions of SciPy run one LSODA at a time.
_lock = threading.RLock()


class Reference:
    """Simulates the replicates of one model. Each depends only on the seed and on its number."""

    def __init__(
        self, model: Model, cells: int, hours: float, step: float, seed: int, max_firings: float = MAX_FIRINGS
    ) -> None:
        """`step` is the longest time step, in hours."""
        self.model, self._cells, self._hours, self._seed = model, cells, hours, seed
        self._overrides, self._steps = model.as_written
        self._start_time, self._max_firings = start_of(self._steps), max_firings
        self.step = min(step, (hours - self._start_time) / _MIN_STEPS)

    @property
    def evaluations(self) -> int:
        """How often libRoadRunner has evaluated this network so far."""
        with _lock:
            return _evaluator_for(self.model).evaluations

    @property
    def cell_evaluations(self) -> int:
        """How often it has been evaluated for a single cell, after a firing that needed nothing more."""
        with _lock:
            return _evaluator_for(self.model).for_one_cell.evaluations if self.model.counted else 0

    def visit(self, number: int, times: Sequence[float], progress: Callable[[float], None]) -> Iterator[Cells]:
        """Yields the cells of a replicate at each of these increasing times.

        `progress` is called with each further fraction of the run that is done.
        """
        steps: dict[float, list[Step]] = {}
        for step in self._steps:
            nearest = times[int(np.abs(np.subtract(times, step.at)).argmin())]
            coincides = abs(nearest - step.at) <= _TIME_TOLERANCE * abs(nearest)
            steps.setdefault(nearest if coincides else step.at, []).append(step)
        reported = self._start_time

        def report() -> None:
            nonlocal reported
            progress((cells.time - reported) / (self._hours - self._start_time))
            reported = cells.time

        with _lock, np.errstate(all="ignore"):
            cells = Cells(_evaluator_for(self.model), self._cells, self._start_time, self._seed, number)
            initialise(cells, self._overrides, steps.pop(self._start_time, []))
            integrator, stored = Integrator(cells, self._hours, self.step, self._max_firings, report), set(times)
        for time in sorted({*times, *(at for at in steps if at < times[-1])}):
            with _lock, np.errstate(all="ignore"):
                if time > self._start_time:
                    integrator.advance(time)
                for step in steps.get(time, []):
                    make_step(cells, step)
                fire_events(cells)
                if len(cells):
                    integrator.require_valid()
            report()
            if time in stored:
                yield cells

    def state(self, cells: Cells) -> np.ndarray:
        """Returns the stored rows: flag, size, generation, id, any piece, the variables and the per-cell parameters."""
        model, data = self.model, cells.data
        rows = [cells.is_heterocyst, data["size"], data["generation"], data["id"]]
        rows += [np.cumsum(data["starts_piece"]) - 1] if model.can_break else []
        rows += [species_as(cells, name) for name in (*model.network.variables, *model.per_cell_parameters)]
        return np.array(rows, float)


def _evaluator_for(model: Model) -> Evaluator:
    """Returns the model's compiled network, which all its replicates, conditions and protocols share."""
    key = (model.network.sbml, model.network.source, repr(model.description))
    if key not in _evaluators:
        if len(_evaluators) >= _MAX_CACHED:
            del _evaluators[next(iter(_evaluators))]
        _evaluators[key] = Evaluator(Network(model.network.sbml, model.network.source, model.description))
    return _evaluators[key]


def value_in_formulas(cells: Cells, name: str) -> np.ndarray:
    """Returns what a name stands for in the network's formulas."""
    return species_as(cells, name, amount=name not in cells.network.concentrations)


def species_as(cells: Cells, name: str, amount: bool = False) -> np.ndarray:
    """Returns the concentration or the amount of a species, or the value of any other name."""
    network = cells.network
    with _lock, np.errstate(all="ignore"):
        value, volume = cells.read(name), cells.read(network.volumes.get(name, 1.0))
        if name in network.concentrations:
            return value * volume if amount else value
        return value if amount else value / volume


def pattern(cells: Cells) -> bytes:
    """Returns the filament as letters: H for a heterocyst, V for a vegetative cell, and | between pieces."""
    letters = np.where(cells.is_heterocyst, ord("H"), ord("V")).astype(np.uint8)
    return np.insert(letters, np.flatnonzero(cells.data["starts_piece"])[1:], ord("|")).tobytes()
