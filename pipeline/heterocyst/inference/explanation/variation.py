"""Estimates how a lab's biological replicates vary, as three variance components."""

import functools
import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from heterocyst.inference.explanation.statistics import Measured

# The values over which each component is averaged, with their prior weights
_DISPERSIONS = {factor: factor**-2.0 for factor in (1, 1.5, 2.5, 4, 8, 16, 50)}
_PARAMETER_SDS = {0.0: 1.0} | {0.0025 * 2**step: 3.0**-step for step in range(8)}
_PERSISTENCES = (0.0, 0.5, 1.0)
_GRID = [*itertools.product(_DISPERSIONS, _PARAMETER_SDS, _PERSISTENCES)]


class Components(NamedTuple):
    dispersion: float  # the factor on the covariance from sampling
    parameter_variance: float  # between cultures, of the logarithm of each parameter
    persistence: float  # of correlations between times: 1 if the same filaments are followed, and 0 if none is


_COMPONENTS = [Components(factor, sd**2, persistence) for factor, sd, persistence in _GRID]


@dataclass(frozen=True)
class Variation:
    """What a model says of the variation of a strain's statistics."""

    measured: Measured
    sampling: np.ndarray  # the covariance of all its cultures together
    of_parameters: np.ndarray  # the covariance if the logarithm of each parameter had a variance of 1

    def covariance(self, components: Components, replicate: int | None = None) -> np.ndarray:
        """Returns the covariance of all replicates together, or that of one."""
        measured = self.measured
        smaller = 1 if replicate is None else measured.sizes / measured.replicate_sizes[replicate]
        sampling = _scaled(self.sampling, components.dispersion * smaller)
        between = components.parameter_variance / (measured.replicates if replicate is None else 1)
        persistence = np.where(measured.times[:, None] == measured.times, 1, components.persistence)
        return (sampling + _scaled(self.of_parameters, between)) * persistence

    @functools.cached_property
    def log_likelihood(self) -> np.ndarray:
        """The restricted log likelihood of the replicates on the grid. It is exact if they are of one size."""
        values, total = self.measured.replicate_values, np.zeros(len(_GRID))
        counts = np.isfinite(values).sum(axis=0)
        residuals = (values - np.nansum(values, axis=0) / counts.clip(1)) * np.sqrt(counts / (counts - 1).clip(1))
        for replicate, residual in enumerate(residuals):
            if (used := np.isfinite(residual) & (counts > 1)).any():
                covariances = np.array([self.covariance(each, replicate) for each in _COMPONENTS])
                total += (1 - 1 / counts[used].mean()) * log_density(residual[used], covariances[:, used][:, :, used])
        return total


def estimate_components(variations: Sequence[Variation]) -> Components:
    """Returns the posterior means of the components that these strains share. Without replicates, it is the prior's."""
    prior = np.log([_DISPERSIONS[factor] * _PARAMETER_SDS[sd] for factor, sd, _ in _GRID])
    return Components(*softmax(prior + sum(each.log_likelihood for each in variations)) @ np.array(_COMPONENTS))


def log_density(residual: np.ndarray, covariances: np.ndarray) -> np.ndarray:
    """Returns the normal log density, apart from a constant, for one covariance or each of several."""
    return -(np.linalg.solve(covariances, residual[:, None])[..., 0] @ residual + np.linalg.slogdet(covariances)[1]) / 2


def _scaled(covariance: np.ndarray, factors: np.ndarray | float) -> np.ndarray:
    roots = np.sqrt(factors) * np.ones(len(covariance))
    return covariance * np.outer(roots, roots)
