"""Estimates the practical identifiability of fitted parameters, from the Jacobian of the residuals.

The method is linearised least squares. It gives the standard error of each parameter, if each observed sample is one
independent measurement. All distances are in the unit cube, and so are fractions of the range between the bounds.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from heterocyst.inference.runner.bounds import AT_BOUND, BOUNDED_ABOVE, BOUNDED_BELOW
from heterocyst.inference.runner.parameter_space import ParameterSpace

# The residuals at a point, with the seed number 0, 1 or 2. They are None where the point cannot be simulated.
Residuals = Callable[[np.ndarray, int], np.ndarray | None]
_DIFFERENCE_STEP = 0.05  # A finite difference must be large enough to stand out from the simulations' noise.
_MAX_DETERMINED_ERROR = 0.25  # With a larger standard error, the range spans more than half of the bounds.
_AT_BOUND_WITHIN = 0.02
_SMALLEST_LOSS = 1e-12  # This avoids a division by 0 where a fit is perfect.
_BISECTIONS = 5  # These find the end of a flat stretch of the loss to 3% of the range.
_NEGLIGIBLE_LOSS = 0.1  # A bound fits as well as the estimate if it adds at most this fraction of one sample's loss.


def identifiability(
    space: ParameterSpace, point: np.ndarray, residuals: Residuals, samples: int, noise: Sequence[float] = ()
) -> pd.DataFrame:
    """Returns a table with the range of one standard error about each fitted value, and a status.

    A parameter is moved until the predictions have shifted by as much as one sample's remaining residual. For `lowest`
    and `highest` the other parameters compensate, and for `lowest_alone` and `highest_alone` they stay fixed.
    `noise` holds the known standard errors of residuals. A fit that is closer than those is so by chance.
    """
    residual_size = 0.0
    jacobian = second_jacobian = np.zeros((1, len(point)))
    if (at_point := residuals(point, 0)) is not None:
        residual_size = max(math.hypot(*at_point), math.hypot(*noise)) / math.sqrt(samples)
        jacobian = _jacobian(point, residuals, 1, len(at_point))
        second_jacobian = _jacobian(point, residuals, 2, len(at_point))

    def standard_error_along(direction: np.ndarray) -> float:
        # Unlike the square of one estimate, the product of two independent estimates is not inflated by their noise.
        squared_shift = (jacobian @ direction) @ (second_jacobian @ direction)
        return residual_size / math.sqrt(squared_shift) if squared_shift > 0 else math.inf

    def added_loss(axis: int, coordinate: float) -> float:
        """Returns the loss that moving one parameter adds, in units of one sample's mean loss."""
        moved = residuals(np.where(np.arange(len(point)) == axis, coordinate, point), 0)
        if at_point is None or moved is None:
            return math.inf
        loss = np.abs(at_point).sum()
        return float(samples * (np.abs(moved).sum() - loss) / max(loss, sum(noise), _SMALLEST_LOSS))

    def move_to_limit(axis: int, beyond: float) -> float:
        within = point[axis]
        for _ in range(_BISECTIONS):
            middle = (within + beyond) / 2
            within, beyond = (middle, beyond) if added_loss(axis, middle) <= 1 else (within, middle)
        return float(beyond - point[axis])

    rows = []
    for axis in range(len(point)):
        compensation = np.linalg.lstsq(np.delete(jacobian, axis, axis=1), -jacobian[:, axis], rcond=None)[0]
        error = standard_error_along(np.insert(compensation, axis, 1))
        error_alone = standard_error_along(np.eye(len(point))[axis])
        moves = np.clip([-error, error, -error_alone, error_alone], -1, 1)
        # The Jacobian cannot see that the loss stays flat on one side, as it does once there are no heterocysts.
        at_bounds = np.array([added_loss(axis, 0), added_loss(axis, 1)])
        moves = np.where(np.tile(at_bounds <= _NEGLIGIBLE_LOSS, 2), [-1, 1, -1, 1], moves)
        status = _status(point[axis], error, error_alone, at_bounds)
        side = int(status == BOUNDED_ABOVE)  # On which the data set a limit
        if status in (BOUNDED_BELOW, BOUNDED_ABOVE) and error_alone >= abs(side - point[axis]):
            moves[side::2] = move_to_limit(axis, side)
        rows.append([*(space.values(point + move)[axis] for move in moves), status])
    return pd.DataFrame(rows, columns=["lowest", "highest", "lowest_alone", "highest_alone", "status"])


def _status(coordinate: float, error: float, error_alone: float, at_bounds: np.ndarray) -> str:
    """Returns a parameter's status, from its standard errors and the loss that its lower and upper bound add."""
    fits_lower, fits_upper = at_bounds <= _NEGLIGIBLE_LOSS
    if fits_lower and fits_upper:
        return "undetermined"
    if min(coordinate, 1 - coordinate) < _AT_BOUND_WITHIN:
        return AT_BOUND
    is_compensated = error_alone <= _MAX_DETERMINED_ERROR < error
    has_limit = error <= _MAX_DETERMINED_ERROR or (at_bounds.max() > 1 and not is_compensated)
    if (fits_lower or fits_upper) and has_limit:
        return BOUNDED_BELOW if fits_upper else BOUNDED_ABOVE
    if error > _MAX_DETERMINED_ERROR:
        return "undetermined"
    if min(coordinate, 1 - coordinate) < error:
        return BOUNDED_BELOW if coordinate > 0.5 else BOUNDED_ABOVE
    return "determined"


def _jacobian(point: np.ndarray, residuals: Residuals, seed: int, size: int) -> np.ndarray:
    """Returns the Jacobian by central differences. A column is one-sided if one side fails, and 0 if both do."""

    def evaluate(*points: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
        return [(each, values) for each in points if (values := residuals(each, seed)) is not None]

    jacobian = np.zeros((size, len(point)))
    for axis, step in enumerate(_DIFFERENCE_STEP * np.eye(len(point))):
        sides = evaluate(np.clip(point + step, 0, 1), np.clip(point - step, 0, 1))
        if len(sides) == 1:
            sides += evaluate(point)
        if len(sides) == 2:
            (first_point, first_residuals), (second_point, second_residuals) = sides
            if distance := (first_point - second_point).sum():
                jacobian[:, axis] = (first_residuals - second_residuals) / distance
    return jacobian
