"""Joins a study to one run of Snakemake."""

import collections
import contextlib
import csv
import warnings
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from snakemake.logging import logger
from snakemake.settings.enums import RerunTrigger

from heterocyst.common.errors import HeterocystError
from heterocyst.common.progress import say
from heterocyst.common.warnings import HeterocystWarning
from heterocyst.common.yamlfile import Document
from heterocyst.config.study import DEFAULT_CONFIG, Study, load_study
from heterocyst.storage.key import OTHER_CODE, OTHER_LIBRARIES
from heterocyst.workflow import HETEROCYST
from heterocyst.workflow.obsolete_results import leftovers, remove_leftovers
from heterocyst.workflow.results_folder import Fetch, Store, back_up, fetching, name_of
from heterocyst.workflow.staleness import Finding, audit, task_of
from heterocyst.workflow.study_files import StudyFiles

_MOST_NAMED = 3
# What `--rerun-triggers` can excuse
_TRIGGERS = {OTHER_CODE: RerunTrigger.CODE, OTHER_LIBRARIES: RerunTrigger.SOFTWARE_ENV}


class Run(StudyFiles):
    """Making one checks the config and the model, before any job starts."""

    def __init__(self, workflow: Any, config: Mapping[str, Any] | None = None) -> None:
        with _plainly():
            super().__init__(_study(workflow, config or {}), Store(workflow))
        self._workflow, self._is_main = workflow, workflow.modifier.is_main_snakefile()
        # The commands of a module see the names of the main Snakefile, not their own.
        workflow.modifier_stack[0].globals.setdefault("HETEROCYST", HETEROCYST)
        build = workflow._build_dag

        def build_and_review() -> None:
            build()
            with _plainly(), fetching() as fetch:
                self._review(fetch)

        if workflow.is_main_process:  # and not a job on a cluster
            workflow._build_dag = build_and_review

    def summarise(self) -> None:
        """The warnings, what is left over, the verdicts, and where to look."""
        with _plainly(), fetching() as fetch:
            self._summarise(self._findings(fetch), fetch)

    def _summarise(self, findings: Mapping[Any, Finding], fetch: Fetch) -> None:
        doubts = [warning for finding in findings.values() for warning in finding.warnings]
        doubts += [
            f"{name_of(job.output[0])} is not up to date: {reason}. Run again."
            for job, finding in findings.items()
            if (reason := finding.outdated([*_TRIGGERS]))
        ][:1]
        lines = [f"Warning: {doubt}" for doubt in dict.fromkeys([*self.study.base.warnings, *doubts])]
        if unwanted := [*map(self.store.name, leftovers(self))]:
            lines += ["No longer part of the study. To delete them, add the target `remove_leftovers`:"]
            lines += [f"  {name}" for name in _folded(unwanted)]
        made = {Path(file).name: file for job in findings for file in job.output}
        if "claims.csv" in made:
            lines += _verdicts(fetch(made["claims.csv"]))
        report = made.get("report.html")
        lines += [f"Report: {name_of(report)}" if report else f"Results: {self.store.name(self.results)}"]
        logger.info("\n".join(lines), extra={"last_words": True})

    def remove_leftovers(self, log: str) -> None:
        text = "\n".join(f"Removed {name}" for name in _folded(remove_leftovers(self))) or "Nothing is left over."
        Path(log).write_text(f"{text}\n")
        say(text)

    def _review(self, fetch: Fetch) -> None:
        """Forces whatever cannot vouch for itself. Snakemake trusts dates and its own notes, which a copy loses."""
        workflow, dag = self._workflow, self._workflow.dag
        # Without a shared file system, a job reads the config again from the sources that travel with it.
        sources, ours = dag.get_sources, {*self.study.files, *self.study.model_files}
        dag.get_sources = lambda: sources() | {str(path) for path in ours if not path.is_absolute()}
        executing = workflow.executor_plugin is not None and not workflow.dryrun
        excused = [reason for reason, trigger in _TRIGGERS.items() if trigger not in workflow.rerun_triggers]
        findings, outdated = self._findings(fetch), collections.defaultdict(list)
        for job, finding in findings.items():
            if reason := finding.outdated(excused):
                dag.forcefiles.update(job.output)
                outdated[reason].append(name_of(job.output[0]))
                for file in finding.edited if executing else ():
                    _tell(f"Your version is kept as {back_up(file, fetch)}")
        if outdated:
            workflow.async_run(dag.update_needrun())
        for reason, names in outdated.items():
            _tell(f"To be made again ({reason}): {_some(names)}")
        if executing and len(dag):
            tasks = {job: task_of(job) for job in dag.needrun_jobs()}
            seconds = {dag.jobid(job): task.seconds if task else 1 for job, task in tasks.items()}
            logs = {dag.jobid(job): [*map(str, job.log)] for job in tasks}
            logger.info("", extra={"seconds": seconds, "logs": logs})  # for the progress bar
        elif executing and self._is_main:
            self._summarise(findings, fetch)  # Snakemake calls no handler when there is nothing to do

    def _findings(self, fetch: Fetch) -> dict[Any, Finding]:
        return {job: audit(job, task, fetch) for job in self._workflow.dag.jobs if (task := task_of(job))}


def _study(workflow: Any, config: Mapping[str, Any]) -> Study:
    """Reads the files ourselves: Snakemake would merge conditions, and take `no` for false."""
    if workflow.modifier.is_main_snakefile():
        given = workflow.config_settings
        return load_study([Path(file) for file in given.configfiles or ()], given.config)
    beside = Path(workflow.current_basedir.get_path_or_uri(secret_free=True))
    if "model" in config and "conditions" in config:
        return Study(Document("the module's config", dict(config)), [Path(), beside])
    return load_study([], config, beside / DEFAULT_CONFIG)


@contextlib.contextmanager
def _plainly() -> Iterator[None]:
    """An error is one message. Warnings wait for the summary."""
    try:
        with warnings.catch_warnings(action="ignore", category=HeterocystWarning):
            yield
    except HeterocystError as error:
        say(str(error))
        raise SystemExit(2) from None


def _tell(message: str) -> None:
    logger.info(message, extra={"for_people": True})


def _some(names: list[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(sorted(names)[:_MOST_NAMED]) + f" and {more} more" * (more > 0)


def _folded(names: Iterable[str]) -> list[str]:
    """One line for each folder."""
    folders = collections.defaultdict(list)
    for name in names:
        folder, _, file = name.rpartition("/")
        folders[folder].append(file)
    return [
        f"{folder}/{files[0] if len(files) == 1 else '{' + ','.join(files) + '}'}" for folder, files in folders.items()
    ]


def _verdicts(path: Path) -> list[str]:
    with contextlib.suppress(FileNotFoundError), path.open(encoding="utf-8") as table:
        counts = collections.Counter(row["verdict"] for row in csv.DictReader(table))
        if counts:
            return [f"Claims: {', '.join(f'{count} {verdict}' for verdict, count in counts.most_common())}."]
    return []
