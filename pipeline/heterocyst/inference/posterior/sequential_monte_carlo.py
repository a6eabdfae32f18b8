"""Samples a density on the unit cube by sequential Monte Carlo with adaptive tempering (Del Moral et al. 2006).

The particles live on the probit scale, where the uniform prior is a standard normal distribution without any edges.
"""

from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq
from scipy.special import ndtr

_EFFECTIVE_FRACTION = 0.5  # Each stage raises the exponent until the effective sample falls to this fraction.
_MOVES = 12  # The Metropolis steps of each stage
_ACCEPTANCE = 0.3  # The length of those steps is adapted to give this rate.
_JITTER = 1e-12  # This keeps the covariance of the particles positive definite.

Loss = Callable[[np.ndarray], np.ndarray]  # From points in rows to a value for each, which is infinite if impossible


def tempered_draws(loss: Loss, dimensions: int, count: int, random: np.random.Generator) -> np.ndarray:
    """Returns `count` draws from the density that is proportional to exp(-loss)."""
    particles = random.normal(size=(count, dimensions))
    losses = loss(ndtr(particles))
    remaining, length = 1.0, 0.5
    while remaining > 0:
        possible = np.flatnonzero(np.isfinite(losses))
        excess = losses[possible] - losses[possible].min()
        increment = _next_increment(excess, remaining)
        remaining -= increment
        chosen = possible[_systematic_resample(np.exp(-increment * excess), count, random)]
        particles, losses = particles[chosen], losses[chosen]
        length = _move(particles, losses, loss, 1 - remaining, length, random)
    return ndtr(random.permutation(particles))


def _next_increment(excess: np.ndarray, remaining: float) -> float:
    def surplus(increment: float) -> float:
        weights = np.exp(-increment * excess)
        return weights.mean() ** 2 / np.square(weights).mean() - _EFFECTIVE_FRACTION

    return remaining if surplus(remaining) >= 0 else brentq(surplus, 0, remaining, xtol=1e-300, rtol=1e-3, maxiter=2000)


def _systematic_resample(weights: np.ndarray, count: int, random: np.random.Generator) -> np.ndarray:
    cumulative = np.cumsum(weights)
    return np.searchsorted(cumulative, (random.random() + np.arange(count)) / count * cumulative[-1])


def _move(
    particles: np.ndarray, losses: np.ndarray, loss: Loss, exponent: float, length: float, random: np.random.Generator
) -> float:
    """Moves the particles and their losses in place, and returns the adapted length of a step.

    The proposal is the preconditioned Crank-Nicolson one (Cotter et al. 2013), around a normal fit to the particles.
    """
    mean = particles.mean(axis=0)
    factor = np.linalg.cholesky(np.atleast_2d(np.cov(particles.T)) + _JITTER * np.eye(len(mean)))
    whitened = np.linalg.solve(factor, (particles - mean).T).T

    def energy(points: np.ndarray, white: np.ndarray, values: np.ndarray) -> np.ndarray:
        return exponent * values + (np.square(points).sum(axis=1) - np.square(white).sum(axis=1)) / 2

    for _ in range(_MOVES):
        new_whitened = np.sqrt(1 - length**2) * whitened + length * random.normal(size=whitened.shape)
        new = mean + new_whitened @ factor.T
        new_losses = loss(ndtr(new))
        rise = energy(new, new_whitened, new_losses) - energy(particles, whitened, losses)
        accepted = rise < random.exponential(size=len(rise))
        for current, proposed in ((particles, new), (whitened, new_whitened), (losses, new_losses)):
            current[accepted] = proposed[accepted]
        length = min(length * np.exp(accepted.mean() - _ACCEPTANCE), 1)
    return length
