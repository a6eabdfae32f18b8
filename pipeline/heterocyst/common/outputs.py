"""Writes files into a folder that the user named, without ever overwriting the user's own files."""

import hashlib
from collections.abc import Iterable, Mapping
from pathlib import Path

from heterocyst.common.errors import HeterocystError
from heterocyst.common.files import write_file

# This file holds checksums of what heterocyst wrote in a folder. A file that was edited since counts as the user's.
_RECORD = ".written-by-heterocyst"


def require_ours(folder: Path, names: Iterable[str]) -> None:
    """Raises an error if one of these files exists, and is not exactly as heterocyst wrote it."""
    written = _written(folder)
    for name in names:
        path = folder / name
        if path.exists() and not (path.is_file() and _entry(name, path.read_bytes()) in written):
            raise HeterocystError(
                f"{path}: already there, and not as heterocyst wrote it. Move it or choose another folder."
            )


def write_outputs(folder: Path, files: Mapping[str, bytes]) -> None:
    """Writes the files, by name, unless one of them would replace a file of the user's."""
    require_ours(folder, files)
    # The record goes first, so that an interruption leaves no file that we cannot recognise.
    entries = _written(folder) | {_entry(name, content) for name, content in files.items()}
    write_file(folder / _RECORD, "\n".join(sorted(entries)))
    for name, content in files.items():
        write_file(folder / name, content)


def _entry(name: str, content: bytes) -> str:
    return hashlib.sha256(name.encode() + b"\0" + content).hexdigest()


def _written(folder: Path) -> set[str]:
    record = folder / _RECORD
    return set(record.read_text(errors="replace").split()) if record.is_file() else set()
