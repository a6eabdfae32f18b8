"""Starts filaments of one model, with the engines that each method needs."""

import functools
import math
import threading

import numpy as np

from heterocyst.common.arithmetic import calculate, names_in_text
from heterocyst.common.native import LANES
from heterocyst.engines.engine import Engine
from heterocyst.engines.equations import Equations, build_equations, output_equations
from heterocyst.engines.roadrunner import RoadRunnerEngine
from heterocyst.engines.rosenbrock_system import System, build_system
from heterocyst.engines.vector import VectorEngine
from heterocyst.engines.verification import verify
from heterocyst.filament.memory.kernel_setup import KernelSetup
from heterocyst.filament.memory.rosenbrock_workspace import RosenbrockWorkspace
from heterocyst.filament.memory.timing import distinct_phases
from heterocyst.filament.runtime.compiled_model import CompiledModel
from heterocyst.filament.runtime.filament import Filament
from heterocyst.model.model import Model
from heterocyst.model.network.network import Network

_SINGLE_PRECISION_RANGE = 1e12
_SHORTEST_SINGLE_PRECISION_STEP = 1e-3  # hours; in shorter steps, rounding would swallow slow changes
_building = threading.RLock()  # LLVM is not safe for two threads at once


class FilamentFactory:
    """Each thread gets machinery of its own."""

    def __init__(self, model: Model, engine: str) -> None:
        self._model, self._name = model, engine
        self._of_thread = threading.local()

    def filament(self, plan: KernelSetup, number: int, capacity: int, traced: bool = False) -> Filament:
        return Filament(plan, self.machinery(plan), number, capacity, traced)

    def machinery(self, plan: KernelSetup) -> CompiledModel:
        alone = plan.settings.cells == 1 and not plan.run["growth_steps"][0]
        built, key = vars(self._of_thread), (plan.method.careful, self.precision(plan), alone, plan.method.damped)
        if str(key) not in built:
            with _building:
                built[str(key)] = self._build(*key)
        return built[str(key)]

    def precision(self, plan: KernelSetup) -> type:
        if plan.method.careful or plan.settings.engine != "vector" or plan.timing.dt < _SHORTEST_SINGLE_PRECISION_STEP:
            return np.float64
        return np.float32 if self.is_moderate(plan) else np.float64

    def is_moderate(self, plan: KernelSetup) -> bool:
        scales = np.abs(np.concatenate([self._constants, plan.variables["initial"], plan.variables["peak"]]))
        return bool((np.abs(np.log(scales[scales > 0])) < math.log(_SINGLE_PRECISION_RANGE)).all())

    @property
    def system(self) -> System:
        return build_system(*self._parts(self._model.coupling.network))

    def _parts(self, network: Network) -> tuple[Network, str | None, tuple[str, ...]]:
        return network, self._model.description.flag, self._model.description.noise.species

    @functools.cached_property
    def _constants(self) -> np.ndarray:
        """All that any formula will hold, and the numbers that a protocol gives."""
        model, coupling = self._model, self._model.coupling
        roles = output_equations(coupling.network.variables, model.description.flag, tuple(coupling.outputs.values()))
        both = build_equations(*self._parts(coupling.network)), roles
        given = [v for step in model.protocol for v in step.changes.values() if not names_in_text(v)]
        return np.concatenate(
            [
                *(equations.constant_values(phase.values) for phase in distinct_phases(model) for equations in both),
                [calculate(value, float) if isinstance(value, str) else value for value in given],
            ]
        )

    def _build(self, careful: bool, precision: type, alone: bool, damped: tuple[str, ...]) -> CompiledModel:
        block = {"block": LANES} if careful else {}

        def equations_for(network: Network) -> Equations:
            return build_system(*self._parts(network)).rates if careful else build_equations(*self._parts(network))

        def make(equations: Equations, precision: type = np.float64) -> Engine:
            if self._name == "vector":
                return VectorEngine(equations, precision, **block)
            return RoadRunnerEngine(equations, alone=alone, **block)

        # libRoadRunner knows the file, and not what the filament makes of its parameters.
        verify(equations_for(self._model.network), self._model.network, self._name, make)
        wired = self._model.coupling.network
        solver = RosenbrockWorkspace(self.system, wired.events) if careful else None
        equations = build_equations(*self._parts(wired), damped) if damped else equations_for(wired)
        return CompiledModel(self._model, make(equations, precision), solver)
