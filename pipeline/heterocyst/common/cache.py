"""Caches compiled code on disk. The cache only saves time: what is missing or damaged is compiled again."""

import contextlib
import functools
import hashlib
import os
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path

import platformdirs

from heterocyst.common.errors import HeterocystError
from heterocyst.common.files import write_file

_COMPILERS = ("numba", "llvmlite", "libroadrunner")
_CHECKSUM_BYTES = 32  # Each file starts with a SHA-256 digest of its key and its content.


def cached(kind: str, key: tuple[str, ...], make: Callable[[], bytes]) -> bytes:
    """Returns the result of `make`, from the cache if it is there.

    `key` must hold everything that the result depends on, except the compilers' versions. `kind` starts the file's
    name.
    """
    name = hashlib.sha256(repr((key, _versions())).encode()).hexdigest()
    folder = Path(os.environ.get("HETEROCYST_CACHE") or platformdirs.user_cache_dir("heterocyst"))
    path = folder / f"{kind}-{name[:32]}"
    with contextlib.suppress(OSError):
        stored = path.read_bytes()
        checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
        if checksum == _checksum(name, content):
            return content
    content = make()
    with contextlib.suppress(HeterocystError):
        write_file(path, _checksum(name, content) + content)
    return content


def _checksum(name: str, content: bytes) -> bytes:
    return hashlib.sha256(name.encode() + content).digest()


@functools.cache
def _versions() -> tuple[str, ...]:
    return tuple(version(package) for package in _COMPILERS)
