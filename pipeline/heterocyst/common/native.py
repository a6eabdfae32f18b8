"""Compiles LLVM code to machine code for this processor, and loads machine code at a callable address.

Keeping plain machine code, not Numba's own cache, lets a warm run skip importing Numba.
"""

import functools
import os
from typing import Any

# Cells per vector. LLVM maps them to the widest registers there are: one for single precision
# with AVX-512, two with AVX2, four with NEON.
LANES = 16

# Machine code stays in memory only while its LLVM execution engine does.
_engines: list[Any] = []


@functools.cache
def _llvm() -> Any:
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm


@functools.cache
def processor() -> tuple[str, str, str]:
    """The target triple, the processor's name and its features."""
    llvm = _llvm()
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()


def cores(threads: int | None = None) -> int:
    """The number of threads: as many as were asked for, or else one for each core that this process may use."""
    return threads or (len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1)


def has_wide_registers() -> bool:
    """Whether one register holds LANES cells in single precision."""
    return "+avx512f" in processor()[2]


def _machine(target: tuple[str, str, str]) -> Any:
    triple, name, features = target
    return _llvm().Target.from_triple(triple).create_target_machine(name, features, opt=3, jit=True)


def _optimised(code: str, entry: str, machine: Any) -> Any:
    llvm = _llvm()
    module = llvm.parse_assembly(code)
    module.triple = machine.triple
    module.data_layout = str(machine.target_data)
    for symbol in [*module.functions, *module.global_variables]:
        if not symbol.is_declaration and symbol.name != entry:
            symbol.linkage = "internal"
    options = llvm.create_pipeline_tuning_options(speed_level=2)
    options.loop_unrolling = False  # loops over a few dozen vectors lose more than they gain
    passes = llvm.create_pass_builder(machine, options)
    passes.getModulePassManager().run(module, passes)
    return module


def machine_code(code: str, entry: str) -> bytes:
    """An optimised object file that exports only the function `entry`."""
    machine = _machine(processor())
    return machine.emit_object(_optimised(code, entry, machine))


def assembly(code: str, entry: str, target: tuple[str, str, str] | None = None) -> str:
    """The same as text, for this processor or another, to see which instructions it uses."""
    machine = _machine(target or processor())
    return machine.emit_assembly(_optimised(code, entry, machine))


@functools.cache
def address_of(object_code: bytes, entry: str) -> int:
    llvm = _llvm()
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine(processor()))
    engine.add_object_file(llvm.ObjectFileRef.from_data(object_code))
    engine.finalize_object()
    _engines.append(engine)
    return engine.get_function_address(entry)
