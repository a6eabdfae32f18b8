"""Writes a kernel's machine code to a file: `python -m heterocyst.filament.kernel float32 fast FILE [--hurry]`."""

import sys
from pathlib import Path

from numba.core import codegen

from heterocyst.common import native
from heterocyst.filament.kernel.loop import kernel_code

if "--hurry" in sys.argv:
    # Numba also makes machine code of each rule on its own, which takes half the time and is never run.
    codegen.JITCodeLibrary._finalize_specific = lambda _: None
    codegen.JITCPUCodegen._add_module = codegen.JITCPUCodegen.set_env = lambda *_: None

code = native.machine_code(kernel_code(sys.argv[1], sys.argv[2] == "careful"), "kernel")
# It is loaded without Numba, and would crash on a call into it.
assert b"numba_" not in code, "a rule of the kernel can raise an exception or allocates memory"
Path(sys.argv[3]).write_bytes(code)
