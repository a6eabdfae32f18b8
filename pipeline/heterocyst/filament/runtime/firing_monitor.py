"""Watches the firings of one filament. It refuses a run that would need too many, and names the reaction.

The kernel calls it after every so many firings, so what it finds depends on the replicate alone.
"""

import collections
import ctypes
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from heterocyst.common import limits
from heterocyst.filament.memory import layout
from heterocyst.filament.memory.firing_paths import hops_of
from heterocyst.filament.memory.kernel_setup import KernelSetup
from heterocyst.filament.memory.records import set_fields

_CHECK = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_double)
_FIRINGS_PER_CHECK, _ROSENBROCK_FIRINGS_PER_CHECK = 2**21, 2**17  # a twentieth of a second or so
_CHECKS = 8  # whose firings give the recent rate; nothing is foreseen from fewer than twice as many
# Cells without hops take a step one after another, so for this many checks a rate may only be a burst in each cell.
_CHECKS_IN_ONE_STEP = 100
_FALLING = 0.9  # A rate below this fraction of the mean so far is that of a burst which is dying down.


class Forecast(NamedTuple):
    firings: float  # in the whole run, or at least until the protocol next acts
    busiest: str  # the reaction or route that has fired most


class FiringMonitor:
    """`report` is told the position in steps, and `foresee` a forecast once there is one. Either may raise."""

    def __init__(self, setup: KernelSetup, run: np.void) -> None:
        self._setup, self._run, model = setup, run, setup.model
        hops = [f"the transport of {route.species}" for route in hops_of(model) for _ in range(2)]
        dilutions = ["dilution"] * len(model.counted)
        self.names = [*(channel.label for channel in model.jumps.channels), *hops, *dilutions]
        self._tally, self._buffer = np.zeros(len(self.names), np.int64), np.zeros(2 * layout.BUFFERED_DRAWS)
        self._interval = _ROSENBROCK_FIRINGS_PER_CHECK if setup.method.is_rosenbrock else _FIRINGS_PER_CHECK
        self._start = float(setup.timing.position(setup.timing.start))
        self._checks = collections.deque([(self._start, 0)], _CHECKS + 1)  # the position and the firings at each
        self._callback = _CHECK(self._check)
        self.report: Callable[[float], None] = lambda _: None
        self.foresee: Callable[[Forecast], None] = lambda _: None
        self.may_be_burst = False  # if so, the forecast reaches only to the end of the step
        self.interruption: BaseException | None = None
        addresses = {"tally": self._tally.ctypes.data, "buffer": self._buffer.ctypes.data}
        check = ctypes.cast(self._callback, ctypes.c_void_p).value or 0
        set_fields(run["firings"], until_check=self._interval, check=check, **addresses)

    @property
    def so_far(self) -> Forecast:
        by_name = collections.Counter[str]()
        for name, firings in zip(self.names, self._tally.tolist(), strict=True):
            by_name[name] += firings
        return Forecast(by_name.total(), by_name.most_common(1)[0][0])

    @property
    def stopped(self) -> str:
        """A reaction that a continuous species has kept from firing, if there is one."""
        return ["", *self.names][self._run["firings"]["stopped"]]

    def _check(self, fraction: float) -> int:
        clock, self._run["firings"]["until_check"] = self._run["clock"], self._interval
        try:
            position = float(clock["step"] + clock["begins"] + fraction * (clock["ends"] - clock["begins"]))
            self._checks.append((max(position, self._checks[-1][0]), int(self._tally.sum())))
            self.report(self._checks[-1][0])
            if self._checks[-1][1] >= 2 * _CHECKS * self._interval:
                forecast = self.so_far._replace(firings=self._needed())
                if forecast.firings > limits.FIRINGS:
                    set_fields(self._run["failure"], index=self.names.index(forecast.busiest), value=forecast.firings)
                    return layout.TOO_MANY_FIRINGS
                self.foresee(forecast)
        except BaseException as error:  # nothing may be raised through the kernel
            self.interruption = error
            return layout.INTERRUPTED
        return layout.DONE

    def _needed(self) -> float:
        """The firings so far, and those to come at the recent rate until the protocol may change it."""
        (before, earlier), (now, firings), timing = self._checks[0], self._checks[-1], self._setup.timing
        if now == before:
            return np.inf
        rate = (firings - earlier) / (now - before)
        changes = (float(timing.position(step.at)) for step in self._setup.model.protocol)
        end = min([timing.steps, *(change for change in changes if change > now)])
        is_early = now - before < 1 and firings < _CHECKS_IN_ONE_STEP * self._interval
        self.may_be_burst = is_early and not len(self._setup.tables["hops"])
        if self.may_be_burst:
            end = min(end, now // 1 + 1)
        return firings if rate < _FALLING * firings / (now - self._start) else firings + rate * (end - now)
