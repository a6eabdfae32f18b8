"""Tests whether heterocysts are spaced more regularly than chance would give."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from heterocyst.analysis.contrast.chance import variation, variation_by_chance
from heterocyst.analysis.contrast.design import Design, Strain, replicate_values
from heterocyst.analysis.contrast.messages import Messages, counted
from heterocyst.analysis.contrast.student import LEVEL, Estimate, mean_of

T_TEST, MONTE_CARLO = "t", "Monte Carlo"
SHUFFLED, GEOMETRIC = "shuffled filaments", "geometric intervals"
MIN_INTERVALS = 5
_COLUMNS = "condition group time_h cv cv_by_chance index lower upper p_value replicates test null".split()  # noqa: SIM905
_DRAWS_FOR_MEAN, _DRAWS_FOR_TEST = 100, 999
_TIE = 1e-9


def regularity(design: Design, messages: Messages) -> pd.DataFrame:
    """Returns a row for each strain and time with enough intervals, and adds a sentence on each to the notes.

    `index` is the CV of the intervals divided by its mean under chance: 1 is random, and 0 is perfectly regular.
    """
    rows = []
    for strain in design.strains:
        if row := _test(strain):
            rows.append(strain.key | row)
            messages.note(_verdict(row), strain.title)
            if GEOMETRIC in row["null"]:
                messages.note(
                    "Without whole filaments, the test of regularity takes those of {} to be long. "
                    "Intervals from filaments of under about 100 cells look more regular than they are.",
                    strain.name,
                )
        elif any(len(each.sample.weights) for each in strain.cultures):
            messages.note("There are too few intervals to test the regularity of {}.", strain.title)
    return pd.DataFrame(rows, columns=_COLUMNS)


def _test(strain: Strain) -> dict[str, Any] | None:
    usable = [
        each
        for each in strain.cultures
        if each.sample.weights[1:].any() and (each.sample.size is None or each.sample.size >= MIN_INTERVALS)
    ]
    cultures, p_value = [], math.nan
    for culture in usable:
        is_alone = len(usable) == 1 and culture.sample.size is not None
        cv = variation(culture.sample)
        draws = variation_by_chance(culture.sample, _DRAWS_FOR_TEST if is_alone else _DRAWS_FOR_MEAN)
        if draws.any():
            cultures.append(
                replace(culture, values={"cv": cv, "cv_by_chance": draws.mean(), "index": cv / draws.mean()})
            )
        if is_alone:  # Counting the sample among the draws keeps the test valid (Phipson and Smyth 2010).
            p_value = (1 + np.count_nonzero(draws <= cv + _TIE)) / (1 + len(draws))
    if not cultures:
        return None
    values = {name: list(replicate_values(cultures, name).values()) for name in cultures[0].values}
    index: Estimate = mean_of(values["index"])
    lower, upper = index.interval
    return {name: mean_of(each).value for name, each in values.items()} | {
        "lower": max(lower, 0),
        "upper": upper,
        "p_value": index.p_below(1) if index.is_testable else p_value,
        "replicates": len(values["index"]),
        "test": T_TEST if index.is_testable else MONTE_CARLO if math.isfinite(p_value) else "",
        "null": " and ".join(sorted({SHUFFLED if each.sample.patterns else GEOMETRIC for each in cultures})),
    }


def _verdict(row: Mapping[str, Any]) -> str:
    size = f"The intervals of {{}} vary {row['index']:.2f} times as much as by chance"
    if not row["test"]:
        cause = "the replicates do not vary" if row["replicates"] > 1 else "their number is unknown (--sample-size)"
        return f"{size}. There is no test, because {cause}."
    finding = "more regular than chance" if row["p_value"] < LEVEL else "not shown to be more regular than chance"
    basis = counted(row["replicates"], "replicate") if row["test"] == T_TEST else "this describes one culture only"
    return f"{size}: {finding} (p = {row['p_value']:.2g}; {basis})."
