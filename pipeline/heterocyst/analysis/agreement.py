"""Tests whether two runs of one model agree: cell by cell if it is deterministic, and otherwise in distribution.

A run is given as the tables of `Ensemble.states`. The second run is the reference, which sets the scales.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from heterocyst.model.formulas.tree import TIME as NETWORK_TIME
from heterocyst.model.model import Model
from heterocyst.storage.format import ID, PIECE, REPLICATE, TIME

TOLERANCE = 0.02  # Of a value or a mean, as a fraction of the variable's largest value
VARIANCE_TOLERANCE = 0.2
_MIN_SD = 0.005  # A smaller spread counts as this fraction of the variable's largest value.
_SEGMENTS = 4  # A filament is divided into this many segments, each with a mean of its own.
_MIN_REPLICATES = 3  # The error of a variance needs this many.
_JUMP_RATIO = 3
_NEIGHBOURING_STEPS = 1.5  # This takes in one step either side of a time, whatever the rounding.
_NAMES = {"is_heterocyst": "heterocysts", "size_um": "size", PIECE: "pieces"}
_CELL = ["start", "generation"]


class Check(NamedTuple):
    """The result for one quantity, at the place where it came nearest to failing. Differences are relative."""

    quantity: str
    where: str
    difference: float
    detectable: float  # Any larger difference there would have failed.
    passed: bool


def is_deterministic(model: Model) -> bool:
    """Returns whether all replicates are the same. If that depends on the course of the run, it returns False."""
    changed = {name for step in model.protocol for name in step.changes} | model.cell_state

    def is_zero(value: str | float) -> bool:
        sources = model.network.dependencies(
            [model.network.rules.get(value, value) if isinstance(value, str) else value]
        )
        return sources.isdisjoint({*changed, NETWORK_TIME}) and model.value(value) == 0

    spreads = [
        value
        for keys, value in model.description.values()
        if keys[0] == "initial_sd" or keys[-1] in ("sd", "chance", "strength") or keys == ("growth", "noise")
    ]
    percentages = [each for step in model.protocol for each in (step.cells, step.cut) if isinstance(each, float)]
    priorities = [event.priority for event in model.network.events if event.priority is not None]
    may_tie = len({each for each in priorities if isinstance(each, float)}) < len(priorities) > 1
    return all(map(is_zero, spreads)) and all(each in (0, 100) for each in percentages) and not may_tie


def compare_trajectories(
    found: pd.DataFrame, reference: pd.DataFrame, finer: pd.DataFrame | None = None
) -> list[Check]:
    """Compares one filament with another, in each cell and at each stored time.

    `finer` is the reference again, stored at every time step and until a step past the end. With it, an event, a
    division or a commitment may come one step early or late.
    """
    ours, theirs = _by_cell(found), _by_cell(reference)
    close = theirs if finer is None else _by_cell(finer)
    unmatched = ours.index.symmetric_difference(theirs.index)
    if finer is not None:
        present = pd.Series(1.0, close.index).unstack(_CELL, fill_value=0.0)
        low, high = _around_jumps(present, unmatched.unique(TIME))
        may_differ = (high > low).stack(_CELL, future_stack=True).dropna()
        unmatched = unmatched.difference(may_differ.index[may_differ.astype(bool)])
    checks = [_cell_count(ours, theirs, unmatched)]
    positions = ours.pop("cell")
    ours, theirs = ours.align(theirs, join="inner")
    if ours.empty:
        return checks
    off = (ours - theirs).abs().fillna(np.inf)
    if finer is not None:
        bounds = _around_jumps(close.reindex(columns=ours.columns).unstack(_CELL), ours.index.unique(TIME))
        low, high = (bound.stack(_CELL, future_stack=True).reindex_like(ours) for bound in bounds)
        off = np.fmin(off, np.maximum(low - ours, ours - high).clip(lower=0))
    for name, column in off.items():
        largest = np.fmax(theirs[name].abs().max(), close[name].abs().max()) or ours[name].abs().max()
        worst = column.idxmax()
        relative = float(column[worst] / (largest if largest and name != PIECE else 1))
        where = f"{worst[0]:g} h, cell {positions[worst]:.0f}"
        checks.append(Check(_NAMES.get(name, name), where, relative, TOLERANCE, relative <= TOLERANCE))
    return checks


def compare_distributions(
    found: Sequence[pd.DataFrame],
    reference: Sequence[pd.DataFrame],
    finer: Sequence[pd.DataFrame] | None = None,
    level: float = 0.01,
) -> list[Check]:
    """Compares means and variances, given one table for each replicate, and at least three on each side.

    Cells of a filament depend on each other, so the sampling error comes from the replicates alone. Runs that are
    within the tolerances fail with a probability of at most about `level`, over all checks together (Bonferroni).
    `finer` is as in `compare_trajectories`.
    """
    if min(len(found), len(reference)) < _MIN_REPLICATES:
        raise ValueError("a comparison of distributions needs at least three replicates of each run")
    tables = [_joined(run) for run in (found, reference)]
    times = pd.Index(np.union1d(*(table[TIME] for table in tables)), name=TIME)
    ours, theirs = _statistics(tables[0], len(found), times), _statistics(tables[1], len(reference), times)
    ours, theirs = ours.align(theirs, join="inner", axis=1)
    left, right = _estimate(ours), _estimate(theirs)
    off = (left.mean - right.mean).loc[times]
    if finer is not None:
        close = _statistics(_joined(finer), len(finer)).groupby(TIME).mean().reindex(columns=ours.columns)
        low, high = (bound - right.mean.loc[times] for bound in _around_jumps(close, times))
        off -= off.clip(np.fmin(low, 0), np.fmax(high, 0))
    off.loc[np.inf] = off.mean()
    is_mean = ours.columns.get_level_values("kind") == "mean"
    sizes = (right.mean.abs().max() ** np.where(is_mean, 1, 0.5)).groupby("name").transform("max")
    sizes = sizes.where(sizes > 0, 1.0).to_numpy()
    scale = np.maximum(right.mean * ~is_mean, np.where(is_mean, sizes, (_MIN_SD * sizes) ** 2))
    tolerance = np.where(is_mean, TOLERANCE, VARIANCE_TOLERANCE)
    columns = {"off": off.abs() / scale, "limit": tolerance + _sampling_error(left, right, level) / scale}
    table = pd.DataFrame({name: values.unstack() for name, values in columns.items()}).dropna().reset_index()
    # Among equals, the check that could have detected the smallest difference is reported.
    table = table.assign(ratio=table["off"] / table["limit"]).sort_values(["ratio", "limit"], ascending=[False, True])
    return [
        Check(
            f"{row.kind} of {_NAMES.get(row.name, row.name)}",
            ("all times" if row.time_h == np.inf else f"{row.time_h:g} h") + row.segment,
            float(row.off),
            float(row.limit),
            bool(row.off <= row.limit),
        )
        for row in table.drop_duplicates(["kind", "name"]).sort_index().itertuples()
    ]


def _plain(states: pd.DataFrame) -> pd.DataFrame:
    """Returns the states as numbers and without the ids of cells, which each engine assigns in its own way."""
    ids = [ours if ours in states else public for ours, public in ((ID, "cell_id"), (".parent", "parent_id"))]
    table = states.drop(columns=[REPLICATE, *ids], errors="ignore").astype(float)
    table[TIME] = table[TIME].round(9)
    return table if PIECE in table else table.rename(columns={"piece": PIECE})


def _by_cell(states: pd.DataFrame) -> pd.DataFrame:
    """Indexes the states so that a cell keeps its label while others divide.

    A cell spans 2^-generation of its founder, and is labelled by where that span starts and by its generation.
    """
    table = _plain(states)
    span = 0.5 ** table["generation"]
    labels = [table.pop(TIME), span.groupby(states[TIME].to_numpy()).cumsum() - span, table.pop("generation")]
    return table.set_axis(pd.MultiIndex.from_arrays(labels, names=[TIME, *_CELL]))


def _cell_count(ours: pd.DataFrame, theirs: pd.DataFrame, unmatched: pd.MultiIndex) -> Check:
    """Returns the check of the cells themselves. Its difference is the fraction that have no counterpart."""
    counts = pd.concat([ours["cell"], theirs["cell"]]).groupby(TIME).size()
    off = unmatched.get_level_values(TIME).value_counts().reindex(counts.index, fill_value=0) / counts
    worst = off[::-1].idxmax()
    return Check("cells", f"{worst:g} h", float(off[worst]), 0.0, not len(unmatched))


def _around_jumps(series: pd.DataFrame, times: pd.Index) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Returns the least and greatest value of each column within a step of each time, or NaN unless it jumps there.

    A jump is a change in one step that is over _JUMP_RATIO times that in the step before it or after it.
    """
    grid, change = series.index.to_numpy(), series.diff().abs()
    jumps = (change > _JUMP_RATIO * np.fmin(change.shift(1), change.shift(-1))).to_numpy()
    values, reach = series.to_numpy(), _NEIGHBOURING_STEPS * np.diff(grid).max(initial=0)
    low, high = np.full((2, len(times), series.shape[1]), np.nan)
    for index, time in enumerate(times):
        if len(near := np.flatnonzero(np.abs(grid - time) < reach)):
            jumped = jumps[near[1:]].any(axis=0)
            low[index, jumped] = np.fmin.reduce(values[near])[jumped]
            high[index, jumped] = np.fmax.reduce(values[near])[jumped]
    return pd.DataFrame(low, times, series.columns), pd.DataFrame(high, times, series.columns)


def _joined(replicates: Sequence[pd.DataFrame]) -> pd.DataFrame:
    numbers = np.repeat(np.arange(len(replicates)), [len(states) for states in replicates])
    return _plain(pd.concat(replicates, ignore_index=True)).assign(**{REPLICATE: numbers})


def _statistics(table: pd.DataFrame, replicates: int, times: pd.Index | None = None) -> pd.DataFrame:
    """Returns a row for each replicate and time, and a column for each mean or variance in each segment."""
    every = pd.MultiIndex.from_product(
        [range(replicates), np.unique(table[TIME]) if times is None else times], names=[REPLICATE, TIME]
    )
    filament = [table[REPLICATE], table[TIME]]
    groups = table.groupby(filament)
    counts = pd.DataFrame({"cells": groups.size(), PIECE: groups[PIECE].nunique()}).reindex(every, fill_value=0)
    values = table.drop(columns=[REPLICATE, TIME, "cell", PIECE])
    # Deviations are from the mean at the same position, so that a gradient along the filament does not hide the noise.
    deviations = _squared_deviations(values, [table[TIME], table["cell"]])
    parts = {
        ("mean", ""): counts.join(values.groupby(filament).mean()),
        ("variance", ""): _squared_deviations(counts, [TIME]).join(deviations.groupby(filament).mean()),
    }
    for number, part in values.groupby(table["cell"] * _SEGMENTS // groups["cell"].transform("size")):
        parts["mean", f", part {number + 1:.0f} of {_SEGMENTS}"] = part.groupby(filament).mean().reindex(every)
    return pd.concat(parts, axis=1, names=["kind", "segment", "name"])


def _squared_deviations(values: pd.DataFrame, by: list) -> pd.DataFrame:
    """Returns the squared deviations from each group's mean, scaled so that their mean is an unbiased variance."""
    groups = values.groupby(by)
    count = groups.transform("count")
    return (values - groups.transform("mean")) ** 2 * count / (count - 1)


class _Estimate(NamedTuple):
    """Moments over the replicates, with a row for each time. The time `inf` stands for the average over all times."""

    mean: pd.DataFrame
    variance: pd.DataFrame
    count: pd.DataFrame
    freedom: pd.DataFrame


def _estimate(statistics: pd.DataFrame) -> _Estimate:
    overall = pd.concat({np.inf: statistics.groupby(REPLICATE).mean()}, names=[TIME]).swaplevel()
    groups = pd.concat([statistics, overall]).groupby(TIME)
    count = groups.count().where(lambda count: count >= _MIN_REPLICATES)
    # Squared deviations share the mean that they deviate from, which costs a degree of freedom.
    freedom = count - np.where(statistics.columns.get_level_values("kind") == "mean", 1, 2)
    return _Estimate(groups.mean(), groups.var() * (count - 1) / freedom, count, freedom)


def _sampling_error(one: _Estimate, other: _Estimate, level: float) -> pd.DataFrame:
    """Returns the largest difference that chance explains, by Student's t test.

    A few replicates may all be alike by chance, so the variance is pooled, unless each run's own gives a larger error.
    """
    freedom = one.freedom + other.freedom
    pooled = (one.variance * one.freedom + other.variance * other.freedom) / freedom
    separate = one.variance / one.count + other.variance / other.count
    error = np.sqrt(np.maximum(pooled / one.count + pooled / other.count, separate))
    return error * stats.t.isf(level / 2 / max(1, int(np.count_nonzero(error > 0))), freedom)
