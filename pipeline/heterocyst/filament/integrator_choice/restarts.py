"""What happens when the kernel stops early: the filament starts again, with more room or another method."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from heterocyst.filament.memory import layout
from heterocyst.filament.memory.kernel_setup import KernelSetup, Method, room_for
from heterocyst.filament.runtime.budget import check_capacity
from heterocyst.filament.runtime.filament import KernelStopped
from heterocyst.filament.settings import Settings

MAX_SHORTENING = 16  # past it Rosenbrock's method is the cheaper
MAX_SHORTENING_FOR_RULES = 4096

_Result = TypeVar("_Result")


def rosenbrock(settings: Settings) -> Method:
    """A step that is shorter than the default also asks for a tighter tolerance."""
    return Method(tolerance=1e-5 * min(max(settings.step / Settings().step, 0.1), 1) ** 2)


def power_of_two(least: float) -> int:
    """At least 2."""
    return 2 ** max(1, math.ceil(math.log2(min(max(least, 1), 1e6))))


def shortened(method: Method, too_long_by: float) -> Method:
    return replace(method, shortening=method.shortening * power_of_two(too_long_by))


def with_restarts(setup: KernelSetup, capacity: int, run: Callable[[KernelSetup, int], _Result]) -> _Result:
    """Draws are addressed, so what a replicate needs depends on that replicate alone. Raises the last `Stopped`."""
    while True:
        try:
            return run(setup, capacity)
        except KernelStopped as stop:
            if stop.reason == layout.OUT_OF_CAPACITY:
                capacity = room_for((1.5 if setup.growth_is_known else 3) * capacity)
            elif method := _next_method(setup.method, setup.settings, stop):
                setup = KernelSetup(setup.model, setup.settings, method)
            else:
                stop.euler_was_requested = not setup.method.is_rosenbrock and stop.reason in layout.EULER_FAILURES
                raise
            check_capacity(setup, capacity)


def _next_method(method: Method, settings: Settings, stop: KernelStopped) -> Method | None:
    shorter, only_euler = shortened(method, stop.too_long_by), settings.integrator == "euler"
    if stop.reason == layout.RATE_TOO_HIGH or (only_euler and stop.reason == layout.TOO_FAST):
        return shorter if shorter.shortening <= MAX_SHORTENING_FOR_RULES else None
    if only_euler and stop.reason == layout.DRIVEN_NEGATIVE:  # the equation of this species takes it below 0
        return replace(method, negative=method.negative | {stop.name})
    if method.is_rosenbrock or only_euler or stop.reason == layout.BAD_OUTPUT:
        return None
    if stop.reason == layout.TOO_FAST and shorter.shortening <= MAX_SHORTENING:
        return shorter
    return replace(rosenbrock(settings), refinement=method.refinement, halved=method.halved)
