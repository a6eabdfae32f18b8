"""Compiled code: cached safely, as wide as the processor allows, and portable."""

import os
import re
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import llvmlite.binding as llvm
import pandas as pd
import pytest

import heterocyst as hc
from heterocyst.common import native
from heterocyst.common.cache import cached
from heterocyst.engines.equations import build_equations
from heterocyst.engines.vector_code import rates_code
from support import cli, run, write

SHORT = ["--replicates=1", "--cells=5", "--hours=1"]


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("HETEROCYST_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def test_a_damaged_entry_is_made_again(cache):
    assert cached("kind", ("a",), lambda: b"first") == b"first"
    assert cached("kind", ("a",), lambda: b"second") == b"first"
    (entry,) = cache.iterdir()
    for damage in (b"", entry.read_bytes()[:-1], b"x" * 100):
        entry.write_bytes(damage)
        assert cached("kind", ("a",), lambda: b"anew") == b"anew"
    assert cached("kind", ("b",), lambda: b"other") == b"other"


def test_a_cache_that_cannot_be_written_only_costs_time(cache):
    cache.write_text("a file, which stops even root from making the folder")
    assert [cached("kind", ("a",), lambda made=made: made) for made in (b"1", b"2")] == [b"1", b"2"]


def test_jobs_share_an_entry_and_only_one_makes_it(cache):
    content, made = bytes(range(256)) * 4000, []

    def get(number):
        return cached("kind", (str(number // 8),), lambda: made.append(number // 8) or content)

    with ThreadPoolExecutor(8) as pool:
        assert set(pool.map(get, range(64))) == {content}
    assert sorted(made) == [*range(8)] and len(list(cache.iterdir())) == 8


def test_a_job_does_not_wait_for_ever_for_another(cache, monkeypatch):
    monkeypatch.setattr("heterocyst.common.cache._MOST_WAIT_SECONDS", 0)
    assert cached("kind", ("a",), lambda: cached("kind", ("a",), lambda: b"made")) == b"made"


def test_other_parameter_values_compile_nothing(tmp_path, engine):
    cli("simulate", "--out", tmp_path, "--engine", engine, *SHORT)
    script = (
        "import heterocyst.common.cache as cache; cache.write_file = None\n"  # A cache miss would call it.
        "import sys; from heterocyst.cli import app; app(standalone_mode=False)\n"
        "assert not {'numba', 'pandas', 'libsbml', 'antimony'} & sys.modules.keys()"
    )
    changes = ["--set=a_p=0", "--set=d_f=600", "--set=window=8"]
    run(sys.executable, "-c", script, "simulate", "--out", tmp_path, "--engine", engine, *SHORT, *changes)


@pytest.fixture(scope="module")
def hot_code(wild_type):
    equations = build_equations(wild_type.network, "heterocyst", ("HetR",))
    script = "from heterocyst.filament.kernel.loop import kernel_code; print(kernel_code('float32'))"
    kernel = run(sys.executable, "-c", script, env={"NUMBA_OPT": "0"}).stdout  # as the kernel's loader sets it
    # The host's own processor is named in the code; another target must not inherit it.
    return re.sub(r'"target-(cpu|features)"="[^"]*"', "", kernel), rates_code(equations, "float32", 256)


@pytest.mark.parametrize(
    ("target", "root", "quotient"),
    [
        (("x86_64-unknown-linux-gnu", "skylake-avx512", ""), r"vsqrtps.*zmm", r"vdivps.*zmm"),
        (("x86_64-unknown-linux-gnu", "haswell", ""), r"vsqrtps.*ymm", r"vdivps.*ymm"),
        (("aarch64-unknown-linux-gnu", "neoverse-n1", ""), r"fsqrt\s+v\d+\.4s", r"fdiv\s+v\d+\.4s"),
    ],
    ids=["AVX-512", "AVX2", "NEON"],
)
@pytest.mark.long
def test_hot_loops_use_the_widest_vectors(hot_code, target, root, quotient):
    llvm.initialize_all_targets(), llvm.initialize_all_asmprinters()
    try:
        llvm.Target.from_triple(target[0])
    except RuntimeError:
        pytest.skip(f"this llvmlite has no code generator for {target[0]}")
    assert re.search(root, native.assembly(hot_code[0], "kernel", target))
    assert re.search(quotient, native.assembly(hot_code[1], "rates", target))


def test_what_the_compiling_process_prints_is_not_taken_for_code(cache, tmp_path, monkeypatch):
    """A kernel of one line stands in for the real one, which takes long to compile."""
    script = """
        import sys, types
        print("Welcome")
        code = "define i64 @kernel() { ret i64 42 }"
        sys.modules["heterocyst.filament.kernel.loop"] = types.SimpleNamespace(kernel_code=lambda *_: code)
    """
    write(tmp_path / "sitecustomize.py", script)
    monkeypatch.syspath_prepend(tmp_path)
    script = "from heterocyst.filament.runtime.kernel_loader import load_kernel\n"
    script += "print(load_kernel('float32', False)(*[0] * 11))"
    printed = run(sys.executable, "-c", script, env={"PYTHONPATH": os.pathsep.join(sys.path)}).stdout
    assert printed.split() == ["Welcome", "42"]


@pytest.mark.long
def test_it_runs_with_numbas_compiler_turned_off(tmp_path):
    expected = hc.simulate(replicates=1, cells=20, hours=24).patterns()
    # One kernel is enough to compile anew, and the Rosenbrock one takes the longest.
    largest = max(Path(os.environ["HETEROCYST_CACHE"]).glob("filament-*"), key=lambda path: path.stat().st_size)
    (tmp_path / "c").mkdir(), shutil.copy(largest, tmp_path / "c")
    options = ["--replicates=1", "--cells=20", "--hours=24"]
    cli(
        "simulate", "--out", tmp_path, *options, env={"NUMBA_DISABLE_JIT": "1", "HETEROCYST_CACHE": str(tmp_path / "c")}
    )
    pd.testing.assert_frame_equal(hc.open_ensemble(tmp_path).patterns(), expected)
