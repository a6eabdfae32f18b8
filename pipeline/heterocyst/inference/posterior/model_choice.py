"""Ranks models by how well their posteriors predict counts that were left out."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from heterocyst.common.errors import HeterocystError

_UPPER_QUANTILE = 0.975  # Of a two-sided 95% interval
_SAMPLE_COLUMNS = ["time_h", "counts"]  # These identify a sample, whatever its file and its condition are called.
REQUIRED_COLUMNS = {*_SAMPLE_COLUMNS, "distance", "score"}


def rank_models(left_out: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Returns the table of `choose`, from each model's table `Posterior.left_out`.

    A model is compared with the best one by a paired t test on the energy scores of the samples.
    """
    if len(left_out) < 2:
        raise HeterocystError("a choice needs the predictions of at least two models.")
    tables = {name: table.sort_values(_SAMPLE_COLUMNS, kind="stable") for name, table in left_out.items()}
    _require_same_samples(tables)
    ranked = sorted(tables, key=lambda name: tables[name]["score"].mean())
    best = ranked[0]
    rows = []
    for name in ranked:
        differences = tables[name]["score"].to_numpy() - tables[best]["score"].to_numpy()
        standard_error = differences.std(ddof=1) / np.sqrt(len(differences))
        if name == best:
            verdict = "best"
        elif differences.mean() > standard_error * stdtrit(len(differences) - 1, _UPPER_QUANTILE):
            verdict = "worse"
        else:
            verdict = "not told apart"
        # The mean baseline stands beside the mean distance only if both are of the same samples.
        distance, score, baseline = tables[name].reindex(columns=["distance", "score", "baseline"]).mean(skipna=False)
        rows.append((name, distance, score, differences.mean(), standard_error, verdict, baseline))
    return pd.DataFrame(rows, columns=["model", "distance", "score", "behind", "standard_error", "verdict", "baseline"])


def _require_same_samples(tables: Mapping[str, pd.DataFrame]) -> None:
    samples = {name: table[_SAMPLE_COLUMNS].to_numpy().tolist() for name, table in tables.items()}
    first, *others = samples
    for name in others:
        if samples[name] != samples[first]:
            raise HeterocystError(f"{first} and {name} predict different counts. Give both the same `observations`.")
