"""Whether pip finds a wheel of every pinned dependency for each platform. Nothing is installed or run.

python benchmarks/platforms.py [--python 3.11 3.13]

It exits with 1 if a platform that heterocyst accepts cannot be resolved.
"""

import argparse
import re
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

from packaging.requirements import Requirement

from heterocyst.common.platforms import Platform, platform_problem

ROOT = Path(__file__).parents[1]
SYS_PLATFORM = {"Linux": "linux", "Darwin": "darwin", "Windows": "win32"}
WITHOUT_WHEEL = "connection_pool"  # Snakemake needs it. It is pure Python, so a wheel built here serves everywhere.


def manylinux(machine):
    return [f"manylinux2014_{machine}", *(f"manylinux_2_{minor}_{machine}" for minor in range(5, 29))]


# The system, the machine, the version of macOS or glibc, and the tags of the wheels that fit
PLATFORMS = [
    ("Linux", "x86_64", (2, 28), manylinux("x86_64")),
    ("Linux", "aarch64", (2, 28), manylinux("aarch64")),
    *(("Darwin", "arm64", (version,), [f"macosx_{version}_0_arm64"]) for version in (13, 14, 15)),
    *(("Darwin", "x86_64", (version,), [f"macosx_{version}_0_x86_64"]) for version in (14, 15)),
    ("Windows", "AMD64", (), ["win_amd64"]),
]


def requirements_for(computer, lines):
    """pip evaluates markers for the computer that it runs on, whatever --platform says."""
    environment = {"sys_platform": SYS_PLATFORM[computer.system], "platform_machine": computer.machine}
    requirements = [Requirement(line) for line in lines if line.strip() and not line.startswith("#")]
    wanted = [each for each in requirements if not each.marker or each.marker.evaluate(environment)]
    return [f"{each.name}{each.specifier}" for each in wanted]


def pip(*arguments):
    return subprocess.run([sys.executable, "-m", "pip", *map(str, arguments)], capture_output=True, text=True)


def resolve(computer, tags, folder):
    """None if pip finds every wheel, and otherwise its complaint."""
    pins = requirements_for(computer, (ROOT / "constraints.txt").read_text().splitlines())
    (folder / "pins.txt").write_text("\n".join(pins))
    dependencies = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    done = pip(
        *("install", "--dry-run", "--ignore-installed", "--only-binary=:all:", "--target", folder / "unused"),
        *("--find-links", folder, "--constraint", folder / "pins.txt"),
        *("--python-version", ".".join(map(str, computer.python)), *(f"--platform={tag}" for tag in tags)),
        *requirements_for(computer, dependencies),
    )
    return re.findall("ERROR: (.*)", done.stderr)[0][:100] if done.returncode else None


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--python", nargs="+", default=["3.11", "3.12", "3.13"], help="versions of Python")
    versions, failed = parser.parse_args().python, False
    with tempfile.TemporaryDirectory() as folder:
        pip(
            "wheel", "--no-deps", "--wheel-dir", folder, "-c", ROOT / "constraints.txt", WITHOUT_WHEEL
        ).check_returncode()
        for python in versions:
            for system, machine, version, tags in PLATFORMS:
                computer = Platform(system, machine, version, tuple(map(int, python.split("."))))
                complaint, is_accepted = resolve(computer, tags, Path(folder)), not platform_problem(computer)
                failed |= is_accepted and bool(complaint)
                verdict = "accepted" if is_accepted else "refused"
                print(f"Python {python} {tags[-1]:24} {verdict:9}{complaint or 'resolves'}", flush=True)
    raise SystemExit(int(failed))


if __name__ == "__main__":
    main()
