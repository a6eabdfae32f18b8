"""An ensemble's statistics, histograms and concentration profiles."""

import numpy as np
import pandas as pd

from heterocyst.analysis.patterns import SUMS, intervals, jackknife, leave_one_out, pattern_sums
from heterocyst.common.quantities import QUANTITIES
from heterocyst.storage.format import PIECE
from heterocyst.storage.reader import Ensemble

STATISTICS_COLUMNS = ("time_h", "quantity", "value", "standard_error")


def ensemble_sums(ensemble: Ensemble) -> np.ndarray:
    """By replicate, time and SUMS."""
    blocks = [pattern_sums(block.fates, block.ends) for block in ensemble.pattern_blocks()]
    return np.concatenate(blocks).reshape(-1, len(ensemble.times), len(SUMS))


def statistics(ensemble: Ensemble) -> pd.DataFrame:
    """time_h, quantity, value and standard_error, with the filament as the unit. NaN where undefined."""
    return statistics_table(ensemble.times, *estimates(ensemble_sums(ensemble)))


def estimates(sums: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Values and errors by time and quantity, from sums by replicate and time. Few times at once, if they are large."""
    stride = max(1, 100_000 // len(sums))
    parts = [jackknife(leave_one_out(sums[:, k : k + stride])) for k in range(0, sums.shape[1], stride)]
    values, errors = map(np.concatenate, zip(*parts, strict=True))
    return values, errors


def statistics_table(times: np.ndarray, values: np.ndarray, errors: np.ndarray) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "time_h": np.repeat(times, len(QUANTITIES)),
            "quantity": [*QUANTITIES] * len(times),
            "value": np.ravel(values),
            "standard_error": np.ravel(errors),
        }
    )


def histograms(ensemble: Ensemble) -> pd.DataFrame:
    """time_h, interval, count and fraction, for every length that occurs."""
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
    """Adds `.distance`: cells to the nearest heterocyst, or marked cell, of the piece. NaN if it has none."""
    place = states["cell"].where(states["is_heterocyst"] if marked is None else marked)
    place = place.groupby([states["replicate"], states["time_h"], states[PIECE]])
    return states.assign(**{".distance": np.fmin(states["cell"] - place.ffill(), place.bfill() - states["cell"])})


def profiles(states: pd.DataFrame, variables: list[str]) -> pd.DataFrame:
    """Each variable against the distance to the nearest heterocyst. The filament is the unit of the error."""
    long = with_distances(states).melt(["replicate", ".distance"], variables, ".variable", ".value")
    by_filament = long.groupby([".variable", ".distance", "replicate"])[".value"].mean()
    table = by_filament.groupby(level=[0, 1]).agg(["mean", "sem"]).reset_index()
    return table.set_axis(["variable", "distance", "value", "standard_error"], axis=1)


def agreement(first: pd.DataFrame, second: pd.DataFrame, names: tuple[str, str]) -> pd.DataFrame:
    """Two tables of statistics side by side. They agree within 4 combined standard errors or 2%."""
    keys = [column for column in first if column not in ("value", "standard_error")]
    both = first.merge(second, on=keys)
    a, b = both["value_x"], both["value_y"]
    error = np.hypot(both["standard_error_x"], both["standard_error_y"])
    close = (a - b).abs() <= np.fmax(4 * error, 0.02 * b.abs())
    return both[keys].assign(
        **{names[0]: a, names[1]: b},
        difference=a - b,
        combined_standard_error=error,
        agrees=close | (a.isna() & b.isna()),
    )
