"""Starts filaments of one model, with the engines that each method needs."""

import functools
import math
import threading

import numpy as np

from heterocyst.common.arithmetic import calculate, names_in_text
from heterocyst.common.native import LANES
from heterocyst.engines.engine import Engine
from heterocyst.engines.equations import Equations, build_equations
from heterocyst.engines.firing_system import recombined_drifts
from heterocyst.engines.hybrid_system import hybrid_system
from heterocyst.engines.roadrunner import RoadRunnerEngine
from heterocyst.engines.rosenbrock_system import RosenbrockSystem, build_system
from heterocyst.engines.vector import VectorEngine
from heterocyst.engines.verification import verify_engine
from heterocyst.filament.memory.hybrid_workspace import HybridWorkspace
from heterocyst.filament.memory.kernel_setup import KernelSetup
from heterocyst.filament.memory.rosenbrock_workspace import RosenbrockWorkspace
from heterocyst.filament.memory.timing import distinct_phases
from heterocyst.filament.memory.triggers import constants_in, needs_double_precision
from heterocyst.filament.runtime.compiled_model import CompiledModel, description_equations
from heterocyst.filament.runtime.filament import Filament
from heterocyst.filament.runtime.observer import Observer
from heterocyst.filament.runtime.tiles import Tiles
from heterocyst.filament.runtime.trigger_test import TriggerTest
from heterocyst.model.model import Model
from heterocyst.model.network.jumps import jumps
from heterocyst.model.network.network import Network

_SINGLE_PRECISION_RANGE = 1e12
_SHORTEST_SINGLE_PRECISION_STEP = 1e-3  # hours; in shorter steps, rounding would swallow slow changes
_building = threading.RLock()  # LLVM is not safe for two threads at once


class FilamentFactory:
    """Each thread gets compiled models of its own, as they hold working memory."""

    def __init__(self, model: Model, engine: str) -> None:
        self._model, self._name = model, engine
        self._of_thread = threading.local()

    def filament(
        self, setup: KernelSetup, number: int, capacity: int, with_lineage: bool = False, tiles: Tiles | None = None
    ) -> Filament:
        return Filament(setup, self.compiled_model(setup), number, capacity, with_lineage, tiles)

    def observer(self, setup: KernelSetup, capacity: int) -> Observer:
        """A thread keeps its last one, which therefore serves one filament at a time."""
        own = vars(self._of_thread)
        if own.get("observed") != (setup, capacity):
            with _building:
                own["observer"], own["observed"] = Observer(setup, capacity, self.precision(setup)), (setup, capacity)
        return own["observer"]

    def compiled_model(self, setup: KernelSetup) -> CompiledModel:
        own = vars(self._of_thread)
        if own.get("setup") is not setup:  # all replicates of an ensemble have the same
            single_cell = setup.settings.cells == 1 and not setup.run["schedule"]["growth_steps"][0]
            key = setup.method.is_rosenbrock, self.precision(setup), single_cell, setup.method.exponential
            if key not in (built := own.setdefault("built", {})):
                with _building:
                    built[key] = self._build(setup, *key)
            own["setup"], own["compiled"] = setup, built[key]
        return own["compiled"]

    def precision(self, setup: KernelSetup) -> type:
        if (
            setup.method.is_rosenbrock
            or setup.model.counted
            or self._has_delicate_events
            or setup.settings.engine != "vector"
            or setup.timing.dt < _SHORTEST_SINGLE_PRECISION_STEP
        ):
            return np.float64
        return np.float32 if self.has_moderate_scales(setup) else np.float64

    def has_moderate_scales(self, setup: KernelSetup) -> bool:
        scales = np.abs(np.concatenate([self._constants, setup.variables["initial"], setup.variables["peak"]]))
        return bool((np.abs(np.log(scales[scales > 0])) < math.log(_SINGLE_PRECISION_RANGE)).all())

    @property
    def system(self) -> RosenbrockSystem:
        return build_system(*self._parts(self._model.coupling.network))

    def _parts(self, network: Network) -> tuple[Network, str | None, tuple[str, ...]]:
        """With counted species, the engine gives the rates of what is continuous."""
        description, counted = self._model.description, self._model.counted
        continuous = jumps(network, counted, description.flag).continuous if counted else network
        return continuous, description.flag, description.noise.langevin

    @functools.cached_property
    def _has_delicate_events(self) -> bool:
        return bool(self._model.network.events) and needs_double_precision(self._model)

    @functools.cached_property
    def _constants(self) -> np.ndarray:
        """The constants of all formulas in all phases, and the numbers that a protocol gives."""
        model, coupling = self._model, self._model.coupling
        every = build_equations(*self._parts(coupling.network)), *description_equations(model).values()
        given = [v for step in model.protocol for v in step.changes.values() if not names_in_text(v)]
        return np.concatenate(
            [
                *(equations.constant_values(phase.values) for phase in distinct_phases(model) for equations in every),
                constants_in(coupling.network.event_formulas, model) if coupling.network.events else [],
                [calculate(value, float) if isinstance(value, str) else value for value in given],
            ]
        )

    def _build(
        self, setup: KernelSetup, is_rosenbrock: bool, precision: type, single_cell: bool, exponential: tuple[str, ...]
    ) -> CompiledModel:
        block = {"block": LANES} if is_rosenbrock else {}

        def equations_for(network: Network) -> Equations:
            return (
                build_system(*self._parts(network)).rates if is_rosenbrock else build_equations(*self._parts(network))
            )

        def make(equations: Equations, precision: type = np.float64) -> Engine:
            if self._name == "vector":
                return VectorEngine(equations, precision, **block)
            return RoadRunnerEngine(equations, single_cell=single_cell, **block)

        # libRoadRunner knows the file, and not what the filament makes of its parameters.
        network, counted = self._model.network, self._model.counted
        if counted:
            drifts = recombined_drifts(network, counted, self._model.description.flag)
            verify_engine(drifts, network, self._name, make)
        else:
            verify_engine(equations_for(network), network, self._name, make)
        coupled = self._model.coupling.network
        if counted and is_rosenbrock:
            system = hybrid_system(self._model)
            return CompiledModel(self._model, make(system.continuous.rates), HybridWorkspace(system, self._model))
        solver = RosenbrockWorkspace(self.system, coupled.events) if is_rosenbrock else None
        equations = build_equations(*self._parts(coupled), exponential) if exponential else equations_for(coupled)
        triggers = TriggerTest(setup, precision) if setup.tests_triggers else None
        return CompiledModel(self._model, make(equations, precision), solver, triggers)
