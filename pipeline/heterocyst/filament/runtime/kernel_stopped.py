"""The exception for a kernel that has stopped early, and its explanation for the user."""

import math

from heterocyst.common import limits
from heterocyst.filament.memory import layout


class KernelStopped(Exception):
    """The kernel stopped early, for one of the reasons in layout.py."""

    euler_was_requested = False
    target = ""  # the variable that an event could not set

    def __init__(self, reason: int, name: str, hours: float, too_long_by: float, value: float = math.nan) -> None:
        self.reason, self.name, self.hours, self.too_long_by, self.value = reason, name, hours, too_long_by, value

    @property
    def explanation(self) -> str:
        """What to tell the user once no other method is left to try."""
        if self.euler_was_requested:
            return f"{self.name} is too fast for Euler's method, or blows up. Set the integrator to auto."
        if self.reason == layout.ENDLESS_EVENTS:
            return f"{self.name} and other events keep triggering each other, without end. Check their triggers."
        if self.reason == layout.BAD_DELAY:
            return f"the delay of the event {self.name} is {self.value:g} h, but it must be finite and not negative."
        if self.reason == layout.BAD_ASSIGNMENT:
            return (
                f"the event {self.name} would set {self.target} to {self.value:g}. Check that assignment for a "
                "division by zero, or the root or logarithm of a negative value."
            )
        if self.reason == layout.BAD_PRIORITY:
            return f"the priority of the event {self.name} is not a number."
        if self.reason == layout.QUEUE_FULL:
            return (
                f"the event {self.name} is pending more than {self.value:,.0f} times at once in one cell, and there is "
                "no room for more. Check its trigger and its delay, or make it not persistent."
            )
        if self.reason == layout.BAD_OUTPUT:
            return f"{self.name} is not a finite number, or is a rate and negative. Bound it, as in max(0, ...)."
        if self.reason == layout.BAD_PARTITION:
            wanted = "not be negative" if math.isfinite(self.value) else "be finite"
            return f"growth.partition would make {self.name} {self.value:g} in a daughter, but it must {wanted}."
        if self.reason == layout.BAD_PROPENSITY:
            return f"the rate of {self.name} is negative or not a finite number. Bound it, as in max(0, ...)."
        if self.reason == layout.NEGATIVE_COUNT:
            return f"an event sets {self.name} to {self.value:g} molecules, but a count must not be negative."
        if self.reason == layout.TOO_MANY_FIRINGS:
            return (
                f"{self.name} fires so often that one filament would need {self.value:.2g} firings, past the limit of "
                f"{limits.FIRINGS:.0g}. Check its rate, leave its species out of `noise`, or use `method: langevin`."
            )
        if self.reason == layout.RATE_TOO_HIGH:
            return f"{self.name} is a rate too high to follow. Check its rule, and that it is per hour."
        if self.reason == layout.TOO_FAST:
            return (
                f"{self.name} swings or switches too fast to follow, even in millions of steps. "
                "Check its rate laws, parameters and unit of time."
            )
        return (
            f"{self.name} cannot be followed: it blows up, or its rate is not a number. Check its rate laws "
            "for unbounded growth, a division by zero, or the root or logarithm of a negative value."
        )
