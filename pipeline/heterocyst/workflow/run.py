"""What copies of the second released Snakefile import from here. Our own Snakefile does not use it."""

from collections.abc import Mapping
from typing import Any

from heterocyst.workflow import HETEROCYST
from heterocyst.workflow.job_settings import Job
from heterocyst.workflow.snakemake_internals import force_stale_jobs
from heterocyst.workflow.staleness import JobFiles
from heterocyst.workflow.study_workflow import StudyWorkflow, plain_errors


class Run(StudyWorkflow):
    """A study whose rules do not call `check`, so that its jobs must be checked from outside."""

    def __init__(self, workflow: Any, config: Mapping[str, Any] | None = None) -> None:
        super().__init__(workflow, config)
        self.searches, self.shares = self.parameter_studies, self.shards
        self.model_of_search, self.pictures = self.model_of_parameter_study, self.report_figures
        with plain_errors():
            force_stale_jobs(workflow, self._is_stale, {"HETEROCYST": HETEROCYST})

    def _is_stale(self, planned: Any) -> bool:
        """Takes one of Snakemake's jobs. Those of our rules have a `Job` among their parameters."""
        # The parameters of a user's own rule may need inputs that do not exist yet, so they are left alone.
        is_ours = "heterocyst" in (planned.rule.shellcmd or "").lower()
        if not (is_ours and (job := next((value for value in planned.params if isinstance(value, Job)), None))):
            return False
        named = dict(planned.input.items()) | dict(planned.log.items())
        options = {
            name: [files] if isinstance(files, str) else files
            for name, files in named.items()
            if name in job.step.files()
        }
        with plain_errors():
            self._send_sources()
            return self._reruns.is_stale(JobFiles(planned.rule.name, job, planned.output, planned.log, options))
