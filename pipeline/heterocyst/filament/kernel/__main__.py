"""Writes a kernel's machine code to a file: `python -m heterocyst.filament.kernel PRECISION INTEGRATOR FILE`.

runtime/kernel_loader.py runs this with NUMBA_OPT=0. The precision is float32 or float64, and the integrator is euler
or rosenbrock, followed by +ssa for a model with counted species.
"""

import gc
import sys
from pathlib import Path

from heterocyst.common import native
from heterocyst.filament.kernel.loop import kernel_code

gc.disable()  # the process is short, and collecting takes a tenth of its time
precision, integrator, file = sys.argv[1:]
code = native.machine_code(
    kernel_code(precision, integrator.startswith("rosenbrock"), integrator.endswith("+ssa")), "kernel"
)
# The code is loaded without Numba, and would crash on a call into it.
assert b"numba_" not in code, "a function of the kernel can raise an exception or allocates memory"
Path(file).write_bytes(code)
