"""The measurements that a claim's criteria may use. docs/explanation/claims.md lists them.

Each gives leave-one-out estimates, so arithmetic on them carries its standard error along,
correlations between times and conditions included.
"""

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from heterocyst.analysis.patterns import in_units, leave_one_out
from heterocyst.analysis.sensitivity import sensitivities
from heterocyst.analysis.single_cells import mean_of
from heterocyst.analysis.statistics import with_distances
from heterocyst.analysis.summaries import Summaries
from heterocyst.common.errors import HeterocystError, suggest
from heterocyst.common.quantities import QUANTITIES
from heterocyst.storage.reader import Ensemble, column_for

_MAX_UNITS = 192  # More jackknife units would cost time and barely improve an error.
_MAX_CYCLES = 6  # An oscillation is looked for with between one and this many cycles in its window.
_TRIAL_PERIODS = 600
_MIN_OSCILLATION_SAMPLES = 2 * _MAX_CYCLES
_FUNCTIONS = (
    "swing",
    "period",
    "level",
    "level_near",
    "level_at",
    "committed",
    "sensitivity",
    "other_sensitivities",
    "growth_rate",
    "abs",
)


class NotRun(Exception):
    """The run lacks something that a measurement needs, which the message names."""


class Measures:
    """The measurements of one run. Calling it evaluates a name or a function in a criterion's formula.

    The replicates of every ensemble are grouped into the same number of jackknife `units`, so that estimates of
    different conditions can be combined.
    """

    def __init__(
        self, ensembles: Mapping[str, Ensemble], sensitivity: pd.DataFrame | None, growth: pd.DataFrame | None
    ) -> None:
        self._ensembles, self._perturbed, self._growth = ensembles, sensitivity, growth
        counts = [ensemble.provenance["settings"]["replicates"] for ensemble in ensembles.values()]
        if sensitivity is not None:
            counts.append(sensitivity["replicate"].nunique())
        self.units = min([_MAX_UNITS, *counts])
        self.fewest_units = self.units  # The fewest that a measurement rested on since this was last reset
        self._estimates = functools.cache(self._read_estimates)
        self._states = functools.cache(lambda name: with_distances(self._ensemble(name).cell_states()))

    def __call__(self, name: str, *arguments: Any) -> Any:
        if not arguments:
            return name  # It names a condition, a quantity, a species or a parameter.
        condition, *rest = arguments
        if name in QUANTITIES or name in self._observables(condition):
            return self._series(name, *arguments).mean(axis=1)
        if name not in _FUNCTIONS:
            if isinstance(condition, str) and rest and not any(isinstance(each, str) for each in rest):
                self._ensemble(condition)  # A condition that is not run may have such an observable.
            known = [*QUANTITIES, *self._observables(condition), *_FUNCTIONS]
            raise HeterocystError(f"unknown measurement {name!r}. {suggest(name, known)}")
        return np.abs(*arguments) if name == "abs" else getattr(self, name)(*arguments)

    def swing(self, quantity: str, condition: str, start: float, end: float) -> np.ndarray:
        """Returns the amplitude of the strongest oscillation about a straight trend."""
        return self._oscillation(quantity, condition, start, end)[0]

    def period(self, quantity: str, condition: str, start: float, end: float) -> np.ndarray:
        """Returns the period of that oscillation, in hours."""
        return self._oscillation(quantity, condition, start, end)[1]

    def level(
        self, variable: str, condition: str, start: float, end: float, near: float = 0, far: float = np.inf
    ) -> Any:
        """Returns the mean concentration in the cells from `near` to `far` from the nearest heterocyst."""
        states = self._kept(condition, start, end, variable)
        return self._mean(states, variable, states[".distance"].fillna(np.inf).between(near, far))

    def level_near(self, variable: str, condition: str, time: float, marker: str, near: float, far: float) -> Any:
        """Returns the same, with distances from the nearest cell in which a protocol has made `marker` positive."""
        states = self._kept(condition, time, time, variable, marker)
        distances = with_distances(states, states[column_for(marker)] > 0)[".distance"]
        return self._mean(states, variable, distances.fillna(np.inf).between(near, far))

    def level_at(self, variable: str, condition: str, time: float, *positions: float) -> Any:
        """Returns the mean concentration in the cells at these positions."""
        states = self._kept(condition, time, time, variable)
        return self._mean(states, variable, states["cell"].isin(positions))

    def committed(self, condition: str, time: float, *positions: float) -> Any:
        """Returns the percentage of heterocysts among the cells at these positions."""
        ensemble = self._ensemble(condition)
        patterns = ensemble.patterns()
        patterns = patterns["pattern"][patterns["time_h"] == ensemble.times[self._window(condition, time, time)][0]]
        letters = [[p[int(k) : int(k) + 1] for k in positions] for p in patterns.str.replace("|", "")]
        sums = np.array([[100 * each.count("H"), len("".join(each))] for each in letters], float)
        return leave_one_out(in_units(sums, self.units), mean_of)

    def sensitivity(self, parameter: str) -> np.ndarray:
        """Returns the central sensitivity of the analysed quantity to the parameter."""
        if parameter not in self._sensitivities:
            raise NotRun(f"sensitivity to {parameter}")
        return self._sensitivities[parameter]

    def other_sensitivities(self, *parameters: str) -> np.ndarray:
        """Returns the largest absolute sensitivity among all parameters but these."""
        return np.abs([value for name, value in self._sensitivities.items() if name not in parameters]).max(axis=0)

    def growth_rate(self, geometry: str) -> np.ndarray:
        """Returns the largest growth rate at a non-zero wavenumber, for the steady state where that is smallest."""
        if self._growth is None or geometry not in self._growth:
            raise NotRun("stability")
        waves = self._growth[self._growth["wavenumber"] > 0]
        return np.full(self.units + 1, waves.groupby("state")[geometry].max().min())

    @functools.cached_property
    def _sensitivities(self) -> dict[str, np.ndarray]:
        if self._perturbed is None:
            raise NotRun("sensitivity")
        estimates = sensitivities(self._perturbed, self.units)
        return {name: values for (name, direction), values in estimates.items() if direction == "central"}

    def _ensemble(self, condition: str) -> Ensemble:
        if condition not in self._ensembles:
            raise NotRun(f"condition {condition}")
        return self._ensembles[condition]

    def _observables(self, condition: Any) -> Mapping[str, str]:
        is_run = isinstance(condition, str) and condition in self._ensembles
        return self._ensembles[condition].observables if is_run else {}

    def _kept(self, condition: str, start: float, end: float, *names: str) -> pd.DataFrame:
        """Returns the stored states of the cells between these times, which must hold the variables `names`."""
        self._window(condition, start, end)
        ensemble = self._ensemble(condition)
        for name in names:
            if name not in (*ensemble.variables, *ensemble.provenance["held"]):
                raise NotRun(f"species {name}")
        if not ensemble.provenance["settings"]["keep"]:
            raise NotRun("kept states")
        states = self._states(condition)
        self.fewest_units = min(self.fewest_units, states["replicate"].nunique())
        return states[states["time_h"].between(start, end)]

    def _mean(self, states: pd.DataFrame, variable: str, chosen: pd.Series) -> np.ndarray:
        unit, values = states["replicate"][chosen].to_numpy() % self.units, states[column_for(variable)][chosen]
        return leave_one_out(np.stack([np.bincount(unit, each, self.units) for each in (values, None)], 1), mean_of)

    def _read_estimates(self, condition: str) -> np.ndarray:
        return Summaries.of_ensemble(self._ensemble(condition)).leave_one_out(self.units)

    def _window(self, condition: str, start: float, end: float) -> np.ndarray:
        """Returns a mask of the stored times from `start` to `end`."""
        times = self._ensemble(condition).times
        chosen = (times >= start) & (times <= end)
        if end > times[-1] or not chosen.any():
            raise NotRun(f"a sample at {end:g} h")
        return chosen

    def _series(self, quantity: str, condition: str, start: float, end: float | None = None) -> np.ndarray:
        chosen = self._window(condition, start, start if end is None else end)
        if quantity not in (known := [*self._ensemble(condition).quantities]):
            raise HeterocystError(f"unknown quantity {quantity!r}. {suggest(str(quantity), known)}")
        return self._estimates(condition)[:, chosen, known.index(quantity)]

    def _oscillation(self, quantity: str, condition: str, start: float, end: float) -> tuple[np.ndarray, np.ndarray]:
        """Returns the amplitude and the period of the sinusoid on a straight trend that fits best by least squares."""
        series = self._series(quantity, condition, start, end)
        times = self._ensemble(condition).times[self._window(condition, start, end)]
        if len(times) < _MIN_OSCILLATION_SAMPLES:
            raise NotRun(f"{_MIN_OSCILLATION_SAMPLES} samples between {start:g} and {end:g} h")
        periods = np.linspace((end - start) / _MAX_CYCLES, end - start, _TRIAL_PERIODS)
        phases = 2 * np.pi * times / periods[:, None]
        design = np.stack(np.broadcast_arrays(np.cos(phases), np.sin(phases), 1.0, times), axis=-1)
        coefficients = np.linalg.pinv(design) @ series.T  # By period, term and estimate
        explained = (coefficients * (design.transpose(0, 2, 1) @ series.T)).sum(axis=1)
        best = np.nan_to_num(explained).argmax(axis=0)
        amplitude = np.hypot(*coefficients[best, :2, np.arange(len(series))].T)
        return amplitude, np.where(np.isnan(amplitude), np.nan, periods[best])
