"""Compares the strains in the user's files with the control, and says the outcome in plain sentences."""

import math
from typing import Any

import pandas as pd

from heterocyst.analysis.contrast.messages import listed
from heterocyst.api.exploration.data.counts import keywords_of
from heterocyst.api.exploration.data.inputs import Inputs
from heterocyst.api.exploration.data.result import Result
from heterocyst.common.quantities import MEAN, PERCENT, QUANTITIES

_SIGNIFICANCE = 0.05
_MAX_NAMED = 3  # the statistics of one strain that get a sentence
_MAIN = (MEAN, PERCENT)


def compare_strains(inputs: Inputs, control: str, paired: bool | None, include_zeros: bool) -> Result:
    from heterocyst.api.contrast import contrast  # imports SciPy, which the sliders do not need
    from heterocyst.api.drawings.comparisons import draw_contrast

    table = contrast(inputs.paths, control, paired=paired, include_zeros=include_zeros, **keywords_of(inputs.flags))
    switches = ["--paired" if paired else "--unpaired"] * (paired is not None) + ["--include-zeros"] * include_zeros
    command = inputs.command("contrast", (("control", control), ("out", "contrast")), switches)
    return Result(table, draw_contrast, sentences_of(table), command, inputs.is_simulated)


def sentences_of(table: pd.DataFrame) -> list[str]:
    """Returns a few sentences for each strain. A difference counts if its adjusted p-value is significant."""
    return [
        _verdict(f"{name} ({group})" if group else str(name), table.attrs["control"], rows)
        for (name, group), rows in table.groupby(["condition", "group"], sort=False)
    ]


def _verdict(strain: str, control: str, rows: pd.DataFrame) -> str:
    # The mean interval and the percentage come first, each where it is clearest.
    rows = rows.dropna(subset="difference").sort_values(["p_value", "time_h"], ascending=[True, False])
    rows = rows.sort_values("quantity", key=lambda names: ~names.isin(_MAIN), kind="stable")
    if rows.empty:
        return f"{strain} cannot be compared with {control}, since they have no statistic at the same time."
    if (tested := rows.dropna(subset="p_adjusted")).empty:
        return (
            f"Whether {strain} differs from {control} cannot be tested, which takes biological replicates of both "
            f"that vary. {_values(next(rows.itertuples()))}."
        )
    if (clear := tested[tested["p_adjusted"] < _SIGNIFICANCE]).empty:
        row: Any = next(tested.itertuples())
        verdict = f"No difference between {strain} and {control} is significant, given the number of tests."
        is_suggestive = row.p_value < _SIGNIFICANCE
        caveat = "More replicates could show one." if is_suggestive else "That does not show that they are the same."
        return (
            f"{verdict} {caveat} {_values(row)}. Taken alone, this difference has a 95% confidence interval of "
            f"{row.lower:.3g} to {row.upper:.3g}."
        )
    each: list[Any] = [*clear.drop_duplicates("quantity").itertuples()]
    named = [f"{_values(row)} (adjusted p = {row.p_adjusted:.2g})." for row in each[:_MAX_NAMED]]
    others = listed(_label(row.quantity).lower() for row in each[_MAX_NAMED:])
    return " ".join([f"{strain} differs from {control}.", *named, *[f"It also differs in {others}."] * bool(others)])


def _values(row: Any) -> str:
    when = f" at {row.time_h:g} h" * math.isfinite(row.time_h)
    return f"{_label(row.quantity)}{when}: {row.mean:.3g}, against {row.control_mean:.3g} in the control"


def _label(quantity: str) -> str:
    return QUANTITIES[quantity].label if quantity in QUANTITIES else quantity
