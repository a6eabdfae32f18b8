"""Approximate Bayesian computation by regression (Beaumont et al. 2002; Fearnhead and Prangle 2012).

A regression learns to estimate the parameters from simulated counts. The posterior is its estimate for the real counts,
plus the errors that it made on the simulations with the most similar estimates, each when it had not seen that one.
So the regression's own shortcomings widen the posterior, and do not make it overconfident.
"""

import numpy as np

LEVELS = 0.05, 0.5, 0.95
_KERNELS, _FOLDS = 400, 8


class Estimator:
    """`held_out` holds each simulation's estimate by the one regression that was trained without it."""

    def __init__(self, features: np.ndarray, points: np.ndarray) -> None:
        from threadpoolctl import threadpool_limits

        fold = np.random.default_rng(0).permutation(len(points)) % _FOLDS
        self.held_out, self._regressions = np.empty_like(points), []
        with threadpool_limits(1):  # or the last digits would depend on the cores
            for number in range(_FOLDS):
                self._regressions.append(_Regression(features[fold != number], points[fold != number]))
                self.held_out[fold == number] = self._regressions[-1].estimate(features[fold == number])

    def estimate(self, features: np.ndarray) -> np.ndarray:
        return np.mean([regression.estimate(features) for regression in self._regressions], axis=0)


class _Regression:
    """Ridge regression on Gaussian kernels. A linear one comes first, to give weight to the directions that matter."""

    def __init__(self, features: np.ndarray, points: np.ndarray) -> None:
        from sklearn.kernel_approximation import Nystroem
        from sklearn.linear_model import RidgeCV

        self._ends = np.quantile(features, [0.002, 0.998], axis=0)
        clipped = np.clip(features, *self._ends)
        self._mean, self._spread = clipped.mean(axis=0), (clipped.std(axis=0) + 1e-9) * np.sqrt(features.shape[1])
        scaled, penalties = self._scaled(features), np.logspace(-5, 4, 19)
        self._linear = RidgeCV(penalties, alpha_per_target=True).fit(scaled, points)
        summary = self._summary(scaled)
        width = 4 * summary.var(axis=0).sum() + 1e-9
        self._kernels = Nystroem(gamma=1 / width, n_components=min(_KERNELS, len(points) // 2), random_state=0).fit(
            summary
        )
        self._ridge = RidgeCV(penalties, alpha_per_target=True).fit(self._widened(scaled), points)

    def estimate(self, features: np.ndarray) -> np.ndarray:
        return np.clip(self._ridge.predict(self._widened(self._scaled(features))).reshape(len(features), -1), 0, 1)

    def _scaled(self, features: np.ndarray) -> np.ndarray:
        return (np.clip(features, *self._ends) - self._mean) / self._spread

    def _summary(self, scaled: np.ndarray) -> np.ndarray:
        first = self._linear.predict(scaled).reshape(len(scaled), -1)
        return np.hstack([first * np.sqrt(12 / first.shape[1]), scaled])

    def _widened(self, scaled: np.ndarray) -> np.ndarray:
        return np.hstack([scaled, self._kernels.transform(self._summary(scaled))])


def draws_near(estimate: np.ndarray, estimates: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Draws from the posterior in the unit cube, one for each of the nearest simulations."""
    nearest = np.argsort(np.square(estimates - estimate).sum(axis=1), kind="stable")[: max(100, len(points) // 10)]
    offsets, errors = estimates[nearest] - estimate, points[nearest] - estimates[nearest]
    # What is left of a trend among them is taken out, gently. That uses up some of their spread.
    centred, (count, size) = offsets - offsets.mean(axis=0), offsets.shape
    gram = centred.T @ centred
    inverse = np.linalg.inv(gram + (np.trace(gram) / size + 1e-12) * np.eye(size))
    errors = errors - offsets @ inverse @ centred.T @ errors
    middle, used = errors.mean(axis=0), 1 + np.trace(inverse @ gram)
    return folded(estimate + middle + (errors - middle) * np.sqrt((count + used) / (count - used)))


def smoothed(draws: np.ndarray, count: int, random: np.random.Generator) -> np.ndarray:
    """More draws, with the same mean and covariance."""
    middle, blur = draws.mean(axis=0), 0.25
    nudges = random.multivariate_normal(0 * middle, np.atleast_2d(np.cov(draws.T)), count)
    chosen = np.resize(random.permutation(draws), (count, draws.shape[1]))
    return folded(middle + (chosen - middle) * np.sqrt(1 - blur**2) + blur * nudges)


def folded(points: np.ndarray) -> np.ndarray:
    """Mirrored into the unit cube."""
    return 1 - np.abs(1 - np.abs(points) % 2)


def calibration(estimates: np.ndarray, points: np.ndarray, trials: int) -> tuple[np.ndarray, np.ndarray]:
    """For each axis, how often the 90% interval covers the truth, and its mean width as a share of the prior's.

    Each trial takes one simulation for the data, and leaves it out.
    """
    covered, widths = [], []
    for trial in range(trials):
        others = np.arange(len(points)) != trial
        draws = draws_near(estimates[trial], estimates[others], points[others])
        low, _, high = np.quantile(draws, LEVELS, axis=0, method="weibull")
        covered.append((low <= points[trial]) & (points[trial] <= high))
        widths.append((high - low) / 0.9)
    return np.mean(covered, axis=0), np.mean(widths, axis=0)
