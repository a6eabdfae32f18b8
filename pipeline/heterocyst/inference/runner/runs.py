"""Runs many independent simulations, on threads or in shards for a cluster, and resumes after an interruption."""

import math
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from heterocyst.common.errors import HeterocystError
from heterocyst.common.files import write_file
from heterocyst.common.progress import Countdown
from heterocyst.inference.runner.results import Results
from heterocyst.model.fingerprint import fingerprint
from heterocyst.storage.key import Key

RunOutput = tuple[np.ndarray, Sequence[str]]  # The row of values of one run, and its warnings
_MAX_PARTS = 100  # An interruption then loses about 1% of the work for each thread, and a folder stays small.


@dataclass(frozen=True)
class Runs:
    """A numbered list of independent runs, each of which gives one row of values.

    A shard is the consecutive runs that one job of the workflow does. Within a shard, a part is the consecutive runs
    that one thread does and then stores.
    """

    count: int
    width: int  # The number of values in a row
    run: Callable[[int], RunOutput]  # Does the run with this index
    key: Key  # All that the rows depend on
    stage: str = "the simulations"  # What the progress bar calls these runs

    def results(self, threads: int = 1, folder: Path | None = None, shard: int = 0, shards: int = 1) -> Results:
        """Does the runs of one shard, counted from 0, and returns their results. By default it does all runs.

        With a `folder`, each part is stored there when it finishes, and a part that is already there is not run again.
        """
        parts = self._parts(shard, shards)
        name = fingerprint((self.key, self.count))
        paths = {part: folder / name / f"{part.start}-{part.stop}.npz" for part in parts} if folder else {}
        finished = {part: stored for part, path in paths.items() if (stored := _read_if_intact(path))}
        abandoned = threading.Event()

        def run_and_store(part: range) -> Results:
            results = self._run_part(part, abandoned)
            if folder:
                write_file(paths[part], results.to_bytes())
            return results

        if waiting := [part for part in parts if part not in finished]:
            # Even a single thread is a worker, because Ctrl-C must not land inside an engine's callback.
            with (
                ThreadPoolExecutor(threads) as pool,
                Countdown(dict.fromkeys(waiting, 1), f"parts of {self.stage}", patience=5) as countdown,
            ):
                try:
                    for part, results in zip(waiting, pool.map(run_and_store, waiting), strict=True):
                        finished[part] = results
                        countdown.finish(part)
                finally:
                    abandoned.set()
        return Results.concatenate([finished[part] for part in parts])

    def _parts(self, shard: int, shards: int) -> list[range]:
        """Returns the indices of the runs in each part of a shard. An empty shard has one empty part."""
        first = self.count * shard // shards
        end = self.count * (shard + 1) // shards
        size = math.ceil(self.count / _MAX_PARTS)
        return [range(start, min(start + size, end)) for start in range(first, end, size)] or [range(0)]

    def _run_part(self, part: range, abandoned: threading.Event) -> Results:
        rows = np.full((len(part), self.width), np.nan)
        errors = [""] * len(part)
        warnings = [""] * len(part)
        for position, index in enumerate(part):
            if abandoned.is_set():
                raise CancelledError
            try:
                rows[position], messages = self.run(index)
                warnings[position] = next(iter(messages), "")
            except HeterocystError as error:
                errors[position] = error.problems[0]
        return Results(rows, np.array(errors, str), np.array(warnings, str))


def _read_if_intact(path: Path) -> Results | None:
    try:
        return Results.read(path)
    except (HeterocystError, FileNotFoundError):
        return None
