"""The stepping loop, and its one entry point as a C function."""

from typing import Any
from unittest import mock

import numpy as np
from numba import cfunc, config, from_dtype, types

from heterocyst.filament.kernel.careful.step import begin_carefully, careful_step
from heterocyst.filament.kernel.draws import begin_step
from heterocyst.filament.kernel.fate import differentiate
from heterocyst.filament.kernel.growth import found, grow
from heterocyst.filament.kernel.lanes import OPTIONS, Pointer, rule
from heterocyst.filament.kernel.memory import State, offset, record, row
from heterocyst.filament.kernel.reactions import fast_step
from heterocyst.filament.layout import DONE, FLAG, HETEROCYST, ROUTE, RUN, SHARE, SOLVER, VARIABLE, VEGETATIVE


@rule
def _finish_step(state: State, fates: Pointer, ends: Pointer) -> int:
    run, status = state.run, DONE
    begin_step(run, run.step + 1)
    if run.has_flag:
        differentiate(state)
    if run.growth_steps and run.step % run.growth_steps == 0:
        status = grow(state)
    if run.step % run.sample_steps == 0 or run.step == run.last_step:
        _sample(state, fates, ends)
    return status


@rule
def _sample(state: State, fates: Pointer, ends: Pointer) -> None:
    run, flags = state.run, row(state, FLAG)
    letters = offset(fates, ends[run.samples])
    for cell in range(run.count):
        letters[cell] = HETEROCYST if flags[cell] else VEGETATIVE
    ends[run.samples + 1] = ends[run.samples] + run.count
    run.samples += 1


def kernel_code(precision: str, careful: bool = False) -> str:
    """LLVM code of `kernel`, which founds the filament if `until` is 0 and else steps up to it."""
    tiny = float(np.finfo(precision).tiny) * 1e8
    begin = begin_carefully if careful else rule(lambda state, solver: DONE)
    step = careful_step if careful else rule(lambda state, solver: fast_step(state, tiny))

    def kernel(
        runs: Any, variables: Any, routes: Any, shares: Any, cells: Any, constants: Any, inputs: Any, outputs: Any,
        fates: Any, ends: Any, solvers: Any,
    ) -> int:  # fmt: skip
        run, solver, status = record(runs, 0), record(solvers, 0), DONE
        state = State(run, variables, routes, shares, cells, constants, inputs, outputs)
        if run.until == 0:
            begin_step(run, 0)
            found(state, run.count)
            status = begin(state, solver)
        while status == DONE and run.step < run.until:
            status = step(state, solver)
            if status == DONE:
                status = _finish_step(state, fates, ends)
        return status

    kinds: tuple[Any, ...] = (RUN, VARIABLE, ROUTE, SHARE, *[precision] * 4, "u1", "i8", SOLVER)
    signature = types.int64(*(types.CPointer(from_dtype(np.dtype(kind))) for kind in kinds))
    # native.py optimises the code. Numba's own pass would only add time, and unroll short loops.
    with mock.patch.object(config, "OPT", type(config.OPT)(0)):
        compiled = cfunc(signature, **OPTIONS)(kernel)
    return compiled.inspect_llvm().replace(compiled.native_name, "kernel")
