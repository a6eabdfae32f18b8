"""Caches compiled code and translated models on disk. It only saves time: what is missing or damaged is made again."""

import contextlib
import fcntl
import functools
import hashlib
import os
import time
from collections.abc import Callable, Iterator
from importlib.metadata import version
from pathlib import Path

import platformdirs

from heterocyst.common.errors import HeterocystError
from heterocyst.common.files import write_file

_COMPILERS = ("numba", "llvmlite", "libroadrunner")
_CHECKSUM_BYTES = 32  # Each file starts with a SHA-256 digest of its key and its content.
_MOST_WAIT_SECONDS = 180  # for another process, which may have been suspended
_POLL_SECONDS = 0.05


def cached(kind: str, key: tuple[str, ...], make: Callable[[], bytes]) -> bytes:
    """Returns the result of `make`, from the cache if it is there.

    `key` must hold everything that the result depends on, except the compilers' versions. `kind` starts the file's
    name.
    """
    name = hashlib.sha256(repr((key, _versions())).encode()).hexdigest()
    folder = Path(os.environ.get("HETEROCYST_CACHE") or platformdirs.user_cache_dir("heterocyst"))
    path = folder / f"{kind}-{name[:32]}"
    if (content := _stored(path, name)) is None:
        with _locked(path.with_name(f".{path.name}.lock")):
            if (content := _stored(path, name)) is None:
                content = make()
                with contextlib.suppress(HeterocystError):
                    write_file(path, _checksum(name, content) + content)
    return content


def _stored(path: Path, name: str) -> bytes | None:
    with contextlib.suppress(OSError):
        stored = path.read_bytes()
        checksum, content = stored[:_CHECKSUM_BYTES], stored[_CHECKSUM_BYTES:]
        if checksum == _checksum(name, content):
            return content
    return None


@contextlib.contextmanager
def _locked(path: Path) -> Iterator[None]:
    """Lets jobs that start together wait for one of them to compile. Without the lock, the block runs anyway."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            file, deadline = stack.enter_context(path.open("ab")), time.monotonic() + _MOST_WAIT_SECONDS
            while not _try_lock(file.fileno()) and time.monotonic() < deadline:
                time.sleep(_POLL_SECONDS)
        try:
            yield
        finally:
            with contextlib.suppress(OSError):
                path.unlink()


def _try_lock(descriptor: int) -> bool:
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    return True


def _checksum(name: str, content: bytes) -> bytes:
    return hashlib.sha256(name.encode() + content).digest()


@functools.cache
def _versions() -> tuple[str, ...]:
    return tuple(version(package) for package in _COMPILERS)
