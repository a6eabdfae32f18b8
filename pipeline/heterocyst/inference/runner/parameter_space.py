"""Maps the parameters that a parameter study varies onto a unit cube."""

import math
from collections.abc import Iterable, Mapping

import numpy as np

from heterocyst.common.errors import HeterocystError

_DIGITS = 5  # Values are rounded, so that the ones in a fit's parameters.yaml are short and are the ones simulated.


class ParameterSpace:
    """A unit cube in which each axis spans the bounds of one parameter, in logarithms if both are positive.

    A parameter in `per_lab` has one axis for each lab. The axis of `rho` in the lab A is named `rho[A]`. The axis
    of a parameter in `linear` is never in logarithms.
    """

    def __init__(
        self,
        bounds: Mapping[str, tuple[float, float]],
        per_lab: Iterable[str] = (),
        labs: Iterable[str] = (),
        linear: Iterable[str] = (),
    ) -> None:
        self.labs = list(dict.fromkeys(labs)) if per_lab else []
        # Each axis is a parameter and a lab. The lab is None where all labs share the value.
        self.axes = [(name, lab) for name in bounds for lab in (self.labs if name in per_lab else [None])]
        self.names = [name if lab is None else f"{name}[{lab}]" for name, lab in self.axes]
        self.bounds = {label: bounds[name] for label, (name, _) in zip(self.names, self.axes, strict=True)}
        self._lower, self._upper = np.array([bounds[name] for name, _ in self.axes], float).T
        self._is_log = (self._lower > 0) & [name not in linear for name, _ in self.axes]
        self._scaled_lower = self._scaled(self._lower)
        self._scaled_range = self._scaled(self._upper) - self._scaled_lower

    def __len__(self) -> int:
        return len(self.axes)

    def require_several_labs(self, place: str) -> None:
        """Raises an error if parameters are to differ between labs, but there is only one lab."""
        if len(self.labs) == 1:
            raise HeterocystError(
                f"{place}: all observations are of one lab, {self.labs[0]!r}. Give each its `lab`, or remove this key."
            )

    def values(self, points: np.ndarray) -> np.ndarray:
        """Converts points of the cube, whose coordinates lie along the last axis, to parameter values."""
        scaled = self._scaled_lower + np.clip(points, 0, 1) * self._scaled_range
        exponential = np.exp(np.where(self._is_log, scaled, 0))  # A linear axis could overflow here.
        return np.clip(np.where(self._is_log, exponential, scaled), self._lower, self._upper)

    def point_of(self, values: Mapping[str, float]) -> np.ndarray:
        """Returns the point of the cube that is nearest to these parameter values."""
        within_bounds = np.clip([values[name] for name, _ in self.axes], self._lower, self._upper)
        return (self._scaled(within_bounds) - self._scaled_lower) / self._scaled_range

    def changes(self, point: np.ndarray, lab: str | None = None) -> dict[str, float]:
        """Returns the values at a point, by parameter: those that all labs share, and those of this lab."""
        values = zip(self.axes, self.values(point[: len(self)]), strict=True)
        return {name: float(f"{value:.{_DIGITS}g}") for (name, axis_lab), value in values if axis_lab in (None, lab)}

    def axes_of(self, lab: str | None) -> tuple[int, ...]:
        """Returns the positions of the axes that a lab's samples depend on."""
        return tuple(index for index, (_, axis_lab) in enumerate(self.axes) if axis_lab in (None, lab))

    def describe(self, point: np.ndarray) -> str:
        """Returns the values at a point as text for a message."""
        values = zip(self.names, self.values(point[: len(self)]), strict=True)
        return ", ".join(f"{name} = {value:.4g}" for name, value in values)

    def lab_of(self, lab: str | None) -> str | None:
        """Returns the lab, or None if no parameter differs between labs, so that labs can share simulations."""
        return lab if self.labs else None

    def _scaled(self, values: np.ndarray) -> np.ndarray:
        return np.array([math.log(x) if is_log else x for x, is_log in zip(values, self._is_log, strict=True)])
