"""The tables that come with a contrast, and how they are kept in its `attrs`."""

import math
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from heterocyst.analysis.contrast.design import Design, by_replicate, replicate_values
from heterocyst.common.errors import HeterocystError

_KEY = ("condition", "group", "time_h", "replicate")
_TABLES = ("replicates", "measurements", "regularity")


class Details(NamedTuple):
    """What a contrast rests on. `measurements` holds the histogram of each replicate."""

    control: str
    include_zeros: bool
    methods: str
    replicates: pd.DataFrame
    measurements: pd.DataFrame
    regularity: pd.DataFrame

    def as_attrs(self) -> dict[str, Any]:
        """Returns plain lists in place of tables, because pandas cannot join results whose `attrs` hold tables."""
        return self._asdict() | {name: getattr(self, name).to_dict("list") for name in _TABLES}


def details_of(table: pd.DataFrame) -> Details:
    """Returns the details that a result of `contrast`, or a selection of its rows, carries."""
    attrs = getattr(table, "attrs", {})
    if not all(name in attrs for name in Details._fields):
        raise HeterocystError("Give the table that `contrast` returned, and not one that was read from a file.")
    parts: list[Any] = [pd.DataFrame(attrs[name]) if name in _TABLES else attrs[name] for name in Details._fields]
    return Details(*parts)


def replicates_table(design: Design) -> pd.DataFrame:
    """Returns each replicate's statistics. Only a mean that the source states has a `standard_error`."""
    rows = [
        (*strain.key.values(), name, quantity, value, math.nan if name else stated.get(quantity, math.nan))
        for strain in design.strains
        for stated in [strain.cultures[0].sample.errors]
        for quantity in dict.fromkeys(name for each in strain.cultures for name in each.values)
        for name, value in replicate_values(strain.cultures, quantity).items()
    ]
    return pd.DataFrame(rows, columns=[*_KEY, "quantity", "value", "standard_error"])


def measurements_table(design: Design) -> pd.DataFrame:
    """Returns how often each replicate has each length of interval, as a count or else as a fraction."""
    rows = []
    for strain in design.strains:
        for name, cultures in by_replicate(strain.cultures).items():
            samples = [each.sample for each in cultures if each.sample.weights.any()]
            weights = np.zeros(max((len(each.weights) for each in samples), default=0))
            is_count = all(each.size is not None for each in samples)
            for each in samples:
                total = (each.size or 0) if is_count else 1 / len(samples)
                weights[: len(each.weights)] += each.weights * (total / each.weights.sum())
            rows += [(*strain.key.values(), name, at, weights[at], is_count) for at in np.flatnonzero(weights).tolist()]
    return pd.DataFrame(rows, columns=[*_KEY, "interval", "weight", "is_count"])
