"""Every use of an undocumented part of Snakemake. Look here first when a new version of Snakemake breaks the workflow.

Snakemake has no documented way to tell a Snakefile how it was invoked, or where a module's prefix and the default
storage put a file. `Invocation` reads those facts from the `workflow` object, and replaces nothing.
Only `force_stale_jobs` replaces a private method, and only the Snakefiles of earlier releases reach it.
"""

import contextlib
import operator
from collections.abc import Callable, Iterable, Iterator, Mapping
from importlib.metadata import version
from pathlib import Path
from typing import Any

import snakemake
from snakemake.io import flag

from heterocyst.common.errors import HeterocystError

_TESTED_VERSION = "9.27"
_ATTRIBUTES = (
    *("modifier.is_main_snakefile", "modifier.path_modifier.modify", "current_basedir.get_path_or_uri"),
    *("config_settings.configfiles", "config_settings.config", "configfiles", "is_main_process"),
    *("executor_plugin", "dryrun", "dag_settings"),
)


class Invocation:
    """How Snakemake was invoked. Create it while the Snakefile is being read."""

    def __init__(self, workflow: Any) -> None:
        _require(workflow, *_ATTRIBUTES)
        self._workflow = workflow
        self.is_module = not workflow.modifier.is_main_snakefile()
        self.is_main_process: bool = workflow.is_main_process  # and not a job on a cluster
        self.snakefile_folder = Path(workflow.current_basedir.get_path_or_uri(secret_free=True))
        # `--configfile` and `--config`, before Snakemake merges them
        self.config_files = [Path(file) for file in workflow.config_settings.configfiles or ()]
        self.config_overrides: Mapping[str, Any] = workflow.config_settings.config
        # Applies a module's prefix and the default storage to a path.
        self.locate: Callable[[str], Any] = workflow.modifier.path_modifier.modify

    @property
    def runs_jobs(self) -> bool:
        """False in a dry run or for `--report`. It is known only once the Snakefile has been read."""
        return self._workflow.executor_plugin is not None and not self._workflow.dryrun

    @property
    def rerun_triggers(self) -> set[Any]:
        _require(self._workflow, "rerun_triggers")
        return set(self._workflow.rerun_triggers)

    @contextlib.contextmanager
    def sending(self, files: Iterable[Path]) -> Iterator[None]:
        """Without a shared file system, Snakemake sends its config files to each job. This lists others among them.

        They are taken out again afterwards, because Snakemake's own report would try to show them as text.
        """
        names = [str(file) for file in files if not file.is_absolute()]
        self._workflow.configfiles.extend(names)
        yield
        for name in names:
            self._workflow.configfiles.remove(name)


def unmoved(path: Path) -> Any:
    """Exempts an input from prefixes and default storage. The documented `local` would keep its jobs off a cluster."""
    _require(snakemake, "path_modifier.PATH_MODIFIER_FLAG")
    return flag(str(path), operator.attrgetter("path_modifier.PATH_MODIFIER_FLAG")(snakemake))


def with_wildcards(file: Any, wildcards: Any) -> Any:
    """Fills in a file of a rule. The documented `expand` would lose its storage."""
    _require(file, "apply_wildcards", "flags")
    return file.apply_wildcards(dict(wildcards.items()))


def storage_object(file: Any) -> Any:
    """The object of a storage plugin that holds a job's file, or None for a local file."""
    return getattr(file, "flags", {}).get("storage_object")


def force_stale_jobs(workflow: Any, is_stale: Callable[[Any], bool], names: Mapping[str, str]) -> None:
    """Makes Snakemake rerun each job for which `is_stale` is true, and defines `names` for all shell commands.

    The rules of earlier releases have no input through which we could ask for a rerun, and Snakemake has no hook
    between building its graph of jobs and running it. So this wraps the private method that builds the graph.
    """
    _require(workflow, "_build_dag", "async_run", "modifier_stack")
    for name, value in names.items():  # the commands of a module see the names of the main Snakefile only
        workflow.modifier_stack[0].globals.setdefault(name, value)
    build_dag = workflow._build_dag

    def build_dag_and_force() -> None:
        build_dag()
        _require(workflow, "dag.jobs", "dag.forcefiles", "dag.update_needrun")
        if stale := [file for job in workflow.dag.jobs if is_stale(job) for file in job.output]:
            workflow.dag.forcefiles.update(stale)
            workflow.async_run(workflow.dag.update_needrun())

    if workflow.is_main_process:
        workflow._build_dag = build_dag_and_force


def _require(owner: Any, *attributes: str) -> None:
    for attribute in attributes:
        try:
            operator.attrgetter(attribute)(owner)
        except AttributeError:
            raise HeterocystError(
                f"heterocyst cannot work with Snakemake {version('snakemake')}, which has no `{attribute}`. "
                f'Install a version that it was tested with: pip install "snakemake=={_TESTED_VERSION}.*"'
            ) from None
