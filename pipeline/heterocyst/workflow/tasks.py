"""What copies of the second released Snakefile import from here. Our own Snakefile does not use it."""

from heterocyst.workflow.job_settings import JobSettings, resources_of

Tasks, needs = JobSettings, resources_of
