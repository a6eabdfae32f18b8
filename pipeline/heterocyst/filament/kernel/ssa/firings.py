"""Counts the firings of each channel, and lets Python look at the run after every so many."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from heterocyst.filament.kernel.simd import inline
from heterocyst.filament.kernel.state import State, pointer_to
from heterocyst.filament.memory.layout import DONE

_integers_at = pointer_to(np.dtype(np.int64))


@intrinsic
def _call_check(_: Any, address: Any, fraction: Any) -> Any:
    def emit(_: Any, builder: Any, __: Any, values: Any) -> Any:
        kind = ir.FunctionType(ir.IntType(64), [ir.DoubleType()])
        return builder.call(builder.inttoptr(values[0], kind.as_pointer()), values[1:])

    return types.int64(types.int64, types.float64), emit


@inline
def count_firings(state: State, channel: int, firings: int, fraction: float) -> int:
    """`fraction` is how much of this step's work is done. Returns a status; see runtime/firing_monitor.py."""
    run = state.run
    _integers_at(run.firings.tally)[channel] += firings
    run.firings.until_check -= firings
    return DONE if run.firings.until_check > 0 else _call_check(run.firings.check, fraction)
