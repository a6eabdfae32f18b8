"""`snakemake --logger heterocyst`: one progress bar, and what matters. Snakemake finds it by this package's name."""

import logging
from pathlib import Path
from typing import Any

from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent

from heterocyst.common.progress import Countdown, say

_LOG_LINES = 20
# What Snakemake says of every run, and of any failed command beside the job's own error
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
        self._plan: Any = None
        self._failed: set[int] = set()
        self._last_words: list[str] = []

    @property
    def writes_to_stream(self) -> bool:
        """If not, Snakemake gives its usual output."""
        asked = ("dryrun", "printshellcmds", "verbose", "debug_dag", "quiet")
        return not any(getattr(self.common_settings, name, False) for name in asked)

    def emit(self, record: Any) -> None:
        if not self.writes_to_stream:
            return
        event = getattr(record, "event", None)
        if event == LogEvent.WORKFLOW_STARTED:
            self._running = True
        elif hasattr(record, "seconds"):
            self._plan, self._countdown = record, self._countdown or Countdown(record.seconds)
        elif event == LogEvent.JOB_FINISHED and self._countdown:
            self._countdown.finish(record.job_id)
        elif event == LogEvent.JOB_ERROR:
            self._show_failure(record)
        elif hasattr(record, "last_words"):
            self._last_words.append(record.getMessage())
        elif self._matters(record):
            say(self.format(record))

    def close(self) -> None:
        if self._countdown:
            self._countdown.close()
        say(*self._last_words)
        self._last_words.clear()
        super().close()

    def _matters(self, record: logging.LogRecord) -> bool:
        message = record.getMessage()
        if any(words in message for words in _ROUTINE):
            return False
        wanted = hasattr(record, "for_people") or message.startswith("Nothing to be done")
        return wanted or record.levelno >= logging.WARNING or not self._running

    def _show_failure(self, record: Any) -> None:
        if record.jobid in self._failed:  # Snakemake repeats them at the end
            return
        self._failed.add(record.jobid)
        logs = [
            path for path in map(Path, self._plan.logs.get(record.jobid, ()) if self._plan else ()) if path.is_file()
        ]
        if not logs:
            say(self.format(record))
        for path in logs[:1]:
            lines = path.read_text(errors="replace").splitlines()[-_LOG_LINES:] or ["It said nothing. Was it killed?"]
            say(f"{record.rule_name} failed:", *(f"  {line}" for line in lines), f"Its log: {record.log[0]}")
