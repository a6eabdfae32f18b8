"""Says in one message what to do on a computer that heterocyst cannot be installed on.

The Makefile and the build run this file before anything is installed, and perhaps with an old Python. It therefore
uses the standard library alone, and the syntax of Python 3.8. benchmarks/platforms.py checks its claims.
"""

from __future__ import annotations

import os
import platform
import re
import sys
from typing import NamedTuple

OVERRIDE = "HETEROCYST_ANY_PLATFORM"
_CONTAINER = "work in an x86-64 Linux container, as with `docker run -it --platform linux/amd64 python:3.11 bash`"
_DARWIN_MINUS_MACOS = 9  # Darwin 23 is macOS 14
_OLDEST_GLIBC = (2, 28)


class Platform(NamedTuple):
    system: str  # as platform.system() names it
    machine: str
    version: tuple[int, ...]  # of macOS, or of glibc on Linux; empty if there is neither
    python: tuple[int, ...]


def this_platform() -> Platform:
    system = platform.system()
    version: tuple[int, ...] = ()
    if system == "Darwin":  # platform.mac_ver() says 10.16 in a Python that was built for an older macOS
        version = (_numbers(platform.release())[0] - _DARWIN_MINUS_MACOS,)
    elif system == "Linux" and platform.libc_ver()[0] == "glibc":
        version = _numbers(platform.libc_ver()[1])
    return Platform(system, platform.machine(), version, sys.version_info[:2])


def platform_problem(computer: Platform) -> str | None:
    """Why heterocyst does not work on this computer, and what to do; or None if it should work."""
    system, machine, version, python = computer
    if system not in ("Linux", "Darwin"):
        return (
            f"heterocyst needs Linux or macOS, and this is {system}. On Windows, run `wsl --install` in PowerShell, "
            "open the Ubuntu terminal that it installs, and install heterocyst there."
        )
    if system == "Linux" and (machine != "x86_64" or version < _OLDEST_GLIBC):
        return (
            "On Linux, libRoadRunner and Antimony are built only for x86-64 with glibc 2.28 or later. "
            f"On this computer, {_CONTAINER}."
        )
    if system == "Darwin" and version < ((14,) if machine == "arm64" else (15,)):
        return (
            "libRoadRunner needs macOS 14 or later with a Python for Apple silicon, and macOS 15 or later with a "
            f"Python for Intel. This is macOS {version[0]} with a Python for {machine}. Update macOS, or {_CONTAINER}."
        )
    if python < (3, 11) or (python > (3, 13) and (system, machine) == ("Darwin", "x86_64")):
        return (
            f"heterocyst needs Python 3.11, 3.12 or 3.13, and this is Python {python[0]}.{python[1]}. "
            "Install one of those, from python.org or with conda, and try again."
        )
    return None


def require_supported_platform() -> None:
    """Exits with the message, unless the user has asked to try all the same."""
    problem = platform_problem(this_platform())
    if problem and not os.environ.get(OVERRIDE):
        sys.exit(f"{problem} To try here all the same, set the environment variable {OVERRIDE}=1.")


def _numbers(version: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"\d+", version)))


if __name__ == "__main__":
    require_supported_platform()
