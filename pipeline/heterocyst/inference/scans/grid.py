"""Scans the statistics of a condition over a grid or a list of parameter values."""

import itertools
import math

import numpy as np
import pandas as pd

from heterocyst.analysis.statistics import STATISTICS_COLUMNS, statistics_table
from heterocyst.common import limits
from heterocyst.common.errors import HeterocystError
from heterocyst.common.warnings import warn
from heterocyst.config.parameter_studies import Scan
from heterocyst.config.study import Study
from heterocyst.filament.ensemble.simulation import Simulation
from heterocyst.filament.memory.kernel_setup import KernelSetup
from heterocyst.filament.runtime.interventions import impossible_steps
from heterocyst.inference.runner.results import Results
from heterocyst.inference.runner.runs import RunOutput, Runs
from heterocyst.inference.runner.simulations import require_within_limits, simulate_summaries
from heterocyst.inference.scans.varied_condition import VariedCondition


class ParameterScan:
    """One of a study's `scans`. Creating it checks the scan, `runs` simulates it, and `table` gives its result.

    All points use the study's seed (common random numbers), so a curve is smoother than its standard errors suggest.
    """

    def __init__(self, study: Study, name: str) -> None:
        self.section = scan = study.config.scans[name]
        self._condition = VariedCondition(study, scan, "scans", name)
        replicates = scan.replicates or study.config.replicates
        self._settings = self._condition.settings.model_copy(update={"replicates": replicates})
        unchanged = Simulation(self._condition.model({}), self._settings)
        self._times = np.array(unchanged.timing.sample_times)

        # The size is checked first, because a grid that is too large would not fit in memory.
        count = len(scan.points) or math.prod(map(len, scan.parameters.values()))
        rows_per_point = len(self._times) * len(self._condition.quantities)
        require_within_limits(self._condition.place, count, unchanged.cell_steps)
        if count * rows_per_point > limits.SCAN_ROWS:
            raise HeterocystError(
                f"{self._condition.place}: its table would pass the limit of {limits.SCAN_ROWS:,} rows. Raise `every`."
            )
        if scan.time and not np.isclose(self._times, scan.time).any():
            raise HeterocystError(
                f"{study.place('scans', name, 'time')}: nothing is stored at {scan.time:g} h. "
                "Choose a multiple of `every`, up to `hours`."
            )
        self._points = _points_of(scan)
        for parameter in self._points:
            keys = ("parameters", parameter) if scan.parameters else ()
            self._check_extremes(parameter, study.place("scans", name, *keys))

        self.cell_steps = count * unchanged.cell_steps
        # A run's row holds all values, and then all their standard errors.
        self.runs = Runs(count, 2 * rows_per_point, self._run, self._condition.key)

    def table(self, results: Results) -> pd.DataFrame:
        """Returns a table with a column for each parameter, followed by the columns of `statistics`."""
        condition = self._condition
        warn(*results.summarise_warnings(condition.place, lambda index: condition.describe(self._values(index))))
        values, errors = np.split(results.rows, 2, axis=1)
        statistics = statistics_table(np.tile(self._times, len(values)), values, errors, condition.quantities)
        # A parameter may have the name of one of the other columns.
        points = self._points.rename(columns={name: f"{name} value" for name in STATISTICS_COLUMNS})
        repeated = points.loc[points.index.repeat(values.shape[1])].reset_index(drop=True)
        return pd.concat([repeated, statistics], axis=1)

    def _check_extremes(self, parameter: str, place: str) -> None:
        """Raises an error if the model or its protocol refuses the smallest or the largest value of a parameter.

        A value that fails only during a simulation is not an error. It leaves its own points without results.
        """
        values = self._points[parameter]
        for value in {values.min(), values.max()}:
            model = self._condition.model({parameter: value}, place)
            if model.protocol and (problems := list(impossible_steps(KernelSetup(model, self._settings)))):
                raise HeterocystError(*problems)

    def _values(self, index: int) -> dict[str, float]:
        return self._points.iloc[index].to_dict()

    def _run(self, index: int) -> RunOutput:
        simulation = Simulation(self._condition.model(self._values(index)), self._settings)
        summaries = simulate_summaries(simulation)
        return np.ravel(summaries.estimates()), [*simulation.warnings, *summaries.warnings()]


def _points_of(scan: Scan) -> pd.DataFrame:
    """Returns a table with a row for each point of the scan, and a column for each parameter."""
    if scan.points:
        return pd.DataFrame(list(scan.points), columns=list(scan.points[0]))
    return pd.DataFrame(list(itertools.product(*scan.parameters.values())), columns=list(scan.parameters))
