"""Finds the posterior of the change in each parameter, with more simulations for the leading candidates."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import logsumexp, softmax

from heterocyst.inference.explanation.axes import DECADES, FACTORS, Axis, rounded, towards_refusals
from heterocyst.inference.explanation.control import Control, Points
from heterocyst.inference.explanation.likelihood import Curve, Likelihood
from heterocyst.inference.explanation.simulator import TOO_COSTLY, Run, Simulated, Simulator
from heterocyst.inference.explanation.statistics import Measured

_NONE_PROBABILITY = 0.6
_FEWEST_SHARES = 4  # of the rest, so that a single parameter is not as likely as `none`
_FIRST_FILAMENTS, _COVARIANCE_FILAMENTS = 8, 96
# In each round: how many candidates are simulated further, at which posterior quantiles, with how many filaments
_ROUNDS = (
    (12, (0.5,), 24),
    (12, (0.25, 0.75), 24),
    (12, (0.5,), 48),
    (8, (0.1, 0.9), 48),
    (6, (0.25, 0.75), 96),
    (5, (0.5,), 192),
)
_NEW_COVARIANCE_AFTER = (0, 3)  # these rounds
_BISECTIONS = 5  # of the gap between an accepted and a refused value
_HOPELESS = 15  # A candidate whose score could not come this near to the best is simulated no further.
_SETTLED = 0.1  # Nor is one whose score could rise by no more than this.
_CLEAR_LEAD = 2  # of `none`, at which the search ends
_VISIBLE = 4  # times the squared distance that Monte Carlo error gives
_LEVEL, _OPEN_END = 0.95, 2  # An interval is open where the log likelihood at the end is within this of its maximum.
_LOSS_SHARE = 0.15  # of the posterior, above which a complete loss is the estimate


@dataclass(frozen=True)
class Posterior:
    """The posterior of one parameter's value, if that parameter is the one that has changed."""

    axis: Axis
    grid: np.ndarray
    curve: Curve
    log_odds: np.ndarray  # of each point of the grid, against `none`

    @property
    def score(self) -> float:
        return float(logsumexp(self.log_odds))

    @property
    def hope(self) -> float:
        """The score without the penalty for the uncertainty that more simulations would remove."""
        return float(logsumexp(self.open_log_odds + self.curve.log_determinant / 2))

    @property
    def open_log_odds(self) -> np.ndarray:
        """The log odds if any value may fit where nothing was simulated."""
        return self.log_odds + (self.curve.chi_square - self.curve.least_chi_square) / 2

    @property
    def best(self) -> int:
        """The position of the estimate on the grid."""
        weights = softmax(self.log_odds)
        return 0 if weights[0] > _LOSS_SHARE else 1 + int(weights[1:].argmax())

    @property
    def value(self) -> float:
        return self.axis.value(self.grid[self.best])

    def quantile(self, fraction: float) -> float:
        return self.axis.value(self.grid[np.searchsorted(softmax(self.open_log_odds).cumsum(), fraction)])

    def interval(self, margin: float) -> tuple[float, float]:
        """Returns the credible interval, widened to the next points of the grid and then by this relative margin."""
        ends = np.searchsorted(softmax(self.log_odds).cumsum(), [(1 - _LEVEL) / 2, (1 + _LEVEL) / 2])
        likelihood = self.curve.log_likelihood
        is_open = likelihood > likelihood.max() - _OPEN_END
        if is_open[0] or is_open[-1]:  # The other end then lies at a steep edge, which few simulations have located.
            rejected = np.flatnonzero(self.curve.least_chi_square > self.curve.chi_square[self.best] + 2 * _OPEN_END)
            edges = (
                rejected[rejected < self.best].max(initial=-1),
                rejected[rejected > self.best].min(initial=len(is_open)),
            )
            ends = np.append(ends, np.add(edges, [1, -1]))
        first, last = np.clip([min(*ends, self.best) - 1, max(*ends, self.best) + 1], 0, len(self.grid) - 1)
        near = 0.0 if is_open[0] else rounded(self.axis.value(self.grid[first]) / (1 + margin))
        far = rounded(self.axis.value(self.grid[last]) * (1 + margin))
        far = math.copysign(math.inf, self.axis.last) if is_open[-1] else far
        return min(near, far), max(near, far)


class Search:
    """The simulations that all strains share, which are a few values of each parameter."""

    def __init__(self, simulator: Simulator, control: Control, weights: Mapping[str, float]) -> None:
        self._simulator, self._control, self._weights = simulator, control, weights
        values = simulator.model.parameters | control.changes
        first = [
            (name, value)
            for name in weights
            for value in ([rounded(values[name] * factor) for factor in FACTORS] if values[name] else DECADES)
        ]
        self._points = self._extended(control.near, first, _FIRST_FILAMENTS, 0, 1)
        for _ in range(_BISECTIONS):
            self._points = self._extended(self._points, self._nearer_to_refusals(values), _FIRST_FILAMENTS, 0, 0)
        self._axes = {
            name: Axis.around(values[name]) if values[name] else self._axis_from_zero(points)
            for name, points in self._points.items()
            if points
        }
        self.refused = [name for name in weights if name not in self._axes]

    def posteriors(self, strain: Measured) -> tuple[Likelihood, dict[str, Posterior]]:
        """Returns the strain's likelihood, and the posterior of each parameter."""
        control, points = self._control, self._points
        likelihood = control.likelihood_of(strain, control.simulated)
        found = {name: self._posterior(name, likelihood, points) for name in self._axes}
        for number, (count, quantiles, filaments) in enumerate(_ROUNDS if found else ()):
            top = max(each.score for each in found.values())
            if top < -_CLEAR_LEAD and number:
                break
            hopeful = [name for name, each in found.items() if each.hope > max(top - _HOPELESS, each.score + _SETTLED)]
            hopeful = sorted(hopeful, key=lambda name: -found[name].hope - logsumexp(found[name].open_log_odds))[:count]
            wanted = [(name, found[name].quantile(each)) for name in hopeful for each in quantiles]
            points = self._extended(points, wanted, filaments, 1 + number, 0.2)
            found |= {name: self._posterior(name, likelihood, points) for name in hopeful}
            best = max(found, key=lambda name: found[name].score)
            if number in _NEW_COVARIANCE_AFTER and found[best].score > 0:
                before = len(points[best])
                points = self._extended(points, [(best, found[best].value)], _COVARIANCE_FILAMENTS, number, 0.1)
                if len(points[best]) > before:
                    likelihood = control.likelihood_of(strain, points[best][-1][1])
                found = {name: self._posterior(name, likelihood, points) for name in self._axes}
        return likelihood, found

    def _extended(
        self, points: Points, wanted: Sequence[tuple[str, float]], filaments: int, batch: int, share: float
    ) -> Points:
        """Returns the points with these values too, apart from those that cannot be simulated."""
        runs = [
            Run(self._control.changes | {name: value}, filaments, 10 * batch + wanted[:at].count((name, value)))
            for at, (name, value) in enumerate(wanted)
        ]
        extended = {name: [*each] for name, each in points.items()}
        for (name, value), result in zip(wanted, self._simulator.run(runs, share), strict=True):
            extended[name] += [(value, result)] if isinstance(result, Simulated) else []
        return extended

    def _nearer_to_refusals(self, values: Mapping[str, float]) -> list[tuple[str, float]]:
        """Returns values that narrow the gaps to those that the model refuses, for parameters that are not 0."""
        refused: dict[str, list[float]] = {}
        for each in self._simulator.skipped(self._control.changes):
            if each.reason != TOO_COSTLY and values[each.parameter]:
                refused.setdefault(each.parameter, []).append(each.value)
        return [
            (name, value)
            for name, each in refused.items()
            for value in towards_refusals([values[name], *(value for value, _ in self._points[name])], each)
        ]

    def _axis_from_zero(self, points: list[tuple[float, Simulated]]) -> Axis:
        """Returns the decades over which a parameter that is 0 in the control changes the statistics."""
        likelihood, changing = self._control.likelihood, []
        for (low, first), (high, second) in itertools.pairwise(points):
            difference = likelihood.point(first).residuals - likelihood.point(second).residuals
            noise = likelihood.noise(first) + likelihood.noise(second)
            if (difference**2).sum() > _VISIBLE * noise * (difference.size + _VISIBLE) + 1:
                changing += [low, high]
        low, high = (changing[0], changing[-1]) if changing else (points[0][0], points[-1][0])
        return Axis(0.0, low / 3, min(10 * high, points[-1][0]))

    def _posterior(self, name: str, likelihood: Likelihood, points: Points) -> Posterior:
        axis, base = self._axes[name], self._control.simulated
        known = [(axis.control_value, base), *(each for each in points[name] if each[0] / axis.last < 1.01)]
        places = [(axis.coordinate(value), simulated) for value, simulated in known]
        grid, prior = axis.prior()
        coordinates = [place for place, _ in places]
        inside = (grid >= min(coordinates) - grid[1] / 2) & (grid <= max(coordinates) + grid[1] / 2)
        grid, prior = grid[inside], prior[inside]
        odds = (1 / _NONE_PROBABILITY - 1) * self._weights[name] / max(sum(self._weights.values()), _FEWEST_SHARES)
        log_prior, curve = np.log(odds * prior + np.finfo(float).tiny), likelihood.curve(places, grid)
        log_odds = log_prior + curve.log_likelihood - likelihood.point(base).log_likelihood
        return Posterior(axis, grid, curve, log_odds)
