"""Keeps the files and results of each tab apart, under a key that cannot be guessed."""

import secrets
import shutil
import tempfile
import threading
from dataclasses import dataclass
from pathlib import Path

from heterocyst.api.exploration.data.dataset import DataSet
from heterocyst.common import limits
from heterocyst.common.errors import HeterocystError
from heterocyst.explorer.jobs import Job
from heterocyst.observations.samples import Sample

_MOST_EMPTY_TABS = 1000  # past this the oldest is forgotten, which loses nothing


class GoneError(HeterocystError):
    """The key of a tab is not known."""


@dataclass
class Tab:
    key: str
    folder: Path
    data: DataSet
    job: Job | None = None
    model: int = 0  # the position in the catalogue of the job's model

    def forget_job(self) -> None:
        job, self.job = self.job, None
        if job:
            job.cancel()


class Tabs:
    """No tab loses its files to another. Past a limit, it is the new file or job that is refused."""

    def __init__(self) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="heterocyst-", ignore_cleanup_errors=True)
        self._tabs: dict[str, Tab] = {}
        self._lock = threading.Lock()

    def __getitem__(self, key: str) -> Tab:
        if (tab := self._tabs.get(key)) is None:
            raise GoneError("your files are no longer here. Drop them on the page again.")
        return tab

    def new(self) -> Tab:
        folder = Path(self._folder.name, secrets.token_hex(8))
        tab = Tab(secrets.token_urlsafe(18), folder, DataSet(folder))
        with self._lock:
            self._tabs[tab.key] = tab
        for old in [each for each in self._all() if not each.data.read][:-_MOST_EMPTY_TABS]:
            self.close(old.key)
        return tab

    def close(self, key: str) -> None:
        with self._lock:
            tab = self._tabs.pop(key, None)
        if tab:
            tab.forget_job()
            shutil.rmtree(tab.folder, ignore_errors=True)

    def close_all(self) -> None:
        for tab in self._all():
            tab.forget_job()
        self._folder.cleanup()

    def require_room(self, tab: Tab, name: str, size: int) -> None:
        others = [each for each in self._all() if each.data.read and each is not tab]
        if len(others) >= limits.PAGE_TABS:
            raise HeterocystError(
                f"{name}: {limits.PAGE_TABS} tabs already hold files, which is the limit. Close one, or start "
                "`heterocyst explore` again."
            )
        if size + sum(file.size for each in (tab, *others) for file in each.data.files.values()) > limits.PAGE_BYTES:
            raise HeterocystError(
                f"{name}: this would take the files of all tabs past the limit of {limits.PAGE_BYTES // 10**6:,} MB. "
                "Remove some, or close another tab."
            )

    def require_no_job(self, tab: Tab) -> None:
        running = [each.key for each in self._all() if (job := each.job) and job.state == "running"]
        if tab.key in running:
            raise HeterocystError("an explanation is already running. Wait for it, or cancel it.")
        if len(running) >= limits.PAGE_JOBS:
            raise HeterocystError(
                f"{limits.PAGE_JOBS} explanations are running in other tabs, which is the limit. Wait for one, or "
                "cancel it."
            )

    def sample(self, upload: str, number: int) -> Sample:
        """`upload` is KEY/file/ID or KEY/strain/NAME."""
        key, _, part = upload.partition("/")
        data, (kind, _, name) = self[key].data, part.partition("/")
        if kind == "strain":
            samples = data.inputs.samples_of(name)
        else:
            samples = found[1].samples if (found := data.read.get(name)) else []
        if number >= len(samples):
            raise HeterocystError("these counts are no longer here. Choose others.")
        return samples[number]

    def _all(self) -> list[Tab]:
        with self._lock:
            return [*self._tabs.values()]
