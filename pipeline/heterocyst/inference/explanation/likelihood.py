"""The synthetic likelihood (Wood 2010) of a strain's statistics, at one point or along one parameter."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, chdtri

from heterocyst.inference.explanation.results import Fit
from heterocyst.inference.explanation.simulator import Simulated
from heterocyst.inference.explanation.statistics import Measured

_SIGNIFICANCE = 0.01  # A model with a lower p value does not fit.
_GROSS_MISFIT = 1e-4  # a p value
_NORMAL_RANGE = 5  # in standard errors past the usual distance. Further misses count only by their logarithm.
_LENGTH_SCALES = (0.25, 0.8, 2.5)  # of the Gaussian process, in the logarithm of a parameter
_AMPLITUDES = np.array([0, *3.0 ** np.arange(-1, 9)])  # its variances, relative to that of the counts
_BENDING = 0.3  # how far a response may be from its interpolation, as a part of its change between two simulations
_TRUSTED_VARIANCE = 1  # of the interpolation, relative to that of the counts, unless most simulations have more
_EVIDENCE_FOR_EFFECT = 2  # the gain in log likelihood that an amplitude above 0 must bring


@dataclass(frozen=True)
class Curve:
    """The residuals at each of some values of a parameter, with their uncertainty from the simulations."""

    residuals: np.ndarray  # by value and entry
    chi_square: np.ndarray
    least_chi_square: np.ndarray  # with the whole uncertainty of the interpolation, which tells where to simulate
    log_determinant: np.ndarray  # of the covariance, relative to that of the counts alone

    @property
    def log_likelihood(self) -> np.ndarray:
        return -(self.chi_square + self.log_determinant) / 2


class Likelihood:
    """A normal distribution of the statistics around a simulation's, plus an offset. Residuals are whitened."""

    def __init__(self, measured: Measured, offset: np.ndarray, covariance: np.ndarray, cells: float) -> None:
        """The Monte Carlo error of a simulation of this many `cells` is as large as the error of the counts."""
        self.measured, self.covariance, self._offset, self._cells = measured, covariance, offset, cells
        self._root = np.linalg.cholesky(covariance)
        self._whitening = np.linalg.inv(self._root)
        self._range = math.sqrt(len(offset)) + _NORMAL_RANGE

    def residual(self, simulated: Simulated) -> np.ndarray:
        return self._whitening @ (self.measured.predicted(simulated) + self._offset - self.measured.values)

    def noise(self, simulated: Simulated) -> float:
        """Returns the Monte Carlo variance of each entry of the residual."""
        return self._cells / simulated.cells

    def curve(self, points: list[tuple[float, Simulated]], grid: np.ndarray) -> Curve:
        """Interpolates between simulations at these coordinates, of which the first is taken as exact.

        Each principal component of the response is a Gaussian process (Higdon et al. 2008), whose amplitude and
        length scale maximise the marginal likelihood. A parameter without an effect thus gives a constant.
        """
        places = np.array([place for place, _ in points])
        residuals = self._compressed(np.array([self.residual(each) for _, each in points]))
        weights = np.array([self.noise(each) for _, each in points[1:]]) ** -0.5
        responses = (residuals[1:] - residuals[0]) * weights[:, None]
        basis = np.linalg.svd(responses)[2]
        mean, variance = _regression(places, weights, responses @ basis.T, grid)
        mean += basis @ residuals[0]
        variance += _bending(np.unique(places), grid, mean)[:, None]
        # A value must not fit merely because nothing was simulated near it.
        trusted = variance.clip(max=max(float(np.median(weights**-2)), _TRUSTED_VARIANCE))
        exact, chi_square, least = ((mean**2 / (1 + each)).sum(axis=1) for each in (0, trusted, variance))
        # Among values that all miss, the one with the fewest simulations would otherwise be the most likely.
        chi_square = np.where(chi_square > chdtri(len(basis), _GROSS_MISFIT), exact, chi_square)
        return Curve(mean @ basis, chi_square, least, np.log1p(variance).sum(axis=1))

    def point(self, simulated: Simulated) -> Curve:
        """Returns the curve of a single simulation that is taken as exact."""
        residuals = self._compressed(self.residual(simulated)[None])
        chi_square = (residuals**2).sum(axis=1)
        return Curve(residuals, chi_square, chi_square, np.zeros(1))

    def fit(self, curve: Curve, at: int = 0) -> Fit:
        """Returns the chi-square test at one place of a curve."""
        residual, measured = curve.residuals[at], self.measured
        if (distance := np.linalg.norm(residual)) > self._range:
            residual = residual * self._range * math.exp(min(distance / self._range - 1, 20)) / distance
        misses = self._root @ residual
        worst = int(np.argmax(misses**2 / np.diag(self.covariance)))
        statistic, value = measured.statistics[worst], measured.values[worst]
        p_value = float(chdtrc(len(residual), curve.chi_square[at]))
        observed, predicted = statistic.restored(value), statistic.restored(np.clip(value + misses[worst], -50, 50))
        if statistic.fewest_intervals and measured.lacks_intervals(measured.values + misses, worst):
            predicted = math.nan
        return Fit(p_value, p_value > _SIGNIFICANCE, statistic.words, float(measured.times[worst]), observed, predicted)

    def _compressed(self, residuals: np.ndarray) -> np.ndarray:
        """Shortens very large residuals, which would otherwise spoil the interpolation where it matters."""
        ratios = np.maximum(np.linalg.norm(residuals, axis=1, keepdims=True) / self._range, 1)
        return residuals * (1 + np.log(ratios)) / ratios


def _regression(
    places: np.ndarray, weights: np.ndarray, responses: np.ndarray, grid: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Returns the mean and the variance, on a grid, of processes that are 0 at the first place.

    The `responses` at the other places have a column for each process, and are weighted so that their noise is 1.
    """
    best = np.full(responses.shape[1], -np.inf)
    mean, variance = np.zeros((2, len(grid), len(best)))
    for length in _LENGTH_SCALES:
        to_first, grid_to_first = _matern(places[1:], places[:1], length), _matern(grid, places[:1], length)
        kernel = _matern(places[1:], places[1:], length) - to_first @ to_first.T
        eigenvalues, vectors = np.linalg.eigh(kernel * np.outer(weights, weights))
        across = (_matern(grid, places[1:], length) - grid_to_first @ to_first.T) * weights @ vectors
        rotated, totals = vectors.T @ responses, 1 + np.outer(_AMPLITUDES, eigenvalues.clip(0))
        evidence = -((1 / totals) @ rotated**2 + np.log(totals).sum(axis=1, keepdims=True)) / 2
        evidence[0] += _EVIDENCE_FOR_EFFECT
        chosen, is_better = evidence.argmax(axis=0), evidence.max(axis=0) > best
        amplitude, gain = _AMPLITUDES[chosen], (_AMPLITUDES[chosen, None] / totals[chosen]).T
        mean = np.where(is_better, across @ (gain * rotated), mean)
        variance = np.where(is_better, amplitude * (1 - grid_to_first**2 - across**2 @ gain), variance)
        best = np.maximum(best, evidence.max(axis=0))
    return mean, variance.clip(0)


def _bending(places: np.ndarray, grid: np.ndarray, mean: np.ndarray) -> np.ndarray:
    """Returns the variance of each entry that a steep response adds between two places, such as at a bifurcation."""
    at_places = mean[np.searchsorted(grid, places).clip(max=len(grid) - 1)]
    squared_chords = (np.diff(at_places, axis=0) ** 2).mean(axis=1)
    position = np.interp(grid, places, np.arange(len(places)))
    gap = position.astype(int).clip(max=len(places) - 2)
    return _BENDING**2 * squared_chords[gap] * 4 * (position - gap) * (1 - position + gap)


def _matern(first: np.ndarray, second: np.ndarray, length: float) -> np.ndarray:
    """The Matérn correlation of order 3/2."""
    distances = math.sqrt(3) * np.abs(first[:, None] - second) / length
    return (1 + distances) * np.exp(-distances)
