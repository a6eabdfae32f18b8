"""The statistics of a condition over a grid or a list of parameter values."""

import itertools
import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from heterocyst.analysis.statistics import estimates, statistics_table
from heterocyst.common import limits
from heterocyst.common.errors import HeterocystError
from heterocyst.common.quantities import QUANTITIES
from heterocyst.common.warnings import warn
from heterocyst.config.study import Study
from heterocyst.filament.ensemble.simulation import Simulation
from heterocyst.filament.memory.kernel_setup import KernelSetup
from heterocyst.filament.runtime.interventions import impossible_steps
from heterocyst.inference.runner.runs import Results, Runs, require_affordable
from heterocyst.inference.scans.varied_condition import Variation, sums_of

_COLUMNS = ("time_h", "quantity", "value", "standard_error")


class Scanning:
    """All points share the study's seed, so that a curve is smoother than its errors."""

    def __init__(self, study: Study, name: str) -> None:
        self.scan = scan = study.config.scans[name]
        self._variation = variation = Variation(study, scan, "scans", name)
        self._settings = variation.settings.model_copy(
            update={"replicates": scan.replicates or study.config.replicates}
        )
        plain = Simulation(variation.model({}), self._settings)
        self.times, place = np.array(plain.timing.sample_times), variation.place
        count = len(scan.points) or math.prod(map(len, scan.parameters.values()))
        require_affordable(place, count, plain.budget.cell_steps)
        if count * len(self.times) * len(QUANTITIES) > limits.SCAN_ROWS:
            raise HeterocystError(
                f"{place}: its table would pass the limit of {limits.SCAN_ROWS:,} rows. Raise `every`."
            )
        if scan.time and not np.isclose(self.times, scan.time).any():
            raise HeterocystError(f"{study.place('scans', name, 'time')}: nothing is stored at {scan.time:g} h.")
        listed: list[object] = [*scan.points]
        self.points = pd.DataFrame(
            listed or [*itertools.product(*scan.parameters.values())],
            columns=[*(scan.parameters or scan.points[0])],
        )
        for column, values in self.points.items():
            self._check(
                str(column), values, study.place("scans", name, *["parameters", str(column)] * bool(scan.parameters))
            )
        self.cell_steps = count * plain.budget.cell_steps
        self.runs = Runs(count, 2 * len(self.times) * len(QUANTITIES), self._run, variation.key)

    def table(self, results: Results) -> pd.DataFrame:
        """The parameters, and then the columns of `statistics`."""
        warn(
            *results.doubts_about(self._variation.place, lambda number: self._variation.describe(self._values(number)))
        )
        values, errors = np.split(results.rows, 2, axis=1)
        statistics = statistics_table(np.tile(self.times, len(values)), values, errors)
        points = self.points.rename(columns={name: f"{name} value" for name in _COLUMNS})
        return pd.concat([points.loc[points.index.repeat(values.shape[1])].reset_index(drop=True), statistics], axis=1)

    def _check(self, name: str, values: pd.Series, place: str) -> None:
        """A value that only the simulation finds impossible costs just its own points."""
        for value in {values.min(), values.max()}:
            model = self._variation.model({name: value}, place)
            if model.protocol and (problems := [*impossible_steps(KernelSetup(model, self._settings))]):
                raise HeterocystError(*problems)

    def _values(self, number: int) -> dict[str, float]:
        return self.points.iloc[number].to_dict()

    def _run(self, number: int) -> tuple[np.ndarray, Sequence[str]]:
        simulation = Simulation(self._variation.model(self._values(number)), self._settings)
        return np.ravel(estimates(sums_of(simulation))), simulation.warnings
