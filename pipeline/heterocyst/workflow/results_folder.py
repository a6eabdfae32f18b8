"""Lists, reads and deletes results, whether they are on this disk or in Snakemake's default storage."""

import contextlib
import itertools
import shutil
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from heterocyst.workflow.snakemake_internals import storage_object


class ResultsFolder:
    """Takes paths as the Snakefile writes them. `locate` applies a module's prefix and the default storage."""

    def __init__(self, locate: Callable[[str], Any]) -> None:
        self._locate = locate

    def files_in(self, folder: Path) -> list[Path]:
        """The files in a folder and in all its subfolders."""
        located = self._locate(str(folder / "{file}"))
        if stored := storage_object(located):
            start = stored.query.removesuffix("{file}")
            found = [name for name in map(str, stored.list_candidate_matches()) if name.startswith(start)]
            return sorted(folder / name.removeprefix(start) for name in found)
        start = Path(located).parent
        return sorted(folder / path.relative_to(start) for path in start.rglob("*"))

    def text_of(self, path: Path) -> str:
        """The text of a file, which is empty if there is no such file."""
        with Downloads() as downloads:
            file = downloads.path(self._locate(str(path)))
            return file.read_text("utf-8", "replace") if file.is_file() else ""

    def name(self, path: Path) -> str:
        return name_of(self._locate(str(path)))

    def remove(self, path: Path) -> None:
        located = self._locate(str(path))
        if stored := storage_object(located):
            stored.remove()
            return
        Path(located).unlink()
        with contextlib.suppress(OSError):
            for folder in Path(located).parents[:2]:
                folder.rmdir()  # only if it is empty


class Downloads(contextlib.AbstractContextManager["Downloads"]):
    """Temporary copies of files that are in storage. Each file is downloaded once."""

    def __init__(self) -> None:
        self._folder = tempfile.TemporaryDirectory()
        self._copies: dict[str, Path] = {}

    def __exit__(self, *_: object) -> None:
        self.clear()

    def path(self, file: Any) -> Path:
        """A local path from which to read a job's file. It does not exist if the file does not."""
        if not (stored := storage_object(file)):
            return Path(file)
        if stored.query not in self._copies:
            copy = stored.provider.object(stored.query)
            copy.set_local_path(Path(tempfile.mkdtemp(dir=self._folder.name)) / Path(stored.query).name)
            if copy.exists():
                copy.retrieve_object()
            self._copies[stored.query] = copy.local_path()
        return self._copies[stored.query]

    def clear(self) -> None:
        while self._copies:
            shutil.rmtree(self._copies.popitem()[1].parent)


def name_of(file: Any) -> str:
    """The name under which the user finds a job's file."""
    stored = storage_object(file)
    return stored.print_query if stored else str(file)


def back_up(file: Any, downloads: Downloads) -> str:
    """Copies a job's file to the first free name of `x.edited.csv`, `x.edited-2.csv`, ..., and returns that name."""
    stored, path = storage_object(file), downloads.path(file)
    stem = (stored.query if stored else str(file)).removesuffix(path.suffix)
    names = (f"{stem}.edited{f'-{number}' * (number > 1)}{path.suffix}" for number in itertools.count(1))
    if not stored:
        return str(shutil.copy2(path, next(name for name in names if not Path(name).exists())))
    copy = next(each for each in map(stored.provider.object, names) if not each.exists())
    copy.set_local_path(path)
    copy.store_object()
    return copy.print_query
