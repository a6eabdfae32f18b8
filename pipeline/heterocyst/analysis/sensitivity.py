"""Computes the local sensitivity of the final mean interval to each parameter, by finite differences."""

import numpy as np
import pandas as pd

from heterocyst.analysis.patterns import SUMS, in_units, jackknife, leave_one_out
from heterocyst.common.quantities import MEAN, QUANTITIES

RELATIVE_CHANGE = 0.1  # Each parameter is lowered and raised by this fraction.
UNPERTURBED = "", 0  # The parameter and the direction that stand for the unchanged model
_MEAN = [*QUANTITIES].index(MEAN)


def sensitivities(sums: pd.DataFrame, units: int) -> dict[tuple[str, str], np.ndarray]:
    """Returns leave-one-out estimates of d log(mean) / d log(parameter), from the table of `perturbed_sums`.

    The keys are the parameter and the kind of difference, which is `down`, `up` or `central`.
    """
    means = {
        key: leave_one_out(in_units(run.sort_values("replicate")[list(SUMS)].to_numpy(), units))[:, _MEAN]
        for key, run in sums.groupby(["parameter", "direction"], sort=False)
    }
    base, missing = means.pop(UNPERTURBED), np.full(units + 1, np.nan)
    estimates: dict[tuple[str, str], np.ndarray] = {}
    for name in dict.fromkeys(name for name, _ in means):
        down, up = ((means.get((name, sign), missing) / base - 1) / (sign * RELATIVE_CHANGE) for sign in (-1, 1))
        estimates |= {(name, "down"): down, (name, "up"): up, (name, "central"): (down + up) / 2}
    return estimates


def sensitivity_table(sums: pd.DataFrame) -> pd.DataFrame:
    """Returns the table of sensitivity.csv, from the table of `perturbed_sums`."""
    estimates = sensitivities(sums, sums["replicate"].nunique())
    rows = [(*key, *map(float, jackknife(values))) for key, values in estimates.items()]
    return pd.DataFrame(rows, columns=["parameter", "direction", "sensitivity", "standard_error"])
