"""What happens when the kernel stops early: the filament starts again, with more room or another method."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

from heterocyst.common import limits
from heterocyst.filament.memory import layout
from heterocyst.filament.memory.kernel_setup import KernelSetup, Method, room_for
from heterocyst.filament.runtime.budget import check_capacity, filament_bytes
from heterocyst.filament.runtime.kernel_stopped import KernelStopped
from heterocyst.filament.settings import Settings

MAX_SHORTENING = 16  # past it Rosenbrock's method is the cheaper
MAX_SHORTENING_FOR_RULES = 4096
_TOLERANCE = 1e-5  # relative, at the default step
_MIN_STEP_RATIO = 0.1  # a still shorter step does not tighten the tolerance further
_ENLARGEMENT, _UNFORESEEN_ENLARGEMENT = 1.5, 3  # of a filament's capacity
_QUEUE_ENLARGEMENT = 4

_Result = TypeVar("_Result")


def rosenbrock(settings: Settings) -> Method:
    """A step that is shorter than the default also asks for a tighter tolerance."""
    return Method(tolerance=_TOLERANCE * min(max(settings.step / Settings().step, _MIN_STEP_RATIO), 1) ** 2)


def power_of_two(least: float) -> int:
    """The first power of two, from 2 on, that is at least this."""
    return 2 ** max(1, math.ceil(math.log2(min(max(least, 1), 1e6))))


def shortened(method: Method, too_long_by: float) -> Method:
    return replace(method, shortening=method.shortening * power_of_two(too_long_by))


def more_room(method: Method) -> Method | None:
    """The same method with longer queues of pending firings, unless they are at their limit."""
    room = method.queue_room * _QUEUE_ENLARGEMENT
    return replace(method, queue_room=room) if room <= limits.PENDING_FIRINGS else None


def with_restarts(setup: KernelSetup, capacity: int, run: Callable[[KernelSetup, int], _Result]) -> _Result:
    """Calls `run` until it succeeds, or raises the last `KernelStopped`. No other replicate is affected."""
    while True:
        try:
            return run(setup, capacity)
        except KernelStopped as stop:
            if stop.reason == layout.OUT_OF_CAPACITY:
                capacity = room_for((_ENLARGEMENT if setup.growth_is_known else _UNFORESEEN_ENLARGEMENT) * capacity)
            elif method := _next_method(setup.method, setup.settings, stop):
                setup = setup.with_method(method)
                if stop.reason == layout.QUEUE_FULL and filament_bytes(setup, capacity) > limits.FILAMENT_BYTES:
                    raise
            else:
                stop.euler_was_requested = not setup.method.is_rosenbrock and stop.reason in layout.EULER_FAILURES
                raise
            check_capacity(setup, capacity)


def _next_method(method: Method, settings: Settings, stop: KernelStopped) -> Method | None:
    if stop.reason == layout.QUEUE_FULL:
        return more_room(method)
    shorter, only_euler = shortened(method, stop.too_long_by), settings.integrator == "euler"
    if stop.reason == layout.RATE_TOO_HIGH or (only_euler and stop.reason == layout.TOO_FAST):
        return shorter if shorter.shortening <= MAX_SHORTENING_FOR_RULES else None
    if only_euler and stop.reason == layout.DRIVEN_NEGATIVE:  # the equation of this species takes it below 0
        return replace(method, negative=method.negative | {stop.name})
    if method.is_rosenbrock or only_euler or stop.reason in layout.MODEL_FAILURES:
        return None
    if stop.reason == layout.TOO_FAST and shorter.shortening <= MAX_SHORTENING:
        return shorter
    return replace(
        rosenbrock(settings), refinement=method.refinement, halved=method.halved, queue_room=method.queue_room
    )
