"""Tests whether heterocysts are spaced more regularly than chance would give."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from heterocyst.analysis.contrast.chance import variation, variation_by_chance
from heterocyst.analysis.contrast.design import Design, Strain, by_replicate, replicate_values
from heterocyst.analysis.contrast.messages import Messages, counted
from heterocyst.analysis.contrast.student import LEVEL, mean_of

T_TEST, MONTE_CARLO = "t test", "Monte Carlo"
SHUFFLED, GEOMETRIC = "shuffled filaments", "geometric intervals"
MIN_INTERVALS = 5
_COLUMNS = "condition group time_h cv cv_by_chance index lower upper p_value replicates test null".split()  # noqa: SIM905
_DRAWS, _DRAWS_FOR_EACH = 999, 100  # for the test, and for each of several cultures
_TIE = 1e-9


def regularity(design: Design, messages: Messages) -> pd.DataFrame:
    """Returns a row for each strain and time with enough intervals, and adds a sentence on each to the notes.

    `index` is the CV of the intervals divided by its mean under chance: 1 is random, and 0 is perfectly regular.
    """
    tests = [(strain, _test(strain)) for strain in design.strains]
    for strain, row in tests:
        if row and GEOMETRIC in row["null"] and row["p_value"] < LEVEL and _fits_short_filaments(strain):
            messages.warn(
                "The spacing of {} is more regular than chance only if the filaments were long, since random "
                "heterocysts in short filaments give such intervals too. Record whole filaments to settle it.",
                strain.title,
            )
        elif not row and any(len(each.sample.weights) for each in strain.cultures):
            messages.note("The intervals of {} are too few or too coarse for a test of regularity.", strain.title)
        if row and row["replicates"] < len(by_replicate(strain.cultures)):
            messages.note(
                f"Replicates of {{}} with fewer than {MIN_INTERVALS} intervals are left out of the test of regularity.",
                strain.title,
            )
    for strain, row in tests:
        if row:
            messages.note(_verdict(row), strain.title)
    return pd.DataFrame([strain.key | row for strain, row in tests if row], columns=_COLUMNS)


def _fits_short_filaments(strain: Strain) -> bool:
    """Whether chance could give intervals as even as these, if the filaments that were not recorded were short."""
    row = _test(strain, are_short=True)
    return row is None or row["p_within_cultures"] >= LEVEL


def _test(strain: Strain, are_short: bool = False) -> dict[str, Any] | None:
    usable = [
        each
        for each in strain.cultures
        if each.sample.weights[1:].any() and (each.sample.size is None or each.sample.size >= MIN_INTERVALS)
    ]
    cultures, by_chance = [], []
    for each in usable:
        cv = variation(each.sample)
        draws = variation_by_chance(each.sample, _DRAWS_FOR_EACH if usable[1:] else _DRAWS, are_short)
        if draws.any():
            cultures.append(replace(each, values={"cv": cv, "cv_by_chance": draws.mean(), "index": cv / draws.mean()}))
            by_chance.append(draws / draws.mean())
    if not cultures:
        return None
    values = {name: list(replicate_values(cultures, name).values()) for name in cultures[0].values}
    index, p_values = mean_of(values["index"]), {}
    if all(each.sample.size is not None for each in cultures):
        p_values[MONTE_CARLO] = _monte_carlo_p([each.values["index"] for each in cultures], by_chance)
    if index.is_testable:
        p_values[T_TEST] = index.p_below(1)
    lower, upper = index.interval
    return {name: mean_of(each).value for name, each in values.items()} | {
        "lower": max(lower, 0),
        "upper": upper,
        "p_value": max(p_values.values(), default=math.nan),  # the t test alone is too ready, as the CV is skewed
        "p_within_cultures": p_values.get(MONTE_CARLO, p_values.get(T_TEST, math.nan)),
        "replicates": len(values["index"]),
        "test": " and ".join(p_values),
        "null": " and ".join(sorted({SHUFFLED if each.sample.patterns else GEOMETRIC for each in cultures})),
    }


def _monte_carlo_p(indices: list[float], by_chance: list[np.ndarray]) -> float:
    """Returns how often chance gives as low a sum of the cultures' indices, counting the data as one draw.

    That keeps the test valid (Phipson and Smyth 2010). Each culture's draws are reused in new combinations.
    """
    rng = np.random.default_rng(0)
    sums = sum(rng.permutation(np.resize(draws, _DRAWS)) for draws in by_chance)
    return (1 + np.count_nonzero(sums <= sum(indices) + _TIE)) / (1 + _DRAWS)


def _verdict(row: Mapping[str, Any]) -> str:
    size = f"The intervals of {{}} vary {row['index']:.2f} times as much as by chance"
    if not row["test"]:
        return f"{size}. A test needs their number, which --sample-size gives."
    finding = "more regular than chance" if row["p_value"] < LEVEL else "not shown to be more regular than chance"
    basis = counted(row["replicates"], "replicate") if row["replicates"] > 1 else "this describes one culture only"
    return f"{size}: {finding} (p = {row['p_value']:.2g}; {basis})."
