"""The runs behind the local sensitivities."""

import pandas as pd

from heterocyst.analysis.patterns import SUMS, pattern_sums
from heterocyst.analysis.sensitivity import CHANGE
from heterocyst.common.errors import HeterocystError
from heterocyst.filament.ensemble.simulation import Simulation
from heterocyst.filament.settings import Settings
from heterocyst.model.model import Model


def perturbed_sums(model: Model, settings: Settings) -> pd.DataFrame:
    """The final SUMS of each replicate: as it is (direction 0), and with each non-zero parameter moved.

    All runs share their noise, so differences are less noisy than the runs themselves.
    """
    settings = settings.model_copy(update={"every": settings.hours, "keep": 0})
    runs = [(name, direction) for name, value in model.parameters.items() if value for direction in (-1, 1)]
    rows = []
    for name, direction in [("", 0), *runs]:
        try:
            changed = model.with_parameters({name: model.values[name] * (1 + CHANGE * direction)} if name else {})
        except HeterocystError:
            continue  # out of its range, as a share above 1 is; the table then has no value for it
        for replicate in Simulation(changed, settings, "ignore" if name else "warn").replicates():
            rows.append([name, direction, replicate.number, *pattern_sums(replicate.fates, replicate.ends)[0]])
    return pd.DataFrame(rows, columns=["parameter", "direction", "replicate", *SUMS])
