"""Makes Snakemake recompute stale results, through its ordinary rule that a newer input reruns a job.

Every job has one extra input, the trigger file. For a job whose result is current it is marked `ancient`, so Snakemake
ignores its date. For a job whose result is stale it is not, and it has just been rewritten.
"""

import collections
import os
import statistics
import uuid
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from snakemake.io import ancient
from snakemake.logging import logger
from snakemake.settings.enums import RerunTrigger

from heterocyst.common.files import write_file
from heterocyst.storage.key import OTHER_CODE, OTHER_LIBRARIES
from heterocyst.workflow.results_folder import Downloads, back_up, name_of
from heterocyst.workflow.snakemake_internals import Invocation, storage_object, unmoved
from heterocyst.workflow.staleness import JobFiles, Status, status_of

TRIGGER_FILE = Path(".snakemake/heterocyst/rerun_if_stale")
# Reasons that count only if `--rerun-triggers` includes the trigger
OPTIONAL_REASONS = {OTHER_CODE: RerunTrigger.CODE, OTHER_LIBRARIES: RerunTrigger.SOFTWARE_ENV}
_MOST_NAMED = 3  # files in one message
_BACKDATING_SECONDS = 10  # more than the resolution of any file system's dates


class Reruns:
    """Checks each job while Snakemake builds its graph of jobs, and remembers what it found."""

    def __init__(self, invocation: Invocation) -> None:
        self._invocation = invocation
        self._checked: dict[str, JobFiles] = {}  # by first output, because Snakemake may ask more than once
        self._trigger_is_new = False
        self.statuses: dict[JobFiles, Status] = {}
        self.downloads = Downloads()

    def trigger(self, files: JobFiles) -> Any:
        """The trigger file, as an input of this job."""
        is_first_check = str(files.outputs[0]) not in self._checked
        is_stale = self._invocation.is_main_process and self.is_stale(files)
        if is_stale and is_first_check:
            self._make_trigger_newer_than(files.outputs)
        elif not TRIGGER_FILE.exists():
            write_file(TRIGGER_FILE, "")
        return unmoved(TRIGGER_FILE) if is_stale else ancient(unmoved(TRIGGER_FILE))

    def is_stale(self, files: JobFiles) -> bool:
        """Checks a job's result. Outputs that the user has edited are backed up, if the job is about to run."""
        files = self._checked.setdefault(str(files.outputs[0]), files)
        if files not in self.statuses:
            self.statuses[files] = status_of(files, self.downloads)
            if self._reason(files) and self._invocation.runs_jobs:
                for file in self.statuses[files].edited:
                    _tell(f"Your edited version is kept as {back_up(file, self.downloads)}")
        return bool(self._reason(files))

    def announce(self) -> None:
        """Says which results are stale, in one line for each reason."""
        stale = collections.defaultdict(list)
        for files in self.statuses:
            if reason := self._reason(files):
                stale[reason].append(name_of(files.outputs[0]))
        for reason, names in stale.items():
            more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
            _tell(f"To be made again ({reason}): {', '.join(sorted(names)[:_MOST_NAMED])}{more}")

    def start_progress_bar(self, counts: Mapping[str, int]) -> None:
        """Sends our logger plugin the expected seconds of each job, given how many jobs of each rule will run."""
        current: dict[str, list[float]] = collections.defaultdict(list)
        pending: dict[str, list[float]] = collections.defaultdict(list)
        for files, status in self.statuses.items():
            (current if status.exists and not self._reason(files) else pending)[files.rule].append(files.job.seconds)
        seconds = {
            (rule, number): statistics.fmean(pending[rule] or current[rule] or [1])
            for rule, count in counts.items()
            for number in range(count)
        }
        logs = {name_of(log): str(log) for files in self.statuses for log in files.logs}
        logger.info("", extra={"expected_seconds": seconds, "local_logs": logs})

    def _make_trigger_newer_than(self, outputs: Sequence[Any]) -> None:
        if not self._trigger_is_new:
            write_file(TRIGGER_FILE, uuid.uuid4().hex)  # Snakemake compares checksums as well as dates
            self._trigger_is_new = True
        # A result may be dated in the future, after a copy from another machine. The trigger must not be, because
        # Snakemake refuses a new output that is older than an input.
        now = TRIGGER_FILE.stat().st_mtime
        for path in (Path(file) for file in outputs if not storage_object(file)):
            if path.exists() and path.stat().st_mtime >= now:
                os.utime(path, (now - _BACKDATING_SECONDS,) * 2)

    def _reason(self, files: JobFiles) -> str:
        triggers = self._invocation.rerun_triggers
        return self.statuses[files].reason(
            [reason for reason, each in OPTIONAL_REASONS.items() if each not in triggers]
        )


def _tell(message: str) -> None:
    logger.info(message, extra={"always_shown": True})
