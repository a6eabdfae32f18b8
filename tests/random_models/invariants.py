"""Checks what must hold on every path of a run, and so needs neither a reference nor statistics."""

import re

import numpy as np
import pandas as pd

ROUNDING = 1e-4  # relative; states are stored in single precision


def violations(case, tables):
    """Returns a message for each invariant that these tables of states break."""
    states = pd.concat(tables, keys=range(len(tables)), names=["path", None])
    strength = case.description.get("noise", {}).get("strength")
    # Another strength rounds the counts again.
    if any(strength in changes for changes in (case.condition, *(step["set"] for step in case.protocol))):
        return []
    return [*_fractional_counts(case, states), *_changed_totals(case, states)]


def _fractional_counts(case, states):
    noise, text = case.description.get("noise", {}), "\n".join(case.network)
    if noise.get("method") != "ssa":
        return
    molecule = noise.get("strength", 1)
    molecule = float(re.search(rf"\b{molecule} = (.*)", text)[1]) if isinstance(molecule, str) else molecule
    for name in noise["species"]:
        place = re.search(rf"species {name} in (\w+)", text)
        if name in states and (not place or place[1] in states):
            counts = states[name] * (states[place[1]] if place else 1) / molecule
            if len(wrong := counts[(counts < 0) | ~np.isclose(counts, counts.round(), ROUNDING, ROUNDING)]):
                yield f"{name} has {wrong.iloc[0]:g} molecules"


def _changed_totals(case, states):
    """Checks the two amounts of the feature `conserved`, unless they can leave the filament."""
    weights = {name: {"A": 1, "C": 2}[name[0]] for name in states if re.fullmatch(r"[AC]\d+", name)}
    leaks = any(route["species"] in weights and "end_leak" in route for route in case.description.get("transport", ()))
    if weights and not leaks and "death" not in case.description:
        totals = (
            sum(weight * states[name] for name, weight in weights.items()).groupby(["path", states["time_h"]]).sum()
        )
        first = totals.groupby("path").transform("first")
        if not np.allclose(totals, first, rtol=ROUNDING, atol=0):
            yield f"the total of {' and '.join(weights)} changes by {(totals - first).abs().max():g}"
