"""Measures what the firings of a filament cost, which nothing tells but a run."""

import math

from heterocyst.common.errors import HeterocystError
from heterocyst.filament.integrator_choice.restarts import with_restarts
from heterocyst.filament.memory.kernel_setup import KernelSetup
from heterocyst.filament.runtime.budget import budget
from heterocyst.filament.runtime.factory import FilamentFactory
from heterocyst.filament.runtime.firing_monitor import FiringMonitor, Forecast
from heterocyst.filament.runtime.kernel_stopped import KernelStopped

_QUICK_FIRING, _GENERAL_FIRING = 10, 160  # roughly, in steps of one cell by Euler's method


class _Known(Exception):
    """Ends the run early. Its argument is the number of firings."""


def firing_work(setup: KernelSetup, enough: float = math.inf) -> float:
    """In steps of one cell. The run ends once it has done `enough`, or has a forecast. One that fails counts as 0."""
    cost = _GENERAL_FIRING if setup.method.is_rosenbrock else _QUICK_FIRING

    def run(setup: KernelSetup, capacity: int) -> float:
        filament = FilamentFactory(setup.model, "vector").filament(setup, 0, capacity)
        monitor: FiringMonitor = filament.firings  # type: ignore[assignment]

        def report(_: float) -> None:
            if monitor.so_far.firings * cost > enough:
                raise _Known(monitor.so_far.firings)

        def foresee(forecast: Forecast) -> None:
            if not monitor.may_be_burst:
                raise _Known(forecast.firings)

        monitor.report, monitor.foresee = report, foresee
        filament.advance(setup.timing.steps)
        return monitor.so_far.firings

    try:
        return cost * with_restarts(setup, budget(setup).capacity, run)
    except _Known as known:
        return cost * float(known.args[0])
    except (KernelStopped, HeterocystError):
        return 0.0
