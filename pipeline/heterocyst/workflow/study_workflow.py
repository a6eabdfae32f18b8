"""The `study` object of the Snakefile: a study's files, and each rule's command, resources and check for staleness."""

import contextlib
import dataclasses
import logging
import shlex
import warnings
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, cast

from snakemake.logging import logger
from snakemake_interface_logger_plugins.common import LogEvent

from heterocyst.common.errors import HeterocystError
from heterocyst.common.progress import say
from heterocyst.common.warnings import HeterocystWarning
from heterocyst.common.yamlfile import Document
from heterocyst.config.study import DEFAULT_CONFIG, Study, load_study
from heterocyst.workflow import HETEROCYST
from heterocyst.workflow.batches import Batch
from heterocyst.workflow.job_settings import Job, JobSettings, resources_of
from heterocyst.workflow.obsolete_results import remove_obsolete_results
from heterocyst.workflow.reruns import Reruns
from heterocyst.workflow.results_folder import Downloads, ResultsFolder
from heterocyst.workflow.snakemake_internals import Invocation, storage_object, with_wildcards
from heterocyst.workflow.staleness import JobFiles, status_of
from heterocyst.workflow.steps import STEPS
from heterocyst.workflow.steps.base import Step
from heterocyst.workflow.steps.figures import WriteReport
from heterocyst.workflow.study_files import StudyFiles
from heterocyst.workflow.summary import grouped_by_folder, summary

_STEP_NAMES = {step: name for name, step in STEPS.items()}


class StudyWorkflow(StudyFiles):
    """A study in one run of Snakemake. Creating it validates the config and the model, before any job starts.

    The arguments are the Snakefile's global names `workflow`, `config` and `rules`.
    """

    def __init__(self, workflow: Any, config: Mapping[str, Any] | None = None, rules: Any = None) -> None:
        with plain_errors():
            self._invocation = Invocation(workflow)
            super().__init__(_read_study(self._invocation, config or {}), ResultsFolder(self._invocation.locate))
        self._rules = rules
        self._settings = JobSettings(self)
        self._reruns = Reruns(self._invocation)
        self._is_planned = False
        self._until_planned = contextlib.ExitStack()
        if self._invocation.is_main_process:
            logger.addFilter(self._notice_plan)

    def check(self, rule: str) -> Callable[[Any], Any]:
        """An input function that makes a job of this rule run again if its stored result is stale."""

        def trigger(wildcards: Any) -> Any:
            with plain_errors():
                return self._reruns.trigger(self._files(rule, wildcards))

        return trigger

    def command(self, rule: str) -> Callable[[Any, Any], str]:
        """A params function that gives a job's command with its inputs and settings, but without its outputs."""

        # Snakemake does not track a parameter that depends on `input`, so another Python's path reruns nothing.
        def command(wildcards: Any, input: Any) -> str:
            step = self._job(rule, wildcards).step
            if isinstance(step, Batch):
                words = ["simulate", "--model", input.model[0]]
            else:
                words = ["step", _STEP_NAMES[type(step)]]
                for name in step.files():
                    if files := _as_list(input.get(name, [])):
                        words += [f"--{name}", *files]
            return f"{HETEROCYST} {shlex.join([*map(str, words), *step.options()])}"

        return command

    def resources(self, rule: str) -> dict[str, Callable[..., int]]:
        """The memory and the run time of this rule's jobs."""
        return resources_of(getattr(self._settings, rule))

    def summarise(self) -> None:
        """Checks the results again after a run, and logs the summary."""
        with plain_errors(), Downloads() as downloads:
            jobs = map(self._with_latest_warnings, self._reruns.statuses)
            statuses = {files: status_of(files, downloads) for files in jobs}
            _log_summary(summary(self, statuses, downloads))

    def remove_leftovers(self, log: str) -> None:
        """Deletes the results that are no longer part of the study, and lists them in the file `log`."""
        removed = grouped_by_folder(remove_obsolete_results(self))
        text = "\n".join(f"Removed {name}" for name in removed) or "There are no obsolete results."
        Path(log).write_text(f"{text}\n")
        say(text)

    def _with_latest_warnings(self, files: JobFiles) -> JobFiles:
        """Writes the report again if a fit or a posterior of this run has changed its warnings.

        It cannot wait for them, since they are not among its inputs. In storage, it is only found to be stale.
        """
        if not isinstance(files.job.step, WriteReport):
            return files
        del self.stored_warnings
        job = self._settings.write_report(None)
        if job.step != files.job.step and not storage_object(files.outputs[0]):
            cast(Step, job.step).model_copy(update=files.paths(Path)).run_with_receipt()
        return dataclasses.replace(files, job=job)

    def _job(self, rule: str, wildcards: Any) -> Job:
        return getattr(self._settings, rule)(wildcards)

    def _files(self, rule: str, wildcards: Any) -> JobFiles:
        """Reads a job's files from the rule's own declaration, so that the Snakefile alone lists them."""
        self._send_sources()
        declared, job = getattr(self._rules, rule), self._job(rule, wildcards)

        def filled_in(files: Any) -> list[Any]:
            if callable(files):
                return _as_list(files(wildcards))
            return [with_wildcards(file, wildcards) for file in _as_list(files)]

        named = dict(declared.input.items()) | dict(declared.log.items())
        options = {name: filled_in(named[name]) for name in job.step.files() if name in named}
        return JobFiles(rule, job, filled_in(declared.output), filled_in(declared.log), options)

    def _send_sources(self) -> None:
        """A job on another machine reads the Snakefile again, and so needs the config and the files that it names."""
        if self._invocation.is_main_process and self._invocation.runs_jobs and not self._reruns.statuses:
            self._until_planned.enter_context(self._invocation.sending({*self.study.files, *self.study.model_files}))

    def _notice_plan(self, record: logging.LogRecord) -> bool:
        """A logging filter that lets everything pass, and waits for Snakemake to say which jobs it will run.

        The handlers `onstart` and `onsuccess` would not do: they are skipped in a dry run, in a module, and when there
        is nothing to do. Only messages depend on this.
        """
        has_jobs = getattr(record, "event", None) == LogEvent.RUN_INFO
        if self._is_planned or not (has_jobs or str(record.msg).startswith("Nothing to be done")):
            return True
        self._is_planned = True
        self._until_planned.close()  # Snakemake has packed the sources by now
        with plain_errors(), self._reruns.downloads as downloads:
            self._reruns.announce()
            if self._invocation.runs_jobs and has_jobs:
                counts = getattr(record, "stats", {})
                self._reruns.start_progress_bar({rule: count for rule, count in counts.items() if rule != "total"})
            elif self._invocation.runs_jobs and not self._invocation.is_module:
                _log_summary(summary(self, self._reruns.statuses, downloads))
        return True


@contextlib.contextmanager
def plain_errors() -> Iterator[None]:
    """Shows our errors without a traceback. Our warnings are hidden here, because the summary repeats them."""
    try:
        with warnings.catch_warnings(action="ignore", category=HeterocystWarning):
            yield
    except HeterocystError as error:
        say(str(error))
        raise SystemExit(2) from None


def _read_study(invocation: Invocation, config: Mapping[str, Any]) -> Study:
    """We read the config files ourselves, because Snakemake would merge lists of conditions and read `no` as false."""
    if not invocation.is_module:
        return load_study(invocation.config_files, invocation.config_overrides)
    if "model" in config and "conditions" in config:
        return Study(Document("the module's config", dict(config)), [Path(), invocation.snakefile_folder])
    return load_study([], config, invocation.snakefile_folder / DEFAULT_CONFIG)


def _as_list(files: Any) -> list[Any]:
    return [files] if isinstance(files, str) else [*files]


def _log_summary(text: str) -> None:
    logger.info(text, extra={"shown_last": True})
