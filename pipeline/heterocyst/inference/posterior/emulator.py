"""Derives generalised Bayesian posteriors (Bissiri et al. 2016) from an emulator of the reference table.

A neural network learns what the model gives, on average, for each sample. The posterior is the prior times
exp(-distance / temperature), where the distance is that of the emulated from the observed samples, added up. Unlike a
regression of the parameters on the data, this never has to extrapolate to data that no simulation resembles.
"""

import threading
import warnings
from collections.abc import Sequence

import numpy as np

from heterocyst.inference.posterior.reference_table import POSTERIOR_DRAWS, SampleIndices
from heterocyst.inference.posterior.regression import PRIOR_WIDTH, QUANTILES
from heterocyst.inference.posterior.sequential_monte_carlo import tempered_draws

DEFAULT_TEMPERATURE = 0.3  # In cells, which is about the sampling error of a histogram of 200 intervals
_HIDDEN_LAYERS = 64, 64
_COMPONENTS = 40  # The network learns this many principal components of the coordinates.
_WEIGHT_DECAY = 0.05
_ITERATIONS = 400
_COVERAGE_TRIALS = 128  # These give a coverage of 0.9 with a standard error of 0.027.
_PARTICLES_PER_TRIAL = 256
_MIN_SCALE = 1e-9  # This avoids a division by 0 where the simulations do not vary at all.


class Emulator:
    """A multilayer perceptron from points of the unit cube to the mean of the values that were simulated there."""

    def __init__(self, points: np.ndarray, values: np.ndarray) -> None:
        from sklearn.exceptions import ConvergenceWarning
        from sklearn.neural_network import MLPRegressor

        mean = values.mean(axis=0)
        components = np.linalg.svd(values - mean, full_matrices=False)[2][:_COMPONENTS]
        scores = (values - mean) @ components.T
        scale = np.sqrt(np.square(scores).mean()) + _MIN_SCALE
        network = MLPRegressor(
            hidden_layer_sizes=_HIDDEN_LAYERS,
            activation="tanh",
            solver="lbfgs",
            alpha=_WEIGHT_DECAY,
            max_iter=_ITERATIONS,
            random_state=0,
        )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)  # Stopping early is meant to limit overfitting.
            network.fit(_centred(points), np.squeeze(scores / scale).astype(np.float32))
        # The sampler calls the network very often, and scikit-learn's own checks would take most of that time.
        *self._hidden, (weights, offsets) = zip(network.coefs_, network.intercepts_, strict=True)
        self._weights = (scale * weights @ components).astype(np.float32)
        self._offsets = (scale * offsets @ components + mean).astype(np.float32)

    def __call__(self, points: np.ndarray) -> np.ndarray:
        layer = _centred(points)
        for weights, offsets in self._hidden:
            layer = np.tanh(layer @ weights + offsets)
        return layer @ self._weights + self._offsets


class EmulatedTable:
    """The reference table behind an emulator, which gives a posterior for any subset of the observed samples.

    `simulated` and `observed` hold the coordinates of each sample, in which its distance is the sum of absolute
    differences. `axes` holds the axes of the cube that each sample depends on. The first simulations are kept from the
    emulator, to test the coverage. `failed` holds the points that could not be simulated.
    """

    def __init__(
        self,
        points: np.ndarray,
        failed: np.ndarray,
        simulated: Sequence[np.ndarray],
        observed: Sequence[np.ndarray],
        axes: Sequence[tuple[int, ...]],
        temperature: float,
        seed: int,
    ) -> None:
        from scipy.spatial import KDTree
        from threadpoolctl import threadpool_limits

        self._points, self._temperature, self._seed = points, temperature, seed
        self._trials = min(_COVERAGE_TRIALS, len(points) // 4)
        self._neighbours = KDTree(np.vstack([points, failed])) if len(failed) else None
        self._draws: dict[SampleIndices, np.ndarray] = {}
        self._lock = threading.Lock()

        # A coordinate that never varies adds the same to every distance.
        varies = np.ptp(np.hstack(simulated), axis=0) > _MIN_SCALE
        self._simulated, self._observed = np.hstack(simulated)[:, varies], np.hstack(observed)[varies]
        self._sample_of = np.repeat(np.arange(len(axes)), [len(each) for each in observed])[varies]
        self._emulators = []  # One for the samples of each lab, with its axes and its columns
        with threadpool_limits(1):  # Otherwise the last digits would depend on the number of cores.
            for own in dict.fromkeys(axes):
                if (columns := np.array([axes[sample] == own for sample in self._sample_of], bool)).any():
                    emulator = Emulator(points[self._trials :, own], self._simulated[self._trials :, columns])
                    self._emulators.append((emulator, own, columns))

    def draws(self, samples: SampleIndices) -> np.ndarray:
        """Returns draws from the posterior given these samples, as points of the unit cube."""
        with self._lock:
            if samples not in self._draws:
                random = np.random.default_rng(self._seed)
                self._draws[samples] = self._sample(samples, self._observed, POSTERIOR_DRAWS, random)
            return self._draws[samples]

    def coverage(self, samples: SampleIndices) -> tuple[np.ndarray, np.ndarray]:
        """Returns how often each interval covers the truth behind a simulation, and its mean relative width."""
        random = np.random.default_rng(self._seed)
        posteriors = [
            self._sample(samples, each, _PARTICLES_PER_TRIAL, random) for each in self._simulated[: self._trials]
        ]
        lower, _, upper = np.quantile(posteriors, QUANTILES, axis=1, method="weibull")
        truth = self._points[: self._trials]
        return ((lower <= truth) & (truth <= upper)).mean(axis=0), (upper - lower).mean(axis=0) / PRIOR_WIDTH

    def _sample(self, samples: SampleIndices, data: np.ndarray, count: int, random: np.random.Generator) -> np.ndarray:
        from threadpoolctl import threadpool_limits

        weights = (np.isin(self._sample_of, samples) / self._temperature).astype(np.float32)
        data = data.astype(np.float32)

        def loss(points: np.ndarray) -> np.ndarray:
            total = np.zeros(len(points))
            for emulator, axes, columns in self._emulators:
                total += np.abs(emulator(points[:, axes]) - data[columns]) @ weights[columns]
            if self._neighbours:  # Values are impossible where the nearest simulation failed.
                total[self._neighbours.query(points)[1] >= len(self._points)] = np.inf
            return total

        with threadpool_limits(1):
            return tempered_draws(loss, self._points.shape[1], count, random)


def _centred(points: np.ndarray) -> np.ndarray:
    return (2 * points - 1).astype(np.float32)
