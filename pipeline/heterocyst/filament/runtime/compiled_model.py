"""All the compiled code that one filament runs on. It serves one thread at a time."""

import numpy as np

from heterocyst.engines.engine import Engine
from heterocyst.engines.equations import Equations, output_equations
from heterocyst.engines.exponential_euler import STEP
from heterocyst.engines.firing import FiringCode
from heterocyst.engines.firing_system import as_written
from heterocyst.engines.vector import VectorEngine
from heterocyst.filament.memory.firing_paths import firing_system
from heterocyst.filament.memory.kernel_setup import Method
from heterocyst.filament.memory.partition_formulas import partition_formulas
from heterocyst.filament.memory.records import (
    Solver,
)
from heterocyst.filament.memory.rosenbrock_workspace import RosenbrockWorkspace, function_record
from heterocyst.filament.memory.triggers import STEP_NOISE, reads_size
from heterocyst.filament.runtime.trigger_test import TriggerTest
from heterocyst.model.model import Model


def description_equations(model: Model) -> dict[str, Equations]:
    """The formulas that the description calls for, by their field in `records.Run`."""
    exact = ["division_size"] if reads_size(model) else []  # A trigger may compare the size with the same formula.
    roles = tuple(as_written(each) if key in exact else each for key, each in model.coupling.outputs.items())
    formulas = {"roles": roles, "partition_formulas": partition_formulas(model).formulas}
    variables, flag = model.coupling.network.variables, model.description.flag
    return {name: output_equations(variables, flag, each) for name, each in formulas.items() if each}


class CompiledModel:
    """The formulas of the description are vector code, whichever engine gives the rates."""

    def __init__(
        self, model: Model, engine: Engine, solver: RosenbrockWorkspace | None, triggers: TriggerTest | None = None
    ) -> None:
        self.engine, self.solver, self._triggers = engine, solver, triggers
        self._engines = [engine, *(solver.engines if solver else ()), *(triggers.engines if triggers else ())]
        self._model: Model | None = None
        self._step = 0.0
        self._functions: dict[str, tuple[int, ...]] = {"engine": function_record(engine)}
        for name, equations in description_equations(model).items():
            self._engines.append(function := VectorEngine(equations, engine.dtype.type))
            self._functions[name] = function_record(function)
        self._firing_code = FiringCode(firing_system(model)) if model.counted and not solver else None
        if self._firing_code:
            self._functions["firing_code"] = self._firing_code.record

    def set_functions(self, run: np.ndarray | np.void) -> None:
        """Tells a record of a run where the compiled functions are."""
        for name, function in self._functions.items():
            run[name] = function
        if self._triggers:
            self._triggers.set_addresses(run)

    def use(self, model: Model, step: float = 0.0) -> None:
        """Takes the values of this model's parameters, and the length of the step if a formula reads it."""
        if model is not self._model or step != self._step:
            values = {**model.values, STEP: step}
            if self._triggers:
                values[STEP_NOISE] = step * model.value(model.description.noise.strength)
            for engine in self._engines:
                engine.set_constants(engine.equations.constant_values(values))
            if self._firing_code:
                self._firing_code.use(values)
            self._model, self._step = model, step

    def solver_record(self, method: Method) -> np.ndarray:
        solver = self._triggers.solver if self._triggers else self.solver
        return solver.record(method) if solver else np.zeros(1, Solver.dtype)
