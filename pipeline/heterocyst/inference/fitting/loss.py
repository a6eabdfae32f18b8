"""Defines the loss of a fit: how far a model's simulations are from the observed samples."""

import math
from collections.abc import Callable, Iterator, Mapping

import numpy as np

from heterocyst.analysis.comparison import paired_fractions
from heterocyst.analysis.patterns import intervals, pattern_sums
from heterocyst.common.errors import HeterocystError
from heterocyst.common.quantities import PERCENT, QUANTITIES, pooled
from heterocyst.config.study import Study
from heterocyst.filament.ensemble.simulation import Simulation
from heterocyst.inference.runner.baseline import Baseline
from heterocyst.inference.runner.observed_data import (
    TAIL_BINS,
    error_unit,
    reported_statistics,
    require_known_quantities,
)
from heterocyst.inference.runner.simulations import culture_simulation, time_index
from heterocyst.observations.matching import Target
from heterocyst.observations.samples import Sample

ParametersOfLab = Callable[[str], dict[str, float]]
_LOSS_WITHOUT_PATTERN = 100.0  # If the model gives nothing to compare, the loss is far above that of any real pattern.


class Loss:
    """The loss of each of some samples, which is the sum of its absolute residuals.

    For a histogram, that is the Wasserstein-1 distance in cells. For statistics, it is the mean relative error in
    units of 10%. For the percentage of heterocysts, its standard error is added to that unit in quadrature.
    """

    def __init__(self, study: Study, targets: list[Target]) -> None:
        self._study = study
        self.targets = targets
        for target in targets:
            require_known_quantities(target)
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
        by_target = {}
        for simulation, targets in self._cultures(parameters, replicates, seed, estimate_error=not quiet):
            filaments = list(simulation.replicates(threads, quiet=quiet))
            for target in targets:
                patterns = [filament.sample(time_index(simulation, target.sample.time_h)) for filament in filaments]
                ends = np.cumsum([0, *map(len, patterns)])
                by_target[id(target)] = _sample_residuals(target.sample, np.concatenate(patterns), ends)
        return [by_target[id(target)] for target in self.targets]

    def per_sample(
        self, parameters: ParametersOfLab, replicates: int, seed: int, threads: int = 1, quiet: bool = True
    ) -> np.ndarray:
        """Simulates the samples, and returns the loss of each."""
        return np.array([np.abs(each).sum() for each in self.residuals(parameters, replicates, seed, threads, quiet)])

    def check(self, parameters: ParametersOfLab, replicates: int) -> None:
        """Sets up the simulations without running them, which raises the errors that they would start with."""
        list(self._cultures(parameters, replicates, seed=0, estimate_error=False))

    def _cultures(
        self, parameters: ParametersOfLab, replicates: int, seed: int, estimate_error: bool
    ) -> Iterator[tuple[Simulation, list[Target]]]:
        """Yields one simulation for each condition and set of parameters, with the samples that it stands for."""
        by_lab = {lab: parameters(lab) for lab in {target.lab for target in self.targets}}
        groups: dict[tuple[str, str], list[Target]] = {}
        for target in self.targets:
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


def baseline_loss(sample: Sample, baseline: Baseline | None) -> float:
    """Returns the loss of a prediction that was made without a model, or NaN if there is none."""
    if baseline is None:
        return math.nan
    residuals = _histogram_residuals(sample, baseline.fractions), _statistic_residuals(sample, baseline.statistics)
    return float(np.abs(np.concatenate(residuals)).sum())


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
    observed = reported_statistics(sample)
    if not observed:
        return np.zeros(0)
    errors = []
    for name, (value, standard_error) in observed.items():
        sampling_error = np.nan_to_num(standard_error) if name == PERCENT else 0.0
        errors.append((simulated[name] - value) / math.hypot(error_unit(value), sampling_error))
    return np.divide(errors, len(errors))
