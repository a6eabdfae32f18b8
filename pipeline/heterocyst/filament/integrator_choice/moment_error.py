"""The error in the means and variances of a stochastic filament.

Each pair of runs has a whole and a halved step, and the same noise for as long as their cells stay in the same
places. So their difference has far less sampling error than either, as in multilevel Monte Carlo (Giles 2008).
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from heterocyst.engines.engine import mapped_zeros
from heterocyst.filament.integrator_choice.estimate import CELL_COUNT, FEWEST_MOLECULES, Estimate
from heterocyst.filament.integrator_choice.event_warnings import crossing_counters
from heterocyst.filament.integrator_choice.trial import TrialFilament
from heterocyst.filament.memory.kernel_setup import Method

NOTICEABLE_ERROR = 0.75  # of the promised accuracy; a smaller error is not looked into
_MOST_TIMES = 32
_WORK, _WORK_TO_START = 6e6, 4e5  # in steps of one cell: of all pairs together, and to set up one pair
_FEWEST_PAIRS, _MOST_PAIRS = 6, 12
_REFINEMENT = 4  # divides the step at each level
_TIGHTENING = 16  # divides the tolerance, which halves the steps of a method of order 4
_BLOCKS, _CELLS_PER_BLOCK = 16, 4  # stretches of a uniform filament count as independent samples
_MOST_PLACES = 256
# Significance levels: of all tests of the whole filament together, of one test at one place, and of all confirmations
_ALPHA, _ALPHA_AT_A_PLACE, _ALPHA_TO_CONFIRM = 0.05, 1e-3, 0.01
_LEAST_SD, _LEAST_VARIANCE = 1e-3, 0.01  # of the largest mean, and of the largest variance


class _Comparison(NamedTuple):
    """Arrays by time, place and quantity. The whole filament is one place."""

    statistic: str
    names: Sequence[str]
    value: np.ndarray  # with the halved step
    difference: np.ndarray
    score: np.ndarray  # the difference as a standard Gaussian number


class MomentError:
    """Finds differences between coupled runs with a Bonferroni-corrected test, and confirms them on fresh runs."""

    def __init__(self, trial: TrialFilament) -> None:
        self._trial, self._steps = trial, trial.stored_steps(_MOST_TIMES)
        self._counters = crossing_counters(trial.model)  # No step helps them, and they have a warning of their own.
        self._has_blocks = not trial.is_positional and trial.final_cells >= _BLOCKS * _CELLS_PER_BLOCK
        self._parts = min(trial.settings.cells, _MOST_PLACES) if trial.is_positional else _BLOCKS**self._has_blocks

    def finer(self, method: Method) -> Method:
        return replace(method, refinement=method.refinement * _REFINEMENT, tolerance=method.tolerance / _TIGHTENING)

    def work(self, method: Method) -> float:
        return 3 * self._trial.work(method) * self._pairs(method) * 3

    def of(self, method: Method) -> tuple[Method, Estimate]:
        """What seems to differ counts once fresh pairs confirm it, just before or after that time."""
        pairs = self._pairs(method)
        first = self._compared(method, self._steps, range(pairs))
        checks = sum(each.value.size for each in first if each.value.shape[1] == 1)
        scales, suspects = _scales(first), []
        for each, scale in zip(first, scales, strict=True):
            alpha = _ALPHA / checks if each.value.shape[1] == 1 else _ALPHA_AT_A_PLACE
            excess = _sizes(each, scale) * Estimate(1.0, statistic=each.statistic).excess
            converges = [name not in self._counters for name in each.names]
            suspects.append((np.abs(each.score) > _critical(alpha)) & (excess > NOTICEABLE_ERROR) & converges)
        if not (count := sum(int(each.sum()) for each in suspects)):
            return method, Estimate()
        times = np.flatnonzero(np.any([each.any(axis=(1, 2)) for each in suspects], axis=0))
        last, shift = self._trial.timing.steps, self._shift()
        steps = np.clip(np.add.outer([-shift, shift], np.array(self._steps)[times]), 0, last)
        steps[1][steps[1] == last] = steps[0][steps[1] == last]
        second = self._compared(method, steps.ravel().tolist(), range(pairs, 3 * pairs))
        found = [Estimate()]
        for old, new, scale, suspect in zip(first, second, scales, suspects, strict=False):
            shape = (2, len(times), *old.value.shape[1:])
            scores = new.score.reshape(shape) * np.sign(old.difference[times])
            confirmed = suspect[times] & (scores > _critical(_ALPHA_TO_CONFIRM / count))
            sizes = np.where(confirmed, _sizes(new, np.concatenate([scale[times]] * 2)).reshape(shape), 0)
            _, time, _, quantity = map(int, np.unravel_index(sizes.argmax(), shape))
            hours = self._steps[times[time]] * self._trial.timing.dt
            found.append(Estimate(float(sizes.max()), old.names[quantity], hours, old.statistic))
        worst = max(found, key=lambda each: each.excess)
        return method, worst._replace(is_scarce=self._is_scarce(worst.quantity, first))

    def _is_scarce(self, name: str, comparisons: list[_Comparison]) -> bool:
        """Whether this is a species with Langevin noise whose mean is too few molecules at every time and place."""
        model, names = self._trial.model, self._trial.names
        if name not in model.noisy or name in model.counted:
            return False
        means = (each.value[..., names.index(name)] for each in comparisons if each[:2] == ("mean", names))
        return bool(max(np.abs(mean).max() for mean in means) < FEWEST_MOLECULES * model.molecule(name))

    def _pairs(self, method: Method) -> int:
        affordable = _WORK / (3 * self._trial.work(method) + _WORK_TO_START)
        return int(np.clip(affordable, 1 if self._has_blocks else _FEWEST_PAIRS, _MOST_PAIRS))

    def _shift(self) -> int:
        """In steps. A jump that all cells make at a stored time may lie on either side of it, but no further off."""
        trial = self._trial
        return max(1, int(trial.setup.run["schedule"]["growth_steps"][0])) if trial.has_jumps else 0

    def _compared(self, method: Method, steps: list[int], replicates: range) -> list[_Comparison]:
        shape, quantities = (len(replicates), 2, len(steps)), len(self._trial.names)
        cells, sums = (
            mapped_zeros(math.prod(shape), self._parts * each, np.dtype(float)).reshape(*shape, self._parts, each)
            for each in (1, quantities)
        )
        squares = np.zeros((*shape, self._parts if self._has_blocks else 1, quantities))

        def summed(method: Method, replicate: int, *place: int) -> Method:
            """Only one run's states are in memory at a time."""
            run = self._trial.run(method, steps, replicate)
            _sum_parts(run.states, cells[place], sums[place], squares[place])
            return run.method

        for pair, replicate in enumerate(replicates):
            whole = summed(method, replicate, pair, 0)
            summed(replace(whole, halved=True, tolerance=whole.tolerance / _TIGHTENING), replicate, pair, 1)
        with np.errstate(all="ignore"):
            return list(self._comparisons(cells, sums, squares))

    def _comparisons(self, cells: np.ndarray, sums: np.ndarray, squares: np.ndarray) -> Iterator[_Comparison]:
        """Each array is by pair, run, time, part of the filament and quantity. Only blocks have their own squares."""
        names, is_positional = self._trial.names, self._trial.is_positional

        def samples(array: np.ndarray) -> np.ndarray:
            if self._has_blocks:
                return np.moveaxis(array, 3, 0).reshape(-1, *array.shape[1:3], 1, array.shape[4])
            return array.sum(axis=3, keepdims=True)

        axes = 0 if is_positional else (0, 3)
        means = np.nan_to_num(sums.sum(axes) / cells.sum(axes)).reshape(*sums.shape[1:3], -1, len(names))
        for pair, residuals in enumerate(squares):  # in place, and by pair, as all positions take megabytes
            explained = means * (2 * sums[pair] - cells[pair] * means)
            residuals -= explained if self._has_blocks else explained.sum(axis=2, keepdims=True)
        yield _comparison("mean", names, samples(sums), samples(cells))
        yield _comparison("variance", names, samples(squares), samples(cells))
        counts = cells.sum(axis=3, keepdims=True)
        yield _comparison("mean", [CELL_COUNT], counts, np.ones_like(counts))
        if is_positional:
            by_time = [_comparison("mean", names, sums[:, :, t], cells[:, :, t])[2:] for t in range(sums.shape[2])]
            yield _Comparison("mean", names, *map(np.array, zip(*by_time, strict=True)))


def _sum_parts(states: list[np.ndarray], cells: np.ndarray, sums: np.ndarray, squares: np.ndarray) -> None:
    """Fills in the number of cells, and the sums of their values and of their squares: by time, part and quantity."""
    parts = cells.shape[1]
    bounds = np.outer([state.shape[1] for state in states], np.arange(parts + 1)) // parts
    cells[..., 0] = np.diff(bounds)
    by_time = states, bounds[:, :-1], bounds[:, : squares.shape[1]], sums.swapaxes(1, 2), squares.swapaxes(1, 2)
    for state, starts, starts_of_squares, own_sums, own_squares in zip(*by_time, strict=True):
        if state.size:
            np.add.reduceat(state, starts, axis=1, out=own_sums)
            np.add.reduceat(state * state, starts_of_squares, axis=1, out=own_squares)
    is_empty = cells[..., 0] == 0  # `reduceat` gives such a part the value of the next cell
    sums[is_empty] = 0
    if squares.shape == sums.shape:
        squares[is_empty] = 0


def _comparison(statistic: str, names: Sequence[str], numerators: np.ndarray, denominators: np.ndarray) -> _Comparison:
    """Compares a ratio of sums over independent samples, whose standard error is that of the delta method."""
    total, count = denominators.sum(axis=0), len(numerators)
    whole, halved = ratios = numerators.sum(axis=0) / total
    influences = (numerators - ratios * denominators) / total
    freedom = max(count - 1, 1)
    variance = np.square(influences[:, 0] - influences[:, 1]).sum(axis=0) * count / freedom
    difference = np.nan_to_num(whole - halved)
    # Wallace's (1959) approximation turns Student's t into a Gaussian number.
    score = np.sqrt(freedom * np.log1p(difference**2 / variance / freedom)) * (8 * freedom + 1) / (8 * freedom + 3)
    score = np.nan_to_num(score * np.sign(difference)) * (count > 1)
    return _Comparison(statistic, names, np.nan_to_num(halved), difference, score)


def _scales(comparisons: list[_Comparison]) -> list[np.ndarray]:
    """A mean counts against its largest value, or against its spread if it stays near 0. A variance counts as it is."""
    means, variances = (np.abs(each.value).max(axis=(0, 1)) for each in comparisons[:2])
    scales = []
    for each in comparisons:
        scale = np.abs(each.value).max(axis=(0, 1))
        if each.statistic == "variance":
            scale = np.maximum(each.value, np.maximum(_LEAST_VARIANCE * variances, (_LEAST_SD * means) ** 2))
        elif len(each.names) > 1:
            scale = np.maximum(scale, np.sqrt(variances) / 4)
        scales.append(np.broadcast_to(np.maximum(scale, np.finfo(float).tiny ** 0.5), each.value.shape))
    return scales


def _sizes(comparison: _Comparison, scale: np.ndarray) -> np.ndarray:
    """The methods are of weak order 1, so halving the step removes half of the error."""
    return 2 * np.abs(comparison.difference) / scale


def _critical(alpha: float) -> float:
    return NormalDist().inv_cdf(1 - alpha / 2)
