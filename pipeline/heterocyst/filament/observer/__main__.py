"""Writes the observer's machine code to a file: `python -m heterocyst.filament.observer FILE`."""

import sys
from pathlib import Path

from heterocyst.common import native
from heterocyst.filament.observer.sampling import observer_code

code = native.machine_code(observer_code(), "observer")
assert b"numba_" not in code, "a function of the observer can raise an exception or allocates memory"
Path(sys.argv[1]).write_bytes(code)
