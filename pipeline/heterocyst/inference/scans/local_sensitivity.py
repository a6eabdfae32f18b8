"""Runs the simulations from which analysis/sensitivity.py computes local sensitivities by finite differences."""

import io
from typing import Any

import pandas as pd

from heterocyst.analysis.patterns import SUMS, pattern_sums
from heterocyst.analysis.sensitivity import RELATIVE_CHANGE, UNPERTURBED
from heterocyst.common.errors import HeterocystError
from heterocyst.common.quantities import MEAN, QUANTITIES
from heterocyst.filament.ensemble.simulation import Simulation
from heterocyst.filament.settings import Settings
from heterocyst.model.model import Model
from heterocyst.storage.writer import write


def perturbed_sums(model: Model, settings: Settings, quantity: str = MEAN) -> pd.DataFrame:
    """Returns the final SUMS of each replicate, for the model as it is and with each non-zero parameter changed.

    The column `direction` is -1 for a lowered parameter, 1 for a raised one, and 0 for the unchanged model. All runs
    use the same seed (common random numbers), so their differences are less noisy than the runs themselves.

    For another `quantity` than the mean interval, a column names it. The SUMS do not give an observable, so for one the
    first row of each run also holds the whole run, stored as an `ensemble`.
    """
    settings = settings.model_copy(update={"every": settings.hours, "keep": 0})
    perturbations = [(name, direction) for name, value in model.parameters.items() if value for direction in (-1, 1)]
    rows: list[list[Any]] = []
    stored = {}
    for name, direction in [UNPERTURBED, *perturbations]:
        changes = {name: model.values[name] * (1 + RELATIVE_CHANGE * direction)} if name else {}
        try:
            changed = model.with_parameters(changes)
        except HeterocystError:
            continue  # The value is out of its range, as a fraction above 1 is. The table then has no row for it.
        simulation = Simulation(changed, settings, "ignore" if name else "warn")
        replicates = [*simulation.replicates()]
        if quantity not in QUANTITIES:
            write(simulation, replicates, buffer := io.BytesIO())
            stored[len(rows)] = buffer.getvalue()
        rows += [[name, direction, each.number, *pattern_sums(each.fates, each.ends)[0]] for each in replicates]
    table = pd.DataFrame(rows, columns=["parameter", "direction", "replicate", *SUMS])
    return table if quantity == MEAN else table.assign(quantity=quantity, ensemble=pd.Series(stored, dtype=object))
