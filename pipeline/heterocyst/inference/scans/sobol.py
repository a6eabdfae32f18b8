"""Which parameters a statistic's variance comes from, over their whole ranges."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from heterocyst.analysis.statistics import estimates
from heterocyst.common.errors import HeterocystError
from heterocyst.common.quantities import QUANTITIES
from heterocyst.common.warnings import warn
from heterocyst.config.study import Study
from heterocyst.filament.ensemble.simulation import Simulation
from heterocyst.inference.runner.parameter_space import Space
from heterocyst.inference.runner.runs import Results, Runs, is_measured, require_affordable, sampled_at, seed_for
from heterocyst.inference.scans.varied_condition import Variation, sums_of

NOISE = "(noise)"
_RESAMPLES = 500


def _problem(names: Sequence[str]) -> dict[str, Any]:
    return {"num_vars": len(names), "names": [*names], "bounds": [[0, 1]] * len(names)}


def design(names: Sequence[str], samples: int, seed: int) -> np.ndarray:
    """Saltelli's points in the unit cube: for each sample two, and one more for each parameter."""
    from SALib.sample import sobol

    return sobol.sample(_problem(names), samples, calc_second_order=False, seed=seed)


def indices(names: Sequence[str], values: np.ndarray, errors: np.ndarray) -> pd.DataFrame:
    """Each with half its 95% interval, from values at the points of `design` that have independent noise.

    Such noise adds its own share to every total index, so that is taken off.
    """
    from SALib.analyze import sobol

    found = sobol.analyze(_problem(names), values, calc_second_order=False, num_resamples=_RESAMPLES, seed=1)
    by_sample, variances = values.reshape(-1, len(names) + 2), np.square(errors).reshape(-1, len(names) + 2)
    resamples = np.random.default_rng(0).integers(len(by_sample), size=(_RESAMPLES, len(by_sample)))
    noise = variances.mean() / by_sample[:, [0, -1]].var()
    margin = 1.96 * np.std([variances[rows].mean() / by_sample[rows][:, [0, -1]].var() for rows in resamples])
    columns = {
        "parameter": [*names, NOISE],
        "first_order": [*found["S1"], np.nan],
        "first_order_margin": [*found["S1_conf"], np.nan],
        "total": [*(found["ST"] - noise), noise],
        "total_margin": [*np.hypot(found["ST_conf"], margin), margin],
    }
    return pd.DataFrame(columns)


class GlobalSensitivity:
    def __init__(self, study: Study, name: str) -> None:
        self.sobol = sobol = study.config.sobol[name]
        self._variation = variation = Variation(study, sobol, "sobol", name)
        self._space, self.time = Space(sobol.parameters), sobol.time or study.config.hours
        for parameter, bounds in sobol.parameters.items():
            for bound in bounds:
                variation.model({parameter: bound}, study.place("sobol", name, "parameters", parameter))
        count, each = sobol.samples * (len(self._space) + 2), self._simulation({}, 0).budget.cell_steps
        require_affordable(variation.place, count, each)
        self.cell_steps = count * each
        self._points = design(self._space.names, sobol.samples, study.config.seed)
        self.runs = Runs(count, 2 * len(QUANTITIES), self._run, variation.key.with_inputs(time=self.time))

    def table(self, results: Results) -> pd.DataFrame:
        place, quantity = self._variation.place, self.sobol.quantity
        warn(*results.doubts_about(place, lambda k: self._variation.describe(self._space.changes(self._points[k]))))
        both = results.rows.reshape(self.sobol.samples, -1, 2, len(QUANTITIES))[..., [*QUANTITIES].index(quantity)]
        defined = both[np.isfinite(both).all(axis=(1, 2))]
        if len(defined) < 8 or not np.ptp(defined[:, [0, -1], 0]):
            raise HeterocystError(
                f"{place}: {quantity} is undefined or constant over nearly all of these ranges. Choose others."
            )
        if len(defined) < len(both):
            warn(
                f"{place}: {len(both) - len(defined)} of {len(both)} samples are left out, as {quantity} or its "
                "error is undefined in one of their runs. The indices are of the rest. "
                "Narrow the bounds, or add replicates."
            )
        return indices(self._space.names, defined[..., 0].ravel(), defined[..., 1].ravel())

    def _simulation(self, values: dict[str, float], number: int) -> Simulation:
        settings = self._variation.settings
        given = {"replicates": self.sobol.replicates, "seed": seed_for(settings.seed, number)}
        return sampled_at([self.time], self._variation.model(values), settings, is_measured(number), **given)

    def _run(self, number: int) -> tuple[np.ndarray, Sequence[str]]:
        simulation = self._simulation(self._space.changes(self._points[number]), number)
        return np.ravel(estimates(sums_of(simulation))), simulation.warnings
