"""How closely a fit fixes each parameter, from the slopes of its residuals."""

import math
from collections.abc import Callable

import numpy as np
import pandas as pd

from heterocyst.inference.runner.parameter_space import Space

# At a point, and with one of three seeds. None where that cannot be simulated.
Residuals = Callable[[np.ndarray, int], np.ndarray | None]
_PROBE = 0.05  # of the range
_DETERMINED_WITHIN = 0.25  # of the range


def spans(space: Space, point: np.ndarray, residuals: Residuals, samples: int) -> pd.DataFrame:
    """How far each parameter can move, the others making up for it, before the predictions shift by
    as much as one sample's remaining misfit. That is the standard error of linear least squares, if
    each sample is one independent measurement."""
    remaining, first, second = 0.0, np.zeros((1, len(point))), np.zeros((1, len(point)))
    if (own := residuals(point, 0)) is not None:
        remaining = float(np.linalg.norm(own)) / math.sqrt(samples)
        first, second = (_slopes(point, residuals, seed, len(own)) for seed in (1, 2))

    def reach_along(direction: np.ndarray) -> float:
        # The product of two independent estimates is not inflated by their noise.
        squared = (first @ direction) @ (second @ direction)
        return remaining / math.sqrt(squared) if squared > 0 else math.inf

    rows = []
    for k in range(len(point)):
        others = np.linalg.lstsq(np.delete(first, k, axis=1), -first[:, k], rcond=None)[0]
        reach, alone = (reach_along(np.insert(moves, k, 1)) for moves in (others, 0 * others))
        at_bound = min(point[k], 1 - point[k]) < 0.02
        status = "undetermined" if reach > _DETERMINED_WITHIN else "at a bound" if at_bound else "determined"
        span = (space.values(point + move)[k] for move in np.clip([-reach, reach, -alone, alone], -1, 1))
        rows.append([*span, status])
    return pd.DataFrame(rows, columns=["lowest", "highest", "lowest_alone", "highest_alone", "status"])


def _slopes(point: np.ndarray, residuals: Residuals, seed: int, size: int) -> np.ndarray:
    """One-sided where a probe fails, and 0 where both do."""

    def probed(*places: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
        return [(place, found) for place in places if (found := residuals(place, seed)) is not None]

    slopes = np.zeros((size, len(point)))
    for k, nudge in enumerate(_PROBE * np.eye(len(point))):
        ends = probed(np.clip(point + nudge, 0, 1), np.clip(point - nudge, 0, 1))
        ends += probed(point) if len(ends) == 1 else []
        if len(ends) == 2 and (run := (ends[0][0] - ends[1][0]).sum()):
            slopes[:, k] = (ends[0][1] - ends[1][1]) / run
    return slopes
