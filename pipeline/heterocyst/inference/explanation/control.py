"""Adjusts a model to the control, and carries what misfit remains over to the other strains."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from heterocyst.common.errors import HeterocystError
from heterocyst.inference.explanation.axes import NEAR_FACTOR, rounded
from heterocyst.inference.explanation.likelihood import Likelihood
from heterocyst.inference.explanation.results import Fit
from heterocyst.inference.explanation.simulator import Run, Simulated, Simulator
from heterocyst.inference.explanation.statistics import Measured
from heterocyst.inference.explanation.variation import Variation, estimate_components, log_density

_FILAMENTS, _NEAR_FILAMENTS, _TRIAL_FILAMENTS = 256, 12, 48
_GOOD_ENOUGH = 0.1  # the p value above which only a clear gain leads to an adjustment
_ITERATIONS, _MOST_PER_STEP = 4, 5
_STEP_SD, _LONGEST_STEP = 0.3, 0.7  # in the logarithm of a parameter
_STEP_LENGTHS = (1.4, 1.0, 0.6, 0.3)
_LEAST_GAIN, _CLEAR_GAIN = 2, 5  # in log likelihood, for one more parameter or one more step
_ONE_SIDED = 3  # If the response to one side is this many times that to the other, it is not linear.
# The prior of the offset between the model and the lab: that of a small change in every parameter, plus a multiple of
# the control's own covariance
_OFFSET_SD, _OFFSET_IF_UNCHANGED, _OFFSET_IF_ADJUSTED = 0.05, 0.25, 4
_RESPONSE_ERROR_IF_UNCHANGED, _RESPONSE_ERROR_IF_ADJUSTED = 0.03, 0.15

Points = dict[str, list[tuple[float, Simulated]]]  # for each parameter, the simulations at some of its values


@dataclass(frozen=True)
class Control:
    """The model at one set of values, compared with the control."""

    changes: dict[str, float]
    simulated: Simulated
    near: Points  # at a slightly lower and higher value of each parameter
    sensitivities: dict[str, np.ndarray]  # of the statistics to the logarithm of each parameter
    variation: Variation
    likelihood: Likelihood

    @property
    def fit(self) -> Fit:
        return self.likelihood.fit(self.likelihood.point(self.simulated))

    @property
    def response_error(self) -> float:
        """The relative error that is allowed for in the effect of a change, as the control's values are uncertain."""
        return _RESPONSE_ERROR_IF_UNCHANGED if self._is_unchanged else _RESPONSE_ERROR_IF_ADJUSTED

    @property
    def _is_unchanged(self) -> bool:
        return not self.changes and self.fit.p_value > _GOOD_ENOUGH

    def likelihood_of(self, strain: Measured, like: Simulated) -> Likelihood:
        """Returns the likelihood of a strain whose filaments vary `like` these.

        The control's residual, shrunk as the prior of the offset asks, is added to every prediction.
        """
        control, transfer = self.variation.measured, _transfer(self.variation.measured, strain)
        sampling, cells = strain.sampling_covariance(like)
        variation = Variation(strain, sampling, transfer @ self.variation.of_parameters @ transfer.T)
        components = estimate_components([self.variation, variation])
        own, is_unchanged = self.variation.covariance(components), self._is_unchanged
        residual = control.values - control.predicted(self.simulated)
        multiple = _OFFSET_IF_UNCHANGED if is_unchanged else _OFFSET_IF_ADJUSTED
        prior = _OFFSET_SD**2 * self.variation.of_parameters + multiple * own
        prior += 0 if is_unchanged else np.diag(residual**2) + np.outer(residual, residual) * len(residual)
        gain = transfer @ prior @ np.linalg.inv(prior + own)
        offset, covariance = gain @ residual, variation.covariance(components) + gain @ own @ transfer.T
        difference = (strain.values - strain.predicted(self.simulated) - offset).clip(-1, 1)
        is_borrowed = np.array([entry not in control.entries for entry in strain.entries])
        covariance += np.diag((self.response_error * difference) ** 2 + is_borrowed * offset**2)
        covariance += sampling * cells / self.simulated.cells
        return _likelihood(strain, offset, (covariance + covariance.T) / 2, sampling, cells)


def adjust(simulator: Simulator, measured: Measured, weights: Mapping[str, float]) -> Control:
    """Changes as few of these parameters as the control needs, by Gauss-Newton steps with a line search."""
    control = _compared(simulator, measured, {}, weights)
    for _ in range(_ITERATIONS):
        if not (step := _step(control, weights)):
            break
        values = simulator.model.parameters | control.changes
        trials = [
            control.changes | {name: rounded(values[name] * math.exp(length * each)) for name, each in step.items()}
            for length in _STEP_LENGTHS
        ]
        results = simulator.run([Run(each, _TRIAL_FILAMENTS) for each in trials], 0.05)
        now, *misses = (_miss(control.likelihood, each) for each in (control.simulated, *results))
        if min(misses) > now - 2 * _LEAST_GAIN:
            break
        control = _compared(simulator, measured, trials[int(np.argmin(misses))], weights)
    return control


def _miss(likelihood: Likelihood, result: Simulated | HeterocystError) -> float:
    if not isinstance(result, Simulated):
        return math.inf
    residual = likelihood.residual(result)
    return residual @ residual - len(residual) * likelihood.noise(result)


def _compared(
    simulator: Simulator, measured: Measured, changes: dict[str, float], weights: Mapping[str, float]
) -> Control:
    values = simulator.model.parameters | changes
    factors = 1 / NEAR_FACTOR, NEAR_FACTOR
    steps = [(name, rounded(values[name] * factor)) for name in weights if values[name] for factor in factors]
    runs = [Run(changes | {name: value}, _NEAR_FILAMENTS) for name, value in steps]
    simulated, *results = simulator.run([Run(changes, _FILAMENTS, estimate_error=True), *runs], 0.4)
    if not isinstance(simulated, Simulated):
        raise simulated
    near: Points = {name: [] for name in weights}
    for (name, value), result in zip(steps, results, strict=True):
        near[name] += [(value, result)] if isinstance(result, Simulated) else []
    sampling, cells = measured.sampling_covariance(simulated)
    plain = Likelihood(measured, np.zeros(len(sampling)), sampling, cells)
    slopes = {name: _sensitivity(plain, simulated, values[name], each) for name, each in near.items() if each}
    of_parameters = sum((weights[name] * np.outer(each, each) for name, each in slopes.items()), 0 * sampling)
    variation = Variation(measured, sampling, of_parameters)
    covariance = variation.covariance(estimate_components([variation])) + sampling * cells / simulated.cells
    likelihood = _likelihood(measured, np.zeros(len(sampling)), covariance, sampling, cells)
    return Control(changes, simulated, near, slopes, variation, likelihood)


def _likelihood(
    measured: Measured, offset: np.ndarray, covariance: np.ndarray, sampling: np.ndarray, cells: float
) -> Likelihood:
    share = np.trace(np.linalg.solve(covariance, sampling)) / len(offset)
    return Likelihood(measured, offset, covariance, cells * share)


def _sensitivity(
    likelihood: Likelihood, centre: Simulated, value: float, sides: Sequence[tuple[float, Simulated]]
) -> np.ndarray:
    """Returns a finite difference, shrunk by its Monte Carlo error (James and Stein 1961)."""

    def distance(first: Simulated, second: Simulated) -> float:
        return float(np.linalg.norm(likelihood.residual(first) - likelihood.residual(second)))

    (start, first), *other = sorted(sides, key=lambda side: distance(side[1], centre))
    is_linear = other and distance(other[0][1], centre) < _ONE_SIDED * distance(first, centre)
    end, second = other[0] if is_linear else (value, centre)
    difference = likelihood.measured.predicted(second) - likelihood.measured.predicted(first)
    noise = len(difference) * (likelihood.noise(first) + likelihood.noise(second))
    return difference / math.log(end / start) * (1 - noise / max(distance(first, second) ** 2, noise))


def _step(control: Control, weights: Mapping[str, float]) -> dict[str, float]:
    """Returns a ridge regression's step in the logarithms of the parameters that forward selection chooses."""
    measured, slopes = control.variation.measured, control.sensitivities
    residual, covariance = measured.values - measured.predicted(control.simulated), control.likelihood.covariance
    terms = {name: weights[name] * _STEP_SD**2 * np.outer(each, each) for name, each in slopes.items()}
    chosen: list[str] = []
    gain = _CLEAR_GAIN if control.fit.p_value > _GOOD_ENOUGH else _LEAST_GAIN
    while terms and len(chosen) < _MOST_PER_STEP:
        densities = {
            name: log_density(residual, covariance + term) + math.log(weights[name]) for name, term in terms.items()
        }
        best = max(densities, key=densities.__getitem__)
        if densities[best] < log_density(residual, covariance) + (_LEAST_GAIN if chosen else gain):
            break
        covariance = covariance + terms.pop(best)
        chosen.append(best)
    step = {name: weights[name] * _STEP_SD**2 * slopes[name] @ np.linalg.solve(covariance, residual) for name in chosen}
    shortening = max([1, *(abs(each) / _LONGEST_STEP for each in step.values())])
    return {name: each / shortening for name, each in step.items()}


def _transfer(control: Measured, strain: Measured) -> np.ndarray:
    """Returns the matrix that takes an offset to a strain's entries, each from the control's nearest time.

    The offset of a percentage vanishes with that percentage.
    """
    transfer = np.zeros((len(strain.entries), len(control.entries)))
    for row, (time, name) in enumerate(strain.entries):
        if same := [column for column, (_, other) in enumerate(control.entries) if other == name]:
            column = min(same, key=lambda each: abs(control.times[each] - time))
            is_rarer = not strain.statistics[row].unit and strain.values[row] < control.values[column]
            transfer[row, column] = strain.values[row] / control.values[column] if is_rarer else 1
    return transfer
