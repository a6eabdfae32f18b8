"""How the final mean interval responds to a small change in each parameter."""

import numpy as np
import pandas as pd

from heterocyst.analysis.patterns import SUMS, in_units, jackknife, leave_one_out, pattern_sums
from heterocyst.common.errors import HeterocystError
from heterocyst.common.quantities import MEAN, QUANTITIES
from heterocyst.filament.settings import Settings
from heterocyst.filament.simulation import Simulation
from heterocyst.model.model import Model

CHANGE = 0.1
_MEAN = [*QUANTITIES].index(MEAN)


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
        for replicate in Simulation(changed, settings).replicates():
            rows.append([name, direction, replicate.number, *pattern_sums(replicate.fates, replicate.ends)[0]])
    return pd.DataFrame(rows, columns=["parameter", "direction", "replicate", *SUMS])


def sensitivities(sums: pd.DataFrame, units: int) -> dict[tuple[str, str], np.ndarray]:
    """Leave-one-out estimates of d log(mean) / d log(parameter): down, up and central."""
    means = {
        key: leave_one_out(in_units(run.sort_values("replicate")[list(SUMS)].to_numpy(), units))[:, _MEAN]
        for key, run in sums.groupby(["parameter", "direction"], sort=False)
    }
    base, missing = means.pop(("", 0)), np.full(units + 1, np.nan)
    estimates: dict[tuple[str, str], np.ndarray] = {}
    for name in dict.fromkeys(name for name, _ in means):
        down, up = ((means.get((name, sign), missing) / base - 1) / (sign * CHANGE) for sign in (-1, 1))
        estimates |= {(name, "down"): down, (name, "up"): up, (name, "central"): (down + up) / 2}
    return estimates


def sensitivity_table(sums: pd.DataFrame) -> pd.DataFrame:
    estimates = sensitivities(sums, sums["replicate"].nunique())
    rows = [(*key, *map(float, jackknife(values))) for key, values in estimates.items()]
    return pd.DataFrame(rows, columns=["parameter", "direction", "sensitivity", "standard_error"])
