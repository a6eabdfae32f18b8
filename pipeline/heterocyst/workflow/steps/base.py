"""The base classes of the steps. A step's fields are its command-line options, and together they make up its key."""

import dataclasses
import functools
import hashlib
import json
import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self, get_origin

from heterocyst.common.errors import HeterocystError
from heterocyst.common.files import write_file
from heterocyst.common.schema import Schema, schemas_in
from heterocyst.common.warnings import recorded_warnings
from heterocyst.common.yamlfile import Document
from heterocyst.config.names import slug
from heterocyst.model.loading import read_model
from heterocyst.model.model import Model
from heterocyst.storage.key import Key
from heterocyst.workflow.batches import condition_folder

if TYPE_CHECKING:
    from heterocyst.storage.reader import Ensemble

Files = Annotated[tuple[Path, ...], "files"]


class Step(Schema):
    """Writes the files `out`, and then a receipt: a JSON file with its key, their checksums and its warnings."""

    code: ClassVar[tuple[str, ...]]  # the parts of the package that its results depend on
    writes: ClassVar[int] = 1  # the least number of files that `out` must name
    out: Files = ()
    receipt: Files = ()

    def run(self) -> None:
        raise NotImplementedError

    @classmethod
    def files(cls) -> list[str]:
        """The names of the fields that hold paths."""
        return [name for name, field in cls.model_fields.items() if "files" in field.metadata]

    def options(self) -> list[str]:
        """The fields as command-line options, which `from_options` reads back."""
        given = self.model_dump(mode="json", exclude_defaults=True)
        return [
            f"--{name}={each if isinstance(each, str) else json.dumps(each, ensure_ascii=False)}"
            for name, value in given.items()
            for each in (value if isinstance(value, list) else [value])
        ]

    @classmethod
    def from_options(cls, words: Iterable[str]) -> Self:
        """Parses `--name=value`, or `--name` and then any number of values. A bare `--` is short for `--out`."""
        given: dict[str, list[Any]] = {}
        values = None
        for word in words:
            if word.startswith("--"):
                name, equals, value = word[2:].partition("=")
                values = given.setdefault(name or "out", [])
                values += [value] if equals else []
            elif values is None:
                raise HeterocystError(f"{word}: a value must follow an option. --help lists the options.")
            else:
                values.append(word)
        data = {name: cls._typed(name, values) for name, values in given.items()}
        step = cls.parse(Document("options", data, {(name,): f"--{name}" for name in [*cls.model_fields, *data]}))
        if len(step.out) < cls.writes:
            raise HeterocystError(f"--out: name the {cls.writes} files to write. --help lists them.")
        return step

    @classmethod
    def _typed(cls, name: str, values: list[str]) -> Any:
        kind = cls.model_fields[name].annotation if name in cls.model_fields else None
        try:
            parsed = [json.loads(value) for value in values] if any(schemas_in(kind)) else values
        except ValueError:
            raise HeterocystError(f'--{name}: write it as JSON, such as {{"key": "value"}}.') from None
        return parsed[0] if get_origin(kind) is not tuple and len(parsed) == 1 else parsed

    def run_with_receipt(self) -> None:
        for path in self.receipt:
            path.unlink(missing_ok=True)
        key = self.key()  # before the run, so that editing an input during it makes the result stale
        with recorded_warnings() as warnings:
            self.run()
        receipt = dataclasses.asdict(key) | {"outputs": digests(self.out), "warnings": warnings}
        for path in self.receipt:
            write_file(path, json.dumps(receipt, indent=1))

    def key(self) -> Key:
        """Everything that the result depends on. Input files count by their content, and not by their paths."""
        inputs = {
            name: digests(getattr(self, name)) for name in self.files() if name not in ("model", "out", "receipt")
        }
        return Key.of(self.code, self._model_as_used(), self, ignoring=self.files()).with_inputs(**inputs)

    def _model_as_used(self) -> Any:
        return None


class OfModel(Step):
    """A step that reads a model."""

    model: Files = ()  # the description, and the network that it names
    set: tuple[str, ...] = ()  # NAME=VALUE
    reads_wording: ClassVar[bool] = True  # whether the model's names and notes affect the result

    @functools.cached_property
    def changed_model(self) -> Model:
        if not self.model:
            raise HeterocystError("--model: this step needs a model. Name its description.")
        return read_model(self.model[0]).changed(dict(change.partition("=")[::2] for change in self.set), "--set")

    def _model_as_used(self) -> Any:
        if not self.model:
            return None
        model = self.changed_model
        return model, [model.network.sbml, *model.warnings] if self.reads_wording else []


class OfEnsembles(Step):
    """A step that reads batches of simulations."""

    batches: Files = ()
    conditions: tuple[str, ...] = ()  # their full names, since a folder's name may be a simplified one

    def ensembles(self, batches: Iterable[Path] | None = None) -> dict[str, "Ensemble"]:
        """Opens the batches, by default all of them, as one ensemble for each condition."""
        from heterocyst.storage.reader import open_folders

        names, grouped = {slug(name): name for name in self.conditions}, dict[str, list[Path]]()
        for path in self.batches if batches is None else batches:
            folder = condition_folder(path).name
            grouped.setdefault(names.get(folder, folder), []).append(path)
        return {name: open_folders(paths) for name, paths in grouped.items()}


def digests(paths: Iterable[Path]) -> list[str]:
    """A checksum of each file."""
    return [hashlib.sha256(_identifying_bytes(path)).hexdigest()[:16] for path in paths]


def _identifying_bytes(path: Path) -> bytes:
    """A whole file, or just the footer of a batch. That holds its key, and its pages have their own checksums."""
    if path.is_dir():
        return b""
    with path.open("rb") as file:
        if path.suffix == ".parquet" and (size := file.seek(0, os.SEEK_END)) > 8:
            file.seek(size - 8)
            file.seek(max(size - 8 - int.from_bytes(file.read(4), "little"), 0))
        return file.read()
