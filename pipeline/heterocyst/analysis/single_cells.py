"""Computes what time-lapse studies report, from the lineages of the kept filaments."""

import numpy as np
import pandas as pd

from heterocyst.analysis.patterns import jackknife, leave_one_out
from heterocyst.analysis.stored import Stored, as_ensemble
from heterocyst.common.errors import HeterocystError

BEGUN = 0.25  # By default, a cell has begun to commit once it has come this fraction of the way.
LABELS = {
    "commitment_h": "Time of commitment (h)",
    "age_at_commitment_h": "Age at commitment (h)",
    "division_h": "From birth to division (h)",
    "turned_back_percent": "Turned back (% of cells that began)",
    "place_in_interval": "Place in its interval (0.5: the middle)",
    "off_centre": "Distance from the middle (fraction of the interval)",
}


def per_cell(lineage: pd.DataFrame, begun: float = BEGUN) -> pd.DataFrame:
    """Returns each quantity of LABELS for each cell, or NaN where it does not apply."""
    if not 0 < begun <= 1:
        raise HeterocystError(f"begun is {begun:g}. Give a fraction of the way to commitment, above 0 and up to 1.")
    committed = lineage["committed_h"].where(~lineage["imposed"] & (lineage["committed_h"] > 0))
    left, right = (lineage[side].astype(float).where(committed.notna()) for side in ("cells_left", "cells_right"))
    place = (left + 0.5) / (left + right + 1)
    turned_back = lineage["setback"] >= begun
    return pd.DataFrame(
        {
            "commitment_h": committed,
            "age_at_commitment_h": committed - lineage["born_h"],
            "division_h": (lineage["ended_h"] - lineage["born_h"]).where(lineage["fate"] == "divided"),
            "turned_back_percent": (100.0 * turned_back).where(turned_back | committed.notna()),
            "place_in_interval": place,
            "off_centre": (place - 0.5).abs(),
        }
    )


def _sums_by_replicate(lineage: pd.DataFrame, values: pd.Series) -> np.ndarray:
    """Returns the sum and the number of the values, with a row for each replicate."""
    return values.groupby(lineage["replicate"]).agg(["sum", "count"]).to_numpy(float)


def mean_of(totals: np.ndarray) -> np.ndarray:
    """Returns the mean of each row, which holds a sum and a count."""
    with np.errstate(all="ignore"):
        return totals[:, 0] / totals[:, 1]


def cell_statistics(ensemble: Stored, begun: float = BEGUN) -> pd.DataFrame:
    """Summarises when and where the cells of the kept filaments divided and committed to differentiation.

    Args:
        ensemble: The result of `simulate` or `open_ensemble`, or the folder of an ensemble. It must have kept at least
            one filament (`keep`).
        begun: The fraction of the way to commitment from which a cell counts as having begun, by default 0.25.

    Returns:
        A table with a row for each `quantity`, the number of `cells` behind it, and their `mean`, `standard_error`,
        `sd` and `median`. The standard error takes the filament as the sampling unit. `commitment_h` is the time of
        commitment, `age_at_commitment_h` is the cell's age then, and `division_h` is the time from birth to division.
        `turned_back_percent` counts the cells that began and fell back, among those that did so or committed.
        `place_in_interval` is where a new heterocyst arose between two older ones, from 0 to 1, and `off_centre` is
        its distance from 0.5.

    Example:
        >>> table = hc.cell_statistics(hc.simulate(replicates=2, cells=30, hours=24))
        >>> list(table)
        ['quantity', 'cells', 'mean', 'standard_error', 'sd', 'median']
        >>> table["quantity"][:3].tolist()
        ['commitment_h', 'age_at_commitment_h', 'division_h']
    """
    lineage = as_ensemble(ensemble, "cell_statistics").lineage()
    rows = []
    for name, values in per_cell(lineage, begun).items():
        mean, error = map(float, jackknife(leave_one_out(_sums_by_replicate(lineage, values), mean_of)))
        known = values.dropna()
        spread = (known.std(), known.median()) if len(known) and name != "turned_back_percent" else (np.nan, np.nan)
        rows.append((name, len(known), mean, error, *spread))
    return pd.DataFrame(rows, columns=["quantity", "cells", "mean", "standard_error", "sd", "median"])
