"""Approximate Bayesian computation by regression adjustment (Beaumont et al. 2002; Fearnhead and Prangle 2012).

A regression learns to estimate the parameters from simulated summary statistics. The posterior is its estimate for the
observed data, plus the errors that it made on the simulations with the most similar estimates. Those errors are
cross-validated, so the regression's own shortcomings widen the posterior and do not make it overconfident.

All parameters are points of the unit cube, in which the prior is uniform.
"""

import numpy as np

QUANTILES = 0.05, 0.5, 0.95  # The lower end, the median and the upper end of every interval that is reported
PRIOR_WIDTH = 0.9  # The width of that interval under the prior

_FOLDS = 8
_CLIPPING_QUANTILES = 0.002, 0.998  # A few simulations with extreme summaries must not set the scale.
_RIDGE_PENALTIES = np.logspace(-5, 4, 19)  # Leave-one-out cross-validation chooses one for each parameter.
_MAX_KERNELS = 400  # The cost of the regression grows with the square of this.
_BANDWIDTH_FACTOR = 4  # The squared width of a kernel, over the total variance of its inputs
_UNIFORM_PRECISION = 12  # One over the variance of the uniform distribution on [0, 1]
_MIN_SCALE = 1e-9  # This avoids a division by 0 where a summary statistic is constant.
_MIN_ACCEPTED = 100  # Fewer simulations would not resolve the 5% and 95% quantiles.
_ACCEPT_ONE_IN = 10
_MIN_ADJUSTMENT_PENALTY = 1e-12  # This keeps the matrix invertible where all estimates are equal.
_SMOOTHING_BANDWIDTH = 0.25  # In standard deviations of the posterior


class Estimator:
    """A cross-validated regression of the parameters on the summary statistics, with a row of each per simulation.

    `held_out` holds each simulation's estimate by the one regression that was trained without it.
    """

    def __init__(self, summaries: np.ndarray, points: np.ndarray) -> None:
        from threadpoolctl import threadpool_limits

        fold_of = np.random.default_rng(0).permutation(len(points)) % _FOLDS
        self.held_out = np.empty_like(points)
        self._regressions = []
        with threadpool_limits(1):  # Otherwise the last digits would depend on the number of cores.
            for fold in range(_FOLDS):
                in_fold = fold_of == fold
                regression = _KernelRidge(summaries[~in_fold], points[~in_fold])
                self.held_out[in_fold] = regression.estimate(summaries[in_fold])
                self._regressions.append(regression)

    def estimate(self, summaries: np.ndarray) -> np.ndarray:
        """Returns the parameters for each row of new summary statistics, as the mean over the folds' regressions."""
        return np.mean([regression.estimate(summaries) for regression in self._regressions], axis=0)


class _KernelRidge:
    """Ridge regression on Gaussian kernels, in the Nyström approximation (Williams and Seeger 2001).

    A linear regression comes first. Its estimates are among the kernels' inputs, which gives weight to the
    directions that matter.
    """

    def __init__(self, summaries: np.ndarray, points: np.ndarray) -> None:
        from sklearn.kernel_approximation import Nystroem
        from sklearn.linear_model import RidgeCV

        self._limits = np.quantile(summaries, _CLIPPING_QUANTILES, axis=0)
        clipped = np.clip(summaries, *self._limits)
        self._mean = clipped.mean(axis=0)
        self._scale = (clipped.std(axis=0) + _MIN_SCALE) * np.sqrt(summaries.shape[1])
        scaled = self._standardised(summaries)
        self._linear = RidgeCV(_RIDGE_PENALTIES, alpha_per_target=True).fit(scaled, points)

        inputs = self._kernel_inputs(scaled)
        squared_width = _BANDWIDTH_FACTOR * inputs.var(axis=0).sum() + _MIN_SCALE
        kernels = min(_MAX_KERNELS, len(points) // 2)
        self._kernels = Nystroem(gamma=1 / squared_width, n_components=kernels, random_state=0).fit(inputs)
        self._ridge = RidgeCV(_RIDGE_PENALTIES, alpha_per_target=True).fit(self._features(scaled), points)

    def estimate(self, summaries: np.ndarray) -> np.ndarray:
        estimates = self._ridge.predict(self._features(self._standardised(summaries)))
        return np.clip(estimates.reshape(len(summaries), -1), 0, 1)

    def _standardised(self, summaries: np.ndarray) -> np.ndarray:
        """Returns the summary statistics, centred and scaled so that their variances add up to 1."""
        return (np.clip(summaries, *self._limits) - self._mean) / self._scale

    def _kernel_inputs(self, scaled: np.ndarray) -> np.ndarray:
        """Prepends the linear estimates, scaled so that their variances would add up to 1 if they were exact."""
        linear = self._linear.predict(scaled).reshape(len(scaled), -1)
        return np.hstack([linear * np.sqrt(_UNIFORM_PRECISION / linear.shape[1]), scaled])

    def _features(self, scaled: np.ndarray) -> np.ndarray:
        return np.hstack([scaled, self._kernels.transform(self._kernel_inputs(scaled))])


def adjusted_draws(estimate: np.ndarray, held_out: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Returns draws from the posterior, one for each simulation whose `held_out` estimate is near `estimate`.

    This is the local-linear adjustment of Beaumont et al. (2002), with a ridge penalty (Blum et al. 2013).
    """
    count = max(_MIN_ACCEPTED, len(points) // _ACCEPT_ONE_IN)
    accepted = np.argsort(np.square(held_out - estimate).sum(axis=1), kind="stable")[:count]
    offsets = held_out[accepted] - estimate
    errors = points[accepted] - held_out[accepted]
    count, dimensions = offsets.shape

    # Any trend of the errors with the offsets is removed.
    centred = offsets - offsets.mean(axis=0)
    gram = centred.T @ centred
    penalty = np.trace(gram) / dimensions + _MIN_ADJUSTMENT_PENALTY
    inverse = np.linalg.inv(gram + penalty * np.eye(dimensions))
    errors = errors - offsets @ inverse @ centred.T @ errors

    # Fitting the trend used up some of their spread, which the factor of the final prediction error restores.
    mean_error = errors.mean(axis=0)
    degrees_of_freedom = 1 + np.trace(inverse @ gram)
    inflation = np.sqrt((count + degrees_of_freedom) / (count - degrees_of_freedom))
    return _reflected_into_cube(estimate + mean_error + (errors - mean_error) * inflation)


def smoothed_bootstrap(draws: np.ndarray, count: int, random: np.random.Generator) -> np.ndarray:
    """Returns `count` draws with the same mean and covariance, by a shrunk smoothed bootstrap (Silverman 1986)."""
    mean = draws.mean(axis=0)
    noise = random.multivariate_normal(np.zeros_like(mean), np.atleast_2d(np.cov(draws.T)), count)
    resampled = np.resize(random.permutation(draws), (count, draws.shape[1]))
    shrinkage = np.sqrt(1 - _SMOOTHING_BANDWIDTH**2)
    return _reflected_into_cube(mean + (resampled - mean) * shrinkage + _SMOOTHING_BANDWIDTH * noise)


def coverage_test(held_out: np.ndarray, points: np.ndarray, trials: int) -> tuple[np.ndarray, np.ndarray]:
    """Returns, for each parameter, how often its interval covers the true value, and its mean relative width.

    Each trial takes one simulation for the observed data, and leaves it out of the reference table (Prangle et al.
    2014). The width is a fraction of the prior's.
    """
    covered, widths = [], []
    for trial in range(trials):
        others = np.arange(len(points)) != trial
        draws = adjusted_draws(held_out[trial], held_out[others], points[others])
        # With Weibull's plotting positions, a further draw falls between two quantiles with the nominal probability.
        lower, _, upper = np.quantile(draws, QUANTILES, axis=0, method="weibull")
        covered.append((lower <= points[trial]) & (points[trial] <= upper))
        widths.append((upper - lower) / PRIOR_WIDTH)
    return np.mean(covered, axis=0), np.mean(widths, axis=0)


def _reflected_into_cube(points: np.ndarray) -> np.ndarray:
    return 1 - np.abs(1 - np.abs(points) % 2)
