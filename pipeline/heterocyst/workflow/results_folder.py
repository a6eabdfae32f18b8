"""The results as Snakemake sees them: on this disk or in its default storage, and under any module's prefix."""

import contextlib
import functools
import itertools
import shutil
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

Fetch = Callable[[Any], Path]


class Store:
    def __init__(self, workflow: Any) -> None:
        self._locate = workflow.modifier.path_modifier.modify

    def files_in(self, folder: Path) -> list[Path]:
        """At any depth."""
        located = self._locate(str(folder / "{file}"))
        if stored := _stored(located):
            start = stored.query.removesuffix("{file}")
            found = [name for name in map(str, stored.list_candidate_matches()) if name.startswith(start)]
            return sorted(folder / name.removeprefix(start) for name in found)
        start = Path(located).parent
        return sorted(folder / path.relative_to(start) for path in start.rglob("*"))

    def name(self, path: Path) -> str:
        return name_of(self._locate(str(path)))

    def remove(self, path: Path) -> None:
        located = self._locate(str(path))
        if stored := _stored(located):
            stored.remove()
            return
        Path(located).unlink()
        with contextlib.suppress(OSError):
            for folder in Path(located).parents[:2]:
                folder.rmdir()  # only if it is empty


def name_of(file: Any) -> str:
    """One of a job's files, as its owner knows it."""
    stored = _stored(file)
    return stored.print_query if stored else str(file)


@contextlib.contextmanager
def fetching() -> Iterator[Fetch]:
    """Gives for one of a job's files a path to read it from. That does not exist if the file does not."""
    with tempfile.TemporaryDirectory() as folder:

        @functools.cache
        def fetch(provider: Any, query: str) -> Path:
            copy = provider.object(query)
            copy.set_local_path(Path(tempfile.mkdtemp(dir=folder)) / Path(query).name)
            if copy.exists():
                copy.retrieve_object()
            return copy.local_path()

        yield lambda file: fetch(stored.provider, stored.query) if (stored := _stored(file)) else Path(file)


def back_up(file: Any, fetch: Fetch) -> str:
    """Copies one of a job's files to the first free name of `x.edited.csv`, `x.edited-2.csv`, ..., and gives that."""
    stored, path = _stored(file), fetch(file)
    stem = (stored.query if stored else str(file)).removesuffix(path.suffix)
    names = (f"{stem}.edited{f'-{number}' * (number > 1)}{path.suffix}" for number in itertools.count(1))
    if not stored:
        return str(shutil.copy2(path, next(name for name in names if not Path(name).exists())))
    copy = next(each for each in map(stored.provider.object, names) if not each.exists())
    copy.set_local_path(path)
    copy.store_object()
    return copy.print_query


def _stored(file: Any) -> Any:
    return getattr(file, "flags", {}).get("storage_object")
