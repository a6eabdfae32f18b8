"""The libRoadRunner engine: one compiled SBML instance that holds a block of cells."""

import collections
import contextlib
import ctypes
import dataclasses
import functools
import math
import threading
from collections.abc import Iterator
from typing import Any

import numpy as np

from heterocyst.common import native
from heterocyst.common.cache import cached
from heterocyst.common.shipped import source_digest
from heterocyst.engines.engine import RATES, Engine
from heterocyst.engines.equations import Equations
from heterocyst.model.formula import Call, Formula, add, call, divide, multiply, negate

BLOCK = 128  # longer blocks waste more on the end of a filament than they save in calls
_loading = threading.RLock()
# The global options that change what a model is compiled to
_OPTIONS = {
    "LOADSBMLOPTIONS_CONSERVED_MOIETIES": False,
    "LOADSBMLOPTIONS_READ_ONLY": False,
    "LOADSBMLOPTIONS_MUTABLE_INITIAL_CONDITIONS": True,
    "LLVM_SYMBOL_CACHE": True,
    "ROADRUNNER_DISABLE_PYTHON_DYNAMIC_PROPERTIES": True,  # or it would add our ids to its class
}


@contextlib.contextmanager
def libroadrunner() -> Iterator[Any]:
    """The library with our options, for one thread at a time. The caller's own are put back."""
    import roadrunner
    from roadrunner import Config, Logger

    with _loading:
        ours = {getattr(Config, name): value for name, value in _OPTIONS.items()}
        theirs, level = {key: Config.getValue(key) for key in ours}, Logger.getLevel()
        try:
            Logger.setLevel(Logger.LOG_FATAL)  # its errors reach us as exceptions
            for key, value in ours.items():
                Config.setValue(key, value)
            yield roadrunner
        finally:
            Logger.setLevel(level)
            for key, earlier in theirs.items():
                Config.setValue(key, earlier)


class RoadRunnerEngine(Engine):
    """With `alone` it computes one cell for the whole block, and so compiles much sooner."""

    def __init__(self, equations: Equations, block: int = BLOCK, alone: bool = False) -> None:
        super().__init__(equations, block, np.float64)
        self._cells = 1 if alone else block
        with libroadrunner() as library:
            self._instance = library.RoadRunner()
            self._instance.loadStateS(_compiled(equations, self._cells))
        self._model = self._instance.model
        self._callback = RATES(self._compute)
        self.address = ctypes.cast(self._callback, ctypes.c_void_p).value or 0

    def set_constants(self, constants: np.ndarray) -> None:
        for index, value in enumerate(constants):
            self._model.setValue(f"c{index}", float(value))

    def _compute(self, cells: int, time: float, _: int, address: int, __: int, columns: int) -> int:
        # Setting values is most of the cost, so only the vectors in use are set.
        used = min(self._cells, -(-cells // native.LANES) * native.LANES)
        try:
            if self.equations.uses_time:
                self._model.setTime(time)
            rows = len(self.inputs)
            memory = (ctypes.c_double * (rows * columns)).from_address(address)
            by_cell: np.ndarray = np.ndarray((used, rows), float, memoryview(memory), strides=(8, 8 * columns))
            # libRoadRunner reads a list three times as fast as an array.
            self._model.setFloatingSpeciesAmounts(by_cell.ravel().tolist())
            self.outputs[:] = self._model.getReactionRates().reshape(-1, self._cells)
        except Exception as error:  # nothing may be raised through the compiled caller
            self.failure = error
            return 0
        return 1


@functools.cache
def _compiled(equations: Equations, block: int) -> bytes:
    def compile_block() -> bytes:
        with libroadrunner() as library:
            return library.RoadRunner(block_sbml(equations, block)).saveStateS()

    key = (equations.signature, str(block), source_digest("engines", "model"), *native.processor())
    return cached("roadrunner", key, compile_block)


def block_sbml(equations: Equations, block: int) -> str:
    """Each input is a species, cell after cell. Each output is a reaction's rate, row after row."""
    from heterocyst.model.mathml import write_math

    equations = dataclasses.replace(equations, outputs=tuple(map(_without_factorial, equations.outputs)))
    shared = _shared_parts(equations)
    inputs = [f"x{row}" for row in range(len(equations.inputs))]
    # Render one cell and stamp it out: `@` stands for the cell's number.
    names: dict[Formula, str] = {name: f"{name}_@" for name in inputs}
    rules = []
    for index, part in enumerate(shared):
        rules.append(f'<assignmentRule variable="s{index}_@">{write_math(part, names)}</assignmentRule>')
        names[part] = f"s{index}_@"

    def stamp(text: str) -> str:
        return "".join(text.replace("@", str(cell)) for cell in range(block))

    species = "".join(
        f'<species id="{name}_@" compartment="v" initialAmount="0" hasOnlySubstanceUnits="true"'
        ' boundaryCondition="false" constant="false"/>'
        for name in inputs
    )
    constants = (f'<parameter id="c{i}" value="1" constant="true"/>' for i in range(len(equations.constants)))
    parts = (f'<parameter id="s{index}_@" constant="false"/>' for index in range(len(shared)))
    reactions = (
        stamp(f'<reaction id="r{row}_@" reversible="true"><kineticLaw>{law}</kineticLaw></reaction>')
        for row, law in enumerate(write_math(output, names) for output in equations.outputs)
    )
    return (
        '<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2"><model id="block">'
        '<listOfCompartments><compartment id="v" size="1" constant="true"/></listOfCompartments>'
        f"<listOfSpecies>{stamp(species)}</listOfSpecies>"
        f"<listOfParameters>{''.join(constants)}{stamp(''.join(parts))}</listOfParameters>"
        f"<listOfRules>{stamp(''.join(rules))}</listOfRules>"
        f"<listOfReactions>{''.join(reactions)}</listOfReactions></model></sbml>"
    )


@functools.lru_cache(4096)
def _without_factorial(formula: Formula) -> Formula:
    """libRoadRunner's own cuts off the fraction. This is Stirling's series, from 12 further on."""
    if not isinstance(formula, Call):
        return formula
    parts = [*map(_without_factorial, formula.arguments)]
    if formula.operator != "factorial":
        return call(formula.operator, *parts)
    n = add(parts[0], 12.0)
    series = (divide(1 / d, call("power", n, 2.0 * k + 1)) for k, d in enumerate((12, -360, 1260, -1680, 1188)))
    logarithm = add(multiply(add(n, 0.5), call("ln", n)), negate(n), math.log(2 * math.pi) / 2, *series)
    return call("exp", add(logarithm, negate(call("ln", multiply(*(add(parts[0], k + 1.0) for k in range(12)))))))


def _shared_parts(equations: Equations) -> list[Call]:
    """Long parts that occur more than once, innermost first. libRoadRunner computes a rule once."""
    uses: collections.Counter[Call] = collections.Counter()

    def visit(formula: Formula) -> None:
        if isinstance(formula, Call):
            if formula not in uses:
                for part in formula.arguments:
                    visit(part)
            uses[formula] += 1

    for output in equations.outputs:
        visit(output)
    return [part for part, count in uses.items() if count > 1 and part.terms > 12]
