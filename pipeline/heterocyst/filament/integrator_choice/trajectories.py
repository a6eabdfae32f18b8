"""Runs without noise, and how far two of them are apart. That is how an error is measured."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from heterocyst.filament.memory.kernel_setup import Method
from heterocyst.filament.memory.layout import ACCURACY, FLAG
from heterocyst.filament.runtime.filament import Filament, Progress

_NEGLIGIBLE = 1e-7  # of a variable's peak between the times that are compared
CONVERGENCE_RATIO = 0.5  # errors that shrink faster than this from level to level are extrapolated
_ACCEPTED, _MAX_EXTRAPOLATED = ACCURACY / 4, 5 * ACCURACY
_SPARED_TIMES, _MANY_TIMES = 2, 50


@dataclass(frozen=True)
class Trajectory:
    names: tuple[str, ...]
    hours: np.ndarray
    values: np.ndarray  # by time, variable and cell
    variables: np.ndarray  # as the kernel left them
    parameters: np.ndarray  # those that each cell has of its own, shaped like the values
    flags: np.ndarray  # by time and cell

    @property
    def sizes(self) -> np.ndarray:
        return np.maximum(np.abs(self.values).max(axis=(0, 2)), _NEGLIGIBLE * self.variables["peak"])


class Deviation(NamedTuple):
    size: float  # the worst, as a fraction of that variable's size
    variable: str
    since: float  # the first time at which any variable is further off than ACCURACY

    def warning(self, source: str, remedy: str) -> str:
        return (
            f"{source}: {self.variable} may be off by {self.size:.0%} of its largest value. Two runs of different "
            f"accuracy differ by more than {ACCURACY:.0%} from time {self.since:.4g} on, as they do if a network is "
            f"chaotic, sits on an unstable state, or both reacts and diffuses very fast. {remedy}"
        )


def record_trajectory(filament: Filament, steps: Sequence[int], report: Progress) -> Trajectory:
    setup, live = filament.setup, filament.cells[FLAG:]  # no cell divides
    names = setup.model.network.variables
    rows = np.array([live.copy() for _ in filament.visit(steps, report)], float)
    values, parameters = np.split(filament.without_undershoot(rows[:, 1:]), [len(names)], axis=1)
    hours = np.array(steps) * float(setup.timing.hours) / setup.timing.steps
    return Trajectory(names, hours, values, filament.variables[: len(names)], parameters, rows[:, 0])


def deviation(ours: Trajectory, reference: Trajectory, sizes: np.ndarray, spared: int = 0) -> Deviation:
    """Each variable's `spared` worst times do not count."""
    with np.errstate(all="ignore"):
        apart = np.abs(ours.values - reference.values).max(axis=2)
        errors = np.nan_to_num(np.where(apart == 0, 0.0, apart / sizes), nan=np.inf, posinf=np.inf)
    worst = np.sort(errors, axis=0)[-1 - spared]
    late = (errors[:, worst > ACCURACY] > ACCURACY).any(axis=1)
    return Deviation(float(worst.max()), reference.names[worst.argmax()], float(reference.hours[late.argmax()]))


def refine(run: Callable[[Method], Trajectory], methods: Sequence[Method], jumps: bool) -> tuple[int, Deviation]:
    """Which of three or more ever finer methods to use, and its error."""
    deviations = []
    for coarse, fine in itertools.pairwise(map(run, methods)):
        # A jump that falls on a stored time may land on either side of it.
        deviations.append(
            deviation(coarse, fine, fine.sizes, spared=_SPARED_TIMES if jumps and len(fine.hours) > _MANY_TIMES else 0)
        )
        if deviations[-1].size <= _ACCEPTED:
            return len(deviations) - 1, deviations[-1]
    ratio = deviations[-1].size / deviations[-2].size
    if (
        ratio < CONVERGENCE_RATIO and deviations[-1].size < _MAX_EXTRAPOLATED
    ):  # converging, so further errors form a geometric series
        return len(deviations), deviations[-1]._replace(size=deviations[-1].size * ratio / (1 - ratio))
    return len(deviations), deviations[-1]
