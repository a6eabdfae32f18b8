"""How fast Langevin noise departs from the master equation, in each sampled cell.

The two have the same drift and the same variance per hour (Gillespie 2000). So their means and variances part only
where noise is clipped at 0, or where a rate law reads a fraction of a molecule, which may even make it negative.
"""

import functools
import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from heterocyst.filament.integrator_choice.cell_samples import CellSample
from heterocyst.filament.memory.layout import MAX_RATE_TIMES_STEP
from heterocyst.model.formulas.tree import TIME, Formula, evaluate_all, names_in
from heterocyst.model.network.turnover import may_be_negative

_DIFFERENCE_STEP = 1e-6  # of a variable's largest value
_DAMPING = 0.25  # the coefficient gamma of RODAS4, by which its steps damp noise
_SCORES = np.linspace(0, 6, 121)  # standard deviations; past the last one, nothing is clipped
_TAIL = np.array([math.erfc(score / math.sqrt(2)) / 2 for score in _SCORES])
_DENSITY = np.exp(-(_SCORES**2) / 2) / math.sqrt(2 * math.pi)
# Of a standard Gaussian number: the mean gained by clipping it at -z, and the variance lost by clipping it at ±z
_MEAN_GAINED, _VARIANCE_LOST = _DENSITY - _SCORES * _TAIL, 2 * (_SCORES * _DENSITY + (1 - _SCORES**2) * _TAIL)


class Draw(NamedTuple):
    """One Gaussian number of the noise."""

    sizes: dict[int, np.ndarray]  # its signed standard deviation per root of an hour, by the variable that it moves
    is_symmetric: bool  # whether it is clipped on both sides, which keeps its mean

    @property
    def covariances(self) -> dict[tuple[int, int], np.ndarray]:
        return {(row, column): a * b for row, a in self.sizes.items() for column, b in self.sizes.items()}


class Defects:
    """Arrays by time and cell, in rates per hour. Variables go by their number."""

    def __init__(self, sample: CellSample, steps: list[int]) -> None:
        setup, model = sample.setup, sample.setup.model
        self._setup, self._sample = setup, sample
        steps = [step * setup.method.divisions for step in steps]
        self.names, self.hours = model.network.variables, np.array(steps) * setup.timing.dt
        changes = [math.ceil(setup.timing.position(step.at)) for step in model.protocol]
        phases = [(model, *model.phases)[number] for number in np.searchsorted(changes, steps, "right")]

        @functools.cache
        def constant(name: str) -> Any:
            values = [phase.values[name] for phase in phases]
            return values[0] if len(set(values)) == 1 else np.array(values)[:, None]

        self._constant = constant
        self._state = dict(zip((*setup.network.variables, model.description.flag or ""), sample.values, strict=True))
        self._state[TIME] = self.hours[:, None]
        self.values = sample.values[: len(self.names)]
        self._strength, *self._volumes = self.evaluate(
            [model.coupling.formula(model.description.noise.strength), *map(setup.network.amount_per_value, self.names)]
        )
        listed = model.description.noise.species
        # The value of one molecule, or 0 for a variable that is continuous in the master equation too
        self.molecules = [
            self._strength / each * (name in listed) for name, each in zip(self.names, self._volumes, strict=True)
        ]
        self._drifts = self.evaluate(setup.network.drifts[name] for name in self.names)
        self.jacobian: dict[tuple[int, int], np.ndarray] = {}
        self.misread: dict[tuple[int, int], np.ndarray] = {}  # the error of a drift, by the species that it reads
        self.exchange: dict[int, np.ndarray] = {}  # the rate at which a species diffuses to both neighbours
        self._rounded_down: dict[str, np.ndarray] = {}
        self.draws = [*self._reaction_draws()]
        for number in range(len(self.names)):
            self._read_whole_molecules(number)
        self._add_transport()

    def evaluate(self, formulas: Iterable[Formula], changed: Mapping[str, np.ndarray] | None = None) -> list[Any]:
        state = {**self._state, **(changed or {})}
        return evaluate_all(formulas, lambda name: state[name] if name in state else self._constant(name))

    def added(self) -> Iterator[tuple[int, np.ndarray]]:
        """What a species gains because Euler's method sets it to 0 wherever its own noise takes it below."""
        for draw in self.draws:
            for number, size in () if draw.is_symmetric else draw.sizes.items():
                if not self._setup.variables["implicit"][number]:  # which takes what it lacks from its neighbours
                    gained = np.interp(self._score(number, size), _SCORES, _MEAN_GAINED, right=0)
                    yield number, gained * size / np.sqrt(self._step)

    def lost(self, draw: Draw) -> tuple[Any, dict[int, np.ndarray]]:
        """The fraction of its variance that symmetric clipping removes; and that if only one species were short."""
        if not draw.is_symmetric:
            return 0.0, {}
        each = {n: np.interp(self._score(n, size), _SCORES, _VARIANCE_LOST, right=0) for n, size in draw.sizes.items()}
        return functools.reduce(np.maximum, each.values()), each

    def backward_draws(self) -> Iterator[Draw]:
        """The surplus noise of a rate that is negative only between whole numbers, as 1 - G is for a promoter G.

        Langevin noise takes its absolute value, and so counts it twice more than the master equation does.
        """
        network = self._setup.network
        reactions = [each for each in network.reactions if not each.reversible and may_be_negative(each.rate)]
        for reaction, rate in zip(reactions, self.evaluate(each.rate for each in reactions), strict=True):
            if np.any(rate < 0) and not reaction.changes.keys().isdisjoint(self._setup.model.description.noise.species):
                (whole,) = self.evaluate([reaction.rate], self._rounded_down)
                size = np.sqrt(np.where((rate < 0) & (whole >= 0), -2 * rate * self._strength, 0.0))
                effects = self.evaluate(network.effect(reaction, name) for name in reaction.changes)
                numbers = map(self.names.index, reaction.changes)
                yield Draw({number: effect * size for number, effect in zip(numbers, effects, strict=True)}, False)

    def _score(self, number: int, size: np.ndarray) -> np.ndarray:
        """By how many standard deviations of this noise a step without noise would end above 0."""
        step = self._step
        if self._setup.variables["implicit"][number]:  # its neighbours fill it up within the step
            step = np.minimum(step, np.divide(MAX_RATE_TIMES_STEP, self.exchange.get(number, 0.0)))
        score = np.abs(self.values[number] + self._drifts[number] * step) / (np.abs(size) * np.sqrt(step))
        if self._setup.method.is_rosenbrock and not np.any(self.molecules[number]):
            # An unlisted species only passes noise on. That happens in whole steps, whose damping widens its limit.
            whole = self._setup.timing.dt
            damping = 1 + _DAMPING * whole * np.abs(self.jacobian.get((number, number), 0.0))
            score = score * damping**2 * np.sqrt(step / whole)
        return np.where(self._sample.signed[number] | np.isnan(score), np.inf, score)

    @functools.cached_property
    def _step(self) -> Any:
        """Before a kept state, Rosenbrock's steps shrink until they resolve the fastest species."""
        step = self._setup.timing.dt
        if not self._setup.method.is_rosenbrock:
            return step
        rates = (np.abs(rate) for (row, column), rate in self.jacobian.items() if row == column)
        return MAX_RATE_TIMES_STEP / functools.reduce(np.fmax, rates, MAX_RATE_TIMES_STEP / step)

    def _reaction_draws(self) -> Iterator[Draw]:
        noise, number = self._setup.model.noise, self.names.index
        values = iter(self.evaluate(noise.formulas))
        for name in noise.variances:
            yield Draw({number(name): np.sqrt(next(values) * self._strength)}, self._setup.method.is_rosenbrock)
        for channel in noise.channels:
            yield Draw({number(name): next(values) * np.sqrt(self._strength) for name in channel}, True)

    def _read_whole_molecules(self, number: int) -> None:
        """Evaluates the drifts at the whole numbers on either side, which gives their slope and their interpolation."""
        name, values, drifts = self.names[number], self.values[number], self._setup.network.drifts
        readers = [row for row, each in enumerate(self.names) if name in names_in(drifts[each])]
        spacing = np.maximum(self.molecules[number], _DIFFERENCE_STEP * (np.abs(values).max() or 1))
        below = np.where(spacing == self.molecules[number], np.floor(values / spacing) * spacing, values)
        self._rounded_down[name] = below
        sides = self.evaluate((drifts[self.names[row]] for row in readers), {name: np.array([below, below + spacing])})
        for row, (lower, upper) in zip(readers, sides, strict=True):
            self.jacobian[row, number] = slope = (upper - lower) / spacing
            if np.any(self.molecules[number]):
                self.misread[row, number] = self._drifts[row] - lower - slope * (values - below)

    def _add_transport(self) -> None:
        """In the Jacobian, a cell's neighbours are like itself."""
        model = self._setup.model
        for route in model.description.transport:
            source, target = self.names.index(route.species), self.names.index(route.target)
            (rate,), ratio = self.evaluate([model.coupling.formula(route.rate)]), self._volumes[source]
            ratio = ratio / self._volumes[target]
            leaving, arriving = 2 * rate * self.values[source], rate * self._sample.neighbours[source]
            self._drifts[source] = self._drifts[source] - leaving
            self._drifts[target] = self._drifts[target] + arriving * ratio
            if source == target:
                self.exchange[source] = self.exchange.get(source, 0.0) + 2 * rate
            else:
                self.jacobian[source, source] = self.jacobian.get((source, source), 0.0) - 2 * rate
                self.jacobian[target, source] = self.jacobian.get((target, source), 0.0) + 2 * rate * ratio
            for number, flow in ((source, leaving), (target, arriving * ratio**2)) if model.is_noisy(route) else ():
                size = np.sqrt(np.abs(flow) * self._strength / self._volumes[source])
                self.draws.append(Draw({number: size}, True))
