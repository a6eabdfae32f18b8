"""How far a model's simulations are from a set of observations."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from heterocyst.analysis.comparison import shares
from heterocyst.analysis.observed import COUNT, sample_statistics
from heterocyst.analysis.patterns import intervals, pattern_sums
from heterocyst.common.errors import HeterocystError, suggest
from heterocyst.common.quantities import PERCENT, QUANTITIES, pooled
from heterocyst.config.study import Study
from heterocyst.filament.ensemble.simulation import Simulation
from heterocyst.inference.runner.runs import culture_at
from heterocyst.observations.matching import Target
from heterocyst.observations.samples import Sample

Parameters = Callable[[str], dict[str, float]]  # by lab
_WITHOUT_PATTERN = 100.0  # the misfit of a sample when the model gives nothing to compare
_TAIL = 40  # lengths past the longest measured one that get a residual of their own


class Misfit:
    """A sample's misfit is the sum of its absolute residuals.

    For a histogram that is the Wasserstein-1 distance in cells. For statistics it is the mean
    relative error in units of 10%. The percentage of heterocysts has its sampling error added to that unit.
    """

    def __init__(self, study: Study, targets: list[Target]) -> None:
        self._study, self.targets = study, targets
        for target in targets:
            require_known_quantities(target)
            if not target.sample.weights.any() and not given_statistics(target.sample):
                raise HeterocystError(
                    f"{target.file}: the sample {target.label!r} holds nothing to fit. Leave that sample out."
                )

    def residuals(
        self, parameters: Parameters, replicates: int, seed: int, threads: int = 1, quiet: bool = True
    ) -> list[np.ndarray]:
        """For each target. Their lengths do not depend on the model. A search is quiet about its candidates."""
        found = {}
        for simulation, targets in self._cultures(parameters, replicates, seed, not quiet):
            filaments = list(simulation.replicates(threads, quiet=quiet))
            for target in targets:
                parts = [each.sample(round(target.sample.time_h / simulation.settings.every) - 1) for each in filaments]
                found[id(target)] = _residuals(target.sample, np.concatenate(parts), np.cumsum([0, *map(len, parts)]))
        return [found[id(target)] for target in self.targets]

    def scores(
        self, parameters: Parameters, replicates: int, seed: int, threads: int = 1, quiet: bool = True
    ) -> np.ndarray:
        return np.array([np.abs(part).sum() for part in self.residuals(parameters, replicates, seed, threads, quiet)])

    def check(self, parameters: Parameters, replicates: int) -> None:
        """Refuses now what simulating would refuse."""
        list(self._cultures(parameters, replicates, 0))

    def _cultures(
        self, parameters: Parameters, replicates: int, seed: int, measured: bool = False
    ) -> Iterator[tuple[Simulation, list[Target]]]:
        """Each with the targets that it serves."""
        of_lab = {lab: parameters(lab) for lab in {target.lab for target in self.targets}}
        groups: dict[tuple[str, str], list[Target]] = {}
        for target in self.targets:
            groups.setdefault((repr(of_lab[target.lab]), target.condition), []).append(target)
        for (_, condition), targets in groups.items():
            times, changes = [target.sample.time_h for target in targets], of_lab[targets[0].lab]
            given = {"replicates": replicates, "seed": seed}
            yield culture_at(times, self._study, condition, changes, measured, **given), targets


def require_known_quantities(target: Target) -> None:
    if unknown := sorted(target.sample.moments.keys() - {*QUANTITIES, COUNT}):
        raise HeterocystError(f"{target.file}: unknown quantity {unknown[0]!r}. {suggest(unknown[0], QUANTITIES)}")


def given_statistics(sample: Sample) -> dict[str, tuple[float, float]]:
    """Those that the histogram does not hold, each with its standard error."""
    names = [*sample.moments, *([PERCENT] if sample.patterns else [])]
    found = sample_statistics(sample) if names else {}
    return {name: found[name] for name in names if name != COUNT and math.isfinite(found[name][0])}


def _residuals(sample: Sample, fates: np.ndarray, ends: np.ndarray) -> np.ndarray:
    residuals: np.ndarray = np.zeros(0)
    if sample.weights.any():
        first, second = shares(sample, np.bincount(intervals(fates, ends)[1]))
        length = len(sample.weights) + _TAIL
        # Past the longest measured interval all gaps have one sign, so their sum keeps the distance.
        gaps = np.cumsum(second - first)
        residuals = np.bincount(np.minimum(np.arange(len(gaps)), length - 1), gaps, length)
    if measured := given_statistics(sample):
        simulated = dict(zip(QUANTITIES, pooled(pattern_sums(fates, ends).sum(axis=0)), strict=True))
        errors = [
            (simulated[name] - value) / math.hypot(max(abs(value), 1) / 10, np.nan_to_num(error) * (name == PERCENT))
            for name, (value, error) in measured.items()
        ]
        residuals = np.append(residuals, np.divide(errors, len(errors)))
    return np.full(len(residuals), _WITHOUT_PATTERN / len(residuals)) if np.isnan(residuals).any() else residuals
