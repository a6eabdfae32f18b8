"""The compiled formulas and the working memory with which Euler-Maruyama fires events; see kernel/triggers.py."""

import ctypes
import functools
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from heterocyst.common.native import LANES
from heterocyst.engines.engine import aligned_zeros
from heterocyst.engines.equations import equations_of
from heterocyst.engines.rosenbrock_system import system_of
from heterocyst.engines.vector import VectorEngine
from heterocyst.filament.memory import layout
from heterocyst.filament.memory.kernel_setup import KernelSetup
from heterocyst.filament.memory.records import set_fields
from heterocyst.filament.memory.rosenbrock_workspace import RosenbrockWorkspace, function_record
from heterocyst.filament.memory.triggers import (
    INEQUALITIES,
    STEP_NOISE,
    comparisons_in,
    flowing_names,
    is_near,
    lasting_assignments,
    time_of,
    with_continuity_correction,
)
from heterocyst.filament.runtime.kernel_loader import load_kernel
from heterocyst.model.formulas.tree import TIME, Call, Formula, add, call, divide, multiply, negate, parts_of
from heterocyst.model.model import Model
from heterocyst.model.network.network import Event


class TriggerTest:
    """Serves one thread at a time. Its formulas are vector code, whichever engine gives the rates."""

    def __init__(self, setup: KernelSetup, precision: type) -> None:
        model, network, rows = setup.model, setup.network, setup.optional_rows.fields
        events = tuple(with_continuity_correction(event, model) for event in network.events)
        inputs = (*filter(None, [model.description.flag]), *network.variables)
        only_events = replace(network, reactions=(), rate_rules={}, events=events)
        system = system_of(only_events, (*inputs, TIME), dict.fromkeys([*network.variables, TIME], 0.0), (), [])
        self.solver = RosenbrockWorkspace(system, events)

        # It may choose too many cells, since they are tested again in double precision before anything fires.
        simplified = _simplifier(model)
        times = (time_of(each) for each in comparisons_in(event.trigger for event in network.events))
        reasons: list[Formula] = [
            call("and", call("xor", simplified(event.trigger), _row(rows["triggers"] + number)), _can_act(own, model))
            for number, (event, own) in enumerate(zip(events, network.events, strict=True))
        ]
        reasons += [is_near(time) for time in times if time is not None]
        if rows["next_due"]:
            reasons += [call("leq", _row(rows["next_due"]), TIME), is_near(_row(rows["next_due"]))]
        later_rows = range(layout.FIRST_VARIABLE + len(network.variables), rows["triggers"] + len(events))
        equations = equations_of((*inputs, *map(_row, later_rows)), [call("or", *reasons)], regroup=False)
        self._test = VectorEngine(equations, precision)
        self.engines = self._test, *self.solver.engines
        self._chosen, self._inputs = np.zeros(LANES, np.int64), _vectors(len(inputs) + 1)
        self._cells: Mapping[int, np.ndarray] = {}  # by the number of rows

    def set_addresses(self, run: np.ndarray | np.void) -> None:
        rows, triggers = int(run["rows"]["inherited"].item()) + 1, run["triggers"]  # a lineage adds one
        self._cells = {rows: _vectors(rows), **self._cells}
        triggers["test"] = function_record(self._test)
        triggers["kernel"] = ctypes.cast(load_kernel("float64", True, False), ctypes.c_void_p).value  # type: ignore[arg-type]
        arrays = {"chosen": self._chosen, "cells": self._cells[rows], "inputs": self._inputs}
        set_fields(triggers, **{name: array.ctypes.data for name, array in arrays.items()})


def _can_act(event: Event, model: Model) -> Formula:
    """False once a mark is set for good. Noise would otherwise keep bringing the cell back."""
    lasting = lasting_assignments(event, model)
    if not lasting or len(lasting) < len(event.assignments):
        return 1.0
    return call("or", *(call("neq", a.variable, multiply(a.value, a.scale)) for a in lasting))


def _simplifier(model: Model) -> Callable[[Formula], Formula]:
    """Within a comparison, vector code divides exactly, and takes powers and exponentials one cell at a time.

    The size of the noise needs no such care. Nor does a level of a flowing variable, so one with a power or an
    exponential is written as a difference that is cut off at 0.
    """
    flowing = flowing_names(model)

    @functools.cache
    def simplified(formula: Formula, in_noise: bool = False) -> Formula:
        if not isinstance(formula, Call):
            return formula
        in_noise |= formula.operator == "root" and STEP_NOISE in formula.names
        operator, parts = formula.operator, [simplified(part, in_noise) for part in formula.arguments]
        if operator == "power" and parts[1] in (2.0, 3.0, 4.0):
            return call("times", *[parts[0]] * int(parts[1]))
        if operator == "divide" and in_noise and not model.coupling.varies(parts[1]):
            return call("times", parts[0], divide(1.0, parts[1]))
        costly = (part for part in parts_of(parts) if part.operator in ("power", "exp", "ln") and part.names & flowing)
        if operator in INEQUALITIES and any(costly):
            distance = multiply(INEQUALITIES[operator], add(parts[0], negate(parts[1])))
            if operator in ("geq", "leq"):
                return call("not", call("min", distance, 0.0))
            return call("not", call("not", call("max", distance, 0.0)))
        return call(operator, *parts)

    return simplified


def _row(number: int) -> str:
    return f"<row {number}>"


def _vectors(rows: int) -> np.ndarray:
    return aligned_zeros(rows, LANES, np.dtype(np.float64))
