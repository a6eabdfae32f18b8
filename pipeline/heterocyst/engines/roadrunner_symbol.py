"""The one use of private parts of libRoadRunner: the addresses of a C++ method and of the object that it belongs to.

The public way to ask for rates goes through Python and holds the interpreter's lock, so it is far slower and cannot
use threads. If a release of libRoadRunner no longer has these parts, or they give other rates than the public call,
the engine says so and uses the public call.
"""

import contextlib
import ctypes
from typing import Any

from heterocyst.common.libroadrunner import libroadrunner

# LLVMExecutableModel::getStateVectorRate(time, state, rates)
_METHOD = "_ZN6rrllvm19LLVMExecutableModel18getStateVectorRateEdPKdPd"


def method_address() -> int | None:
    with libroadrunner() as library, contextlib.suppress(AttributeError, OSError):
        return ctypes.cast(ctypes.CDLL(library._roadrunner.__file__)[_METHOD], ctypes.c_void_p).value
    return None


def object_address(model: Any) -> int | None:
    """Of the C++ object that SWIG's wrapper of a compiled model holds."""
    with contextlib.suppress(AttributeError, TypeError):
        return int(model.this)
    return None
