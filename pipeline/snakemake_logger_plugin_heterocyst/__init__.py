"""A logger plugin that replaces Snakemake's output with one progress bar, warnings, errors and the summary.

Snakemake finds it by the name of this package, when it is given `--logger heterocyst`.
"""

import collections
import logging
from pathlib import Path
from typing import Any

from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent

from heterocyst.common.progress import Countdown, say

_LOG_LINES = 20  # shown from the end of a failed job's log
# Messages that Snakemake gives in every run, or after every failure, and which add nothing
_ROUTINE = (
    "Assuming unrestricted",
    "CalledProcessError",
    "Shutting down",
    "Exiting because a job",
    "At least one job did not complete",
)


class LogHandler(LogHandlerBase):
    writes_to_file = has_filter = has_formatter = needs_rulegraph = False

    def __post_init__(self) -> None:
        self._running = False
        self._countdown: Countdown | None = None
        self._rules: dict[int, str] = {}  # by job id
        self._finished: collections.Counter[str] = collections.Counter()  # by rule
        self._local_logs: dict[str, str] = {}  # by the name that Snakemake shows, which may be in storage
        self._failed: set[int] = set()
        self._summary: list[str] = []

    @property
    def writes_to_stream(self) -> bool:
        """False if the user asked for details or for silence. Snakemake then gives its usual output."""
        asked = ("dryrun", "printshellcmds", "verbose", "debug_dag", "quiet")
        return not any(getattr(self.common_settings, name, False) for name in asked)

    def emit(self, record: Any) -> None:
        if not self.writes_to_stream:
            return
        event = getattr(record, "event", None)
        if event == LogEvent.WORKFLOW_STARTED:
            self._running = True
        elif hasattr(record, "expected_seconds"):
            self._countdown = self._countdown or Countdown(record.expected_seconds)
            self._local_logs |= record.local_logs
        elif event == LogEvent.JOB_INFO:
            self._rules[record.jobid] = record.rule_name
        elif event == LogEvent.JOB_FINISHED and self._countdown:
            rule = self._rules.get(record.job_id, "")
            self._countdown.finish((rule, self._finished[rule]))
            self._finished[rule] += 1
        elif event == LogEvent.JOB_ERROR:
            self._show_failure(record)
        elif hasattr(record, "shown_last"):
            self._summary.append(record.getMessage())
        elif self._is_shown(record):
            say(self.format(record))

    def close(self) -> None:
        if self._countdown:
            self._countdown.close()
        say(*self._summary)
        self._summary.clear()
        super().close()

    def _is_shown(self, record: logging.LogRecord) -> bool:
        message = record.getMessage()
        if any(words in message for words in _ROUTINE):
            return False
        wanted = hasattr(record, "always_shown") or message.startswith("Nothing to be done")
        return wanted or record.levelno >= logging.WARNING or not self._running

    def _show_failure(self, record: Any) -> None:
        if record.jobid in self._failed:  # Snakemake repeats them at the end
            return
        self._failed.add(record.jobid)
        names = (name.removesuffix(" (send to storage)") for name in record.log)
        logs = [path for name in names if (path := Path(self._local_logs.get(name, name))).is_file()]
        if not logs:
            say(self.format(record))
        for path in logs[:1]:
            lines = path.read_text(errors="replace").splitlines()[-_LOG_LINES:] or [
                "Its log is empty. It may have been killed."
            ]
            say(f"{record.rule_name} failed:", *(f"  {line}" for line in lines), f"Its log: {record.log[0]}")
