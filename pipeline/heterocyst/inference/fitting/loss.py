"""Defines the loss of a fit: how far a model's simulations are from the observed samples."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from heterocyst.analysis.comparison import paired_fractions
from heterocyst.analysis.levels import MeasuredLevels
from heterocyst.analysis.patterns import intervals, pattern_sums
from heterocyst.analysis.summaries import Summaries
from heterocyst.common.errors import HeterocystError
from heterocyst.common.quantities import PERCENT, QUANTITIES, pooled
from heterocyst.config.study import Study
from heterocyst.filament.ensemble.simulation import Simulation
from heterocyst.inference.runner.baseline import Baseline
from heterocyst.inference.runner.observed_data import (
    TAIL_BINS,
    error_unit,
    pattern_statistics,
    reported_statistics,
)
from heterocyst.inference.runner.simulations import culture_simulation, time_index
from heterocyst.observations.matching import Target
from heterocyst.observations.samples import Sample

ParametersOfLab = Callable[[str], dict[str, float]]
_LOSS_WITHOUT_PATTERN = 100.0  # If the model gives nothing to compare, the loss is far above that of any real pattern.


class Loss:
    """The loss of each of some samples, which is the sum of its absolute residuals.

    For a histogram, that is the Wasserstein-1 distance in cells. For statistics, it is the mean relative error in
    units of 10%. For the percentage of heterocysts, its standard error is added to that unit in quadrature. For
    measured levels, it is the mean error in units of their standard errors.

    An unknown scale and background are estimated from the samples of `basis`, which by default are these samples.
    """

    def __init__(self, study: Study, targets: list[Target], basis: Sequence[Target] | None = None) -> None:
        self._study = study
        self.targets = targets
        basis = [target for target in (targets if basis is None else basis) if target.sample.scalings]
        self._simulated = [*{id(target): target for target in (*targets, *basis)}.values()]
        # With all samples of the study, an error that has to be assumed is the same in every fold.
        everything = [*{id(target): target for target in (*targets, *study.targets)}.values()]
        self.levels = MeasuredLevels(everything)
        self._is_basis = np.isin([id(target) for target, _ in self.levels.entries], [*map(id, basis)])
        for target in targets:
            if not target.sample.weights.any() and not reported_statistics(target.sample):
                raise HeterocystError(
                    f"{target.file}: the sample {target.label!r} holds nothing to fit. Leave that sample out."
                )

    def residuals(
        self, parameters: ParametersOfLab, replicates: int, seed: int, threads: int = 1, quiet: bool = True
    ) -> list[np.ndarray]:
        """Simulates the samples, and returns the residuals of each. Their number does not depend on the model.

        A `quiet` simulation does not estimate its error or warn, which suits the candidates of an optimiser.
        """
        of_patterns, simulated = self._simulate(parameters, replicates, seed, threads, quiet)
        levels = self.levels
        factors, terms = levels.factors(levels.calibration(simulated, self._is_basis))
        errors = (factors * simulated + terms - levels.values) / levels.units
        # A level that the model leaves undefined must cost more than one that is far off.
        errors = np.where(np.isnan(errors), _LOSS_WITHOUT_PATTERN * (1 + np.abs(levels.values) / levels.units), errors)
        return [
            np.append(of_patterns[id(target)], errors[place] / max(len(errors[place]), 1))
            for target, place in zip(self.targets, levels.places, strict=False)
        ]

    def level_noise(self) -> list[float]:
        """Returns the standard error that the measurement gives to the residual of each level."""
        return [1 / len(names) for names in self.levels.names[: len(self.targets)] for _ in names]

    def scales(self, parameters: ParametersOfLab, replicates: int, seed: int, threads: int = 1) -> pd.DataFrame:
        """Simulates the samples, and returns the scale and the background of each signal that has unknown ones."""
        _, simulated = self._simulate(parameters, replicates, seed, threads, quiet=True)
        return self.levels.table(self.levels.calibration(simulated, self._is_basis))

    def per_sample(
        self, parameters: ParametersOfLab, replicates: int, seed: int, threads: int = 1, quiet: bool = True
    ) -> np.ndarray:
        """Simulates the samples, and returns the loss of each."""
        return np.array([np.abs(each).sum() for each in self.residuals(parameters, replicates, seed, threads, quiet)])

    def check(self, parameters: ParametersOfLab, replicates: int) -> None:
        """Sets up the simulations without running them, which raises the errors that they would start with."""
        list(self._cultures(parameters, replicates, seed=0, estimate_error=False))

    def _simulate(
        self, parameters: ParametersOfLab, replicates: int, seed: int, threads: int, quiet: bool
    ) -> tuple[dict[int, np.ndarray], np.ndarray]:
        """Returns the residuals of each sample's pattern, by the id of its target, and the simulated levels."""
        of_patterns, quantities = {}, {}
        for simulation, targets in self._cultures(parameters, replicates, seed, estimate_error=not quiet):
            filaments = list(simulation.replicates(threads, quiet=quiet))
            times = [time_index(simulation, target.sample.time_h) for target in targets]
            for target, time in zip(targets, times, strict=True):
                patterns = [filament.sample(time) for filament in filaments]
                ends = np.cumsum([0, *map(len, patterns)])
                of_patterns[id(target)] = _sample_residuals(target.sample, np.concatenate(patterns), ends)
            if self.levels.entries:
                summaries = Summaries.of_replicates(simulation.model, filaments).select(times=times)
                for target, values in zip(targets, summaries.values(), strict=True):
                    quantities[id(target)] = dict(zip(summaries.quantities, values, strict=True))
        levels = [quantities.get(id(target), {}).get(name, math.nan) for target, name in self.levels.entries]
        return of_patterns, np.array(levels)

    def _cultures(
        self, parameters: ParametersOfLab, replicates: int, seed: int, estimate_error: bool
    ) -> Iterator[tuple[Simulation, list[Target]]]:
        """Yields one simulation for each condition and set of parameters, with the samples that it stands for."""
        by_lab = {lab: parameters(lab) for lab in {target.lab for target in self._simulated}}
        groups: dict[tuple[str, str], list[Target]] = {}
        for target in self._simulated:
            groups.setdefault((repr(by_lab[target.lab]), target.condition), []).append(target)
        for (_, condition), targets in groups.items():
            simulation = culture_simulation(
                [target.sample.time_h for target in targets],
                self._study,
                condition,
                by_lab[targets[0].lab],
                replicates=replicates,
                seed=seed,
                estimate_error=estimate_error,
            )
            yield simulation, targets


def baseline_loss(sample: Sample, baseline: Baseline | None, levels: MeasuredLevels | None = None) -> float:
    """Returns the loss of a prediction that was made without a model, or NaN if there is none."""
    if baseline is None:
        return math.nan
    residuals = _histogram_residuals(sample, baseline.fractions), _statistic_residuals(sample, baseline.statistics)
    of_levels = (
        [
            abs(baseline.statistics[name] - levels.values[at]) / levels.units[at]
            for at, (target, name) in enumerate(levels.entries)
            if target.sample is sample
        ]
        if levels
        else []
    )
    return float(np.abs(np.concatenate(residuals)).sum() + sum(of_levels) / max(len(of_levels), 1))


def _sample_residuals(sample: Sample, fates: np.ndarray, ends: np.ndarray) -> np.ndarray:
    histogram = np.bincount(intervals(fates, ends)[1])
    statistics = dict(zip(QUANTITIES, pooled(pattern_sums(fates, ends).sum(axis=0)), strict=True))
    residuals = np.append(_histogram_residuals(sample, histogram), _statistic_residuals(sample, statistics))
    if np.isnan(residuals).any():
        return np.full(len(residuals), _LOSS_WITHOUT_PATTERN / len(residuals))
    return residuals


def _histogram_residuals(sample: Sample, histogram: np.ndarray) -> np.ndarray:
    """Returns the differences between the simulated and the observed cumulative distribution of the intervals."""
    if not sample.weights.any():
        return np.zeros(0)
    observed, simulated = paired_fractions(sample, histogram)
    differences = np.cumsum(simulated - observed)
    # Past the longest observed interval all differences have one sign, so adding up the last ones keeps the distance.
    bins = len(sample.weights) + TAIL_BINS
    return np.bincount(np.minimum(np.arange(len(differences)), bins - 1), differences, bins)


def _statistic_residuals(sample: Sample, simulated: Mapping[str, float]) -> np.ndarray:
    """Returns the relative error of each statistic, divided by their number so that the loss is their mean."""
    observed = pattern_statistics(sample)
    if not observed:
        return np.zeros(0)
    errors = []
    for name, (value, standard_error) in observed.items():
        sampling_error = np.nan_to_num(standard_error) if name == PERCENT else 0.0
        errors.append((simulated[name] - value) / math.hypot(error_unit(value), sampling_error))
    return np.divide(errors, len(errors))
