"""Random whole numbers of molecules: rounding that keeps the mean, and the binomial distribution."""

import math

import numpy as np

from heterocyst.filament.kernel.random_numbers import ROUNDING_STREAM, mix_key, replicate_key, uniform
from heterocyst.filament.kernel.simd import inline, subroutine
from heterocyst.filament.kernel.state import State, record, values_of

_ROUNDING, _RELATIVE_ROUNDING = 1e-9, 1e-14  # a count that is this close to a whole number is that number
_LEAST_MEAN_FOR_REJECTION = 10
_MOST_BY_INVERSION = 100  # with a mean below 10, the chance of more is under 1e-60
_LEAST_FOR_STIRLING = 10
_LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2


@inline
def molecules_in(value: float, molecule: float) -> float:
    return np.rint(value / molecule)


@inline
def is_negative_count(count: float) -> bool:
    return count < -_ROUNDING


@inline
def whole_molecules(value: float, molecule: float, key: int) -> float:
    """The value, rounded up or down at random to a multiple of `molecule`, so that its mean is kept."""
    count, nearest = value / molecule, molecules_in(value, molecule)
    if abs(count - nearest) <= _ROUNDING + _RELATIVE_ROUNDING * nearest:
        return nearest * molecule
    return (np.floor(count) + (uniform(key) < count - np.floor(count))) * molecule


@subroutine
def round_counts(state: State) -> None:
    """Makes each counted species a whole number of molecules, after it may have been given any value."""
    run = state.run
    run.random.roundings += 1  # not the step, since several steps of a protocol may share one
    key = mix_key(mix_key(replicate_key(run), ROUNDING_STREAM), run.random.roundings)
    for number in range(run.counts.dynamic):
        molecule, values = record(state.variables, number).molecule, values_of(state, number)
        for cell in range(run.count if molecule > 0 else 0):
            values[cell] = whole_molecules(values[cell], molecule, mix_key(mix_key(key, number), cell))


@subroutine
def binomial(trials: float, chance: float, key: int) -> float:
    """An exact binomial number, in a time that does not grow with the number of trials."""
    p = min(chance, 1 - chance)
    if not (p > 0 and 0 < trials < math.inf):
        rarer = 0.0
    elif trials * p < _LEAST_MEAN_FOR_REJECTION:
        rarer = _by_inversion(trials, p, key)
    else:
        rarer = _by_transformed_rejection(trials, p, key)
    return rarer if chance <= 0.5 else trials - rarer


@inline
def _by_inversion(n: float, p: float, key: int) -> float:
    """The algorithm BINV of Kachitvichyanukul and Schmeiser (1988)."""
    left = uniform(key)
    if left < 1 - n * p:  # the chance of 0 is no lower, and in dilution this nearly always settles it
        return 0.0
    k, mass = 0.0, math.exp(n * math.log1p(-p))
    while left > mass and k < min(n, _MOST_BY_INVERSION):
        left -= mass
        k += 1
        mass *= (n - k + 1) / k * p / (1 - p)
    return k


@inline
def _by_transformed_rejection(n: float, p: float, key: int) -> float:
    """The algorithm BTRS of Hörmann (1993), with his constants and names. It accepts over 70% of its attempts."""
    sd, mode = math.sqrt(n * p * (1 - p)), np.floor((n + 1) * p)
    b = 1.15 + 2.53 * sd
    a, c = -0.0873 + 0.0248 * b + 0.01 * p, n * p + 0.5
    alpha, v_r = (2.83 + 5.1 / b) * sd, 0.92 - 4.2 / b
    while True:
        u, v, key = uniform(mix_key(key, 0)) - 0.5, uniform(mix_key(key, 1)), mix_key(key, 2)
        u_s = 0.5 - abs(u)
        k = np.floor((2 * a / u_s + b) * u + c)
        if 0 <= k <= n and (
            (u_s >= 0.07 and v <= v_r) or math.log(v * alpha / (a / u_s**2 + b)) <= _log_mass_ratio(n, p, k, mode)
        ):
            return k


@inline
def _log_mass_ratio(n: float, p: float, k: float, mode: float) -> float:
    """ln(P(k) / P(mode)) by Stirling's series, since a difference of log-factorials loses all digits if n is large."""
    beyond = k - mode
    return (
        beyond * math.log((n - k + 1) * p / ((k + 1) * (1 - p)))
        - (mode + 0.5) * math.log1p(beyond / (mode + 1))
        - (n - mode + 0.5) * math.log1p(-beyond / (n - mode + 1))
        + (_stirling_error(mode) + _stirling_error(n - mode) - _stirling_error(k) - _stirling_error(n - k))
    )


@subroutine
def _stirling_error(k: float) -> float:
    """What Stirling's formula in k + 1 lacks of ln(k!)."""
    x = k + 1
    if k >= _LEAST_FOR_STIRLING:
        return (1 / 12 - (1 / 360 - 1 / 1260 / x**2) / x**2) / x
    factorial = 1.0
    for factor in range(2, int(x)):
        factorial *= factor
    return math.log(factorial) - (k + 0.5) * math.log(x) + x - _LOG_ROOT_TWO_PI
