"""Estimates Sobol indices: the fraction of a statistic's variance that each parameter causes between its bounds.

The indices are those of Sobol (2001). SALib computes them, with the design and the estimators of Saltelli et al.
(2010). We add a correction for the noise of a stochastic simulator.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from heterocyst.common.errors import HeterocystError
from heterocyst.common.warnings import warn
from heterocyst.config.study import Study
from heterocyst.filament.ensemble.simulation import Simulation
from heterocyst.inference.runner.parameter_space import ParameterSpace
from heterocyst.inference.runner.results import Results
from heterocyst.inference.runner.runs import RunOutput, Runs
from heterocyst.inference.runner.simulations import (
    derived_seed,
    has_error_estimate,
    require_within_limits,
    simulate_summaries,
    simulation_at_times,
)
from heterocyst.inference.scans.varied_condition import VariedCondition

NOISE = "(noise)"  # The row of the table that stands for the simulator's own noise
_BOOTSTRAP_RESAMPLES = 500
_Z_95 = 1.96  # Half of a normal 95% interval, in standard deviations
_MIN_SAMPLES = 8  # With fewer usable samples there is no variance worth dividing up.
# A sample's first and last runs are at independent points. Each run between them takes one coordinate from the last
# and the rest from the first.
_BASE_RUNS = [0, -1]


def saltelli_design(names: Sequence[str], samples: int, seed: int) -> np.ndarray:
    """Returns the points to simulate, in the unit cube. Each sample has two, and one more for each parameter."""
    from SALib.sample import sobol

    return sobol.sample(_salib_problem(names), samples, calc_second_order=False, seed=seed)


def sobol_indices(names: Sequence[str], values: np.ndarray, errors: np.ndarray) -> pd.DataFrame:
    """Returns the first-order and total index of each parameter, each with half of its 95% bootstrap interval.

    `values` belong to the points of `saltelli_design`, and have independent noise with the standard errors `errors`.
    Such noise adds its own fraction of the variance to every total index, so that fraction is subtracted.
    """
    from SALib.analyze import sobol

    salib = sobol.analyze(
        _salib_problem(names), values, calc_second_order=False, num_resamples=_BOOTSTRAP_RESAMPLES, seed=1
    )
    by_sample = values.reshape(-1, _runs_per_sample(names))
    noise_variances = np.square(errors).reshape(by_sample.shape)
    resamples = np.random.default_rng(0).integers(len(by_sample), size=(_BOOTSTRAP_RESAMPLES, len(by_sample)))
    noise = _noise_fraction(by_sample, noise_variances)
    noise_margin = _Z_95 * np.std([_noise_fraction(by_sample[rows], noise_variances[rows]) for rows in resamples])
    columns = {
        "parameter": [*names, NOISE],
        "first_order": [*salib["S1"], np.nan],
        "first_order_margin": [*salib["S1_conf"], np.nan],
        "total": [*(salib["ST"] - noise), noise],
        "total_margin": [*np.hypot(salib["ST_conf"], noise_margin), noise_margin],
    }
    return pd.DataFrame(columns)


class SobolAnalysis:
    """One of a study's `sobol` analyses. Creating it checks it, `runs` simulates it, and `table` gives its result."""

    def __init__(self, study: Study, name: str) -> None:
        self.section = sobol = study.config.sobol[name]
        self.time = sobol.time or study.config.hours
        self._condition = VariedCondition(study, sobol, "sobol", name)
        self._space = ParameterSpace(
            sobol.parameters, linear=[name for name, scale in sobol.scales.items() if scale == "linear"]
        )
        for parameter, bounds in sobol.parameters.items():
            for bound in bounds:  # This raises an error for a bound that the model refuses.
                self._condition.model({parameter: bound}, study.place("sobol", name, "parameters", parameter))
        count = sobol.samples * _runs_per_sample(self._space.names)
        cell_steps_per_run = self._simulation({}, 0).cell_steps
        require_within_limits(self._condition.place, count, cell_steps_per_run)
        self.cell_steps = count * cell_steps_per_run
        self._points = saltelli_design(self._space.names, sobol.samples, study.config.seed)
        # A run's row holds the value of every quantity, and then their standard errors.
        width = 2 * len(self._condition.quantities)
        self.runs = Runs(count, width, self._run, self._condition.key.with_inputs(time=self.time))

    def table(self, results: Results) -> pd.DataFrame:
        """Returns `sobol_indices` and the scales, from the samples in which the quantity is defined in every run."""
        place, quantity, samples = self._condition.place, self._condition.quantity, self.section.samples
        warn(*results.summarise_warnings(place, lambda index: self._condition.describe(self._values(index))))
        quantities = self._condition.quantities
        by_quantity = results.rows.reshape(samples, -1, 2, len(quantities))
        pairs = by_quantity[..., quantities.index(quantity)]  # By sample and run, a value and its error
        usable = pairs[np.isfinite(pairs).all(axis=(1, 2))]
        values, errors = usable[..., 0], usable[..., 1]
        if len(usable) < _MIN_SAMPLES or not np.ptp(values[:, _BASE_RUNS]):
            raise HeterocystError(
                f"{place}: {quantity} is undefined or constant nearly everywhere between these bounds. "
                "Choose other bounds or another `quantity`. A model without heterocysts has only `cells` and its "
                "`observables`."
            )
        if len(usable) < samples:
            warn(
                f"{place}: {samples - len(usable)} of {samples} samples are left out, as {quantity} or its "
                "error is undefined in one of their runs. The indices are of the rest. "
                "Narrow the bounds, or add replicates."
            )
        indices = sobol_indices(self._space.names, values.ravel(), errors.ravel())
        return indices.assign(scale=indices["parameter"].map(self.section.scales))

    def _values(self, index: int) -> dict[str, float]:
        return self._space.changes(self._points[index])

    def _simulation(self, values: dict[str, float], index: int) -> Simulation:
        settings = self._condition.settings
        return simulation_at_times(
            [self.time],
            self._condition.model(values),
            settings,
            replicates=self.section.replicates,
            seed=derived_seed(settings.seed, index),
            estimate_error=has_error_estimate(index),
        )

    def _run(self, index: int) -> RunOutput:
        simulation = self._simulation(self._values(index), index)
        return np.ravel(simulate_summaries(simulation).estimates()), simulation.warnings


def _salib_problem(names: Sequence[str]) -> dict[str, Any]:
    return {"num_vars": len(names), "names": list(names), "bounds": [[0, 1]] * len(names)}


def _runs_per_sample(names: Sequence[str]) -> int:
    return len(names) + len(_BASE_RUNS)


def _noise_fraction(values: np.ndarray, noise_variances: np.ndarray) -> float:
    """Returns the fraction of the variance that is noise. Both arrays are by sample and run."""
    return noise_variances.mean() / values[:, _BASE_RUNS].var()
