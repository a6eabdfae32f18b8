"""Holds the single files of counts that are sent to /counts, each under a key of its own."""

import collections
import secrets
import threading
from collections.abc import Mapping
from typing import Any

from heterocyst.api.exploration.data.counts import flags_of, keywords_of
from heterocyst.api.exploration.samples import read_upload
from heterocyst.common.errors import HeterocystError
from heterocyst.observations.samples import Sample

_MOST_UPLOADS, _MOST_SAMPLES = 16, 500


class Uploads:
    def __init__(self) -> None:
        self._samples = collections.OrderedDict[str, list[Sample]]()
        self._lock = threading.Lock()

    def read(self, name: str, content: bytes, typed: Mapping[str, str]) -> dict[str, Any]:
        """Reads a file, and returns its key, the notes and warnings on how it was read, and the list of its samples."""
        observations = read_upload(name, content, keywords_of(flags_of(typed, {})))
        notes = observations.notes
        if len(observations.samples) > _MOST_SAMPLES:
            notes.append(f"Only the first {_MOST_SAMPLES} samples are listed. Choose others with --where.")
        key, samples = secrets.token_hex(8), observations.samples[:_MOST_SAMPLES]
        with self._lock:
            self._samples[key] = samples
            if len(self._samples) > _MOST_UPLOADS:
                self._samples.popitem(last=False)
        listed = [{"name": each.name, "time": each.time_h if each.time_h >= 0 else None} for each in samples]
        return {"upload": key, "notes": notes, "warnings": observations.warnings, "samples": listed}

    def sample(self, upload: str, number: int) -> Sample:
        with self._lock:
            if number >= len(self._samples.get(upload, ())):
                raise HeterocystError("your counts are no longer here. Drop them on the page again.")
            self._samples.move_to_end(upload)
            return self._samples[upload][number]
