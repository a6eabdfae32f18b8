"""Which of several models predicts left-out counts best."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from heterocyst.common.errors import HeterocystError


def choice(left_out: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """The best first. Each other is `behind` it, with a standard error over the samples, and is `worse` if the whole
    95% interval of that lies above 0."""
    if len(left_out) < 2:
        raise HeterocystError("a choice needs the predictions of at least two models.")
    tables = {name: table.sort_values(["time_h", "counts"], kind="stable") for name, table in left_out.items()}
    (first, one), *_ = tables.items()
    for name, other in tables.items():
        if other[["time_h", "counts"]].to_numpy().tolist() != one[["time_h", "counts"]].to_numpy().tolist():
            raise HeterocystError(f"{first} and {name} predict different counts. Give both the same `observations`.")
    ranked = sorted(tables, key=lambda name: tables[name]["score"].mean())
    rows = []
    for name in ranked:
        behind = tables[name]["score"].to_numpy() - tables[ranked[0]]["score"].to_numpy()
        error = behind.std(ddof=1) / np.sqrt(len(behind))
        is_worse = behind.mean() > error * stdtrit(len(behind) - 1, 0.975)
        verdict = "best" if name == ranked[0] else "worse" if is_worse else "not told apart"
        rows.append((name, *tables[name][["distance", "score"]].mean(), behind.mean(), error, verdict))
    return pd.DataFrame(rows, columns=["model", "distance", "score", "behind", "standard_error", "verdict"])
