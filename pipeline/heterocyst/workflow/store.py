"""The results as Snakemake sees them: on this disk or in its default storage, and under any module's prefix."""

import contextlib
import functools
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any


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
def fetching() -> Iterator[Callable[[Any], Path]]:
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


def _stored(file: Any) -> Any:
    return getattr(file, "flags", {}).get("storage_object")
