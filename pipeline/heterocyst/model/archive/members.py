"""Reads the members of a ZIP file, and refuses one that is damaged or too large."""

import contextlib
import io
import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

from heterocyst.common import limits
from heterocyst.common.errors import HeterocystError
from heterocyst.common.files import decode, read_bytes

_HEAD_BYTES = 8192  # The start of a member, from which its kind is recognised
_OUTSIDE = re.compile(r"/|[A-Za-z]:/|\.\.(/|$)")


class Members:
    """The files in an archive, by their normalised names."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with self._reading():
            self._zip = zipfile.ZipFile(io.BytesIO(read_bytes(path, limits.ARCHIVE_BYTES)))
        entries = self._zip.infolist()
        if len(entries) > limits.ARCHIVE_MEMBERS or sum(each.file_size for each in entries) > limits.ARCHIVE_BYTES:
            raise HeterocystError(
                f"{path}: holds more than the limit of {limits.ARCHIVE_MEMBERS:,} files or "
                f"{limits.ARCHIVE_BYTES // 10**6} MB. Unpack the model, and name its file."
            )
        self._entries: dict[str, list[zipfile.ZipInfo]] = {}
        for entry in entries:
            name = self.resolve(entry.filename)
            if not (entry.filename.endswith("/") or name.startswith("__MACOSX/")):
                self._entries.setdefault(name, []).append(entry)

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __contains__(self, name: str) -> bool:
        return name in self._entries

    def resolve(self, location: str, beside: str = "") -> str:
        """Returns the name of the member at a location, which is relative to the member `beside`."""
        name = posixpath.normpath(posixpath.join(posixpath.dirname(beside), location.replace("\\", "/")))
        if _OUTSIDE.match(name):
            raise HeterocystError(
                f"{self.path}: the path {location!r:.100} leads outside the archive. Ask for an archive that holds "
                "all its files."
            )
        return name

    def head(self, name: str) -> str:
        """Returns the start of a member, as far as it is ASCII."""
        return self._bytes(self._entries[name][-1], _HEAD_BYTES).replace(b"\0", b"").decode("ascii", "ignore")

    def text(self, name: str, limit: int = limits.FILE_BYTES) -> str:
        """Returns the text of a member of at most `limit` bytes."""
        if name not in self:
            raise HeterocystError(f"{self.path}: it refers to {name!r:.100}, but lacks that file. Export it again.")
        entry, *copies = self._entries[name]
        if any(copy.CRC != entry.CRC for copy in copies):
            raise HeterocystError(f"{self.path}: it holds different files with the name {name!r}. Export it again.")
        if entry.file_size > limit:
            raise HeterocystError(f"{self.path / name}: larger than the limit of {limit // 10**6} MB.")
        return decode(self.path / name, self._bytes(entry, limit + 1))

    def xml(self, name: str) -> ElementTree.Element:
        """Returns the root element of a member."""
        text = self.text(name)
        if "<!ENTITY" in text:
            raise HeterocystError(f"{self.path / name}: it declares entities, which are never read. Remove them.")
        try:
            return ElementTree.fromstring(text.lstrip())
        except ElementTree.ParseError as error:
            raise HeterocystError(f"{self.path / name}: not well-formed XML: {error}. Export it again.") from None

    def _bytes(self, entry: zipfile.ZipInfo, count: int) -> bytes:
        # zipfile unpacks the other methods without a bound on memory.
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise HeterocystError(f"{self.path}: it uses an unusual compression. Unpack the model, and name its file.")
        with self._reading(), self._zip.open(entry) as member:
            return member.read(count)

    @contextlib.contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (zipfile.BadZipFile, zlib.error, EOFError, OSError, OverflowError, RuntimeError, ValueError):
            raise HeterocystError(
                f"{self.path}: not a COMBINE archive, or one that is damaged, cut short or encrypted. Copy or export "
                "it again."
            ) from None
