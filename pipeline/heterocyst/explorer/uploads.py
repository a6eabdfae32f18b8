"""The counts that were dropped on the page. Each tab names its own."""

import collections
import secrets
import tempfile
import threading
from collections.abc import Mapping
from pathlib import Path, PureWindowsPath
from typing import Any

from heterocyst.api.counts import read_counts
from heterocyst.common.errors import HeterocystError
from heterocyst.common.flags import as_document, pairs
from heterocyst.observations.choice import TwoReadings
from heterocyst.observations.options import Options
from heterocyst.observations.samples import Sample

_REMEMBERED, _MOST_SAMPLES = 16, 500


class Uploads:
    def __init__(self) -> None:
        self._samples = collections.OrderedDict[str, list[Sample]]()
        self._lock = threading.Lock()

    def read(self, name: str, content: bytes, typed: Mapping[str, str]) -> dict[str, Any]:
        """Only what was sent is read. Its name gives nothing but its ending, and its label in messages."""
        options, ending = _options(typed), "".join(filter(str.isalnum, PureWindowsPath(name).suffix))[:8]
        with tempfile.TemporaryDirectory() as folder:
            (file := Path(folder) / f"counts.{ending}").write_bytes(content)
            try:
                observations = read_counts(file, options)
            except TwoReadings as question:
                question.question = question.question.replace(str(file), name)
                raise
            except HeterocystError as error:
                raise HeterocystError(str(error).replace(str(file), name)) from None
        notes = [note.replace(f"{file}: ", "") for note in observations.notes]
        if len(observations.samples) > _MOST_SAMPLES:
            notes.append(f"Only the first {_MOST_SAMPLES} samples are listed. Choose others with --where.")
        key, samples = secrets.token_hex(8), observations.samples[:_MOST_SAMPLES]
        with self._lock:
            self._samples[key] = samples
            if len(self._samples) > _REMEMBERED:
                self._samples.popitem(last=False)
        listed = [{"name": each.name, "time": each.time_h if each.time_h >= 0 else None} for each in samples]
        return {"upload": key, "notes": notes, "samples": listed}

    def sample(self, upload: str, number: int) -> Sample:
        with self._lock:
            if number >= len(self._samples.get(upload, ())):
                raise HeterocystError("your counts are no longer here. Drop them on the page again.")
            self._samples.move_to_end(upload)
            return self._samples[upload][number]


def _options(typed: Mapping[str, str]) -> Options:
    """As the command has them, but with semicolons between several of `where`."""
    given: dict[str, Any] = {key: value.strip() for key, value in typed.items() if value.strip()}
    if "by" in given:
        given["by"] = [name.strip() for name in given["by"].split(",")]
    if "where" in given:
        given["where"] = pairs("--where", [entry for entry in given["where"].split(";") if entry.strip()])
    return Options.parse(as_document(**given))
