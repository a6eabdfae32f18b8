"""Measures how far a lab's counts are from simulated ones."""

import functools
import io
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from heterocyst.analysis.design_effect import design_effect
from heterocyst.analysis.levels import MeasuredLevels, described
from heterocyst.analysis.observed import sample_statistics
from heterocyst.analysis.statistics import histograms, statistics
from heterocyst.common.errors import HeterocystError
from heterocyst.common.quantities import QUANTITIES
from heterocyst.observations.matching import Target
from heterocyst.observations.samples import Sample
from heterocyst.storage.reader import Ensemble

_RESAMPLES = 1000
_CURVES, _CURVE_COLUMNS = "histograms", ["row", "interval", "measured", "simulated"]
_OF_HISTOGRAMS = ("intervals", "distance", "sampling_distance", "sampling_distance_95")


def paired_fractions(sample: Sample, simulated: np.ndarray) -> np.ndarray:
    """Returns the measured and the simulated histogram as two rows of fractions. An empty one is NaN.

    The simulated counts are first reduced to the lengths that the source reports.
    """
    reported = sample.as_reported(simulated)
    both = np.zeros((2, max(len(sample.weights), len(reported), 1)))
    both[0, : len(sample.weights)], both[1, : len(reported)] = sample.weights, reported
    with np.errstate(invalid="ignore"):
        return both / both.sum(axis=1, keepdims=True)


def wasserstein_distance(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Returns the Wasserstein-1 distance in cells, between histograms whose fractions lie along the last axis."""
    return np.abs(np.cumsum(first - second, axis=-1)).sum(axis=-1)


def sampling_distance(
    model: np.ndarray, measured_size: float | None, simulated_size: float, effect: float = 1.0, replicates: int = 1
) -> tuple[float, float]:
    """Returns the mean and the 95th percentile of the distance that sampling alone would give.

    This is a parametric bootstrap, which draws two samples of these sizes from the model's histogram. A design
    `effect` widens the measured one. Few `replicates` estimate it poorly, so it is drawn too, as in Student's t.
    """
    if not measured_size or np.isnan(model).any():
        return np.nan, np.nan
    random = np.random.default_rng(0)
    measured, simulated = (
        random.multinomial(int(size), model, _RESAMPLES) / size for size in (measured_size, simulated_size)
    )
    if replicates > 1 and effect > 1:
        excess = (effect - 1) * (replicates - 1) / random.chisquare(replicates - 1, (_RESAMPLES, 1))
        # At worst, each culture is worth one interval.
        measured = model + (measured - model) * np.sqrt(np.minimum(1 + excess, measured_size / replicates))
    distances = wasserstein_distance(measured, simulated)
    return distances.mean(), np.percentile(distances, 95)


def compare(targets: list[Target], ensembles: Mapping[str, Ensemble]) -> pd.DataFrame:
    """Returns a table with a row for each sample. `curves_of` gives the two histograms behind a row that has them."""
    tabulated = functools.cache(lambda tabulate, name: tabulate(ensembles[name]))

    def simulated(target: Target, name: str) -> tuple[float, float]:
        table = _at(tabulated(statistics, target.condition), target.sample.time_h).set_index("quantity")
        return tuple(table.loc[name, ["value", "standard_error"]]) if name in table.index else (np.nan, np.nan)

    rows, curves = [], []
    for number, target in enumerate(targets):
        sample = target.sample
        if not sample.is_comparable:
            raise HeterocystError(f"{target.file}: {target.label} has no intervals, mean or percentage to compare.")
        if not np.isclose(ensembles[target.condition].times, sample.time_h).any():
            raise HeterocystError(
                f"{target.file}: {target.condition} was not sampled at {sample.time_h:g} h. "
                "Simulate with hours and every that reach that time."
            )
        row: dict[str, Any] = {"sample": target.label, "condition": target.condition, "time_h": sample.time_h}
        row |= dict.fromkeys(_OF_HISTOGRAMS, np.nan)
        if len(sample.weights):
            table = _at(tabulated(histograms, target.condition), sample.time_h)
            counts = np.bincount(table["interval"], table["count"])
            measured, model = paired_fractions(sample, counts)
            sizes = sample.size, round(sample.as_reported(counts).sum())
            replicates = [each for each in sample.replicates.values() if each.weights.any()]
            chance = sampling_distance(model, *sizes, design_effect(replicates), len(replicates))
            row |= zip(_OF_HISTOGRAMS, (sample.size, wasserstein_distance(measured, model), *chance), strict=True)
            curve = {"row": number, "interval": range(len(model)), "measured": measured, "simulated": model}
            curves.append(pd.DataFrame(curve)[sample.shortest :])
        for name in sample.compared_statistics:
            if name in QUANTITIES:
                row |= _side_by_side(name, *sample_statistics(sample)[name], *simulated(target, name))
        rows.append(row)
    levels = MeasuredLevels(targets)
    notes = _add_levels(rows, levels, np.reshape([simulated(*each) for each in levels.entries], (-1, 2)))
    compared = pd.DataFrame(rows)
    assumptions = levels.assumptions if levels.signal_count else []  # They weigh the estimate of a scale.
    compared.attrs |= {"notes": notes, "warnings": [*levels.warnings, *assumptions, *_not_simulated(levels, ensembles)]}
    # The histograms are kept as text, because pandas copies attrs at each operation, and stores them as JSON.
    compared.attrs[_CURVES] = pd.concat(curves or [pd.DataFrame(columns=_CURVE_COLUMNS)]).to_csv(index=False)
    return compared


def _add_levels(rows: list[dict[str, Any]], levels: MeasuredLevels, simulated: np.ndarray) -> list[str]:
    """Adds the columns of the levels, from their simulated values and errors. Returns notes on any scales."""
    calibration = levels.calibration(simulated[:, 0])
    factors, terms = levels.factors(calibration)
    quantities = {*QUANTITIES, *(name for _, name in levels.entries)}
    endings = ("error", "simulated", "simulated_error", "z", "scale", "background")
    taken = {*_OF_HISTOGRAMS, "sample", "condition", "time_h"}
    taken |= {f"{name}_{ending}" for name in quantities for ending in endings}
    for row, names, place in zip(rows, levels.names, levels.places, strict=True):
        for at, name in enumerate(names, place.start):
            column = f"{name} value" if name in taken else name
            value, error = factors[at] * simulated[at]
            row |= _side_by_side(column, levels.values[at], levels.errors[at], value + terms[at], error)
            if levels.signal_of[at] >= 0:
                row[f"{column}_scale"], row[f"{column}_background"] = calibration[levels.signal_of[at]]
    return described(levels.table(calibration))


def _not_simulated(levels: MeasuredLevels, ensembles: Mapping[str, Ensemble]) -> list[str]:
    """Returns a warning for each ensemble that lacks some of the measured observables."""
    lacking: dict[tuple[str, str], dict[str, str]] = {}
    for target, name in levels.entries:
        if name not in ensembles[target.condition].observables:
            formula = target.sample.formulas.get(name, "FORMULA")
            lacking.setdefault((target.file, target.condition), {})[name] = f"--observable '{name}={formula}'"
    return [
        f"{file}: the ensemble {condition!r} lacks observables for these measurements, so they are not compared: "
        f"{', '.join(options)}. Simulate it again with {' '.join(options.values())} (`observables` in Python)."
        for (file, condition), options in lacking.items()
    ]


def curves_of(compared: pd.DataFrame) -> pd.DataFrame:
    """Returns the histograms behind the table of `compare`, or some of its rows. The column `row` holds its index."""
    if not isinstance(compared, pd.DataFrame) or _CURVES not in compared.attrs:
        raise HeterocystError(
            "this needs the table that `compare` returned, which carries the histograms in its `attrs`. A CSV file "
            "does not store them. Call `compare` again, or save its table with `to_parquet`."
        )
    curves = pd.read_csv(io.StringIO(compared.attrs[_CURVES]))
    curves = curves[curves["row"].isin(compared.index)]
    # A row that has lost its index would get another's histograms.
    found = curves.groupby("row")[["measured", "simulated"]].apply(
        lambda each: wasserstein_distance(*each.to_numpy().T)
    )
    if len(curves) and not np.allclose(found, compared["distance"][found.index], equal_nan=True):
        raise HeterocystError(
            "the rows of this table no longer match the histograms that `compare` stored under their row numbers. "
            "Select rows without changing their values or their index, so without `reset_index`."
        )
    return curves


def _at(table: pd.DataFrame, hours: float) -> pd.DataFrame:
    return table[np.isclose(table["time_h"], hours)]


def _side_by_side(name: str, value: float, error: float, simulated: float, simulated_error: float) -> dict[str, float]:
    """Returns the columns of one statistic. Its `z` is the difference in combined standard errors."""
    combined = np.hypot(error, np.nan_to_num(simulated_error))
    z = (value - simulated) / combined if combined > 0 else np.nan
    found = {"": value, "_error": error, "_simulated": simulated, "_simulated_error": simulated_error, "_z": z}
    return {name + suffix: number for suffix, number in found.items()}
