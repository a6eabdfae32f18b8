"""Computes the local sensitivity of a quantity's final value to each parameter, by finite differences."""

import numpy as np
import pandas as pd

from heterocyst.analysis.patterns import SUMS, in_units, jackknife, leave_one_out
from heterocyst.analysis.summaries import Summaries
from heterocyst.common.quantities import MEAN, QUANTITIES
from heterocyst.storage.reader import Ensemble

RELATIVE_CHANGE = 0.1  # Each parameter is lowered and raised by this fraction.
UNPERTURBED = "", 0  # The parameter and the direction that stand for the unchanged model


def sensitivities(sums: pd.DataFrame, units: int) -> dict[tuple[str, str], np.ndarray]:
    """Returns leave-one-out estimates of d log(quantity) / d log(parameter), from the table of `perturbed_sums`.

    The keys are the parameter and the kind of difference, which is `down`, `up` or `central`.
    """
    runs = sums.groupby(["parameter", "direction"], sort=False)
    means = {key: _final_value(run.sort_values("replicate"), units) for key, run in runs}
    base, missing = means.pop(UNPERTURBED), np.full(units + 1, np.nan)
    base = np.where(base == 0, np.nan, base)  # A relative change of 0 is undefined.
    estimates: dict[tuple[str, str], np.ndarray] = {}
    for name in dict.fromkeys(name for name, _ in means):
        down, up = ((means.get((name, sign), missing) / base - 1) / (sign * RELATIVE_CHANGE) for sign in (-1, 1))
        estimates |= {(name, "down"): down, (name, "up"): up, (name, "central"): (down + up) / 2}
    return estimates


def sensitivity_table(sums: pd.DataFrame) -> pd.DataFrame:
    """Returns the table of sensitivity.csv, from the table of `perturbed_sums`."""
    estimates = sensitivities(sums, sums["replicate"].nunique())
    rows = [(*key, *map(float, jackknife(values))) for key, values in estimates.items()]
    table = pd.DataFrame(rows, columns=["parameter", "direction", "sensitivity", "standard_error"])
    return table if quantity_in(sums) == MEAN else table.assign(quantity=quantity_in(sums))


def quantity_in(table: pd.DataFrame) -> str:
    """Returns the quantity that a table of perturbations or sensitivities is of. Only the mean interval is unnamed."""
    return next(iter(table.get("quantity", ())), MEAN)


def _final_value(run: pd.DataFrame, units: int) -> np.ndarray:
    """Returns leave-one-out estimates of the quantity, from the rows of one perturbation."""
    if (quantity := quantity_in(run)) in QUANTITIES:
        return leave_one_out(in_units(run[list(SUMS)].to_numpy(), units))[:, [*QUANTITIES].index(quantity)]
    summaries = Summaries.of_ensemble(Ensemble([*run["ensemble"].dropna()]))
    return summaries.leave_one_out(units)[:, -1, [*summaries.quantities].index(quantity)]
