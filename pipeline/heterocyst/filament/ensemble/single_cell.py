"""One cell on its own, without noise, solved accurately by the Rosenbrock integrator."""

import functools
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd

from heterocyst.common.errors import HeterocystError
from heterocyst.common.progress import progress_bar
from heterocyst.common.warnings import warn
from heterocyst.filament.integrator_choice.restarts import with_restarts
from heterocyst.filament.integrator_choice.trajectories import Trajectory, record_trajectory, refine
from heterocyst.filament.memory.kernel_setup import KernelSetup, Method, room_for
from heterocyst.filament.memory.layout import ACCURACY
from heterocyst.filament.memory.timing import Timing
from heterocyst.filament.runtime.factory import FilamentFactory
from heterocyst.filament.runtime.kernel_stopped import KernelStopped
from heterocyst.filament.settings import Settings
from heterocyst.model.formulas.tree import TIME, evaluate_all
from heterocyst.model.model import Model
from heterocyst.model.sbml.source_lines import place_of

_FEWEST_STEPS = 200
_METHODS = (Method(1, 1e-8), Method(2, 1e-10), Method(4, 1e-12))


def solve_cell(model: Model, hours: float, points: int, engine: str, amounts: bool) -> pd.DataFrame:
    """Every species, then every other value that changes or that a rule sets."""
    network = model.network
    times = np.arange(points) * hours / (points - 1)
    names = list(dict.fromkeys([*network.species, *network.variables, *network.rules]))
    if engine == "reference":
        from heterocyst.filament.ensemble.from_reference import reference_cell

        return pd.DataFrame(np.c_[times, reference_cell(model, times, names, amounts).T], columns=["time", *names])
    now: dict[str, Any] = {**model.values, TIME: times}
    if network.variables:
        now.update(zip(network.variables, _integrate(model, hours, points, engine), strict=True))
    now.update(zip(network.rules, evaluate_all(network.rules.values(), now.__getitem__), strict=True))
    columns = network.amounts(now, names) if amounts else network.concentrations(now, names)
    return pd.DataFrame(np.column_stack(np.broadcast_arrays(times, *columns)), columns=["time", *names])


def _integrate(model: Model, hours: float, points: int, engine: str) -> np.ndarray:
    source, between = model.network.source, -(-_FEWEST_STEPS // (points - 1))
    steps = between * (points - 1)
    timing, settings = Timing(Fraction(hours), steps, steps, between), Settings(cells=1)
    factories = {name: FilamentFactory(model, name) for name in ("vector", engine)}
    with progress_bar("Solving", 2 + (engine != "vector"), transient=True) as advance:

        @functools.cache
        def run(name: str, method: Method) -> Trajectory:
            def attempt(setup: KernelSetup, capacity: int) -> Trajectory:
                filament = factories[name].filament(setup, 0, capacity)
                return record_trajectory(filament, [*setup.timing.kept_times], advance)

            return with_restarts(KernelSetup(model, settings, method, timing), room_for(1), attempt)

        try:
            jumps = factories["vector"].system.has_jumps
            level, found = refine(functools.partial(run, "vector"), _METHODS, jumps)
            solved = run(engine, _METHODS[min(level + 1, len(_METHODS) - 1)])
        except KernelStopped as stop:
            where = place_of(stop.name, source)
            raise HeterocystError(f"{where}: at time {stop.hours:.4g}, {stop.explanation}") from None
    if found.size > ACCURACY:
        warn(found.warning(source, "Set hours below that."))
    return solved.values[:, :, 0].T
