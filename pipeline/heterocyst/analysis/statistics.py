"""Computes the statistics, interval histograms and concentration profiles of an ensemble."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from heterocyst.analysis.patterns import intervals
from heterocyst.analysis.stored import Stored, as_ensemble
from heterocyst.analysis.summaries import Summaries, ensemble_estimates
from heterocyst.analysis.summaries import ensemble_sums as ensemble_sums
from heterocyst.common.quantities import QUANTITIES
from heterocyst.storage.format import PIECE

STATISTICS_COLUMNS = ("time_h", "quantity", "value", "standard_error")
_AGREEMENT_STANDARD_ERRORS = 4
_AGREEMENT_FRACTION = 0.02


def statistics(ensemble: Stored) -> pd.DataFrame:
    """Returns the statistics of an ensemble's patterns, and its observables, at each stored time.

    Each statistic pools the cells or the intervals of all filaments. An interval is the number of vegetative cells
    between two heterocysts. The standard error is that of the jackknife, with the filament as the sampling unit.

    Args:
        ensemble: The result of `simulate` or `open_ensemble`, or the folder of an ensemble.

    Returns:
        A table with the columns `time_h`, `quantity`, `value` and `standard_error`, which are NaN where they are
        undefined. The quantities are `cells` for each filament, `heterocyst_percent`, and `border_percent`, which is
        the percentage of heterocysts among the end cells. `contiguous_percent` is the percentage of intervals of
        length 0. `interval_mean`, `interval_variance`, `interval_skewness` and `even_percent` describe the others.
        Any observables follow, under their names.

    Example:
        >>> table = hc.statistics(hc.simulate(replicates=2, cells=30, hours=2))
        >>> list(table)
        ['time_h', 'quantity', 'value', 'standard_error']
        >>> table.query("quantity == 'heterocyst_percent'")["time_h"].tolist()
        [1.0, 2.0]
    """
    ensemble = as_ensemble(ensemble, "statistics")
    return statistics_table(ensemble.times, *ensemble_estimates(ensemble), ensemble.quantities)


def estimates(sums: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns the values and the standard errors by time and quantity, from the result of `ensemble_sums`."""
    return Summaries(sums).estimates()


def statistics_table(
    times: np.ndarray, values: np.ndarray, errors: np.ndarray, quantities: Collection[str] = QUANTITIES
) -> pd.DataFrame:
    """Returns the table of `statistics`, from the result of `estimates`."""
    return pd.DataFrame(
        {
            "time_h": np.repeat(times, len(quantities)),
            "quantity": [*quantities] * len(times),
            "value": np.ravel(values),
            "standard_error": np.ravel(errors),
        }
    )


def histograms(ensemble: Stored) -> pd.DataFrame:
    """Returns the histogram of the intervals between heterocysts at each stored time, pooled over all filaments.

    Args:
        ensemble: The result of `simulate` or `open_ensemble`, or the folder of an ensemble.

    Returns:
        A table with a row for each `time_h` and each length that occurs then. `interval` is the number of vegetative
        cells between two heterocysts, which is 0 for adjacent ones. `count` is the number of such intervals, and
        `fraction` is their part of all intervals at that time.

    Example:
        >>> table = hc.histograms(hc.simulate(replicates=2, cells=60, hours=24, every=24))
        >>> list(table)
        ['time_h', 'interval', 'count', 'fraction']
        >>> print(table["fraction"].sum().round(6))
        1.0
    """
    ensemble = as_ensemble(ensemble, "histograms")
    samples = len(ensemble.times)
    counts = pd.Series(dtype=float)
    for block in ensemble.pattern_blocks():
        pattern, lengths = intervals(block.fates, block.ends)
        keys, found = np.unique(lengths * samples + pattern % samples, return_counts=True)
        counts = counts.add(pd.Series(found, keys), fill_value=0)
    lengths, sample = np.divmod(counts.index.to_numpy(int), samples)
    table = pd.DataFrame({"time_h": ensemble.times[sample], "interval": lengths, "count": counts.to_numpy(int)})
    table["fraction"] = table["count"] / table.groupby("time_h")["count"].transform("sum")
    return table.sort_values(["time_h", "interval"], ignore_index=True)


def with_distances(states: pd.DataFrame, marked: "pd.Series | None" = None) -> pd.DataFrame:
    """Adds the column `.distance`, which counts the cells to the nearest heterocyst, or the nearest `marked` cell.

    Only the same piece of the filament counts. The distance is NaN if that piece has no such cell.
    """
    place = states["cell"].where(states["is_heterocyst"] if marked is None else marked)
    place = place.groupby([states["replicate"], states["time_h"], states[PIECE]])
    return states.assign(**{".distance": np.fmin(states["cell"] - place.ffill(), place.bfill() - states["cell"])})


def profiles(states: pd.DataFrame, variables: list[str]) -> pd.DataFrame:
    """Returns each variable's mean by distance to the nearest heterocyst, with the filament as the sampling unit."""
    long = with_distances(states).melt(["replicate", ".distance"], variables, ".variable", ".value")
    by_filament = long.groupby([".variable", ".distance", "replicate"])[".value"].mean()
    table = by_filament.groupby(level=[0, 1]).agg(["mean", "sem"]).reset_index()
    return table.set_axis(["variable", "distance", "value", "standard_error"], axis=1)


def agreement(first: pd.DataFrame, second: pd.DataFrame, names: tuple[str, str]) -> pd.DataFrame:
    """Puts two tables of `statistics` side by side, and says whether each pair of values agrees.

    Two values agree if they differ by at most 4 combined standard errors, or by at most 2%.
    """
    keys = [column for column in first if column not in ("value", "standard_error")]
    both = first.merge(second, on=keys)
    a, b = both["value_x"], both["value_y"]
    error = np.hypot(both["standard_error_x"], both["standard_error_y"])
    close = (a - b).abs() <= np.fmax(_AGREEMENT_STANDARD_ERRORS * error, _AGREEMENT_FRACTION * b.abs())
    return both[keys].assign(
        **{names[0]: a, names[1]: b},
        difference=a - b,
        combined_standard_error=error,
        agrees=close | (a.isna() & b.isna()),
    )
