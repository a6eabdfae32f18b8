"""The simulations from the prior, and the posteriors that follow from them."""

import threading
from collections.abc import Sequence

import numpy as np

from heterocyst.inference.posterior.regression import Estimator, calibration, draws_near, smoothed

_SAMPLES, _TRIALS = 2000, 500

Used = tuple[int, ...]  # the numbers of the samples that a posterior rests on


class Bank:
    """`simulated` and `observed` hold the features of each sample. A regression is trained when it is first needed."""

    def __init__(
        self, points: np.ndarray, simulated: Sequence[np.ndarray], observed: Sequence[np.ndarray], seed: int
    ) -> None:
        self._points, self._simulated, self._observed, self._seed = points, simulated, observed, seed
        self._trained: dict[Used, tuple[np.ndarray, np.ndarray]] = {}
        self._training = threading.Lock()

    def draws(self, used: Used) -> np.ndarray:
        """In the unit cube."""
        return self._train(used)[0]

    def calibration(self, used: Used) -> tuple[np.ndarray, np.ndarray]:
        return calibration(self._train(used)[1], self._points, min(_TRIALS, len(self._points)))

    def _train(self, used: Used) -> tuple[np.ndarray, np.ndarray]:
        with self._training:
            if used not in self._trained:
                estimator = Estimator(np.hstack([self._simulated[k] for k in used]), self._points)
                estimate = estimator.estimate(np.hstack([self._observed[k] for k in used]))[0]
                near = draws_near(estimate, estimator.held_out, self._points)
                self._trained[used] = smoothed(near, _SAMPLES, np.random.default_rng(self._seed)), estimator.held_out
            return self._trained[used]
