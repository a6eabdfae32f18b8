"""The files of one tab of the page, which are kept in a folder under the user's names for them."""

import itertools
import re
import shutil
import tempfile
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from heterocyst.api.exploration.data import counts, masks
from heterocyst.api.exploration.data.controls import without_flags
from heterocyst.api.exploration.data.inputs import Inputs, inputs_of
from heterocyst.api.exploration.data.records import DataFile, Reading
from heterocyst.common import limits
from heterocyst.common.errors import HeterocystError, suggest
from heterocyst.observations.options import Options
from heterocyst.tracing.folders import has_image_extension, is_marked_as_mask
from heterocyst.tracing.pixels import read_pixels

_NAME_BYTES = 240  # most file systems allow 255, and a tidy table's name may be a little longer than its source's
_UNUSABLE_NAME = re.compile(r"^\.{0,2}$|[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_UNPAIRED = "{}: no mask goes with this image. Add its mask, choose it as a mask's image, or say that it is a mask."


class DataSet:
    """Adds, corrects and removes files. A change that raises an error leaves everything as it was.

    `read` holds each file with its reading, by its id. `revision` counts the changes of `inputs`.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._ids = itertools.count(1)
        self._tracer = masks.Tracer(folder / "traced")
        self._cache: dict[str, tuple[Any, Reading]] = {}
        self._used: list[Any] = []
        self._tables: Path | None = None
        self.read: dict[str, tuple[DataFile, Reading]] = {}
        self.inputs, self.revision = Inputs(), 0

    @property
    def files(self) -> dict[str, DataFile]:
        return {key: file for key, (file, _) in self.read.items()}

    def add(self, name: str, content: bytes, is_simulated: bool = False) -> None:
        """Refuses a file that no option could make readable. A file that is already there is not added again."""
        if _UNUSABLE_NAME.search(name) or len(name.encode()) > _NAME_BYTES:
            raise HeterocystError(f"{name!r:.80}: this name is too long, or no name of a file. Rename the file.")
        if not content:
            raise HeterocystError(f"{name}: this file is empty.")
        path = self._folder / "files" / name.replace("/", "_")  # as a browser would save it
        if path.exists():
            if path.read_bytes() == content:
                return
            raise HeterocystError(f"{name}: another file of this name is here. Remove that one first, or rename this.")
        if len(self.read) >= limits.PAGE_FILES:
            raise HeterocystError(
                f"{name}: a tab holds at most {limits.PAGE_FILES} files. `heterocyst trace` takes a whole folder of "
                "masks, and gives one table that you can drop here."
            )
        file = DataFile(str(next(self._ids)), name, path, len(content), "counts", is_simulated)
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content)
            self._become(self.files | {file.id: _opened(file)})
        except OSError as error:
            raise HeterocystError(f"{name}: cannot be kept in the temporary folder: {error.strerror}.") from None
        except HeterocystError as error:
            raise HeterocystError(self.named(str(error).replace(str(path), name))) from None
        finally:
            if file.id not in self.read:
                path.unlink(missing_ok=True)

    def change(self, key: str, options: Mapping[str, str] | None, roles: Mapping[str, str] | None) -> None:
        """Replaces a file's options, its roles or both. An empty text stands for the default."""
        file = self.file(key)
        if options is not None:
            known = Options.model_fields if file.kind == "counts" else masks.OPTIONS
            if unknown := [name for name in options if name not in known]:
                raise HeterocystError(f"{file.name}: unknown option {unknown[0]!r}. {suggest(unknown[0], known)}")
            file = replace(file, options={name: text for name, text in options.items() if text.strip()})
        if roles is not None:
            file = replace(file, roles={header: role for header, role in roles.items() if role})
        if any("\0" in text for text in (*file.options.values(), *file.roles, *file.roles.values())):
            raise HeterocystError(f"{file.name}: an option holds a null character. Type it again.")
        if file.kind != "counts":
            if (kind := file.options.get("kind", _picture_kind(file))) not in ("mask", "image"):
                raise HeterocystError(f"{file.name}: it can be a mask or an image, but not {kind!r}.")
            file = replace(file, kind=kind)
        try:
            self._become(self.files | {key: file})
        except HeterocystError as error:
            raise HeterocystError(self.named(str(error))) from None

    def remove(self, key: str) -> None:
        file = self.file(key)
        self._become({other: each for other, each in self.files.items() if other != key})
        self._tracer.forget(file)
        self._cache.pop(key, None)
        file.path.unlink()

    def file(self, key: str) -> DataFile:
        if key not in self.read:
            raise HeterocystError("this file is no longer here.")
        return self.read[key][0]

    def overlay(self, key: str) -> bytes:
        """The picture in which to check a mask, as PNG."""
        name = self.file(key).name
        if (path := self.read[key][1].overlay) is None:
            raise HeterocystError(f"{name}: only a mask that was traced has an overlay.")
        return path.read_bytes()

    def usable_inputs(self) -> Inputs:
        if not self.inputs.paths:
            raise HeterocystError("there are no counts yet. Add a file, or correct how one is read.")
        return self.inputs

    def named(self, message: str) -> str:
        """Replaces our paths in a message by the user's names for the files, and flags by the page's controls."""
        message = without_flags(message)
        if str(self._folder) not in message:
            return message
        names = {str(file.path): file.name for file, _ in self.read.values()} | self.inputs.names
        for path in sorted(names, key=len, reverse=True):
            message = message.replace(path, names[path])
        return re.sub(rf"{re.escape(str(self._folder))}/[^/]+/", "", message)

    @property
    def warnings(self) -> list[str]:
        """What every result should say about its inputs."""
        unread = [file.name for file, reading in self.read.values() if reading.error]
        return [f"{name} is left out, since it could not be read." for name in unread] + self.inputs.warnings

    def _become(self, files: dict[str, DataFile]) -> None:
        fields = {each.mask.id: each for each in masks.fields_of([*files.values()])}
        mask_of = {each.image.id: each.mask.name for each in fields.values() if each.image}
        read = {}
        for key, file in files.items():
            if file.kind == "image":
                unpaired = [] if key in mask_of else [_UNPAIRED.format(file.name)]
                read[key] = file, Reading(warnings=unpaired, details={"mask": mask_of.get(key)})
                continue
            if self._cache.get(key, (None,))[0] != (source := fields.get(key, file)):
                self._cache[key] = source, self._tracer.read(fields[key]) if key in fields else counts.read_file(file)
            read[key] = file, self._cache[key][1]
        usable = [(file, reading) for file, reading in read.values() if reading.samples]
        if (used := [(file.id, reading.flags, reading.image) for file, reading in usable]) != self._used:
            tables = Path(tempfile.mkdtemp(dir=self._folder))
            self.inputs = inputs_of(usable, tables)
            if self._tables:
                shutil.rmtree(self._tables, ignore_errors=True)
            self._tables, self._used, self.revision = tables, used, self.revision + 1
        self.read = read


def _opened(file: DataFile) -> DataFile:
    if not has_image_extension(file.name):
        return replace(file, sheets=counts.sheet_names(file.path))
    read_pixels(file.path, file.name)
    return replace(file, kind=_picture_kind(file))


def _picture_kind(file: DataFile) -> str:
    return "mask" if is_marked_as_mask(Path(file.path.name)) else "image"
