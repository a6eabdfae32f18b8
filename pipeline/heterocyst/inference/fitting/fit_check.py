"""Checks a fit against data sets that are simulated at its fitted values."""

import numpy as np

from heterocyst.common.errors import HeterocystError
from heterocyst.common.progress import say
from heterocyst.config.study import Study
from heterocyst.inference.posterior.predictive_check import MIN_DATA_SETS, Misfit, misfits
from heterocyst.inference.posterior.simulated_data import DataSimulator
from heterocyst.inference.runner.parameter_space import ParameterSpace
from heterocyst.observations.matching import Target

_MAX_ROUNDS = 3  # Data sets that cannot be simulated are replaced, in at most this many rounds.


def fit_misfits(
    study: Study, space: ParameterSpace, point: np.ndarray, max_filaments: int, threads: int
) -> list[Misfit]:
    """Returns the statistics of the fitted samples that the model does not give at this point."""
    fitted = [target for target in study.targets if target.use == "fit"]
    targets = [target for target in fitted if _can_be_checked(study, space, target)]
    if not targets:
        return []
    simulator = DataSimulator(study, space, targets, MIN_DATA_SETS, max_filaments)
    rows: list[np.ndarray] = []
    for stream in range(_MAX_ROUNDS):
        results = simulator.runs(np.tile(point, (MIN_DATA_SETS - len(rows), 1)), stream).results(threads)
        rows += list(results.rows[results.succeeded])
        if len(rows) == MIN_DATA_SETS:
            return misfits(simulator, np.array(rows), range(len(targets)))
    raise HeterocystError(f"most simulations at the fitted values failed. {max(results.errors)}")


def _can_be_checked(study: Study, space: ParameterSpace, target: Target) -> bool:
    """A sample can be fitted without its size or its errors, but it cannot be simulated without them."""
    try:
        DataSimulator(study, space, [target], MIN_DATA_SETS, max_filaments=1)
    except HeterocystError as error:
        say(f"The check of the fit leaves out one sample. {error}")
        return False
    return True
