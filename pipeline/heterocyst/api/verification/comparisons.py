"""Compares the two engines on one condition, which is shortened to fit a budget.

If the engines seem to differ, a second and more thorough comparison decides.
"""

import abc
import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from heterocyst.analysis.agreement import Check, compare_distributions, compare_trajectories, is_deterministic
from heterocyst.api.verification import variants
from heterocyst.api.verification.runs import run_fast, run_reference
from heterocyst.common.errors import HeterocystError
from heterocyst.filament.settings import Settings
from heterocyst.model.model import Model
from heterocyst.storage.format import TIME
from heterocyst.storage.reader import column_for

# Numbers of cells in the reference engine: at most, with the randomness removed, and in each of joined replicates.
_MOST_CELLS, _CELLS_WITHOUT_RANDOMNESS, _CELLS_OF_A_REPLICATE = 192, 12, 16
_FEWEST_REPLICATES, _MOST_REPLICATES = 3, 32
# With counted molecules the work grows with the cells, so there are fewer if a pilot run suggests that it helps.
_FEWEST_COUNTING_CELLS, _PILOT_FRACTION = 24, 0.1
_CELLS_OF_A_COUNTING_REPLICATE = 3  # at least, so that one has two neighbours. Many replicates make the test sharper.
_FAST_REPLICATES = 4  # for each replicate of the reference
# The second comparison of distributions has this many times the replicates, another seed and this significance level.
_RETEST_FACTOR, _RETEST_SEED_OFFSET, _RETEST_LEVEL = 4, 1_000_003, 0.001
_MOST_TIMES, _MOST_COMPARED_TIMES, _FEWEST_TIMES = 400, 24, 2  # numbers of stored times
_MOST_FINE_TIMES = 10 * _MOST_TIMES
_PROTOCOL_FRACTION = 0.4  # of the time that the budget reaches, into which a protocol is scaled
_HEAD_START = 1.5  # the factor by which some cells start higher when the randomness is removed
_PERTURBATION = 1.001  # the factor with which the stability of a run is tested


class Comparison(abc.ABC):
    """One check of one condition. Creating it runs the reference engine, until the study or the budget ends."""

    name = ""

    def __init__(self, model: Model, study: Settings, budget: float, cells: int, replicates: int) -> None:
        self.model, self.notes = model, list[str]()
        interval = min(study.keep_every, study.hours)
        interval *= math.ceil(study.hours / interval / _MOST_TIMES)
        self.settings = study.model_copy(update={"cells": cells, "replicates": replicates, "keep_every": interval})
        self._run = run_reference(model, self.settings, self._times(interval), budget)
        self.work = self._run.work
        if self._run.times[-1:] != [round(study.hours, 9)]:
            self._start_again_if_too_short(budget)
        self._change(hours=self._run.times[-1])

    def results(self) -> list[Check]:
        """Runs the fast engine and compares. A quantity that the run never shows is listed only if it differs."""
        growth, heterocysts, breaks = (
            self.model.description.growth,
            self._states()["is_heterocyst"].any(),
            self.model.can_break,
        )
        has = {
            "size": growth,
            "generation": growth,
            "heterocysts": heterocysts,
            "pieces": breaks,
            "cells": growth or breaks,
        }
        absent = self._always_zero()
        has |= {column_for(name): name not in absent for name in self.model.network.variables}
        return [check for check in self._checks() if has.get(check.quantity.split()[-1], True) or not check.passed]

    @abc.abstractmethod
    def _checks(self) -> list[Check]: ...

    def note(self) -> str:
        """How the study was changed, apart from its cells and hours, and what the run did not reach."""
        missed = [*self._not_reached()]
        return " ".join([*self.notes, *[f"Not reached: {', '.join(missed)}."] * bool(missed)])

    def _not_reached(self) -> Iterator[str]:
        description, hours = self.model.description, self.settings.hours
        states = self._states()
        if later := sorted({step.at for step in self.model.protocol if step.at > hours}):
            yield f"the protocol from {later[0]:g} h"
        if description.growth and not states["generation"].any():
            yield "division"
        if description.differentiation and not states["is_heterocyst"].any():
            yield "commitment"
        if absent := self._always_zero():
            yield f"any {' or '.join(absent)}"

    def _always_zero(self) -> list[str]:
        states = self._states()
        return [name for name in self.model.network.variables if not states[column_for(name)].any()]

    def _states(self) -> pd.DataFrame:
        return pd.concat(self._run.tables).query(f"{TIME} <= {self.settings.hours}")

    def _start_again_if_too_short(self, budget: float) -> None:
        """If the run missed a step of the protocol or stored too few times, repeats it on a shorter time scale."""
        model, reach, reached = self.model, self._run.span, self._run.times
        last = max([0.0, *(step.at for step in model.protocol)])
        # A protocol that names a cell beyond the initial ones is not scaled, because the filament must grow first.
        is_late = max(reached, default=-1) <= last > model.start and variants.last_position(model) < self.settings.cells
        if is_late and (factor := float(f"{_PROTOCOL_FRACTION * reach / (last - model.start):.1g}")) > 0:
            self.model = variants.with_times_scaled(model, factor)
            self.notes.append("The times of the protocol were scaled down to fit the budget.")
        interval = 10.0 ** math.floor(math.log10(max(reach + self.model.start, 1e-12) / 3))
        if (is_late or len(reached) <= _FEWEST_TIMES) and interval >= 1e-6:
            interval = min(interval, self.settings.keep_every)
            self._change(hours=min(self.settings.hours, _MOST_TIMES * interval), keep_every=interval)
            self._run = run_reference(self.model, self.settings, self._times(interval), budget)
            self.work += self._run.work
        if len(self._run.times) < 2:
            raise HeterocystError(
                f"{model.network.source}: the reference engine cannot get past 0 h within its budget."
            )

    def _times(self, interval: float) -> list[float]:
        hours = self.settings.hours
        return np.unique(np.r_[np.arange(0, hours, interval), hours].round(9)).tolist()

    def _reference_at_each_step(self) -> list[pd.DataFrame]:
        """The reference at each time step of the fast engine, in which a discontinuity may be one step off."""
        settings = self.settings
        longest = max(settings.step, settings.hours / _MOST_FINE_TIMES)
        step = settings.keep_every / math.ceil(settings.keep_every / longest - 1e-9)
        return run_reference(self.model, settings, [*self._times(step), settings.hours + step]).tables

    def _change(self, **settings: Any) -> None:
        self.settings = self.settings.model_copy(update=settings)


class Trajectories(Comparison):
    """Compares cell by cell. A stochastic model has its randomness removed, and some cells start higher instead.

    Identical cells would hide a fault in transport, and may be in an unstable state that only rounding errors leave.
    """

    name = "trajectories"

    def __init__(self, model: Model, study: Settings, budget: float) -> None:
        self._is_stochastic, is_counted = not is_deterministic(model), bool(model.counted)
        cells = variants.fewer_cells(
            model, study.cells, _CELLS_WITHOUT_RANDOMNESS if self._is_stochastic else _MOST_CELLS
        )
        if self._is_stochastic:
            varied = dict.fromkeys([*model.description.initial_sd, *model.description.noise.species])
            model = variants.without_randomness(model, cells)
            if not is_deterministic(model):
                raise HeterocystError("events of equal priority may tie, which is decided at random.")
            model = variants.made_unequal(model, varied, cells, model.start, _HEAD_START)
        super().__init__(model, study, budget, cells, 1)
        self.notes += ["The randomness was removed."] * self._is_stochastic
        self.notes += ["So no molecules were counted, and only the distributions check their firings."] * is_counted

    def _checks(self) -> list[Check]:
        (fast,), (reference,) = _aligned(run_fast(self.model, self.settings), self._run.tables, self._run.times)
        if _passed(checks := compare_trajectories(fast, reference)):
            return checks
        finer = self._reference_at_each_step()[0][reference.columns]
        if _passed(checks := compare_trajectories(fast, reference, finer)):
            self.notes.append(
                "A division, a commitment or an event comes up to one time step early or late, on the other side of "
                "a stored time. That is tolerated, but the stored values differ there."
            )
            return checks
        if not self._is_stochastic or (until := self._stable_until(reference)) == self.settings.hours:
            return checks
        self._change(hours=until)
        self.notes.append("After that the run is unstable, so only distributions can be compared.")
        return compare_trajectories(fast[fast[TIME] <= until], reference[reference[TIME] <= until], finer)

    def _stable_until(self, reference: pd.DataFrame) -> float:
        """The last stored time before a small perturbation moves the reference itself by more than the tolerance."""
        times, network = self._run.times, self.model.network
        moving = [name for name in network.variables if name in network.dynamic]
        perturbed = variants.made_unequal(self.model, moving, self.settings.cells, times[1] / 2, _PERTURBATION)
        other = run_reference(perturbed, self.settings, times).tables[0][reference.columns]
        for before, time in itertools.pairwise(times[1:]):
            if not _passed(compare_trajectories(other[other[TIME] <= time], reference[reference[TIME] <= time])):
                return before
        return times[-1]


class Distributions(Comparison):
    """Compares means and variances over replicates."""

    name = "distributions"

    def __init__(self, model: Model, study: Settings, budget: float) -> None:
        most = _affordable_cells(model, study, budget) if model.counted else _MOST_CELLS
        if variants.can_be_joined(model):
            few = max(_CELLS_OF_A_COUNTING_REPLICATE, most // _MOST_REPLICATES)
            cells = min(study.cells, few if model.counted else _CELLS_OF_A_REPLICATE)
            replicates = min(most // cells, _MOST_REPLICATES)
        else:
            cells, replicates = variants.fewer_cells(model, study.cells, most // 3), _FEWEST_REPLICATES
        super().__init__(model, study, budget, cells, replicates)

    def _checks(self) -> list[Check]:
        stride = math.ceil(len(self._run.times) / _MOST_COMPARED_TIMES)
        times = self._run.times[::-stride]
        checks = compare_distributions(*_aligned(self._fast(), self._run.tables, times))
        if not _passed(checks):
            self._change(
                seed=self.settings.seed + _RETEST_SEED_OFFSET, replicates=_RETEST_FACTOR * self.settings.replicates
            )
            self.notes.append("The engines seemed to differ, so both were run again with fresh seeds.")
            finer = self._reference_at_each_step()
            fast, reference = _aligned(self._fast(), finer, times)
            checks = compare_distributions(
                fast, reference, [table[reference[0].columns] for table in finer], _RETEST_LEVEL
            )
        replicates = self.settings.replicates
        self.notes.append(f"{_FAST_REPLICATES * replicates} replicates against {replicates} of the reference.")
        return checks

    def _fast(self) -> list[pd.DataFrame]:
        more = {"replicates": _FAST_REPLICATES * self.settings.replicates}
        return run_fast(self.model, self.settings.model_copy(update=more))


def _affordable_cells(model: Model, study: Settings, budget: float) -> int:
    """The number of cells with counted molecules that the budget is likely to take to the end of the study."""
    cells = variants.fewer_cells(model, study.cells, _FEWEST_COUNTING_CELLS)
    pilot = study.model_copy(update={"cells": cells, "replicates": 1})
    run = run_reference(model, pilot, [study.hours], _PILOT_FRACTION * budget)
    affordable = cells * run.span / (study.hours - model.start) * budget / run.work
    return int(np.clip(affordable, _FEWEST_COUNTING_CELLS, _MOST_CELLS))


def _aligned(
    fast: Sequence[pd.DataFrame], reference: Sequence[pd.DataFrame], times: Sequence[float]
) -> tuple[list[pd.DataFrame], list[pd.DataFrame]]:
    """Both runs at these times only, and with the columns that they have in common."""
    columns = fast[0].columns.intersection(reference[0].columns)
    fast, reference = ([table.loc[table[TIME].isin(times), columns] for table in run] for run in (fast, reference))
    return fast, reference


def _passed(checks: Sequence[Check]) -> bool:
    return all(check.passed for check in checks)
