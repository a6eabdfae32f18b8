"""What is stored, and the order of the start, the steps and the stored times."""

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

_MIN_STEPS = 20
_MAX_CACHED = 8
_evaluators: dict[tuple[str, str, str], Evaluator] = {}
# Compiled networks are shared, and some versions of SciPy run one LSODA at a time. Python would gain nothing anyway.
_lock = threading.RLock()


class Reference:
    """The replicates of one model. Each depends only on the seed and on its number."""

    def __init__(self, model: Model, cells: int, hours: float, step: float, seed: int) -> None:
        """`step` is the longest, in hours."""
        self._model, self._cells, self._hours, self._seed = model, cells, hours, seed
        self._overrides, self._steps = model.as_written
        self._start_time = start_of(self._steps)
        self.step = min(step, (hours - self._start_time) / _MIN_STEPS)

    @property
    def evaluations(self) -> int:
        """How often libRoadRunner has evaluated this network so far."""
        with _lock:
            return _evaluator_for(self._model).evaluations

    def visit(self, number: int, times: Sequence[float], progress: Callable[[float], None]) -> Iterator[Cells]:
        """The cells of a replicate at each of these rising times. `progress` gets each further share of the run."""
        steps: dict[float, list[Step]] = {}
        for step in self._steps:  # one that misses a stored time only by rounding is made at that time
            nearest = times[int(np.abs(np.subtract(times, step.at)).argmin())]
            steps.setdefault(nearest if abs(nearest - step.at) <= 1e-12 * abs(nearest) else step.at, []).append(step)
        reported = self._start_time

        def report() -> None:
            nonlocal reported
            progress((cells.time - reported) / (self._hours - self._start_time))
            reported = cells.time

        with _lock, np.errstate(all="ignore"):
            cells = Cells(_evaluator_for(self._model), self._cells, self._start_time, self._seed, number)
            initialise(cells, self._overrides, steps.pop(self._start_time, []))
            integrator, stored = Integrator(cells, self._hours, self.step, report), set(times)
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
        """The rows that are stored: flag, size, generation, id, any piece, the variables and the held names."""
        model, data = self._model, cells.data
        rows = [cells.is_heterocyst, data["size"], data["generation"], data["id"]]
        rows += [np.cumsum(data["starts_piece"]) - 1] if model.can_break else []
        return np.array(
            [*rows, *(species_as(cells, name) for name in (*model.network.variables, *model.per_cell_parameters))],
            float,
        )


def _evaluator_for(model: Model) -> Evaluator:
    """Compiled once for all replicates, conditions and protocols."""
    key = (model.network.sbml, model.network.source, repr(model.description))
    if key not in _evaluators:
        if len(_evaluators) >= _MAX_CACHED:
            del _evaluators[next(iter(_evaluators))]
        _evaluators[key] = Evaluator(Network(model.network.sbml, model.network.source, model.description))
    return _evaluators[key]


def species_as(cells: Cells, name: str, amount: bool = False) -> np.ndarray:
    """The concentration or the amount of a species, and the value of any other name."""
    network = cells.network
    with _lock, np.errstate(all="ignore"):
        value, volume = cells.read(name), cells.read(network.volumes.get(name, 1.0))
        if name in network.concentrations:
            return value * volume if amount else value
        return value if amount else value / volume


def pattern(cells: Cells) -> bytes:
    letters = np.where(cells.is_heterocyst, ord("H"), ord("V")).astype(np.uint8)
    return np.insert(letters, np.flatnonzero(cells.data["starts_piece"])[1:], ord("|")).tobytes()
