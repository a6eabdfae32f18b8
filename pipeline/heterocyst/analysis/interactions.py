"""Finds which variables of a model activate or inhibit which, from the signs of its Jacobian at random states."""

import itertools

import numpy as np
import pandas as pd

from heterocyst.model.formulas.tree import evaluate, names_in
from heterocyst.model.model import Model

_SAMPLES = 40
_DECADES = 2  # The states range this many powers of ten either side of the largest initial value.
_RAISED_BY = 1.01  # The factor on a source in a finite difference


def interactions(model: Model) -> pd.DataFrame:
    """Returns a table of `cell_type`, `source`, `target` and `effect`.

    The effect is `activates`, `inhibits`, `both`, or `produced`, which has no source. A variable's effect on itself
    counts only where it is positive, since everything decays.
    """
    network, flag = model.network, model.description.flag
    scale = max(abs(model.values[name]) for name in network.variables) or 1.0
    states = scale * 10 ** np.random.default_rng(0).uniform(-_DECADES, _DECADES, (_SAMPLES, len(network.variables)))
    rows = []
    for kind, value in {"vegetative cell": 0.0, "heterocyst": 1.0}.items() if flag else [("cell", 0.0)]:
        points = [
            {**model.values, **dict(zip(network.variables, state, strict=True)), flag or "": value} for state in states
        ]
        for target, drift in network.drifts.items():
            if any(
                evaluate(drift, (point | {target: x}).__getitem__) > 0 for point in points for x in (0, point[target])
            ):
                rows.append([kind, "", target, "produced"])
        for source, (target, drift) in itertools.product(network.variables, network.drifts.items()):
            if source not in names_in(drift):
                continue
            differences = np.array(
                [
                    evaluate(drift, (p | {source: _RAISED_BY * p[source]}).__getitem__) - evaluate(drift, p.__getitem__)
                    for p in points
                ]
            )
            up, down = (differences > 0).any(), (differences < 0).any() and source != target
            if up or down:
                rows.append([kind, source, target, "both" if up and down else "activates" if up else "inhibits"])
    return pd.DataFrame(rows, columns=["cell_type", "source", "target", "effect"])
