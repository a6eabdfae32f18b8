"""The compiled kernels as Python callables. They run without the interpreter's lock."""

import collections
import ctypes
import functools
import os
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from heterocyst.common import native
from heterocyst.common.cache import cached
from heterocyst.common.errors import HeterocystError
from heterocyst.common.quantities import BREAK, HETEROCYST, VEGETATIVE
from heterocyst.common.shipped import source_digest

_KERNEL = ctypes.CFUNCTYPE(ctypes.c_int64, *[ctypes.c_void_p] * 11)
_SOURCES = ("filament/kernel", "filament/memory/layout.py", "filament/memory/records.py", "common/native.py")
_LETTERS = str((VEGETATIVE, HETEROCYST, BREAK))  # all else that is compiled into a kernel
_compiling: dict[tuple[str, str], threading.Lock] = collections.defaultdict(threading.Lock)


@functools.cache
def load_kernel(precision: str, is_rosenbrock: bool, is_ssa: bool = False) -> Callable[..., int]:
    """A kernel serves every model: a model reaches it as data and as its engine's address."""
    return _KERNEL(native.address_of(_machine_code(precision, is_rosenbrock, is_ssa), "kernel"))


@functools.cache
def prepare_kernels(euler_precision: str, is_ssa: bool = False) -> None:
    """Choosing a method needs the kernels of both integrators. On a first run they compile side by side."""
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(_machine_code, ("float64", euler_precision), (True, False), (is_ssa, is_ssa)))


@functools.cache
def observer_address() -> int:
    """The observer also serves every model."""
    key = (source_digest(*_SOURCES, "filament/observer", "filament/memory/observer_records.py"), *native.processor())
    return native.address_of(cached("observer", key, lambda: _compile("observer")), "observer")


def _machine_code(precision: str, is_rosenbrock: bool, is_ssa: bool = False) -> bytes:
    integrator = ("rosenbrock" if is_rosenbrock else "euler") + "+ssa" * is_ssa
    key = (precision, integrator, source_digest(*_SOURCES), _LETTERS, *native.processor())
    with _compiling[precision, integrator]:
        return cached("filament", key, lambda: _compile("kernel", precision, integrator))


def _compile(package: str, *arguments: str) -> bytes:
    """Runs Numba in a process of its own, so that the caller's Numba settings and ours do not affect each other."""
    environment = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    environment["PYTHONPATH"] = os.pathsep.join(filter(None, sys.path))
    # native.py optimises the code. Numba's own pass would only add time, and unroll short loops.
    environment["NUMBA_OPT"] = "0"
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "kernel.o")  # not the standard output, to which anything may print
        command = [sys.executable, "-P", "-m", f"heterocyst.filament.{package}", *arguments, str(file)]
        done = subprocess.run(command, env=environment, capture_output=True, check=False)
        if done.returncode == 0:
            return file.read_bytes()
    if done.returncode == -signal.SIGINT:
        raise KeyboardInterrupt
    raise HeterocystError(f"The {package} could not be compiled:\n{done.stderr.decode(errors='replace')[-3000:]}")
