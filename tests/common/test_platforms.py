"""A computer that heterocyst cannot be installed on gets one message that says what to do."""

import ast
import sys
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from heterocyst.common import platforms
from heterocyst.common.platforms import Platform, platform_problem
from support import ROOT, run


@pytest.mark.parametrize(
    ("computer", "advice"),
    [
        (("Linux", "x86_64", (2, 36), (3, 11)), None),
        (("Darwin", "arm64", (14,), (3, 13)), None),
        (("Darwin", "x86_64", (15,), (3, 12)), None),
        (("Windows", "AMD64", (), (3, 11)), "wsl --install"),
        (("Linux", "aarch64", (2, 36), (3, 11)), "x86-64 Linux container"),
        (("Linux", "x86_64", (2, 17), (3, 11)), "glibc 2.28"),
        (("Linux", "x86_64", (), (3, 11)), "glibc 2.28"),
        (("Darwin", "arm64", (13,), (3, 11)), "This is macOS 13"),
        (("Darwin", "x86_64", (14,), (3, 11)), "Update macOS"),
        (("Darwin", "arm64", (15,), (3, 9)), "this is Python 3.9"),
        (("Darwin", "x86_64", (15,), (3, 14)), "this is Python 3.14"),
    ],
)
def test_each_platform_is_accepted_or_told_what_to_do(computer, advice):
    problem = platform_problem(Platform(*computer))
    assert advice in problem if advice else problem is None


def test_the_check_runs_alone_and_can_be_overridden():
    ast.parse(Path(platforms.__file__).read_text(), feature_version=(3, 8))
    script = (
        "import platform, runpy, sys; platform.system = lambda: 'Darwin'; platform.release = lambda: '22.6.0'\n"
        "runpy.run_path(sys.argv[1], run_name='__main__')"
    )
    command = sys.executable, "-I", "-S", "-c", script, platforms.__file__
    assert "This is macOS 13" in run(*command, status=1, env={platforms.OVERRIDE: ""}).stderr
    assert not run(*command, env={platforms.OVERRIDE: "1"}).stderr


@pytest.mark.parametrize(("system", "machine"), [("linux", "x86_64"), ("darwin", "arm64"), ("darwin", "x86_64")])
def test_each_package_has_one_pin_on_each_platform(system, machine):
    lines = [line for line in (ROOT / "constraints.txt").read_text().splitlines() if not line.startswith("#")]
    pins, environment = [*map(Requirement, lines)], {"sys_platform": system, "platform_machine": machine}
    pinned = [pin.name for pin in pins if not pin.marker or pin.marker.evaluate(environment)]
    assert sorted(pinned) == sorted({pin.name for pin in pins})
