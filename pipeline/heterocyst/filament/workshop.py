"""Starts filaments of one model, with the engines that each method needs."""

import functools
import math
import threading

import numpy as np

from heterocyst.common.native import LANES
from heterocyst.engines.engine import Engine
from heterocyst.engines.equations import Equations, build_equations
from heterocyst.engines.roadrunner import RoadRunnerEngine
from heterocyst.engines.system import build_system
from heterocyst.engines.vector import VectorEngine
from heterocyst.engines.verification import verify
from heterocyst.filament.filament import Filament
from heterocyst.filament.plan import Plan
from heterocyst.filament.solver import Solver
from heterocyst.model.model import Model

_SINGLE_PRECISION_RANGE = 1e12
_SHORTEST_SINGLE_PRECISION_STEP = 1e-3  # hours; in shorter steps, rounding would swallow slow changes
_building = threading.RLock()  # LLVM is not safe for two threads at once


class Workshop:
    """Each thread gets engines of its own."""

    def __init__(self, model: Model, engine: str) -> None:
        self._model, self._name = model, engine
        self._parts = model.network, model.description.flag, model.description.noise.species
        self._of_thread = threading.local()

    def filament(self, plan: Plan, number: int, capacity: int) -> Filament:
        careful = plan.method.careful
        alone = plan.settings.cells == 1 and not plan.run["growth_steps"][0]
        engines, key = vars(self._of_thread), (careful, self.precision(plan), alone)
        if str(key) not in engines:
            with _building:
                engines[str(key)] = self._engine(*key)
        return Filament(plan, engines[str(key)], self.solver if careful else None, number, capacity)

    def precision(self, plan: Plan) -> type:
        if plan.method.careful or plan.settings.engine != "vector" or plan.timing.dt < _SHORTEST_SINGLE_PRECISION_STEP:
            return np.float64
        return np.float32 if self.is_moderate(plan) else np.float64

    def is_moderate(self, plan: Plan) -> bool:
        scales = np.abs([*self._constants, *plan.variables["initial"], *plan.variables["peak"]])
        return bool((np.abs(np.log(scales[scales > 0])) < math.log(_SINGLE_PRECISION_RANGE)).all())

    @property
    def solver(self) -> Solver:
        if not hasattr(self._of_thread, "solver"):
            with _building:
                self._of_thread.solver = Solver(
                    build_system(*self._parts), self._model.network.events, self._model.values
                )
        return self._of_thread.solver

    @functools.cached_property
    def _constants(self) -> np.ndarray:
        return build_equations(*self._parts).constant_values(self._model.values)

    def _engine(self, careful: bool, precision: type, alone: bool) -> Engine:
        equations = build_system(*self._parts).rates if careful else build_equations(*self._parts)
        block = {"block": LANES} if careful else {}

        def make(equations: Equations, precision: type = np.float64) -> Engine:
            if self._name == "vector":
                return VectorEngine(equations, precision, **block)
            return RoadRunnerEngine(equations, alone=alone, **block)

        verify(equations, self._model.network, self._name, make)
        engine = make(equations, precision)
        engine.set_constants(equations.constant_values(self._model.values) if careful else self._constants)
        return engine
