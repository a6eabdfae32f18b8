"""Reads files in whatever encoding people save them, and writes files atomically."""

import codecs
import contextlib
import os
import re
import uuid
from collections.abc import Iterator
from pathlib import Path

from heterocyst.common import limits
from heterocyst.common.errors import HeterocystError

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def from_here(path: Path) -> Path:
    """Returns the path relative to the working folder if it lies there, so that it survives a move of the folder."""
    return path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path


def read_bytes(path: Path, limit: int = limits.FILE_BYTES) -> bytes:
    """Returns the content of a file of at most `limit` bytes, or raises a HeterocystError."""
    try:
        with path.open("rb") as file:
            data = file.read(limit + 1)
    except FileNotFoundError:
        raise HeterocystError(f"{path}: no such file. Check the name and the folder.") from None
    except (OSError, ValueError) as error:
        raise HeterocystError(f"{path}: cannot be read: {getattr(error, 'strerror', error)}.") from None
    if len(data) > limit:
        raise HeterocystError(f"{path}: larger than the limit of {limit // 10**6} MB. Is it the right file?")
    return data


def read_text(path: Path, limit: int = limits.FILE_BYTES, encoding: str | None = None) -> str:
    """Returns the text of a file of at most `limit` bytes, decoded as by `decode`."""
    return decode(path, read_bytes(path, limit), encoding)


def decode(path: Path, data: bytes, encoding: str | None = None) -> str:
    """Returns the text with Unix line ends. The encoding is detected unless it is given, and errors name `path`."""
    encoding = encoding or detect_encoding(data)
    try:
        text = data.decode(encoding)
    except LookupError:
        raise HeterocystError(f"{path}: unknown encoding {encoding!r}. Try one such as cp1250.") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise HeterocystError(f"{path}, line {line}: not readable as {encoding} text. Save it as UTF-8.") from None
    if "\0" in text:
        raise HeterocystError(f"{path}: not a text file. Save it as UTF-8 text.")
    return re.sub("\r+\n?", "\n", text.lstrip("\ufeff"))


def detect_encoding(data: bytes) -> str:
    """Returns the encoding that the bytes declare or suggest. What is not Unicode is taken as Windows-1252."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    # UTF-16 without a byte order mark shows in the zero bytes of its first two characters.
    if data[1:4:2] == b"\0\0":
        return "utf-16-le"
    if data[0:3:2] == b"\0\0":
        return "utf-16-be"
    if declared := re.match(rb"""<\?xml[^>]*encoding=["']([\w-]+)""", data):
        return declared[1].decode()
    # UTF-8 with a stray byte is damaged UTF-8, not another code page.
    decoded = data.decode(errors="ignore")
    return "cp1252" if decoded.isascii() and len(decoded) < len(data) else "utf-8"


@contextlib.contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a temporary path to write to, which replaces `path` only if the block finishes."""
    partial = path.with_name(f".partial-{uuid.uuid4().hex[:12]}{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        with partial.open("rb+") as file:
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise HeterocystError(
            f"{path}: cannot be written: {error.strerror or error}. Free some space or choose another place."
        ) from None
    finally:
        with contextlib.suppress(OSError):
            partial.unlink()


def write_file(path: Path, content: str | bytes) -> None:
    """Writes a file atomically, and makes its folder if necessary."""
    with replacing(path) as partial:
        partial.write_bytes(content.encode() if isinstance(content, str) else content)
