"""The compiled kernel as a Python callable. It runs without the interpreter's lock."""

import ctypes
import functools
import threading
from collections.abc import Callable

from heterocyst.common import native
from heterocyst.common.cache import cached
from heterocyst.common.shipped import source_digest

_KERNEL = ctypes.CFUNCTYPE(ctypes.c_int64, *[ctypes.c_void_p] * 9)
_compiling = threading.Lock()


@functools.cache
def load_kernel(precision: str) -> Callable[..., int]:
    """One kernel serves every model: a model reaches it as data and as its engine's address."""

    def compile_kernel() -> bytes:
        from unittest import mock

        from numba import config

        # NUMBA_DISABLE_JIT is for debugging the caller's own code. The kernel cannot run uncompiled.
        with mock.patch.object(config, "DISABLE_JIT", 0):
            from heterocyst.filament.kernel.loop import kernel_code

            code = native.machine_code(kernel_code(precision), "kernel")
        # A later process loads this without Numba, and would crash on a call into it.
        assert b"numba_" not in code, "a rule of the kernel can raise an exception or allocates memory"
        return code

    source = source_digest("filament/kernel", "filament/layout.py", "common/native.py")
    with _compiling:
        code = cached("filament", (precision, source, *native.processor()), compile_kernel)
        return _KERNEL(native.address_of(code, "kernel"))
