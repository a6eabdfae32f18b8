"""Holds the reference table of ABC, which is the simulations from the prior, and derives posteriors from it."""

import threading
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from heterocyst.inference.posterior.regression import Estimator, adjusted_draws, coverage_test, smoothed_bootstrap

POSTERIOR_DRAWS = 2000
_MAX_COVERAGE_TRIALS = 500  # These give a coverage of 0.9 with a standard error of 0.013.

SampleIndices = tuple[int, ...]  # The observed samples that a posterior is conditioned on


class _Trained(NamedTuple):
    draws: np.ndarray
    held_out: np.ndarray  # The cross-validated estimate for each simulation


class ReferenceTable:
    """The simulated parameters and summary statistics, which give a posterior for any subset of the observed samples.

    `simulated` and `observed` hold an array of summary statistics for each sample. The regression for a subset is
    trained when it is first needed.
    """

    def __init__(
        self, points: np.ndarray, simulated: Sequence[np.ndarray], observed: Sequence[np.ndarray], seed: int
    ) -> None:
        self._points = points
        self._simulated = simulated
        self._observed = observed
        self._seed = seed
        self._trained: dict[SampleIndices, _Trained] = {}
        self._lock = threading.Lock()

    def draws(self, samples: SampleIndices) -> np.ndarray:
        """Returns draws from the posterior given these samples, as points of the unit cube."""
        return self._train(samples).draws

    def coverage(self, samples: SampleIndices) -> tuple[np.ndarray, np.ndarray]:
        """Returns the result of `coverage_test` for the posterior given these samples."""
        return coverage_test(self._train(samples).held_out, self._points, min(_MAX_COVERAGE_TRIALS, len(self._points)))

    def _train(self, samples: SampleIndices) -> _Trained:
        with self._lock:
            if samples not in self._trained:
                estimator = Estimator(np.hstack([self._simulated[index] for index in samples]), self._points)
                estimate = estimator.estimate(np.hstack([self._observed[index] for index in samples]))[0]
                adjusted = adjusted_draws(estimate, estimator.held_out, self._points)
                draws = smoothed_bootstrap(adjusted, POSTERIOR_DRAWS, np.random.default_rng(self._seed))
                self._trained[samples] = _Trained(draws, estimator.held_out)
            return self._trained[samples]
