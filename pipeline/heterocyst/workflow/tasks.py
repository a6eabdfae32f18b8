"""What copies of the second released Snakefile import from here. Our own Snakefile does not use it."""

from heterocyst.workflow.job_settings import Tasks, needs

__all__ = ["Tasks", "needs"]
