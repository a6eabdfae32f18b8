"""What time-lapse studies report, from the lineages of the kept filaments."""

import numpy as np
import pandas as pd

from heterocyst.analysis.patterns import jackknife, leave_one_out
from heterocyst.common.errors import HeterocystError
from heterocyst.storage.reader import Ensemble

BEGUN = 0.25  # of the way to commitment
LABELS = {
    "commitment_h": "Time of commitment (h)",
    "age_at_commitment_h": "Age at commitment (h)",
    "division_h": "From birth to division (h)",
    "turned_back_percent": "Turned back (% of cells that began)",
    "place_in_interval": "Place in its interval (0.5: the middle)",
    "off_centre": "Distance from the middle (share of the interval)",
}


def per_cell(lineage: pd.DataFrame, begun: float = BEGUN) -> pd.DataFrame:
    """Each of LABELS for each cell; NaN where it does not apply."""
    if not 0 < begun <= 1:
        raise HeterocystError(f"begun is {begun:g}. Give a share of the way to commitment, above 0 and up to 1.")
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


def cell_sums(lineage: pd.DataFrame, values: pd.Series) -> np.ndarray:
    """By replicate: the sum of the values, and their number."""
    return values.groupby(lineage["replicate"]).agg(["sum", "count"]).to_numpy(float)


def mean_of(totals: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):
        return totals[:, 0] / totals[:, 1]


def cell_statistics(ensemble: Ensemble, begun: float = BEGUN) -> pd.DataFrame:
    """quantity, cells, mean, standard_error, sd and median, over the cells of the kept filaments.

    A cell has begun to commit once it has come the share `begun` of the way. The filament is the unit of the error.
    """
    lineage = ensemble.lineage()
    rows = []
    for name, values in per_cell(lineage, begun).items():
        mean, error = map(float, jackknife(leave_one_out(cell_sums(lineage, values), mean_of)))
        known = values.dropna()
        spread = (known.std(), known.median()) if len(known) and name != "turned_back_percent" else (np.nan, np.nan)
        rows.append((name, len(known), mean, error, *spread))
    return pd.DataFrame(rows, columns=["quantity", "cells", "mean", "standard_error", "sd", "median"])
