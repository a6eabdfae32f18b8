"""The global error of a deterministic filament, by Richardson's comparison with a run that has shorter steps."""

import functools
from dataclasses import replace

import numpy as np

from heterocyst.filament.integrator_choice.estimate import CELL_COUNT, Estimate
from heterocyst.filament.integrator_choice.trial import TrialFilament
from heterocyst.filament.memory.kernel_setup import Method
from heterocyst.filament.memory.layout import ACCURACY

_MOST_TIMES = 400
_NEGLIGIBLE = 1e-7  # of a variable's peak between the stored times
_FLAG, _GENERATION = 0, 2  # rows of a state
_JUMP = 5  # times the change in the step on the other side
# What divides the step and the tolerance of the reference solution
_REFINE_NETWORK, _REFINE_COUPLED, _REFINE_FIRST_ORDER, _REFINE_SWITCHES = 2, 4, 8, 32
_TIGHTENING = 100


class TrajectoryError:
    def __init__(self, trial: TrialFilament) -> None:
        self._trial, self._steps = trial, trial.stored_steps(_MOST_TIMES)
        self._run = functools.lru_cache(2)(self._run_with)

    def finer(self, method: Method) -> Method:
        """Where Rosenbrock's method has only the network to follow, its step matters less than its tolerance."""
        description = self._trial.model.description
        factor = _REFINE_COUPLED if description.transport or description.readings else _REFINE_NETWORK
        if description.growth or description.flag or not method.is_rosenbrock:
            factor = _REFINE_FIRST_ORDER
        if self._trial.has_sampled_switches and method.refinement == 1:  # two similar steps may miss a window alike
            factor = _REFINE_SWITCHES
        return replace(method, refinement=method.refinement * factor, tolerance=method.tolerance / _TIGHTENING)

    def work(self, method: Method) -> float:
        return self._trial.work(self.finer(method))

    def of(self, method: Method) -> tuple[Method, Estimate]:
        """The method that the run needed after any restart, and its error."""
        method, coarse, _ = self._run(method)
        _, fine, peaks = self._run(self.finer(method))
        largest = np.max([np.abs(state[1]).max(axis=1, initial=0) for state in fine], axis=0)
        scales = np.maximum(largest, _NEGLIGIBLE * peaks)
        scales[_FLAG] = 1
        with np.errstate(all="ignore"):
            errors = np.array(
                [_errors(ours[1], reference, scales) for ours, reference in zip(coarse, fine, strict=True)]
            )
        errors = np.nan_to_num(errors, nan=np.inf, posinf=np.inf)
        # The finer run has an error too, which is at worst in proportion to its step.
        errors /= 1 - method.refinement / self.finer(method).refinement
        quantity = (*self._trial.names, CELL_COUNT)[errors.max(axis=0).argmax()]
        since = self._steps[(errors.max(axis=1) > ACCURACY).argmax()] * self._trial.timing.dt
        return method, Estimate(float(errors.max()), quantity, since)

    def _run_with(self, method: Method) -> tuple[Method, list[list[np.ndarray]], np.ndarray]:
        """By time, the states a step before, then, and a step after."""
        around = method.refinement > 1 and self._trial.has_jumps
        method, states, peaks = self._trial.run(method, self._steps, around=around)
        grouped = [states[k : k + 3] for k in range(0, len(states), 3)] if around else [[each] * 3 for each in states]
        return method, grouped, peaks


def _errors(ours: np.ndarray, reference: list[np.ndarray], scales: np.ndarray) -> np.ndarray:
    """By row, and then that of the number of cells. A jump that falls on a stored time may lie on either side of it.

    Among many cells, some always commit or divide just then. So those errors are fractions of the cells.
    """
    before, now, after = (_matched(state, ours) for state in reference)
    apart = np.abs(ours - now)
    if reference[0] is not reference[1]:
        left, right = np.abs(now - before), np.abs(after - now)
        for side, jump, drift in ((before, left, right), (after, right, left)):
            apart = np.where(jump > _JUMP * drift, np.minimum(apart, np.abs(np.abs(ours - side) - drift)), apart)
            apart = np.where(np.isnan(apart), np.abs(ours - side), apart)
    unmatched = np.isnan(apart[_GENERATION])
    worst = apart[:, ~unmatched].max(axis=1, initial=0)
    worst[_FLAG] = np.nansum(apart[_FLAG]) / ours.shape[1]
    return np.append(np.where(worst == 0, 0, worst / scales), unmatched.mean())


def _matched(state: np.ndarray, ours: np.ndarray) -> np.ndarray:
    """In place of each of our cells, the one with the same ancestry, or NaN if there is none."""
    if np.array_equal(state[_GENERATION], ours[_GENERATION]):
        return state
    # Each initial cell is an interval of length 1, which a division halves. No two cells have the same midpoint.
    theirs, own = (np.cumsum(0.5 ** each[_GENERATION]) - 0.5 ** (each[_GENERATION] + 1) for each in (state, ours))
    nearest = np.searchsorted(theirs, own).clip(max=len(theirs) - 1)
    return np.where(theirs[nearest] == own, state[:, nearest], np.nan)
