"""The parameters that a search moves, as a unit cube."""

import math
from collections.abc import Iterable, Mapping

import numpy as np

from heterocyst.common.errors import HeterocystError


class Space:
    """Each axis spans one parameter's bounds, in logarithms if both are positive. `rho[A]` is rho in the lab A."""

    def __init__(
        self, bounds: Mapping[str, tuple[float, float]], per_lab: Iterable[str] = (), labs: Iterable[str] = ()
    ) -> None:
        self.labs = [*dict.fromkeys(labs)] if per_lab else []
        self.axes = [(name, lab) for name in bounds for lab in (self.labs if name in per_lab else [None])]
        self.names = [name if lab is None else f"{name}[{lab}]" for name, lab in self.axes]
        self.low, self.high = np.array([bounds[name] for name, _ in self.axes], float).T
        self.bounds = {label: bounds[name] for label, (name, _) in zip(self.names, self.axes, strict=True)}
        self.is_log = self.low > 0
        self._start, self._end = self._scaled(self.low), self._scaled(self.high)

    def __len__(self) -> int:
        return len(self.axes)

    def require_labs(self, place: str) -> None:
        if len(self.labs) == 1:
            raise HeterocystError(
                f"{place}: all observations are of one lab, {self.labs[0]!r}. Give each its `lab`, or remove this key."
            )

    def values(self, points: np.ndarray) -> np.ndarray:
        """Along the last axis."""
        scaled = self._start + np.clip(points, 0, 1) * (self._end - self._start)
        return np.clip(np.where(self.is_log, np.exp(np.where(self.is_log, scaled, 0)), scaled), self.low, self.high)

    def point_of(self, values: Mapping[str, float]) -> np.ndarray:
        given = np.clip([values[name] for name, _ in self.axes], self.low, self.high)
        return (self._scaled(given) - self._start) / (self._end - self._start)

    def changes(self, point: np.ndarray, lab: str | None = None) -> dict[str, float]:
        """Those that all labs share, and this lab's own."""
        values = zip(self.axes, self.values(point[: len(self)]), strict=True)
        return {name: float(f"{value:.5g}") for (name, own), value in values if own in (None, lab)}

    def describe(self, point: np.ndarray) -> str:
        values = zip(self.names, self.values(point[: len(self)]), strict=True)
        return ", ".join(f"{name} = {value:.4g}" for name, value in values)

    def lab_of(self, lab: str | None) -> str | None:
        """None where labs do not differ, so that they can share simulations."""
        return lab if self.labs else None

    def _scaled(self, values: np.ndarray) -> np.ndarray:
        return np.array([math.log(x) if is_log else x for x, is_log in zip(values, self.is_log, strict=True)])
