"""How far a model's simulations are from a set of observations."""

import math
from collections.abc import Mapping

import numpy as np

from heterocyst.analysis.comparison import shares
from heterocyst.analysis.observed import COUNT
from heterocyst.analysis.patterns import QUANTITIES, intervals, pattern_sums, pooled
from heterocyst.common.errors import HeterocystError, suggest
from heterocyst.filament.settings import Settings
from heterocyst.filament.simulation import Simulation
from heterocyst.filament.timing import common_measure, exact_hours
from heterocyst.model.model import Changes, Model
from heterocyst.observations.matching import Target
from heterocyst.observations.samples import Sample

_WITHOUT_PATTERN = 100.0  # the misfit of a sample when the model gives nothing to compare
_TAIL = 40  # lengths past the longest measured one that get a residual of their own


class Misfit:
    """A sample's misfit is the sum of its absolute residuals.

    For a histogram that is the Wasserstein-1 distance in cells. For statistics it is the mean
    relative error in units of 10%.
    """

    def __init__(self, targets: list[Target], conditions: Mapping[str, Changes], settings: Settings) -> None:
        self.targets, self._conditions, self._settings = targets, conditions, settings
        for target in targets:
            if unknown := sorted(target.sample.moments.keys() - {*QUANTITIES, COUNT}):
                raise HeterocystError(
                    f"{target.file}: unknown quantity {unknown[0]!r}. {suggest(unknown[0], QUANTITIES)}"
                )
            if not target.sample.weights.any() and not _moments(target.sample):
                raise HeterocystError(f"{target.file}: the sample {target.label!r} holds nothing to fit. Remove it.")

    def residuals(
        self, model: Model, replicates: int, seed: int, threads: int = 1, quiet: bool = True
    ) -> list[np.ndarray]:
        """For each target. Their lengths do not depend on the model. A search is quiet about its candidates."""
        found = {}
        for name in dict.fromkeys(target.condition for target in self.targets):
            times = sorted({t.sample.time_h for t in self.targets if t.condition == name})
            every = float(common_measure(*map(exact_hours, times)))
            changes = {"replicates": replicates, "seed": seed % 2**63, "hours": times[-1], "every": every, "keep": 0}
            simulation = Simulation(
                model.with_parameters(self._conditions[name]), self._settings.model_copy(update=changes)
            )
            filaments = list(simulation.replicates(threads, quiet=quiet))
            for time in times:
                k = round(time / every)
                parts = [filament.fates[filament.ends[k - 1] : filament.ends[k]] for filament in filaments]
                found[name, time] = np.concatenate(parts), np.cumsum([0, *map(len, parts)])
        return [_residuals(t.sample, *found[t.condition, t.sample.time_h]) for t in self.targets]

    def scores(self, model: Model, replicates: int, seed: int, threads: int = 1, quiet: bool = True) -> np.ndarray:
        return np.array([np.abs(part).sum() for part in self.residuals(model, replicates, seed, threads, quiet)])


def _moments(sample: Sample) -> dict[str, float]:
    return {name: value for name, value in sample.moments.items() if name != COUNT and math.isfinite(value)}


def _residuals(sample: Sample, fates: np.ndarray, ends: np.ndarray) -> np.ndarray:
    if measured := _moments(sample):
        simulated = dict(zip(QUANTITIES, pooled(pattern_sums(fates, ends).sum(axis=0)), strict=True))
        errors = np.array([(simulated[name] - value) / max(abs(value), 1) for name, value in measured.items()])
        residuals = 10 * errors / len(errors)
    else:
        first, second = shares(sample, np.bincount(intervals(fates, ends)[1]))
        length = len(sample.weights) + _TAIL
        # Past the longest measured interval all gaps have one sign, so their sum keeps the distance.
        gaps = np.cumsum(second - first)
        residuals = np.bincount(np.minimum(np.arange(len(gaps)), length - 1), gaps, length)
    return np.full(len(residuals), _WITHOUT_PATTERN / len(residuals)) if np.isnan(residuals).any() else residuals
